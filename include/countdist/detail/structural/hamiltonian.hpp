#pragma once

// Moves the structural model's paths, given the parameters, by split Hamiltonian Monte Carlo
// (Shahbaba et al., 2014). In the standard normal values z the Gaussian's own flow is a rotation,
// so only the error of the expansion needs small steps. Each costs one pass of the smoother.
//
//   energy = (z . z + p . p) / 2 - error(f(z))
//   a step: rotate (z, p) by angle / 2,   p += angle * d error / dz,   rotate by angle / 2

#include <numbers>

#include <countdist/detail/structural/density.hpp>

namespace countdist::detail {

class StructuralProblem::PathMoves {
 public:
  static double start(Conditional& conditional, PathSet& z, PathSet& f, Rng& rng) {
    conditional.draw_normals(z, rng);
    const double log_weight = conditional.from_standard_normal(z, f);
    if (log_weight > -infinity) return log_weight;
    fill(z[0], 0);
    return conditional.from_standard_normal(z, f);
  }

  double update(Conditional& conditional, PathSet& z, PathSet& f, double log_weight, Rng& rng) {
    StructuralPath& path = conditional.path();
    conditional.draw_normals(momentum_, rng);
    position_ = z;
    Vector& x = position_[0];
    Vector& p = momentum_[0];
    // The signal and its velocity follow z and p, about the mean.
    Vector signal = plus_scaled(f[Places::signal], -1, path.mean());
    Vector velocity = plus_scaled(conditional.signal_at(p), -1, path.mean());

    // A quarter turn would give an independent draw of the Gaussian.
    const auto jittered = [&](double most) { return most * (1 - jitter + jitter * uniform(rng)); };
    const double wanted = jittered(std::numbers::pi / 2);
    const int steps = static_cast<int>(std::min(std::ceil(wanted / step_), most_steps));
    const double angle = std::min(wanted / steps, jittered(step_));
    double log_ratio = (dot(x, x) + dot(p, p)) / 2 - log_weight;
    for (int step = 0; step < steps; ++step) {
      rotate(angle / 2, x, p);
      rotate(angle / 2, signal, velocity);
      path.continued_error(plus_scaled(signal, 1, path.mean()), &slope_);
      path.gaussian().pull_back(path.process(), slope_, force_, along_);
      add_scaled(p, angle, force_);
      add_scaled(velocity, angle, along_);
      rotate(angle / 2, x, p);
      rotate(angle / 2, signal, velocity);
    }
    log_ratio += conditional.log_marginal() + path.error(plus_scaled(signal, 1, path.mean())) -
                 (dot(x, x) + dot(p, p)) / 2;

    const double reached = accepts(log_ratio, rng)
                               ? conditional.from_standard_normal(position_, proposed_)
                               : -infinity;
    if (tuned_ >= 0) {
      const double rate = tuning_gain / std::sqrt(++tuned_ + tuning_delay);
      const double surplus = (reached > -infinity ? 1 : 0) - acceptance;
      step_ = std::clamp(step_ * std::exp(rate * surplus), least_angle, largest_angle);
    }
    if (reached == -infinity) return log_weight;
    std::swap(z, position_);
    std::swap(f, proposed_);
    return reached;
  }

  void stop_tuning() { tuned_ = -1; }

 private:
  static constexpr double most_steps = 12;
  static constexpr double acceptance = 0.7;  // The share of moves that tuning aims at.
  static constexpr double jitter = 0.4;      // The share of an angle that is random.
  // The step is tuned by stochastic approximation, at a rate that falls, and within these angles.
  static constexpr double tuning_gain = 2;
  static constexpr double tuning_delay = 10;
  static constexpr double least_angle = 1e-3;
  static constexpr double largest_angle = 3;

  [[gnu::noinline]] static void rotate(double angle, Vector& x, Vector& p) {
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    for_each_pack(x.size(), [&](auto at, Index i) {
      const auto before = at(x);
      (cosine * before + sine * at(p)).store(&x[i]);
      (cosine * at(p) - sine * before).store(&p[i]);
    });
  }

  double step_ = 0.5;  // The largest angle of a step.
  int tuned_ = 0;      // The number of moves that tuned it, or -1 afterwards.
  PathSet position_;
  PathSet momentum_;
  PathSet proposed_;
  Vector slope_;
  Vector force_;
  Vector along_;
};

}  // namespace countdist::detail
