#pragma once

// The distribution of the items' parameters. Item i's free coordinates, level and coefficients are
//
//   theta[i] ~ N(m[i], S),   m[i] = B x[i],   S diagonal
//
// where x holds 1 and the item's size. By Laplace's method, with the mode and the covariance V of
// its posterior, the item's marginal likelihood has this score and information in m:
//
//   s = S^-1 (mode - m),   W = S^-1 - S^-1 V S^-1
//
// In the log of the sd of coordinate j they are S[j] (s[j]^2 - W[j, j]) and 2 (S[j] W[j, j])^2.
// Fisher scoring on their sums estimates B and S.

#include <countdist/detail/pooling/item.hpp>
#include <countdist/detail/pooling/item_sums.hpp>

namespace countdist::detail {

/// The size of an item, in which the means of its parameters are linear.
inline double size_of(const PathScale& scale) { return std::log1p(scale.count); }

class Population {
 public:
  Vector spreads;          ///< The roots of S.
  Vector standard_errors;  ///< Of the typical item's coordinates.
  double unit = 1;         ///< Of the level and the coefficients, here and in `typical`.

  Population() = default;

  /// The level and the coefficients are the entries from `parameters` on.
  Population(const Normals& start, Index parameters, Normals sizes, double scale)
      : spreads(start.sd),
        standard_errors(start.sd),
        unit(scale),
        lines_(joined(start.mean, zeros(size()))),
        centre_(lines_),
        first_spreads_(start.sd),
        sizes_(std::move(sizes)),
        parameters_(parameters) {}

  /// That of a group, which starts from the inventory's and is drawn toward it.
  Population of_group(Normals sizes, double level, double level_sd) const {
    Population group = *this;
    copy(means(sizes.mean[0]), group.lines_);
    group.lines_[parameters_] = level;
    group.spreads[parameters_] = level_sd;
    group.centre_ = group.lines_;
    group.first_spreads_ = group.spreads;
    group.sizes_ = std::move(sizes);
    group.is_group_ = true;
    group.steps_ = {};
    return group;
  }

  Index size() const { return spreads.size(); }
  Vector typical() const { return to_vector(View(lines_).head(size())); }

  /// The priors of one item.
  Normals priors(const PathScale& scale, const ItemStage& item) const {
    Normals own{item.counts() > 0 ? means(size_of(scale)) : typical(), spreads};
    for (Vector* each : {&own.mean, &own.sd})
      multiply_by(MutableView(*each).tail(size() - parameters_), unit);
    // Levels have long tails. Under a normal prior, a far item's counts would all be outliers.
    double gap = item.counts() > 0 ? own.mean[parameters_] - scale.centre : 0;
    // But no rate is too low for an item of zeros.
    if (!item.series.with_offset || std::ranges::max(item.series.y) > 0) gap = std::abs(gap);
    own.sd[parameters_] = std::max(own.sd[parameters_], gap / furthest);
    return own;
  }

  /// How many sums `add` makes: the score and information of B, and four for each coordinate.
  Index sums() const { return lines_.size() * (lines_.size() + 1) + 4 * size(); }

  /// After the item's parameters were scored under its `priors`.
  void add(const RobustFit& item, ItemSums& sums) const {
    const Index q = size();
    const Vector x = terms_at(size_of(item.space.scale()));
    const Vector mean = means(size_of(item.space.scale()));
    const auto [gradient, hessian] = item.scores.with_priors(item.free);
    const Matrix covariance = concave_factor(hessian).inverse();
    const Vector mode = plus_scaled(item.free, 1, times(covariance, gradient));
    Vector score(q);
    Matrix information = zeros(q, q);
    for (Index j = 0; j < parameters_; ++j) {
      score[j] = (mode[j] - mean[j]) / variance(j);
      for (Index i = 0; i < parameters_; ++i)
        information(i, j) = ((i == j ? 1 : 0) - covariance(i, j) / variance(i)) / variance(j);
    }
    // The smoother has these already, as the r and N of the first state.
    const SystemScore& of_state = item.path.smoother.score;
    for (Index j = parameters_; j < q; ++j) {
      const Index state = item.space.moving() + j - parameters_;
      score[j] = unit * of_state.initial_mean[state];
      information(j, j) = score[j] * score[j] - 2 * unit * unit * of_state.initial_variance[state];
    }
    // An item far from the others loses weight, as under Student's t.
    const Vector z = elementwise_product(score, spreads);
    const double weight = std::pow(furthest / std::max({furthest, largest(z), -smallest(z)}), 2);

    const Index n = lines_.size();
    for (Index a = 0; a < terms; ++a) {
      sums.add(a * q, weight * x[a], score);
      for (Index j = 0; j < q * (a + 1); ++j)
        sums.add(n + j * n + a * q, weight * x[a] * x[j / q], column(information, j % q));
    }
    for (Index j = 0; j < q; ++j) {
      const Index first = n * (n + 1) + 4 * j;
      const double sw = variance(j) * information(j, j);
      sums.add(first, weight * (z[j] * z[j] - sw));
      sums.add(first + 1, weight * 2 * sw * sw);
      if (j >= parameters_) continue;
      const auto [slope, curvature] = item.space.own_pull(j, mean[j]);
      sums.add(first + 2, slope);
      sums.add(first + 3, curvature);
    }
  }

