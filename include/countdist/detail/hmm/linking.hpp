#pragma once

// Emissions that depend on regressors, through a likelihood's links. The recursions then see the
// number of a row in place of its count, and need no other change.

#include <countdist/detail/design/design.hpp>
#include <countdist/detail/hmm/emission_table.hpp>
#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/distinct_rows.hpp>

namespace countdist::detail::hmm {

/// What an Hmm keeps for the regressors of one channel.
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

  /// Whether it has the shape that a model's own would have.
  bool suits(const AnyLikelihood* likelihood, const Design& own, Index states) const {
    if (design.covariates != own.covariates || parameters.size() == 0)
      return design.covariates == own.covariates;
    bool is_valid = likelihood != nullptr && parameters.cols() == states &&
                    parameters.rows() == likelihood->size() + likelihood->latents * own.covariates;
    for (Index k = 0; k < states && is_valid; ++k)
      is_valid = likelihood->is_valid(
          column(parameters, k).segment(likelihood->latents, likelihood->shared_count()));
    return is_valid;
  }

  /// The regressors of `steps` counts, checked, and with their known values.
  Regressors completed(std::string_view function, const AnyLikelihood& likelihood,
                       const Regressors& regressors, Index steps) const {
    if (steps == 0) return {};
    return design.completed(function, regressors, steps,
                            {design.covariates, likelihood.known_info});
  }
};

[[noreturn]] inline void reject_regressors(std::string_view function) {
  fail<std::invalid_argument>(
      function, "the distribution marks no parameter as latent, so it takes no regressors");
}

/// The latent values of some rows, in a state with these parameters.
inline Matrix latents_at(const AnyLikelihood& likelihood, const double* at,
                         const Regressors& regressors, CountSpan rows) {
  Matrix f(std::ssize(rows), likelihood.latents);
  const double* coefficient = at + likelihood.size();
  const auto add = [&](int k, double factor, const double* entries) {
    for (Index i = 0; const Count row : rows) f(i++, k) += factor * entries[row];
  };
  for (int k = 0; k < likelihood.latents; ++k) {
    fill(column(f, k), at[k]);
    for (Index j = 0; j < regressors.covariates.cols(); ++j)
      add(k, *coefficient++, column(regressors.covariates, j).begin());
  }
  if (regressors.offset.size() > 0) add(likelihood.latents - 1, 1, regressors.offset.data());
  return f;
}

struct Action {
  int parameter;  ///< Of the likelihood.
  Index column;   ///< 0 for ones, and from 1 for the covariates.
};

/// What a state's parameter i acts on, and through which column.
inline Action action_of(const AnyLikelihood& likelihood, Index covariates, Index i) {
  if (i < likelihood.size()) return {static_cast<int>(i), 0};
  i -= likelihood.size();
  return {static_cast<int>(i / covariates), 1 + i % covariates};
}

/// The givens of a state with these parameters.
inline Givens givens_at(const AnyLikelihood& likelihood, const double* at, KnownRows known) {
  return {View(at + likelihood.latents, likelihood.shared_count()), known};
}

inline List<Count> counts_at(CountSpan y, CountSpan rows) {
  List<Count> counts(std::ssize(rows));
  for (Index i = 0; const Count row : rows) counts[i++] = y[to_size(row)];
  return counts;
}

/// As LogMasses::write, for rows of the series y.
inline void write_row_masses(const AnyLikelihood& likelihood, const double* at, CountSpan y,
                             const Regressors& regressors, Index state, CountSpan rows,
                             Matrix& log_mass) {
  List<double> room;
  const KnownRows known = known_at(rows_of(regressors.known), rows, room);
  Vector each(std::ssize(rows));
  likelihood.logp(givens_at(likelihood, at, known), counts_at(y, rows),
                  latents_at(likelihood, at, regressors, rows), each.data());
  for (Index i = 0; i < each.size(); ++i)
    log_mass(state, i) =
        has_exposure(regressors, static_cast<Index>(rows[to_size(i)])) ? each[i] : -infinity;
}

/// The regressors of channel c. The offset and the known values hold one channel after the other.
inline Regressors channel_rows(std::string_view function, const Regressors& all, Index c,
                               Index channels, Index steps) {
  if (channels == 1) return {all.covariates, all.offset, all.known};
  const Index known = rows_of(all.known).size;
  for (const Index size : {all.offset.size(), known}) {
    if (size > 0)
      require_size(function, size == known ? "the number of rows of known" : "the size of offset",
                   size, steps * channels, "one per step and channel");
  }
  List<Index> rows(all.offset.size() + known > 0 ? steps : 0);
  std::iota(rows.begin(), rows.end(), c * steps);
  return {all.covariates, rows_at(all.offset, rows), rows_at(all.known, rows)};
}

/// What the emissions take at step t alone.
inline Regressors step_of(std::string_view function, const Regressors& all, Index t,
                          Index channels) {
  const auto rows = [&](Index size, Index parts) {
    require(t >= 0 && (size == 0 || t < size / parts), function, "step", t,
            "a row of the regressors");
    List<Index> each = first_indices(parts);
    for (Index& c : each) c = c * (size / parts) + t;
    return each;
  };
  return {rows_at(all.covariates, rows(all.covariates.size() > 0 ? all.covariates.rows() : 0, 1)),
          rows_at(all.offset, rows(all.offset.size(), channels)),
          rows_at(all.known, rows(rows_of(all.known).size, channels))};
}

}  // namespace countdist::detail::hmm
