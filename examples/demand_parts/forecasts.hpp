#pragma once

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
  Scores scores;
  bool converged = true;
  std::string reorder = {};    ///< Its row of reorder.csv.
  std::string surprises = {};  ///< Its rows of surprises.csv.
  std::string record = {};     ///< For --state.
};

struct Totals {
  Scores scores;
  std::int64_t failed = 0;
  std::int64_t surprises = 0;
  std::int64_t unsettled = 0;                     ///< Items whose own fit did not converge.
  std::vector<std::string> unsettled_names = {};  ///< The first few.
  example::Sheet sums{{}};                        ///< See GroupTotals.
};

/// Forecasts items with the pooled model. It refers to its arguments.
class Forecaster {
 public:
  Forecaster(const Model& model, const Settings& settings, const example::Calendar& calendar)
      : model_(model), settings_(settings), calendar_(calendar) {}

  const Model& model() const { return model_; }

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

  const Model& model_;
  const Settings& settings_;
  const example::Calendar& calendar_;
};

}  // namespace demand
