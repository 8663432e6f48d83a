#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "support/input/series.hpp"
#include "support/regressors.hpp"

namespace regimes {

struct Settings {
  int max_states = 7;
  std::int64_t train = 0;  ///< 0 for all
  std::string family = "poisson";
  int states = 0;  ///< 0 for BIC's choice
  bool stationary = false;
  int restarts = 40;
  int threads = 0;
  std::uint64_t seed = 1;
  example::RegressorColumns columns;
};

/// A gap of more steps than this splits the series. The chain forgets its state over such a gap,
/// and EM would crawl if it had to imagine every move within it.
inline constexpr std::int64_t longest_gap = 1000;

/// The series, and how it is divided.
struct Task {
  Task(const example::Source& source, example::Series read, Settings chosen);
  Task(const Task&) = delete;
  Task& operator=(const Task&) = delete;

  using Stretch = std::span<const example::Count>;

  Settings settings;
  example::Series series;
  std::vector<Stretch> stretches;   ///< The series between its long gaps.
  std::vector<Stretch> training;    ///< The part of them that is fitted.
  std::vector<std::int64_t> steps;  ///< The place in the series of each step of the stretches.
  std::int64_t first_test = 0;      ///< The first of `steps` that is not fitted.
  std::int64_t trained = 0;         ///< How many counts are fitted, gaps aside.
  std::int64_t tested = 0;          ///< How many are not.
  /// A row for each of `steps`, centred so that the states are described under average conditions.
  countdist::Regressors regressors;
  double usual_exposure = 1;   ///< The geometric mean, on which the offset is centred.
  countdist::Regressors next;  ///< Of the step after the series.
  bool repeats_last = false;   ///< Whether those are the last count's, as the file has no others.

  /// Of some consecutive `steps`.
  countdist::Regressors regressors_of(std::int64_t first, std::int64_t size) const;

 private:
  void read_regressors(const std::string& path, std::int64_t end);
};

}  // namespace regimes
