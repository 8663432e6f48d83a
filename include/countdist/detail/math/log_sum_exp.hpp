#pragma once

#include <countdist/detail/math/dense.hpp>
#include <countdist/detail/simd/functions.hpp>

namespace countdist::detail {

/// std::exp takes a slow path to report underflow.
inline double exp_or_zero(double x) { return x > -746 ? std::exp(x) : 0; }

/// Replaces each entry with its exp, a Pack at a time. Beyond -packs::exp_limit it may give 0.
inline void exponentiate(MutableView x) {
  Index i = with_widest_pack([x]<AnyPack Pack>() {
    Index done = 0;
    for (; done + Pack::width <= x.size() && all(Pack::load(&x[done]) < packs::exp_limit);
         done += Pack::width) {
      const Pack power = Pack::load(&x[done]);
      zero_where(power < -packs::exp_limit, packs::exp(power)).store(&x[done]);
    }
    return done;
  });
  for (; i < x.size(); ++i) x[i] = std::exp(x[i]);
}

/// Replaces each entry, which is at least 1e-300, with its log.
inline void take_logs(MutableView x) {
  Index i = with_widest_pack([x]<AnyPack Pack>() {
    Index done = 0;
    for (; done + Pack::width <= x.size() && all(Pack::load(&x[done]) < infinity);
         done += Pack::width) {
      packs::log(Pack::load(&x[done])).store(&x[done]);
    }
    return done;
  });
  for (; i < x.size(); ++i) x[i] = std::log(x[i]);
}

/// Turns each row of log weights into probabilities, and returns the log of each row's total.
inline Vector softmax_rows(Matrix& terms) {
  Vector top = to_vector(column(terms, 0));
  for (Index k = 1; k < terms.cols(); ++k) {
    assign(top, [&](auto at) { return max(at(top), at(column(terms, k))); });
  }
  Vector total = zeros(terms.rows());
  for (Index k = 0; k < terms.cols(); ++k) {
    add_scaled(column(terms, k), -1, top);
    exponentiate(column(terms, k));
    add_scaled(total, 1, column(terms, k));
  }
  for (Index k = 0; k < terms.cols(); ++k) {
    assign(column(terms, k), [&](auto at) { return at(column(terms, k)) / at(total); });
  }
  take_logs(total);
  return plus_scaled(std::move(total), 1, top);
}

/// The log of the sum of exp(term(i)) for i below `count`. Each term is asked for once.
template <class Term>
double log_sum_exp(Index count, const Term& term) {
  double largest = -infinity;
  double rest = 0;  // The sum of the others, in units of the largest.
  for (Index i = 0; i < count; ++i) {
    const double value = term(i);
    if (std::isnan(value)) return value;
    if (value > largest) {
      rest = (rest + 1) * exp_or_zero(largest - value);
      largest = value;
    } else {
      rest += exp_or_zero(value - largest);
    }
  }
  return largest + std::log1p(rest);
}

}  // namespace countdist::detail
