#pragma once

// A start for a fit from nothing but a log mass: the best fit to a few made-up counts that have
// the wanted moments.

#include <countdist/core/parameter.hpp>
#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/math/transforms.hpp>

namespace countdist::detail {

/// Six weighted counts with the given mean, and about the given variance (at least Poisson's).
inline std::array<std::pair<Count, double>, 6> counts_like(double mean, double variance) {
  const double sd = std::sqrt(std::clamp(variance, mean, mean * (1 + 100 * mean)));
  const double down = std::min(1.2 * sd, 0.9 * mean);
  const double up = 1.44 * sd * sd / down;
  const std::array<double, 3> points = {mean - down, mean, mean + up};
  const std::array<double, 3> weights = {0.7 * up / (up + down), 0.3, 0.7 * down / (up + down)};
  std::array<std::pair<Count, double>, 6> counts;
  for (std::size_t i = 0; i < 3; ++i) {
    const double x = std::min(points[i], 0x1p62);
    const Count whole = clamp_to_count(x);
    counts[2 * i] = {whole, weights[i] * (1 - (x - std::floor(x)))};
    counts[2 * i + 1] = {whole + 1, weights[i] * (x - std::floor(x))};
  }
  return counts;
}

/// Coordinate ascent in free coordinates from the typical values, the latent parameters first. A
/// weak penalty on leaving those values keeps the result off the boundary.
/// law_at(parameters) has the log mass.
template <std::size_t N, class LawAt>
std::array<double, N> start_from_moments(const std::array<ParameterInfo, N>& info, double mean,
                                         double variance, const LawAt& law_at) {
  const auto counts = counts_like(mean, variance);
  std::array<double, N> best{};
  for (std::size_t i = 0; i < N; ++i) best[i] = info[i].typical;

  // Counts outside the support are counted apart, so that the rest still show the way.
  const auto score = [&](const std::array<double, N>& p) {
    std::pair<double, double> total;
    for (std::size_t i = 0; i < N; ++i) {
      if (!(p[i] > info[i].lower && p[i] < info[i].upper)) return std::pair(-infinity, 0.0);
      const double moved = to_free(info[i], p[i]) - to_free(info[i], info[i].typical);
      total.second -=
          (info[i].latent ? 1e-3 * std::min(mean, 1.0) : 1e-2) * std::log1p(moved * moved);
    }
    const auto law = law_at(p);
    for (const auto& [y, weight] : counts) {
      const double value = law.logp(y);
      if (std::isfinite(value)) {
        total.second += weight * value;
      } else {
        total.first -= weight;
      }
    }
    return total;
  };

  const auto keeps_digits = [&](const std::array<double, N>& p) {
    const auto law = law_at(p);
    return std::none_of(counts.begin(), counts.end(), [&](const auto& entry) {
      return std::isfinite(law.logp(entry.first)) && std::isnan(law.expansion(entry.first).value);
    });
  };

  auto top = score(best);
  for (int round = 0; round < 8; ++round) {
    const auto before = top;
    for (std::size_t i = 0; i < N; ++i) {
      if (round == 0 && !info[i].latent) continue;
      double step = 1;
      for (int trial = 0; trial < 400 && std::abs(step) > 1e-3 / std::sqrt(1 + mean); ++trial) {
        auto moved = best;
        moved[i] = from_free(info[i], to_free(info[i], best[i]) + step).value;
        const auto value = score(moved);
        const bool is_better = value > top && keeps_digits(moved);
        step *= is_better ? 2 : -0.5;
        if (is_better) {
          top = value;
          best = moved;
        }
      }
    }
    if (round > 0 && top.first == before.first &&
        top.second - before.second < 1e-3 * std::min(mean, 1.0))
      break;
  }
  return best;
}

}  // namespace countdist::detail
