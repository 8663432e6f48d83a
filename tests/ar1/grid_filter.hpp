#pragma once

// The model's likelihood by brute force on a grid of latent values. It shares no code with the
// library, so it can judge both exact methods.

#include <cmath>
#include <functional>
#include <numbers>
#include <vector>

#include <countdist/ar1/process.hpp>
#include <countdist/core/count.hpp>

namespace test {

using Mass = std::function<double(countdist::Count y, double f)>;

/// The published formula at theta = exp(f); 0 outside the domain.
inline Mass gen_poisson_mass(double lambda) {
  return [lambda](countdist::Count count, double f) {
    const auto y = static_cast<double>(count);
    const double theta = std::exp(f);
    const double m = theta + lambda * y;
    if (m <= 0 || theta < -4 * lambda) return 0.0;
    return theta * std::pow(m, y - 1) * std::exp(-m) / std::tgamma(y + 1);
  };
}

class GridFilter {
 public:
  /// The midpoints of `size` cells from `low` to `high`.
  GridFilter(const countdist::Ar1Process& process, double low, double high, Eigen::Index size)
      : f_(size), density_(size), transition_(size, size) {
    const double width = (high - low) / static_cast<double>(size);
    const auto cell = [width](double gap, double sd) {
      return width * std::exp(-0.5 * gap * gap / (sd * sd)) /
             (sd * std::sqrt(2 * std::numbers::pi));
    };
    for (Eigen::Index i = 0; i < size; ++i) f_[i] = low + (static_cast<double>(i) + 0.5) * width;
    for (Eigen::Index i = 0; i < size; ++i) {
      density_[i] = cell(f_[i] - process.initial_mean, process.initial_sd);
      for (Eigen::Index j = 0; j < size; ++j) {
        transition_(i, j) = cell(f_[i] - process.beta0 - process.beta1 * f_[j], process.sigma);
      }
    }
  }

  /// Takes in more counts, and returns the log of their mass given the earlier ones.
  double observe(const std::vector<countdist::Count>& y, const Mass& mass) {
    double log_mass = 0;
    for (const countdist::Count count : y) {
      if (started_) density_ = (transition_ * density_).eval();
      started_ = true;
      if (count == countdist::missing) continue;
      for (Eigen::Index i = 0; i < f_.size(); ++i) density_[i] *= mass(count, f_[i]);
      log_mass += std::log(density_.sum());
      density_ /= density_.sum();
    }
    return log_mass;
  }

  /// The mean of a function of the last latent value.
  double expect(const std::function<double(double)>& function) const {
    return density_.dot(f_.unaryExpr(function));
  }

 private:
  Eigen::VectorXd f_;
  Eigen::VectorXd density_;
  Eigen::MatrixXd transition_;
  bool started_ = false;
};

}  // namespace test
