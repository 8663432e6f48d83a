#pragma once

// Fits the pooled model to one stage of the likelihood: first the inventory, and then each group.

#include <countdist/core/status.hpp>
#include <countdist/detail/pooling/cohort.hpp>
#include <countdist/detail/pooling/item_solver.hpp>
#include <countdist/detail/structural/space.hpp>
#include <countdist/pooling/options.hpp>

namespace countdist::detail {

/// What a stage of the pooled model has learned.
struct StagePool {
  const AnyLikelihood* stage;
  PathSpace space;  ///< Of an item.
  Vector units;     ///< Of the covariates.
  double memory;
  double lull_exponent;  ///< See Lulls.
  /// The inventory's, and then one per group. A group that no item could tell of has none.
  std::vector<std::optional<Tier>> tiers = {};
  int iterations = 0;
  Status status = Status::converged;
};

class StageFit {
 public:
  static constexpr std::string_view function = "pool_structural";

  /// `series` are valid, and each has a group: its place among the tiers.
  StageFit(const AnyLikelihood& likelihood, int k, const std::vector<const Series*>& series,
           std::vector<std::size_t> groups, Index steps, const PoolOptions& options)
      : stage_(&likelihood.stage(k)),
        options_(&options),
        steps_(steps),
        has_lulls_(likelihood.latents == 1),
        groups_(std::move(groups)) {
    all_.reserve(series.size());
    for (const Series* one : series) all_.emplace_back(likelihood, k, *one, steps);
  }

  /// `left_out` gets the reason for each series that a tier did not learn from.
  StagePool run(std::size_t groups, Index covariates, std::vector<std::string_view>& left_out) {
    const Cohort all = cohort_of(0, left_out);
    const Vector units = all.covariate_units(covariates);
    for (Item& item : all_) item.rescale(units);
    StagePool pool{stage_, item_space(all.spread(), covariates), units,
                   std::min(options_->memory, static_cast<double>(steps_)),
                   has_lulls_ ? all.lull_exponent() : 0};
    pool.tiers.resize(1 + groups);
    pool.tiers[0] = fit_tier(all, pool);
    for (std::size_t group = 1; group <= groups; ++group) {
      const Cohort own = cohort_of(group, left_out);
      if (own.count > 0) pool.tiers[group] = fit_tier(own, pool);
    }
    for (std::size_t i = 0; i < all_.size(); ++i) {
      if (all_[i].has_failed) left_out[i] = "no path of the model gives its counts";
    }
    return pool;
  }

 private:
  Cohort cohort_of(std::size_t group, std::vector<std::string_view>& left_out) {
    std::vector<Item*> items;
    for (std::size_t i = 0; i < all_.size(); ++i) {
      if (all_[i].observed > 0 && (group == 0 || groups_[i] == group)) items.push_back(&all_[i]);
    }
    Cohort cohort({options_->threads, options_->sum_across}, std::move(items));
    for (const Item* item : cohort.wild) {
      const std::size_t i = to_size(item - all_.data());
      if (groups_[i] == group)
        left_out[i] =
            "its counts are far larger or far more erratic than those of the other series";
    }
    return cohort;
  }

  Components components(bool common) const {
    Components all = options_->components;
    if (all.empty()) all = {AutoRegression{.beta1 = Prior::normal(0.7, 0.3).cut(0, 1)}, Level{}};
    if (common && options_->components.empty()) all.emplace_back(Trend{});
    if (std::none_of(all.begin(), all.end(),
                     [](const auto& one) { return one->name() == "level"; }))
      all.emplace_back(Level{Prior::fixed(0)});
    return all;
  }

  Components common_components() const {
    Components all = components(true);
    for (const double period : options_->periods) {
      // Drift needs many cycles to be seen.
      const bool drifts = static_cast<double>(steps_) >= 20 * period;
      all.emplace_back(Season{.period = period, .drifting = drifts ? 3 : 0});
    }
    return all;
  }

  PathSpace item_space(double spread, Index covariates) const {
    const SeriesScale scale{spread, wandering_time(steps_, options_->periods)};
    Components all = components(false);
    for (const double period : options_->periods) {
      // An item's counts tell only the outline of how its long season differs from the common one.
      all.emplace_back(Season{.period = period,
                              .harmonics = period > 24 ? 4 : 0,
                              .sd = Prior::log_normal(std::log(0.1 * scale.spread), 1.25)});
    }
    return {function,   all,   scale, stage_->shared_info(), priors_for_any_rate(*stage_),
            covariates, steps_};
  }

  // The shared parameters start where they explain most of the variance that the offsets leave.
  Normals first_population(const Cohort& cohort, const PathSpace& space,
                           const Vector& offset) const {
    const Index p = space.dimension();
    const Index first_shared = space.first_shared_coordinate();
    const Vector means = cohort.average(p + 2, [&](const Item& item, ItemSums& sums) {
      const double excess = std::max(0.6 * item.mean * item.overdispersion(offset), 0.1);
      const Vector guess = stage_->from_moments(item.mean, item.mean * (1 + excess));
      for (Index j = first_shared; j < p; ++j) {
        sums.add(j, std::clamp(to_free(space.range(j), guess[1 + j - first_shared]), -8.0, 12.0));
      }
      const double level = guess[0] - item.log_exposure(offset);
      sums.add(p, level);
      sums.add(p + 1, level * level);
    });
    Normals start{joined(space.start(), zeros(1 + space.covariates())),
                  filled(p + 1 + space.covariates(), 0.4)};
    for (Index j = 0; j < p; ++j) {
      // The components start small, and grow as far as the counts ask.
      const bool is_sd = space.range(j).lower == 0 && space.range(j).upper == infinity;
      if (is_sd) start.mean[j] -= 2;
      if (j >= first_shared) start.mean[j] = means[j];
    }
    start.mean[p] = means[p];
    start.sd[p] = 0.2 + std::sqrt(std::max(means[p + 1] - means[p] * means[p], 0.0));
    fill(MutableView(start.sd).tail(space.covariates()), 0.2);
    return start;
  }

