#pragma once

// What the items of an inventory or a group do together, as a structural model of its own. Its
// seasons must repeat over the cycles to count, however many items share a chance high or low.

#include <countdist/detail/pooling/item_sums.hpp>
#include <countdist/detail/pooling/path_fit.hpp>

namespace countdist::detail {

class CommonPath {
 public:
  Vector mean;      ///< With the irregular part.
  Vector variance;  ///< Likewise.
  GaussianOrigin origin = {};
  Matrix parts = {};  ///< A column per component.

  /// `start` is a rough estimate, which gives the priors their scale.
  CommonPath(std::string_view function, const std::vector<AnyComponent>& components,
             const Vector& start, double wandering_time, Index covariates)
      : mean(start),
        variance(zeros(start.size())),
        space_(function, components, {spread_of(start), wandering_time}, irregular,
               {Prior::half_normal(0.5 * spread_of(start))}, 0, start.size()),
        covariates_(covariates),
        fit_{space_.start(), start, variance},
        outlier_(filled(start.size(), 1)) {}

  const PathSpace& space() const { return space_; }
  Vector values() const { return space_.values(fit_.free); }

  /// How many sums `add` makes.
  Index sums() const { return (2 + covariates_) * steps() + 2 * covariates_; }

  /// Adds the slope and curvature of an item's log likelihood at its last steps, from sum `first`
  /// on. `covariates` has a column for each of those steps.
  void add(View slope, View precision, const Matrix& covariates, double weight, Index first,
           ItemSums& sums) const {
    const Index start = first + steps() - slope.size();
    sums.add(start, weight, slope);
    sums.add(start + steps(), weight, precision);
    for (Index j = 0; j < covariates_; ++j) {
      const Vector x = row(covariates, j);
      const Vector weighted = elementwise_product(x, precision);
      const Index last = first + (2 + covariates_) * steps() + 2 * j;
      sums.add(start + (2 + j) * steps(), weight, weighted);
      // Scaled, as each term of a sum is bounded.
      sums.add(last, weight * dot(x, slope) / static_cast<double>(steps()));
      sums.add(last + 1, weight * dot(x, weighted) / static_cast<double>(steps()));
    }
  }

  /// Fits the structural model to what Newton's method makes of the totals. Returns about how much
  /// log likelihood that gains.
  double update(View totals, int rounds, double memory) {
    // Where the counts are few, a larger precision shortens Newton's step without biasing it.
    Vector precision(steps());
    Vector observed(steps());
    for (Index t = 0; t < steps(); ++t) {
      precision[t] = std::max(totals[steps() + t], std::abs(totals[t]) / 2);
      observed[t] = mean[t] + totals[t] / (precision[t] + 1e-6);
    }
    leave_to_covariates(totals, observed);

    PathSolver solver;
    Sites sites;
    double noise = 0;
    for (int round = 0; round <= rounds; ++round) {
      noise = space_.shared(values())[0];
      expand(observed, precision, noise, sites);
      Normals prior = space_.prior_near(fit_.free);
      prior = {joined(prior.mean, zeros(1)), joined(prior.sd, filled(1, 4))};
      if (std::isnan(solver.smooth(space_, space_.columns, prior, sites, infinity, fit_)))
        fail<std::domain_error>("pool_structural", "the components give no finite common path");
      if (round == rounds) break;
      solver.climb(space_, prior, sites, memory, fit_);
      // A closed day or the like must not widen every forecast, so an outlier gets more noise.
      for (Index t = 0; t < steps(); ++t) {
        const double gap = observed[t] - fit_.mean[t];
        outlier_[t] =
            std::max(1.0, gap * gap * precision[t] / (1 + precision[t] * noise * noise) / 6);
      }
    }
    keep(solver, noise);

    double gain = 0;
    for (Index t = 0; t < steps(); ++t) {
      const double irregular_variance = outlier_[t] * noise * noise;
      const double share = 1 / (1 + precision[t] * irregular_variance);
      const double next = std::lerp(observed[t], fit_.mean[t], share);
      gain += 0.5 * precision[t] * (next - mean[t]) * (next - mean[t]);
      mean[t] = next;
      variance[t] = share * (irregular_variance + share * fit_.variance[t]);
    }
    return gain;
  }

 private:
  static constexpr std::array irregular{ParameterInfo::positive("irregular_sd")};

  static double spread_of(const Vector& x) {
    const double centre = detail::mean(x);
    const double squares =
        sum_of(x.size(), [&](auto at) { return (at(x) - centre) * (at(x) - centre); });
    return std::sqrt(squares / static_cast<double>(x.size()) + 1e-6);
  }

  Index steps() const { return mean.size(); }

  // Each observation is normal about the path, with the variance 1 / precision + the irregular's.
  void expand(const Vector& observed, View precision, double noise, Sites& sites) const {
    sites.resize(steps(), 1);
    for (Index t = 0; t < steps(); ++t) {
      const double gap = observed[t] - fit_.mean[t];
      const double left = precision[t] / (1 + precision[t] * outlier_[t] * noise * noise);
      const double change = -2 * left * left * outlier_[t] * noise;
      sites.precision[t] = left;
      sites.slope[t] = left * gap;
      sites.precision_change(t, 0) = change;
      sites.slope_change(t, 0) = change * gap;
      sites.height_change(t, 0) = -0.5 * change * gap * gap - left * outlier_[t] * noise;
    }
  }

  // A promotion that many items share also looks like a common movement, which would not be
  // forecast. So the step is taken together with a change of all items' coefficients, which they
  // then make themselves.
  void leave_to_covariates(View totals, Vector& observed) const {
    const double noise = space_.shared(values())[0];
    const View precision = totals.segment(steps(), steps());

    for (Index j = 0; j < covariates_; ++j) {
      Vector average(steps());
      assign(average, [&](auto at) {
        return at(totals.segment((2 + j) * steps(), steps())) / (at(precision) + 1e-6);
      });
      const View own = totals.tail(2 * covariates_).segment(2 * j, 2);
      double slope = static_cast<double>(steps()) * own[0] - dot(average, totals);
      double curvature = 1 + std::max(static_cast<double>(steps()) * own[1] -
                                          dot(average, totals.segment((2 + j) * steps(), steps())),
                                      0.0);
      for (Index t = 0; t < steps(); ++t) {
        const double left = precision[t] / (1 + precision[t] * noise * noise);
        slope += left * average[t] * (observed[t] - fit_.mean[t]);
        curvature += left * average[t] * average[t];
      }
      add_scaled(observed, -slope / curvature, average);
    }
  }

  void keep(PathSolver& solver, double noise) {
    origin = solver.origin();
    origin.irregular_sd = noise;
    Matrix states;
    solver.system().states_at(solver.disturbances(), states);
    parts = zeros(steps(), std::ssize(space_.parts()));
    for (Index c = 0; c < parts.cols(); ++c) {
      const PathSpace::Part& part = space_.parts()[to_size(c)];
      Vector own = zeros(steps());
      add_columns(space_.columns, part.first_column,
                  View(origin.coefficients).segment(part.first_column, part.columns), own);
      add_loaded(solver.system(), states, part.first_state, part.states, own);
      copy(own, column(parts, c));
    }
  }

  PathSpace space_;
  Index covariates_;
  PathFit fit_;
  Vector outlier_;  // The factor of each step's irregular variance.
};

}  // namespace countdist::detail
