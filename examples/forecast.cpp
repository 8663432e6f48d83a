// Forecasts a series of counts from its level, trend and seasons.

#include <algorithm>
#include <iostream>
#include <string>

#include "forecast_parts/results.hpp"
#include "forecast_parts/resume.hpp"
#include "support/families.hpp"
#include "support/support.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape): Command::run catches what the lambda throws
int main(int argc, char** argv) {
  namespace limits = example::limits;
  forecast::Settings settings;
  std::vector<double> more_levels;
  example::Command command("forecast",
                           "Forecast a series of counts from its level, trend and seasons.");
  command.input("CSV file of counts");
  command.option("--horizon", settings.horizon,
                 "Steps ahead; at least the held-out ones unless given", 1, limits::horizon);
  command.option("--holdout", settings.holdout, "Last steps to leave out of the fit and score", 0,
                 limits::horizon);
  command.option("--backtest", settings.backtest, "Earlier origins to score, a horizon apart", 0,
                 1000);
  command.option("--history", settings.history,
                 "Latest steps to fit, or 0 for all; unless given, what takes under a minute or so",
                 0, limits::steps);
  command.periods_option(settings.periods);
  command.option("--holidays", settings.holidays, "CSV file of dates and names, past and future");
  command.option("--quantiles", more_levels, "Further levels to write", 0, 1);
  command.option("--draws", settings.draws, "Sample paths", 100, limits::draws);
  command.option("--family", settings.family, "Distribution of the counts",
                 example::family_names());
  command.option("--priors", settings.priors, "Fit the latent AR(1) model alone, with these priors",
                 {"hospital", "stationary", "random-walk"});
  command.option("--method", settings.method, "The forecaster, or how to sample an exact posterior",
                 {"approximate", "automatic", "importance", "chain"});
  command.option(
      "--covariates", settings.columns.covariates,
      "Columns that shift the log rate; their future values stand in rows without a count");
  command.option("--exposure", settings.columns.exposure, "Column that multiplies the rate");
  settings.columns.stock.add_options(command);
  command.option("--capacity", settings.capacity, "Report the chance of a count above this", 0,
                 limits::count);
  command.daily_options(settings.state, settings.surprise_level);
  command.option("--threads", settings.threads, "Threads; 0 for one per core", 0, limits::threads);

  return command.run(argc, argv, [&] {
    if (!command.given("--horizon"))
      settings.horizon = std::max(settings.horizon, settings.holdout);
    settings.seed = command.seed;
    const bool has_seasons = settings.periods && !settings.periods->empty();
    if (!settings.priors.empty() && (has_seasons || !settings.holidays.empty()))
      throw std::invalid_argument(
          "the model of --priors has no seasons or holidays; leave --priors out");
    if (!settings.priors.empty() && command.given("--method") && settings.method == "approximate")
      throw std::invalid_argument("the model of --priors is sampled exactly; leave --method out");
    if (settings.is_exact() && (command.given("--state") || command.given("--surprise-level")))
      throw std::invalid_argument(
          "--state and --surprise-level need the forecaster; leave --method and --priors out");
    if (command.given("--state") && settings.holdout + settings.backtest > 0)
      throw std::invalid_argument(
          "a stored model takes every count; leave --holdout and --backtest out");
    for (const double level : more_levels) {
      if (std::count(settings.levels.begin(), settings.levels.end(), level) == 0)
        settings.levels.push_back(level);
    }
    forecast::StoredModel state(command, settings);
    const example::Series series = example::read_series(command.source, settings.columns.names());
    command.introduce(series);
    if (command.describe) return;
    forecast::Task task(command.source,
                        state.is_stored() ? state.merged(command.source, series, settings) : series,
                        settings);
    task.description = series.description();
    example::Outputs outputs = command.outputs(settings.holidays);
    example::OutputFile* const stored = state.is_wanted() ? &outputs.state(state.path()) : nullptr;
    for (std::size_t k = series.warnings.size(); k < task.series.warnings.size(); ++k)
      std::cout << "  " << task.series.warnings[k] << '\n';
    std::cout << std::flush;

    const forecast::Fit fit = state.is_stored() ? state.resumed(settings, task)
                                                : forecast::fit_at(settings, task, task.origin);
    const forecast::Backtest backtest(settings, task);
    forecast::Results results{settings, task, fit, backtest};
    results.describe();
    results.write(outputs);
    if (stored != nullptr) state.write(series, task, fit, *stored);
    const std::string written = outputs.commit();
    std::cout << results.text() << state.remarks() << written;
  });
}
