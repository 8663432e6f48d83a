#pragma once

// The latent path of some counts at given parameters, with its outliers and shifts. Each pass of
// the smoother gives the evidence by which events.hpp adds and drops them.

#include <countdist/detail/forecaster/events.hpp>
#include <countdist/detail/forecaster/sites.hpp>

namespace countdist::detail {

class RobustPath {
 public:
  /// `unfinished` means that the cavities are out of date, and only another pass can go on.
  enum class Search { settled, changed, unfinished };

  Stretch data;
  List<Index> observed;
  DisturbanceSmoother smoother;
  PseudoData pseudo;
  Vector rate_latent;       ///< Where each step's white variance is taken.
  Vector outlier_variance;  ///< 0 for an ordinary count.
  List<Shift> shifts;       ///< In order.

  /// Each site starts at its own count's guess, so a wild count shows as a large residual.
  RobustPath(const PathModel& model, Stretch stretch)
      : data(std::move(stretch)),
        pseudo{zeros(data.size()), zeros(data.size()), zeros(data.size())},
        rate_latent(to_vector(data.guess)),
        outlier_variance(zeros(data.size())),
        usual_(std::ssize(data.y)),
        white_(zeros(data.size())),
        restorations_(zeros(data.size())) {
    for (Index t = 0; t < data.size(); ++t) {
      if (!data.is_observed(t)) continue;
      observed.push_back(t);
      start_site(model, usual_, t);
      white_[t] = model.white_variance(data.guess[t]);
    }
    solver_.evaluate(model, data, observed, usual_);
    wild_ = usual_;
  }

  bool is_outlier(Index t) const { return outlier_variance[t] > 0; }
  double outlier_size(Index t) const { return outlier_variance[t] * smoother.u[t]; }
  const Site& site(Index t) const { return (is_outlier(t) ? wild_ : usual_)[t]; }

  /// The latent value's posterior mean, with its white noise and without its offset.
  double smoothed(Index t) const {
    return smoother.cavity_mean[t] +
           (smoother.cavity_variance[t] + pseudo.white[t]) * smoother.u[t];
  }

  /// The share of a site's precision that the white noise lets through to the state.
  double weight(Index t) const { return 1 / (1 + pseudo.precision[t] * pseudo.white[t]); }

  List<Index> usual_steps() const {
    return observed_where([&](Index t) { return !is_outlier(t); });
  }

  /// Takes `state` from before the first step to after the first `steps`, as the last pass did.
  void filter(const PathModel& model, Index steps, GaussianState& state) {
    const List<Shock> shocks = collected(shifts.size(), [&](Index i) {
      const Shift& shift = shifts[i];
      return Shock{shift.step, direction(model, shift.kind, shift.step), shift.variance};
    });
    smoother.filter(model.dynamics, data.factors, pseudo, shocks, steps, state);
  }

  /// One pass of the filter and the smoother, from the state `first`. It sets `last` to that after
  /// the last step. Returns how far the cavities moved, as a sum of Kullback-Leibler divergences.
  double smooth(const PathModel& model, const GaussianState& first, GaussianState& last) {
    follow_sites(model);
    last = first;
    filter(model, data.size(), last);
    const Vector before = to_vector(smoother.cavity_mean);
    candidates_ = Candidates(data.size());
    Index unreviewed = shifts.size();
    const Index kinds = model.shifts.size();
    Index longest = 1;
    for (const ShiftKind& kind : model.shifts) longest = std::max(longest, kind.period);
    // How many ordinary counts a shift would move, by phase and kind.
    List<Index> runs(longest * kinds);
    smoother.smooth(model.dynamics, data.factors, pseudo, [&](Index t, const auto& probe) {
      const auto evidence = [&](Index kind) {
        const Index moved = model.shifts[kind].state;
        return moved >= 0 ? probe.of_state(moved) : probe.along(direction(model, kind, t));
      };
      const auto run = [&](Index kind) -> Index& {
        const Index period = model.shifts[kind].period;
        return runs[(period == 1 ? 0 : t % period) * kinds + kind];
      };
      for (Index kind = 0; kind < kinds; ++kind)
        run(kind) += data.is_observed(t) && !is_outlier(t) ? 1 : 0;
      // A step can have one surge and one lasting shift.
      bool has_surge = false;
      bool has_shift = false;
      while (unreviewed > 0 && shifts[unreviewed - 1].step == t) {
        Shift& shift = shifts[--unreviewed];
        (model.shifts[shift.kind].is_surge() ? has_surge : has_shift) = true;
        review_shift(model, shift, evidence(shift.kind));
        if (run(shift.kind) < least_run) shift.variance = 0;
        // Each needs counts of its own, or a shift and a surge would fit any last three.
        for (Index kind = 0; kind < kinds && shift.variance > 0; ++kind) {
          if (model.shifts[kind].period == model.shifts[shift.kind].period) run(kind) -= least_run;
        }
      }
      if (has_shift || !data.is_observed(t)) return;
      // A season's evidence costs as much as a step, so it is computed only at a large residual.
      for (Index kind = 0; kind < kinds; ++kind) {
        const ShiftKind& own = model.shifts[kind];
        if (has_surge && own.is_surge()) continue;
        if (run(kind) >= least_run && (own.period == 1 || stands_out(t)))
          candidates_.consider_shift(model, t, kind, evidence(kind));
      }
    });
    if (before.size() == 0) return infinity;
    const Vector move = plus_scaled(smoother.cavity_mean, -1, before);
    return dot(elementwise_product(move, move), smoother.big_d) / 2;
  }

