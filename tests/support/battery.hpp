#pragma once

#include <countdist/distributions/battery.hpp>

#include "catch.hpp"

namespace test {

using countdist::detail::Subject;

template <countdist::Family D>
void battery(const D& d, const countdist::BatteryOptions& options = {}) {
  INFO(d);
  CHECK(countdist::battery(d, options) == std::vector<std::string>());
}

}  // namespace test
