#pragma once

// The residuals of a count y, whose fitted distribution has the cdf F and the log mass l:
//
//   response   y - mean
//   pearson    (y - mean) / sd
//   deviance   sign(y - mean) sqrt(2 (highest l over the latents - l))
//   quantile   the normal quantile of a uniform draw between F(y - 1) and F(y)

#include <numbers>

#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/tally.hpp>
#include <countdist/detail/optimise/newton.hpp>
#include <countdist/detail/random/uniform.hpp>
#include <countdist/regression/linear_options.hpp>

namespace countdist::detail {

/// The highest log mass of y over the latent values, from `start` on.
inline double saturated_logp(const AnyLikelihood& likelihood, const Givens& given, Count y,
                             const Vector& start) {
  Derivatives row;
  const auto objective = [&](const Vector& f, GradientHessian* derivatives) {
    const double logp = likelihood.derivatives(given, {&y, 1}, f, row);
    if (derivatives == nullptr) return logp;
    derivatives->gradient.resize(f.size());
    derivatives->hessian.resize(f.size(), f.size());
    for (int k = 0; k < likelihood.latents; ++k) {
      derivatives->gradient[k] = row.gradient(0, k);
      for (int l = 0; l < likelihood.latents; ++l)
        derivatives->hessian(k, l) = row.packed_hessian(0, packed(k, l));
    }
    return logp;
  };
  return maximise(objective, start, {.tolerance = objective_rounding}).value;
}

/// Works in the nearer tail and on the log scale, so that an outlier keeps a finite residual.
template <Family D>
double quantile_residual(const D& distribution, Count y, double share) {
  const auto between = [](double log_inner, double log_outer, double part) {
    if (log_outer == -infinity) return -infinity;
    return log_outer + std::log(std::lerp(std::exp(log_inner - log_outer), 1.0, part));
  };
  const double below = y > 0 ? distribution.logcdf(y - 1) : -infinity;
  if (below < -std::numbers::ln2) {
    return normal_quantile_of_log(between(below, distribution.logcdf(y), share));
  }
  return -normal_quantile_of_log(
      between(distribution.logsf(y), distribution.logsf(y - 1), 1 - share));
}

template <Family D>
Vector residuals(const AnyLikelihood& likelihood, const std::vector<D>& predictions,
                 const Matrix& f, const Givens& given, const Counts& y,
                 const ResidualOptions& options) {
  require_size("residuals", "the number of rows of X", f.rows(), y.size(), "one per count");
  check_counts("residuals", y);
  const Tally distinct = tally(as_span(y));
  Vector saturated = filled(distinct.size(), -infinity);
  Rng rng(options.seed, 0x917);  // Not the stream that may have simulated the counts.
  Vector result(y.size());
  for (Index i = 0; i < y.size(); ++i) {
    const D& prediction = predictions[to_size(i)];
    const double error = static_cast<double>(y[i]) - prediction.mean();
    if (y[i] == missing || f(i, f.cols() - 1) == -infinity) {
      result[i] = undefined;
    } else if (options.kind == Residual::quantile) {
      result[i] = quantile_residual(prediction, y[i], uniform(rng));
    } else if (options.kind == Residual::response || error == 0) {
      result[i] = error;
    } else if (options.kind == Residual::pearson) {
      result[i] = error / std::sqrt(prediction.variance());
    } else {
      double& best = saturated[position(distinct, y[i])];
      if (best == -infinity || given.shared_stride > 0 || given.known.varies())
        best = saturated_logp(likelihood, given.only(i), y[i], row(f, i));
      const double logp = prediction.logp(y[i]);
      const double gain = logp == -infinity ? infinity : std::max(best - logp, 0.0);
      result[i] = std::copysign(std::sqrt(2 * gain), error);
    }
  }
  return result;
}

}  // namespace countdist::detail
