#pragma once

#include <countdist/core/estimates.hpp>
#include <countdist/detail/forecaster/past.hpp>
#include <countdist/forecaster/prediction.hpp>

namespace countdist {

namespace detail {
struct ForecasterAccess;
}

/// A model of one series that predicts its next counts, and takes them one by one. It is a value
/// that holds its parameters, its state and its step number; copies are cheap and independent.
class Forecaster {
 public:
  /// Those of the components, the white noise's, the shared ones, coefficient[0], ... and level.
  /// Each is a posterior mode, on a log or logit scale if it has a range. Updates leave them.
  std::vector<ParameterEstimate> parameters;
  Status status = Status::failed;     ///< How the fit ended.
  std::vector<std::string> warnings;  ///< A sentence for each thing that the fit doubts.

  /// The entry of `parameters` with this name.
  const ParameterEstimate& parameter(std::string_view name) const {
    std::vector<std::string> names;
    names.reserve(parameters.size());
    for (const ParameterEstimate& one : parameters) names.push_back(one.name);
    return parameters[detail::to_size(detail::index_of("Forecaster::parameter", names, name))];
  }

  /// How many counts and gaps it has taken, which is the number of the next step.
  Eigen::Index steps() const { return state_.steps; }

  /// The distribution of the count `ahead` steps on; 1 is the next count. If the fit had
  /// regressors, `future` has a row for each of those steps, or for the last alone.
  Prediction predict(std::int64_t ahead = 1, const Regressors& future = {}) const {
    return Prediction(detail::predict_count(state_, ahead, future));
  }

  /// Takes the next count, or gap, in constant time and memory, and returns its log mass given
  /// those before. `regressors` has one row. A negative or impossible count throws
  /// std::domain_error and leaves the forecaster as it was.
  double update(detail::CountArgument count, const Regressors& regressors = {}) {
    return detail::take_count(state_, count.whole("Forecaster::update"), regressors);
  }

  /// Joint sample paths of the next `horizon` counts. `future` has a row per step. The forecast's
  /// logp is the sum of what `update` would return.
  template <Engine E>
  Forecast forecast(Eigen::Index horizon, E& engine, const Regressors& future = {},
                    Eigen::Index draws = 10'000) const {
    return detail::forecast_counts(state_, horizon, future, draws,
                                   Rng(detail::random_bits(engine)));
  }

  /// A sentence for each covariate whose values in `future` lie far outside those of the fit.
  std::vector<std::string> warnings_for(const Regressors& future) const {
    return detail::extrapolations(state_, future);
  }

 protected:
  /// \cond
  Forecaster() = default;
  /// \endcond

 private:
  friend detail::ForecasterAccess;
  friend struct detail::Stored;
  detail::ForecasterState state_;
  std::vector<std::string> component_names_;
};

/// A count that the fit set aside, or a sudden change that it found.
struct Anomaly {
  Eigen::Index step = 0;  ///< Where it happened.
  /// It lasts, for every `period`-th step from there on: 1 for the level, and 7 for one
  /// weekday. 0 is an outlier, which does not last.
  Eigen::Index period = 0;
  double size = 0;  ///< What it adds to the latent value. On a log rate, -0.7 is a halving.
  int latent = 0;   ///< Which one, in a family with several.
  /// The share of it that is left a period later: 0 for an outlier, 1 for a shift, and between them
  /// for a surge, such as an outbreak.
  double persistence = 0;
};

/// What one component adds to the latent value at each step of the fit.
struct ComponentPath {
  std::string name = {};  ///< The component's, after that of its latent if there are several.
  Eigen::VectorXd mean =
      {};  ///< Given all the counts. The level and the seasons hold their shifts and surges.
  double last_sd = 0;  ///< The uncertainty that is left of it at the last step.
};

/// A Forecaster with what its fit learnt of the past. Keep it as a Forecaster to drop that.
class ForecasterFit : public Forecaster {
 public:
  std::vector<Anomaly> anomalies;         ///< In the order of their steps.
  std::vector<ComponentPath> components;  ///< In the order of the model.
  int iterations = 0;                     ///< Passes of the filter and the smoother.

  /// The distribution of the count at a step of the fit, given the counts before it. The parameters
  /// and the earlier anomalies are those of the whole fit.
  Prediction one_step(Eigen::Index step) const {
    detail::require(step >= 0 && step < fitted_steps_, "ForecasterFit::one_step", "step", step,
                    "a step of the fit");
    return Prediction(detail::one_step_count(*past_, step));
  }

  /// The counts of the fit whose tail under `one_step` is below `level`, on either side.
  std::vector<Surprise> surprises(double level) const {
    return detail::find_surprises("ForecasterFit::surprises", *past_, level);
  }

 private:
  friend detail::ForecasterAccess;
  ForecasterFit() = default;
  Eigen::Index fitted_steps_ = 0;
  std::shared_ptr<const detail::PastCounts> past_;
};

namespace detail {

/// \cond
struct ForecasterAccess {
  static ForecasterFit empty() { return {}; }
  static ForecasterState& state(Forecaster& model) { return model.state_; }
  static auto& component_names(auto& model) { return model.component_names_; }
  static void set_past(ForecasterFit& fit, std::shared_ptr<const PastCounts> past) {
    fit.fitted_steps_ = fit.steps();
    fit.past_ = std::move(past);
  }
};
/// \endcond

inline Estimates estimated(Printing /*tag*/, const Forecaster& model) { return model.parameters; }

[[gnu::cold]] inline std::string described(Printing /*tag*/, const Forecaster& model) {
  std::string text =
      headline("Forecaster after " + to_text(model.steps()) + " steps", to_string(model.status));
  std::string_view before = "Components: ";
  for (const std::string& name : ForecasterAccess::component_names(model))
    text.append(std::exchange(before, ", ")).append(name);
  return text + "\n\n" + estimates_text(model.parameters) + warnings_text(model.warnings);
}

}  // namespace detail

}  // namespace countdist
