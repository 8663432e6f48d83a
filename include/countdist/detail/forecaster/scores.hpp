#pragma once

// The score of the forecaster's parameters, and their average information (Gilmour, Thompson and
// Cullis, 1995). With the covariance C of the observations and the smoother's u,
//
//   information(i, j) = x[i]' C^-1 x[j] / 2,   x[i] = (dC / d parameter i) u
//
// The smoother gives the exact score in each entry of the system. A component gives its system in
// doubles only, so the chain rule takes central differences of that small map.

#include <countdist/detail/forecaster/robust_path.hpp>

namespace countdist::detail {

/// C u for one component, which is its smoothed path. `mean_weight` multiplies its prior mean.
inline Vector component_path(const StateSpace& own, const ForecasterSpace::Part& part, Index moving,
                             const Matrix& factors, const Vector& u, double mean_weight = 1) {
  const Index steps = u.size();
  Vector path = zeros(steps);
  if (const Index m = part.states; m > 0) {
    const auto z = [&](Index i, Index t) {
      return own.loading[i] * factors(part.first_state + i, t);
    };
    const auto product = [m](const double* a, Index stride, const double* x) {
      double sum = 0;
      for (Index j = 0; j < m; ++j) sum += a[j * stride] * x[j];
      return sum;
    };
    Matrix r = zeros(m, steps + 1);
    for (Index t = steps - 1; t >= 0; --t) {
      for (Index i = 0; i < m; ++i)
        r(i, t) = z(i, t) * u[t] + product(&own.transition(0, i), 1, &r(0, t + 1));
    }
    Matrix x = zeros(m, steps + 1);
    for (Index t = 0; t < steps; ++t) {
      const Vector& mean = t == 0 ? own.initial_mean : own.intercept;
      const Matrix& noise = t == 0 ? own.initial_covariance : own.noise_covariance;
      for (Index i = 0; i < m; ++i) {
        x(i, t + 1) = (mean.size() > 0 ? mean_weight * mean[i] : 0) +
                      product(&own.transition(i, 0), m, &x(0, t)) +
                      product(&noise(0, i), 1, &r(0, t));
        path[t] += z(i, t) * x(i, t + 1);
      }
    }
  }
  if (part.columns == 0) return path;
  // Whole blocks, so that a step is one sweep of packs. The other components' states weigh 0.
  const Index first = (moving + part.first_column) / state_block * state_block;
  const Index skipped = moving + part.first_column - first;
  const Index size = whole_blocks(skipped + part.columns);
  Vector r(size);
  multiply(&factors(first, 0), factors.rows(), {u.data(), 1, 0}, size, steps, 1, r.data());
  Vector x = zeros(size);
  Vector drift = zeros(size);
  for (Index j = 0; j < part.columns; ++j) {
    x[skipped + j] = std::pow(own.coefficient_sd[j], 2) * r[skipped + j];
    if (own.coefficient_drift.size() > 0)
      drift[skipped + j] = std::pow(own.coefficient_drift[j], 2);
  }
  with_widest_pack([&]<AnyPack Pack>() {
    for (Index t = 0; t < steps; ++t) {
      Pack sum = 0.0;
      for (Index j = 0; j < size; j += Pack::width) {
        const Pack z = Pack::load(&factors(first + j, t));
        const Pack coefficient = Pack::load(&x[j]);
        const Pack rest = Pack::load(&r[j]) - z * u[t];
        sum = multiply_add(z, coefficient, sum);
        rest.store(&r[j]);
        multiply_add(Pack::load(&drift[j]), rest, coefficient).store(&x[j]);
      }
      path[t] += sum.sum();
    }
  });
  return path;
}

/// The states whose loading or transition depends on the parameters; see DisturbanceSmoother.
inline List<Index> tracked_states(const ForecasterSpace& space) {
  const Vector free = space.start();
  List<Index> tracked;
  for (Index i = 0; i < free.size() && space.component_of(i) != nullptr; ++i) {
    const StateSpace low = space.system_at(free, i, -0.5);
    const StateSpace high = space.system_at(free, i, 0.5);
    for (Index j = 0; j < low.loading.size(); ++j) {
      bool varies = low.loading[j] != high.loading[j];
      for (Index k = 0; k < low.loading.size(); ++k)
        varies |= low.transition(j, k) != high.transition(j, k) ||
                  low.transition(k, j) != high.transition(k, j);
      const Index state = space.component_of(i)->first_state + j;
      if (varies && std::count(tracked.begin(), tracked.end(), state) == 0)
        tracked.push_back(state);
    }
  }
  return tracked;
}

/// The start of a fit. A random walk that began large would keep the swings that the autoregression
/// explains better, so its sd starts e-fold below the prior's median. Coefficients that began small
/// would see their large effects set aside as outliers, so their sd starts wide.
[[gnu::cold]] inline Vector first_coordinates(const ForecasterSpace& space) {
  constexpr int most_widenings = 8;    // Each is e-fold.
  constexpr double wide_units = 0.25;  // An effect of about a quarter.
  const double wide = wide_units * space.scale().unit;
  Vector free = space.start();
  for (Index i = 0; i < free.size() && space.component_of(i) != nullptr; ++i) {
    const ForecasterSpace::Part& part = *space.component_of(i);
    if (part.component->name() == Level::name() ||
        space.is_of_season(i, DriftingSeason::drift_place))
      --free[i];
    if (part.columns == 0 || space.is_season(part)) continue;
    const auto widest = [&](double step) {
      return largest(space.system_at(free, i, step).coefficient_sd);
    };
    for (int k = 0; k < most_widenings; ++k, ++free[i]) {
      const double now = widest(0);
      if (!(now < wide && widest(1) > 2 * now)) break;
    }
  }
  return free;
}

class ParameterScores {
 public:
  Vector gradient;  ///< Of the log likelihood, in the free coordinates.
  Matrix hessian;   ///< The negated average information.
  /// In the scores of the white noise and the shared parameters, a count of this age weighs 1 / e.
  double memory = infinity;

