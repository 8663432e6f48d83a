#pragma once

// Scores of held-out forecasts. They are whole numbers, so they add up alike in any order.

#include <algorithm>
#include <array>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include <countdist/distributions/poisson.hpp>

#include "model.hpp"

namespace demand {

inline constexpr std::size_t methods = 3;  // The model, and then the two baselines.
inline constexpr std::array scored_levels{0.5, 0.9};
inline constexpr std::size_t recent_steps = 12;

// Both baselines take an item without a known count to have no demand.
inline std::array<Prediction, 2> baselines(std::span<const cd::Count> past, Eigen::Index draws,
                                           Eigen::Index steps, cd::Rng& rng) {
  std::vector<cd::Count> known;
  std::remove_copy(past.begin(), past.end(), std::back_inserter(known), cd::missing);
  if (known.empty()) known.push_back(0);
  const auto recent = std::span(known).last(std::min(known.size(), recent_steps));
  cd::Forecast::Paths resampled(draws, steps);
  cd::Forecast::Paths poisson(draws, steps);
  for (cd::Count& count : resampled.reshaped()) count = recent[rng() % recent.size()];
  cd::Poisson(cd::Empirical(known).mean())
      .sample(rng, std::span(poisson.data(), static_cast<std::size_t>(poisson.size())));
  return {{{cd::Forecast(std::move(resampled))}, {cd::Forecast(std::move(poisson))}}};
}

// Below this, the sums of billions of counts cannot overflow.
inline cd::Count bounded(cd::Count count) {
  if (count > 1'000'000'000) throw std::overflow_error("a count above a billion cannot be scored");
  return count;
}

class Scores {
 public:
  static constexpr std::size_t bins = 10;

  explicit Scores(std::int64_t steps = 0)
      : steps_(static_cast<std::size_t>(steps)), values_(place(methods, 0, 0, demand)) {}

  /// Of one item: its forecast and two baselines from `past`, against `observed`.
  Scores(const Prediction& prediction, std::span<const cd::Count> past,
         std::span<const cd::Count> observed, cd::Rng& rng)
      : Scores(std::ssize(observed)) {
    const Eigen::Index steps = std::ssize(observed);
    const std::array<Prediction, 2> simple = baselines(past, prediction.paths.draws(), steps, rng);
    for (std::size_t method = 0; method < methods; ++method) {
      const Prediction& own = method == 0 ? prediction : simple[method - 1];
      for (Eigen::Index h = 0; h < steps; ++h) {
        const cd::Count count = observed[static_cast<std::size_t>(h)];
        if (count == cd::missing) continue;
        add_span(method, static_cast<std::size_t>(h), own.quantiles(h, scored_levels), count);
        if (method == 0)
          ++values_[std::min(static_cast<std::size_t>(own.pit(h, count, rng) * bins), bins - 1)];
      }
      if (std::find(observed.begin(), observed.end(), cd::missing) == observed.end()) {
        const cd::Empirical sum = own.paths.sum(0, steps);
        add_span(method, steps_,
                 steps == 1
                     ? own.quantiles(0, scored_levels)
                     : std::vector{sum.quantile(scored_levels[0]), sum.quantile(scored_levels[1])},
                 std::accumulate(observed.begin(), observed.end(), cd::Count{0}));
      }
    }
  }

  void add(const Scores& other) {
    std::transform(other.values_.begin(), other.values_.end(), values_.begin(), values_.begin(),
                   std::plus<>());
  }

  std::span<std::int64_t> values() { return values_; }

  /// Whether any held-out count is positive. Risks are relative to their sum.
  bool has_demand() const { return !std::isnan(risk(0, 0, 0, steps_)); }

  /// A row per level and span, and a last one for their average; a column per method.
  Sheet risks(const std::string& model, const std::string& unit) const {
    Sheet sheet({"span", "level", model, "resampled_last_12", "poisson_at_mean"});
    Eigen::Array3d sum = Eigen::Array3d::Zero();
    for (std::size_t level = 0; level < scored_levels.size(); ++level) {
      for (const Span& span : spans(unit)) {
        const auto of = [&](std::size_t method) {
          return risk(method, level, span.first, span.last);
        };
        if (std::isnan(of(0))) continue;
        sheet.row({span.name, number(scored_levels[level], 1), of(0), of(1), of(2)});
        sum += Eigen::Array3d(of(0), of(1), of(2));
      }
    }
    sum /= static_cast<double>(sheet.rows().size());
    return sheet.row({"average", "", sum[0], sum[1], sum[2]});
  }

  /// Whether the average risk is above that of resampling the recent counts.
  bool loses() const {
    double excess = 0;
    for (std::size_t level = 0; level < scored_levels.size(); ++level) {
      for (const Span& span : spans("step")) {
        const double gap =
            risk(0, level, span.first, span.last) - risk(1, level, span.first, span.last);
        excess += std::isnan(gap) ? 0 : gap;
      }
    }
    return excess > 0;
  }

  /// The share of the randomised PIT values in each bin.
  std::vector<double> calibration() const {
    std::vector<double> shares(values_.begin(), values_.begin() + bins);
    const double total = std::max(std::accumulate(shares.begin(), shares.end(), 0.0), 1.0);
    for (double& share : shares) share /= total;
    return shares;
  }

 private:
  enum Part : std::size_t { demand, too_low, too_high };

  std::size_t place(std::size_t method, std::size_t level, std::size_t span, Part part) const {
    return bins + 3 * ((method * scored_levels.size() + level) * (steps_ + 1) + span) + part;
  }

  void add_span(std::size_t method, std::size_t span, const std::vector<cd::Count>& quantiles,
                cd::Count observed) {
    for (std::size_t level = 0; level < scored_levels.size(); ++level) {
      const cd::Count error = bounded(observed) - bounded(quantiles[level]);
      values_[place(method, level, span, demand)] += observed;
      values_[place(method, level, span, error > 0 ? too_low : too_high)] += std::abs(error);
    }
  }

  // The mean over those of the spans [first, last) that have demand; NaN, an empty cell, if none
  // has.
  double risk(std::size_t method, std::size_t level, std::size_t first, std::size_t last) const {
    double sum = 0;
    int spans = 0;
    for (std::size_t span = first; span < last; ++span) {
      const auto part = [&](Part which) {
        return static_cast<double>(values_[place(method, level, span, which)]);
      };
      if (part(demand) == 0) continue;
      sum += 2 *
             (scored_levels[level] * part(too_low) + (1 - scored_levels[level]) * part(too_high)) /
             part(demand);
      ++spans;
    }
    return spans > 0 ? sum / spans : std::numeric_limits<double>::quiet_NaN();
  }

  struct Span {
    std::string name;
    std::size_t first;
    std::size_t last;
  };

  std::vector<Span> spans(const std::string& unit) const {
    const std::string all = counted(static_cast<std::int64_t>(steps_), unit);
    std::vector<Span> result{{unit + " 1", 0, 1},
                             {"sum of " + all, steps_, steps_ + 1},
                             {"mean over " + all, 0, steps_}};
    if (steps_ >= 3) result.insert(result.begin() + 1, {unit + " 3", 2, 3});
    return result;
  }

  std::size_t steps_;                 // Span `steps_` is the sum of them all.
  std::vector<std::int64_t> values_;  // The PIT bins, and then the parts of each risk.
};

}  // namespace demand
