#pragma once

// Expectations under normal latents, for the families that need no quadrature or less of it. They
// rest on these, for f with the mean m and the variance v:
//
//   E exp(f) = exp(m + v / 2),   E Phi(f) = Phi(m / sqrt(1 + v))
//   Var Y = E Var(Y | f) + Var E(Y | f)

#include <tuple>

#include <countdist/detail/likelihood/by_hermite.hpp>
#include <countdist/detail/likelihood/by_quadrature.hpp>

namespace countdist::detail {

/// A specialisation of Expectations hides the functions for which it has something better.
template <Family D>
struct ByQuadrature {
  using Variational = std::array<double, to_size(1 + Layout<D>::latent_count + Layout<D>::size)>;

  static Variational variational(const NormalLatents& latents, Count y) {
    Variational result;
    std::copy_n(variational_by_quadrature(latents, y).data(), result.size(), result.begin());
    return result;
  }

  static double logp(const NormalLatents& latents, Count y) {
    return logp_by_quadrature(latents, y);
  }
  static MeanAndVariance moments(const NormalLatents& latents) {
    return moments_by_quadrature(latents);
  }
};

template <Family D, class LinkTuple>
struct Expectations : ByQuadrature<D> {};

/// For a mean proportional to exp(f), and a variance of a mean + curvature * mean^2.
inline MeanAndVariance lognormal_moments(const NormalLatents& latents, double curvature = 0) {
  const double v = latents.variance[0];
  const double f = latents.mean[0] + v / 2;
  const auto [mean, variance] = latents.likelihood.moments(latents.given(), &f);
  return {mean, variance + (v > 0 ? (1 + curvature) * (mean * std::expm1(v)) * mean : 0)};
}

template <>
struct Expectations<Poisson<>, std::tuple<LogLink>> : ByQuadrature<Poisson<>> {
  // y m - exp(m + v / 2) - log y!, through the log mass so that large counts lose no digits.
  static Variational variational(const NormalLatents& latents, Count y) {
    const double f = latents.mean[0] + latents.variance[0] / 2;
    const auto count = static_cast<double>(y);
    const double at_f = latents.likelihood.logp(latents.given(), {&y, 1}, {&f, 1});
    return {at_f - count * latents.variance[0] / 2, count - std::exp(f), -std::exp(f) / 2};
  }

  static MeanAndVariance moments(const NormalLatents& latents) {
    return lognormal_moments(latents);
  }
};

template <std::same_as<double> Real>
struct Expectations<NegBinomial<Real>, std::tuple<LogLink>> : ByQuadrature<NegBinomial<Real>> {
  static MeanAndVariance moments(const NormalLatents& latents) {
    return lognormal_moments(latents, 1 / latents.shared[0]);
  }
};

template <class Truncation>
struct Expectations<GenPoisson<double, Truncation>, std::tuple<LogLink>>
    : ByQuadrature<GenPoisson<double, Truncation>> {
  static MeanAndVariance moments(const NormalLatents& latents) {
    return latents.shared[0] >= 0 ? lognormal_moments(latents) : moments_by_quadrature(latents);
  }
};

/// All but the expected log mass of a zero follow from the inner likelihood's.
template <class Inner, class LinkTuple>
struct Expectations<ZeroInflated<Inner>, LinkTuple> : ByQuadrature<ZeroInflated<Inner>> {
  using Base = ByQuadrature<ZeroInflated<Inner>>;
  using OfInner = Expectations<Inner, LinkTuple>;

  static typename Base::Variational variational(const NormalLatents& latents, Count y) {
    if (y == 0) return Base::variational(latents, y);
    const double psi = latents.shared[0];
    const auto part = OfInner::variational(inner(latents), y);
    constexpr std::size_t psi_place = 1 + 2 * Layout<Inner>::latent_count;
    typename Base::Variational result;
    for (std::size_t k = 0; k < part.size(); ++k) result[k < psi_place ? k : k + 1] = part[k];
    result[0] += std::log1p(-psi);
    result[psi_place] = -1 / (1 - psi);
    return result;
  }

  static double logp(const NormalLatents& latents, Count y) {
    const double psi = latents.shared[0];
    const double part = std::log1p(-psi) + OfInner::logp(inner(latents), y);
    return y == 0 && psi > 0 ? log_add(std::log(psi), part) : part;
  }

  static MeanAndVariance moments(const NormalLatents& latents) {
    const double psi = latents.shared[0];
    if (psi == 1) return {0, 0};
    const auto [mean, variance] = OfInner::moments(inner(latents));
    return {(1 - psi) * mean, (1 - psi) * (variance + psi * mean * mean)};
  }

 private:
  static NormalLatents inner(const NormalLatents& latents) {
    return {erase_likelihood<Inner, LinkTuple>(), latents.shared.tail(latents.shared.size() - 1),
            latents.mean, latents.variance, latents.known};
  }
};

template <>
struct Expectations<Bernoulli, std::tuple<ProbitLink>> : ByQuadrature<Bernoulli> {
  static double logp(const NormalLatents& latents, Count y) {
    const double f = latents.mean[0] / std::sqrt(1 + latents.variance[0]);
    return latents.likelihood.logp(latents.given(), {&y, 1}, {&f, 1});
  }
};

/// Independent latents make independent stages, each with its own integral in one dimension.
template <Family D, class LinkTuple>
struct ByStages {
  using Variational = typename ByQuadrature<D>::Variational;
  static constexpr int stages = Layout<D>::latent_count;
  template <int K>
  using Of = Expectations<std::tuple_element_t<K, typename Stages<D>::Families>,
                          std::tuple<std::tuple_element_t<K, LinkTuple>>>;

