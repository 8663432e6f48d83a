#pragma once

// Doubles side by side in a vector register, on the vector extensions of GCC and Clang. Formulas on
// them read like scalar ones, and compile far faster than Eigen's array expressions.

#include <bit>

#include <countdist/core/count.hpp>
#include <countdist/detail/config.hpp>

namespace countdist::detail {

template <int Width>
struct Register {
#if defined(__GNUC__)
  using Doubles __attribute__((vector_size(8 * Width))) = double;
  using Words __attribute__((vector_size(8 * Width))) = std::uint64_t;
  using Unaligned __attribute__((vector_size(8 * Width), aligned(8))) = double;
#endif
};

template <>
struct Register<1> {
  using Doubles = double;
  using Words = std::uint64_t;
  using Unaligned = double;
};

template <int Width>
struct LaneMask;

template <int Width>
struct Lanes {
  using Doubles = typename Register<Width>::Doubles;
  using Words = typename Register<Width>::Words;
  using Mask = LaneMask<Width>;
  static constexpr std::size_t size = Width;
  static constexpr Index width = Width;

  Doubles doubles;

  Lanes() = default;
  COUNTDIST_INLINE Lanes(double value) : doubles(value - Doubles{}) {}

  COUNTDIST_INLINE static Lanes of(Doubles doubles) { return std::bit_cast<Lanes>(doubles); }
  COUNTDIST_INLINE static Lanes of_words(Words words) { return std::bit_cast<Lanes>(words); }
  COUNTDIST_INLINE Words words() const { return std::bit_cast<Words>(doubles); }

  COUNTDIST_INLINE static Lanes load(const double* from) {
    return of(*reinterpret_cast<const typename Register<Width>::Unaligned*>(from));
  }
  COUNTDIST_INLINE void store(double* to) const {
    *reinterpret_cast<typename Register<Width>::Unaligned*>(to) = doubles;
  }

  /// The lanes entry(0), entry(1), ...
  template <class Entry>
  COUNTDIST_INLINE static Lanes from_lanes(const Entry& entry) {
    return from_lanes(entry, std::make_index_sequence<size>());
  }

  /// 0, 1, 2, ...
  COUNTDIST_INLINE static Lanes lane_numbers() {
    return from_lanes([](std::size_t lane) { return static_cast<double>(lane); });
  }

  /// The entries of a table, whose size is a power of two, at the counts modulo that size.
  template <std::size_t Size>
  COUNTDIST_INLINE static Lanes gather(const std::array<double, Size>& table, const Count* counts) {
    static_assert(std::has_single_bit(Size));
    return from_lanes(
        [&](std::size_t lane) { return table[static_cast<std::size_t>(counts[lane]) % Size]; });
  }

  COUNTDIST_INLINE double operator[]([[maybe_unused]] std::size_t lane) const {
    if constexpr (Width == 1) {
      return doubles;
    } else {
      return doubles[lane];
    }
  }

  COUNTDIST_INLINE double sum() const {
    if constexpr (Width == 1) {
      return doubles;
    } else {
      const auto half = [this](std::size_t first) {
        return Lanes<Width / 2>::from_lanes(
            [&](std::size_t lane) { return doubles[first + lane]; });
      };
      return (half(0) + half(size / 2)).sum();
    }
  }

  COUNTDIST_INLINE friend Lanes operator+(Lanes a, Lanes b) { return of(a.doubles + b.doubles); }
  COUNTDIST_INLINE friend Lanes operator-(Lanes a, Lanes b) { return of(a.doubles - b.doubles); }
  COUNTDIST_INLINE friend Lanes operator*(Lanes a, Lanes b) { return of(a.doubles * b.doubles); }
  COUNTDIST_INLINE friend Lanes operator/(Lanes a, Lanes b) { return of(a.doubles / b.doubles); }
  COUNTDIST_INLINE friend Lanes operator-(Lanes a) { return of(-a.doubles); }
  COUNTDIST_INLINE friend Lanes abs(Lanes a) {
    return of_words(a.words() & ~std::uint64_t{0} >> 1U);
  }

  COUNTDIST_INLINE friend Lanes max(Lanes a, Lanes b) {
    return of(a.doubles < b.doubles ? b.doubles : a.doubles);
  }

  COUNTDIST_INLINE friend Lanes min(Lanes a, Lanes b) {
    return of(b.doubles < a.doubles ? b.doubles : a.doubles);
  }

  COUNTDIST_INLINE friend Lanes sqrt(Lanes a) {
#if defined(EIGEN_VECTORIZE_AVX512)
    if constexpr (Width == 8) return of(_mm512_maskz_sqrt_pd(0xff, a.doubles));
#endif
#if defined(EIGEN_VECTORIZE_AVX)
    if constexpr (Width == 4) return of(_mm256_sqrt_pd(a.doubles));
#endif
#if defined(EIGEN_VECTORIZE_SSE2)
    if constexpr (Width == 2) return of(_mm_sqrt_pd(a.doubles));
#endif

    return from_lanes([&](std::size_t lane) { return std::sqrt(a[lane]); });
  }

