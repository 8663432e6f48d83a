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

class ParameterScores {
 public:
  Vector gradient;  ///< Of the log likelihood, in the free coordinates.
  Matrix hessian;   ///< About.
  /// In the scores of the white noise and the shared parameters, a count of this age weighs 1 / e.
  double memory = infinity;

  explicit ParameterScores(const ForecasterSpace& space) : space_(&space) {
    const Vector free = space.start();
    for (Index i = 0; i < free.size(); ++i) {
      const ForecasterSpace::Part* part = part_of(i);
      if (part == nullptr) continue;
      const StateSpace low = system_at(*part, free, i, -0.5);
      const StateSpace high = system_at(*part, free, i, 0.5);
      for (Index j = 0; j < part->states; ++j) {
        const Index state = part->first_state + j;
        const bool is_fixed = low.loading[j] == high.loading[j] &&
                              is_same(column(low.transition, j), column(high.transition, j)) &&
                              is_same(row(low.transition, j), row(high.transition, j));
        if (!is_fixed && std::find(tracked.begin(), tracked.end(), state) == tracked.end())
          tracked.push_back(state);
      }
    }
  }

  std::vector<Index> tracked;  ///< See DisturbanceSmoother.

  /// The start of a fit. A random walk that began large would keep the swings that the
  /// autoregression explains better, so its sd starts e-fold below the prior's median. Coefficients
  /// that began small would see their large effects set aside as outliers, so their sd starts wide.
  Vector start() const {
    Vector free = space_->start();
    for (Index i = 0; i < free.size(); ++i) {
      const ForecasterSpace::Part* part = part_of(i);
      if (part == nullptr) continue;
      if (part->component->name() == Level::name() ||
          space_->is_of_season(i, DriftingSeason::drift_place))
        --free[i];
      if (part->columns == 0 || space_->is_season(*part)) continue;
      const auto widest = [&](double step) {
        return largest(system_at(*part, free, i, step).coefficient_sd);
      };
      for (int k = 0; k < 8 && widest(0) < space_->scale().unit / 4 && widest(1) > 2 * widest(0);
           ++k)
        ++free[i];
    }
    return free;
  }

  /// After RobustPath::smooth at `free`.
  void evaluate(const Vector& free, const PathModel& model, RobustPath& path) {
    const Index size = free.size();
    const Matrix& factors = path.data.factors;
    const Vector& u = path.smoother.u;
    gradient = zeros(size);
    Vector least = zeros(size);  // A bound on each one's own information.
    Matrix x = zeros(u.size(), size);
    add_noise_and_shared(free, model, path, x, least);
    Vector base;
    for (Index i = 0; i < size; ++i) {
      const ForecasterSpace::Part* part = part_of(i);
      if (part == nullptr) continue;
      const StateSpace low = system_at(*part, free, i, -difference);
      const StateSpace high = system_at(*part, free, i, difference);
      const SystemScore& score = path.smoother.score;
      gradient[i] = (paired(score, *part, high) - paired(score, *part, low)) / (2 * difference);
      // A mean's information lacks the half of a variance's. A forward difference does for that.
      const auto path_at = [&](const StateSpace& own) {
        return component_path(own, *part, space_->moving(), factors, u, std::numbers::sqrt2);
      };
      if (i == 0 || part != part_of(i - 1)) base = path_at(system_at(*part, free, i, 0));
      add_scaled(column(x, i), 1 / difference, plus_scaled(path_at(high), -1, base));
    }
    hessian = path.smoother.gram(model.dynamics, factors, x);
    multiply_by(hessian, -0.5);
    for (Index i = 0; i < size; ++i) {
      // In the log of an sd, a falling likelihood is more curved than that.
      const ParameterInfo& range = space_->range(i);
      hessian(i, i) = std::min(hessian(i, i), -least[i]);
      if (range.lower > -infinity && range.upper == infinity)
        hessian(i, i) += std::min(2 * gradient[i], 0.0);
    }
  }

