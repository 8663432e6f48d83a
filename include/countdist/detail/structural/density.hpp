#pragma once

// The posterior density of one stage of the structural model. In the free coordinates x, with the
// terms of gaussian/laplace_path.hpp:
//
//   log weight = log prior(x) + log marginal + error(signal)
//
// The level and the coefficients are part of the Gaussian, and so are not among x.

#include <countdist/detail/gaussian/kalman_path.hpp>
#include <countdist/detail/random/ziggurat.hpp>
#include <countdist/detail/sampler/sampling_problem.hpp>
#include <countdist/detail/structural/space.hpp>
#include <countdist/structural/results.hpp>

namespace countdist::detail {

using StructuralPath = BasicLaplacePath<KalmanPath>;

/// Gives a draw its antithetic partner.
[[gnu::noinline]] inline void reflect(Vector& x, const Vector& centre) {
  assign(x, [&](auto at) { return 2.0 * at(centre) - at(x); });
}

/// What a PathSet holds here, by place. The components follow.
struct Places {
  static constexpr Index path = 0;    ///< The level plus the components.
  static constexpr Index signal = 1;  ///< That plus the covariates.
  /// The path's last value, the coefficients and the last states.
  static constexpr Index last = 2;
  static constexpr Index first_component = 3;
};

/// Fills f with the paths that some disturbances give. `states` is a workspace.
inline void decompose(const StructuralSpace& space, const LinearSystem& system,
                      const Vector& disturbances, Matrix& states, PathSet& f) {
  system.states_at(disturbances, states);
  const Vector coefficients = system.coefficients_at(disturbances);
  const Index steps = states.cols();
  f.resize(Places::first_component + space.parts().size());
  Vector& signal = f[Places::signal];
  signal = filled(steps, coefficients[0]);
  add_columns(*system.columns, 1, View(coefficients).segment(1, space.covariates()), signal);
  auto own = f.begin() + Places::first_component;
  for (const StructuralSpace::Part& part : space.parts()) {
    *own = zeros(steps);
    add_columns(*system.columns, part.first_column,
                View(coefficients).segment(part.first_column, part.columns), *own);
    add_loaded(system, states, part.first_state, part.states, *own);
    add_scaled(signal, 1, *own++);
  }
  Vector& path = f[Places::path];
  path = signal;
  for (Index t = 0; t < steps && space.covariates() > 0; ++t)
    path[t] -= space.covariate_effect(coefficients, t);
  f[Places::last] = joined(joined(View(path).tail(1), coefficients), column(states, steps - 1));
}

/// Adds one stage's parameters to a result, and the paths that some disturbances give.
[[gnu::cold]] inline void add_values(const StructuralSpace& space, const StageSeries& series,
                                     const Vector& values, const Vector& disturbances,
                                     const std::string& prefix, StructuralValues& result) {
  Matrix states;
  PathSet f;
  decompose(space, space.system(values), disturbances, states, f);
  const auto append = [&](Matrix& matrix, View entries) {
    matrix = to_matrix(joined(matrix, entries), series.size(), matrix.cols() + 1);
  };
  for (const std::string& name : space.names()) result.names.push_back(prefix + name);
  result.values =
      joined(result.values,
             space.reported(values, View(f[Places::last]).tail(f[Places::last].size() - 1)));
  Vector offset;
  series.shift({}, offset);
  append(result.latents, plus_scaled(offset, 1, f[Places::signal]));
  Index place = Places::first_component;
  for (const StructuralSpace::Part& part : space.parts()) {
    result.component_names.push_back(prefix + part.component->name());
    append(result.components, f[place++]);
  }
}

/// From draws of the parameters, and of Places::last.
[[gnu::cold]] inline StageOrigin structural_origin(const StructuralSpace& space,
                                                   const VectorList& parameters,
                                                   const VectorList& last, Index steps) {
  StageOrigin origin{.columns = space.loadings(false), .centre = space.centre(), .steps = steps};
  const Index coefficients = origin.columns.size();
  origin.coefficients.resize(coefficients, parameters.size());
  origin.states.resize(last[0].size() - 1 - coefficients, parameters.size());
  for (Index i = 0; i < parameters.size(); ++i) {
    copy(last[i].segment(1, coefficients), column(origin.coefficients, i));
    copy(last[i].tail(origin.states.rows()), column(origin.states, i));
    // Resampling and rejections repeat draws.
    const View values = parameters[i];
    if (i == 0 || !std::equal(values.begin(), values.end(), parameters[i - 1].begin())) {
      const StateSpace whole = space.whole_system(values, Vector());
      origin.add_system(whole.intercept, whole.transition, whole.noise_covariance, whole.loading);
    }
    origin.system_of.push_back(origin.loadings.rows() - 1);
  }
  return origin;
}

inline Regressors checked_regressors(std::string_view function, const AnyLikelihood& likelihood,
                                     const Counts& y, const StructuralOptions& options) {
  Regressors regressors = regressors_in(options);
  require_observed(function, check_series(function, y, regressors,
                                          {options.covariates.cols(), likelihood.known_info}));
  return regressors;
}

struct StructuralProblem {
  class Conditional;
  class PathMoves;

