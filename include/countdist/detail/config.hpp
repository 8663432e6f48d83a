#pragma once

// What every header needs first: a build that computes right values, and Eigen.

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "countdist needs infinities and exact rounding: compile without -ffast-math and -Ofast"
#elif defined(__ASSOCIATIVE_MATH__) || defined(__RECIPROCAL_MATH__) || defined(_M_FP_FAST)
#error "countdist needs exact rounding: compile without -ffast-math, its parts, and /fp:fast"
#endif

#if !defined(__cpp_exceptions)
#error "countdist reports errors by throwing: compile without -fno-exceptions, or with /EHsc"
#endif

#if defined(EIGEN_DEFAULT_TO_ROW_MAJOR)
#error "countdist stores matrices by column: compile without EIGEN_DEFAULT_TO_ROW_MAJOR"
#endif

// GCC 12 sees mistakes in its own AVX-512 header: registers that are undefined on purpose, and wide
// loads from short vectors in branches that never run. It also sees Eigen's resize free twice.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Warray-bounds"
#if __GNUC__ >= 12
#pragma GCC diagnostic ignored "-Wuse-after-free"
#endif
#include <Eigen/Core>
#pragma GCC diagnostic pop
#else
#include <Eigen/Core>
#endif

#if !EIGEN_VERSION_AT_LEAST(3, 4, 0)
#error "countdist needs Eigen 3.4 or later"
#endif

// The standard headers that nearly every file uses. A file includes any others itself.
#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <countdist/core/version.hpp>

// A model's algorithms are reached through a few functions marked COUNTDIST_ENTRY. With
// COUNTDIST_COMPILED those are only declared, and countdist/compiled.cpp defines them.
#if !defined(COUNTDIST_COMPILED)
#define COUNTDIST_ENTRY inline
#define COUNTDIST_WITH_DEFINITIONS 1
#elif defined(COUNTDIST_SOURCE)
#define COUNTDIST_ENTRY
#define COUNTDIST_WITH_DEFINITIONS 1
#else
#define COUNTDIST_ENTRY
#define COUNTDIST_WITH_DEFINITIONS 0
#endif

// For the few lines that a hot loop must never call. A kernel also computes only what it stores
// because its whole formula is inlined and the rest dropped.
// Unrolled loops let small arrays stay in registers at -O2. GCC 11 ignores the request,
// with a warning, if the loop's condition calls a function, even size().
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define COUNTDIST_INLINE [[gnu::always_inline]] inline
#define COUNTDIST_INLINE_LAMBDA __attribute__((always_inline))
#define COUNTDIST_FLATTEN [[gnu::flatten]]
#define COUNTDIST_UNROLL _Pragma("GCC unroll 16")
#else
#define COUNTDIST_INLINE inline
#define COUNTDIST_INLINE_LAMBDA
#define COUNTDIST_FLATTEN
#define COUNTDIST_UNROLL
#endif

// For a long function with many callers. Even if it is not inlined, GCC at -O3 compiles a copy for
// each caller that passes a constant, such as a FunctionRef.
#if defined(__GNUC__) && !defined(__clang__)
#define COUNTDIST_ONE_COPY [[gnu::noinline, gnu::noclone]]
#else
#define COUNTDIST_ONE_COPY [[gnu::noinline]]
#endif

// Checks the library's own sizes and indices; a user's input is checked by exceptions. Many
// programs are optimised without NDEBUG, and must not pay for a test in every inner loop. No type
// depends on this choice, so files that differ in it can be linked.
#if defined(__has_feature)
#define COUNTDIST_HAS_FEATURE(name) __has_feature(name)
#else
#define COUNTDIST_HAS_FEATURE(name) 0
#endif
#if !defined(__OPTIMIZE__) || defined(COUNTDIST_ASSERTIONS) || defined(__SANITIZE_ADDRESS__) || \
    COUNTDIST_HAS_FEATURE(address_sanitizer)
#define COUNTDIST_ASSERT(condition) assert(condition)
#else
#define COUNTDIST_ASSERT(condition) static_cast<void>(0)
#endif

namespace countdist::detail {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;

/// Lists the members that `save` and `load` take, private ones too.
struct Stored;

inline constexpr double infinity = std::numeric_limits<double>::infinity();

/// In a result: a value that does not exist, as its documentation explains.
inline constexpr double undefined = std::numeric_limits<double>::quiet_NaN();

/// Eigen counts in signed integers and the standard containers in unsigned ones.
constexpr std::size_t to_size(std::int64_t index) { return static_cast<std::size_t>(index); }

/// How many doubles the widest register holds.
#if defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX512)
inline constexpr int register_width = 8;
#elif defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX)
inline constexpr int register_width = 4;
#elif defined(__GNUC__) && defined(EIGEN_VECTORIZE) && !defined(__arm__)
inline constexpr int register_width = 2;
#else
inline constexpr int register_width = 1;
#endif

// Files built for different registers or alignments disagree on the layout of packs and on Eigen's
// allocator, so they must not link. The linker keeps one copy of this function for each type of its
// argument, and two copies define the label twice.
#if defined(__GNUC__) && defined(__ELF__)
#if defined(__clang__)
[[gnu::weak]]  // Or ThinLTO keeps a private copy beside that of a file built without it.
#endif
[[gnu::used]] inline void
built_for(std::integer_sequence<int, register_width, EIGEN_MAX_ALIGN_BYTES> /*build*/) {
  __asm__(
      ".globl countdist_needs_the_same_march_in_every_file\n"
      ".hidden countdist_needs_the_same_march_in_every_file\n"
      "countdist_needs_the_same_march_in_every_file:");
}

// The linker does not compare a shared library with its program. Yet the loader gives both one copy
// of each function that is not hidden, and so of loaded_build.
static constexpr int this_build = EIGEN_MAX_ALIGN_BYTES << 8 | register_width;

template <class Code>
[[gnu::noinline]] Code loaded_build() {
  const volatile Code code = this_build;
  return code;
}

[[gnu::constructor]] static inline void refuse_mixed_libraries() {
  if (loaded_build<int>() == this_build) return;
  throw std::logic_error(
      "countdist needs the same -march in a program and its shared libraries, unless those are "
      "built with -fvisibility=hidden");
}
#elif defined(_MSC_VER)
#pragma detect_mismatch("countdist_needs_the_same_arch", EIGEN_MAKESTRING(EIGEN_MAX_ALIGN_BYTES))
#endif

// Clang has no macros for the parts of -ffast-math, so ask its optimiser. It can decide these tests
// for an unknown x only by algebra that does not hold in floating point.
#if defined(__clang__) && __clang_major__ >= 14
[[gnu::error("countdist needs exact rounding: compile without -ffast-math and its parts")]] void
refuse_fast_math();

[[gnu::used]] static inline void probe_fast_math(double x) {
  const auto bits = [](double value) { return std::bit_cast<std::uint64_t>(value); };
  const bool reassociates = bits((x + 0x1p52) - 0x1p52) == bits(x);
  const bool takes_reciprocals = bits(x / 3) == bits(x * (1.0 / 3));
  if (__builtin_constant_p(reassociates) || __builtin_constant_p(takes_reciprocals) ||
      __builtin_constant_p(__builtin_isnan(x)) || __builtin_constant_p(__builtin_isinf(x))) {
    refuse_fast_math();
  }
}
#endif

}  // namespace countdist::detail
