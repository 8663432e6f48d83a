#pragma once

// Where only 0 is left out, the inner kernel runs on the counts and again on zeros. The log mass is
// then the first result less log(1 - P(0)).

#include <tuple>

#include <countdist/detail/likelihood/vector_kernel.hpp>

namespace countdist::detail {

template <Family D, class LinkTuple, Pass Wanted>
struct ZeroTruncatedFormula {
  using Exact = ChainRuleKernel<D, LinkTuple>;
  static constexpr int size = Layout<D>::size;
  static constexpr Index block = 256;

  BatchScratch<size, block> at_count;
  BatchScratch<size, block> at_zero;

  COUNTDIST_INLINE Pack exponent(Pack /*f*/, Index start) const {
    return Pack::load(at_zero.logp.data() + start);
  }

  template <bool LargeCounts>
  COUNTDIST_INLINE PackTerms<size> terms(const PackRows& rows) const {
    const auto read = [&](const auto& column) { return Pack::load(column.data() + rows.start); };
    const Pack log_zero = read(at_zero.logp);
    const Pack zero = zero_where(log_zero < -700.0, rows.exponential);
    // The series of -expm1, where the subtraction would cancel.
    const Pack series =
        -log_zero * polynomial(log_zero, std::array{1.0, 1.0 / 2, 1.0 / 6, 1.0 / 24, 1.0 / 120});
    const Pack kept = select(log_zero > -3e-3, series, 1.0 - zero);
    const Pack odds = zero / kept;

    PackTerms<size> out{};
    out.regular =
        (rows.y > 0.5) & (read(at_count.logp) > -infinity) & (log_zero > -infinity) & (kept > 1e-6);
    out.logp = read(at_count.logp) - packs::log(kept);
    constexpr int filled = Wanted == Pass::all ? size : Wanted >= Pass::first ? 1 : 0;
    for (int i = 0; i < filled; ++i) {
      const Pack rise = odds * read(at_zero.gradient[to_size(i)]);
      out.gradient[to_size(i)] = read(at_count.gradient[to_size(i)]) + rise;
      for (int j = 0; j <= i && Wanted >= Pass::second; ++j) {
        const std::size_t pair = to_size(packed(i, j));
        out.hessian[pair] = read(at_count.hessian[pair]) + odds * read(at_zero.hessian[pair]) +
                            rise * (1.0 + odds) * read(at_zero.gradient[to_size(j)]);
      }
    }
    return out;
  }
};

template <Family Inner, Link L>
  requires(Layout<Inner>::latent_count == 1)
struct Kernel<Truncated<Inner>, std::tuple<L>> {
  using D = Truncated<Inner>;
  using LinkTuple = std::tuple<L>;

  template <Pass Wanted>
  static double run(const BatchOf<D>& batch) {
    if (!leaves_out_zero_alone(batch.known))
      return ChainRuleKernel<D, LinkTuple>::template run<Wanted>(batch);
    using Formula = ZeroTruncatedFormula<D, LinkTuple, Wanted>;
    Formula formula;
    std::array<Count, Formula::block> zeros;
    double sum = 0;
    for (Index start = 0; start < batch.size; start += Formula::block) {
      const BatchOf<D> part = batch.block(start, Formula::block);
      for (Index i = 0; i < part.size; ++i) zeros[to_size(i)] = std::min<Count>(part.y[i], 0);
      const auto run_inner = [&](const Count* y, auto& results) {
        BatchOf<Inner> inner{
            .size = part.size, .y = y, .shared = part.shared, .f = part.f, .known = part.known};
        results.receive(inner);
        if (part.size < Pack::width) results.clear_first_pack();
        Kernel<Inner, LinkTuple>::template run<Wanted>(inner);
      };
      run_inner(part.y, formula.at_count);
      run_inner(zeros.data(), formula.at_zero);
      decline_cut_rows(part, formula.at_zero.logp.data());
      sum += run_packs<Wanted>(formula, part);
    }
    return sum;
  }

 private:
  static bool leaves_out_zero_alone(KnownRows known) {
    constexpr Index inner = std::ssize(known_info_of<Inner>);
    if (known.width <= inner) return true;
    return !known.varies() && known.data[inner] == 1 &&
           with_defaults(D::known_info, known).back() == infinity;
  }

  // Where the inner masses miss one, so would these.
  static void decline_cut_rows([[maybe_unused]] const BatchOf<D>& part,
                               [[maybe_unused]] double* log_zero) {
    if constexpr (MayBeCut<LawOf<Inner>>) {
      const auto is_cut = [&](double f) {
        return core_of(any_law(linked_distribution<Inner, LinkTuple>(&f, part.shared, part.known)))
            .is_cut();
      };
      if (!is_cut(-moderate_latent)) return;
      for (Index i = 0; i < part.size; ++i) {
        if (part.y[i] > 0 && part.f[0][i] < 40 && is_cut(part.f[0][i])) log_zero[i] = -infinity;
      }
    }
  }
};

}  // namespace countdist::detail
