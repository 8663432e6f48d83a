#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace demand {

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
  std::uint64_t seed = 1;

  bool hierarchical() const { return dynamics.empty(); }

  /// The steps ahead that have a held-out count.
  std::int64_t scored() const { return std::min(horizon, holdout); }

  std::vector<double> levels() const {
    std::vector<double> all{0.5, 0.9};
    all.insert(all.end(), more_levels.begin(), more_levels.end());
    return all;
  }
};

}  // namespace demand
