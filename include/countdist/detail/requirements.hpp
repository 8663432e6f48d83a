#pragma once

// The parts of the Distribution concept, apart so that a compiler names the one that a type lacks.

#include <countdist/core/count.hpp>
#include <countdist/core/parameter.hpp>

namespace countdist::detail {

struct AnyEngine {
  using result_type = std::uint64_t;
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return ~result_type{0}; }
  result_type operator()();
};

/// Has just what the Distribution concept asks for. It is only ever named in other concepts.
struct AnyDistribution {
  using Scalar = double;
  using Parameters = std::array<double, 1>;
  static constexpr std::string_view name = {};
  static constexpr int parameter_count = 1;
  static constexpr std::array<ParameterInfo, 1> parameter_info = {};
  static constexpr Parameters joint_constraint = {};

  static bool is_valid(const Parameters&);
  static AnyDistribution from_parameters(const Parameters&);
  static AnyDistribution from_moments(double, double);
  Parameters parameters() const;
  double logp(Count) const;
  double cdf(Count) const;
  double sf(Count) const;
  double logcdf(Count) const;
  double logsf(Count) const;
  Count quantile(double) const;
  double mean() const;
  double variance() const;
  Vector gradient(Count) const;
  Matrix hessian(Count) const;
  Count sample(AnyEngine&) const;
};

/// A model can build the distribution from a vector of parameters, and knows where they may lie:
/// within the ranges of `parameter_info`, and with dot(joint_constraint, parameters) >= 0.
/// `from_moments` gives a valid interior point near the given mean and variance, to start a fit.
template <class D>
concept Parametric = requires(const D& d, const typename D::Parameters& parameters, double moment) {
  { D::name } -> std::convertible_to<std::string_view>;
  { D::parameter_count } -> std::convertible_to<int>;
  { D::parameter_info[0] } -> std::convertible_to<ParameterInfo>;
  { D::joint_constraint[0] } -> std::convertible_to<double>;
  { d.parameters() } -> std::convertible_to<typename D::Parameters>;
  { D::is_valid(parameters) } -> std::same_as<bool>;
  { D::from_parameters(parameters) } -> std::same_as<D>;
  { D::from_moments(moment, moment) } -> std::same_as<D>;
};

template <class D>
concept Differentiable = requires(const D& d, Count y) {
  { d.gradient(y)[0] } -> std::convertible_to<typename D::Scalar>;
  { d.hessian(y)(0, 0) } -> std::convertible_to<typename D::Scalar>;
};

template <class D>
concept HasLogTails = requires(const D& d, Count y) {
  { d.logcdf(y) } -> std::convertible_to<typename D::Scalar>;
  { d.logsf(y) } -> std::convertible_to<typename D::Scalar>;
};

template <class D>
concept Samplable = requires(const D& d, AnyEngine& engine) {
  { d.sample(engine) } -> std::same_as<Count>;
};

}  // namespace countdist::detail
