#pragma once

// Fits the linear model of any likelihood.

#include <countdist/detail/glm/predictors.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>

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
#include <countdist/detail/glm/predictor_designs.hpp>

namespace countdist::detail {

class LinearSolver {
 public:
  /// There is a design for each latent.
  LinearSolver(const List<ModelMatrix>& designs, const CountMoments& counts,
               const AnyLikelihood& likelihood, const RegressionOptions& options)
      : likelihood_(likelihood),
        options_(options),
        counts_(counts),
        clusters_(fit_regression_name, options.clusters, designs[0].data),
        designs_(designs),
        objective_(designs, likelihood),
        watch_(options.observer, usual_newton_steps) {
    objective_.watch = &watch_;
  }

  /// `names` are those of the coefficients and then of the shared parameters.
  RegressionSummary fit(const std::vector<std::string>& names) {
    const Vector cold = linear_start(counts_, objective_);
    const bool iterates = options_.max_iterations > 0;
    best_ =
        maximum_from(iterates ? warm_start(designs_, likelihood_, counts_, cold, watch_) : cold);
    // A start from a sample may rule out a count that the sample lacked.
    if (!std::isfinite(best_.value)) best_ = maximum_from(cold);
    polish();

    RegressionSummary result;
    Matrix meat = examine_rows(result);
    if (is_separated(result.findings) && likelihood_.shared_count() > 0 && second_start_is_better())
      meat = examine_rows(result);
    add_boundaries(objective_, best_, result.findings);
    if (clusters_.count() > 0) {
      meat = clusters_.meat(objective_, best_.x);
      add_unclustered(objective_, best_, meat, counts_.row_weight(), result.findings);
    }
    result.clusters = clusters_.count();
    add_estimates(objective_, best_, std::move(meat), result);
    result.observations = counts_.weight;
    result.aic = 2 * (result.parameters - result.log_likelihood);
    result.bic = result.parameters * std::log(result.observations) - 2 * result.log_likelihood;
    result.iterations = best_.iterations;
    result.names = options_.names;
    result.ridge = options_.ridge;
    conclude(is_normalised_ ? best_.status : Status::unnormalised, names, result);
    if (watch_.finish(result.status) == Status::cancelled) throw Cancelled();
    return result;
  }

 private:
  BoundedMaximum maximum_from(const Vector& start) {
    return maximise_linear(objective_, counts_, start, options_.max_iterations, options_.tolerance);
  }

  // Where a shared parameter can explain the zeros too, separation may lead to a lower maximum.
  bool second_start_is_better() {
    const double least_gain = 1e-6 * counts_.row_weight();  // Less is the same maximum again.
    BoundedMaximum other = maximum_from(second_start(counts_, objective_));
    if (!(other.value > best_.value + least_gain)) return false;
    best_ = std::move(other);
    polish();
    return true;
  }

  // One more Newton step. Its gain is too small for a line search, but it doubles the correct
  // digits.
  void polish() {
    if (best_.status != Status::converged && best_.status != Status::stalled) return;
    const double small_gain = 1e-5 * counts_.row_weight();
    GradientHessian derivatives;
    objective_(best_.x, &derivatives);
    const Vector step = times(best_.covariance, derivatives.gradient);
    if (all_zero(best_.covariance) || !(dot(step, derivatives.gradient) < small_gain)) return;
    if (!(objective_(plus_scaled(best_.x, 1, step), &derivatives) >= best_.value - small_gain))
      return;
    add_scaled(best_.x, 1, step);
    BoundedMaximum there = best_;
    add_uncertainty(there, derivatives.hessian);
    if (!all_zero(there.covariance)) best_.covariance = there.covariance;
    best_.status = Status::converged;
  }

