#pragma once

// A LinearSystem times a Gaussian factor per step, in O(T): the sibling of GaussianPath for several
// states. The coefficients are not states. Their columns pass through the same Kalman filter as the
// data, and leave a Gram matrix (de Jong, 1991). Draws follow Durbin and Koopman (2002).

#include <countdist/detail/gaussian/gaussian_path.hpp>
#include <countdist/detail/gaussian/linear_system.hpp>
#include <countdist/detail/math/cholesky.hpp>

namespace countdist::detail {

/// System is LinearSystem, or a class derived from it that offers other kinds of states.
template <class System>
class KalmanPath {
 public:
  using Process = System;

  /// Returns false if the product has no finite integral.
  bool combine(const System& system, const GaussianFactors& factors) {
    factors_ = factors;
    const auto filter = [&](auto states) {
      if (!filter_states(system, states)) return false;
      filter_columns(system, states);
      return true;
    };
    return system.with_states(filter) && factorise_coefficients(system);
  }

  /// Of the product's precision, less that of the prior's.
  double log_determinant() const { return log_determinant_; }

  /// The mean path, and its disturbances under the prior.
  void mean(const System& system, Vector& f, Vector& disturbances) {
    f = zeros(steps());
    disturbances = zeros(system.disturbances(steps()));
    add_columns(*system.columns, 0, system.coefficient_mean, f);
    if (!all_zero(system.initial_mean) || !all_zero(system.advance.intercept))
      add_states(system, disturbances, f);
    residual_ = factors_.information;
    correct(system, f, disturbances);
  }

  /// How many standard normal values stand for a path: the prior's disturbances, and one per
  /// factor.
  Index normals(const System& system) const { return system.disturbances(steps()) + steps(); }

  /// The path that the values z stand for. It is linear in them, about the mean.
  void from_standard_normal(const System& system, const Vector& z, Vector& f,
                            Vector& disturbances) {
    f = zeros(steps());
    disturbances = to_vector(View(z).head(system.disturbances(steps())));
    add_columns(*system.columns, 0, system.coefficients_at(disturbances), f);
    add_states(system, disturbances, f);
    residual_.resize(steps());
    assign(residual_, [&, noise = View(z).tail(steps())](auto at) {
      return at(factors_.information) + sqrt(at(factors_.precision)) * at(noise);
    });
    correct(system, f, disturbances);
  }

  /// Takes a gradient in f to the gradient in z, and gives the change of f along that.
  void pull_back(const System& system, const Vector& gradient, Vector& in_z, Vector& along) {
    in_z = zeros(normals(system));
    along = zeros(steps());
    residual_ = gradient;
    correct(system, along, in_z);
    assign(MutableView(in_z).tail(steps()),
           [&](auto at) { return sqrt(at(factors_.precision)) * at(along); });
  }

  /// Column j of a root of the coefficients' covariance.
  Vector coefficient_deviation(const System& system, Index j) const {
    Vector deviation = zeros(system.coefficients());
    deviation[j] = 1;
    solve_upper(root_, deviation);
    return elementwise_product(deviation, system.coefficient_sd);
  }

 protected:
  Index steps() const { return factors_.precision.size(); }

  void add_states(const System& system, const Vector& disturbances, Vector& f) {
    system.states_at(disturbances, states_);
    add_loaded(system, states_, 0, states_.rows(), f);
  }

