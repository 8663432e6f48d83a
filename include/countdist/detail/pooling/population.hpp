#pragma once

// The distribution of the items' parameters. Each free coordinate is normal, about a line in the
// item's size. Fisher scoring on the items' Evidence estimates the lines and the spreads.

#include <countdist/detail/pooling/item_sums.hpp>
#include <countdist/detail/pooling/path_fit.hpp>

namespace countdist::detail {

/// Of the items that a population was learned from. Its lines are not extended beyond them.
struct Sizes {
  double least = 0;
  double centre = 0;
  double most = 0;

  double centred(double size) const { return std::clamp(size, least, most) - centre; }
};

class Population {
 public:
  Vector intercept;
  Vector slope;
  Vector spread;
  Vector standard_errors = {};  ///< Of the intercepts.
  Sizes sizes;

  Population(const PathSpace& space, const Normals& start, const Sizes& range)
      : intercept(start.mean),
        slope(zeros(start.mean.size())),
        spread(start.sd),
        sizes(range),
        prior_spread_(start.sd),
        level_(space.dimension()),
        first_shared_(space.first_shared_coordinate()) {}

  Normals at(double size) const {
    return {plus_scaled(intercept, sizes.centred(size), slope), spread};
  }

  /// How many sums `add` makes.
  Index sums() const { return 4 * count() * (count() + 1); }

  /// Adds what an item says to the first sums. `prior` is what it was fitted under.
  void add(const Evidence& evidence, const Normals& prior, double size, double weight,
           ItemSums& sums) const {
    const Index q = count();
    const double x = sizes.centred(size);
    // Huber's bound on the scores limits what one item can do.
    Vector score(q);
    for (Index j = 0; j < q; ++j) {
      const double bound = 3 * std::sqrt(std::max(evidence.information(j, j), 0.0));
      score[j] = std::clamp(evidence.score[j], -bound, bound);
    }
    sums.add(0, weight, score);
    sums.add(q, weight * x, score);
    for (Index j = 0; j < q; ++j) {
      const double variance = prior.sd[j] * prior.sd[j];
      const double known = variance * evidence.information(j, j);
      const double excess = variance * score[j] * score[j] - known;
      sums.add(2 * q + j, weight * excess);
      sums.add(3 * q + j, weight * (2 * known * known + 0.3 * excess * excess));
      // Part of the scores' squares is added to the curvature, which steadies the first rounds.
      for (Index i = 0; i < q; ++i) {
        const double entry = weight * (evidence.information(i, j) + 0.3 * score[i] * score[j]);
        const Index place = 4 * q + 2 * q * j + i;
        sums.add(place, entry);
        sums.add(place + q, entry * x);
        sums.add(place + 2 * q * q + q, entry * x * x);
      }
    }
  }

  /// One step, from the totals of `items` items and a prior of the intercepts. Returns about how
  /// much log likelihood it gains.
  double update(View totals, double items, const Normals& prior) {
    const Index q = count();
    Vector gradient = to_vector(totals.head(2 * q));
    Matrix information = to_matrix(totals.tail(4 * q * q), 2 * q, 2 * q);
    for (Index j = 0; j < q; ++j) {
      for (Index i = 0; i < q; ++i) information(i, q + j) = information(q + j, i);
      const double precision = 1 / (prior.sd[j] * prior.sd[j]);
      gradient[j] -= precision * (intercept[j] - prior.mean[j]);
      information(j, j) += precision;
      // The size comes from the counts that it is to explain. Where each item has few, a steep line
      // would fit them better than it forecasts, so every item adds a quartic penalty.
      const double steepness = 2 * items * slope[j] * slope[j];
      gradient[q + j] = j == level_ ? 0 : gradient[q + j] - (4 + steepness) * slope[j];
      information(q + j, q + j) += j == level_ ? 1e30 : 4 + 3 * steepness;
    }
    Vector step = damped_step(information, gradient, 2);
    double gain = 0.5 * dot(step, times(information, step));
    relaxation_.apply(step, 2.5);
    add_scaled(intercept, 1, step);
    add_scaled(slope, 1, View(step).tail(q));
    slope[level_] = 0;
    multiply_by(information, -1);
    const Matrix covariance = concave_factor(information).inverse();
    standard_errors.resize(q);

    for (Index j = 0; j < q; ++j) {
      standard_errors[j] = std::sqrt(covariance(j, j));
      constexpr double precision = 6;  // Of the log of a spread, about its start.
      const double rise = totals[2 * q + j] - precision * std::log(spread[j] / prior_spread_[j]);
      const double change = rise / (totals[3 * q + j] + precision + 2 * std::abs(rise));
      // Left free, the sd of a component would be large for a few items by chance.
      const double widest = j >= level_ ? infinity : is_shared(j) ? 2 : 1;
      const double next = std::clamp(spread[j] * std::exp(change), 0.02, widest);
      gain += 0.5 * totals[3 * q + j] * std::pow(std::log(next / spread[j]), 2);
      spread[j] = next;
    }
    return gain;
  }

 private:
  Index count() const { return intercept.size(); }
  bool is_shared(Index j) const { return j >= first_shared_ && j < level_; }

  Vector prior_spread_;
  Index level_;  // It has no slope, as the size is all but the level itself.
  Index first_shared_;
  Relaxation relaxation_;
};

}  // namespace countdist::detail
