#pragma once

// The first exact method. Parameters come from the proposal and paths from their Gaussian
// approximation; the exact joint density weights the pair:
//
//   weight = p(y, f, x) / (proposal(x) gaussian(f | x)),   whose mean estimates p(y).

#include <countdist/detail/random/importance_weights.hpp>
#include <countdist/detail/sampler/proposal.hpp>
#include <countdist/detail/sampler/run.hpp>

namespace countdist::detail {

template <SamplingProblem Problem>
class ImportanceSampler {
 public:
  [[gnu::cold]] ImportanceSampler(const Problem& problem, const Proposal& proposal,
                                  std::uint64_t seed)
      : problem_(&problem), proposal_(&proposal), seed_(seed), conditional_(problem) {}

  /// Weighs more draws.
  void extend(Index draws, Rng& rng) {
    const Matrix points = proposal_->draw(draws, rng);
    Vector log_weights = proposal_->log_density(points);
    for (Index i = 0; i < draws; ++i) {
      free_.push_back(row(points, i));
      log_weights[i] = draw_paths(free_.size() - 1) - log_weights[i];
      // Until a draw is possible there is no path. After that a stale one will do, as a draw
      // without weight is never chosen.
      if (log_weights[i] > -infinity || last_.size() > 0) {
        last_.push_back(problem_->last(f_));
      } else {
        ++first_possible_;
      }
      moments_.add(f_, log_weights[i]);
      problem_->count_draw(i);
    }
    log_weights_ = joined(log_weights_, log_weights);
  }

  const VectorList& points() const { return free_; }
  const Vector& log_weights() const { return log_weights_; }
  double ess() const { return effective_size(relative_weights(log_weights_)); }

  /// Resamples. Some weight must be positive.
  [[gnu::cold]] Run run(RunSize size, Rng& rng) {
    const Vector weights = relative_weights(log_weights_);
    Run result{.moments = moments_,
               .weight_ess = effective_size(weights),
               .log_mean_weight = largest(log_weights_) + std::log(mean(weights)) -
                                  StudentT::log_constant(free_[0].size())};
    const List<Index> chosen = resample(weights, size.draws, rng);

    for (const Index i : chosen) {
      result.free.push_back(free_[i], size.draws);
      result.last.push_back(last_[i - first_possible_], size.draws);
    }
    for (Index k = 0; k < size.path_draws; ++k) {
      draw_paths(chosen[size.draw_of_path(k)]);
      result.paths.push_back(f_);
    }
    return result;
  }

 private:
  // A stream per draw lets a path be made again, once the weights say which ones to keep.
  double draw_paths(Index i) {
    if (conditional_.move_to(free_[i]) == -infinity) return -infinity;
    Rng stream(seed_, to_size(i));
    return conditional_.draw(z_, f_, stream);
  }

  const Problem* problem_;
  const Proposal* proposal_;
  std::uint64_t seed_;
  typename Problem::Conditional conditional_;
  PathSet z_;
  PathSet f_;
  VectorList free_;
  VectorList last_;  // From the first possible draw on.
  Index first_possible_ = 0;
  Vector log_weights_;
  PathMoments moments_;
};

}  // namespace countdist::detail
