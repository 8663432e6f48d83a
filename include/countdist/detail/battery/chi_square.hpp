#pragma once

// Pearson's test of draws against a distribution.

#include <countdist/detail/config.hpp>

namespace countdist::detail {

/// Wilson and Hilferty's normal score of Pearson's statistic, for counts in bins of known mass.
inline double pearson_score(std::span<const double> observed, std::span<const double> masses) {
  double total = 0;
  for (const double count : observed) total += count;
  double statistic = 0;
  for (std::size_t i = 0; i < masses.size(); ++i) {
    const double gap = observed[i] - total * masses[i];
    if (gap != 0) statistic += gap * gap / (total * masses[i]);
  }
  const double df = std::max(1.0, static_cast<double>(masses.size()) - 1);
  return (std::cbrt(statistic / df) - 1 + 2 / (9 * df)) / std::sqrt(2 / (9 * df));
}

/// A right sampler exceeds this score about once in a million tests.
inline constexpr double alarm_score = 4.8;

/// Bins of counts, each with at least `least` of the mass, cut at a distribution's quantiles.
class Bins {
 public:
  template <class D>
  Bins(const D& d, double least) {
    std::vector<double> levels = {least, 4 * least, 16 * least};
    for (int i = 1; i < 40; ++i) levels.push_back(i / 40.0);
    levels.insert(levels.end(), {1 - 16 * least, 1 - 4 * least, 1 - 2 * least});
    std::sort(levels.begin(), levels.end());
    double below = 0;
    for (const double level : levels) {
      const std::int64_t edge = d.quantile(level);
      const auto cdf = static_cast<double>(d.cdf(edge));
      if (cdf - below < least || 1 - cdf < least) continue;
      edges_.push_back(edge);
      masses_.push_back(cdf - below);
      below = cdf;
    }
    masses_.push_back(1 - below);
  }

  double score(std::span<const std::int64_t> draws) const {
    std::vector<double> observed(masses_.size());
    for (const std::int64_t y : draws) {
      if (y < 0) return std::numeric_limits<double>::infinity();
      const auto bin = std::lower_bound(edges_.begin(), edges_.end(), y) - edges_.begin();
      ++observed[static_cast<std::size_t>(bin)];
    }
    return pearson_score(observed, masses_);
  }

 private:
  std::vector<std::int64_t> edges_;
  std::vector<double> masses_;
};

}  // namespace countdist::detail
