#pragma once

#include <cstdint>

namespace test {

/// An engine that returns one word for ever.
struct StuckEngine {
  using result_type = std::uint64_t;
  result_type word = 0;

  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()() const { return word; }
};

}  // namespace test
