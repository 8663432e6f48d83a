#pragma once

// A LinearSystem times a Gaussian factor per step, in O(T): the sibling of GaussianPath for several
// states. The names follow Durbin and Koopman (2012), as in disturbance_smoother.hpp. A factor is
// an observation y = information / precision of f, with variance H = 1 / precision:
//
//   M = P Z',   K = T M,   F = Z M + H,   w = 1 / F,   h = H / F,   v = y - Z a
//   forward:    a <- T a + K w v,      P <- T P T' + Q - w K K'
//   backward:   u = w (v - K . r),     r <- T' r + Z' u,     smoothed f = Z a + M . r
//
// The precision may be 0, so w v is computed as h information - w Z a.
//
// The coefficients are not states. Each of their columns passes through the same filter as y, and
// leaves the prediction errors V (de Jong, 1991). With D the diagonal of their prior sds, their
// disturbances have the precision S = I + D (sum of w V V') D, and
//
//   log determinant = log det S - sum of log h.
//
// A draw is a path of the prior, moved by the smoother's estimate from the perturbed factors
// (Durbin and Koopman, 2002).

#include <countdist/detail/gaussian/gaussian_path.hpp>
#include <countdist/detail/gaussian/linear_system.hpp>
#include <countdist/detail/math/cholesky.hpp>

namespace countdist::detail {

class KalmanPath {
 public:
  using Process = LinearSystem;

  /// Returns false if the product has no finite integral.
  bool combine(const LinearSystem& system, const GaussianFactors& factors) {
    factors_ = factors;
    M_.resize(system.states(), steps());
    K_.resize(system.states(), steps());
    h_.resize(steps());
    V_.resize(system.columns->rows(), steps());
    if (!system.with_states([&](auto states) { return filter_covariance(system, states); }))
      return false;
    w_ = elementwise_product(factors_.precision, h_);
    system.with_states([&](auto states) { filter_columns(system, states); });
    return factorise_coefficients(system);
  }

  /// Of the product's precision, less that of the prior's.
  double log_determinant() const { return log_determinant_; }

  /// The mean path, and its disturbances under the prior.
  void mean(const LinearSystem& system, Vector& f, Vector& disturbances) {
    f = zeros(steps());
    disturbances = zeros(system.disturbances(steps()));
    add_columns(*system.columns, 0, system.coefficient_mean, f);
    if (!all_zero(system.initial_mean) || !all_zero(system.intercept))
      add_states(system, disturbances, f);
    v_ = factors_.information;
    correct(system, f, disturbances);
  }

  /// How many standard normal values stand for a path: the prior's disturbances, and one per
  /// factor.
  Index normals(const LinearSystem& system) const { return system.disturbances(steps()) + steps(); }

  /// The path that the values z stand for. It is linear in them, about the mean.
  void from_standard_normal(const LinearSystem& system, const Vector& z, Vector& f,
                            Vector& disturbances) {
    f = zeros(steps());
    disturbances = to_vector(View(z).head(system.disturbances(steps())));
    add_columns(*system.columns, 0, system.coefficients_at(disturbances), f);
    add_states(system, disturbances, f);
    v_.resize(steps());
    assign(v_, [&, noise = View(z).tail(steps())](auto at) {
      return at(factors_.information) + sqrt(at(factors_.precision)) * at(noise);
    });
    correct(system, f, disturbances);
  }

  /// Takes a gradient in f to the gradient in z, and gives the change of f along that.
  void pull_back(const LinearSystem& system, const Vector& gradient, Vector& in_z, Vector& along) {
    in_z = zeros(normals(system));
    along = zeros(steps());
    v_ = gradient;
    correct(system, along, in_z);
    assign(MutableView(in_z).tail(steps()),
           [&](auto at) { return sqrt(at(factors_.precision)) * at(along); });
  }

  /// Column j of a root of the coefficients' covariance.
  Vector coefficient_deviation(const LinearSystem& system, Index j) const {
    Vector deviation = zeros(system.coefficients());
    deviation[j] = 1;
    solve_upper(root_, deviation);
    return elementwise_product(deviation, system.coefficient_sd);
  }

 private:
  Index steps() const { return factors_.precision.size(); }

  void add_states(const LinearSystem& system, const Vector& disturbances, Vector& f) {
    system.states_at(disturbances, states_);
    add_loaded(system, states_, 0, states_.rows(), f);
  }

  // Fills M, K and h, which the data do not enter.
  template <class States>
  COUNTDIST_FLATTEN bool filter_covariance(const LinearSystem& system, States states) {
    const Index d = states.count;
    const auto& T = states.matrix(system.transition);
    const auto& Z = states.row(system.loading);
    auto P = states.square();
    auto TP = states.square();
    auto M = states.vector();
    auto K = states.vector();
    std::copy_n(system.initial_covariance.data(), d * d, P.data());
    double product = 1;  // Of the F / H whose logs are not yet in the determinant.
    log_determinant_ = 0;
    for (Index t = 0; t < steps(); ++t) {
      states.each([&](Index i) { M[i] = Z.dot(0, P.data() + i * d); });
      const double F_over_H = 1 + factors_.precision[t] * Z.dot(0, M.data());
      if (!(F_over_H > 0)) return false;
      const double h = h_[t] = 1 / F_over_H;
      product *= F_over_H;
      if (!is_safe_product(product)) [[unlikely]] {
        log_determinant_ += std::log(std::exchange(product, 1));
      }

      states.each([&](Index i) {
        M_(i, t) = M[i];
        K_(i, t) = K[i] = T.dot(i, M.data());
        states.each([&](Index j) { TP[i * d + j] = T.dot(i, P.data() + j * d); });
      });
      const double w = factors_.precision[t] * h;
      states.each([&](Index i) {
        states.each([&](Index j) {
          if (j > i) return;
          P[i * d + j] = P[j * d + i] =
              T.dot(j, TP.data() + i * d) + system.noise_covariance(j, i) - K[i] * K[j] * w;
        });
      });
    }
    log_determinant_ += std::log(product);
    return std::isfinite(log_determinant_);
  }

