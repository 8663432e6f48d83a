#pragma once

#include <algorithm>
#include <sstream>
#include <string>
#include <vector>

#include "plots.hpp"
#include "support/state.hpp"

namespace forecast {

inline bool overflowed(const cd::Empirical& counts) {
  return held_quantile(counts, 1) == cd::missing;
}

// The mean has a Monte Carlo error over 5%, and the sd is over half the 99% quantile. Rare sales
// pass the first test too, but only runaway paths pass both.
inline bool few_paths_carry_mean(const cd::Empirical& counts) {
  if (overflowed(counts)) return true;
  const double spread = static_cast<double>(counts.quantile(0.99) + 1) / 2;
  return counts.mean_error() > 0.05 * counts.mean() && counts.variance() > spread * spread;
}

/// The tables and remarks that describe a forecast. `describe` makes them, `write` puts them in
/// files and a report, and `text` gives them for the terminal.
struct Results {
  const Settings& settings;
  const Task& task;
  const Fit& fit;
  const Backtest& backtest;
  const cd::Forecast& paths = fit.paths;
  std::vector<Rank> ranks = ranks_of(paths, task.origin.observed);
  std::vector<cd::Empirical> steps = {};
  Sheet forecast{{}};
  Sheet parameters{{"parameter", "mean", "sd", "ess", "rhat", "q2.5", "q50", "q97.5"}};
  Sheet surprises{surprise_header()};
  std::string model = {};
  std::vector<std::string> remarks = {};
  std::vector<std::string> warnings = {};

  void describe() {
    for (Eigen::Index h = 0; h < paths.horizon(); ++h) steps.push_back(paths.step(h));
    for (const auto& [name, mean, sd, ess, rhat, q] : fit.parameters)
      parameters.row({named(name), mean, sd, std::llround(ess), rhat, q[0], q[1], q[2]});
    describe_model();
    tabulate_steps();
    list_surprises();
    score();
    ranks.insert(ranks.end(), backtest.ranks.begin(), backtest.ranks.end());
    if (!backtest.summary.empty()) remarks.push_back(backtest.summary);
    warnings.insert(warnings.end(), backtest.warnings.begin(), backtest.warnings.end());
  }

  std::string named(const std::string& text) const {
    return with_column_name(text, task.series.covariate_names);
  }

  void describe_model() {
    const bool structural = settings.priors.empty();
    std::string method = "the posterior is approximate (--method automatic samples an exact one)";
    if (fit.posterior) {
      std::vector<std::string> methods;
      for (const cd::PathPosterior& path : fit.posterior->paths)
        methods.emplace_back(to_string(path.method));
      method = counted(fit.posterior->parameters[0].draws.size(), "draw") + " by " + join(methods);
    }
    const std::string order = fit.posterior ? "1" : "2";
    model =
        "Fitted " + settings.family + " with " +
        (structural ? "a level, a trend and an AR(" + order + ")" : settings.priors + " priors") +
        " to " + counted(fit.steps, task.series.calendar.unit()) + ": " + method + "; " +
        std::string(to_string(fit.status)) + ".";
    for (const std::string& warning : fit.warnings)
      warnings.push_back(named(warning) + (structural ? "" : " Try other --priors, or none."));
    if (fit.status == cd::Status::poor_mixing) {
      warnings.emplace_back(
          "The draws mix poorly (an ESS under 400 or an R-hat over 1.01), so do not rely on this "
          "forecast. Try more --draws, other --priors or another --family.");
    }
  }

  void tabulate_steps() {
    std::vector<std::string> names{"step", "date", "mean", "q2.5", "q50", "q97.5", "observed"};
    if (settings.capacity >= 0) names.emplace_back("above_capacity");
    const std::span more_levels = std::span(settings.levels).subspan(3);
    for (const double level : more_levels) names.push_back(quantile_name(level));
    forecast = Sheet(names);
    for (std::size_t h = 0; h < steps.size(); ++h) {
      const cd::Empirical& step = steps[h];
      std::vector<Cell> row{
          h + 1,
          task.series.calendar.label(static_cast<std::int64_t>(task.origin.training.size() + h)),
          few_paths_carry_mean(step) ? Cell() : step.mean(),
          held_quantile(step, 0.025),
          held_quantile(step, 0.5),
          held_quantile(step, 0.975),
          task.origin.observed[h]};
      if (settings.capacity >= 0) row.emplace_back(step.sf(settings.capacity));
      for (const double level : more_levels) row.emplace_back(held_quantile(step, level));
      forecast.row(row);
    }

    const auto runaway = std::find_if(steps.begin(), steps.end(), few_paths_carry_mean);
    if (runaway != steps.end()) {
      warnings.push_back("From step " + std::to_string(runaway - steps.begin() + 1) +
                         " a few paths explode and carry the mean, as the data and priors do not "
                         "rule that out. Such a mean is left empty, so read the quantiles." +
                         (settings.priors == "stationary" || settings.priors.empty()
                              ? ""
                              : " Try a shorter --horizon or --priors stationary."));
    }
  }

