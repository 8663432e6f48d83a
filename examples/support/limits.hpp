#pragma once

#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>

namespace example {

using Count = std::int64_t;

/// A gap in a series of counts; the same value as countdist::missing.
inline constexpr Count missing = std::numeric_limits<Count>::min();

/// What the examples refuse to go beyond. docs/files.md lists these.
namespace limits {
inline constexpr std::int64_t line_bytes = 16 << 20;
inline constexpr std::int64_t columns = 100'000;
inline constexpr std::int64_t pipe_bytes = std::int64_t{2} << 30;
inline constexpr std::int64_t held_steps = 1 << 28;  // of all items, if they cannot be streamed
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
inline constexpr std::int64_t steps = 5'000;  // or the fuzzer spends its time filling gaps
#else
inline constexpr std::int64_t steps = 20'000'000;  // from a series' first date to its last
#endif
inline constexpr std::int64_t count = 9'000'000'000'000'000;  // below 2^53, so exact as a double
inline constexpr std::int64_t horizon = 10'000;
inline constexpr std::int64_t states = 100;
inline constexpr std::int64_t draws = 10'000'000;
inline constexpr std::int64_t threads = 1'024;
inline constexpr std::int64_t path_counts = 250'000'000;  // draws times horizon, at 8 bytes each
}  // namespace limits

inline void check_paths(std::int64_t draws, std::int64_t horizon) {
  if (draws * horizon <= limits::path_counts) return;
  throw std::invalid_argument("--draws times --horizon must be at most " +
                              std::to_string(limits::path_counts));
}

}  // namespace example
