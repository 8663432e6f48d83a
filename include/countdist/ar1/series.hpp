#pragma once

#include <optional>

#include <countdist/core/counts.hpp>
#include <countdist/core/regressors.hpp>

namespace countdist {

/// One series among many.
struct Series {
  std::string name = {};       ///< Selects the series' random stream, and labels its errors.
  std::vector<Count> y = {};   ///< Its counts, with `missing` at gaps.
  Regressors regressors = {};  ///< Its covariates and offset, if it has any.
  std::string group = {};      ///< For pool_structural, which also pools within each group.
  /// For pool_structural and its forecasts: the step after its last count, where the inventory's
  /// first step is 0. Unless it is given, the series ends with the inventory.
  std::optional<Eigen::Index> end = {};
};

}  // namespace countdist
