#pragma once

#include <countdist/detail/list.hpp>

namespace countdist::detail {

/// Gauss's rule of n points for the standard normal, and Laurie's (1996) anti-Gauss rule of n + 1,
/// whose leading error is the opposite. Their mean is better than either, and their difference
/// shows by how much they err.
struct HermiteRules {
  struct Node {
    double z;
    double weight;
    Index rule;  ///< 0 or 1.
  };
  List<Node> nodes;

  [[gnu::cold]] explicit HermiteRules(int n) {
    for (const int size : {n, n + 1}) {
      // The squared off-diagonal of the Jacobi matrix, whose eigenvalues are the nodes.
      const auto coupling = [n](int k) { return k == n ? 2.0 * n : k; };
      // How many eigenvalues lie below z, by Sturm's sequence. Bisection on this finds each node.
      const auto count_below = [&](double z) {
        int count = 0;
        double pivot = 1;
        for (int k = 0; k < size; ++k) {
          pivot = -z - coupling(k) / pivot;
          count += std::signbit(pivot) ? 1 : 0;
        }
        return count;
      };
      for (int i = 0; i < size; ++i) {
        double z = 0.1;  // Off 0, where a pivot would vanish.
        for (double step = 4.0 * std::sqrt(n); step > 1e-17; step /= 2)
          z += count_below(z) > i ? -step : step;
        // The weight follows from the orthonormal polynomials at the node.
        double squares = 1;
        double before = 0;
        double value = 1;
        for (int k = 1; k < size; ++k) {
          before = std::exchange(
              value, (z * value - std::sqrt(coupling(k - 1)) * before) / std::sqrt(coupling(k)));
          squares += value * value;
        }
        nodes.push_back({z, 1 / squares, size - n});
      }
    }
  }
};

}  // namespace countdist::detail