  // The recursion of the states' covariance, which the data do not enter.
  template <class States>
  COUNTDIST_FLATTEN bool filter_states(const System& system, States states) {
    const Index d = states.count;
    const auto& transition = states.matrix(system.advance.matrix);
    const auto& loading = states.row(system.loading);
    cross_.resize(d, steps());
    carried_.resize(d, steps());
    share_.resize(steps());
    auto covariance = states.square();
    auto half = states.square();
    auto cross = states.vector();
    auto carried = states.vector();
    std::copy_n(system.initial_covariance.data(), d * d, covariance.data());
    double product = 1;
    log_determinant_ = 0;
    for (Index t = 0; t < steps(); ++t) {
      states.each([&](Index i) { cross[i] = loading.dot(0, covariance.data() + i * d); });
      const double inflation = 1 + factors_.precision[t] * loading.dot(0, cross.data());
      if (!(inflation > 0)) return false;
      const double share = 1 / inflation;
      share_[t] = share;
      product *= inflation;
      if (!(product > 1e-50 && product < 1e50)) [[unlikely]] {
        log_determinant_ += std::log(std::exchange(product, 1));
      }

      states.each([&](Index i) {
        cross_(i, t) = cross[i];
        carried_(i, t) = carried[i] = transition.dot(i, cross.data());
        states.each(
            [&](Index j) { half[i * d + j] = transition.dot(i, covariance.data() + j * d); });
      });
      const double weight = factors_.precision[t] * share;
      states.each([&](Index i) {
        states.each([&](Index j) {
          if (j > i) return;
          const double prior =
              transition.dot(j, half.data() + i * d) + system.noise_covariance(j, i);
          covariance[i * d + j] = covariance[j * d + i] = prior - carried[i] * carried[j] * weight;
        });
      });
    }
    log_determinant_ += std::log(product);
    next_covariance_.resize(d, d);
    std::copy_n(covariance.data(), d * d, next_covariance_.data());
    weight_ = elementwise_product(factors_.precision, share_);
    return std::isfinite(log_determinant_);
  }

  // What is left of each column, once the states have explained what they can of its past.
  template <class States>
  COUNTDIST_FLATTEN void filter_columns(const System& system, States states) {
    const auto& transition = states.matrix(system.advance.matrix);
    const auto& loading = states.row(system.loading);
    const Index rows = system.columns->rows();
    unexplained_.resize(rows, steps());
    Matrix both = zeros(rows, 2 * states.count);
    double* now = both.data();
    double* next = now + rows * states.count;
    auto gain = states.vector();
    for (Index t = 0; t < steps(); ++t, std::swap(now, next)) {
      const double* const whole = &(*system.columns)(0, t);
      double* const unexplained = &unexplained_(0, t);
      states.each([&](Index i) { gain[i] = weight_[t] * carried_(i, t); });
      for (Index at = 0; at < rows; at += BasePack::width) {
        const auto state = [&](Index j) { return BasePack::load(now + j * rows + at); };
        const BasePack left =
            BasePack::load(whole + at) - loading.add_row(0, BasePack(-0.0), state);
        left.store(unexplained + at);
        states.each([&](Index i) {
          transition.add_row(i, gain[i] * left, state).store(next + i * rows + at);
        });
      }
    }
    next_explained_.resize(rows, states.count);
    std::copy_n(now, next_explained_.size(), next_explained_.data());
  }

  // The precision of the coefficients' disturbances, a block of steps and a panel of its lower
  // triangle at a time.
  bool factorise_coefficients(const System& system) {
    constexpr Index block = 64;
    constexpr Index panel = 8;
    const Index size = system.coefficients();
    const Index rows = unexplained_.rows();
    Matrix gram = zeros(rows, size);
    Matrix weighted(rows, block);
    Vector part(rows * panel);
    for (Index first = 0; first < steps(); first += block) {
      const Index depth = std::min(block, steps() - first);
      for (Index t = 0; t < depth; ++t) {
        assign(column(weighted, t),
               [&](auto at) { return weight_[first + t] * at(column(unexplained_, first + t)); });
      }
      for (Index j = 0; j < size; j += panel) {
        const Index width = std::min(panel, rows - j);
        multiply(&unexplained_(j, first), rows, {&weighted(j, 0), rows, 1}, rows - j, depth, width,
                 part.data());
        for (Index k = 0; k < std::min(width, size - j); ++k)
          add_scaled(column(gram, j + k).tail(rows - j), 1,
                     View(part).segment(k * (rows - j), rows - j));
      }
    }
    // Cholesky's method by whole columns, which at this size is the faster way.
    for (Index j = 0; j < size; ++j) {
      const MutableView own = column(gram, j).segment(j, size - j);
      multiply(&gram(j, 0), rows, {&gram(j, 0), rows, 0}, own.size(), j, 1, part.data());
      assign(own, [&, sd = View(system.coefficient_sd).tail(own.size())](auto at) {
        return sd[0] * at(sd) * at(own) - at(part);
      });
      const double pivot = ++own[0];
      if (!(pivot > 0 && pivot < infinity)) return false;
      multiply_by(own, 1 / std::sqrt(pivot));
      log_determinant_ += std::log(pivot);
    }
    root_ = transposed(gram);
    return true;
  }

