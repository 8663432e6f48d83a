#include "results.hpp"

#include <algorithm>
#include <ostream>

#include "support/output/report.hpp"
#include "support/text.hpp"

namespace forecast {
namespace {

namespace cd = countdist;

using example::counted;

bool overflowed(const cd::Empirical& counts) { return held_quantile(counts, 1) == cd::missing; }

// Rare sales make a mean uncertain too, but only runaway paths spread it beyond the quantiles.
bool few_paths_carry_mean(const cd::Empirical& counts) {
  if (overflowed(counts)) return true;
  const double spread = static_cast<double>(counts.quantile(0.99) + 1) / 2;
  return counts.mean_error() > 0.05 * counts.mean() && counts.variance() > spread * spread;
}

}  // namespace

Results::Results(const Settings& settings, const Task& task, const Fit& fit,
                 const Backtest& backtest)
    : settings_(settings),
      task_(task),
      fit_(fit),

      paths_(fit.paths),
      backtest_(backtest),
      ranks_(ranks_of(fit.paths, task.origin.observed)) {
  for (Eigen::Index h = 0; h < paths_.horizon(); ++h) steps_.push_back(paths_.step(h));
  describe_model();
  tabulate_steps();
  tabulate_parameters();
  list_surprises();
  score();
  ranks_.insert(ranks_.end(), backtest.ranks.begin(), backtest.ranks.end());
  if (!backtest.summary.empty()) remarks_.push_back(backtest.summary);
  warnings_.insert(warnings_.end(), backtest.warnings.begin(), backtest.warnings.end());
}

void Results::describe_model() {
  const bool structural = settings_.priors.empty();
  std::string method = "the posterior is approximate (--method automatic samples an exact one)";
  if (fit_.posterior) {
    std::vector<std::string> methods;
    for (const cd::PathPosterior& path : fit_.posterior->paths)
      methods.emplace_back(to_string(path.method));
    method = counted(fit_.posterior->parameters[0].draws.size(), "draw") + " by " +
             example::join(methods);
  }
  const std::string order = fit_.posterior ? "1" : "2";
  model_ =
      "Fitted " + settings_.family + " with " +
      (structural ? "a level, a trend and an AR(" + order + ")" : settings_.priors + " priors") +
      " to " + counted(fit_.steps, task_.series.calendar.unit()) + ": " + method + "; " +
      std::string(to_string(fit_.status)) + ".";
  for (std::string warning : fit_.warnings) {
    for (std::size_t j = 0; j < settings_.columns.covariates.size(); ++j) {
      const std::string number = "coefficient[" + std::to_string(j) + "]";
      if (const std::size_t at = warning.find(number); at != std::string::npos)
        warning.replace(at, number.size(), name_of(number));
    }
    warnings_.push_back(structural ? warning : warning + " Try other --priors, or none.");
  }
  if (fit_.status == cd::Status::poor_mixing) {
    warnings_.emplace_back(
        "The draws mix poorly (an ESS under 400 or an R-hat over 1.01), so do not rely on this "
        "forecast. Try more --draws, other --priors or another --family.");
  }
}

void Results::tabulate_steps() {
  std::vector<std::string> names{"step", "date", "mean", "q2.5", "q50", "q97.5", "observed"};
  if (settings_.capacity >= 0) names.emplace_back("above_capacity");
  const std::span more_levels = std::span(settings_.levels).subspan(3);
  for (const double level : more_levels) names.push_back(example::quantile_name(level));
  forecast_ = example::Sheet(names);
  for (std::size_t h = 0; h < steps_.size(); ++h) {
    const cd::Empirical& step = steps_[h];
    std::vector<example::Cell> row{
        h + 1,
        task_.series.calendar.label(static_cast<std::int64_t>(task_.origin.training.size() + h)),
        few_paths_carry_mean(step) ? example::Cell() : step.mean(),
        held_quantile(step, 0.025),
        held_quantile(step, 0.5),
        held_quantile(step, 0.975),
        task_.origin.observed[h]};
    if (settings_.capacity >= 0) row.emplace_back(step.sf(settings_.capacity));
    for (const double level : more_levels) row.emplace_back(held_quantile(step, level));
    forecast_.row(row);
  }

  const auto runaway = std::find_if(steps_.begin(), steps_.end(), few_paths_carry_mean);
  if (runaway != steps_.end()) {
    warnings_.push_back("From step " + std::to_string(runaway - steps_.begin() + 1) +
                        " a few paths explode and carry the mean, as the data and priors do not "
                        "rule that out. Such a mean is left empty, so read the quantiles." +
                        (settings_.priors == "stationary" || settings_.priors.empty()
                             ? ""
                             : " Try a shorter --horizon or --priors stationary."));
  }
}

void Results::tabulate_parameters() {
  for (const auto& [name, mean, sd, ess, rhat, q] : fit_.parameters)
    parameters_.row({name_of(name), mean, sd, std::llround(ess), rhat, q[0], q[1], q[2]});
}

void Results::list_surprises() {
  const example::Calendar& calendar = task_.series.calendar;
  for (const cd::Surprise& one : fit_.surprises)
    surprises_.row(example::surprise_row(one, calendar, 0));
  if (fit_.surprises.empty()) return;
  const cd::Surprise& last = fit_.surprises.back();
  remarks_.push_back("surprises.csv lists " + counted(std::ssize(fit_.surprises), "count") +
                     ". The latest is " + example::grouped(last.count) + " at " +
                     calendar.name(last.step) + ", where " + example::grouped(last.lower) + " to " +
                     example::grouped(last.upper) + " was expected.");
}

void Results::score() {
  const std::string span = counted(paths_.horizon(), task_.series.calendar.unit());
  const cd::Empirical total = paths_.sum();
  if (held_quantile(total, 0.975) != cd::missing) {
    const cd::Interval range = cd::interval(total, 0.95);
    remarks_.push_back("Sum over " + span + ": median " + example::grouped(total.quantile(0.5)) +
                       ", 95% interval " + example::grouped(range.lower) + " to " +
                       example::grouped(range.upper) + ".");
  }
  if (settings_.capacity >= 0) {
    remarks_.push_back("Chance of a count above " + example::grouped(settings_.capacity) +
                       " within " + span + ": " +
                       example::percent(paths_.peak().sf(settings_.capacity)) + ".");
  }
  const std::vector<cd::Count>& observed = task_.origin.observed;
  const auto held_out = std::ssize(ranks_);
  if (held_out == 0) return;
  const std::string crps =
      overflowed(total) ? "" : ", CRPS " + example::number(paths_.crps(observed));
  remarks_.push_back("On " + counted(held_out, "held-out count") + ": log score " +
                     example::fixed(paths_.log_score(observed), 3) + " per count" + crps + ", " +
                     example::percent(paths_.coverage(observed, 0.95), 0) +
                     " inside the 95% band.");
}

void Results::print(std::ostream& stream) const {
  for (const std::string& finding : fit_.findings) stream << finding << '\n';
  stream << model_ << "\n\n" << parameters_ << '\n';
  example::Sheet shown(forecast_.names());
  const std::size_t stride = (steps_.size() + 13) / 14;
  for (std::size_t h = 0; h < steps_.size(); ++h) {
    if (h % stride == 0 || h + 1 == steps_.size()) shown.row(forecast_.rows()[h]);
  }
  stream << shown << '\n';
  for (const std::string& remark : remarks_) stream << remark << '\n';
  for (const std::string& warning : warnings_) stream << "Warning: " << warning << '\n';
}

void Results::write(example::Outputs& outputs) const {
  const example::Plot fan = fan_chart();
  example::Report report("Forecast", task_.description);
  report.note(task_.series.reading).warnings(task_.series.warnings).warnings(warnings_).plot(fan);
  for (const std::string& remark : remarks_) report.note(remark);
  if (!fit_.components.empty()) {
    report.heading("Components");
    for (const std::string& finding : fit_.findings) report.note(finding);
    if (!fit_.anomalies.empty()) report.plot(anomaly_plot());
    report
        .note(std::string("Each plot shows what a component adds to the latent value") +
              (fit_.posterior ? ", with two sds on either side" : "") +
              ". On the log rate, 0.1 is about 10%.")
        .grid(component_plots());
  }
  report.heading("Calibration");
  if (ranks_.empty()) {
    report.note("This needs counts that the fit has not seen: give --backtest or --holdout.");
  } else {
    report
        .note("From " + counted(std::ssize(ranks_), "count") +
              " that the fit had not seen. Honest quantiles follow the "
              "diagonal. Neighbouring counts err together, so it takes several origins of "
              "--backtest to tell.")
        .grid({calibration_plot()});
  }
  if (!backtest_.summary.empty()) {
    report.table(backtest_.origins);
  }
  report.heading("Steps ahead").table(forecast_);
  report.heading("Parameters").note(model_).table(parameters_).grid(parameter_plots());
  outputs.write_if_any("backtest.csv", backtest_.origins);
  outputs.write("forecast.csv", forecast_);
  outputs.write("posterior.csv", parameters_);
  // An exact posterior has no one-step predictives.
  fit_.forecaster ? outputs.write("surprises.csv", surprises_)
                  : outputs.write_if_any("surprises.csv", surprises_);
  outputs.write("forecast.svg", fan.svg());
  outputs.write("report.html", report.html());
}

}  // namespace forecast
