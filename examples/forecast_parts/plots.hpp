#pragma once

// The plots of the report.

#include <algorithm>
#include <utility>

#include "backtest.hpp"

namespace forecast {

inline Plot plot_over_time(const Calendar& calendar, Axes axes) {
  axes.dates = calendar.dated();
  if (!axes.dates) axes.x_label = "step";
  return Plot(std::move(axes));
}

inline void mark_anomalies(Plot& plot, const Task& task, const Fit& fit, std::int64_t first) {
  std::vector<double> x;
  std::vector<cd::Count> y;
  // The legend needs each once.
  std::string shift = "shift";
  std::string surge = "surge";
  for (const cd::Anomaly& one : fit.anomalies) {
    if (one.step < first) continue;
    const double at = task.series.calendar.x(one.step);
    if (one.period > 0) {
      const bool lasts = one.persistence == 1;
      plot.vertical(at, {.label = std::exchange(lasts ? shift : surge, ""),
                         .color = lasts ? Color::purple : Color::green});
      continue;
    }
    x.push_back(at);
    y.push_back(task.origin.training[static_cast<std::size_t>(one.step)]);
  }
  if (!x.empty())
    plot.points(x, y, {.label = "outlier", .color = Color::red, .size = 5, .hollow = true});
}

/// `steps` has the distribution of each step ahead.
inline Plot fan_chart(const Settings& settings, const Task& task, const Fit& fit,
                      const std::vector<cd::Empirical>& steps) {
  const Calendar& calendar = task.series.calendar;
  const auto end = std::ssize(task.origin.training);
  const std::int64_t shown_past = std::max<std::int64_t>(4 * settings.horizon, 60);
  const std::int64_t first = std::max<std::int64_t>(end - shown_past, 0);
  const std::vector<cd::Count> recent(task.origin.training.begin() + first,
                                      task.origin.training.end());
  const std::vector<double> ahead = calendar.x(end, end + settings.horizon);
  const auto quantiles = [&](double level) {
    std::vector<cd::Count> values;
    values.reserve(steps.size());
    for (const cd::Empirical& step : steps) values.push_back(held_quantile(step, level));
    return values;
  };

  Plot plot = plot_over_time(calendar, {.title = task.series.name, .y_label = "count", .y_min = 0});
  plot.band(ahead, quantiles(0.025), quantiles(0.975), {.label = "95%"})
      .band(ahead, quantiles(0.25), quantiles(0.75), {.label = "50%"})
      .line(ahead, quantiles(0.5), {.label = "median", .color = Color::blue})
      .line(calendar.x(first, end), recent, {.color = Color::grey, .size = 1})
      .points(calendar.x(first, end), recent, {.label = "fitted to", .color = Color::black});
  mark_anomalies(plot, task, fit, first);
  if (settings.holdout > 0)
    plot.points(ahead, task.origin.observed, {.label = "held out", .color = Color::orange});
  if (settings.capacity >= 0) {
    plot.horizontal(static_cast<double>(settings.capacity),
                    {.label = "capacity", .color = Color::red});
  }
  return plot;
}

inline Plot anomaly_plot(const Task& task, const Fit& fit) {
  const Calendar& calendar = task.series.calendar;
  Plot plot =
      plot_over_time(calendar, {.title = "Outliers and shifts", .y_label = "count", .y_min = 0});
  plot.line(calendar.x(0, std::ssize(task.origin.training)), task.origin.training,
            {.color = Color::grey, .size = 1});
  mark_anomalies(plot, task, fit, 0);
  return plot;
}

inline std::vector<Plot> parameter_plots(const Task& task, const Fit& fit) {
  std::vector<Plot> plots;
  if (!fit.posterior) return plots;
  const cd::LatentPosterior& posterior = *fit.posterior;
  for (const cd::ParameterPosterior& parameter : posterior.parameters) {
    if (parameter.sd == 0) continue;
    const std::string name = with_column_name(parameter.name, task.series.covariate_names);
    Plot trace({.title = name + ": trace", .x_label = "draw", .height = 220});
    Plot density({.title = name + ": density", .height = 220});
    const Eigen::Index length = parameter.draws.size() / posterior.runs;
    for (int run = 0; run < posterior.runs; ++run) {
      const Values draws = parameter.draws.segment(run * length, length);
      const Color color = nth_color(static_cast<std::size_t>(run));
      trace.line(sequence(length, 1), draws, {.color = color, .size = 0.6, .opacity = 0.6});
      density.density(draws, {.label = "run " + std::to_string(run + 1), .color = color});
    }
    plots.push_back(std::move(trace));
    plots.push_back(std::move(density));
  }
  return plots;
}

inline std::vector<Plot> component_plots(const Task& task, const Fit& fit) {
  const Calendar& calendar = task.series.calendar;
  const std::size_t per_stage = fit.components.size() / fit.stages;
  std::vector<Plot> plots;
  for (std::size_t c = 0; c < fit.components.size(); ++c) {
    const auto& [name, mean, sd, draws] = fit.components[c];
    // The seasons come last. Only their last four cycles are shown, as more would blur.
    const std::size_t from_end = per_stage - c % per_stage;
    const std::vector<double>& periods = fit.seasons.periods;
    const Eigen::Index shown =
        from_end > periods.size()
            ? mean.size()
            : std::min<Eigen::Index>(mean.size(),
                                     std::llround(4 * periods[periods.size() - from_end]));
    const std::vector<double> x = calendar.x(mean.size() - shown, mean.size());
    Plot plot = plot_over_time(calendar, {.title = name, .height = 220});
    if (fit.posterior)
      plot.band(x, Eigen::VectorXd((mean - 2 * sd).tail(shown)),
                Eigen::VectorXd((mean + 2 * sd).tail(shown)));
    plot.line(x, mean.tail(shown), {.color = Color::blue, .size = 1});
    plots.push_back(plot);
  }
  return plots;
}

// The non-randomised probability integral transform of Czado, Gneiting and Held (2009).
inline Plot calibration_plot(const std::vector<Rank>& ranks) {
  const Values levels = sequence(101, 0, 0.01);
  Values shares;
  for (const double level : levels) {
    double below = 0;
    for (const Rank& rank : ranks) {
      if (level >= rank.at_most) {
        below += 1;
      } else if (level > rank.below) {
        below += (level - rank.below) / (rank.at_most - rank.below);
      }
    }
    shares.push_back(below / static_cast<double>(ranks.size()));
  }
  Plot plot({.title = "Calibration",
             .x_label = "level of the quantile",
             .y_label = "share of counts below it",
             .x_min = 0,
             .x_max = 1,
             .y_min = 0,
             .y_max = 1,
             .height = 360});
  plot.diagonal().line(levels, shares);
  return plot;
}

}  // namespace forecast
