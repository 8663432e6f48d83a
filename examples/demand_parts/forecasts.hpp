#pragma once

#include <array>
#include <cstdint>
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
  /// What a process tells the first of an item. The first four go to a file each.
  enum Text : std::uint8_t { quantile_rows, reorder, surprises, record, unsettled, error, texts };

  /// For each step ahead and then their sum, a quantile per level.
  std::vector<countdist::Count> quantiles;
  Scores scores;
  std::array<std::string, texts> text;
};

struct Totals {
  Scores scores;
  std::int64_t failed = 0;
  std::int64_t surprises = 0;
  std::vector<std::string> unsettled = {};  ///< The items whose own fit did not converge.
  example::Sheet sums{{}};                  ///< See GroupTotals.
};

/// Forecasts items with the pooled model.
struct Forecaster {
  const Model& model;
  const Settings& settings;
  const example::Calendar& calendar;

  /// From all but the held-out counts of each item, and scored against those.
  std::vector<countdist::Outcome<ItemForecast>> forecast(const Batch& batch,
                                                         GroupTotals* sums = nullptr) const;

  /// Streams the whole inventory, a batch at a time, into the files that have rows for each item.
  /// `outputs` is null in all processes but the first, and so is `state` without --state.
  Totals run(Items& items, Cluster& cluster, example::Outputs* outputs,
             example::OutputFile* state) const;

 private:
  ItemForecast forecast(const countdist::Series& item, example::Taken taken, countdist::Rng& rng,
                        GroupTotals* sums) const;
  std::vector<std::string> share_out(Batch& batch, Cluster& cluster, Scores& scores,
                                     GroupTotals& sums) const;
};

}  // namespace demand
