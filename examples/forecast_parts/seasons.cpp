#include "seasons.hpp"

#include <algorithm>
#include <cmath>

#include "support/text.hpp"

namespace forecast {

std::string describe_season(const std::string& name, const countdist::ComponentPosterior& season,
                            double period, const example::Calendar& calendar) {
  const Eigen::Index end = season.mean.size();
  const Eigen::Index first = std::max<Eigen::Index>(end - std::llround(std::ceil(period)), 0);
  Eigen::Index low = first;
  Eigen::Index high = first;
  double signal = 0;
  double noise = 0;
  for (Eigen::Index t = first; t < end; ++t) {
    if (season.mean[t] < season.mean[low]) low = t;
    if (season.mean[t] > season.mean[high]) high = t;
    signal += season.mean[t] * season.mean[t];
    noise += season.sd[t] * season.sd[t];
  }
  if (signal < 2 * noise)
    return "No " + name + " stands out: the pattern in the data is within its own uncertainty.";
  const auto at = [&](Eigen::Index t) {
    return example::rate_change(season.mean[t]) + " (" + calendar.name(t) + ")";
  };
  return "There is a " + name + ", " + example::number(std::sqrt(signal / noise), 2) +
         " times its uncertainty. In the last cycle it moved the rate from " + at(low) + " to " +
         at(high) + ".";
}

std::string describe_holidays(const Holidays& holidays,
                              const countdist::ComponentPosterior& effect) {
  std::vector<std::string> clear;
  for (const auto& [name, steps] : holidays.steps) {
    const Eigen::Index t = *steps.begin();
    if (t < effect.mean.size() && std::abs(effect.mean[t]) > 2 * effect.sd[t])
      clear.push_back(name + " " + example::rate_change(effect.mean[t]));
  }
  return clear.empty() ? "No holiday stands out: each effect is within two sds of 0."
                       : "These holidays move the rate: " + example::join(clear) + ".";
}

}  // namespace forecast
