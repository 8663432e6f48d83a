#pragma once

#include <countdist/distributions/battery.hpp>

#include "catch.hpp"

namespace test {

using countdist::detail::Subject;

template <countdist::Family D>
void battery(const D& d, const countdist::BatteryOptions& options = {}) {
  const std::vector<std::string> faults = countdist::battery(d, options);
  CAPTURE(d, faults);
  CHECK(faults.empty());
}

}  // namespace test
