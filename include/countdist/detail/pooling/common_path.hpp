#pragma once

// What the items of an inventory or a group do together. Near the path's present value c, the log
// likelihood of all items at one step is taken to have Poisson's form
//
//   a d - b exp(d),   d = new value - c,   b = the summed precisions,   a - b = the summed slopes
//
// That is the log mass of a count a at the exposure b exp(-c). So the path is a forecaster of such
// counts, with its outliers and shifts. A good or bad month that all items share is one observation
// of it, and not thousands.

#include <countdist/detail/pooling/item.hpp>
#include <countdist/detail/pooling/item_sums.hpp>

namespace countdist::detail {

/// The a, b and c of each step.
struct PathCounts {
  Vector counts;
  Vector means;
  Vector at;
};

/// The latest result of a computation, which all items ask for in turn and from any thread.
template <class Key, class Value>
class Latest {
 public:
  std::shared_ptr<const Value> get(const Key& key, FunctionRef<Value()> compute) const {
    const std::lock_guard lock(*mutex_);
    if (!value_ || key_ != key)
      std::tie(value_, key_) = std::pair(std::make_shared<Value>(compute()), key);
    return value_;
  }

 private:
  std::unique_ptr<std::mutex> mutex_ = std::make_unique<std::mutex>();
  mutable Key key_{};
  mutable std::shared_ptr<const Value> value_;
};

struct SharedFuture : SignalFuture {
  std::uint64_t stream;  ///< Of its draws, which no other path of the pool has.
  Latest<std::pair<Index, std::uint64_t>, Matrix> latest = {};

  std::shared_ptr<const Matrix> drawn(Index draws, std::uint64_t seed) const {
    Rng rng(seed, stream);
    return latest.get({draws, seed}, [&] { return deviations(draws, rng); });
  }
};

class CommonPath {
 public:
  Vector mean;  ///< At each step, with its white noise and its outliers.
  std::vector<std::string> names;
  Vector values;
  std::vector<ComponentPath> components;
  Status status = Status::converged;

  /// Without any count the path is 0, and so are its values.
  [[gnu::cold]] CommonPath(const AnyLikelihood& poisson, const PathRecipe& recipe,
                           const PathCounts& pooled)
      : mean(zeros(pooled.at.size())) {
    // A whole count keeps the slope, and has a little more precision.
    std::vector<Count> y;
    Regressors rows{.offset = zeros(mean.size())};
    for (Index t = 0; t < mean.size(); ++t) {
      const double whole = std::ceil(pooled.counts[t] - 1e-3);
      const double expected = pooled.means[t] + whole - pooled.counts[t];
      y.push_back(expected > 0 ? static_cast<Count>(whole) : missing);
      if (expected > 0) rows.offset[t] = std::log(expected) - pooled.at[t];
    }
    const StageSeries series(poisson, 0, y, rows);
    space_ = std::make_shared<ForecasterSpace>("pool_structural", recipe, series, rows.offset);
    const Index noise = space_->noise().first_value;
    names.assign(space_->names().begin(), space_->names().begin() + noise);
    names.emplace_back("irregular_sd");
    const auto last = std::find_if(y.rbegin(), y.rend(), [](Count a) { return a != missing; });
    if (last == y.rend()) {
      values = zeros(noise + 1);
      for (const ForecasterSpace::Part& part : space_->parts())
        components.push_back({part.component->name(), mean});
      components.pop_back();  // The noise is none.
      return;
    }

    RobustFit fit(*space_, stretch_of({{&poisson}}, *space_, series, rows.offset));
    fit.run(ForecasterOptions().max_iterations);
    for (Index t = 0; t < mean.size(); ++t) mean[t] = fit.path.smoothed(t);
    white_ = fit.model.white_variance(fit.path.rate_latent[y.rend() - last - 1]);
    values = joined(View(space_->values(fit.mode)).head(noise), filled(1, std::sqrt(white_)));
    components = component_paths("", fit);
    status = fit.status;
    dynamics_ = std::move(fit.model.dynamics);
    next_ = std::move(fit.last);
  }

  bool exists() const { return dynamics_.size() > 0; }

  /// It refers to this path.
  std::shared_ptr<const SharedFuture> future(Index horizon, std::uint64_t stream) const {
    return latest_.get(horizon, [&] {
      return SharedFuture{{dynamics_, next_, space_->factors(mean.size(), horizon, {}), white_},
                          stream};
    });
  }

  const ForecasterSpace& space() const { return *space_; }
  const SparseSystem& dynamics() const { return dynamics_; }
  const GaussianState& next() const { return next_; }
  double white_variance() const { return white_; }

 private:
  std::shared_ptr<const ForecasterSpace> space_;
  SparseSystem dynamics_;
  GaussianState next_;
  double white_ = 0;
  Latest<Index, SharedFuture> latest_;
};

}  // namespace countdist::detail