  std::array<StageSeries, 1> series;
  StructuralSpace space;
  DrawCounter count_draw;

  [[gnu::cold]] StructuralProblem(std::string_view function, const StructuralOptions& options,
                                  StageSeries one, bool for_sampling, Watch& watch)
      : series{std::move(one)},
        space(function, options, series[0], for_sampling),
        count_draw{options.progress, &watch} {}

  /// Against the defaults, adaptation takes fewer draws, and importance sampling may take more.
  /// Without `power` or `loose_axis`, NegBinomial and GenPoisson need more draws for the same ESS.
  /// The default `good_efficiency` or `points_per_term` costs up to a quarter of the ESS per
  /// second, and a single attempt 40% on sparse counts.
  Tuning tuning() const {
    return {.tolerance = 0.02,
            .round_size = 40 * space.dimension() + 100,
            .most_rounds = 8,
            .good_efficiency = 0.45,
            .patience = 5,
            .power = 0.85,
            .points_per_term = 0.7,
            .per_run = false,
            .funnel_axis = std::min<Index>(1, space.dimension() - 1),
            .loose_axis = space.shared_coordinate(),
            .efficiency = 0.21,
            .attempts = 2,
            .batches = 2,
            .largest_hill = 0.7,
            .local_steps = 0.5};
  }

  Vector shared(View values, Index /*series*/) const { return space.shared(values); }
  static const Vector& last(const PathSet& f) { return f[Places::last]; }

  Vector reported(View values, View at_end, Index /*series*/) const {
    return space.reported(values, at_end.tail(at_end.size() - 1));
  }

  void restart_paths(Conditional& conditional);
  void refine_paths(const Vector& free);
};

/// See SamplingProblem.
class StructuralProblem::Conditional {
 public:
  [[gnu::cold]] explicit Conditional(const StructuralProblem& problem) : problem_(&problem) {}

  double move_to(View free, Accuracy accuracy = Accuracy::coarse) {
    const StructuralSpace& model = problem_->space;
    const ParameterPoint point = model.point(free);
    const double log_prior = point.log_prior + point.log_jacobian;
    const bool found =
        std::isfinite(log_prior) && path_.fit(problem_->series[0], model.system(point.values),
                                              model.shared(point.values), accuracy);
    log_marginal_ = found ? log_prior + path_.log_marginal() : -infinity;
    return log_marginal_;
  }

  /// A coarse fit leaves an error in the determinant, which the mean error of the expansion undoes.
  /// That mean is taken over one antithetic pair, the same at any parameters. Without it,
  /// GenPoisson fits to 100 steps of real series take three times as long.
  double approximate(const Vector& free, Accuracy /*accuracy*/) {
    if (move_to(free) == -infinity) return -infinity;
    if (fixed_normals_.empty()) {
      Rng rng;
      draw_normals(fixed_normals_, rng);
    }
    Vector f = signal_at(fixed_normals_[0]);
    const double error = path_.continued_error(f);
    reflect(f, path_.mean());
    return log_marginal_ + (error + path_.continued_error(f)) / 2;
  }

