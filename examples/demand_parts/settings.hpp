#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "support/regressors.hpp"
#include "support/support.hpp"

namespace demand {

namespace cd = countdist;
using namespace example;

struct Settings {
  std::int64_t horizon = 8;
  std::int64_t holdout = 0;
  int threads = 0;
  std::string family;    ///< Empty for the default of the model.
  std::string dynamics;  ///< Empty for the hierarchical model.
  std::string group_column;
  std::vector<std::string> covariates;
  std::optional<std::vector<double>> periods;
  std::int64_t history = -1;  ///< The most steps to fit; 0 for all.
  std::vector<double> more_levels;
  std::int64_t draws = 1000;
  std::int64_t pool = 2000;
  bool keep_leading_zeros = false;
  StockColumn stock;
  std::int64_t lead_time = 0;  ///< 0 for no reorder points.
  double service_level = 0.95;
  double fill_rate = -1;  ///< If it is given, it takes the place of the service level.
  std::uint64_t seed = 1;
  std::string state;
  double surprise_level = 1e-3;

  bool hierarchical() const { return dynamics.empty(); }
  std::string family_name() const { return family.empty() ? "negbinomial" : family; }

  /// The first step that --history allows, of so many.
  std::int64_t first_fitted(std::int64_t steps) const {
    return history > 0 ? std::max<std::int64_t>(steps - history, 0) : 0;
  }

  /// The steps ahead that have a held-out count.
  std::int64_t scored() const { return std::min(horizon, holdout); }

  std::vector<double> levels() const {
    std::vector<double> all{0.5, 0.9};
    all.insert(all.end(), more_levels.begin(), more_levels.end());
    return all;
  }

  std::vector<std::string> quantile_header(const std::string& first) const {
    std::vector<std::string> names{first, "step"};
    for (const double level : levels()) names.push_back(quantile_name(level));
    return names;
  }
};

}  // namespace demand
