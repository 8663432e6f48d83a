#pragma once

// Whether one stage's priors work against its data.

#include <countdist/ar1/posterior.hpp>
#include <countdist/detail/ar1/marginal_likelihood.hpp>
#include <countdist/detail/math/test_statistics.hpp>

namespace countdist::detail {

inline std::string rounded_text(double value) {
  const double unit =
      std::pow(10.0, std::clamp(2 - std::floor(std::log10(std::abs(value))), 0.0, 9.0));
  return to_text(std::round(value * unit) / unit);
}

/// What the data would choose alone, if a likelihood-ratio test prefers that to the posterior mode.
/// A prior that the data overrule does no harm, however far in its tail they lie, and passes.
inline std::optional<Maximum> significant_gain(StageProblem& problem, const Vector& mode) {
  const SumAcross alone;
  MarginalLikelihood likelihood(problem, 1, alone);
  const int level = likelihood(mode, 0) > -infinity ? 0 : 1;
  const double at_mode = likelihood(mode, level);
  // A dispersion trades off against sigma, and its prior is there to settle that. So it is held
  // at first, and when it is free the test is far stricter.
  const Index shared = problem.space.shared_dimension();
  Maximum best{.x = mode};
  for (const auto& [held, size] : {std::pair(shared, 1e-3), std::pair(Index{0}, 1e-9)}) {
    const auto is_significant = [&, freedom = mode.size() - held, alarm = size](double gain) {
      return gain > 0 && gain < infinity && chi_square_tails(2 * gain, freedom).upper < alarm;
    };
    if (held == mode.size()) continue;
    best = likelihood.maximise_from(best.x, held, level,
                                    {.max_iterations = 25, .tolerance = 0.1, .max_step = 2}, 1e-4,
                                    Sides::one);
    if (is_significant(best.value - at_mode)) {
      best.value = likelihood(best.x, 2) - likelihood(mode, 2);
      if (is_significant(best.value)) return best;
    }
    if (shared == 0) break;
  }
  return std::nullopt;
}

/// `gain` holds the better point, and how much higher the log likelihood is there.
inline std::string describe_gain(const ParameterSpace& space, const Vector& mode,
                                 const Maximum& gain, const std::string& prefix) {
  const Vector held = space.reported(space.point(mode).values, 0);
  const Vector wanted = space.reported(space.point(gain.x).values, 0);
  const std::vector<std::string> names = space.names();
  std::string text = "The data are at odds with the priors: their log likelihood is " +
                     rounded_text(gain.value) + " higher at";
  for (Index i = 0; i < held.size(); ++i) {
    if (wanted[i] == held[i]) continue;
    text += " " + prefix + names[to_size(i)] + " = " + rounded_text(wanted[i]) + " (not " +
            rounded_text(held[i]) + "),";
  }
  text.back() = '.';
  return text;
}

/// The prior of the level or first value holds where a covariate is 0. If that is far from the
/// data, as for a year, it shrinks the coefficient.
inline bool is_pulled_by_origin(const Ar1Priors& priors, const Scales& scales, Index j,
                                const ParameterPosterior& coefficient) {
  const double distance = std::abs(scales.covariate_mean[j]);
  if (distance <= 3 * scales.covariate_scale[j]) return false;
  const double sd =
      priors.dynamics == Dynamics::stationary ? PriorAccess::sd(priors.level) : priors.initial_sd;
  // The square of `share` is the prior's part of the coefficient's precision.
  const double share = coefficient.sd * distance / sd;
  return share * std::max(1.0, std::abs(coefficient.mean) * distance / sd) > 0.3;
}

/// A sentence for each conflict. `parameters` are those of the stage's first series.
inline std::vector<std::string> prior_conflicts(StageProblem& problem, const Ar1Priors& priors,
                                                const Vector& mode,
                                                const std::vector<ParameterPosterior>& parameters,
                                                const std::string& prefix) {
  std::vector<std::string> conflicts;
  const ParameterSpace& space = problem.space;
  for (Index j = 0; j < space.covariates(); ++j) {
    const ParameterPosterior& coefficient =
        parameters[to_size(space.reported_place_of_coefficient(j))];
    if (!is_pulled_by_origin(priors, space.scales(), j, coefficient)) continue;
    conflicts.push_back("The covariate of " + prefix + coefficient.name +
                        " lies far from 0, where the prior of the path holds, and that prior "
                        "shrinks it. Subtract its mean, " +
                        rounded_text(space.scales().covariate_mean[j]) + ".");
  }
  if (const std::optional<Maximum> gain = significant_gain(problem, mode))
    conflicts.push_back(describe_gain(space, mode, *gain, prefix));
  return conflicts;
}

}  // namespace countdist::detail
