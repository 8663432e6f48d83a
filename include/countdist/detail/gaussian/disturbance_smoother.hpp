#pragma once

// Kalman's filter and the disturbance smoother for the model of state.hpp, in the notation of
// Durbin and Koopman (2012). Step t has the likelihood exp(information f - precision f^2 / 2),
// where f is the signal plus white noise. That is an observation of the signal with the variance
// H = white + 1 / precision.
//
//   M = P z,  V = z . M,  w = 1 / (V + H),  K = T M       v: the error of the prediction z . a
//   a <- c + T a + K w v,                                 P <- T P T' + Q - w K K'
//   u = w (v - K . r),  D = w + w^2 K' N K,  g = w T' N K
//   r <- T' r + z u,                                      N <- T' N T - z g' - g z' + D z z'
//
// The log likelihood's derivatives are sums over the steps (Koopman and Shephard, 1992), with the
// smoothed state x and the filtered covariance P+ = P - w M M':
//
//   in H: (u^2 - D) / 2     in Q: (r r' - N) / 2     in c: r
//   in T: r x' - N T P+     in z: u x - w M + P+ g

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/gaussian/state.hpp>
#include <countdist/detail/math/products.hpp>

namespace countdist::detail {

/// The Gaussian observations that stand for the counts. A gap has no precision and no information.
struct PseudoData {
  Vector information;
  Vector precision;
  Vector white;  ///< The variance of the white noise.
};

/// Just before a step, the state moves along `direction` by a normal amount.
struct Shock {
  Index step;
  Vector direction;
  double variance;
};

/// The derivatives of the log likelihood in the entries of the dynamics and the first state.
struct SystemScore {
  Matrix transition;
  Matrix noise;
  Matrix initial_covariance;  ///< Of the moving states.
  Vector intercept;
  Vector loading;
  Vector drift;
  Vector initial_mean;
  Vector initial_variance;  ///< Of every state.
};

class DisturbanceSmoother {
 public:
  /// The moving states whose transition and loading get scores, which costs a column a step each.
  List<Index> tracked;

  // Of the signal, given the earlier steps.
  Vector predicted_mean;
  Vector predicted_variance;
  // Of the signal, given all the other steps: the cavity distribution.
  Vector cavity_mean;
  Vector cavity_variance;
  Vector u;
  Vector big_d;
  SystemScore score;

  /// Takes `state` from before the first step to after the first `steps`. `factors` has a column
  /// per step, and the shocks are in order.
  void filter(const SparseSystem& dynamics, const Matrix& factors, const PseudoData& data,
              const List<Shock>& shocks, Index steps, GaussianState& state) {
    const Index d = dynamics.size();
    for (Vector* each : {&predicted_mean, &predicted_variance, &w_, &wv_}) each->resize(steps);
    gains_.resize(d, steps);
    tracked_columns_.resize(d * tracked.size(), steps);
    tracked_entries_.resize(2 * tracked.size(), steps);
    half_.resize(d, dynamics.moving());
    work_ = zeros(d, 5);
    with_widest_pack(
        [&]<AnyPack Pack>() { filter_steps<Pack>(dynamics, factors, data, shocks, state); });
  }

  /// What the data say of a shock that is not yet in the model: the mean q and the variance s of
  /// its score. Its estimate is q / s (de Jong and Penzer, 1998).
  struct Evidence {
    double q;
    double s;
  };

  /// The smoother's r and N just before one step, for the direction of any shock there.
  struct Probe {
    View r;
    const Matrix& n;

    Evidence of_state(Index i) const { return {r[i], n(i, i)}; }
    Evidence along(View shock) const { return {dot(shock, r), quadratic_form(n, shock)}; }
  };

  /// After `filter`. Calls visit(t, probe) at each step, from the last.
  void smooth(const SparseSystem& dynamics, const Matrix& factors, const PseudoData& data,
              FunctionRef<void(Index, const Probe&)> visit) {
    const Index d = dynamics.size();
    const Index m = dynamics.moving();
    for (Vector* each : {&cavity_mean, &cavity_variance, &u, &big_d}) each->resize(w_.size());
    score = {zeros(m, m), zeros(m, m), zeros(m, m), zeros(m), zeros(m), zeros(d), {}, zeros(d)};
    Vector r = zeros(d);
    Matrix n = zeros(d, d);
    work_ = zeros(d, 5);
    with_widest_pack(
        [&]<AnyPack Pack>() { smooth_steps<Pack>(dynamics, factors, data, visit, r, n); });
    add_variance_scores(r, n, score.initial_covariance, score.initial_variance);
    score.initial_mean = std::move(r);
  }