  void list_surprises() {
    const Calendar& calendar = task.series.calendar;
    for (const cd::Surprise& one : fit.surprises) surprises.row(surprise_row(one, calendar, 0));
    if (fit.surprises.empty()) return;
    const cd::Surprise& last = fit.surprises.back();
    remarks.push_back("surprises.csv lists " + counted(std::ssize(fit.surprises), "count") +
                      ". The latest is " + grouped(last.count) + " at " + calendar.name(last.step) +
                      ", where " + grouped(last.lower) + " to " + grouped(last.upper) +
                      " was expected.");
  }

  void score() {
    const std::string span = counted(paths.horizon(), task.series.calendar.unit());
    const cd::Empirical total = paths.sum();
    if (held_quantile(total, 0.975) != cd::missing) {
      const cd::Interval range = cd::interval(total, 0.95);
      remarks.push_back("Sum over " + span + ": median " + grouped(total.quantile(0.5)) +
                        ", 95% interval " + grouped(range.lower) + " to " + grouped(range.upper) +
                        ".");
    }
    if (settings.capacity >= 0) {
      remarks.push_back("Chance of a count above " + grouped(settings.capacity) + " within " +
                        span + ": " + percent(paths.peak().sf(settings.capacity)) + ".");
    }
    const std::vector<cd::Count>& observed = task.origin.observed;
    const auto held_out = std::ssize(ranks);
    if (held_out == 0) return;
    const std::string crps = overflowed(total) ? "" : ", CRPS " + number(paths.crps(observed));
    remarks.push_back("On " + counted(held_out, "held-out count") + ": log score " +
                      fixed(paths.log_score(observed), 3) + " per count" + crps + ", " +
                      percent(paths.coverage(observed, 0.95), 0) + " inside the 95% band.");
  }

  std::string text() const {
    std::ostringstream stream;
    for (const std::string& finding : fit.findings) stream << finding << '\n';
    stream << model << "\n\n" << parameters << '\n';
    Sheet shown(forecast.names());
    constexpr std::size_t most_rows = 14;  // And the last step.
    const std::size_t stride = (steps.size() + most_rows - 1) / most_rows;
    for (std::size_t h = 0; h < steps.size(); ++h) {
      if (h % stride == 0 || h + 1 == steps.size()) shown.row(forecast.rows()[h]);
    }
    stream << shown << '\n';
    for (const std::string& remark : remarks) stream << remark << '\n';
    for (const std::string& warning : warnings) stream << "Warning: " << warning << '\n';
    return std::move(stream).str();
  }

  void write(Outputs& outputs) const {
    const Plot fan = fan_chart(settings, task, fit, steps);
    Report report("Forecast", task.description);
    report.note(task.series.reading).warnings(task.series.warnings).warnings(warnings).plot(fan);
    for (const std::string& remark : remarks) report.note(remark);
    if (!fit.components.empty()) {
      report.heading("Components");
      for (const std::string& finding : fit.findings) report.note(finding);
      if (!fit.anomalies.empty()) report.plot(anomaly_plot(task, fit));
      report
          .note(std::string("Each plot shows what a component adds to the latent value") +
                (fit.posterior ? ", with two sds on either side" : "") +
                ". On the log rate, 0.1 is about 10%.")
          .grid(component_plots(task, fit));
    }
    report.heading("Calibration");
    if (ranks.empty()) {
      report.note("This needs counts that the fit has not seen: give --backtest or --holdout.");
    } else {
      report
          .note("From " + counted(std::ssize(ranks), "count") +
                " that the fit had not seen. Honest quantiles follow the "
                "diagonal. Neighbouring counts err together, so it takes several origins of "
                "--backtest to tell.")
          .grid({calibration_plot(ranks)});
    }
    if (!backtest.summary.empty()) report.table(backtest.origins);
    report.heading("Steps ahead").table(forecast);
    report.heading("Parameters").note(model).table(parameters).grid(parameter_plots(task, fit));
    outputs.write_if_any("backtest.csv", backtest.origins);
    outputs.write("forecast.csv", forecast);
    outputs.write("posterior.csv", parameters);
    // An exact posterior has no one-step predictives.
    fit.forecaster ? outputs.write("surprises.csv", surprises)
                   : outputs.write_if_any("surprises.csv", surprises);
    outputs.write("forecast.svg", fan.svg());
    outputs.write("report.html", report.html());
  }
};

}  // namespace forecast
