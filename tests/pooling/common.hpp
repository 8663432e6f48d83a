#pragma once

#include <functional>
#include <numbers>

#include <countdist/pooling.hpp>

#include "ar1/common.hpp"

/// A made-up inventory. Each item has a level, an AR(1), an alpha, and what `effect` adds.
struct Shop {
  int items = 150;
  int steps = 60;
  double level = 2;
  double level_sd = 0.8;
  double sigma = 0.1;
  double alpha = 8;
  double log_alpha_sd = 0;
  std::function<double(int item, int step)> effect = [](int, int) { return 0.0; };
  std::uint64_t seed = 5;

  std::vector<cd::Series> simulate(std::vector<double>* alphas = nullptr) const {
    cd::Rng rng(seed);
    const auto normal = [&rng] { return cd::detail::standard_normal(rng); };
    std::vector<cd::Series> all;
    for (int i = 0; i < items; ++i) {
      const double own_level = level + level_sd * normal();
      const double own_alpha = alpha * std::exp(log_alpha_sd * normal());
      if (alphas != nullptr) alphas->push_back(own_alpha);
      cd::Series& item = all.emplace_back(cd::Series{"item " + std::to_string(i)});
      double x = sigma / 0.6 * normal();
      for (int t = 0; t < steps; ++t) {
        item.y.push_back(
            cd::NegBinomial(std::exp(own_level + x + effect(i, t)), own_alpha).sample(rng));
        x = 0.8 * x + sigma * normal();
      }
    }
    return all;
  }
};

inline double yearly(int month) { return std::cos(2 * std::numbers::pi * month / 12); }

/// Takes the last counts off every series, and returns them.
inline std::vector<std::vector<cd::Count>> hold_out(std::vector<cd::Series>& all,
                                                    std::size_t steps) {
  std::vector<std::vector<cd::Count>> held;
  for (cd::Series& item : all) {
    held.emplace_back(item.y.end() - static_cast<std::ptrdiff_t>(steps), item.y.end());
    item.y.resize(item.y.size() - steps);
  }
  return held;
}

inline double median_at(const cd::ItemForecast& forecast, Eigen::Index step) {
  return static_cast<double>(forecast.quantile(step, 0.5));
}
