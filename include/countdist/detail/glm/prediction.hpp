#pragma once

// What the predictions of the linear model and the network share.

#include <countdist/detail/checks.hpp>
#include <countdist/detail/design/rows.hpp>

namespace countdist::detail {

/// A model that was fitted with an offset means little without one, so that is refused.
inline void check_prediction(std::string_view function, const Rows& X, Index cols,
                             const Vector& offset, bool needs_offset) {
  require_size(function, "the number of columns of X", X.cols, cols, "as in the fit");
  check_covariates(function, X);
  if (!needs_offset && offset.size() == 0) return;
  require_size(function, "the size of offset", offset.size(), X.size,
               needs_offset ? "one per row, as the fit had an offset" : "one per row");
  check_offset(function, offset, X.size);
}

}  // namespace countdist::detail
