#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <countdist/ar1/many.hpp>

#include "cluster.hpp"
#include "model.hpp"
#include "scores.hpp"
#include "settings.hpp"
#include "support/input/inventory.hpp"
#include "support/output/outputs.hpp"
#include "totals.hpp"

namespace demand {

struct ItemForecast {
  /// For each step ahead and then their sum, a quantile per level.
  std::vector<countdist::Count> quantiles;
  /// With a lead time: its mean demand, and the reorder point with its expected shortage, service
  /// level and fill rate.
  std::array<double, 5> reorder = {};
  Scores scores;
  bool converged = true;
};

struct Totals {
  Scores scores;
  std::int64_t failed = 0;
  std::int64_t unsettled = 0;                     ///< Items whose own fit did not converge.
  std::vector<std::string> unsettled_names = {};  ///< The first few, in quotes.
  example::Sheet sums{{}};                        ///< See GroupTotals.
};

/// Forecasts items with the pooled model. It refers to its arguments.
class Forecaster {
 public:
  Forecaster(const Model& model, const Settings& settings) : model_(model), settings_(settings) {}

  const Model& model() const { return model_; }

  /// From all but the held-out counts of each item, and scored against those.
  std::vector<countdist::Outcome<ItemForecast>> forecast(std::span<const countdist::Series> items,
                                                         GroupTotals* sums = nullptr) const;

  /// Streams the whole inventory, a batch at a time, into quantiles.csv, reorder.csv and
  /// failed.csv. `outputs` is null in all processes but the first.
  Totals run(example::Inventory& inventory, std::int64_t size, Cluster& cluster,
             example::Outputs* outputs) const;

 private:
  std::size_t record_size() const;
  std::vector<std::int64_t> share_out(const std::vector<countdist::Series>& batch, Cluster& cluster,
                                      Scores& scores, GroupTotals& sums) const;

  const Model& model_;
  const Settings& settings_;
};

}  // namespace demand
