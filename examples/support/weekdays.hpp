#pragma once

#include <cmath>
#include <span>
#include <string>
#include <vector>

#include <countdist/structural/component.hpp>

#include "support/calendar.hpp"

namespace example {

/// The trading-day effect in monthly counts: a month with five Sundays differs from one with five
/// Mondays. A column is a weekday's share of the month's days, less 1 / 7. Its coefficient is about
/// that weekday's rate over the average day's, less 1.
struct Weekdays {
  Calendar calendar;

  static std::string name() { return "weekdays"; }

  static std::vector<countdist::ComponentParameter> parameters(
      const countdist::SeriesScale& /*scale*/) {
    constexpr double typical = 0.2;  // Weekdays often differ by a fifth.
    return {{"weekday_sd", countdist::Prior::log_normal(std::log(typical), 1)}};
  }

  static countdist::StateSpace system(std::span<const double> values) {
    return {.coefficient_sd = Eigen::VectorXd::Constant(7, values[0])};
  }

  Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index count) const {
    Eigen::MatrixXd shares = Eigen::MatrixXd::Constant(count, 7, -1.0 / 7);
    for (Eigen::Index t = 0; t < count; ++t) {
      const Civil date = to_civil(calendar.time(first + t));
      const int start = weekday(to_time({date.year, date.month}));
      const int days = days_in_month(date.year, date.month);
      for (int day = 0; day < days; ++day) shares(t, (start + day) % 7) += 1.0 / days;
    }
    return shares;
  }
};

}  // namespace example