  // Finds the log-likelihood and any separation, and returns the sum of the scores' outer products.
  Matrix examine_rows(RegressionSummary& result) {
    const Vector constant = constant_start(likelihood_, counts_);
    Vector negligible(likelihood_.latents);
    for (int k = 0; k < likelihood_.latents; ++k)
      negligible[k] =
          negligible_information / std::pow(likelihood_.latent_scale(k, constant[k]), 2);
    List<bool> uninformative(likelihood_.latents);
    Matrix meat = zeros(objective_.size(), objective_.size());
    bool is_first = true;
    const auto visit = [&](const LinearObjective::Visit& at) {
      const Block& block = at.blocks[0];
      const Derivatives& rows = at.rows;
      if (!all_zero(block.weights) && std::exchange(is_first, false)) {
        const View shared = View(best_.x).tail(likelihood_.shared_count());
        is_normalised_ = likelihood_.is_normalised({shared, block.known}, block.y, at.f);
      }
      const auto outer = [&](int k, int l) {
        return elementwise_product(
            elementwise_product(column(rows.gradient, k), column(rows.gradient, l)), block.weights);
      };
      if (clusters_.count() == 0) objective_.add_matrix(at.blocks, outer, meat);
      for (int k = 0; k < likelihood_.latents; ++k) {
        const Vector information = row_information(rows, k);
        for (Index i = 0; i < information.size(); ++i) {
          if (information[i] < negligible[k] && block.weights[i] > 0) uninformative[k] = true;
        }
      }
    };
    result.log_likelihood = objective_.visit_rows(best_.x, visit);
    mirror(meat);
    result.findings.clear();
    for (int k = 0; k < likelihood_.latents; ++k) {
      // Separation needs rows without information.
      List<Status> verdicts;
      if (uninformative[k]) verdicts = find_separation(objective_, best_.x, k, negligible[k]);
      add_columns(objective_, k, verdicts, result.findings);
    }
    add_ridges(objective_, best_, negligible, counts_.weight, result.findings);
    return meat;
  }

  const AnyLikelihood& likelihood_;
  const RegressionOptions& options_;
  CountMoments counts_;
  Clusters clusters_;
  const List<ModelMatrix>& designs_;
  LinearObjective objective_;
  Watch watch_;
  BoundedMaximum best_;
  bool is_normalised_ = true;
};

/// Puts the fixed parameters back among the estimates, with no variance.
[[gnu::cold]] inline void add_fixed(const RecastLikelihood& model, RegressionSummary& fit) {
  const Index count = fit.coefficients.size();
  List<Index> places = first_indices(count);
  List<double> shared;
  for (Index k = 0; k < model.values.size(); ++k) {
    const Role role = model.roles[k];
    if (role == Role::latent) continue;
    shared.push_back(role == Role::fixed ? model.values[k] : fit.shared[places.size() - count]);
    if (role == Role::shared) places.push_back(count + shared.size() - 1);
  }
  fit.shared = to_vector(shared);
  const auto widen = [&](Matrix& covariance, Vector& shared_errors) {
    Matrix all = zeros(count + fit.shared.size(), count + fit.shared.size());
    for (Index j = 0; j < covariance.cols(); ++j) {
      for (Index i = 0; i < covariance.rows(); ++i) all(places[i], places[j]) = covariance(i, j);
    }
    const Vector errors = standard_errors_of(all);
    shared_errors = to_vector(View(errors).tail(fit.shared.size()));
    covariance = std::move(all);
  };
  widen(fit.covariance, fit.shared_standard_errors);
  widen(fit.robust_covariance, fit.shared_robust_standard_errors);
  for (Finding& finding : fit.findings) finding.parameter = places[finding.parameter];
}

COUNTDIST_ENTRY RegressionSummary fit_linear(const Rows& X, const Counts& y,
                                             const AnyLikelihood& likelihood,
                                             const RegressionOptions& options) try {
  constexpr std::string_view function = fit_regression_name;
  const Observations data = checked_observations(function, X, y, likelihood, options);
  if (!options.names.empty()) {
    require_size(function, "the size of names", std::ssize(options.names), X.cols,
                 "one per column");
  }
  require(options.ridge >= 0 && options.ridge < infinity, function, "ridge", options.ridge,
          "finite and >= 0");
  check_stopping_rule(function, options.max_iterations, options.tolerance);
  const CountMoments counts = count_moments(function, data);
  const RecastLikelihood model = recast(function, likelihood, options.predictors, options.fixed);
  std::vector<Predictor> predictors =
      completed_predictors(function, model, options.predictors, X.cols);
  const PredictorDesigns designs(data, predictors, likelihood.latents - 1, options.ridge);
  std::vector<std::string> names;
  for (std::size_t k = 0; k < predictors.size(); ++k) {
    for (const std::string& name : coefficient_names(predictors, k, options.names))
      names.push_back(name);
  }
  for (const ParameterInfo& info : model.shared_info()) names.emplace_back(info.name);
  const bool is_recast = model.shared_count() < likelihood.shared_count();
  RegressionSummary fit =
      LinearSolver(designs.all, counts, is_recast ? model : likelihood, options).fit(names);
  if (!options.fixed.empty()) add_fixed(model, fit);
  fit.predictors = std::move(predictors);
  fit.columns = X.cols;
  fit.known = options.known;
  return fit;
} catch (const Cancelled&) {
  return {.status = Status::cancelled, .message = std::string(to_string(Status::cancelled))};
}

}  // namespace countdist::detail

#endif
