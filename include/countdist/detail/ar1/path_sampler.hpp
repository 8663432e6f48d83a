#pragma once

// Metropolis-Hastings updates of one path, given the parameters. Proposals come from the
// Gaussian approximation, so the log acceptance ratio is the change in error(f).

#include <countdist/detail/random/ziggurat.hpp>
#include <countdist/detail/sampler/sampling_problem.hpp>

namespace countdist::detail {

class PathSampler {
 public:
  /// Moves f, whose likelihood must be positive, and leaves its posterior as it is.
  void update(LaplacePath& path, Vector& f, Rng& rng) {
    path.errors(f, errors_);
    // Long blocks move far when the approximation is good, and short ones move when it is not.
    // The loss of either sweep costs up to a third or a half of the ESS per second.
    constexpr double shortest = 2;
    const auto steps = static_cast<double>(f.size());
    const double longest = 4 * steps;  // So that most long sweeps hold one knot or none.
    const double middle = std::sqrt(shortest * longest);
    sweep(path, f, log_uniform(middle, longest, rng), rng);
    sweep(path, f, log_uniform(shortest, middle, rng), rng);
    shift_first(path, f, rng);
  }

 private:
  static Index log_uniform(double low, double high, Rng& rng) {
    return static_cast<Index>(low * std::pow(high / low, uniform(rng)));
  }

  // Shephard and Pitt (1997): with a knot held every `spacing` steps the blocks between are
  // independent, so one pass proposes them all and each is accepted on its own.
  void sweep(LaplacePath& path, Vector& f, Index spacing, Rng& rng) {
    const auto phase = static_cast<Index>(uniform(rng) * static_cast<double>(spacing));
    const Index steps = f.size();
    Index next_knot = phase < steps ? steps - 1 - (steps - 1 - phase) % spacing : -1;
    const auto knot = [&](Index t) -> const double* {
      if (t != next_knot) return nullptr;
      next_knot -= spacing;
      return &f[t];
    };
    if (!between_knots_.combine(path.process(), path.factors(), knot)) return;
    fill_normal(z_, steps, rng);
    between_knots_.from_standard_normal(z_, proposed_);
    path.errors(proposed_, proposed_errors_);
    for (Index first = 0, end = phase; first < steps; first = end + 1, end += spacing) {
      accept_block(f, first, std::min(end, steps) - first, 0, rng);
    }
  }

  // A run of zeros bounds the level from above only, so its tail is far longer than the
  // Gaussian's. A random walk on the first value, which carries the rest along, reaches it. Without
  // it, 30 zeros have a fiftieth of the ESS per second.
  void shift_first(LaplacePath& path, Vector& f, Rng& rng) {
    constexpr double step_sd = 2.5;  // In units of the Gaussian's.
    path.gaussian().to_standard_normal(f, z_);
    const double before = z_[0];
    z_[0] += step_sd * standard_normal(rng);
    path.gaussian().from_standard_normal(z_, proposed_);
    path.errors(proposed_, proposed_errors_);
    const double prior_change = 0.5 * (before * before - z_[0] * z_[0]);
    accept_block(f, 0, f.size(), prior_change, rng);
  }

  // Accepts or rejects a block of the proposed path.
  void accept_block(Vector& f, Index first, Index length, double log_ratio, Rng& rng) {
    const View before = View(errors_).segment(first, length);
    const View after = View(proposed_errors_).segment(first, length);
    log_ratio += sum_of(length, [&](auto at) { return at(after) - at(before); });
    if (!accepts(log_ratio, rng)) return;
    for (Index t = first; t < first + length; ++t) {
      f[t] = proposed_[t];
      errors_[t] = proposed_errors_[t];
    }
  }

  GaussianPath between_knots_;
  Vector z_;
  Vector errors_;
  Vector proposed_;
  Vector proposed_errors_;
};

}  // namespace countdist::detail
