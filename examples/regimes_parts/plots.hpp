#pragma once

// The plots of the report.

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>
#include <optional>
#include <span>

#include <countdist/likelihood/links.hpp>

#include "analysis.hpp"

namespace regimes {

// Plots against time. Long gaps would leave no room for the counts, so a series that has them is
// drawn with them closed up.
class Timeline {
 public:
  Timeline(const Task& task, const Analysis& analysis, std::size_t channel)
      : task_(task),
        name_(task.channels[channel].name),
        counts_(&task.counts(0, static_cast<Eigen::Index>(channel))),
        channel_(analysis.channels[channel]),
        whole_(task.lengths.size() == 1) {}

  Plot counts() const {
    Plot plot(axes("The series", "count", 0));
    const std::int64_t split = task_.first_test;
    plot.line(x(0, split), y(0, split), {.label = "training"});
    if (split < size()) plot.line(x(split, size()), y(split, size()), {.label = "test"});
    std::int64_t first = 0;
    for (const std::int64_t length : task_.lengths) {
      if (first > 0) plot.vertical(static_cast<double>(first) + 0.5);
      first += length;
    }
    return plot;
  }

  Plot decoded(const std::string& part, std::int64_t first, std::int64_t last) const {
    const Values means = std::span(channel_.means.begin() + first, channel_.means.begin() + last);
    Plot plot(axes("Decoded states, " + part, "count", 0));
    plot.steps(x(first, last), means, {.label = "mean of the state", .color = Color::orange})
        .points(x(first, last), y(first, last),
                {.label = "count", .color = Color::blue, .size = point_size(last - first)});
    return plot;
  }

  Plot residuals() const {
    Plot plot(axes("Pseudo-residuals", "normal score", {}));
    plot.points(x(0, size()), channel_.residuals, {.size = point_size(size())})
        .horizontal(-1.96, {.label = "95%"})
        .horizontal(1.96);
    if (task_.tested > 0) {
      plot.vertical(x(task_.first_test, task_.first_test + 1)[0],
                    {.label = "start of the test part", .color = Color::orange});
    }
    return plot;
  }

  std::int64_t size() const { return std::ssize(task_.steps); }

 private:
  Axes axes(const std::string& title, const std::string& y_label,
            std::optional<double> y_min) const {
    const bool dates = whole_ && task_.calendar.dated();
    const std::string unit = task_.calendar.unit();
    return {.title = task_.channels.size() > 1 ? name_ + ": " + title : title,
            .x_label = dates ? "" : unit + (whole_ ? "" : ", without the long gaps"),
            .y_label = y_label,
            .dates = dates,
            .y_min = y_min};
  }

  // A radius in pixels, which is smaller in a crowd.
  static double point_size(std::int64_t points) { return points > 400 ? 1.7 : 2.2; }

  Values x(std::int64_t first, std::int64_t last) const {
    Values places = sequence(last - first, static_cast<double>(first + 1));
    for (std::size_t i = 0; whole_ && i < places.size(); ++i)
      places[i] = task_.calendar.x(task_.steps[static_cast<std::size_t>(first) + i]);
    return places;
  }

  Values y(std::int64_t first, std::int64_t last) const {
    return std::span(counts_ + first, counts_ + last);
  }

  const Task& task_;
  const std::string& name_;
  const Count* counts_;
  const Channel& channel_;
  bool whole_;
};

// One state is often far worse than the rest, which a linear axis would then flatten.
inline bool spans_widely(const Analysis& analysis) {
  const double last = analysis.models.back().log_likelihood;
  return last < -1 && analysis.models.front().log_likelihood < 3 * last;
}

inline Plot criteria(const Analysis& analysis) {
  Values aic;
  Values bic;
  for (const Model& model : analysis.models) {
    aic.push_back(model.aic);
    bic.push_back(model.bic);
  }
  const Values states = sequence(std::ssize(aic), 1);
  Plot plot({.title = "AIC and BIC: lower is better",
             .x_label = "states",
             .log_y = spans_widely(analysis)});
  plot.line(states, aic, {.label = "AIC", .color = Color::blue})
      .points(states, aic, {.color = Color::blue, .size = 5, .hollow = true})
      .line(states, bic, {.label = "BIC", .color = Color::orange, .dashed = true})
      .points(states, bic, {.color = Color::orange})
      .vertical(analysis.chosen().states, {.label = "chosen"});
  return plot;
}

inline Plot traces(const Analysis& analysis) {
  Plot plot({.title = "EM from the best start, by states",
             .x_label = "iteration + 1",
             .y_label = "minus log-likelihood",
             .log_x = true,
             .log_y = spans_widely(analysis)});
  for (const Model& model : analysis.models) {
    Values losses;
    for (const double height : model.trace) losses.push_back(-height);
    plot.line(sequence(std::ssize(losses), 1), losses,
              {.label = model.states <= 8 ? std::to_string(model.states) : ""});
  }
  return plot;
}

// A plot for each covariate and each state that is left.
inline std::vector<Plot> moving_transitions(const Task& task, const Analysis& analysis) {
  std::vector<Plot> plots;
  for (std::size_t q = 0; const Driver& driver : analysis.drivers) {
    for (Eigen::Index i = 0; i < driver.errors.rows(); ++i) {
      Plot& plot = plots.emplace_back(Axes{.title = "Moves from state " + std::to_string(i + 1),
                                           .x_label = task.settings.transition_covariates[q],
                                           .y_label = "chance per " + task.calendar.unit(),
                                           .y_min = 0});
      for (Eigen::Index j = 0; j < driver.errors.cols(); ++j) {
        Values chances;
        for (const Eigen::MatrixXd& transition : driver.transitions)
          chances.push_back(transition(i, j));
        if (j != i)
          plot.line(driver.values, chances,
                    {.label = "to " + std::to_string(j + 1),
                     .color = nth_color(static_cast<std::size_t>(j))});
      }
    }
    ++q;
  }
  return plots;
}

inline std::vector<Plot> residual_shape(const Analysis& analysis) {
  Values sorted;
  for (const Channel& channel : analysis.channels)
    std::ranges::copy_if(channel.residuals, std::back_inserter(sorted),
                         [](double z) { return std::isfinite(z); });
  std::sort(sorted.begin(), sorted.end());
  Values expected;
  for (const double rank : sequence(std::ssize(sorted), 0.5)) {
    expected.push_back(cd::ProbitLink::link(rank / static_cast<double>(sorted.size())));
  }
  const Values z = sequence(81, -4, 0.1);
  Values density;
  for (const double value : z)
    density.push_back(std::exp(-value * value / 2) / std::sqrt(2 * std::numbers::pi));

  Plot histogram({.title = "Their distribution", .x_label = "normal score", .y_label = "density"});
  histogram.histogram(sorted).line(z, density,
                                   {.label = "standard normal", .color = Color::orange});
  Plot quantiles({.title = "Their quantiles", .x_label = "standard normal", .y_label = "observed"});
  quantiles.points(expected, sorted, {.size = 2}).diagonal();
  return {histogram, quantiles};
}

}  // namespace regimes
