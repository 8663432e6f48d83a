#pragma once

// Runs the exact methods on one stage, and lets their diagnostics choose between them.

#include <optional>

#include <countdist/ar1/posterior.hpp>
#include <countdist/detail/parallel.hpp>
#include <countdist/detail/sampler/importance_sampling.hpp>
#include <countdist/detail/sampler/markov_chain.hpp>
#include <countdist/detail/scoring/mixing.hpp>

namespace countdist::detail {

// The thresholds of Vehtari et al. (2021).
inline constexpr double least_ess = 400;
inline constexpr double largest_rhat = 1.01;

struct PosteriorAccess {
  template <std::derived_from<LatentPosterior> Posterior>
  static Posterior empty(Status status) {
    Posterior posterior;
    posterior.status = status;
    return posterior;
  }

  /// Gives the posterior an origin, whose stages are then to be filled in.
  [[gnu::cold]] static ForecastOrigin& add_origin(LatentPosterior& posterior,
                                                  const AnyLikelihood& likelihood,
                                                  const Regressors& past) {
    const auto origin = shared_new<ForecastOrigin>();
    origin->likelihood = &likelihood;
    origin->stages = List<StageOrigin>(likelihood.latents);
    origin->design = Design(past);
    posterior.origin_ = origin;
    return *origin;
  }
};

/// The runs of one method, with their diagnostics.
struct StageDraws {
  Ar1Method method;
  List<Run> runs;
  VectorList values;                            ///< Of each draw, one run after another.
  VectorList last;                              ///< Likewise.
  std::vector<ParameterPosterior> parameters;   ///< Of one series after another.
  std::vector<ParameterPosterior> last_values;  ///< Of each series' path.
  Mixing worst{infinity, infinity, 0};

  template <SamplingProblem Problem>
  [[gnu::cold]] StageDraws(const Problem& problem, Ar1Method used, List<Run> finished)
      : method(used), runs(std::move(finished)) {
    const Index length = runs[0].free.size();
    double weight_ess = 0;

    for (const Run& run : runs) {
      weight_ess += run.weight_ess;
      for (Index i = 0; i < length; ++i) {
        values.push_back(problem.space.point(run.free[i]).values, length * runs.size());
        last.push_back(run.last[i], length * runs.size());
      }
    }
    MixingMeter meter(length, runs.size());
    const auto summarise = [&](const std::string& name, const Vector& draws) {
      // Equal draws are those of a fixed parameter, unless the weights collapsed on one draw.
      if (smallest(draws) == largest(draws) && weight_ess > 2 * static_cast<double>(runs.size())) {
        const auto size = static_cast<double>(draws.size());
        return ParameterPosterior{name, draws[0], 0, size, 1, draws, size};
      }
      const Mixing mixing = meter(draws.data(), length);
      const double ess = std::min(mixing.ess, weight_ess);
      const double tail_ess = std::min(mixing.tail_ess, weight_ess);
      worst = {std::min(worst.ess, ess), std::min(worst.tail_ess, tail_ess),
               std::max(worst.rhat, mixing.rhat)};
      return ParameterPosterior{
          name, mean(draws), std::sqrt(sample_variance(draws)), ess, mixing.rhat, draws, tail_ess};
    };

    const std::vector<std::string> names = problem.space.names();
    Matrix reported(values.size(), std::ssize(names));
    Vector last_value(values.size());
    for (Index s = 0; s < std::ssize(problem.series); ++s) {
      for (Index i = 0; i < reported.rows(); ++i) {
        set_row(reported, i, problem.reported(values[i], last[i], s));
        last_value[i] = last[i][s];
      }
      last_values.push_back(summarise("last", last_value));
      for (Index j = 0; j < reported.cols(); ++j)
        parameters.push_back(summarise(names[to_size(j)], to_vector(column(reported, j))));
    }
  }

  template <SamplingProblem Problem>
  [[gnu::cold]] Status status(const Problem& problem) const {
    if (!problem.series[0].is_normalised(problem.shared(values[0], 0))) return Status::unnormalised;
    const bool mixed =
        std::min(worst.ess, worst.tail_ess) >= least_ess && worst.rhat <= largest_rhat;
    return mixed ? Status::converged : Status::poor_mixing;
  }

  /// The shared parameters of series s, with a column per draw.
  template <SamplingProblem Problem>
  [[gnu::cold]] Matrix shared(const Problem& problem, Index s) const {
    Matrix each(problem.shared(values[0], s).size(), values.size());
    for (Index i = 0; i < each.cols(); ++i) copy(problem.shared(values[i], s), column(each, i));
    return each;
  }

