#pragma once

// Fits the pooled model to one stage of the likelihood: first the inventory, and then each group.

#include <countdist/core/status.hpp>
#include <countdist/detail/pooling/lulls.hpp>
#include <countdist/detail/state_space/structural_space.hpp>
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
        team_{options.threads, options.sum_across},
        steps_(steps),
        has_lulls_(likelihood.latents == 1),
        groups_(std::move(groups)) {
    all_.reserve(series.size());
    for (const Series* one : series) all_.emplace_back(likelihood, k, *one, steps);
  }

  /// `wild` gets a mark for each series that no tier learned from, for its extreme counts.
  StagePool run(std::size_t groups, Index covariates, std::vector<bool>& wild) {
    choose(0, wild);
    const Vector units = covariate_units(covariates);
    for (Item& item : all_) item.rescale(units);
    StagePool pool{stage_, item_space(covariates), units,
                   std::min(options_->memory, static_cast<double>(steps_)),
                   has_lulls_ ? lull_exponent() : 0};
    pool.tiers.resize(1 + groups);
    for (std::size_t group = 0; group <= groups; ++group) {
      if (group > 0) choose(group, wild);
      if (group == 0 || count_ > 0) pool.tiers[group] = fit_tier(pool);
    }
    return pool;
  }

 private:
  using Term = std::function<void(Item&, ItemSums&)>;

  Vector sum(Index size, const Term& term) const {
    return team_.sum(std::ssize(items_), size,
                     [&](Index i, ItemSums& sums) { term(*items_[to_size(i)], sums); });
  }

  Vector average(Index size, const Term& term) const {
    Vector totals = sum(size, term);
    multiply_by(totals, 1 / std::max(count_, 1.0));
    return totals;
  }

  Vector quantiles(const std::function<double(const Item&)>& value, double low, double high) const {
    return team_.quantiles(
        std::ssize(items_), [&](Index i) { return value(*items_[to_size(i)]); },
        joined(filled(1, low), filled(1, high)));
  }

  // Picks the items of a tier. One whose largest count or whose overdispersion is beyond Tukey's
  // outer fence, on a log scale, is left out, and so changes nothing for the others.
  void choose(std::size_t group, std::vector<bool>& wild) {
    items_.clear();
    for (std::size_t i = 0; i < all_.size(); ++i) {
      if (all_[i].observed > 0 && (group == 0 || groups_[i] == group)) items_.push_back(&all_[i]);
    }
    const auto fence = [&](double Item::* trait, double least_range) {
      const Vector quartiles =
          quantiles([trait](const Item& item) { return item.*trait; }, 0.25, 0.75);
      return quartiles[1] + 3 * std::max(quartiles[1] - quartiles[0], least_range);
    };
    std::erase_if(items_, [&, peak = fence(&Item::peak, 1),
                           burst = fence(&Item::burst, 0.6)](const Item* item) {
      const auto i = to_size(item - all_.data());
      const bool beyond = item->peak > peak || item->burst > burst;
      if (groups_[i] == group && beyond) wild[i] = true;
      return beyond;
    });
    count_ = sum(1, [](Item&, ItemSums& sums) { sums.add(0, 1); })[0];
  }

  // The geometric mean of each covariate's sd, over the items in which it varies.
  Vector covariate_units(Index covariates) const {
    const Vector totals = sum(2 * covariates, [&](Item& item, ItemSums& sums) {
      for (Index j = 0; j < covariates; ++j) {
        const Vector x = row(item.covariates, j);
        const double sd = std::sqrt(dot(x, x) / item.observed);
        if (!(sd > 1e-12 * std::abs(item.centre[j]))) continue;
        sums.add(j, std::log(sd));
        sums.add(covariates + j, 1);
      }
    });
    Vector units(covariates);
    for (Index j = 0; j < covariates; ++j)
      units[j] = std::exp(totals[j] / std::max(totals[covariates + j], 1.0));
    return units;
  }

  double lull_exponent() const {
    const Vector totals = sum(2, [](Item& item, ItemSums& sums) {
      const Lulls lulls(item);
      sums.add(0, lulls.ended);
      sums.add(1, lulls.exposure);
    });
    return (totals[0] + 1) / (totals[1] + 3);
  }

  // The geometric mean of SeriesScale::spread, with logs of the counts for the latent values.
  double spread() const {
    return std::exp(average(1, [](Item& item, ItemSums& sums) {
      double total = 0;
      double squares = 0;
      item.for_each_count([&](Index t, double y) {
        const double latent = std::log(y + 0.35) - item.offset[t];
        total += latent / item.observed;
        squares += latent * latent / item.observed;
      });
      sums.add(0, 0.5 * std::log(squares - total * total + 1e-4 + 1 / (1 + item.mean)));
    })[0]);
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

  PathSpace item_space(Index covariates) const {
    const SeriesScale scale{spread(), wandering_time(steps_, options_->periods)};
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

  // The log ratio of each step's counts to what the items' means and `offset` give. Every item
  // weighs about alike. Each pass bounds the counts by what the one before found usual at their
  // step.
  Vector rough_path(const Vector& offset) const {
    Vector ratio = filled(steps_, infinity);
    for (int pass = 0; pass < 3; ++pass) {
      const Vector totals = sum(2 * steps_, [&](Item& item, ItemSums& sums) {
        const Index first = steps_ - item.steps();
        item.for_each_expected(offset, [&](Index t, double y, double expected) {
          const double bound = 10 + 4 * expected * std::min(ratio[first + t], 1e9);
          sums.add(first + t, std::min(y, bound) / (1 + item.mean));
          sums.add(steps_ + first + t, expected / (1 + item.mean));
        });
      });
      for (Index t = 0; t < steps_; ++t) ratio[t] = (totals[t] + 0.5) / (totals[steps_ + t] + 0.5);
    }
    return mapped(ratio, [](double x) { return std::log(x); });
  }

  // The shared parameters start where they explain most of the variance that the offsets leave.
  Normals first_population(const PathSpace& space, const Vector& offset) const {
    const Index p = space.dimension();
    const Vector means = average(p + 2, [&](Item& item, ItemSums& sums) {
      const double excess = std::max(0.6 * item.mean * item.overdispersion(offset), 0.1);
      const Vector guess = stage_->from_moments(item.mean, item.mean * (1 + excess));
      for (Index j = 0; j < p; ++j) {
        const Index shared = space.place(j) - space.first_shared();
        if (shared < 0 || shared >= space.shared_count()) continue;
        sums.add(j, std::clamp(to_free(space.range(j), guess[1 + shared]), -8.0, 12.0));
      }
      const double level = guess[0] - item.log_exposure(offset);
      sums.add(p, level);
      sums.add(p + 1, level * level);
    });
    Normals start{joined(space.start(), zeros(1 + space.covariates())),
                  filled(p + 1 + space.covariates(), 0.4)};
    for (Index j = 0; j < p; ++j) {
      // The components start small, and grow as far as the counts ask.
      const Index shared = space.place(j) - space.first_shared();
      const bool is_sd = space.range(j).lower == 0 && space.range(j).upper == infinity;
      if (is_sd) start.mean[j] -= 2;
      if (shared >= 0 && shared < space.shared_count()) start.mean[j] = means[j];
    }
    if (count_ > 0) start.mean[p] = means[p];
    start.sd[p] = 0.2 + std::sqrt(std::max(means[p + 1] - means[p] * means[p], 0.0));
    fill(MutableView(start.sd).tail(space.covariates()), 0.2);
    return start;
  }

  Tier first_tier(const StagePool& pool) const {
    const Tier* inventory = pool.tiers[0] ? &*pool.tiers[0] : nullptr;
    const Vector base = inventory != nullptr ? inventory->offset : zeros(steps_);
    const Vector rough = rough_path(base);
    const Vector offset = plus_scaled(base, 1, rough);
    const Index p = pool.space.dimension();
    Normals start = first_population(pool.space, offset);
    const double centre =
        average(1, [](Item& item, ItemSums& sums) { sums.add(0, item.size()); })[0];
    if (inventory != nullptr) {
      Normals wider = inventory->population.at(centre);
      wider.mean[p] = start.mean[p];
      wider.sd[p] = std::sqrt(start.sd[p] * wider.sd[p]);
      start = wider;
    }
    Tier tier{{pool.space, start},
              {function, common_components(), rough, wandering_time(steps_, options_->periods),
               pool.space.covariates()},
              offset,
              zeros(steps_)};
    const Vector ends = quantiles([](const Item& item) { return item.size(); }, 0.005, 0.995);
    tier.population.sizes = {std::min(ends[0], centre), centre, std::max(ends[1], centre)};
    return tier;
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
  Vector visit_items(const StagePool& pool, const Tier& tier, bool first_round,
                     const Influence& bounds) const {
    const Index last = tier.population.sums() + tier.path.sums();
    return team_.sum_blocks(
        std::ssize(items_), last + 2, [&](Index first, Index end, ItemSums& sums) {
          ItemSolver solver(*stage_, pool.space, tier, pool.memory);
          for (Index i = first; i < end; ++i) {
            Item& item = *items_[to_size(i)];
            first_round ? solver.start(item) : solver.take(item);
            if (std::isnan(solver.smooth(item)) || std::isnan(solver.climb(item))) continue;
            const Influence own = solver.report(item, bounds, sums);
            sums.add(last, std::log(own.precision + 1e-3));
            sums.add(last + 1, std::log(own.deviation + 1));
          }
        });
  }

  Tier fit_tier(StagePool& pool) const {
    Tier tier = first_tier(pool);
    const Normals start{tier.population.intercept, tier.population.spread};
    const auto steps = static_cast<double>(steps_);
    const double counts =
        steps * sum(1, [&](Item& item, ItemSums& sums) { sums.add(0, item.observed / steps); })[0];
    // The likelihood has long ridges, along which the forecasts hardly change.
    const double tolerance = 0.05 + 1.5e-4 * counts;
    Influence bounds{10, infinity};
    int round = 0;
    int quiet_rounds = 0;
    for (; quiet_rounds < 2 && round < options_->max_iterations; ++round) {
      const Vector totals = visit_items(pool, tier, round == 0, bounds);
      const auto typical = [&](Index from_end) {
        return std::exp(totals[totals.size() - from_end] / std::max(count_, 1.0));
      };
      // The limit of the precision keeps each term within what the sums can hold.
      bounds = {std::min(20 * typical(2), 2000.0), std::max(5.0, 3 * (typical(1) - 1))};
      const View of_population = View(totals).head(tier.population.sums());
      const View of_path = View(totals).segment(of_population.size(), tier.path.sums());
      double gain = tier.population.update(of_population, count_,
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
  Team team_;
  Index steps_;
  bool has_lulls_;  // A stage among several does not see the zeros as such.
  std::vector<Item> all_;
  std::vector<std::size_t> groups_;
  std::vector<Item*> items_;  // Those of the tier at hand, in this process.
  double count_ = 0;          // The same over all processes.
};

}  // namespace countdist::detail
