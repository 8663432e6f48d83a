#pragma once

#include <countdist/core/concepts.hpp>
#include <countdist/detail/errors.hpp>

namespace countdist::detail {

/// 64 uniform bits, whatever the range of the engine.
template <Engine E>
inline std::uint64_t random_bits(E& engine) {
  constexpr std::uint64_t span = std::uint64_t{E::max()} - std::uint64_t{E::min()};
  if constexpr (span == ~std::uint64_t{0}) {
    return engine();
  } else {
    constexpr int width = static_cast<int>(std::bit_width(span + 1)) - 1;
    std::uint64_t bits = 0;
    for (int have = 0; have < 64; have += width) {
      std::uint64_t word = engine() - E::min();
      // Each retry fails with probability under 1/2; only a stuck engine sees the last one.
      for (int retry = 0; retry < 100 && (word >> width) != 0; ++retry) word = engine() - E::min();
      bits = (bits << width) ^ word;
    }
    return bits;
  }
}

/// Uniform on (0, 1): never either end.
inline double to_uniform(std::uint64_t bits) {
  return (static_cast<double>(static_cast<std::int64_t>(bits >> 12)) + 0.5) * 0x1p-52;
}

template <Engine E>
COUNTDIST_INLINE double uniform(E& engine) {
  return to_uniform(random_bits(engine));
}

/// Every rejection method accepts over a fifth of its proposals, so only a stuck engine sees this
/// many.
inline constexpr int max_proposals = 1000;

[[noreturn]] inline void fail_to_accept() {
  fail<std::runtime_error>("sample", "1000 proposals in a row were refused: the engine is stuck");
}

/// The index in whose share of the running sum `u` falls; never one of probability zero.
inline int pick(const double* probabilities, Index count, double u) {
  int chosen = 0;
  for (int k = 0; k < count && u >= 0; ++k) {
    if (probabilities[k] > 0) chosen = k;
    u -= probabilities[k];
  }
  return chosen;
}

}  // namespace countdist::detail
