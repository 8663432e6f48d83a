#pragma once

// With n = y + alpha and S the error of Stirling's formula, the log mass is
//   y f - n log(1 + mu / alpha) + (n - 1/2) log(1 + y / alpha) - y + S(n) - S(alpha) - log y!
// Nothing in it grows with alpha, so it passes smoothly into the Poisson limit.

#include <numbers>
#include <tuple>

#include <countdist/detail/likelihood/poisson.hpp>
#include <countdist/distributions/neg_binomial.hpp>

namespace countdist::detail {

/// S(y + alpha) - S(alpha) and its derivatives in alpha. Stirling's series serves from `Shift` on.
template <int Shift>
class StirlingDifference {
 public:
  StirlingDifference(double alpha, bool with_derivatives) : alpha_(alpha) {
    const double high = alpha < Shift ? alpha + Shift : alpha;
    const auto series = packs::stirling_series<Lanes<1>>(1 / high);
    at_alpha_ = {series.value[0], series.first[0], series.second[0]};
    if (alpha >= Shift) return;

    // The series needs a large argument. Steps of S(x) - S(x + 1) lead down from there.
    with_widest_pack([&]<AnyPack Pack>() {
      for (Index k = 0; k < Shift; k += Pack::width) {
        const Pack x = alpha + (Pack::lane_numbers() + static_cast<double>(k));
        const Pack log_ratio = packs::log1p(1.0 / x);
        multiply_add(x + 0.5, log_ratio, -1.0).store(&value_[to_size(k)]);
        const Pack reciprocal = with_derivatives ? 1.0 / (x * (x + 1.0)) : 0.0;
        (log_ratio - (x + 0.5) * reciprocal).store(&first_[to_size(k)]);
        (0.5 * reciprocal * reciprocal).store(&second_[to_size(k)]);
      }
    });
    at_alpha_.value += to_differences(value_);
    if (!with_derivatives) return;
    at_alpha_.first += to_differences(first_);
    at_alpha_.second += to_differences(second_);
  }

  template <AnyPack Pack>
  COUNTDIST_INLINE packs::PackJet<Pack> operator()(Pack y, const Count* counts, Pack over_n) const {
    const packs::PackJet<Pack> series = packs::stirling_series(over_n);
    const packs::PackJet<Pack> beyond{series.value - at_alpha_.value,
                                      series.first - at_alpha_.first,
                                      series.second - at_alpha_.second};
    const auto tabled = y < Shift;
    if (alpha_ >= Shift || !any(tabled)) return beyond;
    return {select(tabled, Pack::gather(value_, counts), beyond.value),
            select(tabled, Pack::gather(first_, counts), beyond.first),
            select(tabled, Pack::gather(second_, counts), beyond.second)};
  }

 private:
  using Table = std::array<double, Shift>;

  // Replaces each step by minus the sum of those before it, and returns the sum of all.
  static double to_differences(Table& steps) {
    double sum = 0;
    for (double& step : steps) sum += std::exchange(step, -sum);
    return sum;
  }

  double alpha_;
  Jet at_alpha_;
  Table value_{};
  Table first_{};
  Table second_{};
};

template <Link L>
class NegBinomialFormula : public OnExpOfLatent {
 public:
  using Exact = ChainRuleKernel<NegBinomial<>, std::tuple<L>>;

  NegBinomialFormula(double alpha, Index rows, bool with_derivatives)
      : alpha_(alpha),
        over_alpha_(1 / alpha),
        with_derivatives_(with_derivatives),
        stirling_(alpha, with_derivatives) {
    // A long batch repeats its small counts, so their terms are worth computing just once.
    if (rows < least_rows_for_table) return;
    const Index wanted = std::min<Index>(rows / 4, std::ssize(count_terms_));
    with_widest_pack([&]<AnyPack Pack>() {
      for (Index y = 0; y + Pack::width <= wanted; y += Pack::width) {
        std::array<Count, Pack::size> counts;
        for (Index lane = 0; lane < Pack::width; ++lane) counts[to_size(lane)] = y + lane;
        count_term(Pack::lane_numbers() + static_cast<double>(y), counts.data())
            .store(&count_terms_[to_size(y)]);
        tabled_ = static_cast<double>(y + Pack::width);
      }
    });
  }

