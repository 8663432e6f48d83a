#pragma once

#include <countdist/core/printing.hpp>
#include <countdist/detail/glm/fit.hpp>
#include <countdist/detail/glm/prediction.hpp>
#include <countdist/detail/glm/residuals.hpp>
#include <countdist/regression/covariates.hpp>
#include <countdist/regression/linear_options.hpp>

namespace countdist {

/// A fitted linear model. It keeps nothing of the rows that it was fitted to.
template <Family D, Link... Links>
struct RegressionFit : RegressionSummary {
  /// Whether the fit had an offset. Predictions then need one too.
  bool has_offset = false;

  /// The likelihood at the estimated shared parameters.
  Likelihood<D, Links...> likelihood() const {
    return Likelihood<D, Links...>::from_shared(shared);
  }

  /// X times the coefficients, plus the offset: a row per row of X and a column per latent.
  Eigen::MatrixXd latents(const Covariates& X, const Eigen::VectorXd& offset = {}) const {
    constexpr int count = Likelihood<D, Links...>::latent_count;
    const Eigen::Index columns = coefficients.size() / count;
    detail::check_prediction("RegressionFit::predict", rows_of(X), columns, offset, has_offset);
    Eigen::MatrixXd f;
    rows_of(X).multiply(detail::to_matrix(coefficients, columns, count), f);
    return detail::with_offset(std::move(f), offset);
  }

  /// The distribution of the count at each row of X.
  std::vector<D> predict(const Covariates& X, const Eigen::VectorXd& offset = {}) const {
    return detail::distributions_at(likelihood(), latents(X, offset));
  }

  /// One residual per row, unweighted; NaN where the count is missing or has no exposure.
  Eigen::VectorXd residuals(const Covariates& X, const Counts& y,
                            const ResidualOptions& options = {}) const {
    const Eigen::MatrixXd f = latents(X, options.offset);
    return detail::residuals(detail::any_likelihood<D, Links...>(),
                             detail::distributions_at(likelihood(), f), f, shared, y, options);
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

/// `info` has the latents, and then the shared parameters.
[[gnu::cold]] inline std::string regression_text(const RegressionSummary& fit,
                                                 std::string_view family,
                                                 std::span<const ParameterInfo> info) {
  const Index latents = std::ssize(info) - fit.shared.size();
  const Index columns = fit.coefficients.size() / latents;
  // A ridge biases the estimates, so their intervals and tests would not hold.
  TextTable table =
      fit.ridge > 0 ? TextTable({"", "Estimate", "Std. Error"}) : estimates_table(true);
  const bool clustered = fit.clusters > 0;
  const Vector& errors = clustered ? fit.robust_standard_errors : fit.standard_errors;
  const Vector& shared_errors =
      clustered ? fit.shared_robust_standard_errors : fit.shared_standard_errors;
  const auto add = [&](std::string_view name, std::vector<double> values) {
    if (fit.ridge > 0) values.resize(2);
    table.add(name, values);
  };
  for (Index i = 0; i < fit.coefficients.size(); ++i) {
    std::string name =
        fit.names.empty() ? "column " + to_text(i % columns) : fit.names[to_size(i % columns)];
    if (latents > 1) name.append(" of ").append(info[to_size(i / columns)].name);
    add(name, with_test(fit.coefficients[i], errors[i]));
  }
  for (Index j = 0; j < fit.shared.size(); ++j) {
    const ParameterInfo& range = info[to_size(latents + j)];
    if (fit.shared_standard_errors[j] == 0) {
      table.add({std::string(range.name), rounded(fit.shared[j]), "fixed"});
    } else {
      add(range.name, with_interval(range, fit.shared[j], shared_errors[j]));
    }
  }
  return headline(std::string(family) + (fit.ridge > 0 ? " ridge" : "") + " regression on " +
                      to_text(fit.observations) + " counts" +
                      (clustered ? " in " + to_text(fit.clusters) + " clusters" : ""),
                  fit.message) +
         table.text() + criteria(fit.log_likelihood, fit.aic, fit.bic);
}

template <class D, class... Links>
std::string described(Printing /*tag*/, const RegressionFit<D, Links...>& fit) {
  return regression_text(fit, D::name, any_likelihood<D, Links...>().info);
}

}  // namespace detail

}  // namespace countdist
