#pragma once

#include <countdist/core/count.hpp>
#include <countdist/detail/config.hpp>

namespace countdist {

/// A count that was unlikely, given the counts before it.
struct Surprise {
  Eigen::Index step = 0;  ///< Where it came.
  Count count = 0;        ///< What it was.
  double tail = 0;        ///< The chance of so many or more, or of so few or fewer if that is less.
  Count lower = 0;        ///< The 2.5% quantile of what was expected.
  Count median = 0;       ///< The 50% one.
  Count upper = 0;        ///< The 97.5% one.
};

}  // namespace countdist
