// Forecasts demand for a whole inventory, with a model that is pooled over its items.

#include <algorithm>
#include <iostream>
#include <stdexcept>

#include "demand_parts/cluster.hpp"
#include "demand_parts/forecasts.hpp"
#include "demand_parts/history.hpp"
#include "demand_parts/model.hpp"
#include "demand_parts/summary.hpp"
#include "support/families.hpp"
#include "support/support.hpp"

namespace {

void set_lead_time(const example::Command& command, demand::Settings& settings) {
  const bool has_level = command.given("--service-level");
  if (has_level && command.given("--fill-rate"))
    throw std::invalid_argument("give --service-level or --fill-rate, but not both");
  if ((has_level || command.given("--fill-rate")) && settings.lead_time == 0)
    throw std::invalid_argument("a reorder point needs a --lead-time");
  if (command.given("--horizon") && settings.horizon < settings.lead_time)
    throw std::invalid_argument("--horizon must be at least the --lead-time");
  settings.horizon = std::max(settings.horizon, settings.lead_time);
}

void run(example::Command& command, demand::Settings settings, demand::Cluster& cluster) {
  if (!cluster.alone() && example::is_pipe(command.source.path))
    throw std::invalid_argument("every process reads the input, so it must be a file, not a pipe");
  demand::Items items(command, settings);
  std::optional<demand::Model> model;
  if (items.is_stored()) {
    settings.history = items.end - items.first;
    model = demand::stored_model(items, settings);
  } else {
    if (settings.history < 0 && settings.hierarchical())
      settings.history = demand::usual_history(items.calendar, settings);
    if (items.is_wanted()) items.begin(items.calendar, settings.first_fitted(items.end), items.end);
  }
  const demand::Batch sample = items.sample(settings.pool);
  command.introduce(items.inventory());
  if (command.describe) return;
  demand::check_sizes(command.source, items, settings);
  std::optional<example::Outputs> outputs;
  if (cluster.leads()) outputs.emplace(command.out, command.inputs());
  example::OutputFile* const state =
      outputs && items.is_wanted() ? &outputs->state(items.path()) : nullptr;

  if (model) {
    demand::update(*model, items, sample, settings);
  } else {
    model = demand::fit_model(sample.items, items.calendar, settings, &cluster);
    if (!model) model = demand::without_sales(sample.items, settings);
    if (items.is_wanted() && !model->pool)
      throw std::runtime_error(
          "no item has sold, so there is no model to store; leave --state out");
    if (outputs && settings.holdout == 0)
      demand::check_calibration(*model, settings, items, sample);
  }
  if (state != nullptr)
    state->write(items.head() + example::record_of(*model) + example::saved(*model->pool));
  const demand::Forecaster forecaster{*model, settings, items.calendar};
  const demand::Totals totals =
      forecaster.run(items, cluster, outputs ? &*outputs : nullptr, state);
  if (!outputs) return;

  const std::string summary = demand::write_summary(items, sample, forecaster, totals, *outputs);
  const std::string written = outputs->commit();
  std::cout << summary << items.remarks() << written;
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): Command::run catches what the lambda throws
int main(int argc, char** argv) {
  namespace limits = example::limits;
  demand::Cluster cluster;
  demand::Settings settings;
  example::Command command("demand", "Forecast demand for every item of an inventory.");
  command.input("CSV file: a row per item, or rows of item, date and count",
                example::Use::inventory);
  command.option("--horizon", settings.horizon, "Steps ahead; the held-out ones unless given", 1,
                 limits::horizon);
  command.option("--holdout", settings.holdout, "Last steps to leave out of the fit and score", 0,
                 limits::horizon);
  command.option("--threads", settings.threads, "Threads in each process; 0 shares out the cores",
                 0, limits::threads);

  command.option("--family", settings.family,
                 "Distribution of the counts; negbinomial unless given", example::family_names());
  command.option("--group-column", settings.group_column, "Column of groups to pool within");
  command.option("--covariates", settings.covariates,
                 "Columns of a long file that move the rate, such as price and promotion");
  settings.stock.add_options(command);
  command.periods_option(settings.periods);
  command.option("--history", settings.history,
                 "Most of the latest steps to fit, or 0 for all; about 1,100 unless given", 0,
                 limits::steps);
  command.option("--dynamics", settings.dynamics,
                 "Fit one AR(1) model for all items, in place of the hierarchical one",
                 {"unrestricted", "stationary", "random-walk"});
  command.option("--quantiles", settings.more_levels, "Levels to write after 0.5 and 0.9", 0, 1);
  command.option("--lead-time", settings.lead_time, "Steps that an order takes, for reorder points",
                 1, limits::horizon);
  command.option("--service-level", settings.service_level,
                 "Chance that a reorder point lasts the lead time", 0, 1);
  command.option("--fill-rate", settings.fill_rate,
                 "In its place, the share of the lead time's demand to serve", 0, 1);
  command.option("--draws", settings.draws, "Sample paths per item, for totals and reorder points",
                 100, limits::draws);
  command.option("--pool", settings.pool, "Most items to estimate the pooled parameters from", 1,
                 10'000'000);
  command.flag("--keep-leading-zeros", settings.keep_leading_zeros,
               "Zeros before an item's first sale are demand, not a time before its launch");
  command.daily_options(settings.state, settings.surprise_level);

  command.holds_pipe = cluster.alone();
  return command.run(argc, argv, [&] {
    if (!command.given("--horizon") && settings.holdout > 0) settings.horizon = settings.holdout;
    set_lead_time(command, settings);
    if (settings.threads == 0) settings.threads = cluster.cores_each();
    settings.seed = command.seed;
    const bool has_seasons = settings.periods && !settings.periods->empty();
    if (!settings.hierarchical() && (has_seasons || !settings.group_column.empty()))
      throw std::invalid_argument("the model of --dynamics has no --periods and no --group-column");
    if (!settings.hierarchical() && (command.given("--state") || command.given("--surprise-level")))
      throw std::invalid_argument("the model of --dynamics has no --state and no --surprise-level");
    if (command.given("--state") && settings.holdout > 0)
      throw std::invalid_argument("a stored model takes every count; leave --holdout out");
    cluster.together([&] { run(command, settings, cluster); });
  });
}