  /// X' C^-1 X, where C is the covariance of the observations and X has a row per step. The columns
  /// pass through the filter as if they were data, side by side in the lanes of a register.
  Matrix gram(const SparseSystem& dynamics, const Matrix& factors, const Matrix& x) const {
    const Index d = dynamics.size();
    const Index m = dynamics.moving();
    Matrix errors = stacked(transposed(x), zeros(whole_blocks(x.cols()) - x.cols(), x.rows()));
    with_widest_pack([&]<AnyPack Pack>() {
      constexpr Index lanes = Pack::width;
      for (Index first = 0; first < x.cols(); first += lanes) {
        Matrix states = zeros(lanes, d + m);
        const auto state = [at = states.data()](Index j) { return Pack::load(at + j * lanes); };
        for (Index t = 0; t < x.rows(); ++t) {
          std::array<Pack, 4> sums{Pack::load(&errors(first, t)), 0.0, 0.0, 0.0};
          for (Index j = 0; j < d; j += 4) {
            COUNTDIST_UNROLL
            for (Index k = j; k < j + 4; ++k) {
              Pack& sum = sums[to_size(k - j)];
              sum = sum - dynamics.loading[k] * factors(k, t) * state(k);
            }
          }
          const Pack error = (sums[0] + sums[1]) + (sums[2] + sums[3]);
          (error * std::sqrt(w_[t])).store(&errors(first, t));
          for (Index j = 0; j < m; ++j)
            dynamics.transition.add_row(j, Pack(0.0), state).store(&states(0, d + j));
          const Pack weighted = error * w_[t];
          for (Index j = 0; j < d; ++j)
            multiply_add(weighted, gains_(j, t), state(j < m ? d + j : j)).store(&states(0, j));
        }
      }
    });
    return top_left(times(errors, transposed(errors)), x.cols(), x.cols());
  }

  /// K, a column per step.
  const Matrix& gains() const { return gains_; }

 private:
  template <AnyPack Pack>
  COUNTDIST_INLINE static void load(const SparseSystem& dynamics, const Matrix& factors, Index t,
                                    double* z) {
    for (Index i = 0; i < dynamics.size(); i += Pack::width)
      (Pack::load(&dynamics.loading[i]) * Pack::load(&factors(i, t))).store(z + i);
  }

  template <AnyPack Pack>
  COUNTDIST_INLINE void filter_steps(const SparseSystem& dynamics, const Matrix& factors,
                                     const PseudoData& data, const List<Shock>& shocks,
                                     GaussianState& state) {
    const Index d = dynamics.size();
    const Index m = dynamics.moving();
    Matrix& p = state.covariance;
    double* const a = state.mean.data();
    double* const z = &work_(0, 0);
    double* const pz = &work_(0, 1);
    double* const scaled = &work_(0, 2);
    double* const moved = &work_(0, 3);
    const double* const none = &work_(0, 4);
    auto shock = shocks.begin();
    // Each step's sweep over P takes out the gain of the step before, and gives M.
    const double* gain = none;
    for (Index t = 0;; ++t) {
      const bool is_past_end = t == w_.size();
      if (!is_past_end) load<Pack>(dynamics, factors, t, z);
      for (;; ++shock) {
        update_and_multiply<Pack>(p, m, gain, scaled, z, pz);
        if (is_past_end) return;
        if (shock == shocks.end() || shock->step != t) break;
        gain = shock->direction.data();
        block_add<Pack>(none, shock->variance / 2, gain, scaled, d);
      }
      const double mean = predicted_mean[t] = block_dot<Pack>(z, a, d);
      const double variance = predicted_variance[t] = std::max(block_dot<Pack>(z, pz, d), 0.0);
      // This is w / precision, which a gap leaves finite.
      const double ratio = 1 / (1 + data.precision[t] * (variance + data.white[t]));
      const double w = w_[t] = data.precision[t] * ratio;
      const double wv = wv_[t] = (data.information[t] - data.precision[t] * mean) * ratio;

      gain = &gains_(0, t);
      move_vector<Pack>(dynamics.transition, pz, &gains_(0, t), d);
      for (Index k = 0; k < tracked.size(); ++k) {
        const Index j = tracked[k];
        tracked_entries_(2 * k, t) = a[j] + pz[j] * wv;
        tracked_entries_(2 * k + 1, t) = w * pz[j];
        move_vector<Pack>(dynamics.transition, &p(0, j), moved, d);
        block_add<Pack>(moved, -w * pz[j], gain, &tracked_columns_(k * d, t), d);
      }
      move_vector<Pack>(dynamics.transition, a, moved, d);
      for (Index i = 0; i < m; ++i) moved[i] += dynamics.intercept[i];
      block_add<Pack>(moved, wv, gain, a, d);
      block_add<Pack>(none, -w / 2, gain, scaled, d);
      for (Index j = m; j < d; ++j) p(j, j) += dynamics.drift[j];
      move_matrix<Pack>(dynamics.transition, p, half_);
      for (Index j = 0; j < m; ++j) {
        for (Index i = 0; i < m; ++i) p(i, j) += dynamics.noise(i, j);
      }
    }
  }

