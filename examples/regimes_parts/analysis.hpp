#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include <countdist/core/status.hpp>

#include "regimes_parts/task.hpp"

namespace regimes {

/// The best fit with one number of states.
struct Model {
  int states;
  int parameters;
  double log_likelihood;
  double aic;
  double bic;
  double test_log_score;  ///< Per held-out count, each given all before it; NaN if there are none.
  countdist::Status status;
  std::vector<double> trace;
};

struct Estimate {
  double value;
  double standard_error;  ///< NaN on a boundary
};

/// One state of the chosen model.
struct Regime {
  double mean;
  double variance;
  double share;
  double dwell_time;  ///< Infinite if the state was never left.
  double probability_now;
  std::vector<Estimate> parameters = {};
  std::vector<Estimate> transitions = {};
};

/// What the chosen model makes of one step.
struct Decoded {
  int state;           ///< On the most probable path, counted from 0.
  double probability;  ///< Of that state, given the whole series.
  double residual;     ///< NaN in a gap.
  double mean;         ///< Of that state, at this step. With regressors it is NaN in a gap.
};

/// All that is reported, in terms that do not depend on the family.
struct Analysis {
  std::string family;
  std::vector<std::string> parameter_names;
  std::vector<Model> models;
  std::vector<Regime> regimes;
  std::vector<std::pair<std::string, Estimate>> coefficients;
  std::vector<Decoded> decoded;  ///< For each of the task's steps.
  bool singular = false;         ///< Whether no parameter has a standard error.
  std::size_t empty_states = 0;
  std::int64_t impossible = 0;  ///< Held-out counts of mass 0, decoded as gaps.
  double mean = 0;              ///< In the long run, as are the two parts of the variance.
  double variance_within = 0;
  double variance_between = 0;
  double next_mean = 0;
  std::array<example::Count, 2> next_interval{};  ///< 95%

  const Model& chosen() const { return models[regimes.size() - 1]; }
};

/// The choices of --family.
std::vector<std::string> families();

double normal_quantile(double level);

Analysis analyse(const Task& task, const std::string& family);

}  // namespace regimes
