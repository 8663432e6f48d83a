#pragma once

// Which emissions' parameters lie on the boundary of their domain, by what the data would notice.

#include <countdist/detail/hmm/baum_welch.hpp>
#include <countdist/detail/optimise/boundary.hpp>

namespace countdist::detail::hmm {

using Flags = Eigen::Matrix<bool, Eigen::Dynamic, Eigen::Dynamic>;

/// An expected number of counts, or of moves, that is as good as none.
inline constexpr double negligible_count = 0.01;

/// The counts that a state would gain or lose, in all, if its parameters were `other`.
inline double counts_moved(const Problem& problem, const Vector& parameters, const Vector& other,
                           View weights) {
  Matrix log_mass(2, weights.size());
  problem.family.log_masses(parameters.data(), 0, problem.encoded.values, log_mass);
  problem.family.log_masses(other.data(), 1, problem.encoded.values, log_mass);
  double moved = 0;
  for (Index s = 0; s < weights.size(); ++s) {
    if (weights[s] > 0) moved += weights[s] * std::abs(std::expm1(log_mass(1, s) - log_mass(0, s)));
  }
  return moved;
}

/// A row per state and a column per parameter. All the parameters that an empty state has to itself
/// are flagged.
inline Flags emission_boundaries(const Problem& problem, const Matrix& emissions,
                                 const Matrix& weights) {
  const AnyFamily& family = problem.family;
  Flags flags(emissions.cols(), family.size());
  for (Index k = 0; k < emissions.cols(); ++k) {
    const Vector at = to_vector(column(emissions, k));
    const double occupancy = sum(column(weights, k));
    const auto fit = [&](const Vector& other) {
      const double moved = family.is_valid(other.data())
                               ? counts_moved(problem, at, other, column(weights, k))
                               : infinity;
      return std::isnan(moved) ? -infinity : -moved;
    };
    for (Index i = 0; i < family.size(); ++i) {
      flags(k, i) = false;
      if (i >= family.size() - family.tied) continue;
      const Profile profile{fit, at, 0, i, family.info[to_size(i)]};
      flags(k, i) = occupancy < negligible_count || family.constraint.binds(i, at.data()) ||
                    profile.is_as_good_at_an_end(negligible_count * std::min(occupancy / 100, 1.0));
    }
  }
  return flags;
}

}  // namespace countdist::detail::hmm
