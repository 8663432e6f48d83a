#pragma once

// Fits the linear model of any likelihood.

#include <countdist/detail/glm/rows.hpp>
#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/regression/linear_options.hpp>

namespace countdist::detail {

/// See fit_regression.
COUNTDIST_ENTRY RegressionSummary fit_linear(const Rows& X, const Counts& y,
                                             const AnyLikelihood& likelihood,
                                             const RegressionOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/glm/clusters.hpp>
#include <countdist/detail/glm/estimates.hpp>
#include <countdist/detail/glm/findings.hpp>
#include <countdist/detail/likelihood/fixed_shared.hpp>

namespace countdist::detail {

class LinearSolver {
 public:
  LinearSolver(const Observations& data, const AnyLikelihood& likelihood,
               const RegressionOptions& options)
      : likelihood_(likelihood),
        options_(options),
        counts_(count_moments(fit_regression_name, data)),
        clusters_(fit_regression_name, options.clusters, data),
        design_(analyse_columns(fit_regression_name, data, options.ridge)),
        objective_(design_, likelihood) {}

  RegressionSummary fit() {
    const Vector cold = linear_start(design_, likelihood_, counts_, objective_);
    const Vector start =
        options_.max_iterations > 0 ? warm_start(design_, likelihood_, counts_, cold) : cold;
    best_ = maximise_linear(objective_, likelihood_, counts_, start, options_);
    if (!std::isfinite(best_.value)) {
      best_ = maximise_linear(objective_, likelihood_, counts_, cold, options_);
    }
    polish();

    RegressionSummary result;
    Matrix meat = examine_rows(result);
    if (is_separated(result.findings) && likelihood_.shared_count() > 0 &&
        second_start_is_better()) {
      result = {};
      meat = examine_rows(result);
    }
    add_boundaries(objective_, best_, options_.names, result.findings);
    if (clusters_.count() > 0) meat = clusters_.meat(objective_, best_.x);
    result.clusters = clusters_.count();
    add_estimates(objective_, best_, std::move(meat), result);
    result.observations = counts_.weight;
    result.aic = 2 * (result.parameters - result.log_likelihood);
    result.bic = result.parameters * std::log(result.observations) - 2 * result.log_likelihood;
    result.iterations = best_.iterations;
    result.names = options_.names;
    result.ridge = options_.ridge;
    conclude(best_.status, result);
    return result;
  }

 private:
  double unit() const { return counts_.weight / static_cast<double>(counts_.rows); }

  // Where a shared parameter can explain the zeros too, separation may lead to a lower maximum.
  bool second_start_is_better() {
    BoundedMaximum other =
        maximise_linear(objective_, likelihood_, counts_,
                        second_start(design_, likelihood_, counts_, objective_), options_);
    if (!(other.value > best_.value + 1e-6 * unit())) return false;
    best_ = std::move(other);
    polish();
    return true;
  }

  // The step that was too small to verify still doubles the number of correct digits.
  void polish() {
    if (best_.status != Status::converged && best_.status != Status::stalled) return;
    GradientHessian derivatives;
    objective_(best_.x, &derivatives);
    const Vector step = times(best_.covariance, derivatives.gradient);
    if (all_zero(best_.covariance) || !(dot(step, derivatives.gradient) < 1e-5 * unit())) return;
    if (!(objective_(plus_scaled(best_.x, 1, step), &derivatives) >= best_.value - 1e-5 * unit()))
      return;
    add_scaled(best_.x, 1, step);
    BoundedMaximum there = best_;
    add_uncertainty(there, derivatives.hessian);
    if (!all_zero(there.covariance)) best_.covariance = there.covariance;
    best_.status = Status::converged;
  }

  // Finds the log-likelihood and any separation, and returns the sum of the scores' outer products.
  Matrix examine_rows(RegressionSummary& result) {
    const Vector constant = constant_starts(likelihood_, counts_).front();
    Vector negligible(likelihood_.latents);
    for (int k = 0; k < likelihood_.latents; ++k) {
      // So little information leaves the latent a standard error of over 30 times its scale.
      negligible[k] = 1e-3 / std::pow(likelihood_.latent_scale(k, constant[k]), 2);
    }
    std::vector<bool> uninformative(to_size(likelihood_.latents));
    Matrix meat = zeros(objective_.size(), objective_.size());
    const auto visit = [&](const Block& block, const Derivatives& rows) {
      const auto outer = [&](int k, int l) {
        return elementwise_product(
            elementwise_product(column(rows.gradient, k), column(rows.gradient, l)), block.weights);
      };
      objective_.add_matrix(block, outer, meat);
      for (int k = 0; k < likelihood_.latents; ++k) {
        const Vector information = row_information(rows, k);
        for (Index i = 0; i < information.size(); ++i) {
          if (information[i] < negligible[k] && block.weights[i] > 0)
            uninformative[to_size(k)] = true;
        }
      }
    };
    result.log_likelihood = objective_.visit_rows(best_.x, visit);
    objective_.complete(meat);
    result.findings =
        coefficient_findings(objective_, best_.x, uninformative, negligible, options_.names);
    return meat;
  }

  const AnyLikelihood& likelihood_;
  const RegressionOptions& options_;
  CountMoments counts_;
  Clusters clusters_;
  Design design_;
  LinearObjective objective_;

  BoundedMaximum best_;
};

/// Puts the fixed parameters back among the estimates, with no variance.
inline RegressionSummary with_fixed(RegressionSummary fit, const FixedShared& reduced) {
  const Index count = fit.coefficients.size();
  const auto place = [&](Index i) {
    return i < count
               ? i
               : count + reduced.places[to_size(reduced.latents + i - count)] - reduced.latents;
  };
  fit.shared = reduced.filled_in(fit.shared);
  const auto widen = [&](Matrix& covariance, Vector& shared_errors) {
    Matrix all = zeros(count + fit.shared.size(), count + fit.shared.size());
    for (Index j = 0; j < covariance.cols(); ++j) {
      for (Index i = 0; i < covariance.rows(); ++i) all(place(i), place(j)) = covariance(i, j);
    }
    shared_errors.resize(fit.shared.size());
    for (Index j = 0; j < fit.shared.size(); ++j)
      shared_errors[j] = std::sqrt(all(count + j, count + j));
    covariance = std::move(all);
  };
  widen(fit.covariance, fit.shared_standard_errors);
  widen(fit.robust_covariance, fit.shared_robust_standard_errors);
  for (Finding& finding : fit.findings) finding.parameter = place(finding.parameter);
  return fit;
}

COUNTDIST_ENTRY RegressionSummary fit_linear(const Rows& X, const Counts& y,
                                             const AnyLikelihood& likelihood,
                                             const RegressionOptions& options) {
  constexpr std::string_view function = fit_regression_name;
  Observations data = checked_observations(function, X, y, options.offset, options.weights);
  if (!options.names.empty()) {
    require_size(function, "the size of names", std::ssize(options.names), X.cols,
                 "one per column");
  }
  require(options.ridge >= 0 && options.ridge < infinity, function, "ridge", options.ridge,
          "finite and >= 0");
  check_stopping_rule(function, options.max_iterations, options.tolerance);
  const SparseRows compressed = compress_if_sparse(X);
  if (!compressed.empty()) data.X = compressed.view();
  if (options.fixed.empty()) return LinearSolver(data, likelihood, options).fit();
  const FixedShared reduced(function, likelihood, options.fixed);
  return with_fixed(LinearSolver(data, reduced, options).fit(), reduced);
}

}  // namespace countdist::detail

#endif
