#pragma once

// The estimates of any fit, in one form.

#include <countdist/core/parameter.hpp>
#include <countdist/core/printing.hpp>
#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/math/normal.hpp>
#include <countdist/detail/math/transforms.hpp>

namespace countdist {

/// One fitted parameter. A value that the fit does not have is NaN.
struct ParameterEstimate {
  std::string name = {};      ///< With several latents it is like "rate.sigma".
  double estimate = 0;        ///< The maximum; of posterior draws, their mean.
  double standard_error = 0;  ///< Or the posterior sd; 0 if it is fixed.
  double lower = 0;           ///< The lower end of a 95% interval, which lies within its range.
  double upper = 0;           ///< The upper end.
};

/// The parameters of any fit. That of a hidden Markov model has errors and intervals only if its
/// `standard_errors` are passed too.
template <class Fit, class... Errors>
  requires requires(const Fit& fit, const Errors&... errors) {
    estimated(detail::Printing{}, fit, errors...);
  }
std::vector<ParameterEstimate> estimates(const Fit& fit, const Errors&... errors) {
  return estimated(detail::Printing{}, fit, errors...);
}

namespace detail {

using Estimates = std::vector<ParameterEstimate>;

/// With Wald's interval. That is taken on a log or logit scale where the parameter has a range,
/// and so stays inside it.
[[gnu::cold]] inline ParameterEstimate wald(std::string_view name, const ParameterInfo& range,
                                            double estimate, double error) {
  if (error == 0) return {std::string(name), estimate, 0, estimate, estimate};
  constexpr double normal_quantile = 1.959963984540054;  // At 0.975.
  const double free = to_free(range, estimate);
  const double reach = normal_quantile * error / std::abs(from_free(range, free).first);
  const double first = from_free(range, free - reach).value;
  const double second = from_free(range, free + reach).value;
  return {std::string(name), estimate, error, std::min(first, second), std::max(first, second)};
}

/// How much of an estimate a table shows. Each is its number of columns.
enum class Shown { error = 2, interval = 4, test = 6 };

[[gnu::cold]] inline std::string estimates_text(const Estimates& all,
                                                FunctionRef<Shown(Index)> shown) {
  int widest = 2;
  for (Index j = 0; j < std::ssize(all); ++j) widest = std::max(widest, static_cast<int>(shown(j)));
  TextTable::Row header{"", "Estimate", "Std. Error", "2.5 %", "97.5 %", "z value", "Pr(>|z|)"};
  header.resize(1 + widest);
  TextTable table(std::move(header));
  for (Index j = 0; const auto& [name, estimate, error, lower, upper] : all) {
    List values{estimate,
                error,
                lower,
                upper,
                estimate / error,
                2 * normal_cdf(-std::abs(estimate / error))};
    values.resize(static_cast<int>(shown(j++)));
    error == 0 ? table.add({name, rounded(estimate), "fixed"}) : table.add(name, values);
  }
  return table.text();
}

inline std::string estimates_text(const Estimates& all) {
  return estimates_text(all, [](Index) { return Shown::interval; });
}

/// For a latent model's maximum, where only a covariate's coefficient has an interval and a test:
/// the rest are near a boundary at 0. `errors` may end early.
[[gnu::cold]] inline Estimates latent_estimates(const std::vector<std::string>& names,
                                                const Vector& values, const Vector& errors) {
  return collected<std::vector>(values.size(), [&](Index j) {
    ParameterEstimate one =
        wald(names[to_size(j)], {}, values[j], j < errors.size() ? errors[j] : undefined);
    if (!one.name.ends_with(']')) one.lower = one.upper = undefined;
    return one;
  });
}

inline std::string latent_text(const Estimates& all) {
  return estimates_text(all, [&](Index j) {
    return all[to_size(j)].name.ends_with(']') ? Shown::test : Shown::error;
  });
}

/// Warns of an option that was set, but that `function` has no use for.
inline void note_unused(std::vector<std::string>& warnings, std::string_view function,
                        std::string_view option, bool is_set) {
  if (is_set)
    warnings.push_back(std::string(function).append(" has no use for the option ").append(option) +
                       ".");
}

}  // namespace detail

}  // namespace countdist
