#pragma once

// The pooled fit, whatever its family and whichever of the two models it is.

#include <algorithm>
#include <array>
#include <functional>
#include <optional>
#include <set>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <countdist/ar1/laplace.hpp>
#include <countdist/pooling/fit.hpp>
#include <countdist/pooling/results.hpp>
#include <countdist/scoring/scores.hpp>

#include "cluster.hpp"
#include "history.hpp"
#include "items.hpp"
#include "support/families.hpp"
#include "support/notable_dates.hpp"
#include "support/regressors.hpp"
#include "support/seasons.hpp"

namespace demand {

/// One item's future. A step's quantiles come from its predictive distribution if the model has
/// one, and else from the paths.
struct Prediction {
  cd::Forecast paths;
  std::optional<cd::ItemForecast> steps = {};

  /// A step of `paths.horizon()` stands for the total. Throws if a quantile is too large to hold.
  std::vector<cd::Count> quantiles(Eigen::Index step, std::span<const double> levels) const {
    if (paths.horizon() == 1) step = 0;
    const bool total = step == paths.horizon();
    std::optional<cd::Empirical> drawn;
    if (total || !steps) drawn = total ? paths.sum() : paths.step(step);
    constexpr cd::Count largest = cd::Forecast::overflow - 1;
    const double held = drawn ? drawn->cdf(largest) : steps->cdf(step, largest);
    std::vector<cd::Count> result;
    for (const double level : levels) {
      if (held < level)
        throw std::overflow_error(
            "the forecast explodes; try a shorter --horizon or --dynamics stationary");
      result.push_back(drawn ? drawn->quantile(level) : steps->quantile(step, level));
    }
    return result;
  }

  /// The randomised probability integral transform of a count.
  double pit(Eigen::Index step, cd::Count observed, cd::Rng& rng) const {
    if (steps) {
      const double uniform = static_cast<double>(rng() >> 11U) * 0x1p-53;
      return std::lerp(steps->cdf(step, observed - 1), steps->cdf(step, observed), uniform);
    }
    const cd::Empirical drawn = paths.step(step);
    return cd::randomised_pit(std::span(&drawn, 1), {observed}, rng)[0];
  }
};

struct Model {
  std::string description = {};
  cd::Status status = {};
  Sheet parameters{{}};
  /// Of an item's history, and the covariates ahead.
  std::function<Prediction(const cd::Series&, const cd::Regressors&, cd::Rng&)> forecast = {};
  /// The rest are of the hierarchical model.
  std::optional<cd::StructuralPool> pool = {};
  Holidays dates = {};
  std::vector<std::string> notes = {};
  std::string check = {};  ///< Of its calibration, in words.
  std::vector<double> calibration = {};
  /// Reads Taken::model.
  std::function<cd::ItemState(const std::string&)> item_state = {};

  /// Goes on from the item's stored state, if it can.
  Prediction predict(const cd::Series& item, const Taken& taken, const Settings& settings,
                     cd::Rng& rng) const {
    const cd::Regressors ahead = future(item, settings);
    if (!pool) return forecast(history(item, settings), ahead, rng);
    const std::optional<cd::Series> latest = news(item, taken, settings);
    cd::ItemForecast steps =
        latest ? pool->resume(item_state(taken.model), *latest, settings.horizon, ahead)
               : pool->forecast(history(item, settings), settings.horizon, ahead);
    return {steps.joint_paths(settings.draws, rng, settings.seed), std::move(steps)};
  }

