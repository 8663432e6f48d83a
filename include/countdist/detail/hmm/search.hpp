#pragma once

// The search for the best of the likelihood's many optima. Each round gives a number of starts a
// few iterations, and runs the leaders to convergence. The first round's starts are fresh; later
// ones split a state of the best model so far and drop another (after Ueda, Nakano, Ghahramani and
// Hinton, 2000), until that brings nothing.
//
// On 200 simulated series of 120 counts with 3 to 6 states, the search reached the best known
// optimum 165 times. It did so 142 times without the later rounds, 146 with one leader, 156 with a
// patience of one round, and 158 with leaders at the same optimum. Without SQUAREM it took 1.4
// times as long.

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/hmm/starts.hpp>
#include <countdist/detail/parallel.hpp>
#include <countdist/hmm/options.hpp>

namespace countdist::detail::hmm {

/// Checks the options, and returns 1 for each move that may happen and 0 for the others.
inline Matrix allowed_moves(std::string_view function, const HmmOptions& options) {
  require(options.states >= 1, function, "states", options.states, ">= 1");
  require(options.restarts >= 0, function, "restarts", options.restarts, ">= 0");
  require(options.threads >= 0, function, "threads", options.threads, ">= 0");
  check_stopping_rule(function, options.max_iterations, options.tolerance);
  const Matrix& allowed = options.allowed;
  if (allowed.size() == 0) return filled(options.states, options.states, 1);
  require_size(function, "allowed.rows()", allowed.rows(), options.states, "one per state");
  require_size(function, "allowed.cols()", allowed.cols(), options.states, "one per state");
  check_finite(function, "allowed", allowed);
  require(smallest(allowed) >= 0, function, "an entry of allowed", smallest(allowed), ">= 0");
  for (Index i = 0; i < allowed.rows(); ++i) {
    const double total = sum(row(allowed, i));
    require(total > 0, function, "the sum of " + element("allowed", i), total, "> 0");
  }
  return to_matrix(mapped(allowed, [](double entry) { return entry > 0 ? 1.0 : 0.0; }),
                   options.states, options.states);
}

class Search {
 public:
  Search(const Problem& problem, const HmmOptions& options)
      : problem_(problem),
        options_(options),
        starts_(problem, allowed_moves(problem.data.function, options)) {}

  /// The best runs found, best first. `smaller`, if given, is a run with one state fewer. Without
  /// its splits, 16 of 40 simulated selections with 4 restarts ended lower, and 7 higher.
  List<EmRun> run(const EmRun* smaller) {
    const Index states = options_.states;
    const Index restarts = states == 1 ? 0 : options_.restarts;
    const Index splits = smaller != nullptr && restarts > 0 ? states - 1 : 0;
    round(1 + splits + restarts, [&](Index i, Rng& rng) {
      if (i == 0) return starts_.by_quantiles();
      if (i <= splits) return starts_.by_splitting(*smaller, i - 1, states - 1, 0.5);
      return i == splits + 1 ? starts_.by_time() : starts_.at_random(rng);
    });

    // Under a tight limit, further rounds would only be further iterations by another name.
    if (restarts == 0 || options_.max_iterations < trial_iterations) return std::move(best_);
    // A short series has more optima of similar likelihood, and a round on it costs little.
    constexpr Index short_series = 1000;
    const Index patience = problem_.encoded.symbols().size() <= short_series && states > 2 ? 2 : 1;
    for (Index fruitless = 0; fruitless < patience;) {
      const double before = best_[0].log_likelihood();
      if (before == -infinity || problem_.watch->is_cancelled()) break;
      rearrange(best_[std::min(fruitless, best_.size() - 1)]);
      const double gain = best_[0].log_likelihood() - before;
      fruitless = gain > same_optimum - least_relative_gain * before ? 0 : fruitless + 1;
    }
    return std::move(best_);
  }

  /// Lets each run go on until it is near enough its optimum to be ranked, and sorts them.
  void rank(List<EmRun>& runs) const {
    parallel_for(runs.size(), options_.threads, [&](Index i) {
      BaumWelch(problem_, options_.states)
          .run(runs[i], options_.max_iterations, std::max(options_.tolerance, ranking_tolerance),
               Acceleration::squarem);
    });
    keep_leaders(runs);
  }

  const Starts& starts() const { return starts_; }

  /// About that of a whole search, in the units of Problem::watch. Most have two rounds.
  static double usual_work(int states, int restarts) {
    return states * (usual_iterations + (states > 1 ? 2.0 * trial_iterations * restarts : 0));
  }

  static constexpr double usual_iterations = 100;  ///< From one start to its optimum.
  static constexpr int trial_iterations = 20;      ///< Enough to tell the leading starts.

 private:
  static constexpr Index leaders = 4;           // The runs of a round that go on to their optimum.
  static constexpr double same_optimum = 1e-3;  // Runs this close in log-likelihood count as one.
  static constexpr double least_relative_gain = 1e-5;  // That earns another round.
  static constexpr double ranking_tolerance = 1e-8;    // The default tolerance took 9% longer.

  void rearrange(const EmRun& from) {
    const Index states = options_.states;
    Rng shuffler(options_.seed, streams_++);
    List<Index> pairs = first_indices(states * (states - 1));
    shuffle(pairs, shuffler);
    round(options_.restarts, [&](Index i, Rng& rng) {
      const Index pair = pairs[i % pairs.size()];
      const Index split = pair % states;
      const Index spare = (split + 1 + pair / states) % states;
      return starts_.by_splitting(from, split, spare, uniform(rng));
    });
  }

