#pragma once

// The start of a pooled fit, which is cheap enough for every item. It is a two-way table:
//
//   f[i, t] = offset + level[i] + covariates . coefficients[i] + path[t] + N(0, white[i])
//
// With the slope g and the precision h of its log mass, a count has the weight
//
//   w = min(1, limit / |g|) / (1 + h white[i])
//
// which is Huber's, times the share that the white noise lets through. Each term is then moved as
// in a Poisson regression on the counts w (h + g) with the means w h.

#include <countdist/detail/pooling/item.hpp>
#include <countdist/detail/pooling/item_sums.hpp>

namespace countdist::detail {

/// A count's g, h and w, from the two derivatives of its log mass.
template <AnyPack Pack>
struct Pull {
  Pack g;
  Pack h;
  Pack share;
  Pack weight;

  COUNTDIST_INLINE Pull(Pack slope, Pack curvature, double unit, double white)
      : g(unit * slope),
        h(max(max(-unit * unit * curvature, -g), 0.0)),
        share(1.0 / (1.0 + h * white)) {
    constexpr double limit_sds = 3;
    constexpr double limit_counts = 5;  // As one sale of a slow item is many sds.
    const Pack limit = limit_counts + limit_sds * sqrt(h / share);
    weight = share * limit / max(max(g, -g), limit);
  }
};

/// Half a count keeps a step without sales finite.
inline double log_ratio(double count, double mean) {
  return std::log((count + 0.5) / (mean + 0.5));
}

/// The count and the log exposure that stand for all items, from their sums at the value `path`.
inline std::pair<Count, double> common_count(double count, double mean, double path) {
  // The mean rises as the count is rounded up, which keeps the slope and adds a little precision.
  constexpr double slack = 1e-3;  // A sum that is whole but for rounding stays as it is.
  const double whole = std::ceil(count - slack);
  const double expected = whole + (mean - count);
  if (!(expected > 0)) return {missing, 0};
  return {clamp_to_count(whole), std::log(expected) - path};
}

class RoughFit {
 public:
  /// The counts and the exposures that stand for all items; see common_path.hpp.
  std::vector<Count> y;
  Regressors rows;
  List<Vector> coefficients;  ///< Of each item, in its units. The level is the first.

  /// `base` is a path that the items have already.
  RoughFit(const Team& team, const List<const ItemStage*>& items, const Vector& base,
           bool with_path)
      : y(to_size(base.size()), missing),
        rows{.offset = zeros(base.size())},
        whites_(items.size(), first_white) {
    for (const ItemStage* item : items) {
      coefficients.push_back(
          joined(filled(1, item->centre / item->unit), zeros(item->item->start.design.covariates)));
    }
    // The covariates come first, or a promotion that all items share would pass for their path.
    constexpr int first_rounds = 2;
    constexpr int later_rounds = 4;
    const Index steps = base.size();
    Vector path = zeros(steps);
    for (int round = 0; round < first_rounds + (with_path ? later_rounds : 0); ++round) {
      const Vector shared = plus_scaled(base, 1, path);
      const Vector totals =
          team.sum(std::ssize(items), others + 2 * steps, [&](Index i, ItemSums& sums) {
            add(*items[i], shared, coefficients[i], whites_[i], sums);
          });
      // The items' slow swings passed for white noise. They are the path's to model, so the counts
      // get the precision that the differences of neighbours show.
      constexpr double most_gain = 1e5;  // Enough for counts in the millions.
      const double gain = std::clamp(totals[precisions] / (totals[noise] + tiny), 1.0, most_gain);
      for (Index t = 0; t < steps && round >= first_rounds; ++t) {
        const double count = totals[others + t];
        const double mean = totals[others + steps + t];
        std::tie(y[to_size(t)], rows.offset[t]) = common_count(gain * count, gain * mean, path[t]);
        path[t] += log_ratio(count, mean);
      }
    }
    // Zeros show no movement, and would leave the path's level as wide as its prior.
    if (*std::max_element(y.begin(), y.end()) == 0) y.assign(y.size(), missing);
  }

 private:
  static constexpr double tiny = 1e-9;  // Keeps a ratio of empty sums finite.
  // The sums that come before each step's count, and then each step's mean.
  enum Sum : std::uint8_t { precisions, noise, others };

  static constexpr double first_white = 0.3;   // Between those of patients and of spare parts.
  static constexpr double least_white = 1e-4;  // Its inverse is within what ItemSums can add.
  static constexpr double most_white = 4;
  static constexpr double least_factor = 0.2;  // By which one round changes it.
  static constexpr double most_factor = 3;

  void add(const ItemStage& item, const Vector& shared, Vector& own, double& white,
           ItemSums& sums) const {
    const StageSeries& series = item.series;
    const Index n = series.size();
    const Matrix columns = item.item->start.design.standardised(item.item->regressors.covariates);
    Vector f = plus_scaled(item.offset(shared), item.unit * own[0], filled(n, 1));
    for (Index j = 0; j < columns.cols(); ++j)
      add_scaled(f, item.unit * own[1 + j], column(columns, j));
    const auto [lowest, highest] = SiteSolver::range_of(*series.likelihood);
    for (double& value : MutableView(f)) value = std::clamp(value, lowest, highest);
    Vector parameters;
    for (const ParameterInfo& one :
         shared_at(series, series.likelihood->inverse_link(0, item.centre).value, near_poisson))
      parameters = joined(parameters, filled(1, one.typical));

    Vector counts(n);
    Vector means(n);
    series.likelihood->logp(series.given(parameters), series.y, f, counts.data(), means.data());
    // Fisher scoring for the log of the white variance, which is drawn toward its start.
    constexpr double prior_precision = 3;
    double score = -prior_precision * std::log(white / first_white);
    double information = prior_precision;
    for_each_pack(n, [&](auto at, Index t) {
      const auto [g, h, share, weight] = Pull(at(counts), at(means), item.unit, white);
      (weight * (h + g)).store(&counts[t]);
      (weight * h).store(&means[t]);
      score += (white * (weight * g * weight * g - share * share * h)).sum();
      information += (white * share * h * white * share * h).sum();
    });
    white *= std::clamp(1 + score / information, least_factor, most_factor);
    white = std::clamp(white, least_white, most_white);

    const Vector pull = plus_scaled(counts, -1, means);
    double squares = tiny;
    double expected = tiny;
    for (Index t = 1; t < n; ++t) {
      if (means[t] == 0 || means[t - 1] == 0) continue;
      squares += std::pow(pull[t] - pull[t - 1], 2);
      expected += means[t] + means[t - 1];
    }
    const double weight = sum(means) / static_cast<double>(shared.size());
    sums.add(precisions, weight);
    sums.add(noise, weight * squares / expected);

    const double rise = log_ratio(sum(counts), sum(means));
    own[0] += rise;
    multiply_by(means, std::exp(rise));
    // A coefficient moves by at most one unit, and moves a count's log mean by at most two.
    for (Index j = 0; j < columns.cols(); ++j) {
      const View x = column(columns, j);
      const double slope = dot(x, counts) - dot(x, means) - own[1 + j];  // The prior is N(0, 1).
      const double step =
          std::clamp(slope / (1 + dot(x, elementwise_product(x, means))), -1.0, 1.0);
      own[1 + j] += step;
      for (Index t = 0; t < n; ++t) means[t] *= std::exp(std::clamp(step * x[t], -2.0, 2.0));
    }
    sums.add(others + item.first(), 1, counts);
    sums.add(others + shared.size() + item.first(), 1, means);
  }

  List<double> whites_;
};

}  // namespace countdist::detail
