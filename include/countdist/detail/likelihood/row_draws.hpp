#pragma once

// Draws for many rows with a rate each. They use the distributions' own methods, but take each step
// for a whole block: the exps then run in vector registers, and no loop ends on one row's luck.

#include <tuple>

#include <countdist/detail/likelihood/layout.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/distributions/gen_poisson.hpp>
#include <countdist/distributions/neg_binomial.hpp>

namespace countdist::detail {

/// Some rows, and a rate for each.
struct RateBlock {
  static constexpr std::size_t capacity = 256;
  std::size_t size = 0;
  std::array<std::size_t, capacity> rows;
  std::array<double, capacity> rates;

  /// Without a branch, which would be mispredicted.
  void add_if(bool wanted, std::size_t row, double rate) {
    rows[size] = row;
    rates[size] = rate;
    size += wanted ? 1 : 0;
  }

  MutableView view() { return {rates.data(), static_cast<Index>(size)}; }
};

/// The first shared parameter of each row; a stride of 0 gives all rows the same.
struct SharedRows {
  const double* values;
  std::size_t stride = 0;

  double operator()(std::size_t row) const { return values[row * stride]; }
};

/// The rates that are inverted side by side.
inline constexpr std::size_t inverted_together = 16;

/// Poisson inversion in the lanes of a few packs, for rates whose counts are all small.
template <AnyPack Pack, std::size_t Packs>
COUNTDIST_INLINE void invert_in_lanes(const double* rates, const double* uniforms, double* counts) {
  std::array<Pack, Packs> mass;
  std::array<Pack, Packs> left;
  std::array<Pack, Packs> count;
  COUNTDIST_UNROLL
  for (std::size_t n = 0; n < Packs; ++n) {
    mass[n] = packs::exp(-Pack::load(rates + n * Pack::size));
    left[n] = Pack::load(uniforms + n * Pack::size) - mass[n];
    count[n] = 0.0;
  }
  for (std::size_t k = 1; k < 64; ++k) {
    auto goes_on = Pack(1.0) < 0.0;
    const double over_k = 1 / static_cast<double>(k);
    COUNTDIST_UNROLL
    for (std::size_t n = 0; n < Packs; ++n) {
      // What rounding leaves of a uniform number above all the masses stays with the last that
      // counts.
      const auto passed = (left[n] > 0.0) & (mass[n] > 1e-17);
      count[n] = count[n] + select(passed, 1.0, 0.0);
      mass[n] = mass[n] * (Pack::load(rates + n * Pack::size) * over_k);
      left[n] = left[n] - mass[n];
      goes_on = goes_on | passed;
    }
    if (!any(goes_on)) break;
  }
  COUNTDIST_UNROLL
  for (std::size_t n = 0; n < Packs; ++n) count[n].store(counts + n * Pack::size);
}

/// Turns a uniform number for each row into its count.
inline void invert_poissons(const RateBlock& block, double* values) {
  with_widest_pack([&block, values]<AnyPack Pack>() {
    constexpr std::size_t packs = std::min<std::size_t>(inverted_together / Pack::size, 4);
    for (std::size_t i = 0; i < block.size; i += packs * Pack::size)
      invert_in_lanes<Pack, packs>(&block.rates[i], values + i, values + i);
  });
}

/// Sets y at each row of the block to a Poisson draw.
template <Engine E>
void draw_poissons(const RateBlock& block, Count* y, E& engine) {
  // The same for all registers, so that a seed gives the same draws on every processor.
  constexpr double limit = 12;
  RateBlock low;
  RateBlock high;
  for (std::size_t i = 0; i < block.size; ++i) {
    low.add_if(block.rates[i] < limit, block.rows[i], block.rates[i]);
    high.add_if(!(block.rates[i] < limit), block.rows[i], block.rates[i]);
  }
  std::array<double, RateBlock::capacity> values;
  for (std::size_t i = 0; i < low.size; ++i) values[i] = uniform(engine);
  for (std::size_t i = low.size; i % inverted_together != 0; ++i) values[i] = low.rates[i] = 0;
  invert_poissons(low, values.data());
  for (std::size_t i = 0; i < low.size; ++i) y[low.rows[i]] = static_cast<Count>(values[i]);
  for (std::size_t i = 0; i < high.size; ++i)
    y[high.rows[i]] = PoissonLaw<double>(high.rates[i]).draw(engine);
}

/// A specialisation has draw(block, shared, y, engine), and suits(rate, shared), which says whether
/// it takes a row.
template <Family D, class LinkTuple>
struct RowDraws {};

template <>
struct RowDraws<Poisson<>, std::tuple<LogLink>> {
  static bool suits(double /*rate*/, double /*shared*/) { return true; }

  template <Engine E>
  static void draw(RateBlock& block, const SharedRows& /*shared*/, Count* y, E& engine) {
    draw_poissons(block, y, engine);
  }
};

template <>
struct RowDraws<NegBinomial<>, std::tuple<LogLink>> {
  static bool suits(double /*mu*/, double alpha) { return alpha > 1e-3 && alpha < infinity; }

