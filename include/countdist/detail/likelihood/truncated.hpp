#pragma once

// The log mass is the inner one less log Z, where Z is the mass that is kept. With the inner masses
// p, scores g and Hessians H of the kept counts,
//
//   Z = sum p,   dZ = sum p g,   d2Z = sum p (H + g g')
//
// If few counts are left out instead, Z is 1 less the sum over those. The inner kernel makes one
// pass over the rows for each term. A row where both sums are long goes to scalar code.

#include <tuple>

#include <countdist/detail/likelihood/vector_kernel.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>

namespace countdist::detail {

template <Family Inner, Link L>
  requires(Layout<Inner>::latent_count == 1)
struct Kernel<Truncated<Inner>, std::tuple<L>> {
  static double run(const BatchOf<Inner>& batch, Pass wanted) {
    double total = 0;
    for (Index start = 0; start < batch.size; start += block)
      total += run_block(batch.block(start, block), wanted);
    return total;
  }

 private:
  using D = Truncated<Inner>;
  static constexpr Index block = 256;
  /// Then the masses beyond a negligible one in the upper tail are negligible too.
  static constexpr bool is_unimodal = SmoothMass<LawOf<Inner>, double> && !HasTrials<LawOf<Inner>>;
  /// Scalar code costs about as much as this many passes.
  static constexpr Count most_terms = is_unimodal ? 4096 : 512;
  /// Summing this many costs less than asking is_out_of_reach.
  static constexpr Count few_terms = 64;
  /// Only within this size of f is a row's own distribution built, to look for its last term.
  static constexpr double largest_latent = 40;
  /// The least Z that has enough digits: as a sum of masses, and as 1 less such a sum.
  static constexpr double least_sum = 1e-250;
  static constexpr double least_complement = 1e-4;
  using Columns = BatchScratch<Layout<D>::size, block>;

  /// The counts that are summed for a row.
  struct Terms {
    Count first;
    Count count;
    double sign;  ///< 1 if they are the kept ones, -1 if they are the others, and 0 for neither.
  };

  static Terms terms_of(const BatchOf<D>& part, Index i, bool may_be_cut) {
    const auto known = with_defaults(D::known_info, part.known.from(i));
    const Count lower = clamp_to_count(std::ceil(known[known.size() - 2]));
    Count upper = clamp_to_count(known.back());
    if (part.y[i] < lower || part.y[i] > upper) return {};
    if (may_be_cut && part.f[0][i] < largest_latent)
      upper = std::min(upper, end_if_cut(part, part.f[0][i]));
    if (upper - lower > few_terms && is_out_of_reach(part, i, upper)) upper = largest_count;
    if (upper - lower < most_terms) return {lower, upper - lower + 1, 1};
    return upper == largest_count && lower <= most_terms ? Terms{0, lower, -1} : Terms{};
  }

  static bool is_out_of_reach(const BatchOf<D>& part, Index i, Count upper) {
    constexpr double log_negligible = -60;
    if (!is_unimodal || upper == largest_count || !std::same_as<L, LogLink> ||
        !(std::abs(part.f[0][i]) < largest_latent))
      return false;
    const auto inner =
        linked_distribution<Inner, std::tuple<L>>(&part.f[0][i], part.shared, part.known.from(i));
    return static_cast<double>(upper) > inner.mean() && inner.logp(upper) < log_negligible;
  }

  // The last count of an inner law whose masses do not sum to one. Its Z is no complement.
  static Count end_if_cut([[maybe_unused]] const BatchOf<D>& part, [[maybe_unused]] double f) {
    if constexpr (MayBeCut<LawOf<Inner>>) {
      const auto law =
          any_law(linked_distribution<Inner, std::tuple<L>>(&f, part.shared, part.known));
      if (core_of(law).is_cut()) return core_of(law).last();
    }
    return largest_count;
  }

