#pragma once

// What the items of an inventory or a group do together. Near the path's present value c, the log
// likelihood of all items at one step is taken to have Poisson's form
//
//   a d - b exp(d),   d = new value - c,   b = the summed precisions,   a - b = the summed slopes
//
// That is the log mass of a count a at the exposure b exp(-c). So the path is a forecaster of such
// counts, with its outliers and shifts. A good or bad month that all items share is one observation
// of it, and not thousands.

#include <countdist/detail/forecaster/fit.hpp>

namespace countdist::detail {

struct CommonPath {
  /// All items ask for the same draws in turn, so the latest are kept.
  struct Drawn {
    std::mutex mutex;
    std::uint64_t seed = 0;
    std::shared_ptr<const Matrix> paths;
  };

  ForecasterState state = {};
  double white_variance = 0;
  std::uint64_t stream = 0;  ///< Of random numbers; no other path has it.
  std::shared_ptr<Drawn> drawn = shared_new<Drawn>();

  /// It refers to this path.
  SignalFuture future(Index horizon) const {
    const ForecasterStage& at = *state.stages[0];
    return {at.model->dynamics, at.next, at.factors(state.steps, horizon, {}), white_variance};
  }

  /// Draws of that less its mean.
  std::shared_ptr<const Matrix> deviations(Index horizon, Index draws, std::uint64_t seed) const {
    const std::lock_guard lock(drawn->mutex);
    std::shared_ptr<const Matrix>& paths = drawn->paths;
    Rng rng(seed, stream);
    if (!paths || paths->cols() != horizon || paths->rows() != draws || drawn->seed != seed)
      paths = shared_new<const Matrix>(future(horizon).deviations(draws, rng));
    drawn->seed = seed;
    return paths;
  }
};

using CommonPaths = List<std::shared_ptr<const CommonPath>>;

/// What the paths of a tier add to its items at one step, in their units.
struct SharedStep {
  double value = 0;                  ///< With its white noise and its outliers.
  LatentForecast foreseen = {0, 0};  ///< Given the earlier steps.

  void add(double own, LatentForecast before, double white) {
    value += own;
    foreseen = {foreseen.mean + before.mean, foreseen.variance + before.variance + white};
  }

  /// An item's whole latent value before that step, from its own part.
  LatentForecast added_to(LatentForecast own, double unit) const {
    return {own.mean + unit * foreseen.mean, own.variance + unit * unit * foreseen.variance};
  }
};

/// Without any count there is no path, and the mean and the values are 0.
struct CommonFit {
  Vector mean;
  Vector values;  ///< Of the components' parameters, and then the sd of the white noise.
  std::vector<std::string> names;
  std::vector<ComponentPath> components;
  Status status = Status::converged;
  std::shared_ptr<const CommonPath> path;

  /// It adds the path to `shared`.
  [[gnu::cold]] CommonFit(const PathRecipe& recipe, const StageSeries& series, std::uint64_t stream,
                          List<SharedStep>& shared)
      : mean(zeros(series.size())) {
    const ForecasterSpace space("pool_structural", recipe, series, offset_of(series));
    const Index noise = space.noise().first_value;
    values = zeros(noise + 1);
    names.assign(space.names().begin(), space.names().begin() + noise);
    names.emplace_back("irregular_sd");
    RobustFit fit(space, stretch_of({{series.likelihood}}, *space.shared_loadings, series,
                                    offset_of(series)));
    if (fit.path.observed.empty()) {
      for (const ForecasterSpace::Part& part : space.components())
        components.push_back({part.component->name(), mean});
      return;
    }
    fit.run(ForecasterOptions().max_iterations);
    const double white = fit.model.white_variance(fit.path.rate_latent[fit.path.observed.back()]);
    List<LatentForecast> foreseen = one_step_latents(fit.path);
    for (Index t = 0; t < mean.size(); ++t) {
      mean[t] = fit.path.smoothed(t);
      foreseen[t].mean -= fit.path.data.offset[t];
      shared[t].add(mean[t], foreseen[t], white);
    }
    values = joined(View(space.values(fit.mode)).head(noise), filled(1, std::sqrt(white)));
    add_paths(components, "", fit);
    status = fit.status;
    path = shared_new<const CommonPath>(
        CommonPath{{{series.likelihood}, {}, series.size(), {stage_after(std::move(fit), true)}},
                   white,
                   stream});
  }
};

}  // namespace countdist::detail
