#pragma once

// Draws for many rows with a rate each. They use the distributions' own methods, but take each step
// for a whole block: the exps then run in vector registers, and few branches depend on a draw.

#include <tuple>

#include <countdist/detail/likelihood/layout.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/distributions/gen_poisson.hpp>
#include <countdist/distributions/neg_binomial.hpp>

namespace countdist::detail {

/// Some rows, and a rate for each.
struct RateBlock {
  static constexpr std::size_t capacity = 256;
  // Narrow types, which no write of a count or of the engine's state can alias.
  std::uint32_t size = 0;
  std::array<std::uint16_t, capacity> rows;
  std::array<double, capacity> rates;

  /// Without a branch, which would be mispredicted.
  void add_if(bool wanted, std::size_t row, double rate) {
    rows[size] = static_cast<std::uint16_t>(row);
    rates[size] = rate;
    size += wanted ? 1 : 0;
  }

  /// Tests all rows before it moves any, so that no test has to wait for the one before.
  template <std::predicate<std::size_t> Test>
  void drop_if(const Test& is_done) {
    std::array<bool, capacity> done;
    for (std::size_t i = 0; i < size; ++i) done[i] = is_done(rows[i]);
    for (std::size_t i = 0, n = std::exchange(size, 0); i < n; ++i)
      add_if(!done[i], rows[i], rates[i]);
  }

  MutableView view() { return {rates.data(), static_cast<Index>(size)}; }
};

/// The first shared parameter of each row; a stride of 0 gives all rows the same.
struct SharedRows {
  const double* values;
  std::size_t stride = 0;

  double operator()(std::size_t row) const { return values[row * stride]; }
};

/// Vector inversion tries this many counts without a branch. Scalar code redoes a draw beyond them.
inline constexpr int most_in_lanes = 5;

/// invert_small_rate in the lanes of packs. The arrays are padded to a whole pack.
inline void invert_small_rates(const double* rates, const double* uniforms, double* counts,
                               std::size_t size) {
  with_widest_pack([=]<AnyPack Pack>() {
    for (std::size_t i = 0; i < size; i += Pack::size) {
      const Pack rate = Pack::load(rates + i);
      Pack left = Pack::load(uniforms + i) * packs::exp(rate);
      Pack term = 1.0;
      Pack count = 0.0;
      COUNTDIST_UNROLL
      for (int k = 1; k <= most_in_lanes; ++k) {
        left = left - term;
        count = count + select(left > 0.0, 1.0, 0.0);
        term = term * (rate * (1.0 / k));
      }
      count.store(counts + i);
    }
  });
}

/// Sets y at each row of the block to a Poisson draw: one at the fraction of its rate, plus one at
/// the whole part.
template <Engine E>
void draw_poissons(const RateBlock& block, Count* y, E& engine) {
  if (block.size == 0) return;
  std::array<double, RateBlock::capacity> fractions;
  std::array<double, RateBlock::capacity> uniforms;
  std::array<double, RateBlock::capacity> counts;
  RateBlock wholes;
  for (std::size_t i = 0; i < block.size; ++i) {
    const double rate = block.rates[i];
    wholes.add_if(rate >= 1, block.rows[i], rate);
    fractions[i] = rate - static_cast<double>(static_cast<Count>(rate));
    uniforms[i] = uniform(engine);
  }
  for (std::size_t i = block.size; i % most_lanes != 0; ++i) fractions[i] = uniforms[i] = 0;
  invert_small_rates(fractions.data(), uniforms.data(), counts.data(), block.size);
  for (std::size_t i = 0; i < block.size; ++i) {
    y[block.rows[i]] = counts[i] < most_in_lanes ? static_cast<Count>(counts[i])
                                                 : invert_small_rate(fractions[i], uniforms[i]);
  }
  const WholeRates& table = whole_rates();
  for (std::size_t i = 0; i < wholes.size; ++i) {
    const double rate = wholes.rates[i];
    y[wholes.rows[i]] += rate < WholeRates::rates
                             ? table.invert(static_cast<unsigned>(rate), random_bits(engine))
                             : PoissonLaw<double>(std::floor(rate)).draw(engine);
  }
}

/// A specialisation has draw(block, shared, y, engine), and suits(rate, shared), which says whether
/// it takes a row. All are partial specialisations, so only their users compile them.
template <Family D, class LinkTuple>
struct RowDraws {};

template <std::same_as<LogLink> L>
struct RowDraws<Poisson<>, std::tuple<L>> {
  static bool suits(double /*rate*/, double /*shared*/) { return true; }

  template <Engine E>
  static void draw(RateBlock& block, const SharedRows& /*shared*/, Count* y, E& engine) {
    draw_poissons(block, y, engine);
  }
};

template <std::same_as<LogLink> L>
struct RowDraws<NegBinomial<>, std::tuple<L>> {
  static constexpr double least_alpha = 1e-3;  // Below it, rows are drawn one by one.

  static bool suits(double /*mu*/, double alpha) { return alpha > least_alpha && alpha < infinity; }

