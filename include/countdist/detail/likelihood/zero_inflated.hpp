#pragma once

// The inner kernel gives a block of rows their masses q, scores g and Hessians H. The mass is then
// m = (1 - psi) q + psi [y = 0], of which the inner distribution has the share r = (1 - psi) q / m.
// In the inner parameters,
//
//   d log m = r g,   d2 log m = r H + r (1 - r) g g'

#include <tuple>

#include <countdist/detail/likelihood/vector_kernel.hpp>
#include <countdist/distributions/zero_inflated.hpp>

namespace countdist::detail {

/// The parameters run: the latent, psi, and the inner distribution's shared ones.
template <Family D, class LinkTuple>
struct ZeroInflatedFormula {
  using Exact = ChainRuleKernel<D, LinkTuple>;
  static constexpr bool has_large_form = false;
  static constexpr int size = Layout<D>::size;
  static constexpr Index block = 512;

  double psi = 0;
  Pass wanted = Pass::value;
  BatchScratch<size - 1, block> inner;

  template <AnyPack Pack>
  COUNTDIST_INLINE Pack exponent(Pack /*f*/, Index start) const {
    return Pack::load(inner.logp.data() + start);
  }

  template <bool LargeCounts, AnyPack Pack>
  COUNTDIST_INLINE PackTerms<Pack, size> terms(const PackRows<Pack>& rows) const {
    const auto read = [&](const auto& column) { return Pack::load(column.data() + rows.start); };
    const Pack inner_logp = read(inner.logp);

    // The mass is mixed * exp(inner_logp) for a positive count, and just `mixed` for a zero.
    const auto zero = equal(rows.y, 0.0);
    const Pack mass =
        select(zero, zero_where(inner_logp < -packs::exp_limit, rows.exponential), 1.0);
    const Pack extra = select(zero, psi, 0.0);
    const Pack mixed = multiply_add(1 - psi, mass, extra);
    const Pack over_mixed = 1.0 / mixed;
    const Pack inner_share = (1 - psi) * mass * over_mixed;
    const Pack extra_share = extra * over_mixed;
    const Pack deficit = select(zero, (1 - psi) * (mass - 1.0), -psi);

    constexpr double least_mixed = 1e-140;  // Its square, in the Hessian, must not underflow.
    PackTerms<Pack, size> out{};
    out.regular = (inner_logp > -infinity) & (mixed > least_mixed);
    out.logp = packs::Logarithm<Pack>(mixed, deficit).value() + zero_where(zero, inner_logp);
    out.gradient[1] = (select(zero, 1.0, 0.0) - mass) * over_mixed;
    out.hessian[packed(1, 1)] = -out.gradient[1] * out.gradient[1];
    COUNTDIST_UNROLL
    for (int i = 0; i < size - 1; ++i) {
      if (wanted < (i == 0 ? Pass::first : Pass::all)) break;
      const Pack slope = read(inner.gradient[to_size(i)]);
      out.gradient[to_size(place(i))] = inner_share * slope;
      out.hessian[to_size(packed(place(i), 1))] =
          select(zero, -mass * over_mixed * over_mixed * slope, 0.0);
      if (wanted < Pass::second) break;
      COUNTDIST_UNROLL
      for (int j = 0; j <= i; ++j) {
        out.hessian[to_size(packed(place(i), place(j)))] =
            inner_share * read(inner.hessian[to_size(packed(i, j))]) +
            (inner_share * slope) * (extra_share * read(inner.gradient[to_size(j)]));
      }
    }
    return out;
  }

  static constexpr int place(int inner_place) { return inner_place == 0 ? 0 : inner_place + 1; }
};

template <Family Inner, Link L>
  requires(Layout<Inner>::latent_count == 1)
struct Kernel<ZeroInflated<Inner>, std::tuple<L>> {
  using D = ZeroInflated<Inner>;

  static double run(const BatchOf<D>& batch, Pass wanted) {
    ZeroInflatedFormula<D, std::tuple<L>> formula;
    formula.wanted = wanted;
    formula.psi = batch.shared[0];
    double sum = 0;
    for (Index start = 0; start < batch.size; start += formula.block) {
      const BatchOf<D> part = batch.block(start, formula.block);
      BatchOf<Inner> inner{.size = part.size,
                           .y = part.y,
                           .shared = part.shared + 1,
                           .f = part.f,
                           .known = part.known};
      formula.inner.receive(inner);
      if (part.size < most_lanes) formula.inner.clear_first_pack();
      run_kernel<Inner, std::tuple<L>>(inner, wanted);
      sum += run_packs(formula, part, wanted);
    }
    return sum;
  }
};

}  // namespace countdist::detail
