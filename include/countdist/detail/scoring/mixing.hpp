#pragma once

// Rank-normalised ESS and R-hat: Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021). Each of S
// draws is replaced by its normal score, the normal quantile of (rank - 3/8) / (S + 1/4). With the
// variance W within a chain, the variance V of all together, and the autocovariances c,
//
//   R-hat = sqrt(V / W),   rho(lag) = 1 - (W - c(lag)) / V,   ESS = S / (1 + 2 sum of rho)

#include <numeric>

#include <countdist/detail/checks.hpp>
#include <countdist/detail/math/normal.hpp>

namespace countdist::detail {

inline double sample_variance(View values) {
  const auto square = [&, centre = mean(values)](auto at) {
    return (at(values) - centre) * (at(values) - centre);
  };
  return sum_of(values.size(), square) / static_cast<double>(values.size() - 1);
}

/// Chains about their own means. `within` is W, and `total` is V.
struct CentredChains {
  Matrix values;
  double within = 0;
  double total = 0;

  explicit CentredChains(Matrix chains) : values(std::move(chains)) {
    Vector means(values.cols());
    for (Index c = 0; c < values.cols(); ++c) {
      means[c] = mean(column(values, c));
      for (double& value : column(values, c)) value -= means[c];
    }
    const auto length = static_cast<double>(values.rows());
    within = autocovariance(0) * length / (length - 1);
    total = autocovariance(0) + sample_variance(means);
  }

  [[gnu::noinline]] double autocovariance(Index lag) const {
    const Index terms = values.rows() - lag;
    double sum = 0;
    for (Index c = 0; c < values.cols(); ++c) {
      sum += dot(column(values, c).head(terms), column(values, c).tail(terms));
    }
    return sum / static_cast<double>(values.size());
  }

  double rhat() const { return total > 0 ? std::sqrt(total / within) : 1; }

  /// Geyer's (1992) sum of autocorrelations, in pairs that must stay positive and fall.
  double ess() const {
    const auto size = static_cast<double>(values.size());
    if (total == 0) return size;
    const auto correlation = [&](Index lag) {
      return lag == 0 ? 1 : 1 - (within - autocovariance(lag)) / total;
    };
    double time = -1;
    double bound = infinity;
    for (Index lag = 0; lag + 1 < values.rows(); lag += 2) {
      if (lag >= longest_lag) return slow_ess();
      const double even = correlation(lag);
      bound = std::min(bound, even + correlation(lag + 1));
      if (bound <= 0) {
        time += std::max(even, 0.0);
        break;
      }
      time += 2 * bound;
    }
    return size / std::max(time, 1 / std::log10(size));
  }

  // Sums over all lags cost the square of the length. A chain that is still correlated this far
  // apart is so slow that every tenth draw carries the same information.
  static constexpr Index longest_lag = 2000;
  static constexpr Index thinning = 10;

  [[gnu::cold]] double slow_ess() const {
    CentredChains thinned = *this;
    thinned.values.resize(values.rows() / thinning, values.cols());
    for (Index i = 0; i < thinned.values.rows(); ++i)
      set_row(thinned.values, i, row(values, thinning * i));
    return thinned.ess();
  }
};

struct Mixing {
  double ess;
  double tail_ess;
  double rhat;
};

/// Measures several quantities with the same number of draws, which share their normal scores.
class MixingMeter {
 public:
  MixingMeter(Index length, Index chains)
      : length_(length),
        half_(length / 2),
        chains_(chains),
        scores_(4 * half_ * chains, infinity) {}

  /// Each chain starts `stride` after the one before.
  Mixing operator()(const double* draws, Index stride) {
    // Each half counts as a chain, so that a drift within a chain shows too.
    List<Entry> sorted(2 * half_ * chains_);
    Index place = 0;
    for (Index c = 0; c < chains_; ++c) {
      for (const Index first : {Index{0}, length_ - half_}) {
        for (Index i = 0; i < half_; ++i, ++place)
          sorted[place] = {draws[c * stride + first + i], place};
      }
    }
    sort(sorted);
    const CentredChains bulk(normal_scores(sorted));

    // Distances from the median reveal chains that agree in location but not in spread.
    const CentredChains folded(normal_scores(sorted_distances(sorted)));
    return {bulk.ess(), std::min(quantile_ess(sorted, 0.05), quantile_ess(sorted, 0.95)),
            std::max(bulk.rhat(), folded.rhat())};
  }

