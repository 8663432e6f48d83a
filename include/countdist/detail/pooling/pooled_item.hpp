#pragma once

// Fits one item under a pool, and continues it.

#include <countdist/detail/pooling/item_future.hpp>
#include <countdist/detail/pooling/update.hpp>

namespace countdist::detail {

/// An item with a common path needs no long past of its own, which would only take time.
inline Item recent_past(std::string_view function, const PooledModel& pool, const Series& series,
                        Index end) {
  pool.check(function, series);
  const PathRecipe& recipe = pool.tiers[0][0]->recipe;
  constexpr double memories = 4;  // An older count would weigh under 2%.
  double reach = recipe.role == PathRole::item ? memories * pool.memory : infinity;
  for (const double period : recipe.periods) reach = std::max(reach, 2 * period);
  const auto last = static_cast<double>(std::min(end, pool.inventory.steps));
  Item item(pool.inventory, series, end, static_cast<Index>(std::max(last - reach, 0.0)));
  pool.inventory.adapt(item.start.design, item.start.design.observed);
  return item;
}

/// `plan` is as in PooledModel::new_item. A `model`, if given, gets the parameters and components.
inline FittedItem fit_item(std::string_view function, const PooledModel& pool, const Series& series,
                           const Regressors& plan, Forecaster* model = nullptr) {
  const Index end = pool.end_of(series);
  const Item item =
      series.y.empty() ? pool.new_item(plan) : recent_past(function, pool, series, end);
  ItemRecord state(series.group, pool.identity, item.start);
  state.own.steps = pool.inventory.steps;
  PastCounts past{{}, item.y, item.regressors};
  for (int k = 0; k < pool.tiers.size(); ++k) {
    const Tier& tier = pool.tier(state, k);
    ItemStage stage(item, k);
    if (stage.counts() == 0) stage.unit = tier.population.unit;
    ItemFit own(function, stage, tier.recipe, tier.shared_values());
    own.begin(tier, pool.memory);
    RobustFit& fit = *own.fit;
    fit.run(ForecasterOptions().max_iterations);
    state.status = gravest(state.status, fit.status);
    const View leading =
        View(fit.last.mean).segment(fit.space.moving(), 1 + fit.space.covariates());
    state.values = joined(state.values, pool.reported(fit.space, fit.mode, leading));
    state.units.push_back(stage.unit);
    const SharedStep* shared = &tier.shared[stage.first()];
    for (LatentForecast& latent : past.latents.emplace_back(one_step_latents(fit.path))) {
      latent.mean -= stage.unit * shared->value;
      latent = shared++->added_to(latent, stage.unit);
    }
    if (model != nullptr) {
      const std::string prefix = prefix_of(*state.own.family.likelihood, k);
      add_parameters(*model, prefix, fit, state.own.design);
      for (Index j = 0; j < tier.paths.size(); ++j)
        ForecasterAccess::component_names(*model).push_back(prefix + (j == 0 ? "common" : "group"));
      add_component_names(*model, prefix, fit.space);
    }
    state.own.stages.push_back(stage_after(std::move(fit), false));
  }
  past.state = state.own;
  // Beyond the pool's last step it is a forecaster on its own, and serves no pool.
  const Index size = std::ssize(series.y);
  for (Index t = state.own.steps - end + size; t < size && size > 0; ++t) {
    state.own = pool.joint(state);
    state.pool = 0;
    take_count(state.own, t < 0 ? missing : series.y[to_size(t)],
               row_of(series.regressors, std::max<Index>(t, 0)));
  }
  return {std::move(state), std::move(past)};
}

}  // namespace countdist::detail