  /// Of entry s of the path sets.
  [[gnu::cold]] PathPosterior path(Index s) const {
    const Index steps = runs[0].moments.mean()[s].size();
    const auto count = static_cast<double>(runs.size());
    PathPosterior result{
        zeros(steps), zeros(steps), Matrix(runs.size() * runs[0].paths.size(), steps), {}, method};
    for (const Run& run : runs) add_scaled(result.mean, 1 / count, run.moments.mean()[s]);
    Index filled_rows = 0;
    for (const Run& run : runs) {
      for (Index t = 0; t < steps; ++t) {
        const double gap = run.moments.mean()[s][t] - result.mean[t];
        result.sd[t] += (run.moments.variance()[s][t] + gap * gap) / count;
      }
      for (const PathSet& kept : run.paths) set_row(result.draws, filled_rows++, kept[s]);
    }
    for (double& sd : MutableView(result.sd)) sd = std::sqrt(sd);
    return result;
  }

  /// Adds series s of this stage to its posterior.
  [[gnu::cold]] void add_to(LatentPosterior& posterior, Index s, const std::string& prefix) {
    posterior.paths.push_back(path(s));
    posterior.paths.back().last = last_values[to_size(s)];
    const Index count = std::ssize(parameters) / std::ssize(last_values);
    for (auto j = to_size(s * count); j < to_size((s + 1) * count); ++j) {
      parameters[j].name.insert(0, prefix);
      posterior.parameters.push_back(std::move(parameters[j]));
    }
    posterior.runs = static_cast<int>(runs.size());
  }

  /// The effective sample size per draw. That of the tails counts until it suffices.
  double efficiency() const {
    const double ess = worst.tail_ess < least_ess ? std::min(worst.ess, worst.tail_ess) : worst.ess;
    return ess / static_cast<double>(values.size());
  }
};

/// Checks an Ar1Options or a StructuralOptions. Returns about how many draws a stage takes, with
/// those that tune the proposal.
template <class Options>
[[gnu::cold]] double checked_work(std::string_view function, const Options& options) {
  constexpr double tuning_draws = 5000;
  const Index draws = options.draws;
  require(options.runs >= 2, function, "runs", options.runs, ">= 2");
  require(draws >= Index{4} * options.runs && draws <= 1'000'000'000, function, "draws", draws,
          "from 4 per run to 1e9");
  require(options.path_draws >= 0, function, "path_draws", options.path_draws, ">= 0");
  require(options.threads >= 0, function, "threads", options.threads, ">= 0");
  return static_cast<double>(draws) + tuning_draws;
}

template <SamplingProblem Problem, class Options>
class PosteriorSampler {
 public:
  [[gnu::cold]] PosteriorSampler(std::string_view function, Problem& problem,
                                 const Options& options, std::uint64_t stage)
      : function_(function),
        problem_(problem),
        options_(options),
        tuning_(problem.tuning()),
        size_{per_run(options.draws), per_run(std::min(options.path_draws, options.draws))},
        rngs_(options.runs) {
    const Proposal at_modes = approximate_at_modes(function, problem);
    mode_ = at_modes.whole().centre();
    problem.refine_paths(mode_);
    for (Index r = 0; r < rngs_.size(); ++r)
      rngs_[r] = Rng(options.seed, (stage << 32) + to_size(r));
    proposals_ =
        List(rngs_.size(), tuning_.per_run ? at_modes : adapt(problem, at_modes, rngs_[0]));
    if (tuning_.per_run)
      for_each_run([&](Index r) { proposals_[r] = adapt(problem, at_modes, rngs_[r]); });
  }

  /// Of the Laplace approximation of the posterior, in free coordinates.
  const Vector& mode() const { return mode_; }

  [[gnu::cold]] StageDraws sample() {
    const int attempts = options_.method == Ar1Method::markov_chain ? 0 : tuning_.attempts;
    for (int attempt = 1; attempt <= attempts; ++attempt) {
      const bool is_last = attempt == attempts;
      const int batches = tuning_.batches << (attempt - 1);
      Samplers samplers;
      for (Index r = 0; r < rngs_.size(); ++r)
        samplers.push_back(shared_new<Sampler>(problem_, proposals_[r], rngs_[r]()));
      std::optional<StageDraws> weighed =
          by_importance(samplers, batches, !is_last || options_.method == Ar1Method::automatic);
      if (weighed) return std::move(*weighed);
      if (!is_last) learn_from(samplers);
    }
    return by_markov_chain();
  }

 private:
  // These are held by pointer, as the code to move one is slow to compile.
  using Sampler = ImportanceSampler<Problem>;
  using Chain = MarkovChain<Problem>;
  using Samplers = List<std::shared_ptr<Sampler>>;