 private:
  struct Entry {
    double value;
    Index place;
  };

  static constexpr auto by_value = [](const Entry& a, const Entry& b) { return a.value < b.value; };

  // That of the indicator of a draw at or below the quantile.
  double quantile_ess(const List<Entry>& sorted, double level) const {
    const double quantile =
        sorted[static_cast<Index>(level * static_cast<double>(sorted.size() - 1))].value;
    Matrix below(half_, 2 * chains_);
    for (const Entry& entry : sorted) below.data()[entry.place] = entry.value <= quantile ? 1 : 0;
    return CentredChains(std::move(below)).ess();
  }

  // From the median of an even number of entries. They fall from either end toward the middle.
  static List<Entry> sorted_distances(const List<Entry>& sorted) {
    const double median =
        (sorted[sorted.size() / 2 - 1].value + sorted[sorted.size() / 2].value) / 2;
    List<Entry> distances(sorted.size());
    for (Index low = 0, high = sorted.size(); low < high;) {
      const bool is_low = median - sorted[low].value > sorted[high - 1].value - median;
      const Entry& farthest = sorted[is_low ? low++ : --high];
      distances[high - low] = {std::abs(farthest.value - median), farthest.place};
    }
    return distances;
  }

  // Draws are spread smoothly, so buckets of equal width leave little to compare. Against
  // std::sort alone, that saves 5% of a short AR(1) fit.
  static void sort(List<Entry>& entries) {
    const auto [least, most] = std::minmax_element(entries.begin(), entries.end(), by_value);
    const double scale = static_cast<double>(entries.size() - 1) / (most->value - least->value);
    const auto bucket = [scale, origin = least->value](const Entry& entry) {
      return scale > 0 && scale < infinity ? static_cast<Index>((entry.value - origin) * scale) : 0;
    };
    List<Index> ends(entries.size() + 1);
    for (const Entry& entry : entries) ++ends[bucket(entry) + 1];
    std::partial_sum(ends.begin(), ends.end(), ends.begin());
    for (const Entry& entry : List(entries)) entries[ends[bucket(entry)]++] = entry;
    Index first = 0;
    for (const Index end : ends) {
      if (end > first + 1) std::sort(entries.begin() + first, entries.begin() + end, by_value);
      first = end;
    }
  }

  Matrix normal_scores(const List<Entry>& sorted) {
    Matrix result(half_, 2 * chains_);
    for (Index first = 0, last = 0; first < sorted.size(); first = ++last) {
      while (last + 1 < sorted.size() && sorted[last + 1].value == sorted[first].value) ++last;
      double& score = scores_[first + last];  // Ties share their mean rank.
      if (score == infinity) {
        const double rank = static_cast<double>(first + last) / 2 + 1;
        const bool is_median = first + last + 1 == sorted.size();
        // Blom's (1958) normal score.
        score = is_median
                    ? 0
                    : normal_quantile((rank - 0.375) / (static_cast<double>(sorted.size()) + 0.25));
        scores_[2 * (sorted.size() - 1) - first - last] = -score;
      }
      for (Index i = first; i <= last; ++i) result.data()[sorted[i].place] = score;
    }
    return result;
  }

  Index length_;
  Index half_;
  Index chains_;
  List<double> scores_;
};

inline Mixing checked_mixing(std::string_view function, const Eigen::Ref<const Matrix>& draws) {
  if (draws.rows() < 4 || draws.cols() < 1) {
    reject<std::invalid_argument>(function, "the number of draws in a chain",
                                  draws.cols() < 1 ? 0 : draws.rows(), ">= 4");
  }
  check_finite(function, "draws", draws);
  return MixingMeter(draws.rows(), draws.cols())(draws.data(), draws.outerStride());
}

}  // namespace countdist::detail
