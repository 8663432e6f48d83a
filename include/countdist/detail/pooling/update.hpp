#pragma once

// Takes a new step without a refit, in the order of the fit. The items' slopes and precisions about
// their predicted values give each common path a count, as in common_path.hpp. Each item then takes
// its own count, with the paths' new values as an offset.

#include <countdist/detail/pooling/pooled_model.hpp>

namespace countdist::detail {

/// An item's state, and its counts from there to the step `end`.
struct FollowedItem : FittedItem {
  FollowedItem(std::string_view function, const PooledModel& pool, ItemState stored,
               const Series& news, Index end)
      : FittedItem{std::move(stored)} {
    const Index first = state.own.steps;
    const std::string name = name_of(function, news);
    if (state.pool != pool.identity || first > pool.inventory.steps)
      fail<std::invalid_argument>(name, "its state is of another pool, or of a later step");
    if (!news.y.empty()) pool.check(function, news);
    const Index own_end = news.end.value_or(end);
    if (own_end > end) reject(name, "end", own_end, "at most the pool's, " + to_text(end));
    const Series rows = news.y.empty() ? pool.no_counts() : news;
    if (first < end) std::tie(past.y, past.regressors) = steps_of(rows, own_end, first, end);
    past.latents.resize(pool.tiers.size());
  }

  Count next_count() const { return past.y[to_size(past.latents[0].size())]; }
  Regressors next_row() const { return row_of(past.regressors, past.latents[0].size()); }

  /// Takes the counts up to the pool's last step.
  void catch_up(const PooledModel& pool) {
    while (state.own.steps < pool.inventory.steps) {
      const Count y = next_count();
      const Regressors row = next_row();
      const List<LatentForecast> own = latents_after(state.own, 0, row);
      Vector shifts(own.size());
      for (Index k = 0; k < own.size(); ++k) {
        const SharedStep& shared = pool.tier(state, k).shared[state.own.steps];
        past.latents[k].push_back(shared.added_to(own[k], state.units[k]));
        shifts[k] = state.units[k] * shared.value;
      }
      extend(state.own, y, row, shifts);
    }
    past.state = state.own;
  }
};

/// One item's count at the new step, as one stage sees it.
struct NewCount {
  const PathModel* model;
  Count y;
  Known known;
  LatentForecast latent;  ///< With the paths' values, as far as they are known.
  double unit;
};

/// Gives the path its count, moves the items' latent values with it, and returns its new value.
/// Those latent values include `foreseen`, the path's predicted value.
inline double extend(CommonPath& path, double foreseen, const List<NewCount*>& items) {
  constexpr int rounds = 4;  // As in the rough fit; one can only double a negative binomial's mean.
  double change = 0;
  std::pair<Count, double> common;
  for (int round = 0; round < rounds; ++round) {
    double count = 0;
    double mean = 0;
    for (const NewCount* item : items) {
      const AnyLikelihood& likelihood = *item->model->likelihood;
      const auto [lowest, highest] = SiteSolver::range_of(likelihood);
      const double f = std::clamp(item->latent.mean + item->unit * change, lowest, highest);
      double slope = 0;
      double curvature = 0;
      likelihood.logp({item->model->shared, rows_of(item->known)}, {&item->y, 1}, {&f, 1}, &slope,
                      &curvature);
      const Pull<Lanes<1>> pull(slope, curvature, item->unit,
                                item->latent.variance / (item->unit * item->unit));
      count += (pull.weight * (pull.h + pull.g))[0];
      mean += (pull.weight * pull.h)[0];
    }
    common = common_count(count, mean, foreseen + change);
    change += log_ratio(count, mean);
  }
  const double value = extend(path.state, common.first, {.offset = filled(1, common.second)});
  for (NewCount* item : items) item->latent.mean += item->unit * (value - foreseen);
  return value;
}

/// Adds a step to the tiers of stage k: to the inventory's, and then to each group's.
inline void extend_tiers(PooledModel& pool, Index k, const List<FollowedItem>& items) {
  const AnyLikelihood& likelihood = *pool.inventory.family.likelihood;
  List<NewCount> counts;
  counts.reserve(items.size());
  List<List<NewCount*>> members(pool.tiers[k].size());
  List<LatentForecast> foreseen;  // Of each tier's last path.
  for (const auto& tier : pool.tiers[k])
    foreseen.push_back(tier->paths.empty() ? LatentForecast()
                                           : latents_after(tier->paths.back()->state, 0, {})[0]);
  const Index inherited = pool.tiers[k][0]->paths.size();
  for (const FollowedItem& item : items) {
    const Regressors row = item.next_row();
    if (!has_exposure(row, 0)) continue;
    const Index j = pool.tier_of(item.state.group);
    const double unit = item.state.units[k];
    NewCount& own = counts.emplace_back(NewCount{
        item.state.own.stages[k]->model.get(),
        likelihood.count_in_stage(static_cast<int>(k), item.next_count(), rows_of(row.known)),
        row.known, latents_after(item.state.own, 0, row)[k], unit});
    own.latent.mean += unit * foreseen[0].mean;
    members[0].push_back(&own);
    if (pool.tiers[k][j]->paths.size() == inherited) continue;
    own.latent.mean += unit * foreseen[j].mean;
    members[j].push_back(&own);
  }
  for (Index j = 0; j < members.size(); ++j) {
    Tier tier = *pool.tiers[k][j];
    const Tier& inventory = *pool.tiers[k][0];
    tier.shared.push_back(j > 0 ? inventory.shared.back() : SharedStep());
    std::copy(inventory.paths.begin(), inventory.paths.end(), tier.paths.begin());
    if (tier.paths.size() > (j > 0 ? inherited : 0)) {
      const CommonPath& before = *tier.paths.back();
      CommonPath path{before.state, before.white_variance, before.stream};
      tier.shared.back().add(extend(path, foreseen[j].mean, members[j]), foreseen[j],
                             path.white_variance);
      tier.paths.back() = shared_new<const CommonPath>(std::move(path));
    }
    pool.tiers[k][j] = shared_new<const Tier>(std::move(tier));
  }
}

}  // namespace countdist::detail
