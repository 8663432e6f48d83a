#pragma once

// Each width of vector register: its types, the few instructions that the compilers' vector
// extensions do not reach, and a way to compile a function for it.

#include <countdist/detail/config.hpp>

// A build for any x86-64 also compiles the hot loops for AVX2 and AVX-512, and chooses as it runs.
// That rests on a stack aligned for those registers, which MinGW lacks, and on inlining.
#if defined(__GNUC__) && defined(__x86_64__) && defined(EIGEN_VECTORIZE_SSE2) && \
    !defined(EIGEN_VECTORIZE_AVX) && !defined(_WIN32)
#define COUNTDIST_CAN_DISPATCH 1
#else
#define COUNTDIST_CAN_DISPATCH 0
#endif
#if COUNTDIST_CAN_DISPATCH && defined(__OPTIMIZE__) && !defined(__NO_INLINE__) && \
    !defined(COUNTDIST_NO_DISPATCH)
#define COUNTDIST_DISPATCH 1
#define COUNTDIST_FOR_AVX2 [[gnu::target("avx2,fma")]]
#define COUNTDIST_FOR_AVX512 [[gnu::target("avx2,fma,avx512f,avx512dq,avx512vl")]]
#else
#define COUNTDIST_DISPATCH 0
#define COUNTDIST_FOR_AVX2
#define COUNTDIST_FOR_AVX512
#endif

namespace countdist::detail {

template <int Width>
struct Lanes;

template <int Width>
struct VectorTypes {
#if defined(__GNUC__)
#if defined(__clang__)
  // Clang takes a reference to a vector to be aligned to its whole size, whatever the alias says.
  static constexpr int alignment = 8 * Width;
#else
  // GCC remarks on any argument that is aligned beyond the registers of the build.
  static constexpr int alignment = 8 * std::min(Width, register_width);
#endif
  using Doubles __attribute__((vector_size(8 * Width), aligned(alignment))) = double;
  using Words __attribute__((vector_size(8 * Width), aligned(alignment))) = std::uint64_t;
  using Unaligned __attribute__((vector_size(8 * Width), aligned(8))) = double;
  using Bits = Words;  ///< A truth value per lane, as all ones or all zeros.
#endif
};

/// Vectors go by reference, in and out, since the way to pass one by value depends on the
/// instruction set that a function is compiled for.
template <int Width>
struct Register;

template <>
struct Register<1> {
  using Doubles = double;
  using Words = std::uint64_t;
  using Unaligned = double;
  using Bits = Words;

  static void set(Doubles& out, double value) { out = value; }
  static void less(double a, double b, Bits& out) { out = a < b ? ~Bits{0} : 0; }
  static void equal(double a, double b, Bits& out) { out = a == b ? ~Bits{0} : 0; }
  static void raise_to(double& a, double b) { a = a < b ? b : a; }
  static void lower_to(double& a, double b) { a = b < a ? b : a; }
  static void replace(double& a, Bits where, double b) { a = where != 0 ? b : a; }
  static void take_root(double& a) { a = std::sqrt(a); }
  static unsigned lanes(Bits bits) { return bits != 0 ? 1 : 0; }

  template <class Body>
  [[gnu::noinline]] COUNTDIST_FLATTEN static auto run(const Body& body) {
    return body.template operator()<Lanes<1>>();
  }
};

#if defined(__GNUC__)
template <>
struct Register<2> : VectorTypes<2> {
  static void set(Doubles& out, auto... entries) { out = Doubles{entries...}; }
  static void less(const Doubles& a, const Doubles& b, Bits& out) { out = Bits(a < b); }
  static void equal(const Doubles& a, const Doubles& b, Bits& out) { out = Bits(a == b); }
  static void raise_to(Doubles& a, const Doubles& b) { a = a < b ? b : a; }
  static void lower_to(Doubles& a, const Doubles& b) { a = b < a ? b : a; }
  static void replace(Doubles& a, const Bits& where, const Doubles& b) {
    a = Doubles((Words(b) & where) | (Words(a) & ~where));
  }
#if defined(EIGEN_VECTORIZE_SSE2)
  static void take_root(Doubles& a) { a = _mm_sqrt_pd(a); }
  static unsigned lanes(const Bits& bits) { return unsigned(_mm_movemask_pd(Doubles(bits))); }
#else
  static void take_root(Doubles& a) { a = Doubles{std::sqrt(a[0]), std::sqrt(a[1])}; }
  static unsigned lanes(const Bits& bits) { return unsigned((bits[0] & 1U) | (bits[1] & 2U)); }
#endif