  void round(Index count, FunctionRef<Parameters(Index, Rng&)> start) {
    List<EmRun> runs(count);
    parallel_for(count, options_.threads, [&](Index i) {
      if (i > 0 && problem_.watch->is_cancelled()) return;
      Rng rng(options_.seed, streams_ + to_size(i));
      EmRun& state = runs[i];
      state.at = start(i, rng);
      BaumWelch(problem_, options_.states)
          .run(state, std::min(options_.max_iterations, trial_iterations), options_.tolerance);
      state.weights = {};
    });
    streams_ += to_size(count);
    keep_leaders(runs);
    rank(runs);
    for (EmRun& state : runs) best_.push_back(std::move(state));
    keep_leaders(best_);
  }

  static void keep_leaders(List<EmRun>& runs) {
    List<EmRun> kept;
    for (double ceiling = infinity; kept.size() < leaders;) {
      EmRun* next = nullptr;
      for (EmRun& state : runs) {
        if (state.trace.empty() || state.log_likelihood() >= ceiling) continue;
        if (next == nullptr || state.log_likelihood() > next->log_likelihood()) next = &state;
      }
      if (next == nullptr) break;
      ceiling = next->log_likelihood() - same_optimum;
      kept.push_back(std::move(*next));
    }
    runs = std::move(kept);
  }

  const Problem& problem_;
  const HmmOptions& options_;
  Starts starts_;
  List<EmRun> best_;
  std::uint64_t streams_ = 0;
};

/// Evenly spaced stretches of the data, about `budget` steps in all, and those that hold the lowest
/// and the highest count, so that every channel has counts and no fit to them rules one out. None
/// is all gaps.
inline Stretches excerpts(const Problem& problem, Index budget) {
  constexpr Index length = 500;
  const Index spacing = problem.encoded.symbols().size() / budget + 1;
  struct Extreme {
    Index channel;
    Count value;
  };
  List<Extreme> extremes;
  for (Index c = 0; c < problem.channels(); ++c) {
    for (const Count value : {problem.values(c).front(), problem.values(c).back()})
      extremes.push_back({c, value});
  }
  Stretches chosen;
  for (Index i = 0; const Stretch& y : problem.series) {
    for (Index first = 0; first < y.size(); first += length) {
      const Stretch part = y.part(first, length);
      if (part.without_last_gaps().size() == 0) continue;
      const bool has_extreme = extremes.remove_if([&](const Extreme& extreme) {
        const CountSpan own = part.channels[extreme.channel];
        return std::find(own.begin(), own.end(), extreme.value) != own.end();
      });
      if (i++ % spacing == 0 || has_extreme) chosen.push_back(part);
    }
  }
  return chosen;
}

/// Above this many steps, the search runs on excerpts and only its leaders go on with all the data.
/// On 300,000 steps that halves the time.
inline constexpr Index most_steps_searched = 50'000;

inline EmRun best_run(const Problem& problem, const HmmOptions& options,
                      const EmRun* smaller = nullptr) {
  Search search(problem, options);
  List<EmRun> best;
  const bool is_short = problem.encoded.symbols().size() <= most_steps_searched;
  if (is_short || options.restarts == 0) {
    best = search.run(smaller);
  } else {
    const Problem part(problem.data, excerpts(problem, most_steps_searched), problem.stationary,
                       problem.watch);
    const List<EmRun> found = Search(part, options).run(nullptr);
    // A run so far behind will not win, and tends to crawl: with them, one fit took twice as long.
    constexpr double far_behind = 10;
    constexpr double unseen_share = 1e-4;  // For the moves that the excerpts never made.
    for (const EmRun& state : found) {
      if (state.log_likelihood() < found[0].log_likelihood() - far_behind) break;
      best.push_back({search.starts().softened(state.at, unseen_share)});
    }
    search.rank(best);
    // With regressors, a bounded support may still rule out a count that no excerpt had.
    if (best[0].log_likelihood() == -infinity) {
      best = {{search.starts().by_quantiles()}};
      search.rank(best);
    }
  }
  BaumWelch em(problem, options.states);
  em.run(best[0], options.max_iterations, options.tolerance, Acceleration::squarem);
  if (best[0].log_likelihood() == -infinity) em.reject_start(best[0].at);
  if (is_short && options.restarts > 0 && best[0].converged) {
    // An estimate's error goes with the root of the last gain. Beside a search, a few more
    // iterations cost little.
    constexpr double two_more_digits = 1e-4;
    const int limit =
        std::min(best[0].iterations() + Search::trial_iterations, options.max_iterations);
    em.run(best[0], limit, two_more_digits * options.tolerance, Acceleration::squarem);
    best[0].converged = true;
  }
  return std::move(best[0]);
}

/// As best_run, but never below `smaller`: a state can always be cut in two equal halves.
inline EmRun best_larger_run(const Problem& problem, const HmmOptions& options,
                             const EmRun& smaller) {
  EmRun best = best_run(problem, options, &smaller);
  if (best.log_likelihood() >= smaller.log_likelihood()) return best;
  List<Index> order = first_indices(options.states);
  order.back() = 0;
  EmRun halved{smaller.at.reordered(order)};
  for (const Index half : {Index{0}, Index{options.states - 1}}) {
    halved.at.initial[half] /= 2;
    multiply_by(column(halved.at.transition, half), 0.5);
  }
  BaumWelch(problem, options.states).run(halved, options.max_iterations, options.tolerance);
  return halved;
}

}  // namespace countdist::detail::hmm
