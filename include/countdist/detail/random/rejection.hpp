#pragma once

// Rejection methods, whose expected cost does not grow with the mean.

#include <countdist/core/concepts.hpp>
#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/math/saddle_point.hpp>
#include <countdist/detail/random/uniform.hpp>
#include <countdist/detail/random/ziggurat.hpp>

namespace countdist::detail {

/// Gamma variates with mean 1, by Marsaglia and Tsang (2000): d (1 + c z)^3 for a normal z.
struct UnitGamma {
  double shape;
  double d;
  double c;
  double unit;

  explicit UnitGamma(double alpha)
      : shape(alpha),
        d((shape < 1 ? shape + 1 : shape) - 1.0 / 3),
        c(1 / (3 * std::sqrt(d))),
        unit(d / shape) {}

  template <Engine E>
  double draw(E& engine) const {
    for (int proposal = 0; proposal < max_proposals; ++proposal) {
      const double z = standard_normal(engine);
      const double w = c * z;
      if (w <= -1) continue;
      const double cube = (1 + w) * (1 + w) * (1 + w);
      const double u = uniform(engine);
      // The squeeze bounds the log of the ratio, -3 d times the integral of t^3 / (1 + t) up to w.
      if ((1 - u) * (1 - std::abs(w)) > 0.75 * d * (w * w) * (w * w) ||
          std::log(u) < z * z / 2 - d * deviance(1.0, cube, w * (3 + w * (3 + w)))) {
        return shape < 1 ? std::exp(std::log(uniform(engine)) / shape) * cube * d / shape
                         : cube * unit;
      }
    }
    fail_to_accept();
  }
};

/// A bound on the masses of a unimodal law: flat from `left` to `right`, and geometric beyond.
struct GeometricHat {
  Count left = 0;
  Count right = 0;
  double log_top = 0;
  double log_left = -infinity;   ///< At left - 1.
  double log_right = -infinity;  ///< At right + 1.
  double left_decay = infinity;  ///< The fall of the log with each further step.
  double right_decay = infinity;

  template <CountLaw Law, Engine E>
  Count draw(const Law& law, E& engine) const {
    const auto flat = static_cast<double>(right - left + 1);
    const double lower = std::exp(log_left - log_top) / -std::expm1(-left_decay);
    const double upper = std::exp(log_right - log_top) / -std::expm1(-right_decay);
    for (int proposal = 0; proposal < max_proposals; ++proposal) {
      const double place = uniform(engine) * (flat + lower + upper);
      if (place < flat) {
        const Count y = left + static_cast<Count>(place);
        const double level = std::log(uniform(engine)) + log_top;
        if (level <= std::min(log_left, log_right) || level <= law.logp(y)) return y;
        continue;
      }
      const bool up = place >= flat + lower;
      const double decay = up ? right_decay : left_decay;
      const double steps = std::floor(-std::log(uniform(engine)) / decay);
      if (!up && steps >= static_cast<double>(left)) continue;
      const double bound = (up ? log_right : log_left) - product(steps, decay);
      const auto log_mass =
          up ? law.logp_after(right, steps + 1) : law.logp(left - 1 - static_cast<Count>(steps));
      if (std::log(uniform(engine)) + bound > log_mass) continue;
      if (!up) return left - 1 - static_cast<Count>(steps);
      return add_counts("sample", right + 1, clamp_to_count(steps));
    }
    fail_to_accept();
  }
};

/// A bound on the masses of a law with a heavy tail: flat up to `right`, and beyond it the
/// integral of scale x^(-3/2) from y - 1 to y.
struct PowerHat {
  double right = 1;
  double top = 0;
  double scale = 0;

  double beyond(double y) const {
    const double a = std::sqrt(y - 1);
    const double b = std::sqrt(y);
    return 2 * scale / (a * b * (a + b));
  }

  template <CountLaw Law, Engine E>
  Count draw(const Law& law, E& engine) const {
    const double flat = (right + 1) * top;
    const double tail = 2 * scale / std::sqrt(right);
    for (int proposal = 0; proposal < max_proposals; ++proposal) {
      const bool inside = uniform(engine) * (flat + tail) < flat;
      const double u = uniform(engine);
      const double y = inside ? std::floor(u * (right + 1)) : std::floor(right / (u * u)) + 1;
      if (std::log(uniform(engine) * (inside ? top : beyond(y))) > law.logp_after(0, y)) continue;
      if (y >= 0x1p63) fail_to_hold("sample");
      if (y < 0x1p40) return static_cast<Count>(y);
      // One uniform cannot reach every count this large; the masses are level over the gaps.
      const Count gaps = (Count{1} << (std::ilogb(y) - 36)) - 1;
      return (static_cast<Count>(y) & ~gaps) |
             (static_cast<Count>(random_bits(engine) >> 1) & gaps);
    }
    fail_to_accept();
  }
};

}  // namespace countdist::detail
