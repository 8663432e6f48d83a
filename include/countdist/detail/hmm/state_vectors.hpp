#pragma once

// Arithmetic on a padded vector with an entry per state, in registers where its width is fixed.

#include <countdist/detail/math/dense.hpp>

namespace countdist::detail::hmm {

/// `Width` is a power of two from 2 on, or 0 for any multiple of 8.
template <int Width>
struct StateVectors {
  static constexpr int block = Width > 0 ? Width : 8;  // NOLINT(bugprone-branch-clone)
  using Packet = Lanes<std::min(block, register_width)>;

  /// Held as whole packets. Read back from memory an entry at a time, it would stall each step.
  struct InRegisters {
    std::array<Packet, to_size(Width / Packet::width)> packets;

    COUNTDIST_INLINE double operator[](std::size_t k) const {
      return packets[k / Packet::size][k % Packet::size];
    }
  };
  using Values = std::conditional_t<(Width > 0), InRegisters, Vector>;

  COUNTDIST_INLINE static Values load(const double* values, Index size) {
    Values result;
    if constexpr (Width == 0) result.resize(size);
    each(size, [&](Index k) { put(result, k, at(values, k)); });
    return result;
  }

  COUNTDIST_INLINE static Packet at(const InRegisters& values, Index k) {
    return values.packets[to_size(k / Packet::width)];
  }
  COUNTDIST_INLINE static void put(InRegisters& values, Index k, Packet packet) {
    values.packets[to_size(k / Packet::width)] = packet;
  }

  // A local copy; if its size is fixed, the compiler can keep it in registers.
  template <int Size>
  COUNTDIST_INLINE static auto copy(const double* values, Index size) {
    std::conditional_t<(Size > 0), std::array<double, to_size(Size)>, Vector> result{};
    if constexpr (Size == 0) result.resize(size);
    each(size, [&](Index k) { put(result, k, at(values, k)); });
    return result;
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
};

}  // namespace countdist::detail::hmm
