#pragma once

// The second exact method, which does not degrade with the length of the series. Paths move as
// the model says. Parameters move with the paths' standard normal coordinates held, so the paths
// follow them and the chain mixes almost as if the paths were integrated out.

#include <countdist/detail/sampler/adaptation.hpp>
#include <countdist/detail/sampler/run.hpp>

namespace countdist::detail {

template <SamplingProblem Problem>
class MarkovChain {
  using Conditional = typename Problem::Conditional;

 public:
  /// Starts at a draw from the proposal, so that separate chains start apart.
  [[gnu::cold]] MarkovChain(std::string_view function, const Problem& problem, Proposal proposal,
                            const Rng& rng)
      : problem_(&problem),
        tuning_(problem.tuning()),
        proposal_(std::move(proposal)),
        rng_(rng),
        conditionals_{Conditional(problem), Conditional(problem)} {
    constexpr int most_attempts = 100;
    for (int attempt = 0; log_weight_ == -infinity; ++attempt) {
      if (attempt == most_attempts)
        fail<std::domain_error>(function, "found no path that gives these counts");
      free_ = proposal_.draw(rng_);
      if (current().move_to(free_) == -infinity) continue;
      log_weight_ = moves_.start(current(), z_, f_, rng_);
    }
  }

  /// Runs without recording. The proposal came from an approximation that ignores the boundary of
  /// the domain, so where few of its draws are accepted it learns from the chain too. On
  /// sparse counts under GenPoisson, that adds 30% to 40% to the ESS per second.
  [[gnu::cold]] void warm_up(Index iterations) {
    const Index length = iterations / 2;
    for (int round = 0; round < 2; ++round) {
      jumps_ = 0;
      VectorList visited;
      for (Index i = 0; i < length; ++i) {
        iterate(i);
        visited.push_back(free_);
      }
      if (jumps_ <= length / 2) learn_from(visited, length);
    }
    moves_.stop_tuning();
  }

  /// Records more iterations. A whole run that fell short shows where the proposal is thin.
  /// Without learning from it, the structural NegBinomial fit to the polio counts mixes poorly.
  void extend(RunSize size, Index iterations) {
    const Index done = all_.free.size();
    if (done - learnt_until_ >= size.draws)
      learn_from(all_.free, done - std::exchange(learnt_until_, done));
    for (Index i = done; i < done + iterations; ++i) {
      iterate(i);
      all_.free.push_back(free_);
      all_.last.push_back(problem_->last(f_));
      all_.moments.add(f_, 0);
      if (size.path_draws > 0 && size.draw_of_path(std::ssize(all_.paths)) == i)
        all_.paths.push_back(f_);
    }
  }

  /// The iterations so far, thinned to one run.
  [[gnu::cold]] Run run(RunSize size) const {
    Run result{.moments = all_.moments};
    for (Index i = 0; i < size.draws; ++i) {
      auto iteration = static_cast<Index>(std::int64_t{i} * all_.free.size() / size.draws);
      const Index kept = std::ssize(result.paths);
      if (kept < size.path_draws && size.draw_of_path(kept) == i) {
        // The draw that goes with a path is the one at which that was kept, close by.
        const auto path =
            static_cast<Index>(std::int64_t{kept} * std::ssize(all_.paths) / size.path_draws);
        iteration = size.draw_of_path(path);
        result.paths.push_back(all_.paths[path]);
      }
      result.free.push_back(all_.free[iteration]);
      result.last.push_back(all_.last[iteration]);
    }
    return result;
  }

 private:
  Conditional& current() { return conditionals_[current_]; }

  void learn_from(const VectorList& visited, Index latest) {
    constexpr double ess_per_iteration = 0.25;  // Assumed, as the draws are correlated.
    learn(tuning_, visited, filled(latest, ess_per_iteration), proposal_);
  }

  void iterate(Index i) {
    problem_->count_draw(i);
    log_weight_ = moves_.update(current(), z_, f_, log_weight_, rng_);
    const Index dimension = problem_->space.dimension();
    Matrix pair(2, dimension);
    const Vector jump = proposal_.draw(rng_);
    set_row(pair, 0, free_);
    set_row(pair, 1, jump);
    const Vector log_density = proposal_.log_density(pair);
    jumps_ += try_parameters(jump, log_density[0] - log_density[1]) ? 1 : 0;

    // A local step leaves the corners that the proposal seldom visits. Without it, sparse counts
    // under GenPoisson lose a quarter of their ESS per second. Its length is up to the usual
    // 2.4 / sqrt(d) of random-walk Metropolis.
    if (uniform(rng_) > tuning_.local_steps) return;
    const double stride = 2.4 * uniform(rng_) / std::sqrt(static_cast<double>(dimension));
    try_parameters(plus_scaled(free_, stride, proposal_.whole().deviation(rng_)), 0);
  }

  [[gnu::noinline]] bool try_parameters(const Vector& free, double log_proposal_ratio) {
    Conditional& next = conditionals_[1 - current_];
    next.move_to(free);
    const double log_weight = next.from_standard_normal(z_, next_f_);
    if (!accepts(log_weight - log_weight_ + log_proposal_ratio, rng_)) return false;
    current_ = 1 - current_;
    free_ = free;
    std::swap(f_, next_f_);
    log_weight_ = log_weight;
    return true;
  }

  const Problem* problem_;
  Tuning tuning_;
  Proposal proposal_;
  Rng rng_;
  std::array<Conditional, 2> conditionals_;  // At the current parameters, and at the proposed ones.
  std::size_t current_ = 0;
  Vector free_;
  PathSet f_;
  PathSet next_f_;
  PathSet z_;
  double log_weight_ = -infinity;
  typename Problem::PathMoves moves_;
  Index jumps_ = 0;  // Accepted draws of the proposal.
  Index learnt_until_ = 0;
  Run all_;
};

}  // namespace countdist::detail