  Tier first_tier(const Cohort& cohort, const StagePool& pool) const {
    const Tier* inventory = pool.tiers[0] ? &*pool.tiers[0] : nullptr;
    const Vector base = inventory != nullptr ? inventory->offset : zeros(steps_);
    const Vector rough = cohort.rough_path(base);
    const Vector offset = plus_scaled(base, 1, rough);
    const Index p = pool.space.dimension();
    Normals start = first_population(cohort, pool.space, offset);
    const Sizes sizes = cohort.sizes();
    if (inventory != nullptr) {
      Normals wider = inventory->population.at(sizes.centre);
      wider.mean[p] = start.mean[p];
      wider.sd[p] = std::sqrt(start.sd[p] * wider.sd[p]);
      start = wider;
    }
    return {{pool.space, start, sizes},
            {function, common_components(), rough, wandering_time(steps_, options_->periods),
             pool.space.covariates()},
            offset,
            zeros(steps_)};
  }

  // A group's typical item is near the inventory's. That has the components' own priors.
  static Normals prior_of_intercepts(const StagePool& pool, const Normals& start,
                                     const Population& population) {
    const Index p = pool.space.dimension();
    Normals prior{start.mean, filled(start.mean.size(), pool.tiers[0] ? 0.5 : 1)};
    prior.sd[p] = 4;
    if (pool.tiers[0]) return prior;
    const Normals own = pool.space.prior_near(to_vector(View(population.intercept).head(p)));
    copy(own.mean, prior.mean);
    copy(own.sd, prior.sd);
    return prior;
  }

  // The sums of the population, those of the path, and those for the next round's Influence.
  Vector visit_items(const Cohort& cohort, const StagePool& pool, const Tier& tier,
                     bool first_round, const Influence& bounds) const {
    const Index last = tier.population.sums() + tier.path.sums();
    return cohort.team.sum_blocks(
        std::ssize(cohort.items), last + 2, [&](Index first, Index end, ItemSums& sums) {
          ItemSolver solver(*stage_, pool.space, tier, pool.memory);
          for (Index i = first; i < end; ++i) {
            Item& item = *cohort.items[to_size(i)];
            first_round ? solver.start(item) : solver.take(item);
            item.has_failed = std::isnan(solver.smooth(item)) || std::isnan(solver.climb(item));
            if (item.has_failed) continue;
            const Influence own = solver.report(item, bounds, sums);
            sums.add(last, std::log(own.precision + 1e-3));
            sums.add(last + 1, std::log(own.deviation + 1));
          }
        });
  }

  Tier fit_tier(const Cohort& cohort, StagePool& pool) const {
    Tier tier = first_tier(cohort, pool);
    const Normals start{tier.population.intercept, tier.population.spread};
    const auto steps = static_cast<double>(steps_);
    const double counts = steps * cohort.sum(1, [&](const Item& item, ItemSums& sums) {
      sums.add(0, item.observed / steps);
    })[0];
    // The likelihood has long ridges, along which the forecasts hardly change.
    const double tolerance = 0.05 + 1.5e-4 * counts;
    Influence bounds{10, infinity};
    int round = 0;
    int quiet_rounds = 0;
    for (; quiet_rounds < 2 && round < options_->max_iterations; ++round) {
      const Vector totals = visit_items(cohort, pool, tier, round == 0, bounds);
      const auto typical = [&](Index from_end) {
        return std::exp(totals[totals.size() - from_end] / std::max(cohort.count, 1.0));
      };
      // The limit of the precision keeps each term within what the sums can hold.
      bounds = {std::min(20 * typical(2), 2000.0), std::max(5.0, 3 * (typical(1) - 1))};
      const View of_population = View(totals).head(tier.population.sums());
      const View of_path = View(totals).segment(of_population.size(), tier.path.sums());
      double gain = tier.population.update(of_population, cohort.count,
                                           prior_of_intercepts(pool, start, tier.population));
      gain += tier.path.update(of_path, round == 0 ? 6 : 1, options_->memory);
      tier.offset = tier.path.mean;
      tier.variance = tier.path.variance;
      if (pool.tiers[0]) {
        add_scaled(tier.offset, 1, pool.tiers[0]->offset);
        add_scaled(tier.variance, 1, pool.tiers[0]->variance);
      }
      quiet_rounds = gain < tolerance ? quiet_rounds + 1 : 0;
    }
    pool.iterations = std::max(pool.iterations, round);
    if (quiet_rounds < 2) pool.status = Status::iteration_limit;
    return tier;
  }

  const AnyLikelihood* stage_;
  const PoolOptions* options_;
  Index steps_;
  bool has_lulls_;  // A stage among several does not see the zeros as such.
  std::vector<Item> all_;
  std::vector<std::size_t> groups_;
};

}  // namespace countdist::detail
