#pragma once

#include <countdist/core/estimates.hpp>
#include <countdist/detail/glm/fit.hpp>
#include <countdist/detail/glm/intervals.hpp>
#include <countdist/detail/glm/residuals.hpp>
#include <countdist/regression/covariates.hpp>
#include <countdist/regression/linear_options.hpp>

namespace countdist {

/// A fitted linear model. It keeps nothing of the rows that it was fitted to.
template <Family D, Link... Links>
struct RegressionFit : RegressionSummary {
  /// Whether the fit had an offset. Predictions then need one too.
  bool has_offset = false;

  /// The likelihood at the estimated shared parameters. There is none if one has a predictor.
  Likelihood<D, Links...> likelihood() const {
    if (shared.size() < Likelihood<D, Links...>::shared_count)
      detail::fail<std::invalid_argument>(
          "RegressionFit::likelihood", predictors.back().parameter + " varies by row; use predict");
    const auto result = Likelihood<D, Links...>::from_shared(shared);
    return known.empty() ? result : result.given(known);
  }

  /// X times the coefficients, plus any offsets: a row per row of X and a column per predictor.
  Eigen::MatrixXd latents(const Covariates& X, const Eigen::VectorXd& offset = {}) const {
    constexpr int count = Likelihood<D, Links...>::latent_count;
    // A program may have filled in the coefficients itself.
    const Eigen::Index width = predictors.empty() ? coefficients.size() / count : columns;
    detail::check_prediction(function, {width, has_offset}, rows_of(X), offset);
    Eigen::MatrixXd f = detail::linear_predictors(
        rows_of(X), detail::completed_predictors(function, model(), predictors, width),
        coefficients);
    if (offset.size() > 0) detail::add_scaled(detail::column(f, count - 1), 1, offset);
    return f;
  }

  /// The distribution of the count at each row of X. Without `values`, the fit's known values hold,
  /// unless they varied.
  std::vector<D> predict(const Covariates& X, const Eigen::VectorXd& offset = {},
                         const Known& values = {}) const {
    const auto rows = model().in_whole(shared, latents(X, offset));
    return detail::distributions_at<D, Links...>(rows.f, rows.given(rows_of(known_at(X, values))));
  }

  /// The mean count at each row of X, with its interval. With clusters, that uses the sandwich.
  std::vector<ConfidenceInterval> mean_intervals(const Covariates& X, double level = 0.95,
                                                 const Eigen::VectorXd& offset = {},
                                                 const Known& values = {}) const {
    const detail::DeltaMethod delta("RegressionFit::mean_intervals", *this, level);
    const detail::RecastLikelihood likelihood = model();
    const Eigen::MatrixXd f = latents(X, offset);
    const Known all = known_at(X, values);
    const auto rows = likelihood.in_whole(shared, f);
    const auto counts = detail::distributions_at<D, Links...>(rows.f, rows.given(rows_of(all)));
    return detail::collected<std::vector>(std::ssize(counts), [&](Eigen::Index i) {
      std::array<double, 2> range{0, detail::infinity};
      // Only known values, such as trials or limits, bound the counts whatever the parameters are.
      if constexpr (detail::HasKnown<D> && detail::IsOurs<D>) {
        const D& count = counts[detail::to_size(i)];
        range = {static_cast<double>(count.min()), detail::as_known(count.max())};
      }
      return delta.of_mean(likelihood, rows_of(X).segment(i, 1).dense(), detail::row(f, i),
                           rows_of(all).only(i), range[0], range[1]);
    });
  }

  /// The sum of the coefficients times these weights, with its interval, likewise.
  ConfidenceInterval contrast(const Eigen::VectorXd& weights, double level = 0.95) const {
    constexpr std::string_view caller = "RegressionFit::contrast";
    detail::require_size(caller, "the size of weights", weights.size(), coefficients.size(),
                         "one per coefficient");
    detail::require(std::isfinite(detail::sum(weights)), caller, "the sum of weights",
                    detail::sum(weights), "finite");
    return detail::DeltaMethod(caller, *this, level).of_contrast(weights);
  }

