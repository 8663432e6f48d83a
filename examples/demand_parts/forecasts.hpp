#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#include <countdist/ar1/many.hpp>
#include <countdist/scoring/stock.hpp>

#include "cluster.hpp"
#include "history.hpp"
#include "model.hpp"
#include "scores.hpp"
#include "settings.hpp"
#include "totals.hpp"

namespace demand {

struct ItemForecast {
  /// What a process tells the first of an item. The first four go to a file each.
  enum Text : std::uint8_t { quantile_rows, reorder, surprises, record, unsettled, error, texts };

  /// For each step ahead and then their sum, a quantile per level.
  std::vector<cd::Count> quantiles;
  Scores scores;
  std::array<std::string, texts> text;
};

struct Totals {
  Scores scores;
  std::int64_t failed = 0;
  std::int64_t surprises = 0;
  std::vector<std::string> unsettled = {};  ///< The items whose own fit did not converge.
  Sheet sums{{}};                           ///< See GroupTotals.
};

using Text = ItemForecast::Text;

inline std::vector<Cell> reorder_point(const std::string& name, const cd::Forecast& paths,
                                       const Settings& settings) {
  const cd::Empirical demand = paths.sum(0, settings.lead_time);
  const cd::Count stock = settings.fill_rate < 0
                              ? demand.quantile(settings.service_level)
                              : cd::stock_for_fill_rate(demand, settings.fill_rate);
  const double mean = demand.mean();
  const double shortage = cd::expected_shortage(demand, stock);
  return {name, mean, stock, shortage, demand.cdf(stock), mean > 0 ? 1 - shortage / mean : 1};
}

/// Forecasts items with the pooled model.
struct Forecaster {
  const Model& model;
  const Settings& settings;
  const Calendar& calendar;

  /// From all but the held-out counts of each item, and scored against those.
  std::vector<cd::Outcome<ItemForecast>> forecast(const Batch& batch,
                                                  GroupTotals* sums = nullptr) const {
    // A lack of memory is no fault of an item's, so it ends the run.
    std::atomic<bool> out_of_memory = false;
    const auto watched = [&](const cd::Series& item, cd::Rng& rng) {
      try {
        return out_of_memory
                   ? ItemForecast()
                   : forecast(item,
                              batch.taken[static_cast<std::size_t>(&item - batch.items.data())],
                              rng, sums);
      } catch (const std::bad_alloc&) {
        out_of_memory = true;
        return ItemForecast();
      }
    };
    auto outcomes = cd::for_each_series(batch.items, watched,
                                        {.seed = settings.seed, .threads = settings.threads});
    if (out_of_memory) throw std::bad_alloc();
    return outcomes;
  }

  /// Streams the whole inventory, a batch at a time, into the files that have rows for each item.
  /// `outputs` is null in all processes but the first, and so is `state` without --state.
  Totals run(Items& items, Cluster& cluster, Outputs* outputs, OutputFile* state) const {
    // A file that is not wanted is removed, so that an earlier run's does not stay.
    const auto open = [&](const std::string& name, const std::vector<std::string>& header,
                          bool wanted) {
      if (outputs && !wanted) outputs->write_if_any(name, Sheet(header));
      return outputs && wanted ? &outputs->csv(name, header) : nullptr;
    };
    OutputFile* const quantiles = open("quantiles.csv", settings.quantile_header("series"), true);
    OutputFile* const failures = open("failed.csv", {"series", "cause"}, true);
    std::vector<std::string> header = surprise_header();
    header.insert(header.begin(), "series");
    const std::array files{quantiles,
                           open("reorder.csv",
                                {"series", "mean_demand", "reorder_point", "expected_shortage",
                                 "service_level", "fill_rate"},
                                settings.lead_time > 0),
                           open("surprises.csv", header, settings.hierarchical()), state};
    GroupTotals sums(settings);
    Progress progress("Forecasting");
    Totals totals{Scores(settings.scored())};

    // A batch is large enough to keep every core busy, and about 50 MB at most.
    constexpr std::int64_t batch_cells = 3'000'000;
    constexpr std::int64_t record_cells = 1500;  // What an item's state counts for.
    constexpr std::int64_t step_cells = 20;      // And each step of its forecast.
    constexpr std::int64_t fewest_items = 64;
    constexpr std::int64_t most_items = 8192;
    const std::int64_t cells = items.end * (1 + std::ssize(settings.covariates)) +
                               step_cells * settings.horizon +
                               (items.is_wanted() ? record_cells : 0);
    const auto batch_size =
        static_cast<std::size_t>(std::clamp(batch_cells / cells, fewest_items, most_items));
    items.rewind();
    double done = 0;
    for (Batch batch; items.next_batch(batch_size, batch);) {
      std::vector<std::string> all = share_out(batch, cluster, totals.scores, sums);
      for (std::size_t i = 0; i < batch.items.size() && outputs; ++i) {
        const std::string& name = batch.items[i].name;
        std::string* const text = &all[i * Text::texts];
        if (text[Text::quantile_rows].empty()) {
          if (++totals.failed == items.size())
            throw std::runtime_error("no item has a forecast; for " + quote(name) + ", " +
                                     text[Text::error]);
          failures->row({name, text[Text::error]});
          text[Text::record] = items.stored_record(name);
        }
        for (std::size_t k = 0; k < files.size(); ++k) {
          if (files[k] != nullptr) files[k]->write(text[k]);
        }
        totals.surprises += std::ranges::count(text[Text::surprises], '\n');
        if (!text[Text::unsettled].empty()) totals.unsettled.push_back(name);
      }
      done += static_cast<double>(batch.items.size());
      progress.show(done / static_cast<double>(items.size()));
    }
    for (const std::string& name :
         state != nullptr ? items.conclude() : std::vector<std::string>()) {
      failures->row({name, "it is gone from the file"});
      state->write(items.stored_record(name));
    }
    Taken unnamed;  // Ends the list of items.
    if (state != nullptr) state->write(record_of(unnamed));
    cluster.sum(totals.scores.values());
    totals.sums = sums.quantiles(cluster);
    return totals;
  }

