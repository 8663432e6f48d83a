#pragma once

#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include <countdist/core/regressors.hpp>

#include "support/command.hpp"
#include "support/input/series.hpp"
#include "support/text.hpp"

namespace example {

/// The column that --stock or --sold-out names. With it, the counts are sales, and what is forecast
/// is demand.
struct StockColumn {
  static constexpr double no_limit = std::numeric_limits<double>::infinity();

  std::string stock;
  std::string sold_out;

  void add_options(Command& command) {
    command.option("--stock", stock, "Column of the units on sale; demand may exceed sales of all");
    command.option("--sold-out", sold_out, "Column that is 1 where demand may exceed the sales");
  }

  bool given() const { return !stock.empty() || !sold_out.empty(); }

  const std::string& name() const {
    if (!stock.empty() && !sold_out.empty())
      throw std::invalid_argument("give --stock or --sold-out, but not both");
    return stock.empty() ? sold_out : stock;
  }

  /// The limit of a Censored count, from the column's value. An empty cell means none.
  double limit(Count sales, double value) const {
    const auto sold = static_cast<double>(sales);
    const bool ran_out = stock.empty() ? std::abs(value) > 0 : sold >= value;
    return ran_out && sales != missing ? sold : no_limit;
  }
};

/// The columns that --covariates, --exposure and the flags of the stock name.
struct RegressorColumns {
  std::vector<std::string> covariates;
  std::string exposure;
  StockColumn stock;

  /// As read_series takes them.
  std::vector<std::string> names() const {
    std::vector<std::string> all = covariates;
    if (!exposure.empty()) all.push_back(exposure);
    if (stock.given()) all.push_back(stock.name());
    return all;
  }

  /// The regressors of steps [first, last). Where the series starts, they are those of the past.
  /// They have no effect there at a missing count, so they may be missing too.
  countdist::Regressors at(const std::string& path, const Series& series, std::int64_t first,
                           std::int64_t last) const {
    countdist::Regressors result{Eigen::MatrixXd::Zero(last - first, std::ssize(covariates)),
                                 Eigen::VectorXd::Zero(exposure.empty() ? 0 : last - first)};
    for (std::size_t j = 0; j < covariates.size() + (exposure.empty() ? 0 : 1); ++j) {
      const std::string name = quote(series.covariate_names[j]);
      if (last > series.size()) {
        throw InputError(path, 0,
                         "the forecast needs " + name + " for " + counted(last - first, "step") +
                             " ahead, but the file has " + std::to_string(series.size() - first) +
                             "; add rows without a count, or change --horizon or --holdout");
      }
      for (std::int64_t t = first; t < last; ++t) {
        const auto step = static_cast<std::size_t>(t);
        const double value = series.covariates[j][step];
        if (first == 0 && series.counts[step] == missing) continue;
        if (std::isnan(value)) {
          throw InputError(path, series.lines[step],
                           name + " has no value for step " + std::to_string(t + 1) + " " +
                               series.calendar.label(t));
        }
        if (j < covariates.size()) {
          result.covariates(t - first, static_cast<Eigen::Index>(j)) = value;
        } else if (value > 0 || (value == 0 && series.counts[step] <= 0)) {
          result.offset[t - first] = std::log(value);
        } else {
          throw InputError(path, series.lines[step],
                           "the exposure " + name + " is " + number(value) +
                               ", but must be above 0, or 0 where nothing was counted");
        }
      }
    }
    if (!stock.given()) return result;
    // The future has no limit, as its demand is what is forecast.
    std::vector<double> limits;
    for (std::int64_t t = first; t < last; ++t)
      limits.push_back(first == 0 ? limit(series, t) : StockColumn::no_limit);
    result.known = limits;
    return result;
  }

  /// See StockColumn.
  double limit(const Series& series, std::int64_t step) const {
    const auto t = static_cast<std::size_t>(step);
    return stock.given() ? stock.limit(series.counts[t], series.covariates.back()[t])
                         : StockColumn::no_limit;
  }
};

/// The text with the column's name in place of its number in "coefficient[0]".
inline std::string with_column_name(std::string text, const std::vector<std::string>& columns) {
  for (std::size_t j = 0; j < columns.size(); ++j) {
    const std::string numbered = "coefficient[" + std::to_string(j) + "]";
    if (const std::size_t at = text.find(numbered); at != std::string::npos)
      text.replace(at, numbered.size(), "coefficient[" + printable(columns[j]) + "]");
  }
  return text;
}

}  // namespace example
