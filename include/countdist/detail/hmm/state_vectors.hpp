#pragma once

// Arithmetic on a padded vector with an entry per state, in registers where its width is fixed.

#include <countdist/detail/math/products.hpp>

namespace countdist::detail::hmm {

/// Doubles that start on a cache line, so that no pack straddles two. Eigen aligns its own only for
/// the registers of the build.
class AlignedDoubles {
 public:
  explicit AlignedDoubles(Index size = 0) : storage_(size + 7) {}
  explicit AlignedDoubles(View values) : AlignedDoubles(values.size()) {
    copy(values, {data(), size()});
  }
  AlignedDoubles(AlignedDoubles&&) = default;
  AlignedDoubles& operator=(AlignedDoubles&&) = default;

  Index size() const { return storage_.size() - 7; }
  double* data() {
    return storage_.data() + -reinterpret_cast<std::uintptr_t>(storage_.data()) % 64 / 8;
  }

 private:
  Vector storage_;
};

/// `Width` is a power of two from 2 on, or 0 for any multiple of 8.
template <AnyPack Pack, int Width>
struct StateVectors {
  using Packet = Pack;
  static constexpr Index fixed_width = Width;
  static constexpr int block = Width > 0 ? Width : 8;  // NOLINT(bugprone-branch-clone)

  /// Held as whole packets. Read back from memory an entry at a time, it would stall each step.
  struct InRegisters {
    std::array<Packet, to_size(Width / Packet::width)> packets;

    COUNTDIST_INLINE double operator[](std::size_t k) const {
      return packets[k / Packet::size][k % Packet::size];
    }
  };
  using Values = std::conditional_t<(Width > 0), InRegisters, Vector>;

  COUNTDIST_INLINE static Values load(const double* values, Index size) {
    return copy_as<Values>(values, size);
  }

  COUNTDIST_INLINE static Packet at(const InRegisters& values, Index k) {
    return values.packets[to_size(k / Packet::width)];
  }
  COUNTDIST_INLINE static void put(InRegisters& values, Index k, Packet packet) {
    values.packets[to_size(k / Packet::width)] = packet;
  }

  // A local copy; if its size is fixed, the compiler can keep it in registers.
  COUNTDIST_INLINE static auto copy(const double* values, Index size) {
    return copy_as<std::conditional_t<(Width > 0), std::array<double, to_size(Width)>, Vector>>(
        values, size);
  }

  template <class Array>
  COUNTDIST_INLINE static Array copy_as(const double* values, Index size) {
    if constexpr (std::same_as<Array, Vector>) {
      return to_vector({values, size});
    } else {
      Array result{};
      each(size, [&](Index k) COUNTDIST_INLINE_LAMBDA { put(result, k, at(values, k)); });
      return result;
    }
  }

  template <class Body>
  COUNTDIST_INLINE static void each(Index size, const Body& body) {
    for (Index first = 0; first < size; first += block) {
      COUNTDIST_UNROLL
      for (Index k = 0; k < block; k += Packet::width) body(first + k);
    }
  }

  template <class Array>
  COUNTDIST_INLINE static Packet at(const Array& values, Index k) {
    return Packet::load(&values[0] + k);
  }

  template <class Array>
  COUNTDIST_INLINE static void put(Array& values, Index k, Packet packet) {
    packet.store(&values[0] + k);
  }

  // Each step waits for the one before, so the columns are summed as a tree, not one by one.
  template <std::size_t Columns, std::size_t First = 0, class Entries>
  COUNTDIST_INLINE static Packet combine(const double* rows, const Entries& x, Index n) {
    if constexpr (Columns == 2) {
      return multiply_add(at(rows, n * Index{First}), x[First],
                          at(rows, n * Index{First + 1}) * x[First + 1]);
    } else {
      return combine<Columns / 2, First>(rows, x, n) +
             combine<Columns / 2, First + Columns / 2>(rows, x, n);
    }
  }

  // One packet of the product of an n by n matrix and x.
  COUNTDIST_INLINE static Packet times(const double* rows, const double* x, Index n) {
    Packet sum = combine<block>(rows, x, n);
    for (Index j = block; j < n; j += block) sum = sum + combine<block>(rows + j * n, x + j, n);
    return sum;
  }
  COUNTDIST_INLINE static Packet times(const double* rows, const Vector& x, Index n) {
    return times(rows, x.data(), n);
  }
  COUNTDIST_INLINE static Packet times(const double* rows, const InRegisters& x, Index n) {
    return combine<block>(rows, x, n);
  }

  /// The whole products of the matrix and two vectors, one after the other in x and in `out`.
  COUNTDIST_INLINE static void times_two(const double* matrix, const double* x, Index n,
                                         double* out) {
    Index k = 0;
    if constexpr (Packet::width >= 4) {
      for (; k + 4 * Packet::width <= n; k += 4 * Packet::width)
        multiply_tile<Packet, 4, 2>(matrix + k, n, {x, 1, n}, n, n, out + k);
    }
    for (; k < n; k += 8)
      multiply_tile<Packet, 8 / Packet::size, 2>(matrix + k, n, {x, 1, n}, n, n, out + k);
  }
};

/// Returns body<StateVectors>() for this padded width, compiled for the registers that suit it.
/// Vectors of up to `MostFixed` entries may get code of their own.
template <int MostFixed, class Body>
auto with_state_vectors(Index width, const Body& body) {
  if (width == 2) {
    return with_widest_pack<2>([&]<AnyPack Pack>() { return body(StateVectors<Pack, 2>{}); });
  }
  if (width == 4) {
    return with_widest_pack<4>([&]<AnyPack Pack>() { return body(StateVectors<Pack, 4>{}); });
  }
  return with_widest_pack([&]<AnyPack Pack>() {
    if constexpr (is_worth_tuning<Pack>) {
      if (width == 8) return body(StateVectors<Pack, 8>{});
    }
    if constexpr (MostFixed >= 16 && Pack::width == 8) {
      if (width == 16) return body(StateVectors<Pack, 16>{});
    }
    return body(StateVectors<Pack, 0>{});
  });
}

}  // namespace countdist::detail::hmm
