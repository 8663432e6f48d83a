#pragma once

#include <vector>

#include <countdist/structural/posterior.hpp>

#include "seasons.hpp"
#include "task.hpp"

namespace forecast {

/// A model at one origin, and its forecast.
struct Fit {
  example::Seasons seasons;
  countdist::LatentPosterior posterior;
  std::vector<countdist::ComponentPosterior> components;  ///< None with --priors.
  countdist::Forecast paths;
};

/// The latent AR(1) model with --priors, and else the structural one.
Fit fit_at(const Settings& settings, const Task& task, const Origin& origin);

/// Missing where the quantile lies among paths that overflowed.
inline countdist::Count held_quantile(const countdist::Empirical& counts, double level) {
  return counts.cdf(countdist::Forecast::overflow - 1) < level ? countdist::missing
                                                               : counts.quantile(level);
}

}  // namespace forecast
