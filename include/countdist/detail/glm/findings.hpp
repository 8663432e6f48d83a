#pragma once

// Names the estimates of a linear model that are not ordinary ones, and words the status.

#include <countdist/detail/glm/separation.hpp>
#include <countdist/detail/glm/starts.hpp>

namespace countdist::detail {

inline bool is_separated(const std::vector<Finding>& findings) {
  return std::any_of(findings.begin(), findings.end(),
                     [](const Finding& finding) { return finding.status == Status::separation; });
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
      findings.push_back({Status::boundary, i, design.names[to_size(j)]});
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
  for (const Status kind : {Status::separation, Status::rank_deficient, Status::boundary}) {
    std::string names;
    for (const Finding& finding : result.findings) {
      if (finding.status == kind) names += (names.empty() ? "" : ", ") + finding.name;
    }
    if (names.empty()) continue;
    if (result.message.empty()) result.status = kind;
    result.message.append(result.message.empty() ? "" : "; ").append(to_string(kind));
    result.message.append(": ").append(names);
  }
}

}  // namespace countdist::detail
