#pragma once

// With more states than the data need, EM crawls along a ridge for thousands of iterations. SQUAREM
// (Varadhan and Roland, 2008) extrapolates from three of its points, and needs no derivatives:
//
//   r = x1 - x0,   v = x2 - 2 x1 + x0,   step = |r| / |v|,   x = x0 + 2 step r + step^2 v

#include <countdist/detail/hmm/emission.hpp>

namespace countdist::detail::hmm {

/// Probabilities are extrapolated as square roots, so that they stay positive, zeros stay zero, and
/// those that are dying out do not set the step.
class Squarem {
 public:
  /// From three successive points of EM.
  Squarem(const Parameters& first, const Parameters& second, const Parameters& third)
      : third_(third), x0_(roots(first)), x1_(roots(second)), x2_(roots(third)) {}

  /// A length of 1 leads to the third point.
  double step_length() const {
    double speed = 0;
    double change = 0;
    for (Index i = 0; i < x0_.size(); ++i) {
      const double scale = i < third_.probabilities() ? 1 : 1 + std::abs(x0_[i]) + std::abs(x2_[i]);
      if (!std::isfinite(scale + x1_[i])) continue;
      speed += std::pow(r(i) / scale, 2);
      change += std::pow(v(i) / scale, 2);
    }
    return change > 0 ? std::sqrt(speed / change) : 1;
  }

  /// An emission that would leave its domain stays as it is at the third point.
  Parameters extrapolate(Slice<const Emission* const> emissions, double step) const {
    Vector x = x2_;
    for (Index i = 0; i < x.size(); ++i) {
      const double ahead = x0_[i] + 2 * step * r(i) + step * step * v(i);
      if (i >= third_.probabilities()) {
        x[i] = std::isfinite(ahead) ? ahead : x[i];
      } else if (x[i] > 0) {
        x[i] = ahead * ahead;
      }
    }
    Parameters result = third_.with(x);
    normalise(result.initial);
    normalise_rows(result.transition);
    for (Index c = 0; c < emissions.size(); ++c) {
      for (Index k = 0; k < result.states(); ++k) {
        if (!emissions[c]->is_valid(&result.emissions[c](0, k)))
          copy(column(third_.emissions[c], k), column(result.emissions[c], k));
      }
    }
    return result;
  }

 private:
  static Vector roots(const Parameters& at) {
    Vector x = at.entries();
    for (double& p : MutableView(x).head(at.probabilities())) p = std::sqrt(p);
    return x;
  }

  double r(Index i) const { return x1_[i] - x0_[i]; }
  double v(Index i) const { return x2_[i] - 2 * x1_[i] + x0_[i]; }

  const Parameters& third_;
  Vector x0_;
  Vector x1_;
  Vector x2_;
};

}  // namespace countdist::detail::hmm
