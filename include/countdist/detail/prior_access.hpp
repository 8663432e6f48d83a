#pragma once

// What the models need to know of a Prior, and users do not.

#include <optional>

#include <countdist/core/prior.hpp>
#include <countdist/detail/math/normal.hpp>

namespace countdist::detail {

struct PriorAccess {
  /// Improper: with it, a posterior mode is a maximum of the likelihood.
  static Prior flat() { return {}; }

  /// Before any cut. It is infinite for a uniform prior, and for a fixed one.
  static double sd(const Prior& prior) { return prior.sd_; }

  static bool is_logarithmic(const Prior& prior) { return prior.logarithmic_; }

  static bool differ(const Prior& a, const Prior& b) {
    return a.logarithmic_ != b.logarithmic_ || a.mean_ != b.mean_ || a.sd_ != b.sd_ ||
           a.lower_ != b.lower_ || a.upper_ != b.upper_;
  }

  /// The mean and sd of a prior that is normal and not cut, or fixed.
  static std::optional<std::array<double, 2>> as_normal(const Prior& prior) {
    if (prior.lower_ == prior.upper_) return {{prior.lower_, 0}};
    if (prior.lower_ > -infinity || prior.upper_ < infinity) return std::nullopt;
    return {{prior.mean_, prior.sd_}};
  }

  static double quantile(const Prior& prior, double level) {
    if (prior.sd_ == infinity) return std::lerp(prior.lower_, prior.upper_, level);
    const auto [first, last, side] = shares(prior);
    const double x =
        prior.mean_ + side * prior.sd_ * normal_quantile(std::lerp(first, last, level));
    return std::clamp(prior.logarithmic_ ? std::exp(x) : x, prior.lower_, prior.upper_);
  }

  /// The log of the integral of exp(log_density), for a prior that is not fixed.
  static double log_normaliser(const Prior& prior) {
    if (prior.sd_ == infinity) return std::log(prior.upper_ - prior.lower_);
    const auto [first, last, side] = shares(prior);
    return std::log(side * (last - first) * prior.sd_) + log_sqrt_two_pi;
  }

  static bool overlaps(const Prior& prior, double lower, double upper) {
    return prior.overlaps(lower, upper);
  }

  /// `wish` if the prior finds it plausible, or else the nearest interior value that it does.
  static double plausible(const Prior& prior, double wish) {
    if (prior.lower_ == prior.upper_) return prior.lower_;
    const auto at = [&](double z) {
      const double x = prior.mean_ + z * prior.sd_;
      return prior.logarithmic_ ? std::exp(x) : x;
    };
    constexpr double inside = 0.01;  // A start on a bound has no free coordinate.
    const double margin = inside * std::min({prior.upper_ - prior.lower_, prior.sd_, 1.0});
    const double value = std::clamp(wish, at(-2), at(2));
    if (value <= prior.lower_) return prior.lower_ + margin;
    return value >= prior.upper_ ? prior.upper_ - margin : value;
  }

 private:
  // The normal's tails at both cuts: the lower ones (side 1), or the upper if they are smaller.
  static std::array<double, 3> shares(const Prior& prior) {
    const auto z = [&](double x) {
      return ((prior.logarithmic_ ? std::log(x) : x) - prior.mean_) / prior.sd_;
    };
    const double side = z(prior.lower_) > 0 ? -1 : 1;
    return {normal_cdf(side * z(prior.lower_)), normal_cdf(side * z(prior.upper_)), side};
  }
};

}  // namespace countdist::detail
