#pragma once

// Finds the estimates of a linear model that are aliased, infinite, on a boundary or without a
// clustered error, and words the status.

#include <countdist/detail/glm/separation.hpp>
#include <countdist/detail/glm/starts.hpp>

namespace countdist::detail {

/// So little information leaves a latent a standard error of over 30 times its scale.
inline constexpr double negligible_information = 1e-3;

inline bool is_separated(const std::vector<Finding>& findings) {
  for (const Finding& finding : findings) {
    if (finding.status == Status::separation) return true;
  }
  return false;
}

/// A parameter keeps its first finding. `conclude` adds the names.
inline void add_finding(Status status, Index parameter, std::vector<Finding>& findings) {
  for (const Finding& other : findings) {
    if (other.parameter == parameter) return;
  }
  findings.push_back({status, parameter, {}});
}

/// Adds latent k's aliased columns, and those with a verdict from find_separation.
inline void add_columns(const LinearObjective& objective, int k, const List<Status>& verdicts,
                        std::vector<Finding>& findings) {
  for (Index j = 0; j < objective.design(k).size(); ++j) {
    if (objective.design(k).is_aliased(j)) {
      add_finding(Status::rank_deficient, objective.start(k) + j, findings);
    } else if (!verdicts.empty() && verdicts[j] != Status::converged) {
      add_finding(verdicts[j], objective.start(k) + j, findings);
    }
  }
}

/// Adds each of the user's columns that takes part in a move of latent k's coefficients.
inline void add_moved_columns(const LinearObjective& objective, int k, View move, double least,
                              Status status, std::vector<Finding>& findings) {
  const ModelMatrix& design = objective.design(k);
  const Matrix own = design.from_basis(to_matrix(move, move.size(), 1));
  for (Index j = 0; j < design.size(); ++j) {
    if (std::abs(own(j, 0)) * design.lengths[j] > least)
      add_finding(status, objective.start(k) + j, findings);
  }
}

/// Adds the coefficients that run off together with another parameter, though no row's information
/// about one latent vanishes: the intercept of a zero-truncated negative binomial does, with alpha.
inline void add_ridges(const LinearObjective& objective, const BoundedMaximum& best,
                       const Vector& negligible, double rows, std::vector<Finding>& findings) {
  constexpr double least_move = 0.01;  // Of a latent's scale.
  constexpr double least_part = 1e-3;  // Of the move, for a column to take part in it.
  for (int k = 0; k < objective.likelihood().latents && best.drift.size() > 0; ++k) {
    const Vector move = to_vector(objective.part<const double>(best.drift, k));
    const double square = dot(move, times(objective.design(k).gram, move));
    // The step moves the latent noticeably, but gains next to nothing.
    const double information = negligible[k] * square / rows;
    if (information >
        std::max(2 * best.drift_gain, least_move * least_move * negligible_information))
      add_moved_columns(objective, k, move, least_part * std::sqrt(square), Status::boundary,
                        findings);
  }
}

/// Adds the parameters that move along a direction in which every cluster's score is 0, as when a
/// column is the dummy of one cluster. Their clustered errors would be far too small. `unit` is the
/// weight of a row.
inline void add_unclustered(const LinearObjective& objective, const BoundedMaximum& best,
                            Matrix meat, double unit, std::vector<Finding>& findings) {
  // The scores sum to 0 only within the optimiser's tolerance.
  constexpr double residue = 1e-8;
  List<bool> ignored = best.held;
  objective.for_each_coefficient(
      [&](Index i, int k, Index j) { ignored[i] = objective.design(k).is_aliased(j); });
  for (Index i = 0; i < meat.rows(); ++i) {
    if (!(best.covariance(i, i) > 0)) ignored[i] = true;
    if (meat(i, i) * best.covariance(i, i) < residue * unit) fill_cross(meat, i, 0);
  }
  const AnyLikelihood& likelihood = objective.likelihood();
  const Matrix directions = weak_columns(meat, ignored, residue).directions;
  for (Index m = 0; m < directions.cols(); ++m) {
    const View move = column(directions, m);
    Vector shares(move.size());
    for (Index i = 0; i < move.size(); ++i) {
      const bool is_shared = i >= objective.coefficient_count();
      shares[i] = is_shared && move[i] != 0 ? std::abs(move[i]) / best.standard_errors[i] : 0;
    }
    objective.for_each_coefficient([&](Index i, int k, Index j) {
      shares[i] = std::abs(move[i]) * std::sqrt(objective.design(k).gram(j, j));
    });
    const double least = std::sqrt(residue) * largest(shares);
    for (int k = 0; k < likelihood.size(); ++k) {
      const Index i = objective.start(k);
      if (k < likelihood.latents)
        add_moved_columns(objective, k, objective.part(move, k), least, Status::unreliable,
                          findings);
      else if (shares[i] > least)
        add_finding(Status::unreliable, i, findings);
    }
  }
}

/// Adds the shared parameters that are on a bound or against the joint constraint, and the
/// coefficients that hold a latent value at the end of its range.
inline void add_boundaries(const LinearObjective& objective, const BoundedMaximum& best,
                           std::vector<Finding>& findings) {
  const AnyLikelihood& likelihood = objective.likelihood();
  constexpr double small_step = 1e-3;  // A constraint binds if this step breaks it.
  const auto barrier = [&](const Vector& x) { return objective.barrier(x, nullptr); };
  objective.for_each_coefficient([&](Index i, int k, Index j) {
    const ModelMatrix& design = objective.design(k);
    const bool may_bind =
        best.status == Status::boundary && likelihood.can_leave_range(k) && !design.is_aliased(j);
    if (may_bind && Profile{barrier, best.x, 0, i}.is_blocked(small_step / design.lengths[j]))
      add_finding(Status::boundary, i, findings);
  });
  for (Index j = 0; j < likelihood.shared_count(); ++j) {
    const Index i = objective.coefficient_count() + j;
    const bool may_bind =
        best.status == Status::boundary && likelihood.constraint.involves(likelihood.latents + j);
    if (best.held[i] || (may_bind && Profile{barrier, best.x, 0, i}.is_blocked(small_step)))
      add_finding(Status::boundary, i, findings);
  }
}

/// Sets the status and the message, from the findings and how the optimiser ended.
inline void conclude(Status ending, const std::vector<std::string>& parameters,
                     RegressionSummary& result) {
  for (Finding& finding : result.findings) finding.name = parameters[to_size(finding.parameter)];
  result.status = ending;
  // Coefficients that run off can overflow a link, which stalls the optimiser.
  const bool unfinished = ending == Status::iteration_limit || ending == Status::unnormalised ||
                          (ending == Status::stalled && !is_separated(result.findings));
  if (unfinished || result.findings.empty()) result.message = to_string(ending);
  for (const Status kind :
       {Status::separation, Status::rank_deficient, Status::boundary, Status::unreliable}) {
    std::string names;
    for (const Finding& finding : result.findings) {
      if (finding.status == kind) names += (names.empty() ? "" : ", ") + finding.name;
    }
    if (names.empty()) continue;
    if (result.message.empty()) result.status = kind;
    result.message.append(result.message.empty() ? "" : "; ");
    result.message.append(kind == Status::unreliable ? "too few clusters for the columns"
                                                     : to_string(kind));
    result.message.append(": ").append(names);
  }
}

}  // namespace countdist::detail
