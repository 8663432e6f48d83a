#pragma once

// With m = theta + lambda y, the mass is theta / m times the Poisson mass of y at the rate m.

#include <tuple>

#include <countdist/detail/likelihood/poisson.hpp>
#include <countdist/distributions/gen_poisson.hpp>

namespace countdist::detail {

template <class Truncation>
struct GenPoissonFormula : OnExpOfLatent {
  using Exact = ChainRuleKernel<GenPoisson<double, Truncation>, std::tuple<LogLink>>;
  double shared;
  const double* by_row = nullptr;  ///< If not null, a lambda for each row.
  PoissonMass mass = {};

  template <AnyPack Pack>
  COUNTDIST_INLINE static Pack least_theta(Pack lambda) {
    constexpr double uncut = GenPoissonLaw<double>::least_uncut_end;  // As lambda >= -1.
    if constexpr (std::same_as<Truncation, ExactTruncation>)
      return select(lambda < 0.0, uncut, 0.0);
    return -4 * (1 + 1e-14) * lambda;  // The joint constraint, with room for rounding.
  }

  template <bool LargeCounts, AnyPack Pack>
  COUNTDIST_INLINE PackTerms<Pack, 2> terms(const PackRows<Pack>& rows) const {
    const Pack y = rows.y;
    const Pack theta = rows.exponential;
    const Pack lambda = by_row != nullptr ? Pack::load(by_row + rows.start) : Pack(shared);
    const Pack m = multiply_add(lambda, y, theta);
    const Pack excess = theta - (1.0 - lambda) * y;  // m - y, without the rounding of m.
    const Pack log_m = packs::log(m);
    const Pack log_share = rows.f - log_m;
    Pack logp = y * log_m - mass.log_factorial<Pack>(rows.counts) - m;
    if constexpr (LargeCounts) {
      logp = select(y < large_count, logp, PoissonMass::saddle_point(y, m, excess));
    }
    logp = logp + zero_where(equal(y, 0.0), log_share);

    const Pack over_m = 1.0 / m;
    const Pack share = theta * over_m;
    const Pack ratio = y * over_m;
    const Pack cross = (y - 1.0) * ratio;
    // Scalar code decides on the edges of the domain and of the support, so that all agree on them.
    return {(abs(rows.f) < moderate_latent) & (theta > least_theta(lambda)) & (m > 1e-12 * theta),
            logp,
            {(lambda * y - theta * excess) * over_m, ratio * (-1.0 - excess)},
            {lambda * cross * share - theta, -cross * share, -cross * ratio}};
  }
};

template <class Truncation>
  requires std::same_as<Truncation, PublishedTruncation> ||
           std::same_as<Truncation, ExactTruncation>
struct Kernel<GenPoisson<double, Truncation>, std::tuple<LogLink>> {
  static double run(const Batch<1, 2>& batch, Pass wanted) {
    return run_packs(GenPoissonFormula<Truncation>{{}, batch.shared[0]}, batch, wanted);
  }

  /// The log masses alone, where each row has a valid lambda of its own.
  static double run_by_row(const Batch<1, 2>& batch) {
    return run_whole_packs(GenPoissonFormula<Truncation>{{}, 0, batch.shared}, batch, Pass::value);
  }
};

}  // namespace countdist::detail
