#pragma once

// The log tails of each row's own distribution. Poisson and NegBinomial have
//   P(k + 1) / P(k) = (u + v k) / (k + 1),   u = mu / (1 + mu / alpha),   v = u / alpha,
// so a Pack of rows shares one loop. Below the mean, the masses are summed down from y. Above it,
// with a = y + 1, the continued fraction of the incomplete beta function (DLMF 8.17.22) gives
//   P(Y > y) = P(a) / (1 + d(1) / (1 + d(2) / (1 + ...))),
//   d(2 j + 1) = -(a + j) (u + (a + j) v) / ((a + 2 j) (a + 2 j + 1)),
//   d(2 j) = j (u - j v) / ((a + 2 j - 1) (a + 2 j)).

#include <countdist/detail/likelihood/neg_binomial.hpp>

namespace countdist::detail {

/// A term this far below a sum does not change it, even with all those that follow.
inline constexpr double negligible_term = epsilon<double> / 32;

/// P(Y <= y) / P(y).
template <AnyPack Pack>
COUNTDIST_INLINE Pack lower_tail_ratio(Pack y, Pack u, Pack v) {
  Pack term = 1.0;
  Pack sum = 1.0;
  do {
    COUNTDIST_UNROLL
    for (int step = 0; step < 4; ++step) {
      const Pack before = max(y - 1.0, Pack(0.0));
      term = term * (y / multiply_add(v, before, u));
      sum = sum + term;
      y = before;
    }
  } while (any(term > negligible_term * sum));
  return sum;
}

/// P(Y > y) / P(y), or 0 where the fraction is slow to converge. Its convergents are top / bottom,
/// and two in a row differ by the product of the d's over their bottoms.
template <AnyPack Pack>
COUNTDIST_INLINE Pack upper_tail_ratio(Pack y, Pack u, Pack v) {
  constexpr int most_pairs = 128;  // Scalar code is faster than more.
  const Pack a = y + 1.0;
  const Pack first = -multiply_add(a, v, u) / (a + 1.0);
  Pack top = 1.0;
  Pack earlier_top = 1.0;
  Pack bottom = 1.0 + first;
  Pack earlier_bottom = 1.0;
  Pack product = first;
  auto is_open = abs(product) > 0.0;
  for (int pair = 1; pair <= most_pairs && any(is_open); ++pair) {
    const double j = pair;
    const Pack middle = a + 2 * j;
    const Pack over = 1.0 / (middle * multiply_add(middle, middle, -1.0));
    const Pack even = j * (u - j * v) * (middle + 1.0) * over;
    const Pack odd = (a + j) * multiply_add(a + j, v, u) * (1.0 - middle) * over;
    earlier_top = multiply_add(even, earlier_top, top);
    earlier_bottom = multiply_add(even, earlier_bottom, bottom);
    top = multiply_add(odd, top, earlier_top);
    bottom = multiply_add(odd, bottom, earlier_bottom);
    product = product * even * odd;
    is_open = abs(product) > negligible_term * abs(top * earlier_bottom);
  }
  // Below this the product may have underflowed, which would look like convergence.
  constexpr double least_bottom = 1e-120;
  return zero_where(is_open | (abs(bottom) < least_bottom),
                    top / bottom * multiply_add(v, y, u) / a);
}

/// Turns log masses into log tails, and into NaN where scalar code must find them.
template <bool Upper>
void masses_to_tails(const Count* counts, const double* f, double over_alpha, MutableView out) {
  constexpr double largest_latent = 30;      // Rows with a larger |f| are left to scalar code.
  constexpr double largest_log_tail = -0.1;  // The complement of a tail above 0.9 loses a digit.
  Index start = 0;
  with_widest_pack([&]<AnyPack Pack>() {
    for (; start + Pack::width <= out.size(); start += Pack::width) {
      const PackRows<Pack> rows(counts, f, start, packs::exp(Pack::load(f + start)));
      const auto is_regular = rows.counts_below(large_count) & (abs(rows.f) < largest_latent);
      const Pack y = select(is_regular, rows.y, 0.0);
      const Pack mu = select(is_regular, rows.exponential, 2.0);
      const Pack u = mu / multiply_add(mu, over_alpha, 1.0);
      const Pack v = u * over_alpha;
      const auto is_lower = y + 1.0 < mu;
      const Pack ratio =
          select(is_lower, lower_tail_ratio(select(is_lower, y, 0.0), u, v),
                 upper_tail_ratio(y, zero_where(is_lower, u), zero_where(is_lower, v)));
      const Pack summed = Pack::load(&out[start]) + packs::log(ratio);
      const Pack other = packs::log1p(-packs::exp(summed));
      const auto is_done =
          is_regular & (ratio > 0.0) & (summed < largest_log_tail) & (summed > -packs::exp_limit);
      const Pack wanted = Upper ? select(is_lower, other, summed) : select(is_lower, summed, other);
      select(is_done, wanted, undefined).store(&out[start]);
    }
  });
  fill(out.tail(out.size() - start), undefined);
}

/// log P(Y > y) or log P(Y <= y) of each row, and 0 at a gap.
template <Family D, class LinkTuple, bool Upper>
Vector log_tails(BatchOf<D> batch) {
  Vector out = filled(batch.size, undefined);
  if constexpr (std::same_as<LinkTuple, std::tuple<LogLink>> &&
                (std::same_as<D, Poisson<>> || std::same_as<D, NegBinomial<>>)) {
    constexpr double most_over_alpha = 1e6;  // Beyond it the sums could overflow.
    const double over_alpha = std::same_as<D, Poisson<>> ? 0 : 1 / batch.shared[0];
    if (over_alpha < most_over_alpha) {
      batch.logp = out.data();
      run_kernel<D, LinkTuple>(batch, Pass::value);
      masses_to_tails<Upper>(batch.y, batch.f[0], over_alpha, out);
    }
  }
  for (Index i = 0; i < batch.size; ++i) {
    if (batch.y[i] == missing) out[i] = 0;
    if (!std::isnan(out[i])) continue;
    const D distribution = linked_distribution<D, LinkTuple>(batch.latents_at(i).data(),
                                                             batch.shared, batch.known.from(i));
    out[i] = Upper ? distribution.logsf(batch.y[i]) : distribution.logcdf(batch.y[i]);
  }
  return out;
}

}  // namespace countdist::detail
