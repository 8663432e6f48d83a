#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include <countdist/structural/component.hpp>

#include "support/input/series.hpp"

namespace forecast {

/// A component of our own. The days of one name have one effect, and each name's is drawn toward
/// that of all holidays, so a holiday that has not come yet is forecast like the others.
class Holidays {
 public:
  Holidays() = default;
  /// Reads a date and a name from each row. `fitted` steps of the series come before the forecast.
  Holidays(const std::string& path, const example::Source& format, example::Series& series,
           std::int64_t fitted);

  std::string name() const { return screened_size > 0 ? "dates" : "holidays"; }
  std::vector<countdist::ComponentParameter> parameters(const countdist::SeriesScale& scale) const;
  countdist::StateSpace system(std::span<const double> values) const;
  Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index count) const;

  std::map<std::string, std::set<Eigen::Index>> steps;  ///< On which each holiday falls.
  /// Of days that were found and not listed: the usual size of their effects, which share nothing.
  double screened_size = 0;
};

}  // namespace forecast
