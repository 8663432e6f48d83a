#pragma once

// What the pooled model needs of the Kalman filter beside the mean path: the variance at each step,
// and the distribution of the future.

#include <countdist/detail/gaussian/kalman_path.hpp>
#include <countdist/detail/random/ziggurat.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist::detail {

/// By default an item has two states: an AR(1) and a level.
struct ItemSystem : LinearSystem {
  using LinearSystem::LinearSystem;

  template <class Body>
  std::invoke_result_t<Body, AnyStates> with_states(const Body& body) const {
    return states() == 2 ? body(PairedStates<2>{}) : body(AnyStates{states()});
  }
};

inline Matrix standard_normals(Index rows, Index cols, Rng& rng) {
  Vector z;
  fill_normal(z, rows * cols, rng);
  return to_matrix(z, rows, cols);
}

/// The joint normal of the coefficients and the states, one step after the data.
struct GaussianOrigin {
  StateSpace system;  ///< With roots in place of its covariances.
  Vector coefficients;
  Vector states;
  Matrix coefficient_root;  ///< A row per standard normal value.
  Matrix state_root;        ///< Likewise, for the same values.
  double irregular_sd = 0;  ///< Of white noise that is added to the path.
};

/// The path that continues a GaussianOrigin.
class GaussianFuture {
 public:
  /// `columns` is as in LinearSystem.
  GaussianFuture(const GaussianOrigin& origin, const Matrix& columns)
      : mean(zeros(columns.cols())),
        variance(columns.cols()),
        loading_(origin.system.loading),
        transition_(transposed(origin.system.transition)),
        noise_(transposed(origin.system.noise_covariance)),
        irregular_sd_(origin.irregular_sd),
        shocks_(loading_.size(), columns.cols()),
        response_(times(origin.coefficient_root,
                        top_left(columns, origin.coefficients.size(), columns.cols()))) {
    add_columns(columns, 0, origin.coefficients, mean);
    Vector states = origin.states;
    Matrix root = origin.state_root;
    Vector carried = loading_;
    double of_noise = irregular_sd_ * irregular_sd_;
    for (Index h = 0; h < mean.size(); ++h) {
      mean[h] += dot(loading_, states);
      add_scaled(column(response_, h), 1, times(root, loading_));
      variance[h] = dot(column(response_, h), column(response_, h)) + of_noise;
      states = plus_scaled(times(origin.system.transition, states), 1, origin.system.intercept);
      root = times(root, transition_);
      copy(times(noise_, carried), column(shocks_, h));
      of_noise += dot(column(shocks_, h), column(shocks_, h));
      carried = times(transition_, carried);
    }
  }

  /// Of all the steps.
  Matrix covariance() const {
    Matrix result = times(transposed(response_), response_);
    const Matrix products = times(transposed(shocks_), shocks_);
    for (Index lag = 0; lag < result.rows(); ++lag) {
      double of_noise = lag == 0 ? irregular_sd_ * irregular_sd_ : 0;
      for (Index h = 0; h + lag < result.rows(); of_noise += products(h + lag, h), ++h)
        result(h, h + lag) = result(h + lag, h) += of_noise;
    }
    return result;
  }

  /// Adds a draw of the path less its mean to each row, in time that is linear in the steps.
  void add_deviations(Matrix& paths, Rng& rng) const {
    add_scaled(paths, 1, times(standard_normals(paths.rows(), response_.rows(), rng), response_));
    Matrix states = zeros(paths.rows(), loading_.size());
    for (Index h = 0; h < paths.cols(); ++h) {
      if (irregular_sd_ > 0)
        add_scaled(column(paths, h), irregular_sd_, standard_normals(paths.rows(), 1, rng));
      if (h == 0) continue;
      states = times(states, transition_);
      for (Index j = 0; j < states.cols(); ++j) {
        if (noise_(j, j) == 0) continue;
        const Matrix z = standard_normals(paths.rows(), 1, rng);
        for (Index i = j; i < states.cols(); ++i) add_scaled(column(states, i), noise_(j, i), z);
      }
      add_scaled(column(paths, h), 1, times(states, loading_));
    }
  }