  // Moves a path of the prior, and its disturbances, by the smoother's estimate from what the
  // factors leave of the information in `residual_`.
  void correct(const System& system, Vector& f, Vector& disturbances) {
    system.with_states([&](auto states) { filter_forward(system, states, f); });
    Vector change = elementwise_product(system.coefficient_sd, times(unexplained_, residual_));
    solve_transposed_upper(root_, change);
    solve_upper(root_, change);
    add_scaled(MutableView(disturbances).head(change.size()), 1, change);
    explained_.resize(steps());
    fill(explained_, 0);
    add_columns(unexplained_, 0, elementwise_product(system.coefficient_sd, change), explained_);
    add_scaled(f, 1, explained_);
    assign(residual_, [&](auto at) { return at(residual_) - at(weight_) * at(explained_); });
    system.with_states([&](auto states) {
      smooth_backward(system, states, f, disturbances.data() + change.size());
    });
  }

  // Adds the predictions to f, and leaves their weighted errors in `residual_`.
  template <class States>
  COUNTDIST_FLATTEN void filter_forward(const System& system, States states, Vector& f) {
    const auto& transition = states.matrix(system.advance.matrix);
    const auto& loading = states.row(system.loading);
    auto now = states.vector();
    auto next = states.vector();
    for (Index t = 0; t < steps(); ++t) {
      const double predicted = loading.dot(0, now.data());
      const double error = share_[t] * residual_[t] - weight_[t] * f[t] - weight_[t] * predicted;
      f[t] += predicted;
      residual_[t] = error;
      states.each([&](Index i) { next[i] = transition.dot(i, now.data()); });
      states.each([&](Index i) { now[i] = next[i] + carried_(i, t) * error; });
    }
  }

  // `later` is the gradient of the later factors in the next state.
  template <class States>
  COUNTDIST_FLATTEN void smooth_backward(const System& system, States states, Vector& f,
                                         double* disturbances) {
    const auto& transition = states.matrix(system.transposed_transition);
    const auto& noise = states.matrix(system.transposed_noise);
    auto loading = states.vector();
    for (const auto& [i, value] : system.loading.row(0)) loading[i] = value;
    auto later = states.vector();
    auto moved = states.vector();
    for (Index t = steps() - 1; t >= 0; --t) {
      double ahead = -0.0;
      states.each([&](Index i) {
        moved[i] = transition.dot(i, later.data());
        ahead += carried_(i, t) * later[i];
      });
      const double own = residual_[t] - weight_[t] * ahead;
      double smoothed = f[t];
      states.each([&](Index i) {
        later[i] = moved[i] + loading[i] * own;
        smoothed += cross_(i, t) * later[i];
      });
      f[t] = smoothed;
      if (t > 0)
        states.each(
            [&](Index i) { disturbances[t * states.count + i] += noise.dot(i, later.data()); });
    }
    const auto& initial = states.matrix(system.transposed_initial_root);
    states.each([&](Index i) { disturbances[i] += initial.dot(i, later.data()); });
  }

  GaussianFactors factors_;
  Matrix cross_;    // The covariance of the states with f, given the earlier factors.
  Matrix carried_;  // That of the next states.
  Vector share_;    // 1 / (1 + precision * the variance of f).
  Vector weight_;   // precision * share.
  Matrix unexplained_;
  Matrix next_covariance_;  // Of the states after the last step, given the coefficients.
  Matrix next_explained_;   // What each column would make of those states, were it the data.
  Matrix root_;
  double log_determinant_ = 0;
  Vector residual_;
  Vector explained_;
  Matrix states_;
};

}  // namespace countdist::detail