  /// After `smooth`: drops the events that do not pay and, if it `may_add`, adds those that do.
  Search revise_events(const PathModel& model, bool may_add) {
    const bool dropped = shifts.remove_if([](const Shift& one) { return one.variance == 0; });
    const double excess = misfit();
    candidates_.drop_weak_shifts(model, excess, observed.size());
    const bool restored = weigh_outliers(model, excess);
    if (may_add && (realign_shifts(model) || join_last_outliers(model))) return Search::unfinished;
    const Search added = may_add ? add_candidates() : Search::settled;
    return added == Search::settled && (dropped || restored) ? Search::changed : added;
  }

  /// Finds the events and the sites at fixed parameters. Returns the state after the last step.
  GaussianState settle(const PathModel& model, const GaussianState& first) {
    constexpr int most_passes = 20;  // A few settle it, and the next update searches again anyway.
    constexpr double close = 0.02;   // In units of log likelihood.
    GaussianState last;
    for (int pass = 1;; ++pass) {
      const double moved = smooth(model, first, last);
      if (pass == most_passes) return last;
      const Search search = revise_events(model, true);
      if (search == Search::settled && moved < close) return last;
      if (search != Search::unfinished) revise_sites(model);
    }
  }

  /// After `smooth`: fits each site to its cavity.
  void revise_sites(const PathModel& model) {
    List<Index> outliers;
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
    const List<Index> usual = usual_steps();
    constexpr int most_steps = 8;
    constexpr double close = 0.1;  // In sds of the level.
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
      if (iteration == most_steps || step * step * precision < close * close) break;
      change += step;
      for (const Index t : usual) usual_[t].mean += step;
    }
    for (double& mean : MutableView(smoother.cavity_mean)) mean += change;
    return change;
  }

  /// See SiteSolver. The steps are ordinary ones.
  void derivatives(const PathModel& model, const List<Index>& steps, Derivatives& out) {
    solver_.derivatives(model, data, steps, usual_, out);
  }

 private:
  // The path's own steps have heavier tails than the normal, so an outlier must beat a cavity of
  // this many times the variance. That matters most at the last count, where the cavity is wide.
  static constexpr double cavity_allowance = 2;

  template <class Test>
  List<Index> observed_where(const Test& test) const {
    List<Index> steps = observed;
    steps.remove_if([&](Index t) { return !test(t); });
    return steps;
  }

  // See events.hpp.
  double misfit() const {
    constexpr Index fewest = 20;  // Fewer, as in an update, could all belong to one event.
    List<double> residuals;
    for (const Index t : observed) {
      if (!is_outlier(t) && smoother.big_d[t] > 0)
        residuals.push_back(smoother.u[t] / std::sqrt(smoother.big_d[t]));
    }
    return residuals.size() < fewest ? 1 : std::max(std::pow(robust_sd(residuals), 2), 1.0);
  }

  Vector direction(const PathModel& model, Index kind, Index t) const {
    return elementwise_product(model.shifts[kind].weights, column(data.factors, t));
  }

  double cavity_mean(Index t) const { return smoother.cavity_mean[t] + data.offset[t]; }

  bool stands_out(Index t) const {
    constexpr double least_square = 6;  // Of the residual in sds. Any event needs more than 3.3^2.
    return smoother.u[t] * smoother.u[t] > least_square * smoother.big_d[t];
  }

  void start_site(const PathModel& model, List<Site>& sites, Index t) const {
    constexpr double first_sd = 1e-5;  // In units: a point, but for rounding.
    sites[t].mean = data.guess[t];
    sites[t].sd = first_sd * model.unit;
  }

  void set_prior(List<Site>& sites, Index t, double white) const {
    sites[t].prior_mean = cavity_mean(t);
    sites[t].prior_variance = smoother.cavity_variance[t] + white;
  }

  // A wide site's precision rises with its variance, so that many of them would swing together.
  // The filter's precision lags for that reason, which leaves the fixed point where it is.
  void follow_sites(const PathModel& model) {
    for (const Index t : observed) {
      const Site& own = site(t);
      const double width = is_outlier(t) ? 0 : SiteSolver::spread(model, own.sd) / model.unit;
      pseudo.precision[t] =
          std::lerp(pseudo.precision[t], own.precision, 1 / (1 + width * width / 2));
      pseudo.information[t] = own.slope + pseudo.precision[t] * (own.mean - data.offset[t]);
      pseudo.white[t] = is_outlier(t) ? outlier_variance[t] : white_[t];
    }
  }

