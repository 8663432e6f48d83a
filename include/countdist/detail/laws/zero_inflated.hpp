#pragma once

// With the inner masses f, P(0) = psi + (1 - psi) f(0), and P(y) = (1 - psi) f(y) for y > 0.
// A hurdle is the same law around an inner one that has no zeros.

#include <countdist/detail/laws/interface.hpp>
#include <countdist/detail/laws/wrapper.hpp>

namespace countdist::detail {

template <class T, CountLaw InnerLaw, int M>
struct ZeroInflatedLaw {
  T psi;
  InnerLaw inner;

  T logp(Count y) const {
    using std::exp, std::log;
    const T log_inner = inner.logp(y);
    if (y > 0) return log_one_plus<T>(-psi) + log_inner;
    if constexpr (std::floating_point<T>) {
      const T shortfall = (1 - psi) * std::expm1(log_inner);
      if (shortfall > -0.5) return std::log1p(shortfall);
    }
    const T mass = psi + (1 - psi) * exp(log_inner);
    if (mass > near_underflow) return log(mass);
    return psi == 0 ? log_inner : log_add<T>(log(psi), log_inner);
  }

  /// f(0) / P(0).
  T share() const { return psi == 0 ? 1 : std::exp(inner.logp(0) - logp(0)); }

  FixedVector<T, M + 1> gradient(Count y) const {
    const FixedVector<T, M> g = inner.gradient(y);
    const T weight = y > 0 ? 1 : (1 - psi) * share();
    FixedVector<T, M + 1> result;
    result[0] = y > 0 ? -1 / (1 - psi) : -std::expm1(inner.logp(0)) * std::exp(-logp(0));
    for (int i = 0; i < M; ++i) result[i + 1] = product(weight, g[i]);
    return result;
  }

  FixedMatrix<T, M + 1> hessian(Count y) const {
    const FixedMatrix<T, M> h = inner.hessian(y);
    const T slope = gradient(y)[0];
    FixedMatrix<T, M + 1> result = FixedMatrix<T, M + 1>::Zero();
    result(0, 0) = -slope * slope;
    for (int i = 0; i < M; ++i) {
      for (int j = 0; j < M; ++j) result(i + 1, j + 1) = h(i, j);
    }
    if (y > 0) return result;
    const FixedVector<T, M> g = inner.gradient(0);
    const T inverse = std::exp(-logp(0));
    const T part = share();
    for (int i = 0; i < M; ++i) {
      result(0, i + 1) = result(i + 1, 0) = -product(product(part, inverse), g[i]);
      for (int j = 0; j < M; ++j) {
        const T between = product(product(psi, inverse), product(g[i], g[j]));
        result(i + 1, j + 1) = product((1 - psi) * part, h(i, j) + between);
      }
    }
    return result;
  }

  Tails<T> tails(Count y) const { return inner.tails(y).mixed(psi, 1 - psi); }

  T mean() const { return psi == 1 ? T(0) : (1 - psi) * inner.mean(); }
  T variance() const {
    if (psi == 1) return T(0);
    const T centre = psi == 0 ? T(0) : inner.mean();
    return (1 - psi) * (inner.variance() + psi * centre * centre);
  }
  Count mode() const {
    const Count peak = psi == 1 ? 0 : inner.mode();
    return logp(peak) > logp(0) ? peak : 0;
  }
  Count last() const { return psi == 1 ? 0 : inner.last(); }

  void masses(Count first, std::span<double> out) const {
    inner.masses(first, out);
    for (double& mass : out) mass *= static_cast<double>(1 - psi);
    if (first == 0 && !out.empty()) out[0] += static_cast<double>(psi);
  }

  Count near_quantile(double level) const {
    const auto rest = static_cast<double>((level - psi) / (1 - psi));
    return rest > 0 && rest < 1 ? inner.near_quantile(rest) : 0;
  }

  double table_width() const {
    return static_cast<double>(inner.near_quantile(0.5)) + inner.table_width();
  }

  template <Engine E>
  Count draw(E& engine) const {
    return uniform(engine) < psi ? 0 : inner.draw(engine);
  }
};

template <class Inner>
using ZeroInflatedLawOf =
    ZeroInflatedLaw<Work<typename Inner::Scalar>, LawOf<Inner>, Inner::parameter_count>;

}  // namespace countdist::detail
