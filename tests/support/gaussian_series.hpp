#pragma once

// Simulated series of the structural model, of many kinds, for the forecaster's calibration.

#include <countdist/distributions/poisson.hpp>
#include <countdist/structural.hpp>

namespace test {

struct GaussianSeries {
  std::vector<countdist::Count> past;
  std::vector<countdist::Count> future;
  std::vector<double> periods;
};

/// By its number, a series is a random walk, an AR(1) or both; has a season of 12 or none; and has
/// counts near 20 or 400.
inline GaussianSeries gaussian_series(int number, Eigen::Index steps, Eigen::Index horizon) {
  namespace cd = countdist;
  cd::StructuralOptions model{.level = cd::Prior::fixed(number / 6 % 2 == 0 ? 3 : 6)};
  if (number % 3 != 1) model.components.emplace_back(cd::Level{cd::Prior::uniform(0.01, 0.07)});
  if (number % 3 != 0) {
    model.components.emplace_back(cd::AutoRegression{.beta1 = cd::Prior::uniform(0.2, 0.9),
                                                     .sigma = cd::Prior::uniform(0.03, 0.2)});
  }
  GaussianSeries series;
  if (number / 3 % 2 == 1) {
    series.periods = {12};
    model.components.emplace_back(
        cd::Season{.period = 12, .sd = cd::Prior::fixed(0.2), .decay = cd::Prior::fixed(1.5)});
  }
  cd::Rng rng(2026, static_cast<std::uint64_t>(number));
  const std::vector<cd::Count> y =
      cd::simulate_structural<cd::Poisson<>>(steps + horizon, rng, model).counts;
  series.past.assign(y.begin(), y.begin() + steps);
  series.future.assign(y.begin() + steps, y.end());
  return series;
}

/// The share of a count's probability integral transform that lies in the central 90%. Unlike an
/// interval with its ends, it is 0.9 on average for a right forecast of small counts too.
template <class Predictive>
double inside_90(const Predictive& forecast, countdist::Count y) {
  const double below = forecast.cdf(y - 1);
  const double at_most = forecast.cdf(y);
  if (at_most == below) return below > 0.05 && below < 0.95 ? 1 : 0;
  return std::max(std::min(at_most, 0.95) - std::max(below, 0.05), 0.0) / (at_most - below);
}

}  // namespace test
