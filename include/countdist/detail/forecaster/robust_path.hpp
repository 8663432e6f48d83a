#pragma once

// The latent path of some counts at given parameters, with its outliers and shifts.
//
// Both kinds of event are a normal disturbance of a wide variance W, which costs the log of its
// prior odds. An outlier takes the place of one step's white noise, and a shift moves the state for
// good. W has no part in the parameters, so an event, once found, widens nothing else. With the
// mean q and the variance s of its score, an event raises the log likelihood by
//
//   gain = (q^2 W / (1 + W s) - log(1 + W s)) / 2

#include <countdist/detail/forecaster/sites.hpp>

namespace countdist::detail {

class RobustPath {
 public:
  /// One of PathModel::shifts, at one step.
  struct Shift {
    Index step;
    std::size_t kind;
    double variance;
    double size = 0;
  };

  /// `unfinished` means that the cavities are out of date, and only another pass can go on.
  enum class Search { settled, changed, unfinished };

  Stretch data;
  std::vector<Index> observed;
  DisturbanceSmoother smoother;
  StepFactors factors;
  Vector rate_latent;         ///< Where each step's white variance is taken.
  Vector outlier_variance;    ///< 0 for an ordinary count.
  std::vector<Shift> shifts;  ///< In order.

  /// Each site starts at its own count's guess, where a wild one is wild in just its position.
  RobustPath(const PathModel& model, Stretch stretch)
      : data(std::move(stretch)),
        factors{zeros(data.size()), zeros(data.size()), zeros(data.size())},
        rate_latent(data.guess),
        outlier_variance(zeros(data.size())),
        usual_(data.y.size()),
        white_(zeros(data.size())),
        was_restored_(data.y.size()) {
    for (Index t = 0; t < data.size(); ++t) {
      if (!data.is_observed(t)) continue;
      observed.push_back(t);
      usual_[to_size(t)] = {.mean = data.guess[t], .sd = 1e-5 * model.unit};
      white_[t] = model.white_variance(data.guess[t]);
    }
    solver_.evaluate(model, data, observed, usual_);
    wild_ = usual_;
  }

  bool is_outlier(Index t) const { return outlier_variance[t] > 0; }
  double outlier_size(Index t) const { return outlier_variance[t] * smoother.u[t]; }
  const Site& site(Index t) const { return (is_outlier(t) ? wild_ : usual_)[to_size(t)]; }

  /// The share of a site's precision that the white noise lets through to the state.
  double weight(Index t) const { return 1 / (1 + factors.precision[t] * factors.white[t]); }

  std::vector<Index> usual_steps() const {
    std::vector<Index> usual = observed;
    std::erase_if(usual, [&](Index t) { return is_outlier(t); });
    return usual;
  }

  /// Takes `state` from before the first step to after the first `steps`, as the last pass did.
  void filter(const PathModel& model, Index steps, GaussianState& state) {
    std::vector<Shock> shocks;
    shocks.reserve(shifts.size());
    for (const Shift& shift : shifts)
      shocks.push_back({shift.step, direction(model, shift.kind, shift.step), shift.variance});
    smoother.filter(model.dynamics, data.factors, factors, shocks, steps, state);
  }

  /// One pass of the filter and the smoother, which takes `state` to after the last step. Returns
  /// how far the cavities moved, as a sum of Kullback-Leibler divergences.
  double smooth(const PathModel& model, GaussianState& state) {
    follow_sites(model);
    filter(model, data.size(), state);
    const Vector before = smoother.cavity_mean;
    candidates_.clear();
    auto shift = shifts.rbegin();
    std::vector<std::vector<int>> later;  // How many counts a shift would move, by kind and phase.
    for (const ShiftKind& kind : model.shifts) later.emplace_back(to_size(kind.period));
    smoother.smooth(model.dynamics, data.factors, factors, [&](Index t, const auto& probe) {
      const auto evidence = [&](std::size_t kind) {
        return kind == 0 ? probe.of_state(model.dynamics.moving())
                         : probe.along(direction(model, kind, t));
      };
      bool has_shift = false;
      for (; shift != shifts.rend() && shift->step == t; ++shift, has_shift = true)
        review(model, *shift, evidence(shift->kind));
      if (!data.is_observed(t)) return;
      // A season's evidence costs as much as a step, so it is asked for only where a count hints.
      for (std::size_t kind = 0; kind < later.size(); ++kind) {
        const Index phase = kind == 0 ? 0 : t % model.shifts[kind].period;
        const bool lasts = ++later[kind][to_size(phase)] >= least_run;
        if (lasts && !has_shift && (kind == 0 || stands_out(t)))
          consider(model, t, kind, evidence(kind));
      }
    });
    if (before.size() == 0) return infinity;
    const Vector move = plus_scaled(smoother.cavity_mean, -1, before);
    return dot(elementwise_product(move, move), smoother.big_d) / 2;
  }

