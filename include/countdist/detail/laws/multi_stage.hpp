#pragma once

// P(0) = p_zero,   P(1) = (1 - p_zero) p_one,   and for y >= 2
// P(y) = (1 - p_zero) (1 - p_one) Poisson(y - 2; rate).

#include <countdist/detail/laws/poisson.hpp>

namespace countdist::detail {

template <class T>
struct MultiStageLaw {
  using Real = Plain<T>;
  T p_zero;
  T p_one;
  PoissonLaw<T> bulk;

  MultiStageLaw(const T& zero, const T& one, const T& rate)
      : p_zero(zero), p_one(one), bulk(rate) {}

  /// P(Y = 1) and P(Y >= 2).
  T one() const { return (1 - p_zero) * p_one; }
  T many() const { return (1 - p_zero) * (1 - p_one); }

  T logp(Count y) const {
    using std::log;
    if (y == 0) return log(p_zero);
    if (y == 1) return log_one_plus<T>(-p_zero) + log(p_one);
    return log_one_plus<T>(-p_zero) + log_one_plus<T>(-p_one) + bulk.logp(y - 2);
  }

  FixedVector<T, 3> gradient(Count y) const {
    if (y == 0) return {1 / p_zero, 0, 0};
    if (y == 1) return {-1 / (1 - p_zero), 1 / p_one, 0};
    return {-1 / (1 - p_zero), -1 / (1 - p_one), bulk.gradient(y - 2)[0]};
  }

  FixedMatrix<T, 3> hessian(Count y) const {
    const FixedVector<T, 3> g = gradient(y);
    FixedMatrix<T, 3> h = FixedMatrix<T, 3>::Zero();
    h(0, 0) -= g[0] * g[0];
    h(1, 1) -= g[1] * g[1];
    if (y >= 2) h(2, 2) = bulk.hessian(y - 2)[0];
    return h;
  }

  Tails<T> tails(Count y) const {
    using std::log;
    if (y == 0) return {p_zero, 1 - p_zero, log(p_zero), log_one_plus<T>(-p_zero)};
    return (y == 1 ? Tails<T>::below_support() : bulk.tails(y - 2)).mixed(p_zero + one(), many());
  }

  T mean() const { return one() + many() * (bulk.rate + 2); }

  /// The variance within the stages plus that between each pair of them: no term is negative.
  T variance() const {
    const T& r = bulk.rate;
    return many() * r + p_zero * one() + many() * p_zero * (r + 2) * (r + 2) +
           many() * one() * (r + 1) * (r + 1);
  }

  Count mode() const {
    const Count low = p_zero >= one() ? 0 : 1;
    const T peak = many() * std::exp(bulk.log_mass({std::floor(bulk.rate), 0}));
    return std::max(p_zero, one()) >= peak ? low : bulk.mode() + 2;
  }

  Count last() const { return p_zero == 1 ? 0 : p_one == 1 ? 1 : bulk.rate == 0 ? 2 : -1; }

  void masses(Count first, std::span<double> out) const {
    for (; first < 2 && !out.empty(); ++first, out = out.subspan(1)) {
      out[0] = static_cast<double>(first == 0 ? p_zero : one());
    }
    bulk.masses(first - 2, out);
    for (double& mass : out) mass *= static_cast<double>(many());
  }

  Count near_quantile(double level) const {
    const auto rest = static_cast<double>((level - p_zero - one()) / many());
    return rest > 0 && rest < 1 ? bulk.near_quantile(rest) : 0;
  }

  double table_width() const { return static_cast<double>(bulk.rate) + bulk.table_width(); }

  template <Engine E>
  Count draw(E& engine) const {
    const double u = uniform(engine);
    if (u < p_zero) return 0;
    if (1 - u > many()) return p_one > 0 ? 1 : 0;
    return add_counts("sample", bulk.draw(engine), 2);
  }
};

}  // namespace countdist::detail
