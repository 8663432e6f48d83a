#pragma once

// One round of the fit of one latent path, be it an item's or the inventory's. The path has a
// Gaussian variational posterior (Opper and Archambeau, 2009). Its parameters take a step of the
// BHHH method, whose curvature is the sum of the squares of each step's score.

#include <countdist/detail/pooling/damping.hpp>
#include <countdist/detail/pooling/smoother.hpp>
#include <countdist/detail/pooling/step_scores.hpp>
#include <countdist/detail/structural/component_space.hpp>

namespace countdist::detail {

/// Independent normals, for a path's free coordinates, its level, and its covariates' coefficients.
struct Normals {
  Vector mean;
  Vector sd;
};

/// Components among which is a Level. Its first state has the level's prior.
class PathSpace : public ComponentSpace {
 public:
  PathSpace(std::string_view function, const std::vector<AnyComponent>& components,
            const SeriesScale& scale, std::span<const ParameterInfo> shared,
            const std::vector<Prior>& shared_priors, Index covariates, Index steps)
      : ComponentSpace(function, components, scale, shared, shared_priors, covariates, false),
        columns(component_columns(0, steps)) {
    require_constant();
    for (const Part& part : parts()) {
      if (part.component->name() == "level") level_state = part.first_state;
    }
  }

  Vector values(View free) const { return transformed(free).values; }

  /// The shared parameters have the last coordinates.
  Index first_shared_coordinate() const { return dimension() - shared_count(); }

  /// Normals with the slope and curvature that the components' priors have at `free`.
  Normals prior_near(Vector free) const {
    constexpr double difference = 1e-2;
    const auto log_density = [&](Index j, double move) {
      const double kept = std::exchange(free[j], free[j] + move);
      const ParameterPoint moved = point(free);
      free[j] = kept;
      return moved.log_prior + moved.log_jacobian;
    };
    Normals result{free, free};
    for (Index j = 0; j < free.size(); ++j) {
      const double up = log_density(j, difference) - log_density(j, 0);
      const double down = log_density(j, -difference) - log_density(j, 0);
      const double curvature = std::max(-(up + down) / (difference * difference), 0.3);
      result.mean[j] += (up - down) / (2 * difference) / curvature;
      result.sd[j] = 1 / std::sqrt(curvature);
    }
    return result;
  }

  Matrix columns;
  Index level_state = 0;
};

/// What the rounds carry from one to the next.
struct PathFit {
  Vector free;
  Vector mean;                      ///< Of the path.
  Vector variance;                  ///< Of the path, if the coefficients were known.
  double coefficient_variance = 0;  ///< What they add to it, on average.
  Vector leading = {};              ///< The level, and the covariates' coefficients.
  Relaxation relaxation = {};
};

/// The gradient of a series' log marginal likelihood in the means of its Normals, and the
/// curvature.
struct Evidence {
  Vector score;
  Matrix information;
  Matrix follows;  ///< How the free coordinates would follow a change of their means.
};

/// A workspace for one thread.
class PathSolver {
 public:
  /// Moves the path toward its posterior under these sites, by up to `reach` at each step. Returns
  /// about how much that gains, or NaN if it cannot.
  double smooth(const PathSpace& space, const Matrix& columns, const Normals& prior,
                const Sites& sites, double reach, PathFit& fit) {
    const Index p = space.dimension();
    const Index level = space.level_state;
    values_ = space.values(fit.free);
    whole_ = space.whole_system(values_, View(prior.sd).tail(1 + space.covariates()));
    whole_.initial_covariance(level, level) = std::exchange(whole_.coefficient_sd[0], 0);
    system_ = {whole_, to_vector(View(prior.mean).tail(1 + space.covariates())), columns};
    factors_.precision = sites.precision;
    factors_.information.resize(fit.mean.size());
    assign(factors_.information,
           [&](auto at) { return at(sites.slope) + at(sites.precision) * at(fit.mean); });
    if (!smoother_.combine(system_, factors_)) return undefined;
    smoother_.mean(system_, target_, disturbances_);
    level_information_ = smoother_.variances(system_, level, variance_);
    if (!std::isfinite(sum(target_) + sum(variance_))) return undefined;

    const Matrix root = smoother_.disturbance_root(system_);
    explained_.resize(root.cols());
    for (Index k = 0; k < root.cols(); ++k)
      explained_[k] = std::max(1 - dot(column(root, k), column(root, k)), 0.0);
    fit.coefficient_variance = sum(explained_) / (1 + sum(sites.precision));
    fit.leading =
        to_vector(View(system_.coefficients_at(disturbances_)).head(prior.mean.size() - p));
    fit.leading[0] += prior.sd[p] * disturbances_[system_.coefficients() + level];

    point_ = fit.mean;
    assign(fit.mean, [&](auto at) {
      return at(point_) - max(-max(at(target_) - at(point_), -reach), -reach);
    });
    // A whole step can make the variance of a run of zeros go back and forth.
    assign(fit.variance, [&](auto at) { return 0.3 * at(fit.variance) + 0.7 * at(variance_); });
    return 0.5 * sum_of(point_.size(), [&](auto at) {
             return at(sites.precision) * (at(target_) - at(point_)) * (at(target_) - at(point_));
           });
  }