  // Fills V, a Pack of columns at a time.
  template <class States>
  COUNTDIST_FLATTEN void filter_columns(const LinearSystem& system, States states) {
    const auto& T = states.matrix(system.transition);
    const auto& Z = states.row(system.loading);
    const Index rows = V_.rows();
    Matrix both = zeros(rows, 2 * states.count);
    double* now = both.data();
    double* next = now + rows * states.count;
    auto gain = states.vector();
    for (Index t = 0; t < steps(); ++t, std::swap(now, next)) {
      const double* const y = &(*system.columns)(0, t);
      double* const V = &V_(0, t);
      states.each([&](Index i) { gain[i] = w_[t] * K_(i, t); });
      for (Index at = 0; at < rows; at += BasePack::width) {
        const auto a = [&](Index j) { return BasePack::load(now + j * rows + at); };
        const BasePack v = BasePack::load(y + at) - Z.add_row(0, BasePack(-0.0), a);
        v.store(V + at);
        states.each([&](Index i) { T.add_row(i, gain[i] * v, a).store(next + i * rows + at); });
      }
    }
  }

  // Finds the root of S. The sum takes a block of steps and a panel of its lower triangle at a
  // time.
  bool factorise_coefficients(const LinearSystem& system) {
    constexpr Index block = 64;
    constexpr Index panel = 8;
    const Index size = system.coefficients();
    const Index rows = V_.rows();
    Matrix gram = zeros(rows, size);
    Matrix weighted(rows, block);
    Vector part(rows * panel);
    for (Index first = 0; first < steps(); first += block) {
      const Index depth = std::min(block, steps() - first);
      for (Index t = 0; t < depth; ++t) {
        assign(column(weighted, t),
               [&](auto at) { return w_[first + t] * at(column(V_, first + t)); });
      }
      for (Index j = 0; j < size; j += panel) {
        const Index width = std::min(panel, rows - j);
        multiply(&V_(j, first), rows, {&weighted(j, 0), rows, 1}, rows - j, depth, width,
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

  // Moves a path of the prior, and its disturbances, by the smoother's estimate of y - f. The
  // information of y is in `v_`.
  void correct(const LinearSystem& system, Vector& f, Vector& disturbances) {
    system.with_states([&](auto states) { filter_forward(system, states, f); });
    Vector change = elementwise_product(system.coefficient_sd, times(V_, v_));
    solve_transposed_upper(root_, change);
    solve_upper(root_, change);
    add_scaled(MutableView(disturbances).head(change.size()), 1, change);
    effect_.resize(steps());
    fill(effect_, 0);
    add_columns(V_, 0, elementwise_product(system.coefficient_sd, change), effect_);
    add_scaled(f, 1, effect_);
    assign(v_, [&](auto at) { return at(v_) - at(w_) * at(effect_); });
    system.with_states([&](auto states) {
      smooth_backward(system, states, f, disturbances.data() + change.size());
    });
  }

  // Adds Z a to f, and leaves w v in `v_`.
  template <class States>
  COUNTDIST_FLATTEN void filter_forward(const LinearSystem& system, States states, Vector& f) {
    const auto& T = states.matrix(system.transition);
    const auto& Z = states.row(system.loading);
    auto a = states.vector();
    auto Ta = states.vector();
    for (Index t = 0; t < steps(); ++t) {
      const double Za = Z.dot(0, a.data());
      const double wv = h_[t] * v_[t] - w_[t] * f[t] - w_[t] * Za;
      f[t] += Za;
      v_[t] = wv;
      states.each([&](Index i) { Ta[i] = T.dot(i, a.data()); });
      states.each([&](Index i) { a[i] = Ta[i] + K_(i, t) * wv; });
    }
  }

  // Adds M . r to f, and R' r to the disturbances e of the states.
  template <class States>
  COUNTDIST_FLATTEN void smooth_backward(const LinearSystem& system, States states, Vector& f,
                                         double* e) {
    const auto& Tt = states.matrix(system.transposed_transition);
    const auto& Rt = states.matrix(system.transposed_noise);
    auto Z = states.vector();
    for (const auto& [i, value] : system.loading.row(0)) Z[i] = value;
    auto r = states.vector();
    auto Ttr = states.vector();
    for (Index t = steps() - 1; t >= 0; --t) {
      double Kr = -0.0;
      states.each([&](Index i) {
        Ttr[i] = Tt.dot(i, r.data());
        Kr += K_(i, t) * r[i];
      });
      const double u = v_[t] - w_[t] * Kr;
      double smoothed = f[t];
      states.each([&](Index i) {
        r[i] = Ttr[i] + Z[i] * u;
        smoothed += M_(i, t) * r[i];
      });
      f[t] = smoothed;
      if (t > 0) states.each([&](Index i) { e[t * states.count + i] += Rt.dot(i, r.data()); });
    }
    const auto& initial = states.matrix(system.transposed_initial_root);
    states.each([&](Index i) { e[i] += initial.dot(i, r.data()); });
  }

  GaussianFactors factors_;
  // These have a column or an entry per step.
  Matrix M_;
  Matrix K_;
  Matrix V_;
  Vector h_;
  Vector w_;
  Matrix root_;  // Of S, upper triangular.
  double log_determinant_ = 0;
  // Workspaces.
  Vector v_;
  Vector effect_;  // Of the coefficients' change on the prediction errors.
  Matrix states_;
};

}  // namespace countdist::detail
