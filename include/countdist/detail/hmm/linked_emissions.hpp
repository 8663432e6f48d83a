#pragma once

// Emissions that depend on regressors, through a likelihood's links. The recursions then see the
// number of a row in place of its count, and need no other change.

#include <countdist/detail/design/design.hpp>
#include <countdist/detail/hmm/emission_table.hpp>
#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/distinct_rows.hpp>

namespace countdist::detail::hmm {

/// What an Hmm keeps for its regressors.
struct Linking {
  /// A column per state: its latent values where covariates and offset are 0, its shared
  /// parameters, and then each latent's coefficients. Empty if the emissions say as much.
  Matrix parameters = {};
  Design design = {};

  /// Whether the emissions alone cannot serve counts with these regressors.
  bool applies_to(const Regressors& regressors) const {
    return design.covariates + regressors.covariates.cols() + regressors.offset.size() > 0 ||
           design.has_offset || design.known_varied() || !regressors.known.empty();
  }

  /// The regressors of `steps` counts, checked, and with their known values.
  Regressors completed(std::string_view function, const AnyLikelihood& likelihood,
                       const Regressors& regressors, Index steps) const {
    if (steps == 0) return {};
    return design.completed(function, regressors, steps,
                            {design.covariates, likelihood.known_info});
  }
};

/// The latent values of some rows, in a state with these parameters.
inline Matrix latents_at(const AnyLikelihood& likelihood, const double* at,
                         const Regressors& regressors, CountSpan rows) {
  Matrix f(std::ssize(rows), likelihood.latents);
  const double* coefficient = at + likelihood.size();
  const auto add = [&](int k, double factor, const double* entries) {
    for (Index i = 0; i < f.rows(); ++i) f(i, k) += factor * entries[rows[to_size(i)]];
  };
  for (int k = 0; k < likelihood.latents; ++k) {
    fill(column(f, k), at[k]);
    for (Index j = 0; j < regressors.covariates.cols(); ++j)
      add(k, *coefficient++, column(regressors.covariates, j).begin());
  }
  if (regressors.offset.size() > 0) add(likelihood.latents - 1, 1, regressors.offset.data());
  return f;
}

/// Which parameter of the likelihood a state's parameter i acts on, and through which column: 0 for
/// ones, and from 1 for the covariates.
inline std::pair<int, Index> action_of(const AnyLikelihood& likelihood, Index covariates, Index i) {
  if (i < likelihood.size()) return {static_cast<int>(i), 0};
  i -= likelihood.size();
  return {static_cast<int>(i / covariates), 1 + i % covariates};
}

/// The givens of a state with these parameters.
inline Givens givens_at(const AnyLikelihood& likelihood, const double* at, KnownRows known) {
  return {View(at + likelihood.latents, likelihood.shared_count()), known};
}

/// The counts and known values of some rows.
template <class Indices>
std::pair<std::vector<Count>, Known> gathered(CountSpan y, const Known& all, const Indices& rows) {
  const KnownRows known = rows_of(all);
  std::vector<Count> counts(rows.size());
  Matrix values(std::ssize(rows), known.stride);
  for (std::size_t i = 0; i < rows.size(); ++i) counts[i] = y[to_size(rows[i])];
  for (Index i = 0; i < values.rows() && known.varies(); ++i)
    set_row(values, i, {known.from(static_cast<Index>(rows[to_size(i)])).data, known.width});
  return {std::move(counts), known.varies() ? Known(values) : all};
}

/// As write_log_masses, for rows of the series y.
inline void write_row_masses(const AnyLikelihood& likelihood, const double* at, CountSpan y,
                             const Regressors& regressors, Index state, CountSpan rows,
                             Matrix& log_mass) {
  const auto [counts, known] = gathered(y, regressors.known, rows);
  Vector each(std::ssize(rows));
  likelihood.logp(givens_at(likelihood, at, rows_of(known)), counts,
                  latents_at(likelihood, at, regressors, rows), each.data());
  for (Index i = 0; i < each.size(); ++i)
    log_mass(state, i) =
        has_exposure(regressors, static_cast<Index>(rows[to_size(i)])) ? each[i] : -infinity;
}

/// Each count's row, or `missing` where it says nothing.
inline std::vector<Count> row_numbers(CountSpan y, const Regressors& regressors) {
  std::vector<Count> rows(y.size());
  for (Index t = 0; t < std::ssize(y); ++t) {
    const Count count = y[to_size(t)];
    rows[to_size(t)] =
        count == missing || (count == 0 && !has_exposure(regressors, t)) ? missing : t;
  }
  return rows;
}

inline std::vector<Count> end_to_end(std::span<const CountSpan> all) {
  std::vector<Count> y;
  for (const CountSpan series : all) y.insert(y.end(), series.begin(), series.end());
  return y;
}

/// Cuts `joined` into spans with the lengths of `all`.
inline std::vector<CountSpan> cut_like(std::span<const CountSpan> all, CountSpan joined) {
  std::vector<CountSpan> parts;
  for (const CountSpan series : all) {
    parts.push_back(joined.first(series.size()));
    joined = joined.subspan(series.size());
  }
  return parts;
}

/// Row t alone.
inline Regressors step_of(std::string_view function, const Regressors& all, Index t) {
  const KnownRows known = rows_of(all.known);
  for (const Index rows :
       {all.covariates.cols() > 0 ? all.covariates.rows() : 0, all.offset.size(), known.size}) {
    if (t < 0 || (rows > 0 && t >= rows)) reject(function, "step", t, "a row of the regressors");
  }
  Regressors one{.known = Known(known.only(t))};
  if (all.covariates.cols() > 0) one.covariates = rows_at(all.covariates, {t});
  if (all.offset.size() > 0) one.offset = filled(1, all.offset[t]);
  return one;
}

}  // namespace countdist::detail::hmm
