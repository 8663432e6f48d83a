#pragma once

// Checks of the arguments of the AR(1) and structural models.

#include <countdist/ar1/options.hpp>
#include <countdist/detail/design/design.hpp>

namespace countdist::detail {

inline void check_process(std::string_view function, const Ar1Process& process) {
  const auto finite = [&](std::string_view name, double value) {
    require(std::isfinite(value), function, name, value, "finite");
  };
  const auto positive = [&](std::string_view name, double value) {
    require(std::isfinite(value) && value > 0, function, name, value, "finite and > 0");
  };
  finite("beta0", process.beta0);
  finite("beta1", process.beta1);
  positive("sigma", process.sigma);
  finite("initial_mean", process.initial_mean);
  positive("initial_sd", process.initial_sd);
  check_finite(function, "coefficients", process.coefficients);
}

inline void require_observed(std::string_view function, Index observed) {
  require(observed > 0, function, "the number of counts that are not missing", observed, ">= 1");
}

/// What stands before the message about a series.
inline std::string name_of(std::string_view function, const Series& series) {
  return std::string(function) + (series.name.empty() ? "" : ": ") + series.name;
}

inline Index check_series(std::string_view function, const Series& series,
                          const RegressorShape& shape) {
  const std::int64_t end = series.end.value_or(1);
  require(end >= 1 && end <= 100'000'000, name_of(function, series), "end", end, "from 1 to 1e8");
  return check_series(name_of(function, series), series.y, series.regressors, shape);
}

[[noreturn, gnu::cold]] inline void fail_to_pool(std::string_view function,
                                                 const std::vector<std::string>& skipped) {
  constexpr std::size_t most_listed = 20;  // A screenful.
  std::string cause = "no series has a count that can be used";
  for (std::size_t i = 0; i < std::min(skipped.size(), most_listed); ++i)
    cause.append("\n  ").append(skipped[i]);
  if (skipped.size() > most_listed)
    cause.append("\n  and ").append(to_text(skipped.size() - most_listed)).append(" more");
  fail<std::domain_error>(function, cause);
}

/// The valid series among those with the commonest number of covariates, and the Design that they
/// have in common over all processes. `skipped` gets a message for each of the others. If no
/// process has a series left, each throws its messages.
inline std::pair<List<const Series*>, Design> valid_series(std::string_view function,
                                                           std::span<const Series> all,
                                                           std::span<const ParameterInfo> known,
                                                           const SumAcross& sum_across,
                                                           std::vector<std::string>& skipped) {
  std::vector<std::int64_t> votes(1024);  // By number of covariates; all processes need one size.
  for (const Series& series : all) {
    ++votes[std::min(to_size(series.regressors.covariates.cols()), votes.size() - 1)];
  }
  if (sum_across) sum_across(votes);
  const Index covariates = std::max_element(votes.begin(), votes.end()) - votes.begin();
  List<const Series*> good;
  for (const Series& series : all) {
    try {
      require_observed(name_of(function, series),
                       check_series(function, series, {covariates, known}));
      good.push_back(&series);
    } catch (const std::logic_error& error) {
      skipped.emplace_back(error.what());
    }
  }
  std::int64_t usable = good.size();
  if (sum_across) sum_across({&usable, 1});
  if (usable == 0) fail_to_pool(function, skipped);
  std::vector<std::int64_t> lacking(1 + known.size());  // The offset, and then each known value.
  for (const Series* series : good) {
    const Design own(series->regressors);
    lacking[0] += own.has_offset ? 0 : 1;
    for (Index j = own.known_width; j < std::ssize(known); ++j) ++lacking[to_size(1 + j)];
  }
  if (sum_across) sum_across(lacking);
  Design design(covariates, lacking[0] == 0);
  design.known_width = std::count(lacking.begin() + 1, lacking.end(), 0);
  return {good, design};
}

inline void check_no_regressors(std::string_view function, const Regressors& given) {
  if (given.covariates.size() + given.offset.size() == 0 && given.known.empty()) return;
  fail<std::invalid_argument>(
      function, "give covariates, offset and known values with each series, not as options");
}

}  // namespace countdist::detail
