#pragma once

// With the rate mu = exp(f), the log mass is y f - mu - log y!, with derivatives y - mu and -mu.

#include <numbers>
#include <tuple>

#include <countdist/detail/likelihood/vector_kernel.hpp>
#include <countdist/distributions/poisson.hpp>

namespace countdist::detail {

/// The Poisson log mass of a pack of counts, on which the other families build.
class PoissonMass {
 public:
  template <AnyPack Pack>
  COUNTDIST_INLINE Pack log_factorial(const Count* counts) const {
    return Pack::gather(log_factorials_, counts);
  }

  /// Loader's (2000) saddle-point form, whose terms do not cancel. For large counts only;
  /// `excess` is rate - y.
  template <AnyPack Pack>
  COUNTDIST_INLINE static Pack saddle_point(Pack y, Pack rate, Pack excess) {
    const Pack reciprocal = 1.0 / y;
    return y * packs::log1pmx(excess * reciprocal, rate * reciprocal) -
           0.5 * packs::log(2 * std::numbers::pi * y) - stirling_error(reciprocal);
  }

  /// Two terms of Stirling's series are exact at large counts.
  template <AnyPack Pack>
  COUNTDIST_INLINE static Pack stirling_error(Pack reciprocal) {
    return reciprocal * (1.0 / 12 - reciprocal * reciprocal * (1.0 / 360));
  }

 private:
  using Table = std::array<double, large_count>;

  [[gnu::noinline]] static const Table& table() {
    static const Table values = [] {
      Table sums{};
      double lost = 0;  // Kahan's compensation.
      for (std::size_t y = 2; y < sums.size(); ++y) {
        const double term = std::log(static_cast<double>(y)) + lost;
        sums[y] = narrowed(sums[y - 1] + term);
        lost = term - (sums[y] - sums[y - 1]);
      }
      return sums;
    }();
    return values;
  }

  const Table& log_factorials_ = table();
};

template <Link L>
struct PoissonFormula : OnExpOfLatent {
  using Exact = ChainRuleKernel<Poisson<>, std::tuple<L>>;
  PoissonMass mass = {};

  template <bool LargeCounts, AnyPack Pack>
  COUNTDIST_INLINE PackTerms<Pack, 1> terms(const PackRows<Pack>& rows) const {
    const Pack y = rows.y;
    const Pack rate = rows.exponential;
    Pack logp = y * rows.f - mass.log_factorial<Pack>(rows.counts) - rate;
    if constexpr (LargeCounts) {
      logp = select(y < large_count, logp, PoissonMass::saddle_point(y, rate, rate - y));
    }
    return {abs(rows.f) < moderate_latent, logp, {y - rate}, {-rate}};
  }
};

template <std::same_as<LogLink> L>
struct Kernel<Poisson<>, std::tuple<L>> {
  static double run(const Batch<1, 1>& batch, Pass wanted) {
    return run_packs(PoissonFormula<L>{}, batch, wanted);
  }
};

}  // namespace countdist::detail
