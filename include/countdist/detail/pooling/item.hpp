#pragma once

// One item of a pooled model, as one stage of the likelihood sees it.

#include <countdist/detail/design/columns.hpp>
#include <countdist/detail/gaussian/stage_series.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/pooling/path_fit.hpp>

namespace countdist::detail {

/// A series from its first count on, or its last step if it has none.
struct Item {
  std::vector<Count> y;
  Vector offset;      ///< Its own.
  Matrix covariates;  ///< A column per step. They are centred, and then scaled by `rescale`.
  Design design;      ///< Of its own counts.
  double observed = 0;
  double sales = 0;  ///< How many counts are positive.
  double mean = 0;   ///< Of the counts, with half a count added to their sum.
  double peak = 0;   ///< The log of 1 + the largest count.
  double burst = 0;  ///< The log of 1 + the overdispersion.

  PathFit fit = {};
  Matrix follows = {};      ///< See Evidence.
  Vector prior_mean = {};   ///< In the latest round.
  bool has_failed = false;  ///< Likewise: whether its fit gave NaN, so that it had no say.

  /// Only the last `most` steps are kept.
  Item(const AnyLikelihood& likelihood, int k, const Series& series, Index most) {
    const Regressors& known = series.regressors;
    const Index end = std::ssize(series.y);
    const auto count = [&](Index t) {
      return has_exposure(known, t) ? likelihood.count_in_stage(k, series.y[to_size(t)], {})
                                    : missing;
    };
    Index first = std::max<Index>(end - most, 0);
    while (first < end && count(first) == missing) ++first;
    y.resize(to_size(std::max<Index>(end - first, 1)), missing);
    offset = zeros(steps());
    covariates = zeros(known.covariates.cols(), steps());
    for (Index t = 0; t < end - first; ++t) y[to_size(t)] = count(first + t);
    const Observations rows{Rows::of(known.covariates).segment(first, end - first), y.data()};
    design = measure_columns(Design(known), {&rows, 1});
    observed = design.observed;
    for (Index t = 0; t < end - first; ++t) {
      if (y[to_size(t)] == missing) continue;
      offset[t] = shift_at(known, {}, k + 1 == likelihood.latents, first + t);
      for (Index j = 0; j < design.covariates; ++j)
        covariates(j, t) = known.covariates(first + t, j) - design.covariate_mean[j];
      sales += y[to_size(t)] > 0 ? 1 : 0;
      mean += static_cast<double>(y[to_size(t)]);
      peak = std::max(peak, static_cast<double>(y[to_size(t)]));
    }
    mean = (mean + 0.5) / std::max(observed, 1.0);
    peak = std::log1p(peak);
    burst = std::log1p(overdispersion(zeros(steps())));
  }

  Index steps() const { return std::ssize(y); }
  /// From the mean of the positive counts. That of all would also tell how many were positive, and
  /// the share of zeros would be fitted to that.
  double size() const { return std::log1p((mean * std::max(observed, 1.0) + 0.5) / (sales + 1)); }

  template <class Body>
  void for_each_count(const Body& body) const {
    for (Index t = 0; t < steps(); ++t) {
      if (y[to_size(t)] != missing) body(t, static_cast<double>(y[to_size(t)]));
    }
  }

  void rescale(const Vector& units) {
    for (Index t = 0; t < steps() && units.size() > 0; ++t)
      assign(column(covariates, t), [&](auto at) { return at(column(covariates, t)) / at(units); });
  }

  /// The log of the mean, over the counts, of the factor that its own and the common offset give.
  double log_exposure(const Vector& common) const {
    double top = -infinity;
    for_each_count([&](Index t, double) { top = std::max(top, whole_offset(common, t)); });
    double total = 0;
    for_each_count([&](Index t, double) { total += exp_or_zero(whole_offset(common, t) - top); });
    return observed > 0 ? top + std::log(total / observed) : 0;
  }

  /// Calls body(t, count, expected), for the count that the mean and the offsets would give.
  template <class Body>
  void for_each_expected(const Vector& common, const Body& body) const {
    for_each_count([&, usual = log_exposure(common)](Index t, double count) {
      body(t, count, mean * exp_or_zero(whole_offset(common, t) - usual));
    });
  }

  /// The variance about those counts, beyond Poisson's, as a share of their squares.
  double overdispersion(const Vector& common) const {
    double excess = 0;
    double squares = 1e-300;
    for_each_expected(common, [&](Index, double count, double expected) {
      excess += (count - expected) * (count - expected) - expected;
      squares += expected * expected;
    });
    return std::max(excess / squares, 0.0);
  }

  /// The latent values, beside the offsets, that give a moving average of the counts. From a
  /// constant, a zero-inflated fit would take a long run of zeros for chance.
  Vector rough_path(const AnyLikelihood& stage, const Vector& common) const {
    Vector counts = zeros(steps());
    Vector expected = counts;
    for_each_expected(common, [&](Index t, double count, double due) {
      counts[t] = count;
      expected[t] = due;
    });
    constexpr double keep = 0.7;
    constexpr double prior_counts = 5;
    for (Vector* x : {&counts, &expected}) {
      for (Index t = 1; t < steps(); ++t) (*x)[t] += keep * (*x)[t - 1];
      for (Index t = steps() - 2; t >= 0; --t) (*x)[t] += keep * (*x)[t + 1];
    }
    const double level = stage.from_moments(mean, mean)[0] - log_exposure(common);
    for (Index t = 0; t < steps(); ++t)
      counts[t] = level + std::log((counts[t] + prior_counts) / (expected[t] + prior_counts));
    return counts;
  }

 private:
  double whole_offset(const Vector& common, Index t) const {
    return offset[t] + common[common.size() - steps() + t];
  }
};

}  // namespace countdist::detail
