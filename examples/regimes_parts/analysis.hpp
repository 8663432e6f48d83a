#pragma once

// Fits the models, and decodes the series with the chosen one.

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include <countdist/hmm.hpp>

#include "support/families.hpp"
#include "task.hpp"

namespace regimes {

/// The best fit with one number of states.
struct Model : cd::HmmSummary {
  int states;
  double test_log_score;  ///< Per held-out count, each given all before it; NaN if there are none.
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
  cd::Interval next_interval = {};  ///< 95%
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
  std::int64_t impossible = 0;        ///< Held-out steps of mass 0, decoded as gaps.

  const Model& chosen() const { return models[regimes.size() - 1]; }
};

using Eigen::Index;

// One column of counts is one channel.
template <class D>
using Hmm = cd::Hmm<cd::Channels<D>>;
template <class D>
using Filter = cd::HmmFilter<cd::Channels<D>>;

inline cd::ChannelCounts training_of(const Task& task) {
  return {task.counts.topRows(task.first_test), task.training};
}

// Decodes the next stretch, and returns the filter as it stands at the end.
template <class D>
Filter<D> decode(const Task& task, const Hmm<D>& model, Index length, Analysis& analysis) {
  const Index first = std::ssize(analysis.path);
  Eigen::MatrixX<cd::Count> y = task.counts.middleRows(first, length);
  Filter<D> filter(model);
  for (Index t = 0; t < length; ++t) {
    const cd::Regressors now = task.regressors_of(first + t, 1);
    try {
      filter.update(y.row(t), now);
    } catch (const std::domain_error&) {
      ++analysis.impossible;
      filter.update(y.row(t).setConstant(cd::missing), now);
    }
  }
  const cd::Regressors regressors = task.regressors_of(first, length);
  const Eigen::MatrixXd smoothed = model.smooth(y, regressors);
  const auto residuals = model.pseudo_residuals(y, cd::Given::past, regressors);
  for (Index t = 0; const int state : model.viterbi(y, regressors)) {
    analysis.path.push_back(state);
    analysis.probabilities.push_back(smoothed(t, state));
    const auto emissions = model.emissions_at(t, regressors)[static_cast<std::size_t>(state)];
    for (std::size_t c = 0; c < emissions.size(); ++c) {
      const bool is_unknown = task.counts(first + t, static_cast<Index>(c)) == cd::missing &&
                              !task.settings.columns.names().empty();
      analysis.channels[c].means.push_back(is_unknown ? std::nan("") : emissions[c].mean());
      analysis.channels[c].residuals.push_back(residuals[c].middle[t]);
    }
    ++t;
  }
  return filter;
}

template <class D>
void describe_channels(const Task& task, const Hmm<D>& model, const Filter<D>& now,
                       const cd::HmmStandardErrors& errors, Analysis& analysis) {
  const auto next = now.predict(1, task.regressors_of(task.counts.rows(), 1));
  for (std::size_t c = 0; Channel & channel : analysis.channels) {
    channel.next_mean = next[c].mean();
    channel.next_interval = cd::interval(next[c], 0.95);
    for (Index k = 0; const auto& state : model.emissions()) {
      const D& emission = state[c];
      channel.states.push_back({emission.mean(), emission.variance()});
      for (int i = 0; i < D::parameter_count; ++i)
        channel.states.back().parameters.push_back(
            {emission.parameters()[i],
             errors.emissions(k, static_cast<Index>(c) * D::parameter_count + i)});
      ++k;
    }
    const std::string owner = model.channels() > 1 ? task.channels[c].name + "." : "";
    for (const cd::ParameterInfo& info : D::parameter_info) {
      if (!info.latent) continue;
      const std::string latent =
          cd::Likelihood<D>::latent_count > 1 ? std::string(info.name) + "." : "";
      for (const std::string& column : task.settings.columns.covariates) {
        const auto i = std::ssize(analysis.coefficients);
        analysis.coefficients.emplace_back(
            join({owner, latent, column}, ""),
            Estimate{model.coefficients()(0, i), errors.coefficients(0, i)});
      }
    }
    ++c;
  }
}

// A state's fitted steps over its exits, if it was visited. The stretches are independent, so no
// move leads from one into the next.
inline std::optional<double> decoded_dwell_time(const Task& task, std::span<const int> path,
                                                Index state) {
  double steps = 0;
  double exits = 0;
  for (const Index length : task.training) {
    const auto stretch = path.first(static_cast<std::size_t>(length));
    for (std::size_t t = 0; t < stretch.size(); ++t) {
      steps += stretch[t] == state;
      exits += t > 0 && stretch[t - 1] == state && stretch[t] != state;
    }
    path = path.subspan(stretch.size());
  }
  if (steps == 0) return {};
  return exits > 0 ? steps / exits : HUGE_VAL;
}

template <class D>
void describe_chain(const Task& task, const cd::HmmFit<cd::Channels<D>>& fit, const Filter<D>& now,
                    const cd::HmmStandardErrors& errors, Analysis& analysis) {
  const Hmm<D>& model = fit.model;
  // A chain that covariates drive has no long run of its own, so the fitted steps stand for it.
  const bool is_driven = task.transition_covariates.cols() > 0;
  const Eigen::VectorXd shares =
      is_driven ? fit.occupancy / fit.occupancy.sum() : model.stationary();
  const Eigen::VectorXd dwell_times = model.dwell_times();
  for (Index k = 0; k < model.states(); ++k) {
    const bool is_never_left =
        errors.on_boundary.transition(k, k) && model.transition()(k, k) > 0.5;
    double dwell_time = is_never_left ? HUGE_VAL : dwell_times[k];
    if (is_driven) dwell_time = decoded_dwell_time(task, analysis.path, k).value_or(dwell_time);
    analysis.regimes.push_back({shares[k], dwell_time, now.probabilities()[k]});
    for (Index j = 0; j < model.states(); ++j)
      analysis.regimes.back().transitions.push_back(
          {model.transition()(k, j), errors.transition(k, j)});
  }
  constexpr Index points = 101;  // Of a curve.
  const Eigen::MatrixXd& x = task.transition_covariates;
  for (Index q = 0; const Eigen::MatrixXd& coefficients : model.transition_coefficients()) {
    Driver driver{
        coefficients, errors.transition_coefficients[static_cast<std::size_t>(q)], {}, {}};
    cd::Regressors grid{.transition_covariates = Eigen::MatrixXd::Zero(points, x.cols())};
    grid.transition_covariates.col(q).setLinSpaced(x.col(q).minCoeff(), x.col(q).maxCoeff());
    for (Index i = 0; i < points; ++i) {
      driver.values.push_back(grid.transition_covariates(i, q) +
                              task.usual_transition_covariates[q]);
      driver.transitions.push_back(model.transition_at(i, grid));
    }
    analysis.drivers.push_back(driver);
    ++q;
  }
}

template <class D>
Analysis analyse_as(const Task& task) {
  const Settings& settings = task.settings;
  const cd::Regressors past = task.regressors_of(0, task.first_test);
  const auto selection = [&] {
    Progress progress("Fitting " + std::string(D::name));
    return cd::select_hmm<cd::Channels<D>>(
        training_of(task), {.max_states = settings.max_states,
                            .fit = {.restarts = settings.restarts,
                                    .stationary = settings.stationary,
                                    .seed = settings.seed,
                                    .threads = settings.threads,
                                    .covariates = past.covariates,
                                    .offset = past.offset,
                                    .transition_covariates = past.transition_covariates},
                            .observer = progress.observer()});
  }();
  Analysis analysis;
  analysis.family = D::name;
  for (const cd::ParameterInfo& info : D::parameter_info)
    analysis.parameter_names.emplace_back(info.name);
  for (const auto& fit : selection.fits) {
    const double held_out =
        task.tested > 0 ? fit.model.log_likelihood({task.counts, task.lengths},
                                                   task.regressors_of(0, task.counts.rows())) -
                              fit.log_likelihood
                        : std::nan("");
    analysis.models.push_back(
        {fit, static_cast<int>(fit.model.states()), held_out / static_cast<double>(task.tested)});
  }
  const auto& fit = settings.states > 0
                        ? selection.fits[static_cast<std::size_t>(settings.states - 1)]
                        : selection.best();
  const cd::HmmStandardErrors errors = cd::standard_errors(fit, training_of(task), past);
  analysis.singular = errors.status == cd::Status::rank_deficient;
  analysis.channels.resize(task.channels.size());
  Filter<D> now(fit.model);
  for (const Index length : task.lengths) now = decode<D>(task, fit.model, length, analysis);
  describe_channels<D>(task, fit.model, now, errors, analysis);
  describe_chain<D>(task, fit, now, errors, analysis);
  return analysis;
}

inline Analysis analyse(const Task& task, const std::string& family) {
  return with_family(family, [&]<class D>() { return analyse_as<D>(task); });
}

}  // namespace regimes
