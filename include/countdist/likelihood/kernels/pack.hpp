#pragma once

// As many doubles as one vector register holds, over Eigen's packet functions. Formulas on a Pack
// read like scalar ones, and compile far faster than Eigen's array expressions.

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <utility>

#include <countdist/core/count.hpp>
#include <countdist/core/eigen.hpp>

// A pass computes only what it stores because its whole formula is inlined and the rest dropped.
#if defined(__GNUC__) && defined(__OPTIMIZE__)
#define COUNTDIST_INLINE [[gnu::always_inline]] inline
#else
#define COUNTDIST_INLINE inline
#endif

namespace countdist::detail {

// Eigen has no packet of 64-bit integers, so Words comes from the compiler.
#if defined(__GNUC__) && defined(EIGEN_VECTORIZE)
using DoublePacket = Eigen::internal::packet_traits<double>::type;
using Words [[gnu::vector_size(sizeof(DoublePacket))]] = std::uint64_t;
#else
using DoublePacket = double;
using Words = std::uint64_t;
#endif

/// A truth value per lane.
struct Mask {
  DoublePacket bits;

  /// Bit k is set if lane k is true.
  COUNTDIST_INLINE unsigned lanes() const {
#if defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX512)
    return _mm512_test_epi64_mask(_mm512_castpd_si512(bits), _mm512_castpd_si512(bits));
#elif defined(__GNUC__) && defined(EIGEN_VECTORIZE_AVX)
    return static_cast<unsigned>(_mm256_movemask_pd(bits));
#elif defined(__GNUC__) && defined(EIGEN_VECTORIZE_SSE2)
    return static_cast<unsigned>(_mm_movemask_pd(bits));
#else
    unsigned result = 0;
    unsigned lane = 0;
    for (const std::uint64_t word : std::bit_cast<std::array<std::uint64_t, width>>(bits)) {
      result |= (word != 0 ? 1U : 0U) << lane++;
    }
    return result;
#endif
  }
  COUNTDIST_INLINE bool any() const { return lanes() != 0; }
  COUNTDIST_INLINE bool all() const { return lanes() == (1U << width) - 1; }

  COUNTDIST_INLINE friend Mask operator&(Mask a, Mask b) {
    return {Eigen::internal::pand(a.bits, b.bits)};
  }
  COUNTDIST_INLINE friend Mask operator|(Mask a, Mask b) {
    return {Eigen::internal::por(a.bits, b.bits)};
  }

  static constexpr std::size_t width = sizeof(DoublePacket) / sizeof(std::uint64_t);
};

struct Pack {
  static constexpr Index width = Mask::width;
  DoublePacket packet;

  Pack() = default;
  COUNTDIST_INLINE Pack(double value) : packet(Eigen::internal::pset1<DoublePacket>(value)) {}

  COUNTDIST_INLINE static Pack of(DoublePacket packet) { return std::bit_cast<Pack>(packet); }
  COUNTDIST_INLINE static Pack of_words(Words words) { return std::bit_cast<Pack>(words); }
  COUNTDIST_INLINE Words words() const { return std::bit_cast<Words>(packet); }

  /// 0, 1, 2, ...
  COUNTDIST_INLINE static Pack lane_numbers() {
    return of(Eigen::internal::plset<DoublePacket>(0.0));
  }

  COUNTDIST_INLINE static Pack load(const double* from) {
    return of(Eigen::internal::ploadu<DoublePacket>(from));
  }
  COUNTDIST_INLINE void store(double* to) const { Eigen::internal::pstoreu(to, packet); }
  COUNTDIST_INLINE double sum() const { return Eigen::internal::predux(packet); }
  COUNTDIST_INLINE double first() const { return Eigen::internal::pfirst(packet); }

  /// The entries of a table, whose size is a power of two, at the counts modulo that size.
  template <std::size_t Size>
  COUNTDIST_INLINE static Pack gather(const std::array<double, Size>& table, const Count* counts) {
    static_assert(std::has_single_bit(Size));
    return gather(table.data(), counts, Size - 1, std::make_index_sequence<Mask::width>());
  }

  COUNTDIST_INLINE friend Pack operator+(Pack a, Pack b) {
    return of(Eigen::internal::padd(a.packet, b.packet));
  }
  COUNTDIST_INLINE friend Pack operator-(Pack a, Pack b) {
    return of(Eigen::internal::psub(a.packet, b.packet));
  }
  COUNTDIST_INLINE friend Pack operator*(Pack a, Pack b) {
    return of(Eigen::internal::pmul(a.packet, b.packet));
  }
  COUNTDIST_INLINE friend Pack operator/(Pack a, Pack b) {
    return of(Eigen::internal::pdiv(a.packet, b.packet));
  }
  COUNTDIST_INLINE friend Pack operator-(Pack a) { return 0.0 - a; }

  COUNTDIST_INLINE friend Mask operator<(Pack a, Pack b) {
    return {Eigen::internal::pcmp_lt(a.packet, b.packet)};
  }
  COUNTDIST_INLINE friend Mask operator<=(Pack a, Pack b) {
    return {Eigen::internal::pcmp_le(a.packet, b.packet)};
  }
  COUNTDIST_INLINE friend Mask operator>(Pack a, Pack b) { return b < a; }
  COUNTDIST_INLINE friend Mask operator>=(Pack a, Pack b) { return b <= a; }
  COUNTDIST_INLINE friend Mask equal(Pack a, Pack b) {
    return {Eigen::internal::pcmp_eq(a.packet, b.packet)};
  }

  /// a b + c, rounded once where the hardware can.
  COUNTDIST_INLINE friend Pack multiply_add(Pack a, Pack b, Pack c) {
    return of(Eigen::internal::pmadd(a.packet, b.packet, c.packet));
  }
  COUNTDIST_INLINE friend Pack abs(Pack a) { return of(Eigen::internal::pabs(a.packet)); }

 private:
  template <std::size_t... Lane>
  COUNTDIST_INLINE static Pack gather(const double* table, const Count* counts, std::size_t bits,
                                      std::index_sequence<Lane...> /*lanes*/) {
    return of(DoublePacket{table[static_cast<std::size_t>(counts[Lane]) & bits]...});
  }
};

COUNTDIST_INLINE Pack select(Mask mask, Pack then, Pack otherwise) {
  return Pack::of(Eigen::internal::pselect(mask.bits, then.packet, otherwise.packet));
}

COUNTDIST_INLINE Pack zero_where(Mask mask, Pack a) {
  return Pack::of(Eigen::internal::pandnot(a.packet, mask.bits));
}

}  // namespace countdist::detail
