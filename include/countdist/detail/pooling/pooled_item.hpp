#pragma once

// Fits one item under a pool, and continues it.

#include <countdist/detail/pooling/item_future.hpp>
#include <countdist/detail/pooling/joint_state.hpp>
#include <countdist/pooling/results.hpp>

namespace countdist::detail {

struct PooledModel {
  Inventory inventory;
  std::vector<std::string> groups;  ///< Sorted.
  double memory;
  int threads;
  /// For each stage, the inventory's and then each group's. A group without counts has the former.
  std::vector<std::vector<std::shared_ptr<const Tier>>> tiers = {};
  std::vector<std::uint64_t> fingerprints = {};  ///< Sorted; of the series that gave no end.

  /// The place of a group among the tiers; 0 for the inventory.
  std::size_t tier_of(const std::string& group) const {
    const auto found = std::lower_bound(groups.begin(), groups.end(), group);
    return found != groups.end() && *found == group ? to_size(1 + (found - groups.begin())) : 0;
  }

  /// A series that does not say where it ends does so with the inventory, unless it is one that was
  /// pooled with more counts after it.
  Index end_of(const Series& series) const {
    if (series.end) return *series.end;
    std::uint64_t start = hashed(series.name);
    Index pooled = std::ssize(series.y);
    for (Index size = 1; size <= std::ssize(series.y); ++size) {
      start = hashed(std::array{series.y[to_size(size - 1)]}, start);
      // Without a name, a few counts may well be another item's too.
      if (series.name.empty() && size < std::min(inventory.steps, std::ssize(series.y))) continue;
      if (std::binary_search(fingerprints.begin(), fingerprints.end(), start)) pooled = size;
    }
    return inventory.steps + std::ssize(series.y) - pooled;
  }

  /// An item without a past. Its `plan` of covariates, if it has one, counts as one row.
  Item new_item(const Regressors& plan) const {
    const Design& design = inventory.design;
    Matrix known(1,
                 std::ssize(inventory.family.likelihood->known_info));  // Any valid ones will do.
    for (Index j = 0; const ParameterInfo& one : inventory.family.likelihood->known_info)
      known(0, j++) =
          std::isnan(one.typical) ? std::clamp(100.0, one.lower, one.upper) : one.typical;
    const Series none{.y = {missing}, .regressors = {zeros(1, design.covariates), {}, known}};
    Item item(inventory, none, inventory.steps);
    Design own = design;
    const bool has_plan = plan.covariates.rows() > 0 && plan.covariates.cols() == own.covariates;
    for (Index j = 0; j < own.covariates && has_plan; ++j)
      own.covariate_mean[j] = mean(column(plan.covariates, j));
    item.start.design = inventory.design_of(own, has_plan ? 1 : 0);
    return item;
  }

  /// The values that a user sees: those of the space's names. `leading` is the level, and then the
  /// coefficients of the standardised covariates.
  Vector reported(const ForecasterSpace& space, const Vector& free, View leading) const {
    Vector coefficients = to_vector(leading.tail(space.covariates()));
    assign(coefficients,
           [&](auto at) { return at(coefficients) / at(inventory.design.covariate_scale); });
    const Vector values = space.values(free);
    return joined(
        joined(View(values).head(space.first_shared() + space.shared_count()), coefficients),
        leading.head(1));
  }
};

class PooledItem {
 public:
  Vector values;
  Status status = Status::converged;

  /// `plan` is as in PooledModel::new_item. It refers to the series.
  PooledItem(std::string_view function, std::shared_ptr<const PooledModel> pool,
             const Series& series, const Regressors& plan = {})
      : pool_(std::move(pool)),
        series_(series),
        tier_(pool_->tier_of(series.group)),
        end_(pool_->end_of(series)),
        item_(series.y.empty() ? pool_->new_item(plan) : checked(function)) {
    const int latents = pool_->inventory.family.likelihood->latents;
    stages_.reserve(to_size(latents));
    for (int k = 0; k < latents; ++k) {
      const Tier& tier = this->tier(to_size(k));
      ItemStage& stage = stages_.emplace_back(item_, k);
      if (stage.counts() == 0) stage.unit = tier.population.unit;
      ItemFit& own = fits_.emplace_back(function, stage, tier.recipe, tier.shared);
      own.begin(tier, pool_->memory);
      own.fit->run(ForecasterOptions().max_iterations);
      status = gravest(status, own.fit->status);
      const View leading =
          View(own.fit->last.mean).segment(own.space->moving(), 1 + own.space->covariates());
      values = joined(values, pool_->reported(*own.space, own.fit->mode, leading));
    }
  }
  PooledItem(const PooledItem&) = delete;
  PooledItem& operator=(const PooledItem&) = delete;

  /// Whether it has steps after the pool's.
  bool is_later() const { return !series_.y.empty() && end_ > pool_->inventory.steps; }