  /// After `smooth`, moves the parameters, and returns about how much that gains. The score of a
  /// step counts for 1 / e when it is `memory` steps old.
  double climb(const PathSpace& space, const Normals& prior, const Sites& sites, double memory,
               PathFit& fit) {
    const Index p = space.dimension();
    move_each_parameter(space, prior, fit.free);
    add_step_scores(sites, memory);
    for (Index j = 0; j < p; ++j) {
      const double precision = 1 / (prior.sd[j] * prior.sd[j]);
      gradient_[j] -= precision * (fit.free[j] - prior.mean[j]);
      information_(j, j) += precision;
    }
    free_ = fit.free;
    if (!std::isfinite(sum(gradient_) + sum(information_))) return undefined;
    Vector step = damped_step(information_, gradient_, 0.5);
    fit.relaxation.apply(step, 1);
    add_scaled(fit.free, 1, step);
    return 0.5 * dot(step, times(information_, step));
  }

  /// After `climb`.
  Evidence evidence(const PathSpace& space, const Normals& prior) const {
    const Index p = space.dimension();
    const Index size = prior.mean.size();
    Matrix hessian = information_;
    multiply_by(hessian, -1);
    Evidence result{Vector(size), zeros(size, size), concave_factor(hessian).inverse()};
    const Vector mode = plus_scaled(free_, 1, times(result.follows, gradient_));
    const Vector precision = mapped(prior.sd, [](double sd) { return 1 / (sd * sd); });
    for (Index j = 0; j < p; ++j) {
      result.score[j] = precision[j] * (mode[j] - prior.mean[j]);
      multiply_by(column(result.follows, j), precision[j]);
      for (Index i = 0; i < p; ++i)
        result.information(i, j) = precision[i] * ((i == j ? 1 : 0) - result.follows(i, j));
    }
    for (Index j = p; j < size; ++j) {
      const Index own = j == p ? system_.coefficients() + space.level_state : j - p;
      result.score[j] = disturbances_[own] / prior.sd[j];
      result.information(j, j) = j == p ? level_information_ : precision[j] * explained_[own];
    }
    return result;
  }

  // These are of the latest `smooth`.
  GaussianOrigin origin() { return smoother_.origin(system_, whole_, disturbances_); }
  const LinearSystem& system() const { return system_; }
  const Vector& disturbances() const { return disturbances_; }
  const Vector& expansion_point() const { return point_; }