  COUNTDIST_INLINE static void add_variance_scores(const Vector& r, const Matrix& n, Matrix& moving,
                                                   Vector& diagonal) {
    for (Index j = 0; j < moving.cols(); ++j) {
      for (Index i = 0; i < moving.rows(); ++i) moving(i, j) += (r[i] * r[j] - n(i, j)) / 2;
    }
    for (Index j = moving.cols(); j < r.size(); ++j) diagonal[j] += (r[j] * r[j] - n(j, j)) / 2;
  }

  template <AnyPack Pack>
  COUNTDIST_INLINE void smooth_steps(const SparseSystem& dynamics, const Matrix& factors,
                                     const PseudoData& data,
                                     FunctionRef<void(Index, const Probe&)> visit, Vector& r,
                                     Matrix& n) {
    const Index d = dynamics.size();
    const Index m = dynamics.moving();
    double* const z = &work_(0, 0);
    double* const nk = &work_(0, 1);
    double* const scaled = &work_(0, 2);
    double* const moved = &work_(0, 3);
    const double* const none = &work_(0, 4);
    for (Index t = w_.size() - 1; t >= 0; --t) {
      const double* const gain = &gains_(0, t);
      const double w = w_[t];
      const double kr = block_dot<Pack>(gain, r.data(), d);
      const double knk = block_dot<Pack>(gain, nk, d);
      const double variance = predicted_variance[t];
      const double wh = (1 + data.precision[t] * data.white[t]) /
                        (1 + data.precision[t] * (variance + data.white[t]));  // w H = 1 - w V
      u[t] = wv_[t] - w * kr;
      big_d[t] = w * (1 + w * knk);
      cavity_variance[t] = std::max((variance - wh * knk) / (1 + w * knk), 0.0);
      cavity_mean[t] = predicted_mean[t] + variance * wv_[t] + wh * kr - cavity_variance[t] * u[t];

      add_variance_scores(r, n, score.noise, score.drift);
      for (Index i = 0; i < m; ++i) score.intercept[i] += r[i];
      for (Index k = 0; k < tracked.size(); ++k) {
        const Index j = tracked[k];
        const double* const tp = &tracked_columns_(k * d, t);  // Column j of T P+.
        const double x = tracked_entries_(2 * k, t) + block_dot<Pack>(tp, r.data(), d);
        for (const Index i : tracked)
          score.transition(i, j) += r[i] * x - block_dot<Pack>(&n(0, i), tp, d);
        score.loading[j] += factors(j, t) * (u[t] * x - tracked_entries_(2 * k + 1, t) +
                                             w * block_dot<Pack>(tp, nk, d));
      }

      load<Pack>(dynamics, factors, t, z);
      move_vector<Pack>(dynamics.transposed, r.data(), moved, d);
      block_add<Pack>(moved, u[t], z, r.data(), d);
      move_vector<Pack>(dynamics.transposed, nk, moved, d);
      block_add<Pack>(none, big_d[t] / 2, z, scaled, d);
      block_add<Pack>(scaled, -w, moved, scaled, d);
      move_matrix<Pack>(dynamics.transposed, n, half_);
      update_and_multiply<Pack>(n, m, z, scaled, t > 0 ? &gains_(0, t - 1) : none, nk);
      visit(t, {r, n});
    }
  }

  Vector w_;
  Vector wv_;
  Matrix gains_;
  Matrix tracked_columns_;
  Matrix tracked_entries_;  // Of each tracked state: its filtered mean, and its entry of w M.
  Matrix half_;
  Matrix work_;
};

}  // namespace countdist::detail
