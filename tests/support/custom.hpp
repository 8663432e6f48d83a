#pragma once

// Distributions that the library does not ship, written as a user would write them.

#include <array>
#include <cmath>
#include <string_view>

#include <countdist/distributions/custom.hpp>

namespace test {

/// One parameter. It equals NegBinomial(mean, 1), which gives tests an independent answer.
struct GeometricMass {
  static constexpr std::string_view name = "Geometric";
  static constexpr std::array parameters = {countdist::ParameterInfo::positive("mean")};

  template <class T>
  static T logp(countdist::Count y, const T& mean) {
    using std::log;
    const auto x = static_cast<double>(y);
    return x * log(mean) - (x + 1) * log(1 + mean);
  }
};
using Geometric = countdist::Custom<GeometricMass>;

/// A latent and a shared parameter. It equals NegBinomial(mean, 1 / dispersion).
struct PolyaMass {
  static constexpr std::string_view name = "Polya";
  static constexpr std::array parameters = {countdist::ParameterInfo::positive("mean"),
                                            countdist::ParameterInfo::positive("dispersion")};

  template <class T>
  static T logp(countdist::Count y, const T& mean, const T& dispersion) {
    using countdist::log_gamma;
    using std::log;
    const auto x = static_cast<double>(y);
    const T shape = 1 / dispersion;
    return log_gamma<T>(x + shape) - log_gamma(shape) - countdist::log_factorial(y) +
           x * log(mean * dispersion) - (x + shape) * log(1 + mean * dispersion);
  }
};
using Polya = countdist::Custom<PolyaMass>;

}  // namespace test
