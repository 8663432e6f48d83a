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
  double share;
  double dwell_time;  ///< Infinite if the state was never left.
  double probability_now;
  std::vector<Estimate> transitions = {};
};

/// One channel in one state.
struct Emission {
  double mean;
  double variance;
  std::vector<Estimate> parameters = {};
};

/// What the chosen model makes of one column of counts.
struct Channel {
  std::vector<Emission> states;
  std::vector<double> means;      ///< Of each step's decoded state. With regressors, NaN in a gap.
  std::vector<double> residuals;  ///< Of each step; NaN in a gap.
  double next_mean = 0;
  std::array<example::Count, 2> next_interval{};  ///< 95%
};

/// What one transition covariate does.
struct Driver {
  Eigen::MatrixXd coefficients;  ///< In the log odds of each move against staying.
  Eigen::MatrixXd errors;
  std::vector<double> values;                ///< From its lowest to its highest.
  std::vector<Eigen::MatrixXd> transitions;  ///< At each, with the other covariates at their means.
};

/// All that is reported, in terms that do not depend on the family.
struct Analysis {
  std::string family;
  std::vector<std::string> parameter_names;
  std::vector<Model> models;
  std::vector<Regime> regimes;
  std::vector<Channel> channels;
  std::vector<Driver> drivers;
  std::vector<std::pair<std::string, Estimate>> coefficients;
  std::vector<int> path;              ///< The most probable states of the task's steps, from 0.
  std::vector<double> probabilities;  ///< Of each of those, given the whole series.
  bool singular = false;              ///< Whether no parameter has a standard error.
  std::size_t empty_states = 0;
  std::int64_t impossible = 0;  ///< Held-out steps of mass 0, decoded as gaps.

  const Model& chosen() const { return models[regimes.size() - 1]; }
};

/// The choices of --family.
std::vector<std::string> families();

double normal_quantile(double level);

Analysis analyse(const Task& task, const std::string& family);

}  // namespace regimes
