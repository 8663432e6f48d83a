#pragma once

// Distributions as textbooks give them, with no care for rounding.

#include <array>
#include <cmath>
#include <string_view>

#include <countdist/distributions/custom.hpp>

namespace test {

/// Shmueli and others (2005): P(y) = lambda^y / y!^nu / Z(lambda, nu).
struct ComPoissonMass {
  static constexpr std::string_view name = "ComPoisson";
  static constexpr std::array parameters = {countdist::ParameterInfo::positive("lambda"),
                                            countdist::ParameterInfo::positive("nu")};

  template <class T>
  static T logp(countdist::Count y, const T& lambda, const T& nu) {
    using std::log;
    return static_cast<double>(y) * log(lambda) - nu * countdist::log_factorial(y);
  }

  template <class T>
  static T log_normaliser(const T& lambda, const T& nu) {
    T sum = 0;
    for (countdist::Count j = 1; j < 1000; ++j) {
      const T term = logp(j, lambda, nu);
      sum = countdist::log_sum_exp(sum, term);
      if (term < sum - 40) break;
    }
    return sum;
  }
};
using ComPoisson = countdist::Custom<ComPoissonMass>;

/// P(y) = C(n, y) B(y + a, n - y + b) / B(a, b), with a = p phi and b = (1 - p) phi.
struct BetaBinomialMass {
  static constexpr std::string_view name = "BetaBinomial";
  static constexpr std::array parameters = {countdist::ParameterInfo::probability("p"),
                                            countdist::ParameterInfo::positive("phi")};
  static constexpr std::array known = {countdist::ParameterInfo::positive("trials")};

  template <class T>
  static T logp(countdist::Count y, const T& p, const T& phi, double n) {
    using countdist::log_gamma;
    const auto k = static_cast<double>(y);
    if (k > n) return -HUGE_VAL;
    const auto log_beta = [](const T& a, const T& b) {
      return log_gamma(a) + log_gamma(b) - log_gamma(a + b);
    };
    return log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1) +
           log_beta(k + p * phi, n - k + (1 - p) * phi) - log_beta(p * phi, (1 - p) * phi);
  }
};
using BetaBinomial = countdist::Custom<BetaBinomialMass>;

/// By the recursion of Dean, Lawless and Willmot (1989). The variance is mu + tau mu^2.
struct PoissonInverseGaussianMass {
  static constexpr std::string_view name = "PoissonInverseGaussian";
  static constexpr std::array parameters = {countdist::ParameterInfo::positive("mu"),
                                            countdist::ParameterInfo::positive("tau")};

  template <class T>
  static T logp(countdist::Count y, const T& mu, const T& tau) {
    using std::exp, std::log, std::sqrt;
    const T s = 1 + 2 * tau * mu;
    T mass = exp((1 - sqrt(s)) / tau);
    T next = mu / sqrt(s) * mass;
    for (countdist::Count j = 2; j < y + 2 && mass > 0; ++j) {
      const auto k = static_cast<double>(j);
      const T after = (2 * tau * mu * (1 - 1.5 / k) * next + mu * mu / (k * (k - 1)) * mass) / s;
      mass = next;
      next = after;
    }
    return log(mass);
  }
};
using PoissonInverseGaussian = countdist::Custom<PoissonInverseGaussianMass>;

}  // namespace test
