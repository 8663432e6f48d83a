#pragma once

#include <algorithm>
#include <vector>

#include <countdist/ar1.hpp>
#include <countdist/distributions.hpp>

#include "support/catch.hpp"
#include "support/hospitals.hpp"

namespace cd = countdist;
using cd::Count;
using test::mentions;
using test::WithinAbs;
using test::WithinRel;

/// 0: a series that dies out. 1: all zeros. 2: a constant. 3: one value.
inline std::vector<Count> degenerate_series(int kind) {
  std::vector<Count> y(kind == 3 ? 1 : 52, kind < 2 ? 0 : 7);
  if (kind == 0) y[1] = y[2] = 1;
  return y;
}
