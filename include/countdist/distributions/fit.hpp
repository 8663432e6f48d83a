#pragma once

// Weighted maximum likelihood for any distribution.

#include <countdist/core/counts.hpp>
#include <countdist/core/estimates.hpp>
#include <countdist/core/known.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/laws/sample_fit.hpp>

namespace countdist {

/// The options of fit_distribution.
struct DistributionFitOptions {
  Eigen::VectorXd weights = {};  ///< One per count, read as frequencies; empty for all ones.
  int max_iterations = 200;      ///< Of Newton's method.
  double tolerance = 1e-10;      ///< Stop when a step would raise the log-likelihood by no more.
  Known known = {};              ///< What the distribution knows, such as a number of trials.
};

/// What fit_distribution returns.
template <Family D>
struct DistributionFit {
  D distribution;  ///< At the estimates. If known values vary, it has those of a count near the
                   ///< mean.
  /// From the observed information, in constructor order. A parameter on a boundary, or one that
  /// the data say nothing about, has NaN here, and the status is then not `converged`.
  Eigen::VectorXd standard_errors;
  double log_likelihood;           ///< At the estimates.
  int iterations;                  ///< Of Newton's method.
  Status status = Status::failed;  ///< How the fit ended.
};

/// Fits D to independent counts by maximum likelihood. An optimum on the boundary of the domain,
/// such as a negative binomial's Poisson limit, is found and has the status `boundary`.
template <Family D>
DistributionFit<D> fit_distribution(const Counts& y, const DistributionFitOptions& options = {}) {
  constexpr std::string_view function = "fit_distribution";
  detail::check_stopping_rule(function, options.max_iterations, options.tolerance);
  detail::Tally sample = detail::checked_tally(function, y, options.weights);

  const detail::KnownRows known = rows_of(options.known);
  detail::check_known(function, detail::known_info_of<D>, known, y.size());

  // On shares the optimiser behaves the same whatever the scale of the weights.
  const double total = detail::total_of(sample);
  for (auto& entry : sample) entry.weight /= total;
  std::vector<detail::Stratum> strata{{sample, known}};
  if constexpr (detail::HasKnown<D>) {
    if (known.varies())
      strata = detail::strata_of(detail::as_span(y), options.weights, known, total);
  }
  const detail::KnownRows typical =
      typical_known(known, detail::as_span(y), detail::mean_of(sample));
  const detail::BoundedProblem problem = detail::problem_of<D>(strata);
  constexpr double least_tolerance = 1e-17;  // Of the log-likelihood per unit of weight.
  const double tolerance = std::max(options.tolerance / std::max(total, 1.0), least_tolerance);
  detail::BoundedMaximum best =
      detail::maximise_from(detail::starting_point<D>(problem, sample, typical), problem,
                            {.max_iterations = options.max_iterations, .tolerance = tolerance});
  if (detail::RestsOnFormula<D> && best.status == Status::stalled) {
    // At large counts the rounding of a plain formula hides the last gains from the line search.
    const double rounding = std::min(1e-14 * detail::mean_of(sample), 1e-6);
    const int taken = best.iterations;
    best = detail::maximise_from(best.x, problem,
                                 {.max_iterations = options.max_iterations - taken,
                                  .tolerance = std::max(tolerance, rounding)});
    best.iterations += taken;
  }
  if (!std::isfinite(best.value)) {
    detail::fail<std::domain_error>(
        function, std::string("found no ").append(D::name).append(" whose support holds all of y"));
  }
  for (double& error : best.standard_errors) error /= std::sqrt(total);
  const D estimate = detail::read_distribution<D>(best.x.data(), typical);
  if (!detail::sums_to_one(estimate)) best.status = Status::unnormalised;
  return {estimate, best.standard_errors, total * best.value, best.iterations, best.status};
}

namespace detail {

template <class D>
Estimates estimated(Printing /*tag*/, const DistributionFit<D>& fit) {
  return collected<std::vector>(D::parameter_count, [&](Index j) {
    const ParameterInfo& info = D::parameter_info[to_size(j)];
    return wald(info.name, info, fit.distribution.parameters()[j], fit.standard_errors[j]);
  });
}

template <class D>
std::string described(Printing tag, const DistributionFit<D>& fit) {
  return headline(D::name, to_string(fit.status)) + estimates_text(estimated(tag, fit)) +
         "\nLog-likelihood " + rounded(fit.log_likelihood) + ", AIC " +
         rounded(2 * (D::parameter_count - fit.log_likelihood)) + "\n";
}

}  // namespace detail

}  // namespace countdist
