#pragma once

// Expectations of one observation under normal latents, for any likelihood.

#include <countdist/detail/likelihood/erased_likelihood.hpp>

namespace countdist::detail {

/// A likelihood whose latents are independent normals.
struct NormalLatents {
  const AnyLikelihood& likelihood;
  View shared;
  View mean;
  View variance;
  KnownRows known = {};

  Givens given() const { return {shared, known}; }
};

/// A smaller E logp, or derivative of it, needs only the absolute accuracy of this one.
inline constexpr double least_expected_term = 0.1;

/// E logp, and then its derivatives in the means, the variances and the shared parameters. Where
/// the first is -inf, the rest mean nothing. Here and below, y >= 0.
COUNTDIST_ENTRY Vector variational_by_quadrature(const NormalLatents& latents, Count y);
COUNTDIST_ENTRY double logp_by_quadrature(const NormalLatents& latents, Count y);
COUNTDIST_ENTRY MeanAndVariance moments_by_quadrature(const NormalLatents& latents);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/likelihood/normal_integrals.hpp>

namespace countdist::detail {

COUNTDIST_ENTRY Vector variational_by_quadrature(const NormalLatents& latents, Count y) {
  const AnyLikelihood& likelihood = latents.likelihood;
  const int count = likelihood.latents;
  const int size = 1 + count + likelihood.size();
  // A normal latent reaches every value, those below the domain included.
  if (likelihood.lowest_latent(latents.shared) > -infinity && latents.variance[0] > 0) {
    return filled(size, -infinity);
  }
  std::vector<Count> counts;
  Derivatives rows;
  const auto terms = [&](const Matrix& f, Matrix& values) {
    counts.assign(to_size(f.rows()), y);
    likelihood.derivatives(latents.given(), counts, f, rows);
    copy(rows.logp, column(values, 0));
    // Bonnet's and Price's theorems: d/dm E g = E g', and d/dv E g = E g'' / 2.
    for (int k = 0; k < likelihood.size(); ++k) {
      copy(column(rows.gradient, k), column(values, k < count ? 1 + k : 1 + count + k));
      if (k >= count) continue;
      const View second = column(rows.packed_hessian, packed(k, k));
      assign(column(values, 1 + count + k), [&](auto at) { return 0.5 * at(second); });
    }
  };
  return NormalIntegral(terms, latents.mean, latents.variance)
      .expectation({.functions = size, .least_size = least_expected_term});
}

COUNTDIST_ENTRY double logp_by_quadrature(const NormalLatents& latents, Count y) {
  const double lowest = latents.likelihood.lowest_latent(latents.shared);
  std::vector<Count> counts;
  const auto log_mass = [&](const Matrix& f, Matrix& values) {
    counts.assign(to_size(f.rows()), y);
    latents.likelihood.logp(latents.given(), counts, f, values.data());
    // Below the lowest latent the kernel gives -inf, but a prediction moves the shared parameter.
    for (Index i = 0; i < f.rows() && lowest > -infinity; ++i) {
      if (values(i, 0) == -infinity && f(i, 0) < lowest + 1e-9) {
        values(i, 0) = latents.likelihood.predictive_logp(latents.given(), &f(i, 0), y);
      }
    }
  };
  return NormalIntegral(log_mass, latents.mean, latents.variance, lowest).log_expectation();
}

COUNTDIST_ENTRY MeanAndVariance moments_by_quadrature(const NormalLatents& latents) {
  const AnyLikelihood& likelihood = latents.likelihood;
  // Taken about the count's mean at the latents' mean, so that the variance is no difference of
  // large numbers.
  const double centre = likelihood.moments(latents.given(), latents.mean.begin()).mean;
  if (centre == infinity) return {infinity, infinity};
  const auto terms = [&](const Matrix& f, Matrix& values) {
    const Matrix by_point = transposed(f);
    for (Index i = 0; i < f.rows(); ++i) {
      const MeanAndVariance given = likelihood.moments(latents.given(), &by_point(0, i));
      values(i, 0) = given.mean - centre;
      values(i, 1) = given.variance + values(i, 0) * values(i, 0);
    }
  };
  const Vector sums = NormalIntegral(terms, latents.mean, latents.variance,
                                     likelihood.lowest_latent(latents.shared))
                          .expectation({.functions = 2, .least_size = 1e-3 * centre});
  return {centre + sums[0], sums[1] - sums[0] * sums[0]};
}

}  // namespace countdist::detail

#endif