  [[gnu::noinline]] void draw_normals(PathSet& z, Rng& rng) const {
    z.resize(1);
    fill_normal(z[0], path_.gaussian().normals(path_.process()), rng);
  }

  const Vector& signal_at(const Vector& z) {
    path_.gaussian().from_standard_normal(path_.process(), z, signal_, disturbances_);
    return signal_;
  }

  double from_standard_normal(const PathSet& z, PathSet& f) {
    if (log_marginal_ == -infinity) return -infinity;
    const double log_weight = log_marginal_ + path_.error(signal_at(z[0]));
    if (!std::isfinite(log_weight)) return -infinity;
    decompose(problem_->space, path_.process(), disturbances_, states_, f);
    return log_weight;
  }

  /// Weighs an antithetic pair, whose errors of odd order cancel, and keeps one of the two. On
  /// sparse counts that nearly doubles the ESS per second.
  double draw(PathSet& z, PathSet& f, Rng& rng) {
    draw_normals(z, rng);
    const double first = path_.error(signal_at(z[0]));
    reflect(signal_, path_.mean());
    const double both = log_add(first, path_.error(signal_));
    if (!std::isfinite(both)) return -infinity;
    if (!accepts(first - both, rng)) reflect(disturbances_, path_.mean_innovations());
    decompose(problem_->space, path_.process(), disturbances_, states_, f);
    return log_marginal_ + both - std::numbers::ln2;
  }

  double log_marginal() const { return log_marginal_; }
  StructuralPath& path() { return path_; }

 private:
  const StructuralProblem* problem_;
  StructuralPath path_;

  double log_marginal_ = -infinity;
  PathSet fixed_normals_;
  Vector signal_;
  Vector disturbances_;
  Matrix states_;
};

inline void StructuralProblem::restart_paths(Conditional& conditional) {
  series[0].start = conditional.path().latent_mode();
}

/// A skewed likelihood leaves a cubic error, and three fifths of a cube's variance is linear. So
/// the Gaussian is tilted until the error's mean slope is 0, as in a variational approximation.
/// Without the tilt, sparse counts often need the Markov chain, and take over twice as long.
[[gnu::cold]] inline void StructuralProblem::refine_paths(const Vector& free) {
  constexpr Index pairs = 40;  // Of antithetic draws, in each round.
  constexpr int rounds = 4;
  constexpr double small_variance = 0.05;  // Of the error. The rounds end at this,
  constexpr double least_progress = 0.9;   // or once it falls by no more than this factor.
  StageSeries& own = series[0];
  Vector best_start = own.start;
  Vector best_tilt = own.tilt;
  double least = infinity;
  Conditional conditional(*this);
  PathSet z;
  Vector slope;
  Vector errors(2 * pairs);
  for (int round = 0; round < rounds && conditional.move_to(free, Accuracy::rough) > -infinity;
       ++round) {
    restart_paths(conditional);
    Vector tilt = round == 0 ? zeros(own.size()) : own.tilt;
    Rng rng;
    for (Index i = 0; i < pairs; ++i) {
      conditional.draw_normals(z, rng);
      Vector f = conditional.signal_at(z[0]);
      for (const Index side : {i, pairs + i}) {
        errors[side] = conditional.path().continued_error(f, &slope);
        add_scaled(tilt, 0.5 / pairs, slope);
        reflect(f, conditional.path().mean());
      }
    }
    const double variance = dot(errors, errors) / (2 * pairs) - std::pow(mean(errors), 2);

    if (!(variance < least)) break;
    best_start = own.start;
    best_tilt = own.tilt;
    if (variance < small_variance || variance > least_progress * least) break;
    least = variance;
    own.tilt = tilt;
  }
  own.start = best_start;
  own.tilt = best_tilt;
}

}  // namespace countdist::detail
