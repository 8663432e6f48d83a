#pragma once

// Finds the columns that repeat earlier ones, and a basis in which the rest are well conditioned.

#include <countdist/detail/design/columns.hpp>

namespace countdist::detail {

/// What the solver knows of the columns, in the basis of the observations.
struct ModelMatrix {
  Observations data = {};
  Matrix penalty = {};      ///< The ridge takes b' penalty b / 2 from the log-likelihood.
  Matrix gram = {};         ///< X' W X + penalty
  Vector lengths = {};      ///< Of the user's own columns.
  List<bool> aliased = {};  ///< Left out: their coefficients stay at 0.

  Index size() const { return data.X.cols; }
  bool is_aliased(Index j) const { return !aliased.empty() && aliased[j]; }

  void compute_gram() {
    gram = penalty;
    data.for_each_block([this](const Block& block) { block.X.add_gram(block.weights, gram); });
    mirror(gram);
  }

  /// From the rows themselves, which keeps the digits that the Gram matrix has lost.
  Vector squared_lengths(const Matrix& directions) const {
    Matrix along = times(penalty, directions);
    Vector squares(directions.cols());
    for (Index m = 0; m < squares.size(); ++m)
      squares[m] = dot(column(directions, m), column(along, m));
    data.for_each_block([&](const Block& block) {
      block.X.multiply(directions, along);
      for (Index m = 0; m < squares.size(); ++m) {
        squares[m] += dot(elementwise_product(column(along, m), column(along, m)), block.weights);
      }
    });
    return squares;
  }

  /// Coefficients of the user's columns from those of the basis.
  Matrix from_basis(const Matrix& coefficients) const {
    if (data.basis.size() == 0) return coefficients;
    return times(data.basis, coefficients);
  }
};

/// Normal equations square the condition number, so a column that is nearly spanned (a year beside
/// an intercept) is replaced by what is left of it. If next to nothing is left, it is aliased.
inline ModelMatrix analyse_columns(std::string_view function, const Observations& data,
                                   double ridge) {
  constexpr double weak_share = 1e-7;      // Of a column's squared length.
  constexpr double aliased_share = 1e-10;  // Of its length.
  constexpr int most_rounds = 8;
  const Index p = data.X.cols;
  ModelMatrix design{.data = data, .penalty = zeros(p, p), .aliased = List<bool>(p)};
  const Design columns = ridge > 0 ? measure_columns({p, false}, {&data, 1}) : Design();
  for (Index j = 0; j < columns.covariates; ++j) {
    if (columns.is_constant[j]) continue;
    design.penalty(j, j) = ridge * std::pow(columns.covariate_scale[j], 2);
  }
  design.compute_gram();
  design.lengths.resize(p);
  for (Index j = 0; j < p; ++j) design.lengths[j] = std::sqrt(design.gram(j, j));
  check_scales(function, "X", design.lengths);

  for (int round = 0; round < most_rounds; ++round) {
    const WeakColumns weak = weak_columns(design.gram, design.aliased, weak_share);
    if (weak.columns.empty()) break;
    const Vector left = design.squared_lengths(weak.directions);
    Matrix change;
    for (Index m = 0; m < left.size(); ++m) {
      const Index j = weak.columns[m];
      design.aliased[j] = left[m] <= std::pow(aliased_share * design.lengths[j], 2);
      if (design.aliased[j]) continue;
      if (change.size() == 0) change = identity(p);
      copy(column(weak.directions, m), column(change, j));
    }
    if (change.size() == 0) break;
    design.data.basis = design.from_basis(change);
    design.penalty = sandwich(transposed(change), design.penalty);
    design.compute_gram();
  }
  return design;
}

}  // namespace countdist::detail
