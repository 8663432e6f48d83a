#include "support/regressors.hpp"

#include <cmath>

#include "support/text.hpp"

namespace example {

std::vector<std::string> RegressorColumns::names() const {
  std::vector<std::string> all = covariates;
  if (!exposure.empty()) all.push_back(exposure);
  if (stock.given()) all.push_back(stock.name());
  return all;
}

countdist::Regressors RegressorColumns::at(const std::string& path, const Series& series,
                                           std::int64_t first, std::int64_t last) const {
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

double RegressorColumns::limit(const Series& series, std::int64_t step) const {
  const auto t = static_cast<std::size_t>(step);
  return stock.given() ? stock.limit(series.counts[t], series.covariates.back()[t])
                       : StockColumn::no_limit;
}

std::string with_column_name(const std::string& parameter,
                             const std::vector<std::string>& columns) {
  for (std::size_t j = 0; j < columns.size(); ++j) {
    const std::string index = "[" + std::to_string(j) + "]";
    if (parameter.ends_with("coefficient" + index))
      return parameter.substr(0, parameter.size() - index.size()) + "[" + printable(columns[j]) +
             "]";
  }
  return parameter;
}

}  // namespace example