  /// One residual per row, unweighted; NaN where the count is missing or has no exposure.
  Eigen::VectorXd residuals(const Covariates& X, const Counts& y,
                            const ResidualOptions& options = {}) const {
    const auto rows = model().in_whole(shared, latents(X, options.offset));
    const Known values = known_at(X, options.known);
    const detail::Givens given = rows.given(rows_of(values));
    return detail::residuals(detail::any_likelihood<D, Links...>(),
                             detail::distributions_at<D, Links...>(rows.f, given), rows.f, given, y,
                             options);
  }

 private:
  static constexpr std::string_view function = "RegressionFit::predict";

  detail::RecastLikelihood model() const {
    return detail::recast(function, detail::any_likelihood<D, Links...>(), predictors);
  }

  Known known_at(const Covariates& X, const Known& values) const {
    Known all = detail::Design(columns, has_offset, known).known_for(function, values);
    detail::check_known(function, detail::known_info_of<D>, rows_of(all), X.rows());
    return all;
  }
};

/// Fits y ~ D(link(X coefficients + offset)) and D's shared parameters by maximum likelihood.
/// X is used as given: an intercept is a column of ones.
template <Family D, Link... Links>
RegressionFit<D, Links...> fit_regression(const Covariates& X, const Counts& y,
                                          const RegressionOptions& options = {}) {
  return {detail::fit_linear(rows_of(X), y, detail::any_likelihood<D, Links...>(), options),
          options.offset.size() > 0};
}

namespace detail {

[[gnu::cold]] inline Estimates regression_estimates(const RegressionSummary& fit,
                                                    const AnyLikelihood& whole) {
  const RecastLikelihood model = recast(whole.name, whole, fit.predictors);
  const Vector errors = fit.clusters > 0
                            ? joined(fit.robust_standard_errors, fit.shared_robust_standard_errors)
                            : joined(fit.standard_errors, fit.shared_standard_errors);
  Estimates all;
  const auto add = [&](std::string_view name, const ParameterInfo& range, double estimate) {
    all.push_back(wald(name, range, estimate, errors[std::ssize(all)]));
    // A ridge biases the estimates, so their intervals would not hold.
    if (fit.ridge > 0) all.back().lower = all.back().upper = undefined;
  };
  for (std::size_t k = 0; k < fit.predictors.size(); ++k) {
    for (const std::string& name : coefficient_names(fit.predictors, k, fit.names))
      add(name, {}, fit.coefficients[std::ssize(all)]);
  }
  for (Index j = 0; j < fit.shared.size(); ++j)
    add(model.shared_info(j).name, model.shared_info(j), fit.shared[j]);
  return all;
}

template <class D, class... Links>
Estimates estimated(Printing /*tag*/, const RegressionFit<D, Links...>& fit) {
  return regression_estimates(fit, any_likelihood<D, Links...>());
}

[[gnu::cold]] inline std::string regression_text(const RegressionSummary& fit,
                                                 std::string_view family, const Estimates& all) {
  const auto shown = [&](Index j) {
    return fit.ridge > 0                 ? Shown::error
           : j < fit.coefficients.size() ? Shown::test
                                         : Shown::interval;
  };
  return headline(std::string(family) + (fit.ridge > 0 ? " ridge" : "") + " regression on " +
                      to_text(fit.observations) + " counts" +
                      (fit.clusters > 0 ? " in " + to_text(fit.clusters) + " clusters" : ""),
                  fit.message) +
         estimates_text(all, shown) + criteria(fit.log_likelihood, fit.aic, fit.bic);
}

template <class D, class... Links>
std::string described(Printing tag, const RegressionFit<D, Links...>& fit) {
  return regression_text(fit, D::name, estimated(tag, fit));
}

}  // namespace detail

}  // namespace countdist