 private:
  // Prepares the filter's lanes, and starts the gradient with what the coefficients' sds add to it.
  void move_each_parameter(const PathSpace& space, const Normals& prior, const Vector& free) {
    const Index p = space.dimension();
    StateSpace unmoved = whole_;
    unmoved.noise_covariance = system_.noise_covariance;
    unmoved.initial_covariance = system_.initial_covariance;
    unmoved.initial_covariance(space.level_state, space.level_state) = 0;
    lanes_.reset(unmoved, p, space.shared_count());
    Matrix growth = zeros(p, explained_.size());  // Of the log sds.
    Vector values = values_;
    for (Index j = 0; j < p; ++j) {
      const Index place = space.place(j);
      values[place] = from_free(space.range(j), free[j] + StepScores::difference).value;
      const Index shared = place - space.first_shared();
      if (shared >= 0 && shared < space.shared_count())
        lanes_.move_shared(j, shared, values[place] - values_[place]);
      for (const PathSpace::Part& part : space.parts()) {
        if (place < part.first_value || place >= part.first_value + part.values) continue;
        const StateSpace own = space.own_system(part, values);
        lanes_.move_states(j, part.first_state, own);
        for (Index k = 0; k < part.columns; ++k) {
          const double sd = whole_.coefficient_sd[part.first_column + k];
          growth(j, part.first_column + k) =
              sd > 0 ? (own.coefficient_sd[k] / sd - 1) / StepScores::difference : 0;
        }
      }
      values[place] = values_[place];
    }
    lanes_.widen(space.level_state, prior.sd[p] * prior.sd[p]);

    // The true score is 0 where the squares equal what is explained. Asking for more keeps a season
    // from standing in for long-tailed noise, as it easily does when the steps are few.
    const double wanted = 1.2 + 2 * static_cast<double>(explained_.size()) /
                                    static_cast<double>(std::max(point_.size(), explained_.size()));
    Vector excess(explained_.size());
    assign(excess, [&](auto at) {
      return at(disturbances_) * at(disturbances_) - wanted * at(explained_);
    });
    gradient_ = times(growth, excess);
    for (Index k = 0; k < growth.cols(); ++k)
      multiply_by(column(growth, k), std::numbers::sqrt2 * explained_[k]);
    information_ = times(growth, transposed(growth));
  }

  void add_step_scores(const Sites& sites, double memory) {
    const Index p = gradient_.size();
    Vector states = point_;
    Vector coefficients = system_.coefficients_at(disturbances_);
    multiply_by(coefficients, -1);
    add_columns(*system_.columns, 0, coefficients, states);
    const Matrix& terms = lanes_.log_densities(sites, states);

    // Each score gets the root of its weight, so that one product sums the squares.
    const Index rows = terms.rows();
    scores_.resize(rows, terms.cols());
    Vector roots(terms.cols());
    const double decay = std::exp(-0.5 / memory);
    double root = 1;
    for (Index t = terms.cols() - 1; t >= 0; --t, root *= decay) {
      roots[t] = root;
      assign(column(scores_, t), [&, factor = root / StepScores::difference](auto at) {
        return (at(column(terms, t)) - terms(0, t)) * factor;
      });
    }
    add_scaled(gradient_, 1, View(times(scores_, roots)).segment(1, p));
    Matrix squares(rows, rows);
    multiply(scores_.data(), rows, {scores_.data(), rows, 1}, rows, terms.cols(), rows,
             squares.data());
    for (Index j = 0; j < p; ++j)
      add_scaled(column(information_, j), 1, column(squares, 1 + j).segment(1, p));
  }

  Vector values_;
  StateSpace whole_;
  ItemSystem system_;
  GaussianFactors factors_;
  Smoother smoother_;
  Vector point_;
  Vector target_;
  Vector variance_;
  Vector disturbances_;
  Vector explained_;  // The share of each coefficient's prior variance that the data remove.
  double level_information_ = 0;

  StepScores lanes_;
  Matrix scores_;
  Vector free_;
  Vector gradient_;
  Matrix information_;
};

}  // namespace countdist::detail