  template <Engine E>
  static void draw(RateBlock& block, const SharedRows& alpha, Count* y, E& engine) {
    if (alpha.stride == 0) invert_small_means(block, alpha(0), y, engine);
    UnitGamma gamma(1);
    for (std::size_t i = 0; i < block.size; ++i) {
      if (alpha(block.rows[i]) != gamma.shape) gamma = UnitGamma(alpha(block.rows[i]));
      block.rates[i] *= gamma.draw(engine);
    }
    draw_poissons(block, y, engine);
  }

 private:
  // Takes the rows with a small mean out of the block. For them inversion costs less than a gamma.
  template <Engine E>
  static void invert_small_means(RateBlock& block, double alpha, Count* y, E& engine) {
    constexpr double small_mean = 20;
    constexpr int steps = 8;  // Between two branches, which are hard to predict.
    // Rounding may leave a little of the uniform when the masses have run out.
    constexpr double least_mass = 1e-20;
    // With a smaller share of such rows, sorting them out costs more than it saves.
    constexpr double least_share = 0.85;
    const double small_rows = sum_of(block.view().size(), [&](auto at) {
      return select(at(block.view()) < small_mean, 1.0, 0.0);
    });
    if (small_rows < least_share * block.size) return;
    RateBlock few = block;
    std::uint32_t taken = small_rows == block.size ? block.size : 0;
    for (std::size_t i = taken; i < block.size; ++i) {
      const double mu = few.rates[taken] = block.rates[i - taken] = block.rates[i];
      few.rows[taken] = block.rows[i - taken] = block.rows[i];
      taken += mu < small_mean ? 1 : 0;
    }
    block.size -= few.size = taken;
    std::array<double, RateBlock::capacity> uniforms;
    std::array<double, RateBlock::capacity> masses;
    std::array<double, RateBlock::capacity> counts;
    for (double& u : std::span(uniforms).first(taken)) u = uniform(engine);
    for (std::size_t i = few.size; i % most_lanes != 0; ++i) few.rates[i] = uniforms[i] = 0;
    with_widest_pack([&]<AnyPack Pack>() {
      // In loops of their own, the long chains of several packs overlap.
      for (std::size_t i = 0; i < few.size; i += Pack::size)
        (-alpha * packs::log1p(Pack::load(&few.rates[i]) * (1 / alpha))).store(&masses[i]);
      for (std::size_t i = 0; i < few.size; i += Pack::size)
        packs::exp(Pack::load(&masses[i])).store(&masses[i]);
      for (std::size_t i = 0; i < few.size; i += Pack::size) {
        const Pack p = Pack::load(&few.rates[i]) / (alpha + Pack::load(&few.rates[i]));
        Pack mass = Pack::load(&masses[i]);
        Pack left = Pack::load(&uniforms[i]);  // After the masses so far.
        Pack count = 0.0;
        double k = 0;
        do {
          COUNTDIST_UNROLL
          for (int step = 0; step < steps; ++step, ++k) {
            left = left - mass;
            count = count + select(left > 0.0, 1.0, 0.0);
            mass = mass * (p * ((alpha + k) / (k + 1)));
          }
        } while (any((left > mass) & (mass > least_mass)));
        count.store(&counts[i]);
      }
    });
    for (std::size_t i = 0; i < taken; ++i) y[few.rows[i]] = static_cast<Count>(counts[i]);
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
      (lambda(block.rows[i]) >= 0 ? growing : narrow).add_if(true, block.rows[i], block.rates[i]);
    }
    branch(growing, lambda, y, engine);
    reject_under_poisson(narrow, lambda, y, engine);
  }

 private:
  // The total progeny of a branching process: Poisson(theta) founders with Poisson(lambda)
  // children.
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
        block.add_if(born[row] > 0, row, lambda(row) * static_cast<double>(born[row]));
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
      block.drop_if([&](std::size_t row) {
        return hats[row].surely_accepts(y[row], uniforms[row] = uniform(engine));
      });
      block.drop_if([&](std::size_t row) { return hats[row].accepts(y[row], uniforms[row]); });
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
    constexpr std::size_t least_rows = 8;  // Fewer are drawn one by one.
    constexpr double least_rate = 1e-100;
    constexpr double most_rate = 1e12;  // Far inside a Count, so that no draw overflows.
    for (RateBlock block; first + least_rows <= y.size(); first += RateBlock::capacity) {
      const SharedRows own{shared.values + first * shared.stride, shared.stride};
      const std::size_t size = std::min(RateBlock::capacity, y.size() - first);
      std::copy_n(f + first, size, block.rates.begin());
      exponentiate({block.rates.data(), static_cast<Index>(size)});
      std::uint32_t taken = 0;  // Unlike the block's size, it stays in a register.
      for (std::size_t i = 0; i < size; ++i) {
        const double rate = block.rates[i];
        const bool is_taken = rate > least_rate && rate < most_rate &&
                              Method::suits(rate, Layout<D>::shared_count > 0 ? own(i) : 0);
        block.rows[taken] = static_cast<std::uint16_t>(i);
        block.rates[taken] = rate;
        if (is_taken) {
          ++taken;
        } else {
          y[first + i] = alone(first + i);
        }
      }
      block.size = taken;
      Method::draw(block, own, &y[first], engine);
    }
  }
  for (; first < y.size(); ++first) y[first] = alone(first);
}

}  // namespace countdist::detail
