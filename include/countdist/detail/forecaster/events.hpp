#pragma once

// Which outliers, surges and shifts are worth having.
//
// Each event is a normal disturbance of a wide variance W, which costs the log of its prior odds.
// An outlier takes the place of one step's white noise. A shift moves the state, for good or as a
// surge that fades. W has no part in the parameters, so an event, once found, widens nothing else.
// With the mean q and the variance s of its score, an event raises the log likelihood by
//
//   gain = (q^2 W / (1 + W s) - log(1 + W s)) / 2
//
// Once the event is in the model, q and s are those over 1 + W s, and its mean size is W q.
//
// While the variances are still too small, much would pass for an event, and the variances would
// then never grow. So an event is judged with all variances times the misfit, which is the robust
// variance of the standardised residuals u / sqrt(D), and at least 1.

#include <countdist/detail/forecaster/space.hpp>
#include <countdist/detail/random/permutation.hpp>

namespace countdist::detail {

using ShockEvidence = DisturbanceSmoother::Evidence;

/// One of PathModel::shifts, at one step.
struct Shift {
  Index step;
  Index kind;
  double variance;
  double size = 0;
};

/// One count in 250 is an outlier.
inline constexpr double outlier_cost = 5.5;

/// Fewer wild counts in a row are outliers, and no shift.
inline constexpr int least_run = 3;

/// A lasting shift's cost is far beyond its odds: the level's own steps can take a doubtful one,
/// while a false one misleads for good.
inline double cost_of(const ShiftKind& kind) {
  constexpr double surge_cost = 12;
  constexpr double shift_cost = 30;
  return kind.is_surge() ? surge_cost : shift_cost;
}

/// W grows with the event, so that even a count of 1e18 has next to no pull on the rest.
inline double wide_variance(const PathModel& model, double size) {
  constexpr double least = 0.1;  // That of a change by about a third.
  return std::max(least * model.unit * model.unit, size * size);
}

/// Gives a shift its size, and no variance if it gains less than half its cost. A large one stays,
/// such as that into a run of zeros, as the quadratic sites cannot judge it.
inline void review_shift(const PathModel& model, Shift& shift, ShockEvidence with) {
  constexpr double large = 3;  // In units.
  shift.size = shift.variance * with.q;
  constexpr double rounding = 1e-12;  // Of the difference below, which is 1 / (1 + W s).
  const double shrinkage = std::max(1 - shift.variance * with.s, rounding);
  const double gain = (shift.size * with.q / shrinkage + std::log(shrinkage)) / 2;
  if (gain < cost_of(model.shifts[shift.kind]) / 2 && std::abs(shift.size) < large * model.unit)
    shift.variance = 0;
}

/// The events that one pass of the smoother suggests.
class Candidates {
 public:
  struct Entry {
    Shift event;
    bool is_outlier;
    double gain;
    // The steps whose own evidence may come from this event.
    Index first;
    Index last;
    Index stride;

    /// A shift competes with many outliers at once, so it is ranked at the cost of one of them.
    double rank() const {
      constexpr double least = 1e-3;  // Every candidate is worth something.
      return std::max(least, gain - outlier_cost);
    }
  };

  explicit Candidates(Index steps) : steps_(steps) {}

  void add_outlier(Index t, double variance, ShockEvidence evidence) {
    const Entry found{{t, 0, variance}, true, gain_of(evidence, variance), t, t, 1};
    all_.push_back(found);
  }

  /// From the last step on. The evidence for a change of the level is high at all steps near it, so
  /// a run of them is one candidate.
  void consider_shift(const PathModel& model, Index t, Index kind, ShockEvidence evidence) {
    const double cost = cost_of(model.shifts[kind]);
    if (!(evidence.s > 0 && evidence.q * evidence.q > 2 * cost * evidence.s)) return;
    const double variance = wide_variance(model, evidence.q / evidence.s);
    const double gain = gain_of(evidence, variance);
    if (!(gain > cost)) return;
    const Index period = model.shifts[kind].period;
    Entry found{{t, kind, variance}, false, gain, t % period, steps_ - 1, period};
    if (period == 1) {
      found.first = std::max<Index>(t - least_run, 0);
      found.last = std::min<Index>(t + least_run, found.last);
      Index latest = all_.size() - 1;
      while (latest >= 0 && all_[latest].stride != 1) --latest;
      if (latest >= 0 && all_[latest].first <= t) {
        Entry& run = all_[latest];
        found.last = run.last;
        run.first = found.first;
        if (merit(model, found) > merit(model, run)) run = found;
        return;
      }
    }
    all_.push_back(found);
  }

  /// Before any outlier is added. A shift's own part in the misfit does not count against it.
  void drop_weak_shifts(const PathModel& model, double misfit, Index counts) {
    all_.remove_if([&](const Entry& one) {
      const double own = 2 * one.gain / static_cast<double>(counts);
      return one.gain < (misfit - own) * cost_of(model.shifts[one.event.kind]);
    });
  }

  /// Adds the best, except those that lie on the steps of a better one. Returns whether much
  /// smaller ones wait for the next pass: a large event makes its neighbours look like events too.
  bool choose(FunctionRef<void(const Entry&)> add) const {
    constexpr double much = 8;
    List<Index> order = first_indices(all_.size());
    const auto rank = [&](Index i) { return all_[i].rank(); };
    sort_indices(order,
                 [&](Index a, Index b) { return rank(a) == rank(b) ? a < b : rank(a) > rank(b); });
    List<bool> claimed(steps_);
    for (const Index i : order) {
      if (rank(order[0]) > much * std::max(rank(i), outlier_cost)) return true;
      const Entry& one = all_[i];
      bool is_free = true;
      for (Index t = one.first; t <= one.last; t += one.stride) is_free = is_free && !claimed[t];
      if (!is_free) continue;
      for (Index t = one.first; t <= one.last; t += one.stride) claimed[t] = true;
      add(one);
    }
    return false;
  }

 private:
  // The start of an outbreak looks like a shift, which would then need another to undo it. So a
  // surge wins unless the shift gains this many times more.
  static constexpr double surge_preference = 1.3;
  // But a lasting change must be followed at once, and a few flat counts would lose by that rule.
  // So in the last steps a surge must instead gain more than the shift, by a margin.
  static constexpr Index young_steps = 9;
  static constexpr double young_surge_margin = 5;

  static double gain_of(ShockEvidence evidence, double variance) {
    const double spread = variance * evidence.s;
    return (evidence.q * evidence.q * variance / (1 + spread) - std::log1p(spread)) / 2;
  }

  // Decides between the candidates of one run.
  double merit(const PathModel& model, const Entry& one) const {
    if (!model.shifts[one.event.kind].is_surge()) return one.gain;
    const bool is_old = one.event.step + young_steps < steps_;
    return is_old ? one.gain * surge_preference : one.gain - young_surge_margin;
  }

  Index steps_;
  List<Entry> all_;
};

}  // namespace countdist::detail
