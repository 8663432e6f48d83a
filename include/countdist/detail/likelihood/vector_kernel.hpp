#pragma once

// Runs a formula over a batch with one latent, a Pack of rows at a time. A formula has
//   Exact                          the scalar kernel for the rows that it declines;
//   has_large_form                 whether counts from 4096 on need a form of their own;
//   exponent(f, start)             the argument of its one exp;
//   terms<LargeCounts>(rows)       its PackTerms, with or without that form.

#include <cstring>

#include <countdist/detail/likelihood/kernel.hpp>
#include <countdist/detail/simd/functions.hpp>

namespace countdist::detail {

/// Below this count the plain formulas lose less than 1e-11 to cancellation.
inline constexpr int large_count = 4096;

/// Within this size of latent value, no power of exp(f) that the formulas use can overflow.
inline constexpr double moderate_latent = 230;

template <AnyPack Pack>
struct PackRows {
  using Mask = typename Pack::Mask;

  Index start;
  const Count* counts;
  Pack y;  ///< 0 at gaps. A count outside [0, 2^52) stays outside it.
  Pack f;
  Pack exponential;  ///< Of the formula's exponent.
  Mask gap;

  COUNTDIST_INLINE PackRows(const Count* all_counts, const double* all_f, Index first_row,
                            Pack power)
      : start(first_row),
        counts(all_counts + first_row),
        f(Pack::load(all_f + first_row)),
        exponential(power) {
    // Few processors convert vectors of 64-bit integers; all can add them to the bits of 2^52.
    typename Pack::Words words;
    std::memcpy(&words, counts, sizeof words);
    const Pack shifted = Pack::of_words(words + std::bit_cast<std::uint64_t>(0x1p52));
    gap = equal(shifted, -0x1p52);
    y = zero_where(gap, shifted - 0x1p52);
  }

  COUNTDIST_INLINE Mask counts_below(double limit) const { return (y > -0.25) & (y < limit); }
};

template <AnyPack Pack, int Parameters>
struct PackTerms {
  typename Pack::Mask regular;  ///< The lanes where the rest is accurate.
  Pack logp;
  std::array<Pack, to_size(Parameters)> gradient;
  std::array<Pack, to_size(packed(Parameters, 0))> hessian;
};

template <AnyPack Pack>
COUNTDIST_INLINE void store_column(Pack values, const PackRows<Pack>& rows, double* column) {
  zero_where(rows.gap, values).store(column + rows.start);
}

/// The pass is known only at run time, since code for each would be slow to compile. Compilers move
/// the work for a column into the branch that stores it.
template <AnyPack Pack, int Parameters>
COUNTDIST_INLINE void store_terms(const PackTerms<Pack, Parameters>& terms,
                                  const PackRows<Pack>& rows, const Batch<1, Parameters>& batch,
                                  Pass wanted) {
  if (batch.logp != nullptr) store_column(terms.logp, rows, batch.logp);
  if (wanted >= Pass::first) store_column(terms.gradient[0], rows, batch.gradient[0]);
  if (wanted >= Pass::second) store_column(terms.hessian[0], rows, batch.hessian[0]);
  if (wanted != Pass::all) return;
  COUNTDIST_UNROLL
  for (std::size_t k = 1; k < Parameters; ++k)
    store_column(terms.gradient[k], rows, batch.gradient[k]);
  COUNTDIST_UNROLL
  for (std::size_t k = 1; k < std::tuple_size_v<decltype(terms.hessian)>; ++k)
    store_column(terms.hessian[k], rows, batch.hessian[k]);
}

template <AnyPack Pack, class Formula>
COUNTDIST_INLINE Pack exponential_at(const Formula& formula, const double* f, Index start) {
  return packs::exp(formula.exponent(Pack::load(f + start), start));
}

/// Scalar code for the lanes whose bits are set.
template <class Exact, int Parameters>
COUNTDIST_ONE_COPY void exact_lanes(unsigned lanes, const Batch<1, Parameters>& batch, Index start,
                                    Pass wanted, double* logp) {
  for (Index lane = 0; lanes != 0; ++lane, lanes >>= 1U) {
    if ((lanes & 1U) != 0) logp[lane] = Exact::row(batch, start + lane, wanted);
  }
}

/// Stores a pack's results and returns its log masses. Scalar code redoes the irregular lanes.
template <bool LargeCounts, AnyPack Pack, class Formula, int Parameters>
COUNTDIST_INLINE Pack one_pack(const Formula& formula, const Batch<1, Parameters>& batch,
                               const PackRows<Pack>& rows, Pass wanted) {
  constexpr double limit = Formula::has_large_form && !LargeCounts ? large_count : 0x1p52;
  const PackTerms<Pack, Parameters> terms = formula.template terms<LargeCounts>(rows);
  store_terms(terms, rows, batch, wanted);
  const auto done = rows.gap | (terms.regular & rows.counts_below(limit));
  if (all(done)) [[likely]] {
    return zero_where(rows.gap, terms.logp);
  }
  std::array<double, Pack::size> logp;
  zero_where(rows.gap, terms.logp).store(logp.data());
  const unsigned left = (1U << Pack::size) - 1 - done.lanes();
  exact_lanes<typename Formula::Exact>(left, batch, rows.start, wanted, logp.data());
  return Pack::load(logp.data());
}

/// The same, by the form that suits its counts.
template <AnyPack Pack, class Formula, int Parameters>
COUNTDIST_INLINE Pack any_pack(const Formula& formula, const Batch<1, Parameters>& batch,
                               const PackRows<Pack>& rows, Pass wanted) {
  if constexpr (Formula::has_large_form) {
    if (!all(rows.counts_below(large_count))) [[unlikely]] {
      // Out of line, to keep the main loop in registers.
      std::array<double, Pack::size> logp;
      Register<Pack::width>::run(
          [&formula, &batch, start = rows.start, wanted, &logp]<AnyPack Same>() {
            const PackRows<Same> again(batch.y, batch.f[0], start,
                                       exponential_at<Same>(formula, batch.f[0], start));
            one_pack<true>(formula, batch, again, wanted).store(logp.data());
          });
      return Pack::load(logp.data());
    }
  }
  return one_pack<false>(formula, batch, rows, wanted);
}

/// The last pack steps back to end on the last row, and does not count any row twice.
template <class Formula, int Parameters>
double run_whole_packs(const Formula& formula, const Batch<1, Parameters>& batch, Pass wanted) {
  return with_widest_pack([&formula, &batch, wanted]<AnyPack Pack>() {
    const Index last = batch.size - Pack::width;
    Pack sum = 0.0;
    const Count* const y = batch.y;
    const double* const f = batch.f[0];
    Pack ahead = exponential_at<Pack>(formula, f, 0);
    for (Index next = 0; next < last + Pack::width; next += Pack::width) {
      const PackRows<Pack> rows(y, f, std::min(next, last), ahead);
      // An exp and then a log make a chain longer than the processor can look past, so each pack's
      // exp runs beside the rest of the pack before it.
      if (next < last) ahead = exponential_at<Pack>(formula, f, std::min(next + Pack::width, last));
      Pack logp = any_pack(formula, batch, rows, wanted);
      if (next > last) [[unlikely]] {
        logp = zero_where(Pack::lane_numbers() < static_cast<double>(next - last), logp);
      }
      sum = sum + logp;
    }
    return sum.sum();
  });
}

/// The base of formulas for the log link.
struct OnExpOfLatent {
  static constexpr bool has_large_form = true;

