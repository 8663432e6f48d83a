#pragma once

// With the chance p = h(f), the log mass is log p for a one and log(1 - p) for a zero.

#include <numbers>
#include <tuple>

#include <countdist/detail/laws/bernoulli.hpp>
#include <countdist/detail/likelihood/log_scale.hpp>
#include <countdist/detail/likelihood/vector_kernel.hpp>

namespace countdist::detail {

template <Link L>
struct BernoulliRows {
  static double row(const Batch<1, 1>& batch, Index i, Pass wanted) {
    const Count y = batch.y[i];
    Jet logp{y == missing ? 0 : -infinity, 0, 0};
    if (y == 0 || y == 1) {
      const double f = batch.f[0][i];
      const Jet exact = y == 1 ? log_parameter(L{}, f) : log_complement(L{}, f);
      if (std::isfinite(exact.value) && is_probability(L::inverse(f))) logp = exact;
    }
    if (batch.logp != nullptr) batch.logp[i] = logp.value;
    if (wanted >= Pass::first) batch.gradient[0][i] = logp.first;
    if (wanted >= Pass::second) batch.hessian[0][i] = logp.second;
    return logp.value;
  }
};

/// Both links are symmetric: the mass is the inverse link of z = f for a one and -f for a zero.
template <Link L>
struct BernoulliFormula {
  using Exact = BernoulliRows<L>;
  static constexpr bool has_large_form = false;

  template <AnyPack Pack>
  COUNTDIST_INLINE static Pack exponent(Pack f, Index /*start*/ = 0) {
    return std::same_as<L, ProbitLink> ? -0.5 * f * f : -abs(f);
  }

  template <bool LargeCounts, AnyPack Pack>
  COUNTDIST_INLINE PackTerms<Pack, 1> terms(const PackRows<Pack>& rows) const {
    const Pack sign = multiply_add(2.0, rows.y, -1.0);
    const Pack z = sign * rows.f;
    const packs::PackJet<Pack> logp = log_inverse(L{}, z, rows.exponential);
    // Beyond this z, the exponential nears underflow.
    constexpr double limit = std::same_as<L, ProbitLink> ? 37 : packs::exp_limit;
    return {(abs(z) < limit) & (rows.y < 2.0), logp.value, {sign * logp.first}, {logp.second}};
  }

  template <AnyPack Pack>
  COUNTDIST_INLINE static packs::PackJet<Pack> log_inverse(LogitLink /*link*/, Pack z, Pack odds) {
    const Pack large = 1.0 / (1.0 + odds);
    return {zero_where(z > 0.0, z) - packs::log1p(odds), select(z > 0.0, odds * large, large),
            -odds * large * large};
  }

  template <AnyPack Pack>
  COUNTDIST_INLINE static packs::PackJet<Pack> log_inverse(ProbitLink /*link*/, Pack z, Pack bell) {
    constexpr double over_sqrt_two_pi = std::numbers::inv_sqrtpi / std::numbers::sqrt2;

    const Pack scaled_tail = packs::scaled_normal_tail(abs(z));
    // Below zero the bell is left out of both the cdf and the density.
    const auto upper = z > 0.0;
    const Pack excess = select(upper, -bell * scaled_tail, scaled_tail - 1.0);
    const Pack cdf = select(upper, 1.0 + excess, scaled_tail);
    const Pack hazard = over_sqrt_two_pi * select(upper, bell, 1.0) / cdf;
    return {packs::Logarithm<Pack>(cdf, excess).value() + zero_where(upper, exponent(z)), hazard,
            -hazard * (hazard + z)};
  }
};

template <Link L>
struct Kernel<Bernoulli, std::tuple<L>> {
  static double run(const Batch<1, 1>& batch, Pass wanted) {
    if constexpr (std::same_as<L, ProbitLink> || std::same_as<L, LogitLink>) {
      return run_packs(BernoulliFormula<L>{}, batch, wanted);
    } else {
      double sum = 0;
      for (Index i = 0; i < batch.size; ++i) sum += BernoulliRows<L>::row(batch, i, wanted);
      return sum;
    }
  }
};

}  // namespace countdist::detail