 private:
  ItemForecast forecast(const cd::Series& item, Taken taken, cd::Rng& rng,
                        GroupTotals* sums) const {
    const Prediction prediction = model.predict(item, taken, settings, rng);
    const std::vector<double> levels = settings.levels();
    ItemForecast result;
    for (Eigen::Index h = 0; h <= settings.horizon; ++h) {
      const std::vector<cd::Count> quantiles = prediction.quantiles(h, levels);
      result.quantiles.insert(result.quantiles.end(), quantiles.begin(), quantiles.end());
      std::vector<Cell> row{item.name, h < settings.horizon ? Cell(h + 1) : "total"};
      row.insert(row.end(), quantiles.begin(), quantiles.end());
      append_csv_row(result.text[Text::quantile_rows], row);
    }
    if (settings.lead_time > 0)
      append_csv_row(result.text[Text::reorder],
                     reorder_point(item.name, prediction.paths, settings));
    if (settings.holdout > 0) {
      result.scores = Scores(prediction, {item.y.begin(), item.y.end() - settings.holdout},
                             held_out(item, settings), rng);
    }
    if (sums == nullptr) return result;

    if (prediction.steps && prediction.steps->status != cd::Status::converged)
      result.text[Text::unsettled] = item.name;
    const std::int64_t end = std::ssize(item.y) - settings.holdout;
    // Without new rows, the latest surprises stand.
    if (prediction.steps && taken.before < end)
      taken.surprises = prediction.steps->surprises(settings.surprise_level);
    for (const cd::Surprise& one : taken.surprises) {
      std::vector<Cell> row = surprise_row(one, calendar, settings.first_fitted(end));
      row.insert(row.begin(), item.name);
      append_csv_row(result.text[Text::surprises], row);
    }
    if (!settings.state.empty()) {
      taken.model = saved(prediction.steps->state());
      result.text[Text::record] = record_of(taken);
    }
    sums->add(item.group, prediction.paths);
    return result;
  }

  std::vector<std::string> share_out(Batch& batch, Cluster& cluster, Scores& scores,
                                     GroupTotals& sums) const {
    Batch own;
    for (std::size_t i = 0; i < batch.items.size(); ++i) {
      sums.open(batch.items[i].group);
      if (!cluster.owns(i)) continue;
      own.items.push_back(std::move(batch.items[i]));
      own.taken.push_back(std::move(batch.taken[i]));
      batch.items[i] = {.name = own.items.back().name};
    }
    auto outcomes = forecast(own, &sums);
    std::vector<std::string> all(batch.items.size() * Text::texts);
    for (std::size_t i = 0, next = 0; i < batch.items.size(); ++i) {
      if (!cluster.owns(i)) continue;
      std::string* const text = &all[i * Text::texts];
      auto& [value, cause] = outcomes[next++];
      text[Text::error] = cause;
      if (!value) continue;
      std::ranges::move(value->text, text);
      scores.add(value->scores);
    }
    cluster.gather(all);
    return all;
  }
};

}  // namespace demand
