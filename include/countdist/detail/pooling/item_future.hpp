#pragma once

// The future counts of one item: each step's distribution, and sample paths. Its signal is the sum
// of its own and those of the paths that it shares, which are independent.

#include <countdist/detail/pooling/common_path.hpp>
#include <countdist/detail/pooling/predictive_table.hpp>

namespace countdist::detail {

struct ItemFuture {
  struct Stage {
    explicit Stage(SignalFuture signal) : own(std::move(signal)) {}

    SignalFuture own;
    std::vector<std::shared_ptr<const SharedFuture>> shared;
    double unit = 1;  ///< Of those.
  };

  ForecasterState own;  ///< Without the shared paths.
  Regressors rows;
  Forecast::LogMass log_mass = {};  ///< It also keeps the shared paths alive.
  std::vector<Stage> stages = {};
  std::vector<MixedCount> steps = {};
  std::vector<PredictiveTable> tables = {};

  Index horizon() const { return stages[0].own.mean.size(); }

  void tabulate() {
    for (Index h = 0; h < horizon(); ++h) {
      std::vector<LatentForecast> latents;
      for (const Stage& stage : stages) {
        latents.push_back({stage.own.mean[h], stage.own.variance[h]});
        for (const auto& path : stage.shared) {
          latents.back().mean += stage.unit * path->mean[h];
          latents.back().variance += stage.unit * stage.unit * path->variance[h];
        }
      }
      steps.push_back(mixed_count(own, latents, row_of(rows, h)));
      tables.emplace_back(steps.back());
    }
  }

  std::size_t checked(std::string_view function, Index h) const {
    if (h < 0 || h >= horizon())
      reject(function, "the step", h, "from 0 to " + to_text(horizon() - 1));
    return to_size(h);
  }

  /// The draws of the shared paths depend on `shared_seed` alone.
  Forecast::Paths draw(Index draws, std::uint64_t shared_seed, Rng& rng) const {
    std::vector<Matrix> latents;
    for (const Stage& stage : stages) {
      Vector means = stage.own.mean;
      Matrix deviations = stage.own.deviations(draws, rng);
      for (const auto& path : stage.shared) {
        add_scaled(means, stage.unit, path->mean);
        add_scaled(deviations, stage.unit, *path->drawn(draws, shared_seed));
      }
      latents.push_back(
          draw_latents(*own.stages[latents.size()]->model, means, std::move(deviations), rng));
    }
    return draw_counts(own, latents, rows, rng);
  }
};

}  // namespace countdist::detail
