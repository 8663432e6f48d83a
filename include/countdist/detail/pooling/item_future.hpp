#pragma once

// The future counts of one item: each step's distribution, and sample paths. Its signal is the sum
// of its own and those of the paths that it shares, which are independent.

#include <countdist/detail/pooling/common_path.hpp>
#include <countdist/detail/pooling/predictive_table.hpp>

namespace countdist::detail {

struct ItemFuture {
  struct Stage {
    SignalFuture own;
    CommonPaths shared;
    double unit;  ///< Of those.
    Vector mean = own.mean;
    Vector variance = own.variance;
  };

  ForecasterState own;  ///< Without the shared paths.
  Regressors rows = {};
  Forecast::LogMass log_mass = {};
  std::vector<Stage> stages = {};
  std::vector<MixedCount> steps = {};
  std::vector<PredictiveTable> tables = {};

  void add_stage(Index horizon, const CommonPaths& shared, double unit) {
    stages.push_back({signal_future(own, stages.size(), horizon, rows), shared, unit});
    for (const auto& path : shared) {
      const SignalFuture future = path->future(horizon);
      add_scaled(stages.back().mean, unit, future.mean);
      add_scaled(stages.back().variance, unit * unit, future.variance);
    }
  }

  void tabulate() {
    std::vector<LatentForecast> latents;
    for (Index h = 0; h < stages[0].mean.size(); ++h, latents.clear()) {
      for (const Stage& stage : stages) latents.push_back({stage.mean[h], stage.variance[h]});
      tables.emplace_back(steps.emplace_back(mixed_count(own, latents, row_of(rows, h))));
    }
  }

  std::size_t checked(std::string_view function, Index h) const {
    if (h < 0 || h >= std::ssize(steps))
      reject(function, "the step", h, "from 0 to " + to_text(steps.size() - 1));
    return to_size(h);
  }

  /// The draws of the shared paths depend on `shared_seed` alone.
  Forecast::Paths draw(Index draws, std::uint64_t shared_seed, Rng& rng) const {
    std::vector<Matrix> latents;
    for (const Stage& stage : stages) {
      Matrix deviations = stage.own.deviations(draws, rng);
      for (const auto& path : stage.shared)
        add_scaled(deviations, stage.unit,
                   *path->deviations(stage.mean.size(), draws, shared_seed));
      const PathModel& model = *own.stages[latents.size()]->model;
      latents.push_back(draw_latents(model, stage.mean, std::move(deviations), rng));
    }
    return draw_counts(own, latents, rows, rng);
  }
};

}  // namespace countdist::detail
