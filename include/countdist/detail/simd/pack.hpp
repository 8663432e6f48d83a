#pragma once

// Doubles side by side in a vector register, on the vector extensions of GCC and Clang. Formulas on
// them read like scalar ones, and compile far faster than Eigen's array expressions.

#include <cstring>

#include <countdist/core/count.hpp>
#include <countdist/detail/simd/registers.hpp>

namespace countdist::detail {

/// A truth value per lane.
template <int Width>
struct LaneMask {
  using Values = Lanes<Width>;
  using Bits = typename Register<Width>::Bits;

  Bits bits;

  COUNTDIST_INLINE LaneMask operator&(LaneMask other) const { return {Bits(bits & other.bits)}; }
  COUNTDIST_INLINE LaneMask operator|(LaneMask other) const { return {Bits(bits | other.bits)}; }

  /// Bit k is set if lane k is true.
  COUNTDIST_INLINE unsigned lanes() const { return Register<Width>::lanes(bits); }
  COUNTDIST_INLINE friend bool any(LaneMask mask) { return mask.lanes() != 0; }
  COUNTDIST_INLINE friend bool all(LaneMask mask) { return mask.lanes() == (1U << Width) - 1; }

  COUNTDIST_INLINE friend Values select(LaneMask mask, Values then, Values otherwise) {
    Register<Width>::replace(otherwise.doubles, mask.bits, then.doubles);
    return otherwise;
  }
  COUNTDIST_INLINE friend Values zero_where(LaneMask mask, Values a) {
    return select(mask, 0.0, a);
  }
};

template <int Width>
struct Lanes {
  using Doubles = typename Register<Width>::Doubles;
  using Words = typename Register<Width>::Words;
  using Mask = LaneMask<Width>;
  static constexpr std::size_t size = Width;
  static constexpr Index width = Width;

  Doubles doubles;

  Lanes() = default;
  Lanes& operator=(const Lanes&) = default;
  Lanes(const Lanes&)
    requires(Width <= register_width)
  = default;

  /// Beyond the registers of the build, some functions would pass a vector in a register and others
  /// in memory. A type with a copy constructor of its own is always passed by address.
  COUNTDIST_INLINE Lanes(const Lanes& other)
    requires(Width > register_width)
      : doubles(other.doubles) {}

  COUNTDIST_INLINE Lanes(double value) { spread(value, std::make_index_sequence<size>()); }

  COUNTDIST_INLINE static Lanes of(const Doubles& doubles) {
    Lanes result;
    result.doubles = doubles;
    return result;
  }
  COUNTDIST_INLINE static Lanes of_words(const Words& words) {
    return of(__builtin_bit_cast(Doubles, words));
  }

  /// The bits of the lanes. A bare vector cannot be returned unless the build has its registers.
  struct Raw {
    Words words;
  };
  COUNTDIST_INLINE Raw raw() const { return {__builtin_bit_cast(Words, doubles)}; }

  COUNTDIST_INLINE static Lanes load(const double* from) {
    const Doubles doubles = *reinterpret_cast<const typename Register<Width>::Unaligned*>(from);
    return of(doubles);
  }
  COUNTDIST_INLINE void store(double* to) const {
    *reinterpret_cast<typename Register<Width>::Unaligned*>(to) = doubles;
  }

  /// 0, 1, 2, ...
  COUNTDIST_INLINE static Lanes lane_numbers() {
    static constexpr std::array<double, 8> numbers{0, 1, 2, 3, 4, 5, 6, 7};
    return load(numbers.data());
  }

  /// The entries of a table, whose size is a power of two, at the counts modulo that size.
  template <std::size_t Size>
  COUNTDIST_INLINE static Lanes gather(const std::array<double, Size>& table, const Count* counts) {
    static_assert(std::has_single_bit(Size));
    if constexpr (Size == 8 && Width == 8) {
      Lanes entries = load(table.data());
      Lanes places;
      std::memcpy(&places.doubles, counts, sizeof(Doubles));
      Register<Width>::permute(entries.doubles, places.doubles);
      return entries;
    } else {
      return gather(table.data(), Size - 1, counts, std::make_index_sequence<size>());
    }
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
      return add_halves(std::make_index_sequence<size / 2>()).sum();
    }
  }

  COUNTDIST_INLINE friend Lanes operator+(Lanes a, Lanes b) { return of(a.doubles + b.doubles); }
  COUNTDIST_INLINE friend Lanes operator-(Lanes a, Lanes b) { return of(a.doubles - b.doubles); }
  COUNTDIST_INLINE friend Lanes operator*(Lanes a, Lanes b) { return of(a.doubles * b.doubles); }
  COUNTDIST_INLINE friend Lanes operator/(Lanes a, Lanes b) { return of(a.doubles / b.doubles); }
  COUNTDIST_INLINE friend Lanes operator-(Lanes a) { return of(-a.doubles); }
  COUNTDIST_INLINE friend Lanes abs(Lanes a) {
    return of_words(a.raw().words & ~std::uint64_t{0} >> 1U);
  }

  COUNTDIST_INLINE friend Lanes max(Lanes a, Lanes b) {
    Register<Width>::raise_to(a.doubles, b.doubles);
    return a;
  }

  COUNTDIST_INLINE friend Lanes min(Lanes a, Lanes b) {
    Register<Width>::lower_to(a.doubles, b.doubles);
    return a;
  }

  COUNTDIST_INLINE friend Lanes sqrt(Lanes a) {
    Register<Width>::take_root(a.doubles);
    return a;
  }

  /// a b + c in one expression, which compilers fuse where the hardware can.
  COUNTDIST_INLINE friend Lanes multiply_add(Lanes a, Lanes b, Lanes c) {
    return of(a.doubles * b.doubles + c.doubles);
  }

  COUNTDIST_INLINE friend Mask operator>(Lanes a, Lanes b) { return b < a; }

  COUNTDIST_INLINE friend Mask operator<(Lanes a, Lanes b) {
    Mask mask;
    Register<Width>::less(a.doubles, b.doubles, mask.bits);
    return mask;
  }

  COUNTDIST_INLINE friend Mask equal(Lanes a, Lanes b) {
    Mask mask;
    Register<Width>::equal(a.doubles, b.doubles, mask.bits);
    return mask;
  }

 private:
  template <std::size_t... Lane>
  COUNTDIST_INLINE static Lanes gather(const double* table, std::size_t last, const Count* counts,
                                       std::index_sequence<Lane...> /*all*/) {
    Lanes result;
    Register<Width>::set(result.doubles, table[static_cast<std::size_t>(counts[Lane]) & last]...);
    return result;
  }

  template <std::size_t... Lane>
  COUNTDIST_INLINE void spread(double value, std::index_sequence<Lane...> /*all*/) {
    Register<Width>::set(doubles, (static_cast<void>(Lane), value)...);
  }

  template <std::size_t... Lane>
  COUNTDIST_INLINE auto add_halves(std::index_sequence<Lane...> /*first_half*/) const {
    Lanes<Width / 2> low;
    Lanes<Width / 2> high;
    Register<Width / 2>::set(low.doubles, doubles[Lane]...);
    Register<Width / 2>::set(high.doubles, doubles[size / 2 + Lane]...);
    return low + high;
  }
};

template <class T>
concept AnyPack = std::same_as<T, Lanes<T::width>>;

/// What any code of this build may use. Inside with_widest_pack, a pack may be wider.
using BasePack = Lanes<register_width>;

}  // namespace countdist::detail
