#pragma once

// The latent process of a structural model at known parameters:
//
//   f[t] = loading . x[t] + columns[t] . coefficients,   x[t+1] = c + T x[t] + R e[t]
//
// A path is a linear function of standard normal "disturbances": those of the coefficients, then
// those of the first state, and then e[0], e[1], ...

#include <countdist/detail/gaussian/small_matrices.hpp>
#include <countdist/detail/math/products.hpp>
#include <countdist/structural/component.hpp>

namespace countdist::detail {

struct LinearSystem {
  Sparse transition;  ///< T
  Sparse noise;       ///< R
  Vector intercept;   ///< c
  Sparse loading;     ///< One row.
  Vector initial_mean;
  Sparse initial_root;
  Vector coefficient_mean;  ///< Of the first few; the rest are 0.
  Vector coefficient_sd;
  const Matrix* columns = nullptr;  ///< One per step, padded with zeros to whole Packs.

  // What the filter and the smoother need besides.
  Matrix noise_covariance;
  Matrix initial_covariance;
  Sparse transposed_transition;
  Sparse transposed_noise;
  Sparse transposed_initial_root;
  bool paired = false;  ///< Whether PairedStates can hold the matrices.

  LinearSystem() = default;

  /// The covariances of `whole` hold their lower triangular roots instead.
  LinearSystem(const StateSpace& whole, Vector means, const Matrix& all_columns)
      : transition(whole.transition),
        noise(whole.noise_covariance),
        intercept(whole.intercept),
        loading(to_matrix(whole.loading, 1, whole.loading.size())),
        initial_mean(whole.initial_mean),
        initial_root(whole.initial_covariance),
        coefficient_mean(std::move(means)),
        coefficient_sd(whole.coefficient_sd),
        columns(&all_columns),
        noise_covariance(times(whole.noise_covariance, transposed(whole.noise_covariance))),
        initial_covariance(times(whole.initial_covariance, transposed(whole.initial_covariance))),
        transposed_transition(transposed(whole.transition)),
        transposed_noise(transposed(whole.noise_covariance)),
        transposed_initial_root(transposed(whole.initial_covariance)),
        paired(transition.is_paired() && noise.is_paired() && initial_root.is_paired()) {}

  Index states() const { return initial_mean.size(); }
  Index coefficients() const { return coefficient_sd.size(); }
  Index disturbances(Index steps) const { return coefficients() + states() * steps; }

  /// Returns body(states), for the fastest kind of states that fits. With AnyStates alone, whole
  /// fits of 1, 4 and 6 states take about 1.4, 1.35 and 1.5 times as long.
  template <class Body>
  std::invoke_result_t<Body, AnyStates> with_states(const Body& body) const {
    if (states() == 1) return body(PairedStates<1>{});
    if (paired && states() == 4) return body(PairedStates<4>{});
    if (paired && states() == 6) return body(PairedStates<6>{});
    return body(AnyStates{states()});
  }

  Vector coefficients_at(const Vector& disturbances) const {
    Vector result = elementwise_product(coefficient_sd, disturbances);
    add_scaled(MutableView(result).head(coefficient_mean.size()), 1, coefficient_mean);
    return result;
  }

  /// Fills x with a column per step.
  void states_at(const Vector& disturbances, Matrix& x) const {
    const Index d = states();
    x.resize(d, columns->cols());
    const double* e = disturbances.data() + coefficients();
    for (Index i = 0; i < d; ++i) x(i, 0) = initial_mean[i] + initial_root.dot(i, e);
    with_states([&](auto states) {
      const auto& T = states.matrix(transition);
      const auto& R = states.matrix(noise);
      auto now = states.vector();
      states.each([&](Index i) { now[i] = x(i, 0); });
      for (Index at = states.count; at < x.size(); at += states.count) {
        auto* const next = x.data() + at;
        states.each(
            [&](Index i) { next[i] = intercept[i] + R.dot(i, e + at) + T.dot(i, now.data()); });
        states.each([&](Index i) { now[i] = next[i]; });
      }
    });
  }
};

/// Adds to entry t of f the product of column t, from row `first` on, with the coefficients.
/// The rows are padded to whole Packs.
inline void add_columns(const Matrix& columns, Index first, View coefficients, MutableView f) {
  const Index size = coefficients.size();
  if (size <= 2) {  // As for a level and a covariate. Packs would add 3% to such a fit.
    for (Index j = 0; j < size; ++j) {
      for (Index t = 0; t < f.size(); ++t) f[t] += coefficients[j] * columns(first + j, t);
    }
    return;
  }
  // Zeros around the coefficients make whole Packs of them.
  const Index start = first / BasePack::width * BasePack::width;
  Vector padded =
      zeros((first + size + BasePack::width - 1) / BasePack::width * BasePack::width - start);
  copy(coefficients, MutableView(padded).segment(first - start, size));
  for (Index t = 0; t < f.size(); ++t) {
    const double* const own = &columns(start, t);
    BasePack sum = 0.0;
    for (Index at = 0; at < padded.size(); at += BasePack::width)
      sum = multiply_add(BasePack::load(&padded[at]), BasePack::load(own + at), sum);
    f[t] += sum.sum();
  }
}

/// Adds to f what some of the states contribute.
inline void add_loaded(const LinearSystem& system, const Matrix& states, Index first, Index count,
                       Vector& f) {
  for (const auto& [state, loading] : system.loading.row(0)) {
    if (state < first || state >= first + count) continue;
    for (Index t = 0; t < f.size(); ++t) f[t] += loading * states(state, t);
  }
}

}  // namespace countdist::detail