  /// The gradient and the Hessian of the whole objective, which has the priors too.
  std::pair<Vector, Matrix> with_priors(const Vector& free) const {
    std::pair both(gradient, hessian);
    for (Index i = 0; i < free.size(); ++i) {
      const auto [slope, curvature] = space_->prior_pull(i, free[i]);
      both.first[i] += slope;
      both.second(i, i) -= curvature;
    }
    return both;
  }

 private:
  static constexpr double difference = 1e-4;

  static bool is_same(View a, View b) { return std::equal(a.begin(), a.end(), b.begin()); }

  // Null for the white noise and the shared parameters.
  const ForecasterSpace::Part* part_of(Index i) const {
    for (const ForecasterSpace::Part& part : space_->parts()) {
      if (space_->place(i) < part.first_value + part.values)
        return &part == &space_->noise() ? nullptr : &part;
    }
    return nullptr;
  }

  StateSpace system_at(const ForecasterSpace::Part& part, Vector free, Index i, double step) const {
    free[i] += step;
    return space_->own_system(part, space_->values(free));
  }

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

  // An outlier tells nothing of either.
  void add_noise_and_shared(const Vector& free, const PathModel& model, RobustPath& path, Matrix& x,
                            Vector& least) {
    const std::vector<Index> usual = path.usual_steps();
    if (model.shared.size() > 0) path.derivatives(model, usual, derivatives_);
    const DisturbanceSmoother& smoother = path.smoother;
    for (Index i = 0; i < free.size(); ++i) {
      const Index place = space_->place(i) - space_->noise().first_value;
      if (place < 0) continue;
      const double slope = from_free(space_->range(i), free[i]).first;
      Vector each = zeros(x.rows());  // The terms of the score.
      double pull = 0;
      double stiffness = 1 / (model.unit * model.unit);
      for (Index row = 0; row < std::ssize(usual); ++row) {
        const Index t = usual[to_size(row)];
        const double u = smoother.u[t];
        if (place < 2) {
          const double change = slope * (place == 0 ? 2 * model.noise_sd
                                                    : model.count_variance(path.rate_latent[t])[1]);
          each[t] = change * (u * u - smoother.big_d[t]) / 2;
          x(t, i) = change * u;
          continue;
        }
        // A shared parameter moves the observation that a site stands for.
        const int k = static_cast<int>(place) - 1;
        const auto expected = [&](const Matrix& at_nodes, Index j) {
          return slope *
                 dot({SiteSolver::weights.data(), 3}, column(at_nodes, j).segment(3 * row, 3));
        };
        const Site& site = path.site(t);
        const double cross = expected(derivatives_.packed_hessian, packed(k, 0));
        // The site was taken near the posterior, and not at it. At large counts that shows.
        const double prior = smoother.cavity_variance[t] + path.factors.white[t];
        const double mean = path.smoothed(t) + path.data.offset[t];
        const double sd =
            SiteSolver::spread(model, std::sqrt(prior / (1 + prior * path.factors.precision[t])));
        const View crosses = column(derivatives_.packed_hessian, packed(k, 0)).segment(3 * row, 3);
        each[t] = expected(derivatives_.gradient, k) + cross * (mean - site.mean) +
                  slope * (crosses[2] - crosses[1]) / (2 * SiteSolver::nodes[2]) *
                      (sd - SiteSolver::spread(model, site.sd));
        pull += cross * path.weight(t);
        stiffness += site.precision * path.weight(t);
        x(t, i) = -cross / std::max(site.precision, 0.1 / (model.unit * model.unit));
      }
      if (place >= 2) {
        // The level follows such a parameter, as in RobustPath::recentre. What is left may shape
        // the counts in ways that no site shows, and the squares of its score tell of that.
        const double follows = pull / stiffness;
        for (const Index t : usual) each[t] += follows * smoother.u[t];
      }
      const double fade = std::exp(-0.5 / memory);
      double root = 1;  // Of the step's weight.
      for (Index t = x.rows() - 1; t >= 0; --t, root *= fade) {
        x(t, i) *= root;
        each[t] *= root;
        gradient[i] += root * each[t];
      }
      if (place >= 2) least[i] = dot(each, each);
    }
  }

  const ForecasterSpace* space_;
  Derivatives derivatives_;
};

}  // namespace countdist::detail
