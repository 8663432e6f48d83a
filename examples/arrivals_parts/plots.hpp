#pragma once

// The pictures of the report.

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "models.hpp"

namespace arrivals {

inline bool scores_lower(const Model& a, const Model& b) { return a.log_score < b.log_score; }

// The fullest week (without hours, 168 steps) of the tested steps, or of those after the data.
inline Plot week_plot(const Series& series, const Part& test, const Model& model, bool future) {
  const Calendar& calendar = series.calendar;
  const std::int64_t length = has_hours(calendar) ? std::llround(calendar.steps_in(7)) : 168;
  const auto last_count =
      std::find_if(test.y.rbegin(), test.y.rend(), [](Count y) { return y != missing; });
  const auto counted_end = test.steps.begin() + (test.y.rend() - last_count);
  const auto begin = future ? counted_end : test.steps.begin();
  const auto end = future ? test.steps.end() : counted_end;
  auto first = begin;
  auto last = begin;
  for (auto from = begin; from != end; ++from) {
    const auto to = std::lower_bound(from, end, *from + length);
    if (to - from <= last - first) continue;
    first = from;
    last = to;
  }
  const auto along = [&](const Values& values) {
    Values shown;
    shown.assign(static_cast<std::size_t>(last[-1] - *first + 1), std::nan(""));
    for (auto step = first; step != last; ++step) {
      shown[static_cast<std::size_t>(*step - *first)] =
          values[static_cast<std::size_t>(step - test.steps.begin())];
    }
    return shown;
  };
  const Values x = calendar.x(*first, last[-1] + 1);
  const std::string span = future                ? "After the data"
                           : has_hours(calendar) ? "A test week"
                                                 : "The test part";
  Plot plot({.title = span + ": " + model.name(),
             .y_label = series.name,
             .dates = calendar.dated(),
             .y_min = 0});
  plot.band(x, along(model.q5), along(model.q95), {.label = "90%"})
      .band(x, along(model.q25), along(model.q75), {.label = "50%"})
      .line(x, along(model.mean), {.label = "mean", .color = Color::blue});
  if (!future)
    plot.points(x, along(test.y), {.label = "observed", .color = Color::black, .size = 2});
  return plot;
}

// The test counts in `rows`, against the average of their predicted masses.
inline Plot mass_plot(const std::string& title, const std::vector<std::size_t>& rows,
                      const Part& test, const std::vector<const Model*>& models) {
  Count top = 0;
  for (const std::size_t row : rows) top = std::max({top, test.y[row], models.back()->q95[row]});
  const Count width = top / 24 + 1;
  const Count bins = top / width + 2;
  const auto size = static_cast<double>(rows.size());
  const Values x = sequence(bins, static_cast<double>(width - 1) / 2, static_cast<double>(width));

  std::vector<double> shares(x.size());
  for (const std::size_t row : rows)
    shares[static_cast<std::size_t>(test.y[row] / width)] += 1 / size;
  Plot plot({.title = title + " (" + counted(std::ssize(rows), "count") + ")",
             .x_label = width == 1 ? "count" : "count, in bins of " + grouped(width),
             .y_label = "share"});
  plot.bars(x, shares, {.label = "observed", .color = Color::grey, .opacity = 0.45});
  std::size_t color = 0;
  for (const Model* model : models) {
    double below = 0;
    Count edge = -1;
    for (double& share : shares) {
      edge += width;
      double cdf = 0;
      for (const std::size_t row : rows) cdf += model->cdf(row, edge) / size;
      share = cdf - std::exchange(below, cdf);
    }
    plot.line(x, shares, {.label = model->name(), .color = nth_color(color++)});
  }
  return plot;
}

inline std::vector<Plot> mass_plots(const Calendar& calendar, const Part& test,
                                    const std::vector<Model>& models,
                                    const std::vector<int>& hours) {
  std::vector<const Model*> shown;
  for (std::size_t m = 0; m < models.size(); m += 2) {
    shown.push_back(&std::max(models[m], models[m + 1], scores_lower));
  }
  std::vector<Plot> plots;
  const auto add = [&](const std::string& title, std::optional<int> hour) {
    std::vector<std::size_t> rows;
    for (std::size_t i = 0; i < test.y.size(); ++i) {
      if (test.y[i] == missing) continue;
      if (!hour || to_civil(calendar.time(test.steps[i])).hour == *hour) rows.push_back(i);
    }
    if (!rows.empty()) plots.push_back(mass_plot(title, rows, test, shown));
  };
  for (const int hour : hours) {
    if (has_hours(calendar)) add("At " + std::to_string(hour) + ":00", hour);
  }
  if (plots.empty()) add("The whole test part", std::nullopt);
  return plots;
}

inline Plot training_plot(const Model& model) {
  Values training;
  Values validation;
  for (const cd::Epoch& epoch : model.history) {
    training.push_back(epoch.training_loss);
    validation.push_back(epoch.validation_loss);
  }
  const Values epochs = sequence(std::ssize(training), 1);
  const auto kept = std::min_element(validation.begin(), validation.end()) - validation.begin();
  Plot plot({.title = model.family, .x_label = "epoch", .y_label = "loss", .log_x = true});
  plot.line(epochs, training, {.label = "training"})
      .line(epochs, validation, {.label = "validation"})
      .vertical(static_cast<double>(kept + 1));
  return plot;
}

inline Plot scatter_plot(const Part& test, const Model& model) {
  Plot plot({.title = model.name(), .x_label = "predicted mean", .y_label = "observed"});
  plot.points(model.mean, test.y, {.size = 1.8, .opacity = 0.3}).diagonal();
  return plot;
}

inline Plot calibration_plot(const Model& model, double top) {
  const auto bins = model.pit_histogram.size();
  const double width = 1 / static_cast<double>(bins);
  Plot plot({.title = model.name(), .x_label = "PIT", .y_label = "share", .y_max = top});
  plot.bars(sequence(bins, width / 2, width), model.pit_histogram).horizontal(width);
  return plot;
}

/// Adds the plots that compare the models with the test part.
inline void add_plots(Report& report, const Series& series, const Design& design,
                      const std::vector<Model>& models, const Settings& settings) {
  const Part& test = design.test;
  const auto best = std::max_element(models.begin(), models.end(), scores_lower);
  report.note("The bands are those of the model with the highest log score on the test part.")
      .plot(week_plot(series, test, *best, false));
  if (test.y.back() == missing) report.plot(week_plot(series, test, *best, true));

  report.heading("Counts against the fitted masses")
      .note("Each line averages the predicted masses over the same test rows as the bars.")
      .grid(mass_plots(series.calendar, test, models, settings.hours));

  const auto linear = models.begin() + (best - models.begin()) / 2 * 2;
  report.heading("Predicted against observed")
      .grid({scatter_plot(test, linear[0]), scatter_plot(test, linear[1])});

  double top = 0;
  for (const Model& model : models) top = std::max(top, 1.05 * model.pit_histogram.maxCoeff());
  std::vector<Plot> calibrations;
  std::vector<Plot> curves;
  for (const std::size_t kind : {0U, 1U}) {
    for (std::size_t m = kind; m < models.size(); m += 2) {
      calibrations.push_back(calibration_plot(models[m], top));
      if (!models[m].history.empty()) curves.push_back(training_plot(models[m]));
    }
  }
  const int columns = models.size() > 2 ? 3 : 2;
  report.heading("Calibration")
      .note(
          "The randomised PIT is flat if the predictions are right. A U says that they are too "
          "narrow, a hump too wide, and a slope that they are biased.")
      .grid(calibrations, columns);
  report.heading("Training curves")
      .note(
          "Of each family's first network. The loss is minus the mean log mass. The dashed line "
          "marks the epoch that was kept.")
      .grid(curves, columns);
}

}  // namespace arrivals
