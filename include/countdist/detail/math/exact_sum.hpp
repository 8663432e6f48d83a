#pragma once

#include <countdist/detail/config.hpp>

namespace countdist::detail {

/// Adds up to 2^31 doubles in fixed point, so that neither their order nor their division among
/// threads or machines changes a bit. Sums merge by adding their digits.
class ExactSum {
 public:
  void add(double x) {
    if (!std::isfinite(x)) {
      ++digits_.back();
      return;
    }
    int exponent = 0;
    const double fraction = std::frexp(x, &exponent);
    const int position = exponent + bias;
    double rest = std::ldexp(fraction, 53 + position % width);  // An integer below 2^69.
    for (int piece = 2; piece >= 0; --piece) {
      const double unit = std::ldexp(1.0, 2 * width * piece);
      const double part = std::trunc(rest / unit);
      digits_[to_size(position / width + 2 * piece)] += static_cast<std::int64_t>(part);
      rest -= part * unit;
    }
  }

  void add(const ExactSum& other) {
    for (std::size_t i = 0; i < digits_.size(); ++i) digits_[i] += other.digits_[i];
  }

  /// -inf if any term was not finite: the terms are log likelihoods.
  double value() const {
    if (digits_.back() != 0) return -infinity;
    double sum = 0;
    for (int i = static_cast<int>(digits_.size()) - 2; i >= 0; --i) {
      const std::int64_t digit = digits_[to_size(i)];
      if (digit != 0) sum += std::ldexp(static_cast<double>(digit), i * width - bias - 53);
    }
    return sum;
  }

  std::span<std::int64_t> digits() { return digits_; }

 private:
  static constexpr int width = 16;   // Bits from one digit to the next.
  static constexpr int bias = 1074;  // The least double is 2^-1074.
  std::array<std::int64_t, (bias + 1024) / width + 6> digits_{};
};

}  // namespace countdist::detail