  /// One step, from the totals of so many items. Returns about how much log likelihood it gains.
  double update(View totals, double items) {
    const Index q = size();
    const Index n = lines_.size();
    Vector gradient = to_vector(totals.head(n));
    Matrix hessian = to_matrix(totals.tail(totals.size() - n), n, n);
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i) hessian(i, j) = hessian(j, i) = -hessian(i, j);
    }
    for (Index j = 0; j < n; ++j) {
      // The inventory's typical item has the components' own priors, averaged over the items.
      const bool is_own = j < parameters_ && !is_group_;
      const View own = totals.tail(4 * (q - j % q));
      const double precision = is_own ? own[3] / items : std::pow(prior_sd(j), -2);
      gradient[j] += is_own ? own[2] / items : (centre_[j] - lines_[j]) * precision;
      hessian(j, j) -= precision;
    }
    add_scaled(lines_, 1, steps_.next(gradient, hessian));
    const Matrix covariance = concave_factor(hessian).inverse();

    double gain = steps_.gain;
    for (Index j = 0; j < q; ++j) {
      standard_errors[j] = std::sqrt(covariance(j, j));
      const View own = totals.tail(4 * (q - j));
      constexpr double precision = 6;  // Of the log of a spread, about its start.
      const double rise = own[0] - precision * std::log(spreads[j] / first_spreads_[j]);
      // Near 0 the information vanishes, while the true curvature stays twice the score.
      const double change = rise / (own[1] + precision + 2 * std::abs(rise));
      const double next = std::max(spreads[j] * std::exp(change), least_spread);
      gain += 0.5 * (own[1] + precision) * std::pow(std::log(next / spreads[j]), 2);
      spreads[j] = next;
    }
    return gain;
  }

 private:
  friend struct Stored;
  static constexpr Index terms = 2;      // Of x.
  static constexpr double furthest = 3;  // In sds, of what is still ordinary.
  static constexpr double least_spread = 0.02;

  double variance(Index j) const { return spreads[j] * spreads[j]; }

  // The lines are not extended beyond the ordinary sizes.
  Vector terms_at(double own) const {
    const double reach = furthest * sizes_.sd[0];
    return joined(filled(1, 1), filled(1, std::clamp(own - sizes_.mean[0], -reach, reach)));
  }

  Vector means(double own) const { return times(to_matrix(lines_, size(), terms), terms_at(own)); }

  // Of an entry of B, about its start. The size all but determines the level, so the level and the
  // coefficients get no slope in it.
  double prior_sd(Index j) const {
    constexpr double of_slope = 0.5;
    constexpr double pinned = 1e-6;
    constexpr double of_level = 3;
    constexpr double of_group = 0.5;  // About the inventory's value.
    if (j >= size()) return j % size() < parameters_ ? of_slope : pinned;
    return j == parameters_ ? of_level : is_group_ ? of_group : 1;
  }

  Vector lines_;  // B, by columns.
  Vector centre_;
  Vector first_spreads_;
  Normals sizes_;
  Index parameters_ = 0;
  bool is_group_ = false;
  ScoringSteps steps_;
};

}  // namespace countdist::detail
