#pragma once

// With more states than the data need, EM crawls along a ridge for thousands of iterations. SQUAREM
// (Varadhan and Roland, 2008) extrapolates from three of its points, and needs no derivatives.

#include <countdist/detail/hmm/any_family.hpp>

namespace countdist::detail::hmm {

/// Three successive points of EM. Probabilities are extrapolated as square roots, so that they stay
/// positive, zeros stay zero, and those that are dying out do not set the step.
struct Squarem {
  const Parameters& first;
  const Parameters& second;
  const Parameters& third;

  /// The ratio of the speed to its change; a length of 1 leads to `third`.
  double step_length() const {
    double speed = 0;
    double change = 0;
    const auto add = [&](double a, double b, double c) {
      speed += (b - a) * (b - a);
      change += (c - 2 * b + a) * (c - 2 * b + a);
    };
    const auto add_roots = [&](View a, View b, View c) {
      for (Index i = 0; i < a.size(); ++i) add(std::sqrt(a[i]), std::sqrt(b[i]), std::sqrt(c[i]));
    };
    add_roots(first.initial, second.initial, third.initial);
    add_roots(first.transition, second.transition, third.transition);
    for (Index i = 0; i < first.emissions.size(); ++i) {
      const double scale = 1 + std::abs(first.emissions(i)) + std::abs(third.emissions(i));
      if (!std::isfinite(scale + second.emissions(i))) continue;
      add(first.emissions(i) / scale, second.emissions(i) / scale, third.emissions(i) / scale);
    }
    return change > 0 ? std::sqrt(speed / change) : 1;
  }

  /// An emission that would leave its domain stays as it is in `third`.
  Parameters extrapolate(const AnyFamily& family, double step) const {
    const auto ahead = [step](double a, double b, double c) {
      return a + 2 * step * (b - a) + step * step * (c - 2 * b + a);
    };
    const auto move_roots = [&](View a, View b, MutableView c) {
      for (Index i = 0; i < c.size(); ++i) {
        const double root = ahead(std::sqrt(a[i]), std::sqrt(b[i]), std::sqrt(c[i]));
        // A probability falls by no more than a hundredfold, since EM is slow to revive it.
        const double least = std::sqrt(c[i]) / 10;
        if (least > 0) c[i] = std::pow(std::max(root, least), 2);
      }
    };
    Parameters result = third;
    move_roots(first.initial, second.initial, result.initial);
    move_roots(first.transition, second.transition, result.transition);
    normalise(result.initial);
    normalise_rows(result.transition);
    for (Index k = 0; k < result.states(); ++k) {
      for (Index i = 0; i < family.size(); ++i) {
        const double value =
            ahead(first.emissions(i, k), second.emissions(i, k), third.emissions(i, k));
        if (std::isfinite(value)) result.emissions(i, k) = value;
      }
      if (!family.is_valid(&result.emissions(0, k))) {
        copy(column(third.emissions, k), column(result.emissions, k));
      }
    }
    return result;
  }
};

}  // namespace countdist::detail::hmm