namespace countdist {

COUNTDIST_ENTRY ItemForecast::ItemForecast(detail::ItemFuture&& future)
    : values(future.state.values), status(future.state.status) {
  future.tabulate();
  future_ = detail::shared_new<const detail::ItemFuture>(std::move(future));
}

COUNTDIST_ENTRY ItemForecast StructuralPool::forecast(const Series& item, Eigen::Index horizon,
                                                      const Regressors& future) const {
  constexpr std::string_view function = "StructuralPool::forecast";
  return ItemForecast(
      {function, model_, fit_item(function, model(function), item, future), horizon, future});
}

COUNTDIST_ENTRY Forecaster StructuralPool::forecaster(const Series& item) const {
  constexpr std::string_view function = "StructuralPool::forecaster";
  Forecaster result = detail::ForecasterAccess::empty();
  const detail::ItemRecord state = fit_item(function, model(function), item, {}, &result).state;
  result.status = state.status;
  detail::ForecasterAccess::state(result) = model_->joint(state);
  return result;
}

COUNTDIST_ENTRY void StructuralPool::update(Eigen::Index steps, std::span<const ItemState> states,
                                            std::span<const Series> news, int threads) {
  constexpr std::string_view function = "StructuralPool::update";
  detail::require(steps >= 0, function, "steps", steps, ">= 0");
  detail::require_size(function, "the size of news", std::ssize(news), std::ssize(states),
                       "one per state");
  const auto pool = detail::shared_new<detail::PooledModel>(model(function));
  const Eigen::Index end = pool->inventory.steps + steps;
  detail::List<detail::FollowedItem> items;
  for (std::size_t i = 0; i < states.size(); ++i)
    items.emplace_back(function, *pool, states[i], news[i], end);
  for (; pool->inventory.steps < end; ++pool->inventory.steps) {
    detail::parallel_for(items.size(), threads, [&](Eigen::Index i) { items[i].catch_up(*pool); });
    for (Eigen::Index k = 0; k < pool->tiers.size(); ++k) extend_tiers(*pool, k, items);
  }
  model_ = pool;
}

COUNTDIST_ENTRY ItemForecast StructuralPool::resume(const ItemState& state, const Series& news,
                                                    Eigen::Index horizon,
                                                    const Regressors& future) const {
  constexpr std::string_view function = "StructuralPool::resume";
  detail::FollowedItem item(function, model(function), state, news, model_->inventory.steps);
  item.catch_up(*model_);
  return ItemForecast({function, model_, std::move(item), horizon, future});
}

COUNTDIST_ENTRY Forecast StructuralPool::draw_total(std::span<const Series> items,
                                                    Eigen::Index horizon, std::uint64_t seed,
                                                    std::span<const Regressors> futures,
                                                    Eigen::Index draws) const {
  using detail::to_size;
  constexpr std::string_view function = "StructuralPool::total";
  detail::require(horizon >= 1, function, "horizon", horizon, ">= 1");
  detail::require(draws >= 1, function, "draws", draws, ">= 1");
  if (!futures.empty())
    detail::require_size(function, "the size of futures", std::ssize(futures), std::ssize(items),
                         "one per item, or 0");
  Forecast::Paths total(draws, horizon);
  std::fill_n(total.data(), total.size(), 0);
  std::mutex mutex;
  detail::parallel_for(std::ssize(items), model(function).threads, [&](Eigen::Index i) {
    const Series& item = items[to_size(i)];
    const Regressors future = futures.empty() ? Regressors() : futures[to_size(i)];
    const detail::FittedItem fitted = fit_item(function, *model_, item, future);
    const std::string name = detail::name_of(function, item);
    if (fitted.state.pool != model_->identity)
      detail::fail<std::invalid_argument>(name, "it ends after the pool does, so pool again");
    Rng rng(~seed, to_size(i));
    const Forecast::Paths own =
        detail::ItemFuture(name, model_, fitted, horizon, future).draw(draws, seed, rng);
    const std::lock_guard lock(mutex);
    std::transform(own.data(), own.data() + own.size(), total.data(), total.data(),
                   [](Count y, Count sum) { return sum + std::min(y, Forecast::overflow - sum); });
  });
  return Forecast(std::move(total));
}

COUNTDIST_ENTRY double ItemForecast::cdf(Eigen::Index step, detail::CountArgument count) const {
  const auto& table = future_->tables[future_->checked("ItemForecast::cdf", step)];
  return table.is_sound() ? table.cdf(count.floor()) : this->step(step).cdf(count);
}

COUNTDIST_ENTRY Count ItemForecast::quantile(Eigen::Index step, double level) const {
  constexpr std::string_view function = "ItemForecast::quantile";
  detail::check_probability(function, "level", level);
  const detail::PredictiveTable& table = future_->tables[future_->checked(function, step)];
  return table.is_sound() ? detail::held(function, table.quantile(level))
                          : this->step(step).quantile(level);
}

COUNTDIST_ENTRY const ItemState& ItemForecast::state() const { return future_->state; }

COUNTDIST_ENTRY std::vector<Surprise> ItemForecast::surprises(double level) const {
  return detail::find_surprises("ItemForecast::surprises", future_->past, level);
}

COUNTDIST_ENTRY Prediction ItemForecast::step(Eigen::Index step) const {
  return Prediction(future_->steps[future_->checked("ItemForecast::step", step)]);
}

COUNTDIST_ENTRY Forecast ItemForecast::draw(Eigen::Index draws, std::uint64_t shared_seed,
                                            Rng rng) const {
  detail::require(draws >= 1, "ItemForecast::paths", "draws", draws, ">= 1");
  return Forecast(future_->draw(draws, shared_seed, rng), future_->log_mass);
}

}  // namespace countdist
