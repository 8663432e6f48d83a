#pragma once

// What the hidden Markov model returns, whatever its family.

#include <countdist/core/count.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/config.hpp>

namespace countdist {

/// A simulated series, and the states that emitted it.
struct HmmSimulation {
  std::vector<int> states;    ///< One per step.
  std::vector<Count> counts;  ///< One per step.
};

/// The same with Channels.
struct ChannelSimulation {
  std::vector<int> states;       ///< One per step.
  Eigen::MatrixX<Count> counts;  ///< A row per step and a column per channel.
};

/// Which counts a pseudo-residual's own count is predicted from.
enum class Given {
  past,    ///< Those before it. Under the model these residuals are independent.
  others,  ///< All the rest, which shows outliers better.
};

/// Each count's place in its predicted distribution F, on the scale of a standard normal. A count
/// covers an interval of that scale. At a gap all three are NaN.
struct PseudoResiduals {
  Eigen::VectorXd lower;   ///< The normal quantile of F(y - 1); -inf for the lowest possible count.
  Eigen::VectorXd middle;  ///< That of the mean of F(y - 1) and F(y): the one to plot.
  Eigen::VectorXd upper;   ///< That of F(y).
};

/// The part of a fitted Hmm that does not depend on the family's type.
struct HmmSummary {
  double log_likelihood = 0;  ///< At the estimates.
  /// `boundary` if a state is empty or an emission's parameter is on the boundary of its domain.
  /// Probabilities of 0 in the chain are usual and do not count; standard_errors marks them.
  Status status = Status::failed;
  int iterations = 0;  ///< Of EM.
  /// The log-likelihood at the start and after each iteration; of a search, its winning start's.
  std::vector<double> trace;
  bool stationary = false;  ///< Whether the start was tied to the stationary distribution.
  int parameters = 0;       ///< The free ones: not structural zeros, nor the last of each row.
  Eigen::Index observations = 0;  ///< The steps that have a count.
  double aic = 0;                 ///< Akaike's information criterion. Lower is better.
  double bic = 0;                 ///< The Bayesian one.
  Eigen::VectorXd occupancy;      ///< The expected number of those steps in each state.
  std::vector<int> empty_states;  ///< Those below 0.01. The data do not determine their parameters.
  bool switching_coefficients = false;  ///< As in the options.
};

/// A value for each parameter of an Hmm.
template <class T>
struct HmmTable {
  Eigen::Matrix<T, Eigen::Dynamic, 1> initial;                  ///< One per state.
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> transition;  ///< From the state of the row.
  /// A row per state, and a column per parameter in constructor order, channel after channel.
  Eigen::Matrix<T, Eigen::Dynamic, Eigen::Dynamic> emissions;
};

/// The standard errors `initial`, `transition` and `emissions`. A parameter on a boundary has none:
/// it is marked, its entry is NaN, and the others' errors take it as known.
struct HmmStandardErrors : HmmTable<double> {
  HmmTable<bool> on_boundary;  ///< The marks.
  /// `boundary` if any is marked. `rank_deficient`, with every entry NaN, if the information is
  /// singular, as when two states are the same or the fit is not at an optimum.
  Status status = Status::failed;
  Eigen::MatrixXd coefficients = {};  ///< Those of Hmm::coefficients.
  /// Those of Hmm::transition_coefficients; NaN for a move that is never made, or separated.
  std::vector<Eigen::MatrixXd> transition_coefficients = {};
};

}  // namespace countdist
