#pragma once

// Names the estimates of a linear model that are not ordinary ones, and words the status.

#include <countdist/detail/glm/separation.hpp>
#include <countdist/detail/glm/starts.hpp>

namespace countdist::detail {

/// So little information leaves a latent a standard error of over 30 times its scale.
inline constexpr double negligible_information = 1e-3;

inline bool is_separated(const std::vector<Finding>& findings) {
  return std::any_of(findings.begin(), findings.end(),
                     [](const Finding& finding) { return finding.status == Status::separation; });
}

/// A parameter keeps its first finding.
inline void add_finding(Finding finding, std::vector<Finding>& findings) {
  const auto is_same = [&](const Finding& other) { return other.parameter == finding.parameter; };
  if (std::none_of(findings.begin(), findings.end(), is_same))
    findings.push_back(std::move(finding));
}

/// The aliased columns, and those that separate the rows. `uninformative` tells for each latent
/// whether any row's information is below `negligible`; without such rows there is no separation.
inline std::vector<Finding> coefficient_findings(const LinearObjective& objective, const Vector& x,
                                                 const std::vector<bool>& uninformative,
                                                 const Vector& negligible) {
  std::vector<Finding> findings;
  for (int k = 0; k < objective.likelihood().latents; ++k) {
    const ModelMatrix& design = objective.design(k);
    const Index p = design.size();
    const std::vector<Status> verdicts = uninformative[to_size(k)]
                                             ? find_separation(objective, x, k, negligible[k])
                                             : std::vector(to_size(p), Status::converged);
    for (Index j = 0; j < p; ++j) {
      const Status verdict =
          design.aliased[to_size(j)] ? Status::rank_deficient : verdicts[to_size(j)];
      if (verdict == Status::converged) continue;
      findings.push_back({verdict, objective.start(k) + j, design.names[to_size(j)]});
    }
  }
  return findings;
}

/// Adds a finding for each of the user's columns that takes part in a move of latent k's
/// coefficients, unless it has one.
inline void add_moved_columns(const LinearObjective& objective, int k, View move, double least,
                              Status status, std::vector<Finding>& findings) {
  const auto& design = objective.design(k);
  const Matrix own = design.from_basis(to_matrix(move, move.size(), 1));
  for (Index j = 0; j < design.size(); ++j) {
    if (std::abs(own(j, 0)) * design.lengths[j] > least)
      add_finding({status, objective.start(k) + j, design.names[to_size(j)]}, findings);
  }
}

/// Adds the coefficients that run off together with another parameter, though no row's information
/// about one latent vanishes: the intercept of a zero-truncated negative binomial does, with alpha.
inline void add_ridges(const LinearObjective& objective, const BoundedMaximum& best,
                       const Vector& negligible, double rows, std::vector<Finding>& findings) {
  for (int k = 0; k < objective.likelihood().latents && best.drift.size() > 0; ++k) {
    const Vector move = to_vector(objective.part<const double>(best.drift, k));
    const double square = dot(move, times(objective.design(k).gram, move));
    // The step changes the latent by over 1% in the mean square, and has next to no information.
    const double information = negligible[k] * square / rows;
    if (information > std::max(2 * best.drift_gain, 1e-4 * negligible_information))
      add_moved_columns(objective, k, move, 1e-3 * std::sqrt(square), Status::boundary, findings);
  }
}

/// Adds the parameters that move along a direction in which every cluster's score is 0, as when a
/// column is the dummy of one cluster. Their clustered errors would be far too small. `unit` is the
/// weight of a row.
inline void add_unclustered(const LinearObjective& objective, const BoundedMaximum& best,
                            Matrix meat, double unit, std::vector<Finding>& findings) {
  // The scores sum to 0 only within the optimiser's tolerance.
  constexpr double residue = 1e-8;
  std::vector<bool> ignored = best.held;
  objective.for_each_coefficient([&](Index i, int k, Index j) {
    ignored[to_size(i)] = objective.design(k).aliased[to_size(j)];
  });
  for (Index i = 0; i < meat.rows(); ++i) {
    if (!(best.covariance(i, i) > 0)) ignored[to_size(i)] = true;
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
        add_finding({Status::unreliable, i, std::string(likelihood.info[to_size(k)].name)},
                    findings);
    }
  }
}

/// Adds the shared parameters that are on a bound or against the joint constraint, and the
/// coefficients that hold a latent value at the end of its range.
inline void add_boundaries(const LinearObjective& objective, const BoundedMaximum& best,
                           std::vector<Finding>& findings) {
  const AnyLikelihood& likelihood = objective.likelihood();
  const auto barrier = [&](const Vector& x) { return objective.barrier(x, nullptr); };
  objective.for_each_coefficient([&](Index i, int k, Index j) {
    const ModelMatrix& design = objective.design(k);
    if (best.status != Status::boundary || !likelihood.can_leave_range(k) ||
        design.aliased[to_size(j)])
      return;
    if (Profile{barrier, best.x, 0, i}.is_blocked(1e-3 / design.lengths[j]))
      add_finding({Status::boundary, i, design.names[to_size(j)]}, findings);
  });
  for (Index j = 0; j < likelihood.shared_count(); ++j) {
    const Index i = objective.coefficient_count() + j;
    const bool may_bind =
        best.status == Status::boundary && likelihood.constraint.involves(likelihood.latents + j);
    if (best.held[to_size(i)] || (may_bind && Profile{barrier, best.x, 0, i}.is_blocked(1e-3))) {
      findings.push_back({Status::boundary, i, std::string(likelihood.shared_info(j).name)});
    }
  }
}

/// Sets the status and the message, from the findings and how the optimiser ended.
inline void conclude(Status ending, RegressionSummary& result) {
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