  static double run_block(const BatchOf<D>& part, Pass wanted) {
    const auto head = [&](auto& entries) { return MutableView(entries.data(), part.size); };
    std::array<Terms, block> terms;
    Count passes = 0;
    const bool may_be_cut = end_if_cut(part, -moderate_latent) < largest_count;
    for (Index i = 0; i < part.size; ++i) {
      terms[to_size(i)] = terms_of(part, i, may_be_cut);
      passes = std::max(passes, terms[to_size(i)].count);
    }

    // Z and its derivatives.
    Columns kept;
    for (Index i = 0; i < part.size; ++i)
      kept.logp[to_size(i)] = terms[to_size(i)].sign > 0 ? 0 : 1;
    for (auto& entries : kept.gradient) fill(head(entries), 0);
    for (auto& entries : kept.hessian) fill(head(entries), 0);
    Columns one;
    std::array<Count, block> counts;
    BatchOf<Inner> pass = part;
    one.receive(pass);
    pass.y = counts.data();
    const MutableView mass = head(one.logp);
    for (Count step = 0; step < passes; ++step) {
      for (std::size_t i = 0; i < to_size(part.size); ++i)
        counts[i] = step < terms[i].count ? terms[i].first + step : missing;
      // A mass of 0 may be a formula that has failed, so scalar code decides.
      const bool has_failed = run_kernel<Inner, std::tuple<L>>(pass, wanted) == -infinity;
      for (std::size_t i = 0; has_failed && i < to_size(part.size); ++i) {
        if (one.logp[i] == -infinity) terms[i] = {};
      }
      exponentiate(mass);
      for (std::size_t i = 0; i < to_size(part.size); ++i)
        one.logp[i] *= step < terms[i].count ? terms[i].sign : 0;
      add_scaled(head(kept.logp), 1, mass);
      for (std::size_t k = 0; k < part.variables(wanted); ++k) {
        assign(head(kept.gradient[k]), [&](auto at) {
          return at(head(kept.gradient[k])) + at(mass) * at(head(one.gradient[k]));
        });
      }
      part.for_each_pair(wanted, [&](std::size_t k, std::size_t l, std::size_t pair) {
        assign(head(kept.hessian[pair]), [&](auto at) {
          return at(head(kept.hessian[pair])) +
                 at(mass) * (at(head(one.hessian[pair])) +
                             at(head(one.gradient[k])) * at(head(one.gradient[l])));
        });
      });
    }

    BatchOf<Inner> whole = part;
    whole.logp = one.logp.data();
    run_kernel<Inner, std::tuple<L>>(whole, wanted);
    const MutableView total = head(kept.logp);
    for (std::size_t i = 0; i < to_size(part.size); ++i) {
      if (!(kept.logp[i] > (terms[i].sign < 0 ? least_complement : least_sum)) ||
          one.logp[i] == -infinity)
        terms[i].sign = 0;
      if (terms[i].sign == 0) kept.logp[i] = 1;
    }
    for (std::size_t k = 0; k < part.variables(wanted); ++k) {
      const MutableView slope = head(kept.gradient[k]);
      assign(slope, [&](auto at) { return at(slope) / at(total); });
      add_scaled({part.gradient[k], part.size}, -1, slope);
    }
    part.for_each_pair(wanted, [&](std::size_t k, std::size_t l, std::size_t pair) {
      const MutableView second(part.hessian[pair], part.size);
      assign(second, [&](auto at) {
        return at(second) - at(head(kept.hessian[pair])) / at(total) +
               at(head(kept.gradient[k])) * at(head(kept.gradient[l]));
      });
    });
    take_logs(total);
    add_scaled(mass, -1, total);
    for (Index i = 0; i < part.size; ++i) {
      if (terms[to_size(i)].sign == 0 && part.y[i] != missing)
        mass[i] = ChainRuleKernel<D, std::tuple<L>>::row(part, i, wanted);
    }
    if (part.logp != nullptr) std::copy(mass.begin(), mass.end(), part.logp);
    return sum(mass);
  }
};

}  // namespace countdist::detail
