#pragma once

#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

/// Kingma and Ba's (2015) Adam, for a maximum, with Loshchilov and Hutter's (2019) weight decay.
class Adam {
 public:
  /// Each step multiplies x by `retained`, entry by entry.
  Adam(const Vector& start, double learning_rate, Vector retained)
      : learning_rate_(learning_rate),
        retained_(std::move(retained)),
        x_(start),
        average_(start),
        first_(zeros(start.size())),
        second_(first_) {}

  const Vector& x() const { return x_; }

  /// Mostly of the last tenth of the steps (Shamir and Zhang's, 2013, polynomial decay). It removes
  /// the jitter of small batches as a falling learning rate would, but needs no schedule.
  const Vector& average() const { return average_; }

  /// Steps along `factor` times the gradient, unless that has overflowed.
  void step(const Vector& gradient, double factor) {
    if (!std::isfinite(dot(gradient, gradient) * factor * factor)) return;
    ++steps_;
    first_bias_ *= first_bias_ > 1e-20 ? 0.9 : 0;
    second_bias_ *= second_bias_ > 1e-20 ? 0.999 : 0;
    const double rate = learning_rate_ * std::sqrt(1 - second_bias_) / (1 - first_bias_);
    // The moments and weights of a dead unit decay, and subnormal numbers are slow.
    constexpr double floor = 1e-100;
    const double share = 10 / (steps_ + 9);
    with_widest_pack([&]<AnyPack Pack>() {
      for_each_pack<Pack>(x_.size(), [&](auto at, Index i) COUNTDIST_INLINE_LAMBDA {
        const auto scaled = factor * at(gradient);
        const auto first = 0.9 * at(first_) + 0.1 * scaled + floor;
        const auto second = 0.999 * at(second_) + 0.001 * scaled * scaled + 1e-19;
        const auto x = at(retained_) * at(x_) + rate * first / sqrt(second);
        first.store(&first_[i]);
        second.store(&second_[i]);
        x.store(&x_[i]);
        (at(average_) + share * (x - at(average_))).store(&average_[i]);
      });
    });
  }

 private:
  double learning_rate_;
  Vector retained_;
  Vector x_;
  Vector average_;
  Vector first_;
  Vector second_;
  double steps_ = 0;
  double first_bias_ = 1;
  double second_bias_ = 1;
};

}  // namespace countdist::detail
