#pragma once

// Maximises one stage's likelihood. Laplace's method is tried first. On sparse counts it errs, and
// an optimiser seeks out its error, so each maximum is checked at the next level of accuracy.

#include <countdist/detail/ar1/marginal_likelihood.hpp>

namespace countdist::detail {

/// If the shared parameters were held, the derivatives are in the other coordinates only.
struct CheckedMaximum : Maximum {
  int level = 0;  ///< Of MarginalLikelihood.
};

class LaplaceSearch {
 public:
  LaplaceSearch(MarginalLikelihood& likelihood, const ParameterSpace& space,
                const NewtonOptions& options, bool pooled)
      : likelihood_(likelihood), space_(space), options_(options), pooled_(pooled) {}

  /// The result is never below two nested models. `constant` is the best point without latent
  /// noise. `plain` is the same with the shared parameters where the family is Poisson's.
  CheckedMaximum run(const Vector& constant, const Vector& plain) {
    const Index shared = space_.shared_dimension();
    CheckedMaximum best = climb({constant}, 0, 0);
    // In a short series, dispersion and latent noise can each have a maximum of their own. Many
    // series leave one maximum, so they are spared the second search.
    if (shared == 0 || (pooled_ && best.status == Status::converged)) return best;
    CheckedMaximum nested = climb({plain}, shared, best.level, best.value);
    if (nested.value < best.value - far_below) return best;
    if (nested.level > best.level || nested.value > best.value + tie)
      best = climb({constant, nested.x, best.x}, 0, nested.level);
    // Where the joint constraint begins to cut off paths, the likelihood has a kink, at which
    // Newton's method stalls. The nested maximum then serves, if it is nearly as high.
    const bool at_kink = best.status == Status::stalled && best.value < nested.value + kink_gain &&
                         nested.value >= likelihood_(constant, nested.level) - tie;
    return at_kink || best.value < nested.value - tie ? nested : best;
  }

 private:
  // Differences in log likelihood.
  static constexpr double tie = 1e-6;
  static constexpr double kink_gain = 0.05;
  static constexpr double far_below = 1;  // Too poor a maximum to force a finer level on the best.

  // The first of the `known` points has no latent noise, and gives the values of the last `held`
  // coordinates. A maximum far below `rival` is not refined.
  CheckedMaximum climb(const List<Vector>& known, Index held, int level, double rival = -infinity) {
    const Vector& constant = known[0];
    List<Vector> starts(known.begin() + 1, known.end());
    if (starts.empty()) starts = fresh_starts(View(constant).tail(held));
    const double observed = space_.scales().observed;
    for (;; ++level) {
      Maximum best = highest(starts, held, level);
      if (likelihood_(constant, level) >= best.value - tie) {
        const bool unfinished = best.status == Status::iteration_limit;
        best = highest({constant}, held, level);
        if (unfinished) best.status = Status::iteration_limit;
      }
      const double allowed = allowed_error(level == 0 ? observed : observed / 2);
      const int finer = std::max(level + 1, MarginalLikelihood::accurate);
      const double checked = likelihood_(best.x, finer);
      const bool beats_constant = checked >= likelihood_(constant, finer) - tie;
      const double error = std::abs(checked - best.value);
      if ((error <= allowed && beats_constant) || best.value + 2 * error < rival - far_below)
        return {best, level};
      if (finer == MarginalLikelihood::finest) {
        if (!beats_constant) best = highest({constant}, held, level);
        best.value = likelihood_(best.x, finer);
        best.status = Status::unreliable;
        return {best, level};
      }
      // The next level starts from this maximum. For one series Laplace's may be far from the exact
      // one, so the first grid tries the earlier starts too. That doubles the time on sparse
      // counts, and finds higher maxima.
      if (pooled_ || level > 0) starts.clear();
      starts.push_back(best.x);
    }
  }

  // One short series can have a maximum at weak persistence and another at strong, so beta1
  // starts at both.
  List<Vector> fresh_starts(View held) const {
    List<Vector> starts{space_.start()};
    copy(held, MutableView(starts[0]).tail(held.size()));
    const Index beta1 = space_.coordinate(ParameterSpace::beta1);
    if (!pooled_ && beta1 >= 0) {
      const ParameterInfo& range = space_.range(beta1);
      starts.push_back(starts[0]);
      starts[1][beta1] = to_free(range, range.typical == weak_beta1 ? strong_beta1 : weak_beta1);
    }
    return starts;
  }

  Maximum highest(const List<Vector>& starts, Index held, int level) {
    // A finer grid only has to move a maximum a little. One that keeps moving is running off,
    // and to follow it doubles the time on one count among zeros.
    constexpr int refining_iterations = 8;
    NewtonOptions options = options_;
    if (level > 1) options.max_iterations = std::min(options.max_iterations, refining_iterations);
    const auto objective = [&](const Vector& free, bool remember) {
      return likelihood_(free, level, remember);
    };
    Maximum best;
    for (const Vector& start : starts) {
      // A sum over many series costs more, so its differences are one-sided. Its rounding errors
      // average out, which allows the shorter step that those need.
      Maximum found = maximise_head(objective, start, held, options,
                                    pooled_ ? short_stencil_step : stencil_step,
                                    pooled_ ? Sides::one : Sides::both);
      if (found.status == Status::iteration_limit && found.iterations < options_.max_iterations)
        found.status = Status::unreliable;
      if (best.x.size() == 0 || found.value > best.value + tie) best = std::move(found);
    }
    return best;
  }

  MarginalLikelihood& likelihood_;
  const ParameterSpace& space_;
  NewtonOptions options_;
  bool pooled_;
};

}  // namespace countdist::detail
