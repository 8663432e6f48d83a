#pragma once

#include <countdist/detail/optimise/newton.hpp>

namespace countdist::detail {

/// A distribution's linear constraint dot(coefficients, parameters) >= 0, such as GenPoisson's
/// theta + 4 lambda >= 0. The left side is called the slack. Most families have only zeros here.
struct JointConstraint {
  std::span<const double> coefficients;

  Index size() const { return std::ssize(coefficients); }
  double operator[](Index i) const { return coefficients[to_size(i)]; }
  bool exists() const { return !all_zero({coefficients.data(), size()}); }
  bool involves(Index i) const { return (*this)[i] != 0; }

  /// Leaves out the term of parameter `without`, if one is named.
  double slack(const double* parameters, Index without = -1) const {
    double sum = 0;
    for (Index i = 0; i < size(); ++i) {
      // The parameters that it does not involve may be infinite.
      if (involves(i) && i != without) sum += (*this)[i] * parameters[i];
    }
    return sum;
  }

  /// The value of parameter i that makes the slack 0.
  double limit(Index i, const double* parameters) const {
    return -slack(parameters, i) / (*this)[i];
  }

  /// The derivative of that limit in parameter k.
  double limit_derivative(Index i, Index k) const { return -(*this)[k] / (*this)[i]; }

  /// Whether parameter i is at its limit.
  bool binds(Index i, const double* parameters) const {
    constexpr double six_digits = 2e-6;
    return involves(i) && slack(parameters) <= six_digits * std::abs((*this)[i] * parameters[i]);
  }

  /// The log of the slack, for an interior-point method. Derivatives are in the parameters.
  double log_barrier(const double* parameters, GradientHessian* derivatives) const {
    const double room = slack(parameters);
    if (derivatives != nullptr) {
      auto& [slope, hessian] = *derivatives;
      slope.resize(size());
      hessian.resize(size(), size());
      for (Index i = 0; i < size(); ++i) slope[i] = (*this)[i] / room;
      for (Index i = 0; i < size(); ++i) {
        for (Index j = 0; j < size(); ++j) hessian(i, j) = -slope[i] * slope[j];
      }
    }
    return room > 0 ? std::log(room) : -infinity;
  }
};

}  // namespace countdist::detail
