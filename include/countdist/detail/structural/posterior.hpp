#pragma once

// The exact posterior of the structural model, a stage at a time.

#include <countdist/structural/options.hpp>
#include <countdist/structural/posterior.hpp>

namespace countdist::detail {

/// See fit_structural.
COUNTDIST_ENTRY StructuralPosterior sample_structural(const AnyLikelihood& likelihood,
                                                      const Counts& y,
                                                      const StructuralOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/sampler/posterior_sampler.hpp>
#include <countdist/detail/sampler/prior_conflict.hpp>
#include <countdist/detail/structural/constraint.hpp>
#include <countdist/detail/structural/hamiltonian.hpp>

namespace countdist::detail {

class StructuralOrigin final : public StageOrigin {
 public:
  [[gnu::cold]] StructuralOrigin(StructuralSpace space, const StageDraws& draws, Index steps)
      : space_(std::move(space)), steps_(steps) {
    const LinearSystem first = space_.system(draws.values[0]);
    coefficients_ = zeros(first.columns->rows(), draws.values.size());
    states_.resize(first.states(), coefficients_.cols());
    for (Index i = 0; i < states_.cols(); ++i) {
      const View last = draws.last[i];
      copy(last.segment(1, first.coefficients()), column(coefficients_, i));
      copy(last.tail(states_.rows()), column(states_, i));
      // Resampling and rejections repeat draws.
      const View values = draws.values[i];
      if (i == 0 || !std::equal(values.begin(), values.end(), draws.values[i - 1].begin())) {
        LinearSystem system = space_.system(values);
        systems_.emplace_back(std::move(system.advance), std::move(system.loading));
      }
      system_of_.push_back(systems_.size() - 1);
    }
  }

  const Matrix& states() const override { return states_; }

  void advance(Index step, const Regressors& future, const std::vector<Index>& sources,
               Matrix& states, MutableView latents, Rng& rng) const override {
    const Matrix columns = space_.columns(steps_ + step, 1, future.covariates, step);
    Vector fixed = zeros(coefficients_.cols());
    add_columns(coefficients_, 0, columns, fixed);
    Vector noise;
    fill_normal(noise, states.size(), rng);
    const Matrix before = states;
    for (Index i = 0, at = 0; i < states.cols(); ++i, at += states.rows()) {
      const Index draw = sources[to_size(i)];
      const auto& [transition, loading] = systems_[system_of_[to_size(draw)]];
      transition(before.data() + at, noise.data() + at, states.data() + at);
      latents[i] = fixed[draw] + loading.dot(0, states.data() + at);
    }
  }

 private:
  StructuralSpace space_;
  Index steps_;
  std::vector<std::pair<Transition, Sparse>> systems_;  // With the loading.
  std::vector<std::size_t> system_of_;                  // Each draw.
  Matrix coefficients_;                                 // Padded like the columns.
  Matrix states_;
};

/// Adds a warning if the data would choose other parameters. The level and the coefficients are
/// integrated out with the paths, so they have no part in the test.
[[gnu::cold]] inline void check_priors(StructuralProblem& problem, const Vector& mode,
                                       const std::string& prefix, LatentPosterior& posterior) {
  const StructuralSpace& space = problem.space;
  StructuralProblem::Conditional conditional(problem);
  const auto without_prior = [&](double log_density, const Vector& free) {
    const ParameterPoint point = space.point(free);
    return log_density > -infinity ? log_density - point.log_prior - point.log_jacobian : -infinity;
  };
  const auto rough = [&](const Vector& free, bool remember) {
    if (remember && conditional.move_to(free, Accuracy::full) > -infinity)
      problem.restart_paths(conditional);
    return without_prior(conditional.approximate(free, Accuracy::full), free);
  };
  const auto by_importance = [&](const Vector& free) {
    if (conditional.move_to(free, Accuracy::rough) == -infinity) return -infinity;
    Vector log_weights(200);  // A gain must pass 5 to matter, so a rough mean will do.
    PathSet z;
    PathSet f;
    Rng rng;
    for (double& log_weight : MutableView(log_weights)) log_weight = conditional.draw(z, f, rng);
    return without_prior(largest(log_weights) + std::log(mean(relative_weights(log_weights))),
                         free);
  };
  Index shared = 0;
  for (Index j = 0; j < space.shared_count(); ++j)
    shared += space.coordinate(space.first_shared() + j) >= 0 ? 1 : 0;
  const std::optional<Maximum> gain = significant_gain(rough, by_importance, mode, shared);
  if (!gain) return;
  posterior.warnings.push_back(describe_gain(
      gain->value, space.names(), prefix, space.point(mode).values, space.point(gain->x).values));
  posterior.status = gravest(posterior.status, Status::prior_conflict);
}

[[gnu::cold]] COUNTDIST_ENTRY StructuralPosterior sample_structural(
    const AnyLikelihood& likelihood, const Counts& y, const StructuralOptions& options) {
  constexpr std::string_view function = "fit_structural";
  const SamplerOptions sampling(function, options);
  const Regressors regressors = regressors_in(options);
  const Index observed =
      check_series(function, y, regressors, {options.covariates.cols(), likelihood.known_info});
  require(observed > 0, function, "the number of counts that are not missing", observed, ">= 1");

  auto posterior = PosteriorAccess::empty<StructuralPosterior>();
  posterior.status = Status::converged;
  double log_marginal = 0;
  ForecastOrigin origin{
      .likelihood = &likelihood, .design = Design(regressors), .paths_per_draw = 5};
  for (int k = 0; k < likelihood.latents; ++k) {
    const StageSeries series(likelihood, k, y, regressors);
    StructuralProblem problem{{function, options, series, true}, {series}, {options.progress}};
    if (options.shared.empty()) cut_at_constraint(problem.space, series);
    PosteriorSampler sampler(function, problem, sampling, to_size(k));
    StageDraws draws = sampler.sample();
    if (!draws.is_mixed()) posterior.status = gravest(posterior.status, Status::poor_mixing);
    if (!problem.series[0].is_normalised(problem.space.shared(draws.values[0])))
      posterior.status = Status::unnormalised;
    const auto of_run = [&](Index r) { return draws.runs[to_size(r)].log_mean_weight; };
    log_marginal += log_sum_exp(options.runs, of_run) - std::log(options.runs) -
                    problem.space.log_normaliser() - series.surplus();

    const std::string prefix = prefix_of(likelihood, k);
    check_priors(problem, sampler.mode(), prefix, posterior);
    std::size_t place = Places::first_component;
    for (const StructuralSpace::Part& part : problem.space.parts()) {
      PathPosterior path = draws.path(place++);
      posterior.components.push_back({prefix + part.component->name(), std::move(path.mean),
                                      std::move(path.sd), std::move(path.draws)});
    }
    origin.shared = {};
    for (Index i = 0; i < draws.values.size(); ++i)
      origin.shared.push_back(problem.space.shared(draws.values[i]));
    origin.stages.push_back(
        std::make_shared<StructuralOrigin>(std::move(problem.space), draws, y.size()));
    draws.add_to(posterior, Places::path, prefix);
  }
  if (!std::isnan(log_marginal)) posterior.log_marginal_likelihood = log_marginal;
  PosteriorAccess::set_origin(posterior, std::move(origin));
  return posterior;
}

}  // namespace countdist::detail

#endif
