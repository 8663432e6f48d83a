#pragma once

// The future counts of one item: each step's distribution, and sample paths. Its signal is the sum
// of its own and those of the paths that it shares, which are independent.

#include <countdist/detail/pooling/pooled_model.hpp>

namespace countdist::detail {

struct ItemFuture : FittedItem {
  struct Stage {
    SignalFuture own;
    CommonPaths shared;
    double unit;  ///< Of those.
    Vector mean = own.mean;
    Vector variance = own.variance;
  };

  Regressors rows;
  Forecast::LogMass log_mass;
  List<Stage> stages;
  List<MixedCount> steps;
  List<PredictiveTable> tables;

  /// As yet without its steps and tables.
  ItemFuture(std::string_view function, const std::shared_ptr<const PooledModel>& pool,
             FittedItem item, Index horizon, const Regressors& future)
      : FittedItem(std::move(item)),
        rows(checked_rows(function, state.own, future, horizon)),
        log_mass([pool, own = state, ahead = rows](const Counts& observed) {
          return joint_logp(pool->joint(own), ahead, observed);
        }) {
    for (Index k = 0; k < state.units.size(); ++k) {
      Stage& stage = stages.emplace_back(Stage{signal_future(state.own, k, horizon, rows),
                                               pool->paths_of(state, k), state.units[k]});
      for (const auto& path : stage.shared) {
        const SignalFuture common = path->future(horizon);
        add_scaled(stage.mean, stage.unit, common.mean);
        add_scaled(stage.variance, stage.unit * stage.unit, common.variance);
      }
    }
  }

  void tabulate() {
    List<LatentForecast> latents;
    for (Index h = 0; h < stages[0].mean.size(); ++h, latents.clear()) {
      for (const Stage& stage : stages) latents.push_back({stage.mean[h], stage.variance[h]});
      tables.emplace_back(steps.emplace_back(mixed_count(state.own, latents, row_of(rows, h))));
    }
  }

  Index checked(std::string_view function, Index h) const {
    if (h < 0 || h >= steps.size())
      reject(function, "the step", h, "from 0 to " + to_text(steps.size() - 1));
    return h;
  }

  /// The draws of the shared paths depend on `shared_seed` alone.
  Forecast::Paths draw(Index draws, std::uint64_t shared_seed, Rng& rng) const {
    List<Matrix> latents;
    for (const Stage& stage : stages) {
      Matrix deviations = stage.own.deviations(draws, rng);
      for (const auto& path : stage.shared)
        add_scaled(deviations, stage.unit,
                   *path->deviations(stage.mean.size(), draws, shared_seed));
      const PathModel& model = *state.own.stages[latents.size()]->model;
      latents.push_back(draw_latents(model, stage.mean, std::move(deviations), rng));
    }
    return draw_counts(state.own, latents, rows, rng);
  }
};

}  // namespace countdist::detail
