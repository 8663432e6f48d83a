#pragma once

// What the items of an inventory or a group do together. Near the path's present value c, the log
// likelihood of all items at one step is taken to have Poisson's form
//
//   a d - b exp(d),   d = new value - c,   b = the summed precisions,   a - b = the summed slopes
//
// That is the log mass of a count a at the exposure b exp(-c). So the path is a forecaster of such
// counts, with its outliers and shifts. A good or bad month that all items share is one observation
// of it, and not thousands.

#include <mutex>

#include <countdist/detail/forecaster/fit.hpp>

namespace countdist::detail {

class CommonPath {
 public:
  Vector mean;    ///< At each step, with its white noise and its outliers.
  Vector values;  ///< Of the components' parameters, and then the sd of the white noise.
  std::vector<ComponentPath> components;
  Status status = Status::converged;
  ForecasterSpace space;
  SparseSystem dynamics;  ///< Empty if there is no count.
  GaussianState next;
  double white_variance = 0;

  /// Without any count the path is 0, and so are its values. No other path has its random `stream`.
  [[gnu::cold]] CommonPath(const PathRecipe& recipe, const StageSeries& series,
                           std::uint64_t stream)
      : mean(zeros(series.size())),
        space("pool_structural", recipe, series, offset_of(series)),
        stream_(stream) {
    const Index noise = space.noise().first_value;
    values = zeros(noise + 1);
    RobustFit fit(space, stretch_of({{series.likelihood}}, space, series, offset_of(series)));
    if (fit.path.observed.empty()) {
      for (const ForecasterSpace::Part& part : space.parts())
        if (&part != &space.noise()) components.push_back({part.component->name(), mean});
      return;
    }
    fit.run(ForecasterOptions().max_iterations);
    for (Index t = 0; t < mean.size(); ++t) mean[t] = fit.path.smoothed(t);
    white_variance = fit.model.white_variance(fit.path.rate_latent[fit.path.observed.back()]);
    values = joined(View(space.values(fit.mode)).head(noise), filled(1, std::sqrt(white_variance)));
    components = component_paths("", fit);
    status = fit.status;
    dynamics = std::move(fit.model.dynamics);
    next = std::move(fit.last);
  }

  /// It refers to this path.
  SignalFuture future(Index horizon) const {
    return {dynamics, next, space.factors(mean.size(), horizon, {}), white_variance};
  }

  /// Draws of that less its mean. All items ask for the same in turn, so the latest are kept.
  std::shared_ptr<const Matrix> deviations(Index horizon, Index draws, std::uint64_t seed) const {
    const std::lock_guard lock(mutex_);
    Rng rng(seed, stream_);
    if (!drawn_ || drawn_->cols() != horizon || drawn_->rows() != draws || seed_ != seed)
      drawn_ = std::make_shared<const Matrix>(future(horizon).deviations(draws, rng));
    seed_ = seed;
    return drawn_;
  }

 private:
  std::uint64_t stream_;
  mutable std::mutex mutex_;
  mutable std::uint64_t seed_ = 0;
  mutable std::shared_ptr<const Matrix> drawn_;
};

using CommonPaths = std::vector<std::shared_ptr<const CommonPath>>;

}  // namespace countdist::detail
