#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <countdist/core/regressors.hpp>

#include "support/input/series.hpp"
#include "support/stock.hpp"

namespace example {

/// The columns that --covariates, --exposure and the flags of the stock name.
struct RegressorColumns {
  std::vector<std::string> covariates;
  std::string exposure;
  StockColumn stock;

  /// As read_series takes them.
  std::vector<std::string> names() const;

  /// The regressors of steps [first, last). Where the series starts, they are those of the past.
  /// They have no effect there at a missing count, so they may be missing too.
  countdist::Regressors at(const std::string& path, const Series& series, std::int64_t first,
                           std::int64_t last) const;

  /// See StockColumn.
  double limit(const Series& series, std::int64_t step) const;
};

/// A parameter's name, with the column's name in place of its number in "coefficient[0]".
std::string with_column_name(const std::string& parameter, const std::vector<std::string>& columns);

}  // namespace example
