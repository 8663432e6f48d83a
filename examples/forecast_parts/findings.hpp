#pragma once

// What a fit found, in numbers and in sentences.

#include <algorithm>
#include <array>
#include <cmath>

#include <countdist/forecaster/model.hpp>
#include <countdist/structural/posterior.hpp>

#include "task.hpp"

namespace forecast {

/// A row of posterior.csv.
struct Parameter {
  std::string name;
  double mean;
  double sd;
  double ess;
  double rhat;
  std::array<double, 3> quantiles;  ///< At 2.5%, 50% and 97.5%.
};

/// What the outputs say of a fit. With --state it is stored.
struct Account {
  Seasons seasons = {};
  cd::Status status = {};
  std::int64_t steps = 0;  ///< Of the fit.
  std::vector<Parameter> parameters = {};
  /// None with --priors. Those of a forecaster have the sd of their last step at every step.
  std::vector<cd::ComponentPosterior> components = {};
  std::size_t stages = 1;
  Holidays dates = {};  ///< Those that the series itself showed.
  std::vector<cd::Anomaly> anomalies = {};
  std::vector<std::string> findings = {};
};

// A larger change of the log rate is told as one to or from about 0, and not as a percentage.
inline constexpr double nearly_all = 5;

inline std::string describe_season(const std::string& name, const cd::ComponentPosterior& season,
                                   double period, const Calendar& calendar) {
  const Eigen::Index end = season.mean.size();
  const Eigen::Index first = std::max<Eigen::Index>(end - std::llround(std::ceil(period)), 0);
  Eigen::Index low = first;
  Eigen::Index high = first;
  double signal = 0;
  double noise = 0;
  for (Eigen::Index t = first; t < end; ++t) {
    if (season.mean[t] < season.mean[low]) low = t;
    if (season.mean[t] > season.mean[high]) high = t;
    signal += season.mean[t] * season.mean[t];
    noise += season.sd[t] * season.sd[t];
  }
  constexpr double least_ratio = 2;  // Of the variances, for a season to be told.
  if (signal < least_ratio * noise)
    return "No " + name + " stands out: the pattern in the data is within its own uncertainty.";
  const auto at = [&](Eigen::Index t) {
    return rate_change(season.mean[t]) + " (" + calendar.name(t) + ")";
  };
  const std::string range =
      season.mean[high] - season.mean[low] > nearly_all
          ? "about 0 (" + calendar.name(low) + ") to its peak (" + calendar.name(high) + ")"
          : at(low) + " to " + at(high);
  return "There is a " + name + ", " + number(std::sqrt(signal / noise), 2) +
         " times its uncertainty. In the last cycle it moved the rate from " + range + ".";
}

// As in "Fair -75%, Feast -50%": the effects beyond two sds and half a percent.
inline std::string list_effects(const Holidays& days, const cd::ComponentPosterior& effect) {
  std::vector<std::string> clear;
  for (const auto& [name, steps] : days.steps) {
    const Eigen::Index t = *steps.begin();
    if (t < effect.mean.size() && std::abs(effect.mean[t]) > std::max(2 * effect.sd[t], 0.005))
      clear.push_back(name + " " + rate_change(effect.mean[t]));
  }
  return join(clear);
}

// Of a change of the last latent, which is a log rate.
inline std::string moved(double size) {
  if (size < -nearly_all) return "fell to about 0";
  if (size > nearly_all) return "rose from about 0";
  if (size > 1) return "rose " + number(std::exp(size), 2) + "-fold";
  return (size < 0 ? "fell by " : "rose by ") + percent(std::abs(std::expm1(size)), 0);
}

inline std::string describe_shift(const cd::Anomaly& shift, const Calendar& calendar,
                                  std::size_t stages) {
  const std::string when = calendar.name(shift.step);
  const std::string how =
      static_cast<std::size_t>(shift.latent) + 1 == stages ? moved(shift.size) : "changed";
  if (shift.persistence < 1)
    return "At " + when + " the level " + how + ", for a few " + calendar.unit() + "s.";
  if (shift.period == 1) return "From " + when + " on, the level " + how + ".";
  return "From " + when + " on, the rate " + how + " once every " +
         counted(shift.period, calendar.unit()) + ".";
}

inline std::string expected(const cd::ForecasterFit& model, Eigen::Index step) {
  const double mean = model.one_step(step).mean();
  return mean > 10 && mean < 1e18 ? grouped(std::llround(mean)) : number(mean, 2);
}

// Outliers in a row are told together. Only the latest are told, as they matter most.
inline std::vector<std::string> describe_anomalies(const Task& task, const Account& fit,
                                                   const cd::ForecasterFit& model) {
  constexpr std::size_t most_told = 5;
  const Calendar& calendar = task.series.calendar;
  const std::vector<cd::Anomaly>& all = model.anomalies;
  std::vector<std::string> told;
  auto one = all.rbegin();
  for (; one != all.rend() && told.size() < most_told; ++one) {
    const Eigen::Index last = one->step;
    while (one->period == 0 && one + 1 != all.rend() && one[1].period == 0 &&
           one[1].step >= one->step - 1)
      ++one;
    const std::string when = calendar.name(one->step);
    if (one->period > 0) {
      told.push_back(describe_shift(*one, calendar, fit.stages));
    } else if (one->step < last) {
      told.push_back(when + " to " + calendar.name(last) + " were outliers, and are set aside.");
    } else {
      told.push_back(when + " was an outlier, and is set aside: " +
                     grouped(task.origin.training[static_cast<std::size_t>(last)]) +
                     " where about " + expected(model, last) + " was expected.");
    }
  }
  if (one != all.rend())
    told.push_back("Of " + grouped(std::ssize(all)) +
                   " outliers and shifts, which the report marks, these are the latest:");
  std::ranges::reverse(told);
  return told;
}

/// What the fit found, in sentences: seasons, special days, and a forecaster's outliers and shifts.
inline std::vector<std::string> findings(const Task& task, const Account& fit,
                                         const cd::ForecasterFit* model) {
  // The last stage sets the rate. Its components end with the dates, the holidays and the seasons.
  const auto& [periods, names, reason] = fit.seasons;
  std::size_t place = fit.components.size() - periods.size();
  std::vector<std::string> all{reason};
  for (std::size_t k = 0; k < periods.size(); ++k)
    all.push_back(
        describe_season(names[k], fit.components[place + k], periods[k], task.series.calendar));
  if (!task.holidays.steps.empty()) {
    const std::string list = list_effects(task.holidays, fit.components[--place]);
    all.push_back(list.empty() ? "No holiday stands out: each effect is within two sds of 0."
                               : "These holidays move the rate: " + list + ".");
  }
  if (!fit.dates.steps.empty()) {
    const std::string list = list_effects(fit.dates, fit.components[--place]);
    if (!list.empty()) all.push_back("These days stood out before, and come again: " + list + ".");
  }
  if (model == nullptr) return all;
  for (std::string& sentence : describe_anomalies(task, fit, *model))
    all.push_back(std::move(sentence));
  return all;
}

}  // namespace forecast
