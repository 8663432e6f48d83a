#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <countdist/ar1/series.hpp>

#include "support/input/series.hpp"

namespace forecast {

struct Settings {
  std::int64_t horizon = 14;
  std::int64_t holdout = 0;
  std::int64_t draws = 10'000;
  std::string family = "genpoisson";
  std::string priors = "hospital";
  std::string method = "automatic";
  std::vector<std::string> covariates;
  std::string exposure;
  std::int64_t capacity = -1;
  int threads = 0;
};

/// A file's series, split into what is fitted and what is forecast.
struct Task {
  Task(const example::Source& source, const Settings& settings);

  example::Series series;
  std::vector<countdist::Count> training;
  std::vector<countdist::Count> observed;  ///< One per step ahead; missing unless held out.
  countdist::Regressors past;
  countdist::Regressors future;
};

}  // namespace forecast
