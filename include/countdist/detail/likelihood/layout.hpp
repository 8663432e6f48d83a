#pragma once

// Which of a distribution's parameters are latent and which are shared, and their links.

#include <tuple>

#include <countdist/core/concepts.hpp>
#include <countdist/detail/errors.hpp>
#include <countdist/detail/optimise/joint_constraint.hpp>
#include <countdist/distributions/censored.hpp>
#include <countdist/distributions/hurdle.hpp>
#include <countdist/likelihood/links.hpp>

namespace countdist::detail {

template <Family D>
struct Layout {
  static constexpr int size = D::parameter_count;

  static constexpr int latent_count = [] {
    int count = 0;
    for (const ParameterInfo& info : D::parameter_info) count += info.latent ? 1 : 0;
    return count;
  }();
  static constexpr int shared_count = size - latent_count;

  /// The place in the constructor of each latent parameter, and then of each shared one.
  static constexpr int position(int k) {
    for (const bool latent : {true, false}) {
      for (int i = 0; i < size; ++i) {
        if (D::parameter_info[to_size(i)].latent == latent && k-- == 0) return i;
      }
    }
    return 0;
  }

  static constexpr ParameterInfo info(int k) { return D::parameter_info[to_size(position(k))]; }

  /// Entries `First` to `size` of a list in constructor order, with the latents put first.
  template <int First, class List>
  static constexpr auto latents_first(const List& list) {
    std::array<std::remove_cvref_t<decltype(list[0])>, to_size(size - First)> result{};
    for (int k = First; k < size; ++k) result[to_size(k - First)] = list[to_size(position(k))];
    return result;
  }
};

template <class D>
struct ProbabilityLink {
  using Type = std::conditional_t<HasTrials<LawOf<D>>, LogitLink, ProbitLink>;
};

template <class Inner>
struct ProbabilityLink<Hurdle<Inner>> {
  using Type = LogitLink;
};

template <class Inner>
struct ProbabilityLink<Censored<Inner>> : ProbabilityLink<Inner> {};

/// Probit or logit for a probability, log for a positive number, and the identity for the rest.
template <Family D, int K>
using DefaultLink =
    std::conditional_t<Layout<D>::info(K).lower == 0 && Layout<D>::info(K).upper == 1,
                       typename ProbabilityLink<D>::Type,
                       std::conditional_t<(Layout<D>::info(K).lower >= 0), LogLink, IdentityLink>>;

template <Family D, int... K>
std::tuple<DefaultLink<D, K>...> default_links(std::integer_sequence<int, K...>);

/// A tuple of the given links, or of the default ones if none is given.
template <Family D, Link... Links>
using LinksOf = std::conditional_t<sizeof...(Links) == 0,
                                   decltype(default_links<D>(
                                       std::make_integer_sequence<int, Layout<D>::latent_count>())),
                                   std::tuple<Links...>>;

/// Calls body(link, k) for each link of the tuple.
template <class LinkTuple, class Body>
void for_each_link(Body body) {
  // By a pointer, since making a tuple is slow to compile.
  [&]<class... Links>(const std::tuple<Links...>* /*links*/) {
    int k = 0;
    (body(Links{}, k++), ...);
  }(static_cast<const LinkTuple*>(nullptr));
}

/// The parameters in constructor order. They may lie outside the domain.
template <Family D, class LinkTuple>
typename D::Parameters linked_parameters(const double* f, const double* shared) {
  typename D::Parameters parameters;
  for_each_link<LinkTuple>(
      [&](auto link, int k) { parameters[Layout<D>::position(k)] = link.inverse(f[k]); });
  for (int j = 0; j < Layout<D>::shared_count; ++j) {
    parameters[Layout<D>::position(Layout<D>::latent_count + j)] = shared[j];
  }
  return parameters;
}

/// The inverse of linked_parameters.
template <Family D, class LinkTuple>
void unlink_parameters(const D& distribution, double* f, double* shared) {
  const typename D::Parameters parameters = distribution.parameters();
  for_each_link<LinkTuple>(
      [&](auto link, int k) { f[k] = link.link(parameters[Layout<D>::position(k)]); });
  for (int j = 0; j < Layout<D>::shared_count; ++j) {
    shared[j] = parameters[Layout<D>::position(Layout<D>::latent_count + j)];
  }
}

/// The parameter and its derivatives in f.
template <Link L>
COUNTDIST_INLINE Jet linked_jet(L /*link*/, double f) {
  const double parameter = L::inverse(f);
  if constexpr (std::same_as<L, LogLink>) return {parameter, parameter, parameter};
  return {parameter, L::derivative(f), L::second_derivative(f)};
}

/// The shared parameters, beside latent ones that leave them their whole range.
template <Family D>
typename D::Parameters with_slack_latents(const double* shared) {
  constexpr double ample = 1e6;  // So large a latent parameter satisfies the joint constraint.
  typename D::Parameters parameters;
  for (int i = 0; i < D::parameter_count; ++i) {
    const ParameterInfo info = D::parameter_info[to_size(i)];
    parameters[i] = !info.latent                          ? *shared++
                    : D::joint_constraint[to_size(i)] > 0 ? ample
                                                          : info.typical;
  }
  return parameters;
}

/// Mends parameters that were linked from f. If they break the joint constraint, a shared one is
/// moved to its limit.
inline void move_into_domain(std::span<const ParameterInfo> info, JointConstraint constraint,
                             const double* f, double* parameters) {
  constexpr std::string_view function = "Likelihood::distribution";
  for (Index i = 0; i < std::ssize(info); ++i) {
    const ParameterInfo& range = info[to_size(i)];
    if (!range.latent) continue;
    const double latent = *f++;
    require(!std::isnan(latent), function, "f", latent, "a number");
    if (parameters[i] == infinity)
      reject<std::overflow_error>(function, "f", latent, "small enough for its link");
    // A link can round to an end of the range that the distribution leaves out. Subnormal numbers
    // are too coarse for the constraint below.
    if (range.lower == 0) parameters[i] = std::max(parameters[i], 1e-300);
    if (parameters[i] == range.upper) parameters[i] = std::nextafter(parameters[i], 0.0);
  }
  for (Index i = 0; i < std::ssize(info); ++i) {
    if (!info[to_size(i)].latent && constraint.involves(i) && constraint.slack(parameters) < 0) {
      parameters[i] = constraint.limit(i, parameters);
    }
  }
}

/// Out of line, so that the usual case keeps its parameters in registers.
template <Family D, class LinkTuple>
[[gnu::noinline]] typename D::Parameters mended_parameters(const double* f, const double* shared) {
  auto parameters = linked_parameters<D, LinkTuple>(f, shared);
  move_into_domain(D::parameter_info, {D::joint_constraint}, f, parameters.data());
  return parameters;
}

/// See Likelihood::distribution.
template <Family D, class LinkTuple>
COUNTDIST_INLINE D linked_distribution(const double* f, const double* shared, KnownRows known) {
  const auto parameters = linked_parameters<D, LinkTuple>(f, shared);
  if (is_valid_for<D>(parameters, known)) [[likely]] {
    return distribution_from<D>(parameters, known);
  }
  return distribution_from<D>(mended_parameters<D, LinkTuple>(f, shared), known);
}

}  // namespace countdist::detail
