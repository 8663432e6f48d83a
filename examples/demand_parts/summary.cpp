#include "summary.hpp"

#include <algorithm>
#include <cmath>
#include <ostream>
#include <stdexcept>

#include "support/text.hpp"

namespace demand {
namespace {

namespace cd = countdist;
using example::Color;
using example::counted;

constexpr std::string_view risk_note =
    "Risk: twice the quantile loss over all items, divided by their demand. Lower is better.";

example::Plot calibration_plot(const Scores& scores) {
  constexpr double width = 1.0 / Scores::bins;
  example::Plot plot(
      {.x_label = "randomised PIT", .y_label = "share of counts", .y_min = 0, .height = 260});
  plot.bars(example::sequence(Scores::bins, width / 2, width), scores.calibration())
      .horizontal(width, {.label = "calibrated"});
  return plot;
}

// Without a holdout, the check is to forecast some items' last steps from those before.
void add_calibration(const Settings& settings, const example::Inventory& inventory,
                     const Sample& sample, const Totals& totals, example::Report& report) {
  report.heading("Calibration");
  if (settings.holdout > 0) {
    report.note("Where each held-out count fell in its forecast distribution.")
        .plot(calibration_plot(totals.scores));
    return;
  }
  Settings check = settings;
  check.holdout = check.horizon = std::min(settings.horizon, inventory.steps() / 2);
  check.draws = std::min<std::int64_t>(settings.draws, 100);
  const auto items = sample.first(
      static_cast<std::size_t>(std::clamp<std::int64_t>(1000 / check.horizon, 20, 200)));
  std::optional<Model> model;
  try {
    model = fit_model(items, inventory.calendar(), check, nullptr);
  } catch (const std::domain_error& error) {
    // The fewer counts may not support a model that all of them do.
    report.note(std::string("A smaller fit, for a check, failed: ") + error.what());
    return;
  }
  if (!model) {
    report.note("There are too few early sales for a check.");
    return;
  }
  Scores scores(check.horizon);
  for (const auto& outcome : Forecaster(*model, check).forecast(items)) {
    if (outcome.value) scores.add(outcome.value->scores);
  }
  report
      .note("Where the last " + counted(check.horizon, "count") + " of " +
            counted(std::ssize(items), "item") +
            " fell in the forecasts of a smaller fit, to their earlier counts alone. --holdout "
            "tests all items.")
      .plot(calibration_plot(scores));
}

// Of the rate, which is the last latent.
example::Plot common_plot(const cd::StructuralPool& pool, const example::Calendar& calendar,
                          std::int64_t end) {
  const Eigen::VectorXd path = pool.latents.rightCols(1);
  example::Values x;
  example::Values factor;
  for (Eigen::Index t = 0; t < path.size(); ++t) {
    x.push_back(calendar.x(end - path.size() + t));
    factor.push_back(std::exp(path[t] - path.mean()));
  }
  example::Plot plot({.y_label = "factor of every item's rate",
                      .dates = calendar.dated(),
                      .y_min = 0,
                      .height = 260});
  return plot.line(x, factor);
}

std::vector<std::string> describe_seasons(const cd::StructuralPool& pool,
                                          const example::Seasons& seasons) {
  std::vector<std::string> sentences{seasons.reason};
  // The seasons are the last components.
  Eigen::Index column = pool.components.cols() - std::ssize(seasons.names);
  for (const std::string& name : seasons.names) {
    const Eigen::VectorXd effect = pool.components.col(column++);
    if (effect.isZero(0)) continue;  // A few items share no path.
    sentences.push_back("The " + name + " that the items share moves the rate from " +
                        example::rate_change(effect.minCoeff()) + " to " +
                        example::rate_change(effect.maxCoeff()) + ".");
  }
  return sentences;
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
    : model_(forecaster.model().description),
      parameters_(forecaster.model().parameters),
      sums_(totals.sums),
      report_("Demand", inventory.description()) {
  const Model& model = forecaster.model();
  if (model.pool && model.seasons) notes_ = describe_seasons(*model.pool, *model.seasons);
  const std::int64_t end = inventory.steps() - settings.holdout;
  if (settings.history > 0 && settings.history < end) {
    notes_.push_back("The latest " + counted(settings.history, inventory.calendar().unit()) +
                     " are fitted; --history 0 fits all " + example::grouped(end) + ".");
  }
  const cd::Status status = model.status;
  if (status != cd::Status::converged && status != cd::Status::boundary) {
    warnings_.push_back("The pooled fit did not converge (" + std::string(to_string(status)) +
                        "); try --dynamics stationary or another --family.");
  }
  if (totals.failed > 0)
    warnings_.push_back("No forecast for " + counted(totals.failed, "item") + "; see failed.csv.");
  // Most large inventories have a few such items, so this is a note.
  if (totals.unsettled > 0) {
    const bool more = totals.unsettled > std::ssize(totals.unsettled_names);
    notes_.push_back("The fits of " + counted(totals.unsettled, "item") +
                     " did not converge, so their forecasts are less sure: " +
                     example::join(totals.unsettled_names) + (more ? " and others." : "."));
  }
  if (totals.scores.has_demand()) {
    risks_ = totals.scores.risks(settings.family_name(), inventory.calendar().unit());
    if (totals.scores.loses()) {
      warnings_.emplace_back(
          "On the held-out steps the model loses to resampling each item's last 12 counts; "
          "check the report, or try another --family, --periods or --history.");
    }
  } else if (settings.holdout > 0) {
    warnings_.emplace_back("No held-out count is positive, so there are no risks.");
  }

  report_.note(inventory.reading()).warnings(inventory.warnings()).warnings(warnings_);
  const auto items = sample.first(6);
  const auto outcomes = forecaster.forecast(items);
  std::vector<example::Plot> plots;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (const auto& value = outcomes[i].value)
      plots.push_back(item_plot(items[i], *value, inventory.calendar(), settings));
  }
  report_.heading("A few items").grid(plots);
  constexpr std::size_t most_groups = 20;  // A screenful.
  example::Sheet overall(sums_.names());
  for (const auto& row : sums_.rows()) {
    // The inventory's is the last.
    if (row[1].text() == "total" &&
        (overall.rows().size() < most_groups || &row == &sums_.rows().back()))
      overall.row(row);
  }
  report_.heading("Totals over " + counted(settings.horizon, inventory.calendar().unit()))
      .note("totals.csv has every group and step.")
      .table(overall);
  if (model.pool && !model.pool->latents.isZero(0)) {
    report_.heading("What the items do together")
        .note(example::join(notes_, " "))
        .plot(common_plot(*model.pool, inventory.calendar(), end));
  }
  if (!risks_.rows().empty())
    report_.heading("Held-out risk").note(std::string(risk_note)).table(risks_);
  add_calibration(settings, inventory, sample, totals, report_);
  report_.heading("Pooled parameters").note(model_).table(parameters_);
}

void Summary::print(std::ostream& stream) const {
  stream << model_ << '\n';
  for (const std::string& note : notes_) stream << "  " << note << '\n';
  stream << '\n' << parameters_ << '\n';
  if (!risks_.rows().empty()) stream << risk_note << '\n' << risks_ << '\n';
  for (const std::string& warning : warnings_) stream << "Warning: " << warning << '\n';
}

void Summary::write(example::Outputs& outputs) const {
  outputs.write("parameters.csv", parameters_);
  outputs.write("totals.csv", sums_);
  // Written even when empty, so that an earlier run's risks do not stay beside these quantiles.
  outputs.write("risks.csv", risks_.rows().empty() ? example::Sheet({"span", "level"}) : risks_);
  outputs.write("report.html", report_.html());
}

}  // namespace demand