  /// After `smooth`: adds the events that pay, and drops those that do not.
  Search revise_events(const PathModel& model) {
    const bool dropped =
        std::erase_if(shifts, [](const Shift& one) { return one.variance == 0; }) > 0;
    const bool restored = weigh_outliers(model);
    if (realign_shifts() || join_last_outliers(model)) return Search::unfinished;
    const Search added = add_candidates();
    return added == Search::settled && (dropped || restored) ? Search::changed : added;
  }

  /// After `smooth`: fits each site to its cavity.
  void revise_sites(const PathModel& model) {
    std::vector<Index> outliers;
    for (const Index t : observed) {
      rate_latent[t] = cavity_mean(t);
      white_[t] = model.white_variance(rate_latent[t]);
      set_prior(usual_, t, white_[t]);
      set_prior(wild_, t, outlier_variance[t]);
      if (is_outlier(t)) outliers.push_back(t);
    }
    solver_.solve(model, data, usual_steps(), usual_);
    solver_.solve(model, data, outliers, wild_);
  }

  /// After the shared parameters changed. Moves all latent values by one amount, which it returns,
  /// so that the sites keep their total slope: GenPoisson's theta must fall as its lambda grows.
  double recentre(const PathModel& model) {
    const std::vector<Index> usual = usual_steps();

    const auto total = [&](double Site::* member) {
      double sum = 0;
      for (const Index t : usual) sum += site(t).*member * weight(t);
      return sum;
    };
    const double slope = total(&Site::slope);
    double change = 0;
    for (int iteration = 0;; ++iteration) {
      solver_.evaluate(model, data, usual, usual_);
      const double precision = total(&Site::precision) + 1 / (model.unit * model.unit);
      const double step =
          std::clamp((total(&Site::slope) - slope) / precision, -model.unit, model.unit);
      if (iteration == 8 || step * step * precision < 0.01) break;
      change += step;
      for (const Index t : usual) usual_[to_size(t)].mean += step;
    }
    for (double& mean : MutableView(smoother.cavity_mean)) mean += change;
    return change;
  }

  /// See SiteSolver. The steps are ordinary ones.
  void derivatives(const PathModel& model, const std::vector<Index>& steps, Derivatives& out) {
    solver_.derivatives(model, data, steps, usual_, out);
  }

 private:
  using Evidence = DisturbanceSmoother::Evidence;

  // One count in 250 is an outlier. A shift's cost is far beyond its odds: the level's own steps
  // can take a doubtful one, while a false one is never taken back. Half of it raises the loss by
  // 2%.
  static constexpr double outlier_cost = 5.5;
  static constexpr double shift_cost = 30;
  // Fewer wild counts in a row are outliers, and no shift.
  static constexpr int least_run = 3;

  struct Candidate {
    Shift event;
    bool is_outlier;
    double gain;
    // The steps whose own evidence may come from this event.
    Index first;
    Index last;
    Index stride;
  };

  static double gain_of(Evidence evidence, double variance) {
    const double spread = variance * evidence.s;
    return (evidence.q * evidence.q * variance / (1 + spread) - std::log1p(spread)) / 2;
  }

  // W grows with the event, so that even a count of 1e18 has next to no pull on the rest.
  static double wide_variance(const PathModel& model, double size) {
    return std::max(model.unit * model.unit, size * size);
  }

  Vector direction(const PathModel& model, std::size_t kind, Index t) const {
    return elementwise_product(model.shifts[kind].weights, column(data.factors, t));
  }

