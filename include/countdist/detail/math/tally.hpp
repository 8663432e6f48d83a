#pragma once

// A sample as its distinct counts, each with its weight.

#include <countdist/detail/checks.hpp>

namespace countdist::detail {

struct WeightedCount {
  Count y;
  double weight;
};

/// In rising order of the counts. Every weight is positive.
using Tally = List<WeightedCount>;

/// Of several series together, without their gaps. Null `weights` are all 1.
inline Tally tally(Slice<const CountSpan> all, const double* weights = nullptr) {
  Index size = 0;
  auto least = static_cast<std::uint64_t>(missing);  // As unsigned, a gap is above every count.
  Count high = 0;
  for (const CountSpan series : all) {
    size += std::ssize(series);
    for (const Count y : series) {
      least = std::min(least, static_cast<std::uint64_t>(y));
      high = std::max(high, y);
    }
  }
  const auto low = static_cast<Count>(least);
  if (low == missing) return {};

  Tally sample;
  const auto counting_sort = [&](auto next_weight) {
    List<decltype(next_weight())> totals(static_cast<Index>(high - low + 1));
    for (const CountSpan series : all) {
      for (const Count y : series) {
        const auto weight = next_weight();
        if (y != missing) totals[static_cast<Index>(y - low)] += weight;
      }
    }
    for (Index i = 0; i < totals.size(); ++i) {
      if (totals[i] > 0)
        sample.push_back({low + static_cast<Count>(i), static_cast<double>(totals[i])});
    }
  };
  const Count most_bins =
      4 * Count{size} + 64;  // So time and memory stay in proportion to the sample.
  if (high - low <= most_bins) {
    // Integers add up faster, where one count follows another of the same value.
    weights == nullptr ? counting_sort([] { return Count{1}; })
                       : counting_sort([&] { return *weights++; });
    return sample;
  }
  Tally each;
  each.reserve(size);
  for (const CountSpan series : all) {
    for (const Count y : series) {
      const double weight = weights != nullptr ? *weights++ : 1;
      if (y != missing && weight > 0) each.push_back({y, weight});
    }
  }
  std::sort(each.begin(), each.end(), [](const auto& a, const auto& b) { return a.y < b.y; });
  for (const auto& [y, weight] : each) {
    if (sample.empty() || sample.back().y != y) sample.push_back({y, 0});
    sample.back().weight += weight;
  }
  return sample;
}

inline Tally tally(CountSpan y, const double* weights = nullptr) { return tally({&y, 1}, weights); }

/// How many of the distinct counts are below y: its index, if it is one of them.
inline Index position(const Tally& sample, Count y) {
  const auto is_below = [y](const WeightedCount& entry) { return entry.y < y; };
  return std::partition_point(sample.begin(), sample.end(), is_below) - sample.begin();
}

inline double total_of(const Tally& sample) {
  double total = 0;
  for (const auto& entry : sample) total += entry.weight;
  return total;
}

/// The weighted mean of function(y).
template <class Function>
double mean_of(const Tally& sample, const Function& function) {
  double sum = 0;
  for (const auto& [y, weight] : sample) sum += weight * function(static_cast<double>(y));
  return sum / total_of(sample);
}

inline double mean_of(const Tally& sample) {
  return mean_of(sample, [](double y) { return y; });
}

/// With the total weight as its divisor.
inline double variance_of(const Tally& sample) {
  return mean_of(sample, [mean = mean_of(sample)](double y) { return (y - mean) * (y - mean); });
}

/// Checks the arguments of `function`, and returns their tally.
inline Tally checked_tally(std::string_view function, const Counts& y, const Vector& weights = {}) {
  check_counts(function, y);
  check_weights(function, weights, y.size());
  Tally sample = tally(as_span(y), weights.size() > 0 ? weights.data() : nullptr);
  if (sample.empty()) {
    fail<std::invalid_argument>(function, "y must hold an observed count of positive weight");
  }
  const double total = total_of(sample);
  require(std::isfinite(total), function, "the sum of the weights", total, "finite");
  return sample;
}

}  // namespace countdist::detail
