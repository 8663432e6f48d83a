#pragma once

// Runs a formula over a batch with one latent, a Pack of rows at a time. A formula has
//   Exact                          the scalar kernel for the rows that it declines;
//   terms<LargeCounts>(rows)       its PackTerms; without LargeCounts, every count is below 4096.

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include <countdist/likelihood/kernel.hpp>
#include <countdist/likelihood/kernels/pack.hpp>

namespace countdist::detail {

/// Below this count the plain formulas lose less than 1e-11 to cancellation.
inline constexpr int large_count = 4096;

/// Within this size of latent value, no power of exp(f) that the formulas use can overflow.
inline constexpr double moderate_latent = 230;

struct PackRows {
  Index start;
  const Count* counts;
  Pack y;  ///< 0 at gaps. A count outside [0, 2^52) stays outside it.
  Pack f;
  Mask gap;

  COUNTDIST_INLINE PackRows(const Count* all_counts, const double* all_f, Index first_row)
      : start(first_row), counts(all_counts + first_row), f(Pack::load(all_f + first_row)) {
    // Few processors convert vectors of 64-bit integers; all can add them to the bits of 2^52.
    Words words;
    std::memcpy(&words, counts, sizeof words);
    const Pack shifted = Pack::of_words(words + std::bit_cast<std::uint64_t>(0x1p52));
    gap = equal(shifted, -0x1p52);
    y = zero_where(gap, shifted - 0x1p52);
  }

  COUNTDIST_INLINE Mask counts_below(double limit) const { return (y >= 0.0) & (y < limit); }
};

template <int Parameters>
struct PackTerms {
  Mask regular;  ///< The lanes where the rest is accurate.
  Pack logp;
  std::array<Pack, to_size(Parameters)> gradient;
  std::array<Pack, to_size(packed(Parameters, 0))> hessian;
};

template <Pass Wanted, int Parameters>
COUNTDIST_INLINE void store_terms(const PackTerms<Parameters>& terms, const PackRows& rows,
                                  const Batch<1, Parameters>& batch) {
  const auto put = [&](Pack values, double* column) {
    if (column != nullptr) zero_where(rows.gap, values).store(column + rows.start);
  };
  if constexpr (Wanted != Pass::sum) put(terms.logp, batch.logp);
  if constexpr (Wanted == Pass::all) {
    for (std::size_t k = 0; k < terms.gradient.size(); ++k)
      put(terms.gradient[k], batch.gradient[k]);
    for (std::size_t k = 0; k < terms.hessian.size(); ++k) put(terms.hessian[k], batch.hessian[k]);
  } else {
    if constexpr (Wanted >= Pass::first) put(terms.gradient[0], batch.gradient[0]);
    if constexpr (Wanted >= Pass::second) put(terms.hessian[0], batch.hessian[0]);
  }
}

/// A pack with large counts or irregular lanes. It is kept out of line, and shared by the passes,
/// to keep the main loop in registers and the time to compile short.
template <Pass Stored, class Formula, int Parameters>
EIGEN_DONT_INLINE void careful_pack(const Formula& formula, const Batch<1, Parameters>& batch,
                                    Index start, Pass wanted, double* logp) {
  const PackRows rows(batch.y, batch.f[0], start);
  const PackTerms<Parameters> terms = formula.template terms<true>(rows);
  store_terms<Stored>(terms, rows, batch);
  zero_where(rows.gap, terms.logp).store(logp);
  const Mask done = rows.gap | (terms.regular & rows.counts_below(0x1p52));
  if (done.all()) return;
  const unsigned lanes = done.lanes();
  for (Index lane = 0; lane < Pack::width; ++lane) {
    if ((lanes >> lane & 1U) == 0) logp[lane] = Formula::Exact::row(batch, start + lane, wanted);
  }
}

template <Pass Wanted, class Formula, int Parameters>
EIGEN_DONT_INLINE double run_whole_packs(const Formula& formula,
                                         const Batch<1, Parameters>& original) {
  // The compiler knows that the stores cannot change a local copy.
  const Batch<1, Parameters> batch = original;
  const auto log_masses = [&](Index start) {
    const PackRows rows(batch.y, batch.f[0], start);
    if (rows.counts_below(large_count).all()) [[likely]] {
      const PackTerms<Parameters> terms = formula.template terms<false>(rows);
      if ((terms.regular | rows.gap).all()) [[likely]] {
        store_terms<Wanted>(terms, rows, batch);
        return zero_where(rows.gap, terms.logp);
      }
    }
    std::array<double, Mask::width> logp;
    constexpr Pass stored = Wanted == Pass::all ? Pass::all : Pass::second;
    careful_pack<stored>(formula, original, start, Wanted, logp.data());
    return Pack::load(logp.data());
  };

  // The last pack steps back to end on the last row, and does not count any row twice.
  Pack sum = 0.0;
  const Index last = batch.size - Pack::width;
  for (Index next = 0; next < batch.size; next += Pack::width) {
    Pack logp = log_masses(std::min(next, last));
    if (next > last) [[unlikely]] {
      logp = zero_where(Pack::lane_numbers() < static_cast<double>(next - last), logp);
    }
    sum = sum + logp;
  }
  return sum.sum();
}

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
    Pack(0.0).store(logp.data());
    for (Column& column : gradient) Pack(0.0).store(column.data());
    for (Column& column : hessian) Pack(0.0).store(column.data());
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

template <Pass Wanted, class Formula, int Parameters>
double run_packs(const Formula& formula, const Batch<1, Parameters>& batch) {
  if (batch.size >= Pack::width) return run_whole_packs<Wanted>(formula, batch);
  if (batch.size == 0) return 0;

  // A short batch is filled up with gaps.
  std::array<Count, Mask::width> y;
  std::array<double, Mask::width> f;
  for (Index i = 0; i < Pack::width; ++i) {
    y[to_size(i)] = i < batch.size ? batch.y[i] : missing;
    f[to_size(i)] = i < batch.size ? batch.f[0][i] : 0;
  }
  Batch<1, Parameters> padded{
      .size = Pack::width, .y = y.data(), .shared = batch.shared, .f = {f.data()}};
  BatchScratch<Parameters, Pack::width> scratch;
  scratch.receive(padded);
  const double sum = run_whole_packs<Wanted>(formula, padded);
  if constexpr (Wanted != Pass::sum) scratch.deliver(batch);
  return sum;
}

}  // namespace countdist::detail
