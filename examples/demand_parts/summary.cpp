#include "summary.hpp"

#include <algorithm>
#include <ostream>

#include "support/text.hpp"

namespace demand {
namespace {

namespace cd = countdist;
using example::Color;
using example::counted;

constexpr std::string_view risk_note =
    "Risk: twice the quantile loss over all items, divided by their demand. Lower is better.";

std::span<const cd::Series> first_items(const Sample& sample, std::size_t most) {
  return std::span(sample.items).first(std::min(sample.items.size(), most));
}

example::Plot calibration_plot(const Scores& scores) {
  constexpr double width = 1.0 / Scores::bins;
  example::Plot plot(
      {.x_label = "randomised PIT", .y_label = "share of counts", .y_min = 0, .height = 260});
  plot.bars(example::sequence(Scores::bins, width / 2, width), scores.calibration())
      .horizontal(width, {.label = "calibrated"});
  return plot;
}

// Without a holdout, the check is to forecast some items' last steps from those before.
void add_calibration(const Settings& settings, std::int64_t steps, const Sample& sample,
                     const Forecaster& forecaster, const Totals& totals, example::Report& report) {
  report.heading("Calibration");
  if (settings.holdout > 0) {
    report.note("Where each held-out count fell in its forecast distribution.")
        .plot(calibration_plot(totals.scores));
    return;
  }
  const std::int64_t hidden = std::min(settings.horizon, steps / 2);
  const auto items = first_items(sample, 200);
  Scores scores(hidden);
  for (const auto& outcome : forecaster.forecast(items, hidden)) {
    if (outcome.value) scores.add(outcome.value->scores);
  }
  report
      .note("Where the last " + counted(hidden, "count") + " of " +
            counted(std::ssize(items), "item") +
            " fell in forecasts from the counts before. The pooled parameters saw them; --holdout "
            "gives a clean test.")
      .plot(calibration_plot(scores));
}

example::Plot item_plot(const cd::Series& item, const ItemForecast& forecast,
                        const example::Calendar& calendar, const Settings& settings) {
  const std::int64_t end = std::ssize(item.y) - settings.holdout;
  const auto x = [&](std::int64_t first, std::int64_t last) {
    example::Values places;
    for (std::int64_t t = first; t < last; ++t) places.push_back(calendar.x(t));
    return places;
  };
  const auto quantiles = [&](std::size_t level) {
    example::Values values;
    for (std::size_t h = 0; h < static_cast<std::size_t>(settings.horizon); ++h) {
      values.push_back(
          static_cast<double>(forecast.quantiles[h * settings.levels().size() + level]));
    }
    return values;
  };
  const std::int64_t first = std::max<std::int64_t>(end - 8 * settings.horizon, 0);
  const example::Values ahead = x(end, end + settings.horizon);
  example::Plot plot({.title = item.name, .dates = calendar.dated(), .y_min = 0, .height = 230});
  plot.bars(x(first, end), std::span(item.y.begin() + first, item.y.begin() + end),
            {.color = Color::grey})
      .steps(ahead, quantiles(1), {.label = "90%", .color = Color::sky})
      .steps(ahead, quantiles(0), {.label = "median", .color = Color::blue});
  if (settings.holdout > 0) {
    plot.points(x(end, end + settings.scored()),
                std::span(item.y.begin() + end, item.y.begin() + end + settings.scored()),
                {.label = "held out", .color = Color::orange});
  }
  return plot;
}

}  // namespace

Summary::Summary(const Settings& settings, const example::Inventory& inventory,
                 const Sample& sample, const Forecaster& forecaster, const Totals& totals)
    : model_("Pooled " + settings.family + " with " + settings.dynamics + " dynamics over " +
             counted(std::ssize(sample.items), "item") + ": " +
             std::string(to_string(forecaster.model().status)) + "."),
      parameters_(forecaster.model().parameters),
      report_("Demand", inventory.description()) {
  const cd::Status status = forecaster.model().status;
  if (status != cd::Status::converged && status != cd::Status::boundary) {
    warnings_.push_back("The pooled fit did not converge (" + std::string(to_string(status)) +
                        "); try --dynamics stationary or another --family.");
  }
  if (totals.failed > 0)
    warnings_.push_back("No forecast for " + counted(totals.failed, "item") + "; see failed.csv.");
  if (totals.scores.has_demand()) {
    risks_ = totals.scores.risks(settings.family, inventory.calendar().unit());
  } else if (settings.holdout > 0) {
    warnings_.emplace_back("No held-out count is positive, so there are no risks.");
  }

  report_.warnings(inventory.warnings()).warnings(warnings_);
  const auto items = first_items(sample, 6);
  const auto outcomes = forecaster.forecast(items, settings.holdout);
  std::vector<example::Plot> plots;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (const auto& value = outcomes[i].value)
      plots.push_back(item_plot(items[i], *value, inventory.calendar(), settings));
  }
  report_.heading("A few items").grid(plots);
  if (!risks_.rows().empty())
    report_.heading("Held-out risk").note(std::string(risk_note)).table(risks_);
  add_calibration(settings, inventory.steps(), sample, forecaster, totals, report_);
  report_.heading("Pooled parameters").note(model_).table(parameters_);
}

void Summary::print(std::ostream& stream) const {
  stream << model_ << "\n\n" << parameters_ << '\n';
  if (!risks_.rows().empty()) stream << risk_note << '\n' << risks_ << '\n';
  for (const std::string& warning : warnings_) stream << "Warning: " << warning << '\n';
}

void Summary::write(example::Outputs& outputs) const {
  outputs.write("parameters.csv", parameters_);
  // Written even when empty, so that an earlier run's risks do not stay beside these quantiles.
  outputs.write("risks.csv", risks_.rows().empty() ? example::Sheet({"span", "level"}) : risks_);
  outputs.write("report.html", report_.html());
}

}  // namespace demand