  explicit ParameterScores(const ForecasterSpace& space) : space_(&space) {}

  /// After RobustPath::smooth at `free`.
  void evaluate(const Vector& free, const PathModel& model, RobustPath& path) {
    const Index size = free.size();
    const Matrix& factors = path.data.factors;
    const Vector& u = path.smoother.u;
    gradient = zeros(size);
    Vector least = zeros(size);  // A lower bound on the information's diagonal.
    Matrix x = zeros(u.size(), size);
    add_noise_and_shared(free, model, path, x, least);
    Vector base;
    for (Index i = 0; i < size; ++i) {
      const ForecasterSpace::Part* part = space_->component_of(i);
      if (part == nullptr) break;
      const StateSpace low = space_->system_at(free, i, -difference);
      const StateSpace high = space_->system_at(free, i, difference);
      const SystemScore& score = path.smoother.score;
      gradient[i] = (paired(score, *part, high) - paired(score, *part, low)) / (2 * difference);
      // A mean's information has no factor of 1 / 2, so the mean weighs sqrt(2). The information
      // needs no more than a forward difference.
      const auto path_at = [&](const StateSpace& own) {
        return component_path(own, *part, space_->moving(), factors, u, std::numbers::sqrt2);
      };
      if (i == 0 || part != space_->component_of(i - 1))
        base = path_at(space_->system_at(free, i, 0));
      add_scaled(column(x, i), 1 / difference, plus_scaled(path_at(high), -1, base));
    }
    hessian = path.smoother.gram(model.dynamics, factors, x);
    multiply_by(hessian, -0.5);
    for (Index i = 0; i < size; ++i) {
      // In the log of an sd the curvature has a further term, twice the score. It counts if
      // negative.
      const ParameterInfo& range = space_->range(i);
      hessian(i, i) = std::min(hessian(i, i), -least[i]);
      if (range.lower > -infinity && range.upper == infinity)
        hessian(i, i) += std::min(2 * gradient[i], 0.0);
    }
  }

  /// The gradient and the Hessian of the whole objective, which has the priors too.
  std::pair<Vector, Matrix> with_priors(const Vector& free) const {
    std::pair both(to_vector(gradient), to_matrix(hessian, free.size(), free.size()));
    for (Index i = 0; i < free.size(); ++i) {
      const auto [slope, curvature] = space_->prior_pull(i, free[i]);
      both.first[i] += slope;
      both.second(i, i) -= curvature;
    }
    return both;
  }

 private:
  static constexpr double difference = 1e-4;

