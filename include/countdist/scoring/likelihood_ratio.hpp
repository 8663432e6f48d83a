#pragma once

#include <countdist/core/known.hpp>
#include <countdist/core/printing.hpp>
#include <countdist/detail/laws/nesting.hpp>
#include <countdist/detail/math/test_statistics.hpp>

namespace countdist {

/// The options of likelihood_ratio_test.
struct LikelihoodRatioOptions {
  /// How many of the larger model's further parameters are at an end of their range in the smaller.
  /// If empty, it is found from the two families.
  std::optional<int> boundary_parameters = {};
};

/// What likelihood_ratio_test returns.
struct LikelihoodRatioTest {
  double statistic;          ///< Twice the gain in log-likelihood.
  Count degrees_of_freedom;  ///< How many more parameters the larger model has.
  int boundary_parameters;   ///< See LikelihoodRatioOptions.
  /// With a parameter on a boundary, the mean of the chi-square tails on these degrees of freedom
  /// and on one fewer (Self and Liang, 1987). With several, that is an upper bound (Kodde and Palm,
  /// 1986).
  double p_value;
};

namespace detail {

template <class Fit>
concept SampleFit = requires(const Fit& fit) { fit.distribution.parameters(); };

template <class Fit>
concept LinearFit = requires(const Fit& fit) {
  fit.predict(Matrix())[0];
  fit.ridge;
};

template <SampleFit Fit>
decltype(Fit::distribution) family_of(const Fit& fit);

template <LinearFit Fit>
typename decltype(std::declval<Fit>().predict(Matrix()))::value_type family_of(const Fit& fit);

template <class Fit>
Known known_in(const Fit& fit) {
  if constexpr (SampleFit<Fit>) {
    return Known(as_rows(known_of(fit.distribution)));
  } else {
    return Known(rows_of(fit.known));
  }
}

template <LinearFit Fit>
bool has_predictor(const Fit& fit, std::string_view name) {
  return std::any_of(fit.predictors.begin(), fit.predictors.end(),
                     [&](const auto& predictor) { return predictor.parameter == name; });
}

template <LinearFit Fit>
int fixed_at_ends(const Fit& fit) {
  int count = 0;
  Index j = 0;
  for (const ParameterInfo& info : decltype(fit.likelihood())::shared_info) {
    if (has_predictor(fit, info.name)) continue;
    count += fit.shared_standard_errors[j] == 0 && std::isinf(to_free(info, fit.shared[j])) ? 1 : 0;
    ++j;
  }
  return count;
}

[[gnu::cold]] inline std::string described(Printing /*tag*/, const LikelihoodRatioTest& test) {
  return "Likelihood ratio " + rounded(test.statistic) + " on " + to_text(test.degrees_of_freedom) +
         " df" +
         (test.boundary_parameters > 0 ? ", " + to_text(test.boundary_parameters) + " on a boundary"
                                       : "") +
         (test.boundary_parameters > 1 ? ": p at most " : ": p = ") + rounded(test.p_value) + "\n";
}

}  // namespace detail

/// Tests a model against a larger one that contains it. Both come from fit_distribution, or both
/// from fit_regression, and from the same counts.
template <class Smaller, class Larger>
  requires(detail::SampleFit<Smaller> && detail::SampleFit<Larger>) ||
          (detail::LinearFit<Smaller> && detail::LinearFit<Larger>)
LikelihoodRatioTest likelihood_ratio_test(const Smaller& smaller, const Larger& larger,
                                          const LikelihoodRatioOptions& options = {}) {
  constexpr std::string_view function = "likelihood_ratio_test";
  using Inner = decltype(detail::family_of(smaller));
  using Outer = decltype(detail::family_of(larger));
  const auto refuse = [&](std::string_view cause) {
    detail::fail<std::invalid_argument>(function, cause);
  };
  Count freedom = Outer::parameter_count - Inner::parameter_count;
  int fixed_at_ends = 0;
  if constexpr (detail::LinearFit<Smaller>) {
    if (smaller.ridge > 0 || larger.ridge > 0)
      refuse("a fit with a ridge is no maximum of the likelihood");
    if (smaller.observations != larger.observations)
      refuse("the fits have different numbers of counts");
    freedom = std::llround(larger.parameters - smaller.parameters);
    if (smaller.clusters + larger.clusters > 0) refuse("the test does not hold for clustered rows");
    fixed_at_ends = detail::fixed_at_ends(smaller) - detail::fixed_at_ends(larger);
  }
  for (const Status status : {smaller.status, larger.status}) {
    if (status != Status::converged && status != Status::boundary &&
        status != Status::rank_deficient && status != Status::separation)
      refuse("a fit did not reach its maximum: " + std::string(to_string(status)));
  }
  if (freedom < 1) refuse("the second fit must have more parameters than the first");
  const double gain = larger.log_likelihood - smaller.log_likelihood;
  constexpr double convergence_error = 1e-4;
  if (gain < -convergence_error)
    refuse("the second fit has the lower likelihood, so its model does not contain the first");

  std::optional<int> ends = detail::parameters_at_ends<Inner, Outer>(
      rows_of(detail::known_in(smaller)), rows_of(detail::known_in(larger)));
  if (ends) *ends += fixed_at_ends;
  if constexpr (detail::LinearFit<Smaller>) {
    // At an end of a parameter's range, the slopes of its predictor have no effect (Davies, 1977).
    for (const ParameterInfo& info : decltype(larger.likelihood())::shared_info) {
      if (ends > 0 && !options.boundary_parameters && detail::has_predictor(larger, info.name) &&
          !detail::has_predictor(smaller, info.name))
        refuse(
            "the test does not hold where a parameter on a boundary gains a predictor; test it as "
            "a constant first");
    }
  }
  if (options.boundary_parameters) ends = options.boundary_parameters;
  if (!ends) {
    detail::fail<std::invalid_argument>(
        function, "found no " + std::string(Outer::name) + " that is a " +
                      std::string(Inner::name) + "; if there is one, give boundary_parameters");
  }
  detail::require(*ends >= 0 && *ends <= freedom, function, "boundary_parameters", *ends,
                  "from 0 to the degrees of freedom");
  constexpr double rounding = 1e-8;  // A fit that ends on the boundary gains no more.
  const double statistic = gain > rounding ? 2 * gain : 0;
  const auto tail = [&](Count df) {
    return df > 0 || statistic == 0 ? detail::chi_square_tails(statistic, df).upper : 0;
  };
  return {statistic, freedom, *ends,
          *ends > 0 ? (tail(freedom) + tail(freedom - 1)) / 2 : tail(freedom)};
}

}  // namespace countdist