  static Variational variational(const NormalLatents& latents, Count y) {
    Variational result{};
    for_each_stage(y, [&]<class Stage>(Stage /*stage*/, int k, Count count) {
      const auto part = Stage::variational(stage(latents, k), count);
      result[0] += part[0];
      result[to_size(1 + k)] = part[1];
      result[to_size(1 + stages + k)] = part[2];
      std::copy(part.begin() + 3, part.end(), result.begin() + 1 + 2 * stages);
    });
    return result;
  }

  static double logp(const NormalLatents& latents, Count y) {
    double sum = 0;
    for_each_stage(y, [&]<class Stage>(Stage /*stage*/, int k, Count count) {
      sum += Stage::logp(stage(latents, k), count);
    });
    return sum;
  }

  static NormalLatents stage(const NormalLatents& latents, int k) {
    return {latents.likelihood.stage(k), latents.shared, latents.mean.segment(k, 1),
            latents.variance.segment(k, 1), latents.known};
  }

  /// The probability that the binary stage K gives this outcome.
  template <int K>
  static double chance(const NormalLatents& latents, Count outcome) {
    return std::exp(Of<K>::logp(stage(latents, K), outcome));
  }

 private:
  template <int K = 0, class Body>
  static void for_each_stage(Count y, const Body& body) {
    if (const Count count = Stages<D>::count(K, y); count != missing) body(Of<K>{}, K, count);
    if constexpr (K + 1 < stages) for_each_stage<K + 1>(y, body);
  }
};

template <class LinkTuple>
struct Expectations<MultiStage<>, LinkTuple> : ByStages<MultiStage<>, LinkTuple> {
  using Base = ByStages<MultiStage<>, LinkTuple>;

  // The variance within the last stage plus that between each pair: no term is negative.
  static MeanAndVariance moments(const NormalLatents& latents) {
    const double zero = Base::template chance<0>(latents, 1);
    const double positive = Base::template chance<0>(latents, 0);
    const double one = positive * Base::template chance<1>(latents, 1);
    const double many = positive * Base::template chance<1>(latents, 0);
    const auto [rate, variance] = Base::template Of<2>::moments(Base::stage(latents, 2));
    const double between = zero * (rate + 2) * (rate + 2) + one * (rate + 1) * (rate + 1);
    return {one + many * (rate + 2), many * (variance + between) + zero * one};
  }
};

template <class Inner, class LinkTuple>
  requires Staged<Hurdle<Inner>>
struct Expectations<Hurdle<Inner>, LinkTuple> : ByStages<Hurdle<Inner>, LinkTuple> {
  using Base = ByStages<Hurdle<Inner>, LinkTuple>;

  static MeanAndVariance moments(const NormalLatents& latents) {
    const double zero = Base::template chance<0>(latents, 1);
    const double positive = Base::template chance<0>(latents, 0);
    const auto [mean, variance] = Base::template Of<1>::moments(Base::stage(latents, 1));
    return {positive * mean, positive * (variance + zero * mean * mean)};
  }
};

template <Family D, Link... Links>
using ExpectationsOf = Expectations<D, LinksOf<D, Links...>>;

/// The arguments of `function`, checked.
template <Family D, Link... Links>
NormalRows normal_rows(std::string_view function, const Likelihood<D, Links...>& likelihood,
                       CountSpan y, const Eigen::Ref<const Matrix>& mean,
                       const Eigen::Ref<const Matrix>& variance, Index rows) {
  check_normals(function, mean, variance, rows, Layout<D>::latent_count);
  check_known(function, known_info_of<D>, rows_of(likelihood.known()), rows);
  return {any_likelihood<D, Links...>(), givens_of(likelihood), y, mean, variance};
}

/// Calls visit(i, latents) for each row i that `is_left`.
template <class IsLeft, class Visit>
void for_each_normal_row(const NormalRows& rows, const IsLeft& is_left, const Visit& visit) {
  Vector m(rows.likelihood.latents);
  Vector v(m.size());
  for (Index i = 0; i < rows.mean.rows(); ++i) {
    if (!is_left(i)) continue;
    for (Index k = 0; k < m.size(); ++k) {
      m[k] = rows.mean(i, k);
      v[k] = rows.variance(i, k);
    }
    visit(i, NormalLatents{rows.likelihood, rows.given.shared, m, v, rows.given.known.only(i)});
  }
}

/// What the Gauss-Hermite rules give, with NaN in the first column of the rows that they leave.
template <Family D, Link... Links>
Matrix variational_where_easy(const NormalRows& rows) {
  constexpr bool has_closed_form =
      std::same_as<D, Poisson<>> && std::same_as<LinksOf<D, Links...>, std::tuple<LogLink>>;
  if constexpr (Staged<D> && !has_closed_form) return variational_by_hermite(rows);
  return filled(rows.mean.rows(), 1 + Layout<D>::latent_count + Layout<D>::size, undefined);
}

/// The same for the predictive log mass. A user's own mass may have any number of peaks.
template <Family D>
Matrix logp_where_easy(const NormalRows& rows) {
  if constexpr (Staged<D> && IsOurs<D>) return logp_by_hermite(rows);
  return filled(rows.mean.rows(), 1, undefined);
}

}  // namespace countdist::detail