  Vector mean;
  Vector variance;

 private:
  Vector loading_;
  Matrix transition_;  // Both are transposed.
  Matrix noise_;
  double irregular_sd_;
  Matrix shocks_;    // Column h is what a step's noise adds to the path h + 1 steps later.
  Matrix response_;  // Of each step, to the origin's standard normal values.
};

class Smoother : public KalmanPath<ItemSystem> {
 public:
  /// The variance at each step if the coefficients were known, by de Jong's (1989) recursion.
  /// Returns the information in the data on the mean of one of the first states.
  double variances(const ItemSystem& system, Index state, Vector& result) const {
    result.resize(steps());
    return system.with_states(
        [&](auto states) { return smooth_variances(system, states, state, result); });
  }

  /// A root of the covariance of the coefficients' disturbances, with a column for each.
  Matrix disturbance_root(const ItemSystem& system) const {
    Matrix result = identity(system.coefficients());
    for (Index j = 0; j < result.cols(); ++j) {
      for (Index i = j; i < result.rows(); ++i) {
        const Index above = i - j;
        result(i, j) = (result(i, j) - dot(column(result, j).segment(j, above),
                                           column(root_, i).segment(j, above))) /
                       root_(i, i);
      }
    }
    return result;
  }

  /// `whole` is what the system was made from, and `disturbances` are those of the mean.
  GaussianOrigin origin(const ItemSystem& system, const StateSpace& whole,
                        const Vector& disturbances) {
    const Index d = system.states();
    const Index k = system.coefficients();
    system.states_at(disturbances, states_);
    const Vector last = to_vector(column(states_, steps() - 1));
    Matrix root = disturbance_root(system);
    for (Index j = 0; j < k; ++j) multiply_by(column(root, j), system.coefficient_sd[j]);
    Matrix shift = times(root, top_left(next_explained_, k, d));
    multiply_by(shift, -1);
    Matrix own = next_covariance_;
    semidefinite_root(own, infinity);
    return {whole, system.coefficients_at(disturbances),
            plus_scaled(times(whole.transition, last), 1, whole.intercept),
            stacked(root, zeros(d, k)), stacked(shift, transposed(own))};
  }

 private:
  // `later` is the curvature of the later factors in the next state.
  template <class States>
  COUNTDIST_FLATTEN double smooth_variances(const ItemSystem& system, States states, Index state,
                                            Vector& result) const {
    const Index d = states.count;
    const auto& transition = states.matrix(system.transposed_transition);
    auto loading = states.vector();
    for (const auto& [i, value] : system.loading.row(0)) loading[i] = value;
    auto later = states.square();
    auto half = states.square();
    auto along = states.vector();
    auto moved = states.vector();
    for (Index t = steps() - 1; t >= 0; --t) {
      double predicted = 0;
      double known = 0;
      states.each([&](Index i) {
        along[i] = -0.0;
        states.each([&](Index j) {
          along[i] += later[i * d + j] * carried_(j, t);
          half[i * d + j] = transition.dot(i, later.data() + j * d);
        });
        predicted += loading[i] * cross_(i, t);
        known += along[i] * carried_(i, t);
      });
      result[t] = std::max(share_[t] * (predicted - share_[t] * known), 0.0);
      const double weight = weight_[t];
      const double own = weight * (1 + weight * known);
      states.each([&](Index i) { moved[i] = weight * transition.dot(i, along.data()); });
      states.each([&](Index i) {
        states.each([&](Index j) {
          if (j > i) return;
          later[i * d + j] = later[j * d + i] = transition.dot(j, half.data() + i * d) -
                                                moved[i] * loading[j] - moved[j] * loading[i] +
                                                own * (loading[i] * loading[j]);
        });
      });
    }
    return later[state * d + state];
  }
};

}  // namespace countdist::detail