  template <Engine E>
  static void draw(RateBlock& block, const SharedRows& alpha, Count* y, E& engine) {
    UnitGamma gamma(1);
    for (std::size_t i = 0; i < block.size; ++i) {
      if (alpha(block.rows[i]) != gamma.shape) gamma = UnitGamma(alpha(block.rows[i]));
      block.rates[i] *= gamma.draw(engine);
    }
    draw_poissons(block, y, engine);
  }
};

template <class Truncation>
  requires std::same_as<Truncation, PublishedTruncation> ||
           std::same_as<Truncation, ExactTruncation>
struct RowDraws<GenPoisson<double, Truncation>, std::tuple<LogLink>> {
  static bool suits(double theta, double lambda) {
    const GenPoissonLaw<double> law(theta, lambda);
    return law.suits_branching() || law.suits_poisson_hat();
  }

  template <Engine E>
  static void draw(RateBlock& block, const SharedRows& lambda, Count* y, E& engine) {
    RateBlock growing;
    RateBlock narrow;
    for (std::size_t i = 0; i < block.size; ++i) {
      growing.add_if(lambda(block.rows[i]) >= 0, block.rows[i], block.rates[i]);
      narrow.add_if(lambda(block.rows[i]) < 0, block.rows[i], block.rates[i]);
    }
    branch(growing, lambda, y, engine);
    reject_under_poisson(narrow, lambda, y, engine);
  }

 private:
  template <Engine E>
  static void branch(RateBlock& block, const SharedRows& lambda, Count* y, E& engine) {
    std::array<Count, RateBlock::capacity> born;
    for (std::size_t i = 0; i < block.size; ++i) y[block.rows[i]] = 0;
    for (int generation = 0; block.size > 0; ++generation) {
      if (generation == max_proposals) fail_to_accept();
      draw_poissons(block, born.data(), engine);
      for (std::size_t i = 0, size = std::exchange(block.size, 0); i < size; ++i) {
        const std::size_t row = block.rows[i];
        y[row] += born[row];
        const double expected = lambda(row) * static_cast<double>(born[row]);
        block.add_if(expected > 0, row, expected);
      }
    }
  }

  template <Engine E>
  static void reject_under_poisson(RateBlock& block, const SharedRows& lambda, Count* y,
                                   E& engine) {
    std::array<UnderPoisson, RateBlock::capacity> hats;
    for (std::size_t i = 0; i < block.size; ++i) {
      // As in Likelihood::distribution, lambda yields to a small theta.
      const double theta = block.rates[i];
      hats[block.rows[i]] = UnderPoisson(theta, std::max(lambda(block.rows[i]), -theta / 4));
      block.rates[i] = -hats[block.rows[i]].slope;
    }
    exponentiate(block.view());
    for (std::size_t i = 0; i < block.size; ++i) block.rates[i] *= hats[block.rows[i]].centre;
    std::array<double, RateBlock::capacity> uniforms;
    for (int round = 0; block.size > 0; ++round) {
      if (round == max_proposals) fail_to_accept();
      draw_poissons(block, y, engine);
      for (const bool surely : {true, false}) {
        for (std::size_t i = 0, size = std::exchange(block.size, 0); i < size; ++i) {
          const std::size_t row = block.rows[i];
          const bool is_done =
              surely ? hats[row].surely_accepts(y[row], uniforms[row] = uniform(engine))
                     : hats[row].accepts(y[row], uniforms[row]);
          block.add_if(!is_done, row, block.rates[i]);
        }
      }
    }
  }
};

/// A draw for each row with one latent value in f.
/// alone(i) draws a row that the block does not take.
template <Family D, class LinkTuple, class Alone, Engine E>
void draw_rows([[maybe_unused]] const double* f, [[maybe_unused]] const SharedRows& shared,
               std::span<Count> y, const Alone& alone, [[maybe_unused]] E& engine) {
  using Method = RowDraws<D, LinkTuple>;
  std::size_t first = 0;
  if constexpr (requires { Method::suits(0, 0); }) {
    for (RateBlock block; first + 8 <= y.size(); first += RateBlock::capacity) {
      const SharedRows own{shared.values + first * shared.stride, shared.stride};
      const std::size_t size = block.size = std::min(RateBlock::capacity, y.size() - first);
      std::copy_n(f + first, size, block.rates.begin());
      exponentiate(block.view());
      block.size = 0;
      for (std::size_t i = 0; i < size; ++i) {
        // Far inside what a Count holds, so that no draw of the block overflows.
        const double rate = block.rates[i];
        const bool is_taken = rate > 1e-100 && rate < 1e12 &&
                              Method::suits(rate, Layout<D>::shared_count > 0 ? own(i) : 0);
        block.add_if(is_taken, i, rate);
        if (!is_taken) y[first + i] = alone(first + i);
      }
      Method::draw(block, own, &y[first], engine);
    }
  }
  for (; first < y.size(); ++first) y[first] = alone(first);
}

}  // namespace countdist::detail