  template <bool LargeCounts, AnyPack Pack>
  COUNTDIST_INLINE PackTerms<Pack, 2> terms(const PackRows<Pack>& rows) const {
    const Pack y = rows.y;
    const Pack n = y + alpha_;
    const Pack mu = rows.exponential;
    const Pack odds = mu * over_alpha_;
    const Pack p = 1.0 / (1.0 + odds);
    const Pack q = odds * p;
    const Pack score = (y - mu) * p;
    const Pack t = score * over_alpha_;  // (y - mu) / (alpha + mu)

    // Only alpha's derivatives and the saddle-point form need these.
    Pack minus_deviance = 0.0;
    Pack over_n = 0.0;
    packs::PackJet<Pack> stirling{0.0, 0.0, 0.0};
    if (LargeCounts || with_derivatives_) {
      minus_deviance = packs::log1pmx(t, n * p * over_alpha_);
      over_n = 1.0 / n;
      stirling = stirling_(y, rows.counts, over_n);
    }

    Pack logp = 0.0;
    if (!LargeCounts || any(y < large_count)) {
      const Pack of_count =
          all(y < tabled_) ? Pack::gather(count_terms_, rows.counts) : count_term(y, rows.counts);
      logp = multiply_add(y, rows.f, of_count) - n * packs::log1p(odds);
    }
    if constexpr (LargeCounts) {
      const Pack over_y = 1.0 / y;
      const Pack saddle_point = alpha_ * minus_deviance +
                                y * packs::log1pmx(-score * over_y, n * q * over_y) -
                                0.5 * packs::log(2 * std::numbers::pi * y * n * over_alpha_) +
                                stirling.value - PoissonMass::stirling_error(over_y);
      logp = select(y < large_count, logp, saddle_point);
    }

    const Pack step = y * over_n * over_alpha_;  // 1 / alpha - 1 / n
    return {(rows.f > -moderate_latent) & (rows.f < largest_latent) & (odds < largest_odds),
            logp,
            {score, minus_deviance + 0.5 * step + stirling.first},
            {-n * p * q, q * t,
             t * t * over_n - 0.5 * step * (over_alpha_ + over_n) + stirling.second}};
  }

 private:
  static constexpr Index least_rows_for_table = 128;
  // These keep mu and mu / alpha well below overflow.
  static constexpr double largest_latent = 690;
  static constexpr double largest_odds = 1e250;

  // The part of the log mass that is free of f.
  template <AnyPack Pack>
  COUNTDIST_INLINE Pack count_term(Pack y, const Count* counts) const {
    const Pack n = y + alpha_;
    return multiply_add(n - 0.5, packs::log1p(y * over_alpha_), -y) +
           (stirling_(y, counts, 1.0 / n).value - poisson_.log_factorial<Pack>(counts));
  }

  double alpha_;
  double over_alpha_;
  bool with_derivatives_;
  double tabled_ = 0;
  PoissonMass poisson_;
  StirlingDifference<8> stirling_;
  std::array<double, 256> count_terms_;
};

template <std::same_as<LogLink> L>
struct Kernel<NegBinomial<>, std::tuple<L>> {
  static double run(const Batch<1, 2>& batch, Pass wanted) {
    // Outside this range of alpha, the Poisson limit and scalar code take over.
    constexpr double most_alpha = 1e100;
    constexpr double least_alpha = 1e-40;
    const double alpha = batch.shared[0];
    if (alpha > most_alpha) return poisson_limit(batch, wanted);
    if (alpha < least_alpha) return NegBinomialFormula<L>::Exact::run(batch, wanted);
    return run_packs(NegBinomialFormula<L>(alpha, batch.size, wanted == Pass::all), batch, wanted);
  }

 private:
  static double poisson_limit(const Batch<1, 2>& batch, Pass wanted) {
    for (double* column : {batch.gradient[1], batch.hessian[1], batch.hessian[2]}) {
      if (wanted == Pass::all) std::fill_n(column, batch.size, 0.0);
    }
    Batch<1, 1> poisson{.size = batch.size, .y = batch.y, .f = batch.f, .logp = batch.logp};
    poisson.gradient[0] = batch.gradient[0];
    poisson.hessian[0] = batch.hessian[0];
    return run_kernel<Poisson<>, std::tuple<L>>(poisson, wanted);
  }
};

}  // namespace countdist::detail
