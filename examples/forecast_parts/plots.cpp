// The plots of Results.

#include <algorithm>
#include <utility>

#include "results.hpp"

namespace forecast {

namespace cd = countdist;
using example::Color;

example::Plot Results::fan_chart() const {
  const example::Series& series = task_.series;
  const auto end = std::ssize(task_.origin.training);
  const std::int64_t first =
      std::max<std::int64_t>(end - std::max<std::int64_t>(4 * paths_.horizon(), 60), 0);
  const std::vector<cd::Count> recent(task_.origin.training.begin() + first,
                                      task_.origin.training.end());
  const std::vector<double> ahead = series.x(end, end + paths_.horizon());
  const auto quantiles = [&](double level) {
    std::vector<cd::Count> values;
    values.reserve(steps_.size());
    for (const cd::Empirical& step : steps_) values.push_back(held_quantile(step, level));
    return values;
  };

  example::Plot plot({.title = series.name,
                      .x_label = series.calendar.dated() ? "" : "step",
                      .y_label = "count",
                      .dates = series.calendar.dated(),
                      .y_min = 0});
  plot.band(ahead, quantiles(0.025), quantiles(0.975), {.label = "95%"})
      .band(ahead, quantiles(0.25), quantiles(0.75), {.label = "50%"})
      .line(ahead, quantiles(0.5), {.label = "median", .color = Color::blue})
      .line(series.x(first, end), recent, {.color = Color::grey, .size = 1})
      .points(series.x(first, end), recent, {.label = "fitted to", .color = Color::black});
  mark_anomalies(plot, first);
  if (settings_.holdout > 0)
    plot.points(ahead, task_.origin.observed, {.label = "held out", .color = Color::orange});
  if (settings_.capacity >= 0) {
    plot.horizontal(static_cast<double>(settings_.capacity),
                    {.label = "capacity", .color = Color::red});
  }
  return plot;
}

void Results::mark_anomalies(example::Plot& plot, std::int64_t first) const {
  std::vector<double> x;
  std::vector<cd::Count> y;
  // The legend needs each once.
  std::string shift = "shift";
  std::string surge = "surge";
  for (const cd::Anomaly& one : fit_.anomalies) {
    if (one.step < first) continue;
    const double at = task_.series.calendar.x(one.step);
    if (one.period > 0) {
      const bool lasts = one.persistence == 1;
      plot.vertical(at, {.label = std::exchange(lasts ? shift : surge, ""),
                         .color = lasts ? Color::purple : Color::green});
      continue;
    }
    x.push_back(at);
    y.push_back(task_.origin.training[static_cast<std::size_t>(one.step)]);
  }
  if (!x.empty())
    plot.points(x, y, {.label = "outlier", .color = Color::red, .size = 5, .hollow = true});
}

example::Plot Results::anomaly_plot() const {
  const example::Series& series = task_.series;
  example::Plot plot({.title = "Outliers and shifts",
                      .x_label = series.calendar.dated() ? "" : "step",
                      .y_label = "count",
                      .dates = series.calendar.dated(),
                      .y_min = 0});
  plot.line(series.x(0, std::ssize(task_.origin.training)), task_.origin.training,
            {.color = Color::grey, .size = 1});
  mark_anomalies(plot, 0);
  return plot;
}

std::vector<example::Plot> Results::parameter_plots() const {
  std::vector<example::Plot> plots;
  if (!fit_.posterior) return plots;
  const cd::LatentPosterior& posterior = *fit_.posterior;
  for (const cd::ParameterPosterior& parameter : posterior.parameters) {
    if (parameter.sd == 0) continue;
    example::Plot trace(
        {.title = name_of(parameter.name) + ": trace", .x_label = "draw", .height = 220});
    example::Plot density({.title = name_of(parameter.name) + ": density", .height = 220});
    const Eigen::Index length = parameter.draws.size() / posterior.runs;
    for (int run = 0; run < posterior.runs; ++run) {
      const example::Values draws = parameter.draws.segment(run * length, length);
      const Color color = example::nth_color(static_cast<std::size_t>(run));
      trace.line(example::sequence(length, 1), draws,
                 {.color = color, .size = 0.6, .opacity = 0.6});
      density.density(draws, {.label = "run " + std::to_string(run + 1), .color = color});
    }
    plots.insert(plots.end(), {trace, density});
  }
  return plots;
}

std::vector<example::Plot> Results::component_plots() const {
  const example::Series& series = task_.series;
  const std::size_t per_stage = fit_.components.size() / fit_.stages;
  std::vector<example::Plot> plots;
  for (std::size_t c = 0; c < fit_.components.size(); ++c) {
    const auto& [name, mean, sd, draws] = fit_.components[c];
    // The seasons come last, and four cycles show each better than all.
    const std::size_t from_end = per_stage - c % per_stage;
    const std::vector<double>& periods = fit_.seasons.periods;
    const Eigen::Index shown =
        from_end > periods.size()
            ? mean.size()
            : std::min<Eigen::Index>(mean.size(),
                                     std::llround(4 * periods[periods.size() - from_end]));
    const std::vector<double> x = series.x(mean.size() - shown, mean.size());
    example::Plot plot({.title = name,
                        .x_label = series.calendar.dated() ? "" : "step",
                        .dates = series.calendar.dated(),
                        .height = 220});
    if (fit_.posterior)
      plot.band(x, Eigen::VectorXd((mean - 2 * sd).tail(shown)),
                Eigen::VectorXd((mean + 2 * sd).tail(shown)));
    plot.line(x, mean.tail(shown), {.color = Color::blue, .size = 1});
    plots.push_back(plot);
  }
  return plots;
}

// The non-randomised probability integral transform of Czado, Gneiting and Held (2009).
example::Plot Results::calibration_plot() const {
  const example::Values levels = example::sequence(101, 0, 0.01);
  example::Values shares;
  for (const double level : levels) {
    double below = 0;
    for (const Rank& rank : ranks_) {
      if (level >= rank.at_most) {
        below += 1;
      } else if (level > rank.below) {
        below += (level - rank.below) / (rank.at_most - rank.below);
      }
    }
    shares.push_back(below / static_cast<double>(ranks_.size()));
  }
  example::Plot plot({.title = "Calibration",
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