  Index per_run(Index total) const { return (total + options_.runs - 1) / options_.runs; }

  void for_each_run(FunctionRef<void(Index)> body) const {
    parallel_for(options_.runs, options_.threads, body);
  }

  // With few draws R-hat is noisy, and no method would pass.
  bool is_enough(const StageDraws& draws) const {
    return draws.efficiency() >= tuning_.efficiency &&
           (draws.worst.rhat <= largest_rhat || draws.worst.ess < least_ess);
  }

  // The large weights of a failed attempt show a tail that the proposal missed.
  [[gnu::cold]] void learn_from(const Samplers& samplers) {
    VectorList points;
    Vector log_weights;
    for (const auto& sampler : samplers) {
      for (Index i = 0; i < sampler->points().size(); ++i) points.push_back(sampler->points()[i]);
      log_weights = joined(log_weights, sampler->log_weights());
    }
    Vector weights = relative_weights(log_weights);
    if (sum(weights) == 0) return;
    multiply_by(weights, std::max(effective_size(weights),
                                  least_efficiency * static_cast<double>(weights.size())) /
                             sum(weights));
    for (Proposal& proposal : proposals_) learn(tuning_, points, weights, proposal);
  }

  // If it `may_give_up`, it does so when the diagnostics fail.
  [[gnu::cold]] std::optional<StageDraws> by_importance(Samplers& samplers, int batches,
                                                        bool may_give_up) {
    const Index most = batches * size_.draws;
    // Short first batches spare long series the cost of a run whose weights are bound to collapse.
    // That is 15% to 30% of a fit to the polio counts.
    constexpr Index first_batch = 200;
    for (Index done = 0;;) {
      const Index goal = done < size_.draws ? std::min(std::max(2 * done, first_batch), size_.draws)
                                            : std::min(done + size_.draws / 2, most);
      for_each_run([&](Index r) { samplers[r]->extend(goal - done, rngs_[r]); });
      done = goal;
      double least = infinity;
      double hill = 0;
      for (const auto& sampler : samplers) {
        least = std::min(least, sampler->ess());
        hill = std::max(hill, hill_estimate(sampler->log_weights()));
      }

      if (may_give_up && least * batches <= tuning_.efficiency * static_cast<double>(done))
        return std::nullopt;
      if (done < size_.draws) continue;
      if (least == 0)
        fail<std::domain_error>(function_, "every importance weight is 0; use the Markov chain");

      List<Run> runs(samplers.size());
      for_each_run([&](Index r) { runs[r] = samplers[r]->run(size_, rngs_[r]); });
      StageDraws draws(problem_, Ar1Method::importance_sampling, std::move(runs));
      if (is_enough(draws) && hill <= tuning_.largest_hill) return draws;
      if (done == most) return may_give_up ? std::nullopt : std::optional(std::move(draws));
    }
  }

  // It runs on until it is good enough, at a bounded cost. If it falls short, the status says so.
  [[gnu::cold]] StageDraws by_markov_chain() {
    constexpr double most_iterations_per_draw = 13;
    constexpr double margin = 1.1;           // On the length that the efficiency so far calls for.
    constexpr Index shortest_warm_up = 400;  // Between these, it is a third of a run.
    constexpr Index longest_warm_up = 4000;
    constexpr double least_growth = 0.25;  // Of a chain, between two diagnoses.
    const auto length = static_cast<double>(size_.draws);
    List<std::shared_ptr<Chain>> chains(rngs_.size());
    for_each_run([&](Index r) {
      chains[r] = shared_new<Chain>(function_, problem_, proposals_[r], rngs_[r]);
      chains[r]->warm_up(std::clamp(size_.draws / 3, shortest_warm_up, longest_warm_up));
    });
    for (double done = 0, more = length;;) {
      List<Run> runs(chains.size());
      for_each_run([&](Index r) {
        chains[r]->extend(size_, static_cast<Index>(more));
        runs[r] = chains[r]->run(size_);
      });
      StageDraws draws(problem_, Ar1Method::markov_chain, std::move(runs));
      done += more;
      if (is_enough(draws) || done >= most_iterations_per_draw * length) return draws;
      const double wanted = done * (margin * tuning_.efficiency / draws.efficiency() - 1);
      more = std::ceil(std::max(least_growth * done, std::min(length, wanted)));
    }
  }

  std::string_view function_;
  const Problem& problem_;
  const Options& options_;
  Tuning tuning_;
  RunSize size_;
  Vector mode_;
  List<Rng> rngs_;
  List<Proposal> proposals_;
};

}  // namespace countdist::detail
