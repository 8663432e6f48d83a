#pragma once

#include <cstdint>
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
  std::vector<std::string> transition_covariates;
};

/// A gap of more steps than this splits the series. The chain forgets its state over such a gap,
/// and EM would crawl if it had to imagine every move within it.
inline constexpr std::int64_t longest_gap = 1000;

/// The columns of counts. The covariates of each are those of the emissions, then its exposure, and
/// then those of the transitions.
std::vector<example::Series> read(const example::Source& source, const Settings& settings);

/// The series, and how it is divided into stretches between its long gaps.
struct Task {
  Task(const example::Source& source, std::vector<example::Series> read, Settings chosen);

  Settings settings;
  std::vector<example::Series> channels;
  example::Calendar calendar;
  std::vector<std::int64_t> steps;  ///< The place in the series of each step of the stretches.
  Eigen::MatrixX<example::Count> counts;  ///< A row for each of those, and a column per channel.
  std::vector<Eigen::Index> lengths;      ///< Of the stretches.
  std::vector<Eigen::Index> training;     ///< Of their parts that are fitted.
  std::int64_t first_test = 0;            ///< The first of `steps` that is not fitted.
  std::int64_t trained = 0;               ///< How many of the fitted steps have a count.
  std::int64_t tested = 0;                ///< How many counts the others have.

  // These three have a row for each of `steps`, and one for the step after the series. They are
  // centred, so that the states are described under average conditions.
  Eigen::MatrixXd covariates;
  Eigen::MatrixXd offsets;
  Eigen::MatrixXd transition_covariates;
  Eigen::RowVectorXd usual_offsets;  ///< The centres of the last two.
  Eigen::RowVectorXd usual_transition_covariates;
  bool repeats_last = false;  ///< Whether the last row is a copy, as the file has no further one.
  std::int64_t carried = 0;   ///< The gaps that took the transition covariates of the step before.

  bool has_regressors() const { return !channels[0].covariates.empty(); }
  /// Of some consecutive rows.
  countdist::Regressors regressors_of(std::int64_t first, std::int64_t size) const;

 private:
  bool is_gap(std::int64_t t) const;
  void read_regressors(const std::string& path, std::int64_t end);
  void read_transition_covariates(const std::string& path);
};

}  // namespace regimes
