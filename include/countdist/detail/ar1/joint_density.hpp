#pragma once

// The posterior density of one stage of the AR(1) model: parameters, and a path for each series.
// In the free coordinates x, with the terms of gaussian/laplace_path.hpp:
//
//   log weight = log prior(x) + sum over the series of (log marginal + error(f))

#include <countdist/detail/ar1/parameter_space.hpp>
#include <countdist/detail/ar1/path_sampler.hpp>
#include <countdist/detail/random/ziggurat.hpp>

namespace countdist::detail {

struct StageProblem {
  class Conditional;
  class PathMoves;

  ParameterSpace space;
  List<StageSeries> series;
  DrawCounter count_draw;

  Tuning tuning() const {
    return {.round_size = 100 * space.dimension() + 100,
            .funnel_axis = std::max<Index>(space.coordinate(ParameterSpace::sigma), 0)};
  }

  static Vector last(const PathSet& f) {
    Vector values(f.size());
    for (Index s = 0; s < values.size(); ++s) values[s] = View(f[s]).tail(1)[0];
    return values;
  }

  View shared(View values, Index s) const { return space.shared(values, s); }
  Vector reported(View values, View /*last*/, Index s) const { return space.reported(values, s); }
  void restart_paths(Conditional& conditional);
  static void refine_paths(const Vector& /*free*/) {}
};

/// See SamplingProblem.
class StageProblem::Conditional {
 public:
  explicit Conditional(const StageProblem& problem)
      : problem_(&problem), paths_(problem.series.size()) {}

  /// Returns the Laplace approximation of the log posterior density of `free`, up to a constant.
  double move_to(View free, Accuracy accuracy = Accuracy::rough) {
    const ParameterPoint point = problem_->space.point(free);
    const double log_prior = point.log_prior + point.log_jacobian;
    if (!std::isfinite(log_prior)) return log_marginal_ = -infinity;
    const Ar1Process process = problem_->space.process(point.values);
    double sum = 0;
    for (Index s = 0; s < paths_.size(); ++s) {
      const View shared = problem_->shared(point.values, s);
      if (!paths_[s].fit(problem_->series[s], process, shared, accuracy))
        return log_marginal_ = -infinity;
      sum += paths_[s].log_marginal();
    }
    return log_marginal_ = log_prior + sum;
  }

  double approximate(const Vector& free, Accuracy accuracy) { return move_to(free, accuracy); }

  double from_standard_normal(const PathSet& z, PathSet& f) {
    double log_weight = log_marginal_;
    f.resize(paths_.size());
    for (Index s = 0; s < paths_.size() && log_weight > -infinity; ++s) {
      paths_[s].gaussian().from_standard_normal(z[s], f[s]);
      log_weight += paths_[s].error(f[s]);
    }
    return std::isfinite(log_weight) ? log_weight : -infinity;
  }

  double draw(PathSet& z, PathSet& f, Rng& rng) {
    z.resize(paths_.size());
    for (Index s = 0; s < z.size(); ++s) fill_normal(z[s], problem_->series[s].size(), rng);
    return from_standard_normal(z, f);
  }

  double log_marginal() const { return log_marginal_; }
  List<LaplacePath>& paths() { return paths_; }

 private:
  const StageProblem* problem_;
  List<LaplacePath> paths_;

  double log_marginal_ = -infinity;
};

inline void StageProblem::restart_paths(Conditional& conditional) {
  for (Index s = 0; s < series.size(); ++s) series[s].start = conditional.paths()[s].latent_mode();
}

/// Paths move in blocks, and their standard normal values follow.
class StageProblem::PathMoves {
 public:
  static double start(Conditional& conditional, PathSet& z, PathSet& f, Rng& /*rng*/) {
    f.clear();
    for (const LaplacePath& path : conditional.paths()) f.push_back(path.feasible_mode());
    return weigh(conditional, z, f);
  }

  double update(Conditional& conditional, PathSet& z, PathSet& f, double /*log_weight*/, Rng& rng) {
    for (Index s = 0; s < f.size(); ++s) sampler_.update(conditional.paths()[s], f[s], rng);
    return weigh(conditional, z, f);
  }

  void stop_tuning() {}

 private:
  static double weigh(Conditional& conditional, PathSet& z, const PathSet& f) {
    z.resize(f.size());
    double log_weight = conditional.log_marginal();
    for (Index s = 0; s < f.size(); ++s) {
      conditional.paths()[s].gaussian().to_standard_normal(f[s], z[s]);
      log_weight += conditional.paths()[s].error(f[s]);
    }
    return log_weight;
  }

  PathSampler sampler_;
};

}  // namespace countdist::detail
