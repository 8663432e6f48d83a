#include "forecasts.hpp"

#include <algorithm>
#include <atomic>
#include <bit>
#include <new>
#include <stdexcept>

#include <countdist/scoring/stock.hpp>

#include "history.hpp"
#include "support/progress.hpp"
#include "support/text.hpp"

namespace demand {
namespace {

namespace cd = countdist;

constexpr std::int64_t no_forecast = -1;

std::array<double, 5> reorder_point(const cd::Forecast& paths, const Settings& settings) {
  const cd::Empirical demand = paths.sum(0, settings.lead_time);
  const cd::Count stock = settings.fill_rate < 0
                              ? demand.quantile(settings.service_level)
                              : cd::stock_for_fill_rate(demand, settings.fill_rate);
  const double mean = demand.mean();
  const double shortage = cd::expected_shortage(demand, stock);
  return {mean, static_cast<double>(stock), shortage, demand.cdf(stock),
          mean > 0 ? 1 - shortage / mean : 1};
}

bool read_batch(example::Inventory& inventory, std::size_t size, std::vector<cd::Series>& batch) {
  batch.clear();
  for (example::Item item; batch.size() < size && inventory.next(item);)
    batch.push_back(as_series(item));
  return !batch.empty();
}

}  // namespace

std::vector<cd::Outcome<ItemForecast>> Forecaster::forecast(std::span<const cd::Series> items,
                                                            GroupTotals* sums) const {
  const std::vector<double> levels = settings_.levels();
  const auto job = [&](const cd::Series& item, cd::Rng& rng) {
    const Prediction prediction =
        model_.forecast(history(item, settings_), future(item, settings_), rng);
    ItemForecast result;
    result.converged = !prediction.steps || prediction.steps->status == cd::Status::converged;
    for (Eigen::Index h = 0; h <= settings_.horizon; ++h) {
      for (const cd::Count quantile : prediction.quantiles(h, levels))
        result.quantiles.push_back(quantile);
    }
    if (settings_.lead_time > 0) result.reorder = reorder_point(prediction.paths, settings_);
    if (settings_.holdout > 0) {
      result.scores = Scores(prediction, {item.y.begin(), item.y.end() - settings_.holdout},
                             held_out(item, settings_), rng);
    }
    if (sums != nullptr) sums->add(item.group, prediction.paths);
    return result;
  };
  // A lack of memory is no fault of an item's, so it ends the run.
  std::atomic<bool> out_of_memory = false;
  const auto watched = [&](const cd::Series& item, cd::Rng& rng) {
    try {
      return out_of_memory ? ItemForecast() : job(item, rng);
    } catch (const std::bad_alloc&) {
      out_of_memory = true;
      return ItemForecast();
    }
  };
  auto outcomes =
      cd::for_each_series(items, watched, {.seed = settings_.seed, .threads = settings_.threads});
  if (out_of_memory) throw std::bad_alloc();
  return outcomes;
}

// An item's quantiles, the bits of its reorder point's numbers, and then 1 if its fit did not
// converge.
std::size_t Forecaster::record_size() const {
  return static_cast<std::size_t>(settings_.horizon + 1) * settings_.levels().size() +
         ItemForecast().reorder.size() + 1;
}

// Each process fills the records of its own items and leaves the rest 0, so their sum is the whole.
std::vector<std::int64_t> Forecaster::share_out(const std::vector<cd::Series>& batch,
                                                Cluster& cluster, Scores& scores,
                                                GroupTotals& sums) const {
  std::vector<cd::Series> own;
  for (std::size_t i = 0; i < batch.size(); ++i) {
    sums.open(batch[i].group);
    if (cluster.owns(i)) own.push_back(batch[i]);
  }
  const auto outcomes = forecast(own, &sums);
  const std::size_t size = record_size();
  std::vector<std::int64_t> records(batch.size() * size);
  for (std::size_t i = 0, next = 0; i < batch.size(); ++i) {
    if (!cluster.owns(i)) continue;
    if (const auto& value = outcomes[next++].value) {
      std::int64_t* place = std::ranges::copy(value->quantiles, &records[i * size]).out;
      for (const double number : value->reorder) *place++ = std::bit_cast<std::int64_t>(number);
      *place = value->converged ? 0 : 1;
      scores.add(value->scores);
    } else {
      records[i * size] = no_forecast;
    }
  }
  cluster.sum(records);
  return records;
}

Totals Forecaster::run(example::Inventory& inventory, std::int64_t size, Cluster& cluster,
                       example::Outputs* outputs) const {
  const std::vector<double> levels = settings_.levels();
  example::OutputFile* quantiles =
      outputs ? &outputs->csv("quantiles.csv", settings_.quantile_header("series")) : nullptr;
  example::OutputFile* failures =
      outputs ? &outputs->csv("failed.csv", {"series", "cause"}) : nullptr;
  const example::Sheet no_reorders({"series", "mean_demand", "reorder_point", "expected_shortage",
                                    "service_level", "fill_rate"});
  example::OutputFile* reorders = outputs && settings_.lead_time > 0
                                      ? &outputs->csv("reorder.csv", no_reorders.names())
                                      : nullptr;
  if (outputs && !reorders) outputs->write_if_any("reorder.csv", no_reorders);
  GroupTotals sums(settings_);
  example::Progress progress("Forecasting", size);
  Totals totals{Scores(settings_.scored())};

  // Large enough to keep every core busy, and about 50 MB at most.
  const std::int64_t cells =
      inventory.steps() * (1 + std::ssize(settings_.covariates)) + 20 * settings_.horizon;
  const auto batch_size =
      static_cast<std::size_t>(std::clamp<std::int64_t>(3'000'000 / cells, 64, 8192));
  inventory.rewind();
  for (std::vector<cd::Series> batch; read_batch(inventory, batch_size, batch);) {
    const std::vector<std::int64_t> records = share_out(batch, cluster, totals.scores, sums);
    if (!outputs) continue;
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const std::int64_t* record = &records[i * (records.size() / batch.size())];
      if (*record == no_forecast) {
        // The cause may lie in another process; the item's own stream brings it about again.
        const std::string cause = forecast({&batch[i], 1})[0].error;
        if (++totals.failed == size)
          throw std::runtime_error("no item has a forecast; for " + example::quote(batch[i].name) +
                                   ", " + cause);
        failures->row({batch[i].name, cause});
        continue;
      }
      for (std::int64_t step = 1; step <= settings_.horizon + 1; ++step, record += levels.size()) {
        std::vector<example::Cell> row{batch[i].name,
                                       step <= settings_.horizon ? example::Cell(step) : "total"};
        row.insert(row.end(), record, record + levels.size());
        quantiles->row(row);
      }
      std::vector<example::Cell> row{batch[i].name};
      while (row.size() < no_reorders.names().size())
        row.emplace_back(std::bit_cast<double>(*record++));
      if (reorders) reorders->row(row);
      totals.unsettled += *record;
      if (*record != 0 && totals.unsettled <= 5)
        totals.unsettled_names.push_back(example::quote(batch[i].name));
    }
    progress.advance(std::ssize(batch));
  }
  cluster.sum(totals.scores.values());
  totals.sums = sums.quantiles(cluster);
  return totals;
}

}  // namespace demand