  template <AnyPack Pack>
  COUNTDIST_INLINE static Pack exponent(Pack f, Index /*start*/) {
    return f;
  }
};

/// Room for the outputs of a batch of up to `Size` rows.
template <int Parameters, Index Size>
struct BatchScratch {
  using Column = std::array<double, to_size(Size)>;
  Column logp;
  std::array<Column, to_size(Parameters)> gradient;
  std::array<Column, to_size(packed(Parameters, 0))> hessian;

  void receive(Batch<1, Parameters>& batch) {
    batch.logp = logp.data();
    for (std::size_t k = 0; k < gradient.size(); ++k) batch.gradient[k] = gradient[k].data();
    for (std::size_t k = 0; k < hessian.size(); ++k) batch.hessian[k] = hessian[k].data();
  }

  /// Gives values to the lanes that a short batch reads but does not write.
  void clear_first_pack() {
    std::fill_n(logp.data(), most_lanes, 0.0);
    for (Column& column : gradient) std::fill_n(column.data(), most_lanes, 0.0);
    for (Column& column : hessian) std::fill_n(column.data(), most_lanes, 0.0);
  }

  void deliver(const Batch<1, Parameters>& batch) const {
    const auto copy = [&](const Column& from, double* to) {
      if (to != nullptr) std::copy_n(from.data(), batch.size, to);
    };
    copy(logp, batch.logp);
    for (std::size_t k = 0; k < gradient.size(); ++k) copy(gradient[k], batch.gradient[k]);
    for (std::size_t k = 0; k < hessian.size(); ++k) copy(hessian[k], batch.hessian[k]);
  }
};

template <class Formula, int Parameters>
double run_packs(const Formula& formula, const Batch<1, Parameters>& batch, Pass wanted) {
  if (batch.size >= most_lanes) return run_whole_packs(formula, batch, wanted);
  if (batch.size == 0) return 0;

  // A short batch is filled up with gaps.
  std::array<Count, most_lanes> y;
  std::array<double, most_lanes> f;
  for (Index i = 0; i < most_lanes; ++i) {
    y[to_size(i)] = i < batch.size ? batch.y[i] : missing;
    f[to_size(i)] = i < batch.size ? batch.f[0][i] : 0;
  }
  Batch<1, Parameters> padded{.size = most_lanes,
                              .y = y.data(),
                              .shared = batch.shared,
                              .f = {f.data()},
                              .known = batch.known};
  BatchScratch<Parameters, most_lanes> scratch;
  scratch.receive(padded);
  const double sum = run_whole_packs(formula, padded, wanted);
  scratch.deliver(batch);
  return sum;
}

}  // namespace countdist::detail
