#pragma once

// The AR(1) prior times a Gaussian factor per step, in O(T). A backward information filter keeps
// every quantity finite as sigma nears 0, where the tridiagonal precision matrix would not be.
// With exp(b f - a f^2 / 2) what the factors from step t on say of f[t], and d = 1 + sigma^2 a:
//
//   f[t] given f[t-1] ~ Normal((beta0 + beta1 f[t-1] + sigma^2 b) / d,  sigma^2 / d)
//   a <- precision[t-1] + beta1^2 a / d,     b <- information[t-1] + beta1 (b - beta0 a) / d
//   log determinant = sum of log d

#include <countdist/ar1/process.hpp>
#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

/// A Gaussian in information form at each step: exp(information f - precision f^2 / 2).
struct GaussianFactors {
  Vector precision;
  Vector information;
};

/// Whether a running product is still far from underflow and overflow.
inline bool is_safe_product(double product) {
  constexpr double limit = 1e50;
  return product > 1 / limit && product < limit;
}

/// The product as a Markov chain: f[t] ~ Normal(intercept[t] + transition[t] f[t-1], variance[t]).
class GaussianPath {
 public:
  using Process = Ar1Process;

  /// Returns false if the product has no finite integral.
  bool combine(const Ar1Process& process, const GaussianFactors& factors) {
    return combine(process, factors, [](Index) { return static_cast<const double*>(nullptr); });
  }

  /// The same, given the values at the steps for which `known` returns a pointer.
  template <class Known>
  bool combine(const Ar1Process& process, const GaussianFactors& factors, Known known) {
    const Index steps = factors.information.size();
    for (Vector* entries :
         {&transition_, &intercept_, &variance_, &innovation_intercept_, &innovation_slope_}) {
      entries->resize(steps);
    }
    // a and b are fractions over `scale`. That keeps division out of the chain of dependent
    // operations, and `scale` grows into the product of the d.
    double a = 0;
    double b = 0;
    double scale = 1;
    log_determinant_ = 0;
    double beta0 = process.beta0;
    double beta1 = process.beta1;
    double variance = process.sigma * process.sigma;
    for (Index t = steps - 1; t >= 0; --t) {
      if (t == 0) [[unlikely]] {
        beta0 = process.initial_mean;
        beta1 = 0;
        variance = process.initial_sd * process.initial_sd;
      }
      if (const double* value = known(t)) {
        transition_[t] = variance_[t] = 0;
        intercept_[t] = *value;
        a = scale * beta1 * beta1 / variance;
        b = scale * beta1 * (*value - beta0) / variance;
        continue;
      }
      a += factors.precision[t] * scale;
      b += factors.information[t] * scale;
      const double next_scale = scale + variance * a;
      const double inverse = 1 / next_scale;
      transition_[t] = scale * inverse * beta1;
      variance_[t] = scale * inverse * variance;
      intercept_[t] = inverse * (scale * beta0 + variance * b);
      b -= a * beta0;
      innovation_intercept_[t] = inverse * b;
      innovation_slope_[t] = inverse * a * beta1;
      b *= beta1;
      a *= beta1 * beta1;
      scale = next_scale;
      if (!is_safe_product(scale)) [[unlikely]] {
        log_determinant_ += std::log(scale);  // NaN if the product has no finite integral.
        a *= inverse;
        b *= inverse;
        scale = 1;
      }
    }
    log_determinant_ += std::log(scale);
    return std::isfinite(log_determinant_) && std::isfinite(b);
  }

  /// Of the product's precision, less that of the prior's.
  double log_determinant() const { return log_determinant_; }

  const Vector& transition() const { return transition_; }
  const Vector& variance() const { return variance_; }

  /// The mean path, and its innovations under the prior in units of their sd.
  void mean(const Ar1Process& process, Vector& f, Vector& innovations) const {
    f.resize(intercept_.size());
    innovations.resize(intercept_.size());
    const double sigma = process.sigma;
    double previous = intercept_[0];
    f[0] = previous;
    innovations[0] = process.initial_sd * innovation_intercept_[0];
    for (Index t = 1; t < f.size(); ++t) {
      innovations[t] = sigma * (innovation_intercept_[t] - innovation_slope_[t] * previous);
      previous = transition_[t] * previous + intercept_[t];
      f[t] = previous;
    }
  }

  /// The path that the standard normal values z stand for.
  void from_standard_normal(const Vector& z, Vector& f) const {
    f.resize(z.size());
    assign(f, [&](auto at) { return at(intercept_) + sqrt(at(variance_)) * at(z); });
    double previous = 0;
    for (Index t = 0; t < z.size(); ++t) {
      previous = transition_[t] * previous + f[t];
      f[t] = previous;
    }
  }

  /// The inverse of from_standard_normal.
  void to_standard_normal(const Vector& f, Vector& z) const {
    z.resize(f.size());
    for (Index t = 0; t < f.size(); ++t) {
      z[t] = f[t] - intercept_[t] - (t > 0 ? transition_[t] * f[t - 1] : 0);
    }
    assign(z, [&](auto at) { return at(z) / sqrt(at(variance_)); });
  }

  /// The innovations of any path under the prior, in units of their sd.
  static void innovations(const Ar1Process& process, const Vector& f, Vector& result) {
    const View later = View(f).tail(f.size() - 1);
    result.resize(f.size());
    result[0] = (f[0] - process.initial_mean) / process.initial_sd;
    assign(MutableView(result).tail(later.size()), [&, unit = 1 / process.sigma](auto at) {
      return (at(later) - process.beta1 * at(f) - process.beta0) * unit;
    });
  }

 private:
  Vector transition_;
  Vector intercept_;
  Vector variance_;
  // The mean innovation at t is sd (innovation_intercept_[t] - innovation_slope_[t] f[t-1]).
  Vector innovation_intercept_;
  Vector innovation_slope_;
  double log_determinant_ = 0;
};

}  // namespace countdist::detail