  // The sum of each entry of a part's system times its score.
  double paired(const SystemScore& score, const ForecasterSpace::Part& part,
                const StateSpace& own) const {
    const Index first = part.first_state;
    const auto from = [first](View all) { return all.tail(all.size() - first); };
    double sum = dot(own.loading, from(score.loading)) + dot(own.intercept, from(score.intercept)) +
                 dot(own.initial_mean, from(score.initial_mean));
    for (Index j = 0; j < part.states; ++j) {
      sum +=
          dot(column(own.transition, j), from(column(score.transition, first + j))) +
          dot(column(own.noise_covariance, j), from(column(score.noise, first + j))) +
          dot(column(own.initial_covariance, j), from(column(score.initial_covariance, first + j)));
    }
    for (Index j = 0; j < part.columns; ++j) {
      const Index state = space_->moving() + part.first_column + j;
      sum += score.initial_variance[state] * std::pow(own.coefficient_sd[j], 2);
      if (own.coefficient_drift.size() > 0)
        sum += score.drift[state] * std::pow(own.coefficient_drift[j], 2);
    }
    return sum;
  }

  // An outlier tells nothing of the white noise or of the shared parameters.
  void add_noise_and_shared(const Vector& free, const PathModel& model, RobustPath& path, Matrix& x,
                            Vector& least) {
    const List<Index> usual = path.usual_steps();
    if (model.shared.size() > 0) path.derivatives(model, usual, derivatives_);
    for (Index i = 0; i < free.size(); ++i) {
      const Index place = space_->place(i) - space_->noise().first_value;
      // A model whose parameters are all fixed has a spare coordinate, after the shared ones.
      if (place < 0 || place >= space_->noise().values + model.shared.size()) continue;
      const double slope = from_free(space_->range(i), free[i]).first;
      const bool is_shared = place >= space_->noise().values;
      Vector terms = zeros(x.rows());  // Of the score, by step.
      if (is_shared) {
        shared_terms(model, path, usual, static_cast<int>(place) - 1, slope, terms, column(x, i));
      } else {
        for (const Index t : usual) {
          const double u = path.smoother.u[t];
          const double change = slope * (place == 0 ? 2 * model.noise_sd
                                                    : model.count_variance(path.rate_latent[t])[1]);
          terms[t] = change * (u * u - path.smoother.big_d[t]) / 2;
          x(t, i) = change * u;
        }
      }
      const double fade = std::exp(-0.5 / memory);
      double root = 1;  // Of the step's weight.
      for (Index t = x.rows() - 1; t >= 0; --t, root *= fade) {
        x(t, i) *= root;
        terms[t] *= root;
        gradient[i] += root * terms[t];
      }
      // A shared parameter may shape the counts in ways that no site shows, but its score does.
      if (is_shared) least[i] = dot(terms, terms);
    }
  }

  // The likelihood's parameter k moves the observation that a site stands for. `slope` is its
  // derivative in its coordinate.
  void shared_terms(const PathModel& model, const RobustPath& path, const List<Index>& usual, int k,
                    double slope, MutableView terms, MutableView x) const {
    constexpr double flat = 0.1;  // The least precision, in units: a flat site's x is finite.
    const double least_precision = flat / (model.unit * model.unit);
    const View weights(SiteSolver::weights.data(), 3);
    double level_cross = 0;
    double level_precision = 1 / (model.unit * model.unit);
    for (Index row = 0; row < usual.size(); ++row) {
      const Index t = usual[row];
      const Site& site = path.site(t);
      const View scores = column(derivatives_.gradient, k).segment(3 * row, 3);
      const View crosses = column(derivatives_.packed_hessian, packed(k, 0)).segment(3 * row, 3);
      const double cross = slope * dot(weights, crosses);
      // The site was taken near the posterior, and not at it. At large counts that shows.
      const double prior = path.smoother.cavity_variance[t] + path.pseudo.white[t];
      const double mean = path.smoothed(t) + path.data.offset[t];
      const double sd =
          SiteSolver::spread(model, std::sqrt(prior / (1 + prior * path.pseudo.precision[t])));
      terms[t] = slope * dot(weights, scores) + cross * (mean - site.mean) +
                 slope * (crosses[2] - crosses[1]) / (2 * SiteSolver::nodes[2]) *
                     (sd - SiteSolver::spread(model, site.sd));
      x[t] = -cross / std::max(site.precision, least_precision);
      level_cross += cross * path.weight(t);
      level_precision += site.precision * path.weight(t);
    }
    // The level follows such a parameter, as in RobustPath::recentre.
    for (const Index t : usual) terms[t] += level_cross / level_precision * path.smoother.u[t];
  }

  const ForecasterSpace* space_;
  Derivatives derivatives_;
};

}  // namespace countdist::detail
