#pragma once

#include <algorithm>
#include <cmath>
#include <sstream>
#include <stdexcept>
#include <string>

#include "forecasts.hpp"
#include "history.hpp"

namespace demand {

inline constexpr std::string_view risk_note =
    "Risk: twice the quantile loss over all items, divided by their demand. Lower is better.";

inline Plot calibration_plot(const std::vector<double>& shares) {
  constexpr double width = 1.0 / Scores::bins;
  Plot plot({.x_label = "randomised PIT", .y_label = "share of counts", .y_min = 0, .height = 260});
  plot.bars(sequence(Scores::bins, width / 2, width), shares)
      .horizontal(width, {.label = "calibrated"});
  return plot;
}

// Of the rate, which is the last latent.
inline Plot common_plot(const cd::StructuralPool& pool, const Calendar& calendar,
                        std::int64_t first) {
  const Eigen::VectorXd path = pool.latents.rightCols(1);
  Values factor;
  for (const double latent : path) factor.push_back(std::exp(latent - path.mean()));
  Plot plot({.y_label = "factor of every item's rate",
             .dates = calendar.dated(),
             .y_min = 0,
             .height = 260});
  return plot.line(calendar.x(first, first + path.size()), factor);
}

inline Plot item_plot(const cd::Series& item, const ItemForecast& forecast,
                      const Calendar& calendar, const Settings& settings) {
  const std::int64_t end = std::ssize(item.y) - settings.holdout;
  const auto quantiles = [&](std::size_t level) {
    Values values;
    for (std::size_t h = 0; h < static_cast<std::size_t>(settings.horizon); ++h) {
      values.push_back(
          static_cast<double>(forecast.quantiles[h * settings.levels().size() + level]));
    }
    return values;
  };
  const std::int64_t first = std::max<std::int64_t>(end - 8 * settings.horizon, 0);
  const Values ahead = calendar.x(end, end + settings.horizon);
  Plot plot({.title = item.name, .dates = calendar.dated(), .y_min = 0, .height = 230});
  plot.bars(calendar.x(first, end), std::span(item.y.begin() + first, item.y.begin() + end),
            {.color = Color::grey})
      .steps(ahead, quantiles(1), {.label = "90%", .color = Color::sky})
      .steps(ahead, quantiles(0), {.label = "median", .color = Color::blue});
  if (settings.holdout > 0) {
    plot.points(calendar.x(end, end + settings.scored()),
                std::span(item.y.begin() + end, item.y.begin() + end + settings.scored()),
                {.label = "held out", .color = Color::orange});
  }
  return plot;
}

// What is printed, and repeated in the report.
struct Remarks {
  std::vector<std::string> notes;
  std::vector<std::string> warnings = {};
  Sheet risks{{"span", "level"}};
};

inline Remarks remarks_on(const Forecaster& forecaster, const Totals& totals) {
  const auto& [model, settings, calendar] = forecaster;
  Remarks remarks{model.notes};
  auto& [notes, warnings, risks] = remarks;
  const cd::Status status = model.status;
  if (status != cd::Status::converged && status != cd::Status::boundary) {
    warnings.push_back("The pooled fit did not converge (" + std::string(to_string(status)) +
                       "); try --dynamics stationary or another --family.");
  }
  if (totals.failed > 0)
    warnings.push_back("No forecast for " + counted(totals.failed, "item") + "; see failed.csv.");
  // Most large inventories have a few such items, so this is a note.
  if (!totals.unsettled.empty()) {
    notes.push_back("The fits of " + counted(std::ssize(totals.unsettled), "item") +
                    " did not converge, so their forecasts are less sure: " +
                    some_names(totals.unsettled) + ".");
  }
  if (totals.surprises > 0)
    notes.push_back("surprises.csv lists " + counted(totals.surprises, "count") + ".");
  if (totals.scores.has_demand()) {
    risks = totals.scores.risks(settings.family_name(), calendar.unit());
    if (totals.scores.loses()) {
      warnings.emplace_back(
          "On the held-out steps the model loses to resampling each item's last 12 counts; "
          "check the report, or try another --family, --periods or --history.");
    }
  } else if (settings.holdout > 0) {
    warnings.emplace_back("No held-out count is positive, so there are no risks.");
  }
  return remarks;
}

inline Report report_on(const Items& items, const Batch& sample, const Forecaster& forecaster,
                        const Totals& totals, const Remarks& remarks) {
  const auto& [model, settings, calendar] = forecaster;
  const auto& [notes, warnings, risks] = remarks;
  const Inventory& inventory = items.inventory();
  Report report("Demand", inventory.description());
  report.note(inventory.reading()).warnings(inventory.warnings()).warnings(warnings);
  constexpr std::int64_t plotted_items = 6;
  const Batch few = sample.first(plotted_items);
  const auto outcomes = forecaster.forecast(few);
  std::vector<Plot> plots;
  for (std::size_t i = 0; i < few.items.size(); ++i) {
    if (const auto& value = outcomes[i].value)
      plots.push_back(item_plot(few.items[i], *value, calendar, settings));
  }
  report.heading("A few items").grid(plots);
  constexpr std::size_t most_groups = 20;  // A screenful.
  Sheet overall(totals.sums.names());
  for (const auto& row : totals.sums.rows()) {
    // The inventory's is the last.
    if (row[1].text() == "total" &&
        (overall.rows().size() < most_groups || &row == &totals.sums.rows().back()))
      overall.row(row);
  }
  report.heading("Totals over " + counted(settings.horizon, calendar.unit()))
      .note("totals.csv has every group and step.")
      .table(overall);
  if (model.pool && !model.pool->latents.isZero(0)) {
    report.heading("What the items do together")
        .note(join(notes, " "))
        .plot(common_plot(*model.pool, calendar,
                          settings.first_fitted(items.end - settings.holdout)));
  }
  if (!risks.rows().empty())
    report.heading("Held-out risk").note(std::string(risk_note)).table(risks);
  const bool held_out = settings.holdout > 0;
  report.heading("Calibration")
      .note(held_out ? "Where each held-out count fell in its forecast distribution."
                     : model.check);
  const std::vector<double> shares = held_out ? totals.scores.calibration() : model.calibration;
  if (shares.size() == Scores::bins) report.plot(calibration_plot(shares));
  return report.heading("Pooled parameters").note(model.description).table(model.parameters);
}

/// Without a holdout, the calibration is checked by forecasting the last steps of some items from
/// their earlier ones. This fills in the model's `check` and `calibration`.
inline void check_calibration(Model& model, const Settings& settings, const Items& items,
                              const Batch& sample) {
  Settings check = settings;
  check.state.clear();
  check.holdout = check.horizon = std::min(settings.horizon, items.end / 2);
  // The check must cost little beside the forecasts, so it has few draws, counts and items.
  constexpr std::int64_t most_draws = 100;
  constexpr std::int64_t checked_counts = 1000;
  check.draws = std::min(settings.draws, most_draws);
  const Batch some =
      sample.first(std::clamp<std::int64_t>(checked_counts / check.horizon, 20, 200));
  std::optional<Model> smaller;
  model.check = "There are too few early sales for a check.";
  try {
    smaller = fit_model(some.items, items.calendar, check, nullptr);
  } catch (const std::domain_error& error) {
    // The fewer counts may not support a model that all of them do.
    model.check = std::string("A smaller fit, for a check, failed: ") + error.what();
  }
  if (!smaller) return;
  Scores scores(check.horizon);
  for (const auto& outcome : Forecaster{*smaller, check, items.calendar}.forecast(some)) {
    if (outcome.value) scores.add(outcome.value->scores);
  }
  model.check = "Where the last " + counted(check.horizon, "count") + " of " +
                counted(std::ssize(some.items), "item") +
                " fell in the forecasts of a smaller fit, to their earlier counts alone. --holdout "
                "tests all items.";
  model.calibration = scores.calibration();
}

/// Writes the report and the files of the whole inventory. Returns the text for the terminal.
inline std::string write_summary(const Items& items, const Batch& sample,
                                 const Forecaster& forecaster, const Totals& totals,
                                 Outputs& outputs) {
  const Model& model = forecaster.model;
  const Remarks remarks = remarks_on(forecaster, totals);
  outputs.write("parameters.csv", model.parameters);
  outputs.write("totals.csv", totals.sums);
  // Written even when empty, so that an earlier run's risks do not stay beside these quantiles.
  outputs.write("risks.csv", remarks.risks);
  outputs.write("report.html", report_on(items, sample, forecaster, totals, remarks).html());

  std::ostringstream text;
  text << model.description << '\n' << indented(remarks.notes) << '\n' << model.parameters << '\n';
  if (!remarks.risks.rows().empty()) text << risk_note << '\n' << remarks.risks << '\n';
  for (const std::string& warning : remarks.warnings) text << "Warning: " << warning << '\n';
  return std::move(text).str();
}

}  // namespace demand
