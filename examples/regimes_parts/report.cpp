// The plots, and the page that holds them.

#include "support/output/report.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>
#include <optional>

#include "regimes_parts/results.hpp"
#include "support/text.hpp"

namespace regimes {
namespace {

using example::Color;
using example::Plot;
using example::Values;

// Plots against time. Long gaps would leave no room for the counts, so a series that has them is
// drawn with them closed up.
class Timeline {
 public:
  Timeline(const Task& task, const Analysis& analysis, std::size_t channel)
      : task_(task),
        series_(task.channels[channel]),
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
    const Values means = collect(first, last, [&](std::size_t i) { return channel_.means[i]; });
    Plot plot(axes("Decoded states, " + part, "count", 0));
    plot.steps(x(first, last), means, {.label = "mean of the state", .color = Color::orange})
        .points(x(first, last), y(first, last),
                {.label = "count", .color = Color::blue, .size = last - first > 400 ? 1.7 : 2.2});
    return plot;
  }

  Plot residuals() const {
    Plot plot(axes("Pseudo-residuals", "normal score", {}));
    plot.points(x(0, size()),
                collect(0, size(), [&](std::size_t i) { return channel_.residuals[i]; }),
                {.size = size() > 400 ? 1.7 : 2.2})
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
  example::Axes axes(const std::string& title, const std::string& y_label,
                     std::optional<double> y_min) const {
    const bool dates = whole_ && task_.calendar.dated();
    const std::string unit = task_.calendar.unit();
    return {.title = task_.channels.size() > 1 ? series_.name + ": " + title : title,
            .x_label = dates ? "" : unit + (whole_ ? "" : ", without the long gaps"),
            .y_label = y_label,
            .dates = dates,
            .y_min = y_min};
  }

  template <class Value>
  static Values collect(std::int64_t first, std::int64_t last, const Value& value) {
    Values values;
    for (std::int64_t i = first; i < last; ++i)
      values.push_back(value(static_cast<std::size_t>(i)));
    return values;
  }

  Values x(std::int64_t first, std::int64_t last) const {
    return collect(first, last, [&](std::size_t i) {
      return whole_ ? task_.calendar.x(task_.steps[i]) : static_cast<double>(i + 1);
    });
  }

  Values y(std::int64_t first, std::int64_t last) const {
    return collect(first, last, [&](std::size_t i) {
      const example::Count count = series_.counts[static_cast<std::size_t>(task_.steps[i])];
      return count == example::missing ? std::nan("") : static_cast<double>(count);
    });
  }

  const Task& task_;
  const example::Series& series_;
  const Channel& channel_;
  bool whole_;
};

// One state is often far worse than the rest, which a linear axis would then flatten.
bool spans_widely(const Analysis& analysis) {
  const double last = analysis.models.back().log_likelihood;
  return last < -1 && analysis.models.front().log_likelihood < 3 * last;
}

Plot criteria(const Analysis& analysis) {
  Values aic;
  Values bic;
  for (const Model& model : analysis.models) {
    aic.push_back(model.aic);
    bic.push_back(model.bic);
  }
  const Values states = example::sequence(std::ssize(aic), 1);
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

Plot traces(const Analysis& analysis) {
  Plot plot({.title = "EM from the best start, by states",
             .x_label = "iteration + 1",
             .y_label = "minus log-likelihood",
             .log_x = true,
             .log_y = spans_widely(analysis)});
  for (const Model& model : analysis.models) {
    Values losses;
    for (const double height : model.trace) losses.push_back(-height);
    plot.line(example::sequence(std::ssize(losses), 1), losses,
              {.label = model.states <= 8 ? std::to_string(model.states) : ""});
  }
  return plot;
}

// A plot for each covariate and each state that is left.
std::vector<Plot> moving_transitions(const Task& task, const Analysis& analysis) {
  std::vector<Plot> plots;
  for (std::size_t q = 0; const Driver& driver : analysis.drivers) {
    for (Eigen::Index i = 0; i < driver.errors.rows(); ++i) {
      Plot& plot =
          plots.emplace_back(example::Axes{.title = "Moves from state " + std::to_string(i + 1),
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
                     .color = example::nth_color(static_cast<std::size_t>(j))});
      }
    }
    ++q;
  }
  return plots;
}

std::vector<Plot> residual_shape(const Analysis& analysis) {
  Values sorted;
  for (const Channel& channel : analysis.channels)
    std::ranges::copy_if(channel.residuals, std::back_inserter(sorted),
                         [](double z) { return std::isfinite(z); });
  std::sort(sorted.begin(), sorted.end());
  Values expected;
  for (const double rank : example::sequence(std::ssize(sorted), 0.5)) {
    expected.push_back(normal_quantile(rank / static_cast<double>(sorted.size())));
  }
  const Values z = example::sequence(81, -4, 0.1);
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

}  // namespace

std::string Results::report() const {
  std::vector<Timeline> timelines;
  while (timelines.size() < task_.channels.size())
    timelines.emplace_back(task_, analysis_, timelines.size());
  const std::string unit = task_.calendar.unit();
  example::Report page("Regimes of " + task_.channels[0].file, choice());
  for (const example::Series& series : task_.channels)
    page.note(series.description()).note(series.reading).warnings(series.warnings);
  page.warnings(warnings());
  for (const std::string& line : findings()) page.note(line);
  for (const Timeline& timeline : timelines) page.plot(timeline.counts());

  page.heading("How many states").table(models(For::people));
  page.grid({criteria(analysis_), traces(analysis_)});

  page.heading("The states")
      .note(std::string("The share is of time in the ") +
            (analysis_.drivers.empty() ? "long run" : "fitted steps") +
            ". The dwell time is the mean length of a visit, in " + unit +
            "s. A parameter on a boundary has no standard error (se).")
      .table(regimes(For::people))
      .note("The chance of each move from one " + unit + " to the next" +
            (analysis_.drivers.empty() ? ":" : ", at the covariates' means:"))
      .table(transitions(For::people));
  if (!analysis_.coefficients.empty())
    page.note("What one unit of each covariate adds to the log rate, in every state:")
        .table(coefficients());
  for (const Timeline& timeline : timelines) {
    page.plot(timeline.decoded("training part", 0, task_.first_test));
    if (task_.tested > 0)
      page.plot(timeline.decoded("test part", task_.first_test, timeline.size()));
  }

  if (const example::Sheet moves = transition_coefficients(); !moves.rows().empty()) {
    page.heading("How the transitions move")
        .note(
            "What one unit of each covariate adds to the log odds of a move against staying. A "
            "move that is never made, or that a covariate decides, has no standard error. In a "
            "plot, any other covariates are at their means.")
        .table(moves)
        .grid(moving_transitions(task_, analysis_));
  }

  page.heading("Residuals")
      .note(
          "Each count's place in the distribution that was predicted from the counts before it. "
          "Under the right model these are independent and close to standard normal.");
  for (const Timeline& timeline : timelines) page.plot(timeline.residuals());
  page.grid(residual_shape(analysis_));
  return page.html();
}

}  // namespace regimes
