#pragma once

// The future counts of one item: each step's distribution, and sample paths.

#include <countdist/detail/gaussian/prediction.hpp>
#include <countdist/detail/pooling/predictive_table.hpp>
#include <countdist/detail/pooling/stage_future.hpp>

namespace countdist::detail {

/// Latent paths that are drawn beforehand.
class DrawnPaths final : public StageOrigin {
 public:
  explicit DrawnPaths(Matrix paths) : paths_(std::move(paths)), states_(0, paths_.rows()) {}

  const Matrix& states() const override { return states_; }

  void advance(Index step, const Regressors& /*future*/, const std::vector<Index>& sources,
               Matrix& /*states*/, MutableView latents, Rng& /*rng*/) const override {
    for (Index i = 0; i < latents.size(); ++i) latents[i] = paths_(sources[to_size(i)], step);
  }

 private:
  Matrix paths_;
  Matrix states_;
};

/// The count at one step: one table, mixed with another if the item may return from a lull.
struct StepDistribution {
  PredictiveTable quiet = {};
  PredictiveTable back = {};
  double chance = 0;

  double cdf(Count y) const {
    return std::lerp(quiet.cdf(y), chance > 0 ? back.cdf(y) : 0, chance);
  }

  Count quantile(double level) const {
    if (chance == 0) return quiet.quantile(level);
    Count high = std::max(quiet.quantile(level), back.quantile(level));
    for (Count low = -1; high - 1 > low;) {
      const Count middle = low + 1 + (high - 1 - low) / 2;
      (cdf(middle) < level ? low : high) = middle;
    }
    return high;
  }
};

struct ItemFuture {
  const AnyLikelihood* likelihood;
  Regressors future;
  std::vector<StageFuture> stages = {};
  std::vector<StepDistribution> steps = {};

  void tabulate(Index horizon) {
    LatentAverage average;
    std::vector<SkewedLatent> latents;
    for (Index h = 0; h < horizon; ++h) {
      StepDistribution& step = steps.emplace_back();
      if (!has_exposure(future, h)) continue;
      latents.clear();
      for (const StageFuture& stage : stages) latents.push_back(stage.steps[to_size(h)].latent);
      step.quiet = {*likelihood, stages.back().shared, latents, average};
      const StageFuture::Step& last = stages.back().steps[to_size(h)];
      step.chance = last.chance;
      if (last.chance > 0) step.back = {*likelihood, stages.back().shared, {last.back}, average};
    }
  }

  const StepDistribution& step(std::string_view function, Index h) const {
    if (h < 0 || h >= std::ssize(steps))
      reject(function, "the step", h, "from 0 to " + to_text(steps.size() - 1));
    return steps[to_size(h)];
  }

  Forecast draw(Index draws, Rng& rng) const {
    auto origin = std::make_shared<ForecastOrigin>(ForecastOrigin{likelihood});
    origin->shared.push_back(stages.back().shared);
    for (const StageFuture& stage : stages)
      origin->stages.push_back(std::make_shared<DrawnPaths>(stage.draw(draws, rng)));
    return predict(origin, future, std::ssize(steps), draws, rng);
  }
};

}  // namespace countdist::detail
