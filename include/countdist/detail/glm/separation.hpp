#pragma once

// Where the likelihood rises for ever along some direction, the rows that it moves end with no
// slope and no curvature. So the direction is one that the remaining rows leave undetermined.

#include <countdist/core/status.hpp>
#include <countdist/detail/design/objective.hpp>

namespace countdist::detail {

/// How much each row says about latent k: the sizes of its first and second derivatives, added.
inline Vector row_information(const Derivatives& rows, int k) {
  const View first = column(rows.gradient, k);
  const View second = column(rows.packed_hessian, packed(k, k));
  Vector result(first.size());
  assign(result, [&](auto at) { return abs(at(first)) + abs(at(second)); });
  return result;
}

/// For each column: `separation` if its coefficient in latent k runs off, `rank_deficient` if no
/// row bears on it at all, and else `converged`. Information under `negligible` counts as none.
inline List<Status> find_separation(const LinearObjective& objective, const Vector& x, int k,
                                    double negligible) {
  constexpr double weak_share = 1e-9;  // Of a column's squared length in the informative rows.
  constexpr double least_move = 1e-6;  // Of the largest, for a column to take part in a direction.
  constexpr double no_information = 1e-25;
  const ModelMatrix& design = objective.design(k);
  Matrix gram = design.penalty;
  objective.visit_rows(x, [&](const LinearObjective::Visit& at) {
    const Block& block = at.blocks[k];
    Vector weights = row_information(at.rows, k);
    for (Index i = 0; i < weights.size(); ++i) {
      weights[i] = weights[i] < negligible ? 0 : block.weights[i];
    }
    block.X.add_gram(weights, gram);
  });
  List<Status> verdicts(design.aliased.size(), Status::converged);
  const Matrix directions = weak_columns(gram, design.aliased, weak_share).directions;
  if (directions.cols() == 0) return verdicts;

  // Many rows of little information can determine a direction together, as when events are rare.
  Vector from_informative = zeros(directions.cols());
  Vector from_rest = from_informative;
  Vector largest_square = from_informative;
  Matrix along;
  objective.visit_rows(x, [&](const LinearObjective::Visit& at) {
    const Block& block = at.blocks[k];
    const Vector information = row_information(at.rows, k);
    block.X.multiply(directions, along);
    for (Index m = 0; m < along.cols(); ++m) {
      for (Index i = 0; i < along.rows(); ++i) {
        const double square = block.weights[i] > 0 ? along(i, m) * along(i, m) : 0;
        (information[i] < negligible ? from_rest : from_informative)[m] += information[i] * square;
        largest_square[m] = std::max(largest_square[m], square);
      }
    }
  });

  const Matrix moves = design.from_basis(directions);
  for (Index m = 0; m < moves.cols(); ++m) {
    if (from_informative[m] + from_rest[m] > negligible * largest_square[m]) continue;
    const Vector share = mapped(elementwise_product(column(moves, m), design.lengths),
                                [](double move) { return std::abs(move); });
    const double least = least_move * largest(share);
    // Only with several latents can counts say nothing at all about one of them. With a sole
    // latent, information this small has underflowed, which is separation.
    const bool is_uninformed = objective.coefficient_count() > moves.rows() &&
                               from_rest[m] <= no_information * largest_square[m];
    for (Index j = 0; j < share.size(); ++j) {
      Status& verdict = verdicts[j];
      if (share[j] <= least || verdict == Status::separation) continue;
      verdict = is_uninformed ? Status::rank_deficient : Status::separation;
    }
  }
  return verdicts;
}

}  // namespace countdist::detail