  /// What --state keeps beside the pool.
  void members(Archive& a) { a(description, notes, check, calibration, dates); }
};

template <class D>
Model pool_alike(const std::vector<cd::Series>& histories, const Settings& settings,
                 const cd::PoolOptions& options) {
  const auto fit = cd::pool_ar1_laplace<D>(
      histories, {.dynamics = settings.dynamics == "unrestricted" ? cd::Dynamics::unrestricted
                              : settings.dynamics == "stationary" ? cd::Dynamics::stationary
                                                                  : cd::Dynamics::random_walk,
                  .tolerance = 0.01,  // A seventh of a standard error.
                  .threads = settings.threads,
                  .sum_across = options.sum_across,
                  .observer = options.observer});
  Model model{.status = fit.status,
              .parameters = Sheet({"parameter", "estimate", "standard_error"})};
  for (const std::string& name : fit.names) {
    model.parameters.row({with_column_name(name, settings.covariates),
                          fit.estimates[fit.index(name)], fit.standard_errors[fit.index(name)]});
  }
  model.forecast = [known = fit.model, settings](const cd::Series& past,
                                                 const cd::Regressors& ahead, cd::Rng& rng) {
    return Prediction{
        known.forecast(past.y, settings.horizon, rng, {settings.draws, past.regressors, ahead})};
  };
  return model;
}

// For programs that read parameters.csv by position, these come after all other rows.
inline bool is_late(const std::string& name, const cd::StructuralPool& pool) {
  constexpr double cycles_to_drift = 20;  // With fewer, the drift of a common season is late too.
  const bool is_common = name.starts_with("common.");
  if (name.ends_with("_drift")) {
    const double period = std::stod(name.substr(name.find("season_") + 7));
    return !is_common || static_cast<double>(pool.latents.rows()) < cycles_to_drift * period;
  }
  return (name.ends_with("trend_sd") && !is_common) ||
         std::ranges::any_of(
             std::array{"partial2", "noise_sd", "noise_dispersion", "date_sd", "weekday_sd"},
             [&](const char* end) { return name.ends_with(end); });
}

// The sheet also has the rows that --dynamics gives. They describe a typical item, which starts at
// its level and whose AR(1) returns to that. The default family has no extra zeros, so psi = 0.
inline Sheet parameters_of(const cd::StructuralPool& pool, const Settings& settings) {
  Sheet sheet({"parameter", "estimate", "standard_error", "sd_among_items"});
  Eigen::Index stage = 0;
  for (const bool late : {false, true}) {
    for (Eigen::Index j = 0; j < pool.values.size(); ++j) {
      const std::string& name = pool.names[static_cast<std::size_t>(j)];
      if (name.ends_with("_decay") || name.ends_with("_memory") || is_late(name, pool) != late ||
          (late && pool.values[j] == 0))
        continue;
      if (j >= pool.spreads.size()) {
        sheet.row({name, pool.values[j], "", ""});
      } else if (name.ends_with("level")) {
        const std::string prefix = name.substr(0, name.rfind("level"));
        const double level = pool.values[j] + pool.latents.col(stage++).mean();
        sheet.row({prefix + "initial_mean", level, pool.standard_errors[j], pool.spreads[j]});
        sheet.row({prefix + "initial_sd", pool.spreads[j], "", ""});
      } else {
        if (name.ends_with("beta1")) {
          const std::string prefix = name.substr(0, name.rfind("beta1"));
          const double level =
              pool.values[pool.index(prefix + "level")] + pool.latents.col(stage).mean();
          sheet.row({prefix + "beta0", level * (1 - pool.values[j]), "", ""});
        }
        if (name == "alpha" && settings.family.empty()) sheet.row({"psi", 0.0, 0.0, 0.0});
        sheet.row({with_column_name(name, settings.covariates), pool.values[j],
                   pool.standard_errors[j], pool.spreads[j]});
      }
    }
  }
  return sheet;
}

// The days that stand out in the items' total. The calendar starts at the step `first`.
inline Holidays dates_in(std::span<const cd::Series> items, const Calendar& calendar,
                         std::int64_t first, const Settings& settings) {
  if (!calendar.dated() || calendar.months > 0 || !settings.hierarchical()) return {};
  const std::int64_t steps = std::ssize(items[0].y) - settings.holdout - first;
  std::vector<double> totals(static_cast<std::size_t>(steps));
  Eigen::VectorXd usual = Eigen::VectorXd::Zero(steps);  // Of the items that have a count.
  for (const cd::Series& item : items) {
    const std::vector<cd::Count> y = history(item, settings).y;
    if (std::ranges::max(y) <= 0) continue;
    const double mean = cd::Empirical(y).mean();
    for (std::size_t i = 0, t = totals.size() - y.size(); i < y.size(); ++i, ++t) {
      if (y[i] == cd::missing) continue;
      totals[t] += static_cast<double>(y[i]);
      usual[static_cast<Eigen::Index>(t)] += mean;
    }
  }
  std::vector<cd::Count> counts;
  for (double& exposure : usual) {
    const double total = std::min(totals[counts.size()], 1e18);
    counts.push_back(exposure > 0 ? static_cast<cd::Count>(total) : cd::missing);
    exposure = std::log(exposure);
  }
  // A stored model forecasts on until its refit.
  const std::int64_t later = settings.state.empty() ? 0 : State::refit_interval(calendar, steps);
  return notable_dates(calendar, counts, usual, settings.horizon + later);
}

inline std::vector<std::string> describe_seasons(const cd::StructuralPool& pool,
                                                 const Seasons& seasons) {
  std::vector<std::string> sentences{seasons.reason};
  // The seasons are the last components.
  Eigen::Index column = pool.components.cols() - std::ssize(seasons.names);
  for (const std::string& name : seasons.names) {
    const Eigen::VectorXd effect = pool.components.col(column++);
    if (effect.isZero(0)) continue;  // A few items share no path.
    sentences.push_back("The " + name + " that the items share moves the rate from " +
                        rate_change(effect.minCoeff()) + " to " + rate_change(effect.maxCoeff()) +
                        ".");
  }
  return sentences;
}

inline std::vector<std::string> groups_of(std::span<const cd::Series> items) {
  std::set<std::string> groups;
  for (const cd::Series& item : items) groups.insert(item.group);
  groups.erase("");
  return {groups.begin(), groups.end()};
}

/// Pools some of an inventory's items, over the processes of a cluster if there is one. There is no
/// result if they have too few sales.
inline std::optional<Model> fit_model(std::span<const cd::Series> items, const Calendar& calendar,
                                      const Settings& settings, Cluster* cluster) {
  const auto histories = pooling_histories(items, settings, cluster);
  if (!histories) return {};
  Progress progress("Pooling");
  const std::int64_t steps = std::ssize(items[0].y) - settings.holdout;
  const std::int64_t first = settings.first_fitted(steps);
  const Seasons seasons(settings.periods, calendar, steps - first);
  const Holidays dates = dates_in(items, calendar.from(first), first, settings);
  cd::PoolOptions options{.periods = seasons.periods,
                          .groups = groups_of(items),
                          .threads = settings.threads,
                          .also = calendar_effects(calendar.from(first), dates),
                          .observer = progress.observer()};
  if (cluster != nullptr)
    options.sum_across = [=](std::span<std::int64_t> all) { cluster->sum(all); };
  const auto fit = [&]<class D>() {
    return settings.hierarchical() ? Model{.pool = cd::pool_structural<D>(*histories, options)}
                                   : pool_alike<D>(*histories, settings, options);
  };

  const std::string family = settings.family_name();
  Model model = with_family(family, settings.stock.given(), fit);
  if (model.pool) {
    model.status = model.pool->status;
    model.parameters = parameters_of(*model.pool, settings);
    model.notes = describe_seasons(*model.pool, seasons);
  }
  const auto groups = std::ssize(options.groups);
  model.description =
      (settings.hierarchical() ? "Hierarchical " + family
                               : "Pooled " + family + " with " + settings.dynamics + " dynamics") +
      " over " + counted(std::ssize(items), "item") +
      (groups > 0 ? " in " + counted(groups, "group") : "") + ": " +
      std::string(to_string(model.status)) + ".";
  model.dates = dates;
  if (first > 0) {
    model.notes.push_back("The latest " + counted(settings.history, calendar.unit()) +
                          " are fitted; --history 0 fits all " + grouped(steps) + ".");
  }
  return model;
}

/// Reads the model of --state.
inline Model stored_model(Items& state, const Settings& settings) {
  Model model;
  state.read_record(model);
  const Calendar calendar = state.calendar.from(state.first);
  mark_dates(calendar, state.end - state.first + settings.horizon, model.dates);
  const cd::Components effects = calendar_effects(calendar, model.dates);
  with_family(settings.family_name(), settings.stock.given(), [&]<class D>() {
    state.read([&](std::istream& stream) {
      model.pool = cd::load<cd::StructuralPool, D>(stream, effects);
    });
    model.item_state = [effects](const std::string& record) {
      std::istringstream stream(record);
      return cd::load<cd::ItemState, D>(stream, effects);
    };
  });
  model.status = model.pool->status;
  model.parameters = parameters_of(*model.pool, settings);
  state.index();
  return model;
}

/// Gives a stored model's shared paths the new steps, from a sample of the items.
inline void update(Model& model, const Items& state, const Batch& sample,
                   const Settings& settings) {
  std::vector<cd::ItemState> states;
  std::vector<cd::Series> rows;
  for (std::size_t i = 0; i < sample.items.size() && state.added() > 0; ++i) {
    std::optional<cd::Series> latest = news(sample.items[i], sample.taken[i], settings);
    if (!latest) continue;
    states.push_back(model.item_state(sample.taken[i].model));
    rows.push_back(std::move(*latest));
  }
  model.pool->update(state.added(), states, rows, settings.threads);
}

/// In place of a fit, for items that never sold: every forecast is 0. Throws if some did sell.
inline Model without_sales(std::span<const cd::Series> items, Settings settings) {
  settings.keep_leading_zeros = true;
  if (pooling_histories(items, settings, nullptr))
    throw std::runtime_error("no pooled item has a second sale; try --keep-leading-zeros");
  const auto zeros = [settings](const cd::Series& past, const cd::Regressors&, cd::Rng&) {
    const cd::Count most = std::ranges::max(past.y);
    if (most == cd::missing) throw std::runtime_error("it has no count");
    if (most > 0) throw std::runtime_error("it sold, but no pooled item did; give a larger --pool");
    return Prediction{cd::Forecast(cd::Forecast::Paths::Zero(settings.draws, settings.horizon))};
  };
  return {
      .description = "No pooled item has a sale, so no model is fitted and the forecasts are 0.",
      .status = cd::Status::boundary,
      .parameters = Sheet({"parameter", "estimate", "standard_error", "sd_among_items"}),
      .forecast = zeros};
}

}  // namespace demand