  // A quadratic cannot tell how unlikely a far count is, so each suspect's bound is maximised both
  // ways. Returns whether an outlier became an ordinary count.
  bool weigh_outliers(const PathModel& model, double excess) {
    const List<Index> suspects =
        observed_where([&](Index t) { return is_outlier(t) || stands_out(t); });
    if (suspects.empty()) return false;
    const auto variance = [&](Index t) {
      return wide_variance(model, data.guess[t] - cavity_mean(t));
    };
    List<Site> tamed = usual_;
    for (const Index t : suspects) {
      tamed[t].prior_mean = cavity_mean(t);
      tamed[t].prior_variance =
          excess * (cavity_allowance * smoother.cavity_variance[t] + white_[t]);
      set_prior(wild_, t, variance(t));
    }
    for (List<Site>* sites : {&tamed, &wild_}) {
      solver_.evaluate(model, data, suspects, *sites);
      solver_.solve(model, data, suspects, *sites);
    }
    if (data.known.rows() > 0) keep_best_wild(model, suspects);
    bool restored = false;
    for (const Index t : suspects) {
      const double net = wild_[t].bound() - outlier_cost - tamed[t].bound();
      if (is_outlier(t)) {
        // The margin grows each time, or counts on the edge would change sides for ever.
        const double margin = 1 + 2 * restorations_[t];
        outlier_variance[t] = net > -margin ? variance(t) : 0;
        if (!is_outlier(t)) ++restorations_[t];
        usual_[t] = tamed[t];
        restored = restored || !is_outlier(t);
      } else if (net > 0) {
        candidates_.add_outlier(t, variance(t), {smoother.u[t], smoother.big_d[t]});
      }
    }
    return restored;
  }

  // The log mass of a large count at a known limit is flat on one side and steep on the other, so
  // Newton's method can end far from the maximum. The count's own guess is then better.
  void keep_best_wild(const PathModel& model, const List<Index>& suspects) {
    List<Site> fresh = wild_;
    for (const Index t : suspects) start_site(model, fresh, t);
    solver_.evaluate(model, data, suspects, fresh);
    for (const Index t : suspects) {
      if (fresh[t].bound() > wild_[t].bound()) wild_[t] = fresh[t];
    }
  }

  Search add_candidates() {
    Search search = Search::settled;
    const bool some_wait = candidates_.choose([&](const Candidates::Entry& one) {
      if (one.is_outlier) {
        outlier_variance[one.event.step] = one.event.variance;
      } else {
        add_shift(one.event);
      }
      search = std::max(search, one.is_outlier ? Search::changed : Search::unfinished);
    });
    return some_wait ? Search::unfinished : search;
  }

  void add_shift(const Shift& shift) { insert_sorted(shifts, shift, &Shift::step); }

  // An outlier that a shift now explains.
  void restore(Index t) {
    outlier_variance[t] = 0;
    usual_[t] = wild_[t];
  }

  // A level shift that is one step off makes an outlier of the count that it misses.
  bool realign_shifts(const PathModel& model) {
    constexpr double alike = 0.3;  // How far the two sizes may differ, as a share of the shift's.
    bool moved = false;
    for (Shift& shift : shifts) {
      for (const Index side : {-1, 1}) {
        const Index t = side < 0 ? shift.step - 1 : shift.step;
        if (model.shifts[shift.kind].period > 1 || t < 0 || t + least_run >= data.size() ||
            !is_outlier(t))
          continue;
        if (!(std::abs(outlier_size(t) / shift.size + static_cast<double>(side)) < alike)) continue;
        shift.step += side;
        restore(t);
        moved = true;
        break;
      }
    }
    if (!moved) return false;
    for (const Shift& shift : std::exchange(shifts, {})) add_shift(shift);
    return true;
  }

  // Outliers hide the evidence for a shift, and the site of a zero has little anyway. So where the
  // last few counts of a phase are outliers on one side, one shift takes their place.
  bool join_last_outliers(const PathModel& model) {
    for (Index kind = 0; kind < model.shifts.size(); ++kind) {
      if (model.shifts[kind].is_surge()) continue;
      const Index period = model.shifts[kind].period;
      for (Index end = data.size() - 1; end >= std::max<Index>(data.size() - period, 0); --end) {
        List<Index> run;
        for (Index t = end; t >= 0; t -= period) {
          if (!data.is_observed(t)) continue;
          if (!is_outlier(t) || (!run.empty() && outlier_size(t) * outlier_size(run[0]) < 0)) break;
          run.push_back(t);
        }
        if (run.size() <= least_run) continue;
        add_shift({run.back(), kind, outlier_variance[run.back()]});
        for (const Index t : run) restore(t);
        return true;
      }
    }
    return false;
  }

  List<Site> usual_;     // Of each step, as an ordinary count.
  List<Site> wild_;      // As an outlier.
  Vector white_;         // The variance of each ordinary count's white noise.
  Vector restorations_;  // How often each count has ceased to be an outlier.
  Candidates candidates_{0};
  SiteSolver solver_;
};

}  // namespace countdist::detail
