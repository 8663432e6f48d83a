#pragma once

// The AnyLikelihood of each family and its links.

#include <tuple>

#include <countdist/detail/compiled_families.hpp>
#include <countdist/detail/likelihood/factor_stage.hpp>
#include <countdist/detail/likelihood/row_draws.hpp>

namespace countdist::detail {

template <Family D, class LinkTuple>
const AnyLikelihood& erase_likelihood();

template <class D>
inline constexpr bool is_censored = false;
template <class Inner>
inline constexpr bool is_censored<Censored<Inner>> = true;

/// A user's own family with several latents, or one with limits. Only its values can tell whether
/// it factorises.
template <class D>
concept MayFactorise =
    !Staged<D> && (FormulaLaw<LawOf<D>> || std::same_as<LawOf<D>, ForeignLaw<D>> || is_censored<D>);

template <Family D, class LinkTuple>
class ErasedLikelihood final : public AnyLikelihood {
 public:
  constexpr ErasedLikelihood()
      : AnyLikelihood(D::name, latent_count, ordered_info, {ordered_constraint}, known_info_of<D>) {
  }

  bool is_valid(View shared) const override {
    return is_valid_for<D>(with_slack_latents<D>(shared.begin()), {});
  }

  [[gnu::cold]] Vector from_moments(double mean, double variance, KnownRows known) const override {
    Vector all(size());
    unlink_parameters<D, LinkTuple>(start_from<D>(mean, variance, known), all.data(),
                                    all.data() + latents);
    return all;
  }

  double link(int k, double parameter) const override {
    double f = 0;
    for_each_link<LinkTuple>([&](auto one, int i) {
      if (i == k) f = one.link(parameter);
    });
    return f;
  }

  Jet inverse_link(int k, double f) const override {
    Jet jet{};
    for_each_link<LinkTuple>([&](auto one, int i) {
      if (i == k) jet = linked_jet(one, f);
    });
    return jet;
  }

  double logp(const Givens& given, CountSpan y, View f, double* each) const override {
    return run(batch(given, y, f, each), Pass::value);
  }

  double logp(const Givens& given, CountSpan y, View f, double* df, double* d2f,
              double* each) const override {
    if constexpr (latent_count > 1) {
      return undefined;
    } else {
      BatchOf<D> columns = batch(given, y, f, each);
      columns.gradient[0] = df;
      columns.hessian[0] = d2f;
      return run(columns, Pass::second);
    }
  }

  double derivatives(const Givens& given, CountSpan y, View f, Derivatives& out) const override {
    resize(out, std::ssize(y), size());
    BatchOf<D> columns = batch(given, y, f, out.logp.data());
    columns.write_derivatives_to(out.gradient.data(), out.packed_hessian.data());
    return run(columns, Pass::all);
  }

  double predictive_logp(const Givens& given, const double* f, Count y) const override {
    return at(given, f).logp(y);
  }

  MeanAndVariance moments(const Givens& given, const double* f) const override {
    const D distribution = at(given, f);
    return {distribution.mean(), distribution.variance()};
  }

  bool sums_to_one(const Givens& given, const double* f) const override {
    if constexpr (RestsOnFormula<D>) return detail::sums_to_one(at(given, f));
    return true;
  }

  void sample(const Givens& given, const double* f, std::span<Count> y, Rng& rng) const override {
    const auto alone = [&](std::size_t i) {
      return draw_one(given.only(static_cast<Index>(i)), f + i * latent_count, rng);
    };
    draw_rows<D, LinkTuple>(f, {given.shared.begin(), to_size(given.shared_stride)}, y, alone, rng);
  }

  const AnyLikelihood& stage(int k) const override {
    if constexpr (Staged<D>) return stage(k, EachLatent());
    if constexpr (MayFactorise<D>) return factor(k, EachLatent());
    return *this;
  }

  Count count_in_stage(int k, Count y, KnownRows known) const override {
    if constexpr (Staged<D>) return Stages<D>::count(k, y);
    if constexpr (MayFactorise<D>) return factor(k, EachLatent()).count(y, known);
    return y;
  }

 private:
  static constexpr int latent_count = Layout<D>::latent_count;
  using EachLatent = std::make_index_sequence<to_size(latent_count)>;
  static constexpr auto ordered_info = Layout<D>::template latents_first<0>(D::parameter_info);
  static constexpr auto ordered_constraint =
      Layout<D>::template latents_first<0>(D::joint_constraint);

  static constexpr double huge_mean = 1e22;    // A thousand times the largest Count.
  static constexpr double log_huge_mean = 50;  // Rounded down.

  static D at(const Givens& given, const double* f) {
    return linked_distribution<D, LinkTuple>(f, given.shared.begin(), given.known);
  }

