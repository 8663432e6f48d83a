#pragma once

// Included before all else, this makes the processor seem to lack the vector registers that hold
// more doubles than the environment's COUNTDIST_TEST_LANES. One program can then take every path.

#include <cstdlib>
#include <string_view>

namespace test {

inline bool is_shown(std::string_view feature) {
  static const char* const lanes = std::getenv("COUNTDIST_TEST_LANES");  // NOLINT(*-mt-unsafe)
  return lanes == nullptr || *lanes >= (feature.substr(0, 6) == "avx512" ? '8' : '4');
}

}  // namespace test

// NOLINTNEXTLINE(bugprone-reserved-identifier)
#define __builtin_cpu_supports(feature) (__builtin_cpu_supports(feature) && test::is_shown(feature))
