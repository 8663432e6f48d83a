#pragma once

// A tail that falls like a power cannot be summed, but it can be integrated. Far out its masses are
//   p(y) = p(start) ((y + shift) / (start + shift))^-power
// to within a share of order 1 / y^2, as is the integral of p from y - 1/2 to y + 1/2.

#include <optional>

#include <countdist/core/special.hpp>
#include <countdist/detail/function_ref.hpp>

namespace countdist::detail {

struct PowerTail {
  Count start;
  double log_first;
  double power = 0;
  double shift = 0;

  /// Through the log masses at y, 2 y and 4 y. There is none unless it predicts those at 8 y and at
  /// `distant`, which would show an exponential decay or an end.
  static std::optional<PowerTail> fit(FunctionRef<double(Count)> logp, Count y, Count distant) {
    PowerTail tail{y, logp(y)};
    const double middle = logp(2 * y);
    const double first_fall = tail.log_first - middle;
    const double second_fall = middle - logp(4 * y);
    const auto x = static_cast<double>(y);
    // Newton's method makes the ratio of the two falls right.
    for (int step = 0; step < 6; ++step) {
      const double a = x + tail.shift, b = a + x, c = b + 2 * x;
      tail.power = first_fall / std::log(b / a);
      tail.shift -=
          (tail.power * std::log(c / b) - second_fall) /
          (tail.power * (1 / c - 1 / b) - second_fall / std::log(b / a) * (1 / b - 1 / a));
    }
    // The second term is the rounding of a difference of log gammas.
    const auto predicts = [&](Count k, double margin) {
      return std::abs(tail.logp(static_cast<double>(k)) - logp(k)) <
             margin + 1e-14 * log_factorial(k);
    };
    if (tail.power > 1 && predicts(8 * y, 1e-7) && predicts(distant, 1e-4)) return tail;
    return std::nullopt;
  }

  double logp(double y) const {
    return log_first - power * std::log((y + shift) / (static_cast<double>(start) + shift));
  }

  double mass() const { return std::exp(log_first) * moment(0, start, largest_count); }

  /// The sum of (y + shift)^k p(y) / p(from) over the counts from `from` to `to`. The largest count
  /// stands for no end, and the sum may then be infinite.
  double moment(int k, Count from, Count to) const {
    const double first = static_cast<double>(from) + shift;
    const double span = to == largest_count
                            ? infinity
                            : std::log1p((static_cast<double>(to - from) + 1) / (first - 0.5));
    const double rate = k + 1 - power;
    // The power is fitted to about six digits, so one this near the limit is taken for it.
    const double integral = std::abs(rate) < 1e-5 ? span : std::expm1(rate * span) / rate;
    return std::pow(first - 0.5, k + 1) * std::pow(first / (first - 0.5), power) * integral;
  }
};

}  // namespace countdist::detail