  double cavity_mean(Index t) const { return smoother.cavity_mean[t] + data.offset[t]; }

  // Well below what any event needs, which is above 3.3 sds.
  bool stands_out(Index t) const { return smoother.u[t] * smoother.u[t] > 6 * smoother.big_d[t]; }

  void set_prior(std::vector<Site>& sites, Index t, double white) const {
    sites[to_size(t)].prior_mean = cavity_mean(t);
    sites[to_size(t)].prior_variance = smoother.cavity_variance[t] + white;
  }

  // A wide site's precision rises with its variance, so that many of them would swing together.
  // The factor's precision lags for that reason, which leaves the fixed point where it is.
  void follow_sites(const PathModel& model) {
    for (const Index t : observed) {
      const Site& own = site(t);
      const double width = is_outlier(t) ? 0 : SiteSolver::spread(model, own.sd) / model.unit;
      factors.precision[t] =
          std::lerp(factors.precision[t], own.precision, 1 / (1 + width * width / 2));
      factors.information[t] = own.slope + factors.precision[t] * (own.mean - data.offset[t]);
      factors.white[t] = is_outlier(t) ? outlier_variance[t] : white_[t];
    }
  }

  // The evidence for a level shift is high at all steps near it, so a run of them is one candidate.
  void consider(const PathModel& model, Index t, std::size_t kind, Evidence evidence) {
    if (!(evidence.s > 0 && evidence.q * evidence.q > 2 * shift_cost * evidence.s)) return;
    const double variance = wide_variance(model, evidence.q / evidence.s);
    const double gain = gain_of(evidence, variance);
    if (!(gain > shift_cost)) return;
    // Its rivals are many outliers together, so it ranks as if it cost what one of them does.
    const Index period = model.shifts[kind].period;
    Candidate found{{t, kind, variance}, false,           gain - outlier_cost,
                    t % period,          data.size() - 1, period};
    if (kind == 0) {
      found.first = std::max<Index>(t - least_run, 0);
      found.last = std::min<Index>(t + least_run, found.last);
      const auto is_level = [](const Candidate& other) { return other.stride == 1; };
      const auto run = std::find_if(candidates_.rbegin(), candidates_.rend(), is_level);
      if (run != candidates_.rend() && run->first <= t) {
        found.last = run->last;
        run->first = found.first;
        if (found.gain > run->gain) *run = found;
        return;
      }
    }
    candidates_.push_back(found);
  }

  // Gives a shift its size, and no variance if it is far from paying. The quadratic sites cannot
  // judge a large one, such as that into a run of zeros.
  static void review(const PathModel& model, Shift& shift, Evidence with) {
    shift.size = shift.variance * with.q;
    const double left = std::max(1 - shift.variance * with.s, 1e-12);
    const double gain = (shift.size * with.q / left + std::log(left)) / 2;
    if (gain < shift_cost / 2 && std::abs(shift.size) < 3 * model.unit) shift.variance = 0;
  }

  // A quadratic cannot tell how unlikely a far count is, so each suspect's bound is maximised both
  // ways. Returns whether an outlier became an ordinary count.
  bool weigh_outliers(const PathModel& model) {
    std::vector<Index> suspects = observed;
    std::erase_if(suspects, [&](Index t) { return !is_outlier(t) && !stands_out(t); });
    if (suspects.empty()) return false;
    const auto variance = [&](Index t) {
      return wide_variance(model, data.guess[t] - cavity_mean(t));
    };
    std::vector<Site> tamed = usual_;
    for (const Index t : suspects) {
      set_prior(tamed, t, white_[t]);
      set_prior(wild_, t, variance(t));
    }
    for (std::vector<Site>* sites : {&tamed, &wild_}) {
      solver_.evaluate(model, data, suspects, *sites);
      solver_.solve(model, data, suspects, *sites);
    }
    bool restored = false;
    for (const Index t : suspects) {
      const double net = wild_[to_size(t)].bound() - outlier_cost - tamed[to_size(t)].bound();
      if (is_outlier(t)) {
        // With a margin, and only once, or counts on the edge would change sides for ever.
        outlier_variance[t] = net > -1 || was_restored_[to_size(t)] ? variance(t) : 0;
        if (!is_outlier(t)) was_restored_[to_size(t)] = true;
        usual_[to_size(t)] = tamed[to_size(t)];
        restored = restored || !is_outlier(t);
      } else if (net > 0) {
        // It ranks as the shifts do, by the quadratic.
        const double gain = gain_of({smoother.u[t], smoother.big_d[t]}, variance(t)) - outlier_cost;
        candidates_.push_back({{t, 0, variance(t)}, true, std::max(gain, 1e-3), t, t, 1});
      }
    }
    return restored;
  }