  template <class Body>
  [[gnu::noinline]] COUNTDIST_FLATTEN static auto run(const Body& body) {
    return body.template operator()<Lanes<2>>();
  }
};
#endif

// The builtins below stand in for <immintrin.h>, which is slow to parse.

#if COUNTDIST_DISPATCH || (defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX))
template <>
struct Register<4> : VectorTypes<4> {
  COUNTDIST_FOR_AVX2 static void set(Doubles& out, auto... entries) { out = Doubles{entries...}; }
  COUNTDIST_FOR_AVX2 static void less(const Doubles& a, const Doubles& b, Bits& out) {
    out = Bits(a < b);
  }
  COUNTDIST_FOR_AVX2 static void equal(const Doubles& a, const Doubles& b, Bits& out) {
    out = Bits(a == b);
  }
  COUNTDIST_FOR_AVX2 static void raise_to(Doubles& a, const Doubles& b) { a = a < b ? b : a; }
  COUNTDIST_FOR_AVX2 static void lower_to(Doubles& a, const Doubles& b) { a = b < a ? b : a; }
  COUNTDIST_FOR_AVX2 static void replace(Doubles& a, const Bits& where, const Doubles& b) {
    a = Doubles((Words(b) & where) | (Words(a) & ~where));
  }
  COUNTDIST_FOR_AVX2 static void take_root(Doubles& a) { __asm__("vsqrtpd %0, %0" : "+x"(a)); }
  COUNTDIST_FOR_AVX2 static unsigned lanes(const Bits& bits) {
    return unsigned(__builtin_ia32_movmskpd256(Doubles(bits)));
  }

  template <class Body>
  [[gnu::noinline]] COUNTDIST_FOR_AVX2 COUNTDIST_FLATTEN static auto run(const Body& body) {
    return body.template operator()<Lanes<4>>();
  }
};
#endif

#if COUNTDIST_DISPATCH || (defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX512))
template <>
struct Register<8> : VectorTypes<8> {
  /// AVX-512 has registers for masks. As vectors, they would be moved in and out at every step.
  using Bits = unsigned char;

  COUNTDIST_FOR_AVX512 static void set(Doubles& out, auto... entries) { out = Doubles{entries...}; }
  COUNTDIST_FOR_AVX512 static void less(const Doubles& a, const Doubles& b, Bits& out) {
    out = __builtin_ia32_cmppd512_mask(a, b, quiet_less, 0xff, current_rounding);
  }
  COUNTDIST_FOR_AVX512 static void equal(const Doubles& a, const Doubles& b, Bits& out) {
    out = __builtin_ia32_cmppd512_mask(a, b, quiet_equal, 0xff, current_rounding);
  }
  COUNTDIST_FOR_AVX512 static void raise_to(Doubles& a, const Doubles& b) { a = a < b ? b : a; }
  COUNTDIST_FOR_AVX512 static void lower_to(Doubles& a, const Doubles& b) { a = b < a ? b : a; }
  COUNTDIST_FOR_AVX512 static void replace(Doubles& a, Bits where, const Doubles& b) {
#if defined(__clang__)
    a = __builtin_ia32_selectpd_512(where, b, a);
#else
    a = __builtin_ia32_blendmpd_512_mask(a, b, where);
#endif
  }
  COUNTDIST_FOR_AVX512 static void take_root(Doubles& a) { __asm__("vsqrtpd %0, %0" : "+v"(a)); }
  static unsigned lanes(Bits bits) { return bits; }

  /// Lane k becomes the lane of `table` that the last three bits of places[k] name.
  COUNTDIST_FOR_AVX512 static void permute(Doubles& table, const Doubles& places) {
    __asm__("vpermpd %0, %1, %0" : "+v"(table) : "v"(places));
  }

  template <class Body>
  [[gnu::noinline]] COUNTDIST_FOR_AVX512 COUNTDIST_FLATTEN static auto run(const Body& body) {
    return body.template operator()<Lanes<8>>();
  }

 private:
  static constexpr int quiet_equal = 0;
  static constexpr int quiet_less = 17;
  static constexpr int current_rounding = 4;
};
#endif

/// The most lanes that with_widest_pack can choose in any file of the program. Sizes and padding
/// follow from it, so it must not depend on how one file is optimised.
inline constexpr int most_lanes = COUNTDIST_CAN_DISPATCH ? 8 : register_width;

// What does depend on that has a symbol for each case.
#if COUNTDIST_DISPATCH
inline namespace with_dispatch {
#else
inline namespace without_dispatch {
#endif

/// A processor without AVX2 is too rare to be worth the time to compile special cases.
template <class Pack>
inline constexpr bool is_worth_tuning = !COUNTDIST_DISPATCH || Pack::width > 2;

/// Returns body<Lanes<Width>>(), compiled for the widest registers of this processor that hold at
/// most `Most` doubles. All that the body calls is inlined into it, unless marked noinline; such a
/// function must not take or return a pack.
template <int Most = 8, class Body>
auto with_widest_pack(const Body& body) {
#if COUNTDIST_DISPATCH
  if constexpr (Most >= 8) {
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
      return Register<8>::run(body);
  }
  if constexpr (Most >= 4) {
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
      return Register<4>::run(body);
  }
#endif
  return Register<std::min(Most, register_width)>::run(body);
}

}  // namespace with_dispatch
}  // namespace countdist::detail