  [[gnu::cold]] Forecaster forecaster() const {
    Forecaster model = ForecasterAccess::empty();
    model.status = status;
    ForecasterState& state = ForecasterAccess::state(model) = own_state();
    for (std::size_t k = 0; k < fits_.size(); ++k) {
      const std::string prefix = prefix_of(*state.family.likelihood, static_cast<int>(k));
      add_parameters(model, prefix, *fits_[k].fit, *state.stages[k]);
      state.stages[k] = std::make_shared<const ForecasterStage>(joint_stage(fits_[k], tier(k)));
      add_component_names(model, prefix, *state.stages[k]->space);
    }
    while (is_later() && state.steps < end_) {
      const Index t = state.steps - end_ + std::ssize(series_.y);
      take_count(state, t < 0 ? missing : series_.y[to_size(t)],
                 row_of(series_.regressors, std::max<Index>(t, 0)));
    }
    return model;
  }

  /// As yet without its tables.
  ItemFuture future(std::string_view function, Index horizon, const Regressors& future) const {
    Forecaster later = is_later() ? forecaster() : ForecasterAccess::empty();
    ItemFuture result{is_later() ? ForecasterAccess::state(later) : own_state()};
    result.rows = checked_rows(function, result.own, future, horizon);
    result.log_mass = [function, pool = pool_, series = series_,
                       rows = result.rows](const Counts& observed) {
      Forecaster joint = PooledItem(function, pool, series, rows).forecaster();
      return joint_logp(ForecasterAccess::state(joint), rows, observed);
    };
    for (std::size_t k = 0; k < fits_.size(); ++k)
      result.add_stage(horizon, is_later() ? CommonPaths() : tier(k).paths, stages_[k].unit);
    return result;
  }

 private:
  Item checked(std::string_view function) const {
    const Inventory& inventory = pool_->inventory;
    check_series(function, series_,
                 {inventory.design.covariates, inventory.family.likelihood->known_info});
    inventory.design.require_offset(function, series_.regressors.offset, std::ssize(series_.y));
    // An item with a common path needs no long past of its own, which would only take time.
    const PathRecipe& recipe = pool_->tiers[0][0]->recipe;
    double reach = recipe.role == PathRole::item ? 4 * pool_->memory : infinity;
    for (const double period : recipe.periods) reach = std::max(reach, 2 * period);
    const auto last = static_cast<double>(std::min(end_, inventory.steps));
    Item item(inventory, series_, end_, static_cast<Index>(std::max(last - reach, 0.0)));
    item.start.design = inventory.design_of(item.start.design, item.start.design.observed);
    return item;
  }

  const Tier& tier(std::size_t k) const { return *pool_->tiers[k][tier_]; }

  ForecasterState own_state() const {
    ForecasterState state = item_.start;
    state.steps = pool_->inventory.steps;
    for (const ItemFit& own : fits_) {
      state.stages.push_back(std::make_shared<const ForecasterStage>(ForecasterStage{
          own.space, std::make_shared<const PathModel>(own.fit->model), {}, {}, own.fit->last}));
    }
    return state;
  }

  std::shared_ptr<const PooledModel> pool_;
  const Series& series_;
  std::size_t tier_;
  Index end_;
  Item item_;
  std::vector<ItemStage> stages_;
  std::vector<ItemFit> fits_;
};

}  // namespace countdist::detail

namespace countdist {

COUNTDIST_ENTRY ItemForecast StructuralPool::forecast(const Series& item, Eigen::Index horizon,
                                                      const Regressors& future) const {
  constexpr std::string_view function = "StructuralPool::forecast";
  const detail::PooledItem fitted(function, model_, item, future);
  const auto ahead = std::make_shared<detail::ItemFuture>(fitted.future(function, horizon, future));
  ahead->tabulate();
  return {fitted.values, fitted.status, ahead};
}

COUNTDIST_ENTRY Forecaster StructuralPool::forecaster(const Series& item) const {
  return detail::PooledItem("StructuralPool::forecaster", model_, item).forecaster();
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
  Forecast::Paths total = Forecast::Paths::Zero(draws, horizon);
  std::mutex mutex;
  detail::parallel_for(std::ssize(items), model_->threads, [&](Eigen::Index i) {
    const Series& item = items[to_size(i)];
    const Regressors future = futures.empty() ? Regressors() : futures[to_size(i)];
    const detail::PooledItem fitted(function, model_, item, future);
    const std::string name = detail::name_of(function, item);
    if (fitted.is_later())
      detail::fail<std::invalid_argument>(name, "it ends after the pool does, so pool again");
    Rng rng(~seed, to_size(i));
    const Forecast::Paths own = fitted.future(name, horizon, future).draw(draws, seed, rng);
    const std::lock_guard lock(mutex);
    std::transform(own.data(), own.data() + own.size(), total.data(), total.data(),
                   [](Count y, Count sum) { return sum + std::min(y, Forecast::overflow - sum); });
  });
  return Forecast(std::move(total));
}

COUNTDIST_ENTRY double ItemForecast::cdf(Eigen::Index step, detail::CountArgument count) const {
  const std::size_t h = future_->checked("ItemForecast::cdf", step);
  const detail::PredictiveTable& table = future_->tables[h];
  return table.is_sound() ? table.cdf(count.floor()) : this->step(step).cdf(count);
}

COUNTDIST_ENTRY Count ItemForecast::quantile(Eigen::Index step, double level) const {
  constexpr std::string_view function = "ItemForecast::quantile";
  detail::check_probability(function, "level", level);
  const detail::PredictiveTable& table = future_->tables[future_->checked(function, step)];
  return table.is_sound() ? detail::held(function, table.quantile(level))
                          : this->step(step).quantile(level);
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