  // A large event makes its neighbours look like events too, so much smaller ones wait for the next
  // pass, and so do those that lie on its steps.
  Search add_candidates() {
    constexpr double much = 8;
    std::stable_sort(candidates_.begin(), candidates_.end(),
                     [](const Candidate& a, const Candidate& b) { return a.gain > b.gain; });
    std::vector<bool> claimed(data.y.size());
    Search search = Search::settled;
    for (const Candidate& one : candidates_) {
      if (candidates_[0].gain > much * std::max(one.gain, outlier_cost)) return Search::unfinished;
      bool is_free = true;
      for (Index t = one.first; t <= one.last; t += one.stride)
        is_free = is_free && !claimed[to_size(t)];
      if (!is_free) continue;
      for (Index t = one.first; t <= one.last; t += one.stride) claimed[to_size(t)] = true;
      if (one.is_outlier) {
        outlier_variance[one.event.step] = one.event.variance;
      } else {
        add_shift(one.event);
      }
      search = std::max(search, one.is_outlier ? Search::changed : Search::unfinished);
    }
    return search;
  }

  void add_shift(const Shift& shift) {
    const auto is_before = [&](const Shift& other) { return other.step <= shift.step; };
    shifts.insert(std::partition_point(shifts.begin(), shifts.end(), is_before), shift);
  }

  // An outlier that a shift now explains.
  void restore(Index t) {
    outlier_variance[t] = 0;
    usual_[to_size(t)] = wild_[to_size(t)];
  }

  // A level shift that is one step off makes an outlier of the count that it misses.
  bool realign_shifts() {
    bool moved = false;
    for (Shift& shift : shifts) {
      for (const Index side : {-1, 1}) {
        const Index t = side < 0 ? shift.step - 1 : shift.step;
        if (shift.kind > 0 || t < 0 || t + least_run >= data.size() || !is_outlier(t)) continue;
        if (!(std::abs(outlier_size(t) / shift.size + static_cast<double>(side)) < 0.3)) continue;
        shift.step += side;
        restore(t);
        moved = true;
        break;
      }
    }
    std::stable_sort(shifts.begin(), shifts.end(),
                     [](const Shift& a, const Shift& b) { return a.step < b.step; });
    return moved;
  }

  // Outliers hide the evidence for a shift, and the site of a zero has little anyway. So where the
  // last few counts of a phase are outliers on one side, one shift takes their place.
  bool join_last_outliers(const PathModel& model) {
    for (std::size_t kind = 0; kind < model.shifts.size(); ++kind) {
      const Index period = model.shifts[kind].period;
      for (Index end = data.size() - 1; end >= std::max<Index>(data.size() - period, 0); --end) {
        std::vector<Index> run;
        for (Index t = end; t >= 0; t -= period) {
          if (!data.is_observed(t)) continue;
          if (!is_outlier(t) || (!run.empty() && outlier_size(t) * outlier_size(run[0]) < 0)) break;
          run.push_back(t);
        }
        if (std::ssize(run) <= least_run) continue;
        add_shift({run.back(), kind, outlier_variance[run.back()]});
        for (const Index t : run) restore(t);
        return true;
      }
    }
    return false;
  }

  std::vector<Site> usual_;  // Of each step, as an ordinary count.
  std::vector<Site> wild_;   // As an outlier.
  Vector white_;             // The variance of each ordinary count's white noise.
  std::vector<bool> was_restored_;
  std::vector<Candidate> candidates_;
  SiteSolver solver_;
};

}  // namespace countdist::detail
