#pragma once

// Include <countdist/pooling.hpp>, which also defines the members of these classes.

#include <countdist/ar1/series.hpp>
#include <countdist/core/printing.hpp>
#include <countdist/detail/random/uniform.hpp>
#include <countdist/detail/shared.hpp>
#include <countdist/forecaster/model.hpp>
#include <countdist/sampling/rng.hpp>
#include <countdist/scoring/forecast.hpp>
#include <countdist/structural/results.hpp>

namespace countdist {

namespace detail {
struct PooledModel;
struct ItemFuture;
}  // namespace detail

/// What a pool has learnt of one item: a few kilobytes, which spare it a fit when new counts come.
/// It serves the pool that made it, and that pool's updates.
struct ItemState {
  Eigen::VectorXd values = {};     ///< As in ItemForecast.
  Status status = Status::failed;  ///< Likewise.
  std::string group = {};          ///< That of its Series.

  /// \cond
 protected:
  friend struct detail::Stored;
  std::uint64_t pool = 0;
  detail::ForecasterState own = {};
  detail::List<double> units = {};  // Of the shared paths, in each stage.
  /// \endcond
};

/// One item's parameters and future. Steps are numbered from 0.
class ItemForecast {
 public:
  /// The item's own value of each of StructuralPool::names that items differ in: the first ones.
  Eigen::VectorXd values = {};
  Status status = Status::failed;  ///< How the item's own fit ended.

  /// The distribution of the count at a step, with exact tails.
  COUNTDIST_ENTRY Prediction step(Eigen::Index step) const;

  /// The probability of at most `count` at a step. It is read from a table, which is far quicker
  /// than step(step).cdf(count) and within 0.001 of it.
  COUNTDIST_ENTRY double cdf(Eigen::Index step, detail::CountArgument count) const;

  /// The least count at which that reaches `level`. Throws std::overflow_error if it cannot be
  /// held.
  COUNTDIST_ENTRY Count quantile(Eigen::Index step, double level) const;

  /// The counts just fitted or taken whose one-step tail is below `level`, on either side. Their
  /// steps are the inventory's.
  COUNTDIST_ENTRY std::vector<Surprise> surprises(double level) const;

  /// The item at the pool's last step, for StructuralPool::resume.
  COUNTDIST_ENTRY const ItemState& state() const;

  /// Sample paths, for sums and whatever else spans several steps.
  template <Engine E>
  Forecast paths(Eigen::Index draws, E& engine) const {
    return joint_paths(draws, engine, detail::random_bits(engine));
  }

  /// The same, where `shared_seed` draws what the items of the pool share and `engine` the rest.
  /// With one such seed, horizon and number of draws, the paths of many items add up to their
  /// total.
  template <Engine E>
  Forecast joint_paths(Eigen::Index draws, E& engine, std::uint64_t shared_seed) const {
    return draw(draws, shared_seed, Rng(detail::random_bits(engine)));
  }

 private:
  friend class StructuralPool;

  COUNTDIST_ENTRY explicit ItemForecast(detail::ItemFuture&& future);
  COUNTDIST_ENTRY Forecast draw(Eigen::Index draws, std::uint64_t shared_seed, Rng rng) const;

  std::shared_ptr<const detail::ItemFuture> future_;
};

/// What pool_structural returns. The values are those of a typical item, and then the inventory's,
/// whose names begin with "common.". The latents and components are those of the inventory's path.
class StructuralPool : public StructuralValues {
 public:
  /// \cond
  explicit StructuralPool(std::shared_ptr<const detail::PooledModel> model)
      : model_(std::move(model)) {}
  /// \endcond

  /// One for each value of the typical item.
  Eigen::VectorXd standard_errors = {};
  /// Likewise: about the sd of that parameter among items of the typical size.
  Eigen::VectorXd spreads = {};
  int iterations = 0;                     ///< The most rounds that the inventory or a group took.
  Status status = Status::failed;         ///< How the fit ended.
  std::vector<std::string> skipped = {};  ///< A message for each series that was left out.

  /// Fits one item under the pooled distributions, and continues it. It need not have been pooled.
  /// Without counts it gets the forecast of its group, and with an unknown group that of the
  /// inventory. `future` has a row per step of the horizon, which begins after the pool's last
  /// step, or the item's if that is later.
  COUNTDIST_ENTRY ItemForecast forecast(const Series& item, Eigen::Index horizon,
                                        const Regressors& future = {}) const;

  /// The same fit as a Forecaster, which takes the item's next counts one by one.
  COUNTDIST_ENTRY Forecaster forecaster(const Series& item) const;

  /// Moves the paths that the items share `steps` on, without a refit. `news` has the latest counts
  /// of the item of each of `states`, and a sample of the items will do. A series ends with the new
  /// steps unless it gives its `end`. The public members stay those of the fit.
  COUNTDIST_ENTRY void update(Eigen::Index steps, std::span<const ItemState> states,
                              std::span<const Series> news, int threads = 0);

  /// As `forecast`, but in place of a fit the item goes on from `state`, with those counts of
  /// `news` that come after it. Any others up to the pool's last step are gaps.
  COUNTDIST_ENTRY ItemForecast resume(const ItemState& state, const Series& news,
                                      Eigen::Index horizon, const Regressors& future = {}) const;

  /// Sample paths of the sum of some items, with what they share drawn once. If they have
  /// regressors, `futures` has those of each.
  template <Engine E>
  Forecast total(std::span<const Series> items, Eigen::Index horizon, E& engine,
                 std::span<const Regressors> futures = {}, Eigen::Index draws = 1000) const {
    return draw_total(items, horizon, detail::random_bits(engine), futures, draws);
  }

 private:
  friend struct detail::Stored;
  StructuralPool() = default;

  const detail::PooledModel& model(std::string_view function) const {
    if (!model_)
      detail::fail<std::invalid_argument>(function, "the fit was cancelled, and has no result");
    return *model_;
  }

  COUNTDIST_ENTRY Forecast draw_total(std::span<const Series> items, Eigen::Index horizon,
                                      std::uint64_t seed, std::span<const Regressors> futures,
                                      Eigen::Index draws) const;

  std::shared_ptr<const detail::PooledModel> model_;
};

namespace detail {

/// \cond
// An ItemState, with what it hides from users.
struct ItemRecord : ItemState {
  ItemRecord(ItemState state = {}) : ItemState(std::move(state)) {}
  /// Before the item's fit.
  ItemRecord(const std::string& its_group, std::uint64_t its_pool, const ForecasterState& start) {
    status = Status::converged;
    group = its_group;
    pool = its_pool;
    own = start;
  }
  using ItemState::own, ItemState::pool, ItemState::units;
};
/// \endcond

inline Estimates estimated(Printing /*tag*/, const StructuralPool& pool) {
  return latent_estimates(pool.names, pool.values, pool.standard_errors);
}

[[gnu::cold]] inline std::string described(Printing /*tag*/, const StructuralPool& pool) {
  TextTable table({"", "Estimate", "Std. Error", "SD among items"});
  for (Index j = 0; j < pool.values.size(); ++j) {
    table.add(pool.names[to_size(j)],
              j < pool.spreads.size()
                  ? List{pool.values[j], pool.standard_errors[j], pool.spreads[j]}
                  : List{pool.values[j]});
  }
  const std::string text = headline("Hierarchical model", to_string(pool.status)) + table.text();
  return pool.skipped.empty() ? text
                              : text + "\nSeries left out: " + to_text(pool.skipped.size()) + "\n";
}

}  // namespace detail

}  // namespace countdist
