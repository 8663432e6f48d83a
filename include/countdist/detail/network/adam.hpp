#pragma once

// Kingma and Ba's (2015) Adam, for a maximum, with Loshchilov and Hutter's (2019) weight decay.
// Step t takes the gradient g, and sets
//
//   m = beta1 m + (1 - beta1) g,   v = beta2 v + (1 - beta2) g^2
//   x = retained x + learning_rate sqrt(1 - beta2^t) / (1 - beta1^t) m / sqrt(v)

#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

class Adam {
 public:
  Adam(const Vector& start, double learning_rate, Vector retained)
      : learning_rate_(learning_rate),
        retained_(std::move(retained)),
        x_(start),
        average_(start),
        m_(zeros(start.size())),
        v_(m_) {}

  const Vector& x() const { return x_; }

  /// Over the steps, with Shamir and Zhang's (2013) polynomial decay. It removes the jitter of
  /// small batches as a falling learning rate would, but needs no schedule.
  const Vector& average() const { return average_; }

  /// Steps along `factor` times the gradient, unless that has overflowed.
  void step(const Vector& gradient, double factor) {
    if (!std::isfinite(dot(gradient, gradient) * factor * factor)) return;
    ++steps_;
    beta1_power_ *= beta1_power_ > least_power ? beta1 : 0;
    beta2_power_ *= beta2_power_ > least_power ? beta2 : 0;
    const double rate = learning_rate_ * std::sqrt(1 - beta2_power_) / (1 - beta1_power_);
    const double share = recency / (steps_ + recency - 1);
    with_widest_pack([&]<AnyPack Pack>() {
      for_each_pack<Pack>(x_.size(), [&](auto at, Index i) COUNTDIST_INLINE_LAMBDA {
        const auto g = factor * at(gradient);
        const auto m = beta1 * at(m_) + (1 - beta1) * g + m_floor;
        const auto v = beta2 * at(v_) + (1 - beta2) * g * g + v_floor;
        const auto x = at(retained_) * at(x_) + rate * m / sqrt(v);
        m.store(&m_[i]);
        v.store(&v_[i]);
        x.store(&x_[i]);
        (at(average_) + share * (x - at(average_))).store(&average_[i]);
      });
    });
  }

 private:
  static constexpr double beta1 = 0.9;
  static constexpr double beta2 = 0.999;
  static constexpr double recency = 10;  // The average is mostly of the last tenth of the steps.
  // These keep what decays from becoming subnormal, which is slow. The last is Adam's epsilon too.
  static constexpr double least_power = 1e-20;
  static constexpr double m_floor = 1e-100;
  static constexpr double v_floor = 1e-19;

  double learning_rate_;
  Vector retained_;
  Vector x_;
  Vector average_;
  Vector m_;
  Vector v_;
  double steps_ = 0;
  double beta1_power_ = 1;
  double beta2_power_ = 1;
};

}  // namespace countdist::detail
