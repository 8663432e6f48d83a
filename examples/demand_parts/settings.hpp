#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

namespace demand {

struct Settings {
  std::int64_t horizon = 8;
  std::int64_t holdout = 0;
  int threads = 0;
  std::string family = "negbinomial";
  std::string dynamics = "unrestricted";
  std::vector<double> more_levels;
  std::int64_t draws = 1000;
  std::int64_t pool = 2000;
  bool keep_leading_zeros = false;
  std::uint64_t seed = 1;

  /// The steps ahead that have a held-out count.
  std::int64_t scored() const { return std::min(horizon, holdout); }

  std::vector<double> levels() const {
    std::vector<double> all{0.5, 0.9};
    all.insert(all.end(), more_levels.begin(), more_levels.end());
    return all;
  }
};

}  // namespace demand