  /// a b + c in one expression, which compilers fuse where the hardware can.
  COUNTDIST_INLINE friend Lanes multiply_add(Lanes a, Lanes b, Lanes c) {
    return of(a.doubles * b.doubles + c.doubles);
  }

  COUNTDIST_INLINE friend Mask operator<(Lanes a, Lanes b) { return Mask::less(a, b); }
  COUNTDIST_INLINE friend Mask operator>(Lanes a, Lanes b) { return Mask::less(b, a); }
  COUNTDIST_INLINE friend Mask equal(Lanes a, Lanes b) { return Mask::equal(a, b); }

 private:
  template <class Entry, std::size_t... Lane>
  COUNTDIST_INLINE static Lanes from_lanes(const Entry& entry,
                                           std::index_sequence<Lane...> /*all*/) {
    return of(Doubles{entry(Lane)...});
  }
};

/// A truth value per lane, as all ones or all zeros.
template <int Width>
struct LaneMask {
  using Values = Lanes<Width>;

  typename Values::Words bits;

  COUNTDIST_INLINE static LaneMask less(Values a, Values b) { return of(a.doubles < b.doubles); }
  COUNTDIST_INLINE static LaneMask equal(Values a, Values b) { return of(a.doubles == b.doubles); }
  COUNTDIST_INLINE LaneMask operator&(LaneMask other) const { return {bits & other.bits}; }
  COUNTDIST_INLINE LaneMask operator|(LaneMask other) const { return {bits | other.bits}; }

  COUNTDIST_INLINE Values blend(Values then, Values otherwise) const {
    return Values::of_words((then.words() & bits) | (otherwise.words() & ~bits));
  }

  /// Bit k is set if lane k is true.
  COUNTDIST_INLINE unsigned lanes() const {
#if defined(EIGEN_VECTORIZE_AVX)
    if constexpr (Width == 4) return unsigned(_mm256_movemask_pd(std::bit_cast<__m256d>(bits)));
#endif
#if defined(EIGEN_VECTORIZE_SSE2)
    if constexpr (Width == 2) return unsigned(_mm_movemask_pd(std::bit_cast<__m128d>(bits)));
#endif
    unsigned result = 0;
    unsigned lane = 0;
    for (const auto word : std::bit_cast<std::array<std::uint64_t, Values::size>>(bits)) {
      result |= (word != 0 ? 1U : 0U) << lane++;
    }
    return result;
  }

 private:
  template <class Comparison>
  COUNTDIST_INLINE static LaneMask of(Comparison result) {
    if constexpr (Width == 1) {
      return {result ? ~std::uint64_t{0} : 0};
    } else {
      return std::bit_cast<LaneMask>(result);
    }
  }
};

#if defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX512)
/// AVX-512 has registers for masks. As vectors, they would be moved in and out at every step.
template <>
struct LaneMask<8> {
  using Values = Lanes<8>;

  __mmask8 bits;

  COUNTDIST_INLINE static LaneMask less(Values a, Values b) {
    return {_mm512_cmp_pd_mask(a.doubles, b.doubles, _CMP_LT_OQ)};
  }
  COUNTDIST_INLINE static LaneMask equal(Values a, Values b) {
    return {_mm512_cmp_pd_mask(a.doubles, b.doubles, _CMP_EQ_OQ)};
  }
  COUNTDIST_INLINE LaneMask operator&(LaneMask other) const {
    return {__mmask8(bits & other.bits)};
  }
  COUNTDIST_INLINE LaneMask operator|(LaneMask other) const {
    return {__mmask8(bits | other.bits)};
  }
  COUNTDIST_INLINE Values blend(Values then, Values otherwise) const {
    return Values::of(_mm512_mask_blend_pd(bits, otherwise.doubles, then.doubles));
  }
  COUNTDIST_INLINE unsigned lanes() const { return bits; }
};
#endif

using Pack = Lanes<register_width>;
using Mask = Pack::Mask;

template <int Width>
COUNTDIST_INLINE bool any(LaneMask<Width> mask) {
  return mask.lanes() != 0;
}

COUNTDIST_INLINE bool all(Mask mask) { return mask.lanes() == (1U << Pack::size) - 1; }
COUNTDIST_INLINE Pack select(Mask mask, Pack then, Pack otherwise) {
  return mask.blend(then, otherwise);
}
COUNTDIST_INLINE Pack zero_where(Mask mask, Pack a) { return mask.blend(0.0, a); }

}  // namespace countdist::detail
