#pragma once

// What a part of the latent process must say about itself. docs/components.md shows a user's own.

#include <countdist/core/prior.hpp>

namespace countdist {

/// What a component knows of the series, so that its default priors can suit it.
struct SeriesScale {
  double spread = 1;  ///< About the sd of the latent values.
  double steps = 1;   ///< The time over which they wander that far: a few of the longest period, or
                      ///< the series' length.
  double walk = 0;    ///< About the sd of that part of a step which lasts; 0 if none shows.
};

/// An unknown of a component. Its range is that of its prior.
struct ComponentParameter {
  std::string name;  ///< As results list it.
  Prior prior;       ///< Prior::fixed makes it known.
};

/// A component at given parameters. It adds loading . x[t] to the latent value, where
/// x[t+1] = intercept + transition x[t] + noise. It may also add columns times coefficients.
struct StateSpace {
  Eigen::VectorXd loading = {};             ///< One per state; empty for no states.
  Eigen::MatrixXd transition = {};          ///< A row and a column per state.
  Eigen::MatrixXd noise_covariance = {};    ///< Likewise. It may be singular.
  Eigen::MatrixXd initial_covariance = {};  ///< Of x[0].
  Eigen::VectorXd initial_mean = {};        ///< Of x[0]; empty for 0.
  Eigen::VectorXd intercept = {};           ///< Empty for 0.
  /// The prior sd of each column's coefficient, whose prior mean is 0.
  Eigen::VectorXd coefficient_sd = {};
  /// For the forecaster: the sd of a step of each coefficient, as a random walk. Empty for 0.
  Eigen::VectorXd coefficient_drift = {};
};

/// A component policy. `system` gets a value for each of `parameters`, and its sizes must not
/// depend on them. A component with coefficients also has `Eigen::MatrixXd columns(first, steps)`,
/// with a row for each of these steps, in the past or the future. For the forecaster it may also
/// have `loadings(first, steps)`, with a column per state, which multiplies that state's loading at
/// each step. Any thread may call these members.
template <class C>
concept Component =
    std::copy_constructible<C> &&
    requires(const C& component, const SeriesScale& scale, std::span<const double> values) {
      { component.name() } -> std::convertible_to<std::string>;
      { component.parameters(scale) } -> std::convertible_to<std::vector<ComponentParameter>>;
      { component.system(values) } -> std::convertible_to<StateSpace>;
    };

}  // namespace countdist
