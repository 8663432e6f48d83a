#pragma once

// With more states than the data need, EM crawls along a ridge for thousands of iterations. SQUAREM
// (Varadhan and Roland, 2008) extrapolates from three of its points, and needs no derivatives:
//
//   r = x1 - x0,   v = x2 - 2 x1 + x0,   step = |r| / |v|,   x = x0 + 2 step r + step^2 v

#include <countdist/detail/hmm/emission.hpp>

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
    for (const auto part : {&Parameters::slopes, &Parameters::emissions}) {
      for (std::size_t m = 0; m < (first.*part).size(); ++m) {
        const auto& [a, b, c] = std::tie((first.*part)[m], (second.*part)[m], (third.*part)[m]);
        for (Index i = 0; i < a.size(); ++i) {
          const double scale = 1 + std::abs(a(i)) + std::abs(c(i));
          if (std::isfinite(scale + b(i))) add(a(i) / scale, b(i) / scale, c(i) / scale);
        }
      }
    }
    return change > 0 ? std::sqrt(speed / change) : 1;
  }

  /// An emission that would leave its domain stays as it is in `third`.
  Parameters extrapolate(std::span<const Emission* const> emissions, double step) const {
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
    for (const auto part : {&Parameters::slopes, &Parameters::emissions}) {
      for (std::size_t m = 0; m < (first.*part).size(); ++m) {
        Matrix& own = (result.*part)[m];
        for (Index i = 0; i < own.size(); ++i) {
          const double value = ahead((first.*part)[m](i), (second.*part)[m](i), own(i));
          if (std::isfinite(value)) own(i) = value;
        }
      }
    }
    for (std::size_t c = 0; c < emissions.size(); ++c) {
      for (Index k = 0; k < result.states(); ++k) {
        if (!emissions[c]->is_valid(&result.emissions[c](0, k)))
          copy(column(third.emissions[c], k), column(result.emissions[c], k));
      }
    }
    return result;
  }
};

}  // namespace countdist::detail::hmm