  COUNTDIST_ONE_COPY static double run(const BatchOf<D>& columns, Pass wanted) {
    if constexpr (requires { Kernel<D, LinkTuple>::run_by_row(columns); }) {
      if (wanted == Pass::value && columns.shared_stride > 0 && columns.size >= most_lanes)
        return Kernel<D, LinkTuple>::run_by_row(columns);
    }
    if constexpr (Layout<D>::shared_count > 0) {
      if (columns.shared_stride > 0) return ChainRuleKernel<D, LinkTuple>::run(columns, wanted);
    }
    return run_kernel<D, LinkTuple>(columns, wanted);
  }

  Count draw_one(const Givens& given, const double* f, Rng& rng) const {
    try {
      if (f[latent_count - 1] > log_huge_mean && has_exploded(given, f))
        return largest_draw(given.known);
      return at(given, f).sample(rng);
    } catch (const std::overflow_error&) {
      return largest_draw(given.known);
    }
  }

  // Whether a draw is sure to overflow. Such a path stays so for good, and exceptions are slow.
  [[gnu::cold]] bool has_exploded(const Givens& given, const double* f) const {
    constexpr double log_negligible = -700;  // Near where a mass underflows.
    const double rate = inverse_link(latent_count - 1, f[latent_count - 1]).value;
    if (!(rate > huge_mean)) return false;
    return rate == infinity ||
           (moments(given, f).mean > huge_mean && predictive_logp(given, f, 0) < log_negligible);
  }

  // What a draw that overflows becomes.
  static Count largest_draw([[maybe_unused]] KnownRows known) {
    if constexpr (is_censored<D>) return clamp_to_count(with_defaults(D::known_info, known).back());
    return largest_count;
  }

  static BatchOf<D> batch(const Givens& given, CountSpan y, View f, double* each) {
    BatchOf<D> columns{.size = std::ssize(y),
                       .y = y.data(),
                       .shared = given.shared.begin(),
                       .logp = each,
                       .known = given.known,
                       .shared_stride = given.shared_stride};
    for (int k = 0; k < latent_count; ++k) columns.f[to_size(k)] = f.begin() + k * columns.size;
    return columns;
  }

  template <std::size_t... K>
  static const AnyLikelihood& stage(int k, std::index_sequence<K...> /*stages*/) {
    const std::array all{&erase_likelihood<std::tuple_element_t<K, typename Stages<D>::Families>,
                                           std::tuple<std::tuple_element_t<K, LinkTuple>>>()...};
    return *all[to_size(k)];
  }

  template <std::size_t... K>
  const FactorStage& factor(int k, std::index_sequence<K...> /*stages*/) const {
    static const std::array<FactorStage, sizeof...(K)> all{FactorStage(*this, K)...};
    return all[to_size(k)];
  }
};

template <Family D, class LinkTuple>
const AnyLikelihood& erase_likelihood() {
  static constexpr ErasedLikelihood<D, LinkTuple> likelihood;
  return likelihood;
}

template <Family D, Link... Links>
const AnyLikelihood& any_likelihood() {
  static_assert(Likelihood<D, Links...>::latent_count > 0);  // Makes that class's own checks.
  return erase_likelihood<D, LinksOf<D, Links...>>();
}

/// The same, for a model that gives each latent a path of its own.
template <Family D, Link... Links>
const AnyLikelihood& any_staged_likelihood() {
  static_assert(Staged<D> || MayFactorise<D>,
                "this mass is no product of one factor for each latent, so the latents cannot have "
                "a path each");
  return any_likelihood<D, Links...>();
}

/// What a Likelihood holds, as AnyLikelihood takes it.
template <Family D, Link... Links>
Givens givens_of(const Likelihood<D, Links...>& likelihood) {
  return {View(likelihood.shared().data(), likelihood.shared_count), rows_of(likelihood.known())};
}

/// The distribution of each row of f.
template <Family D, Link... Links>
std::vector<D> distributions_at(const Matrix& f, const Givens& given) {
  std::vector<D> distributions;
  distributions.reserve(to_size(f.rows()));
  typename Likelihood<D, Links...>::Latent latent;
  for (Index i = 0; i < f.rows(); ++i) {
    const auto at = [own = given.only(i)](const auto& values) {
      return linked_distribution<D, LinksOf<D, Links...>>(values.data(), own.shared.begin(),
                                                          own.known);
    };
    for (Index k = 0; k < latent.size(); ++k) latent[k] = f(i, k);
    // Without exposure the count is 0, so a probability of zero among the latents becomes 1.
    for (int k = 0; k + 1 < latent.size() && latent[latent.size() - 1] == -infinity; ++k) {
      auto certain = latent;
      certain[k] = Layout<D>::info(k).upper == 1 ? infinity : latent[k];
      if (at(certain).mean() < at(latent).mean()) latent = certain;
    }
    distributions.push_back(at(latent));
  }
  return distributions;
}

#define COUNTDIST_INSTANCE(D) const AnyLikelihood& erase_likelihood<D, LinksOf<D>>()
COUNTDIST_COMPILED_WITH_LIMITS
#undef COUNTDIST_INSTANCE

}  // namespace countdist::detail
