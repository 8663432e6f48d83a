#pragma once

// The pooled fit, whatever its family and whichever of the two models it is.

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <countdist/pooling/results.hpp>

#include "cluster.hpp"
#include "items.hpp"
#include "support/holidays.hpp"
#include "support/output/sheet.hpp"
#include "support/seasons.hpp"

namespace demand {

/// One item's future. A step's quantiles come from its predictive distribution if the model has
/// one, and else from the paths.
struct Prediction {
  countdist::Forecast paths;
  std::optional<countdist::ItemForecast> steps = {};

  /// A step of `paths.horizon()` stands for the total. Throws if a quantile is too large to hold.
  std::vector<countdist::Count> quantiles(Eigen::Index step, std::span<const double> levels) const;
  /// The randomised probability integral transform of a count.
  double pit(Eigen::Index step, countdist::Count observed, countdist::Rng& rng) const;
};

struct Model {
  std::string description = {};
  countdist::Status status = {};
  example::Sheet parameters{{}};
  /// Of an item's history, and the covariates ahead.
  std::function<Prediction(const countdist::Series&, const countdist::Regressors&, countdist::Rng&)>
      forecast = {};
  /// The rest are of the hierarchical model.
  std::optional<countdist::StructuralPool> pool = {};
  example::Holidays dates = {};
  std::vector<std::string> notes = {};
  std::string check = {};  ///< Of its calibration, in words.
  std::vector<double> calibration = {};
  /// Reads Taken::model.
  std::function<countdist::ItemState(const std::string&)> item_state = {};

  /// Goes on from the item's stored state, if it can.
  Prediction predict(const countdist::Series& item, const example::Taken& taken,
                     const Settings& settings, countdist::Rng& rng) const;
  /// What --state keeps beside the pool.
  void members(example::Archive& a) { a(description, notes, check, calibration, dates); }
};

/// Pools some of an inventory's items, over the processes of a cluster if there is one. There is no
/// result if they have too few sales.
std::optional<Model> fit_model(std::span<const countdist::Series> items,
                               const example::Calendar& calendar, const Settings& settings,
                               Cluster* cluster);

/// Reads the model of --state.
Model stored_model(Items& state, const Settings& settings);

/// Gives a stored model's shared paths the new steps, from a sample of the items.
void update(Model& model, const Items& state, const Batch& sample, const Settings& settings);

/// In place of a fit, for items that never sold: every forecast is 0. Throws if some did sell.
Model without_sales(std::span<const countdist::Series> items, Settings settings);

}  // namespace demand
