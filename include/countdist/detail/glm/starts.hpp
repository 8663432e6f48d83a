#pragma once

// Where the linear model starts, and Newton's method from there.

#include <countdist/detail/design/objective.hpp>
#include <countdist/detail/optimise/barrier.hpp>
#include <countdist/regression/linear_options.hpp>

namespace countdist::detail {

inline constexpr std::string_view fit_regression_name = "fit_regression";

/// The weighted least-squares coefficients for a column of ones, and for the offset.
struct Projections {
  Vector of_ones;
  Vector of_offset;

  explicit Projections(const ModelMatrix& design)
      : of_ones(zeros(design.size())), of_offset(of_ones) {
    design.data.for_each_block([&](const Block& block) {
      block.X.add_transposed_product(block.weights, of_ones);
      if (block.offset.size() == 0) return;
      block.X.add_transposed_product(elementwise_product(block.weights, block.offset), of_offset);
    });
    Matrix hessian = design.gram;
    multiply_by(hessian, -1);
    for (Index j = 0; j < design.size(); ++j) {
      if (!design.is_aliased(j)) continue;
      hold(hessian, j);
      of_ones[j] = of_offset[j] = 0;
    }
    const ScaledCholesky factor = concave_factor(hessian);
    of_ones = factor.solve(of_ones);
    of_offset = factor.solve(of_offset);
  }
};

/// The coefficients whose latent values lie nearest those of a constant model.
inline Vector linear_start(const CountMoments& counts, LinearObjective& objective) {
  const AnyLikelihood& likelihood = objective.likelihood();
  List<Projections> projections;
  for (int k = 0; k < likelihood.latents; ++k) projections.emplace_back(objective.design(k));
  Vector x;
  // Under a linear link the part of the offset that X cannot cancel may leave the domain.
  for (const double cancelled : {1.0, 0.0}) {
    for (int attempt = 0; attempt < start_attempts; ++attempt) {
      const Vector constant = constant_start(likelihood, counts, attempt);
      x = joined(zeros(objective.coefficient_count()),
                 View(constant).tail(likelihood.shared_count()));
      for (int k = 0; k < likelihood.latents; ++k) {
        add_scaled(objective.part<double>(x, k), constant[k], projections[k].of_ones);
        add_scaled(objective.part<double>(x, k), -cancelled, projections[k].of_offset);
      }
      if (std::isfinite(objective(x, nullptr))) return x;
    }
  }
  Index row = -1;
  objective.visit_rows(x, [&row](const LinearObjective::Visit& at) {
    for (Index i = 0; i < at.rows.logp.size() && row < 0; ++i) {
      if (!std::isfinite(at.rows.logp[i])) row = at.blocks[0].first + i;
    }
  });
  fail<std::domain_error>(fit_regression_name,
                          (row < 0 ? std::string("a count") : element("y", row)) +
                              " is impossible at every starting point; check that the family "
                              "allows it, that X has an intercept, and that the offset is on the "
                              "scale of the link");
}

/// The best coefficients while the shared parameters are held: where variance equals mean, or with
/// one on a bound, where a mixture such as ZeroInflated has a single maximum.
inline Vector second_start(CountMoments counts, LinearObjective& objective) {
  const AnyLikelihood& likelihood = objective.likelihood();
  counts.variance = counts.mean;
  const auto held = [&objective](const Vector& x, GradientHessian* derivatives) {
    const double value = objective(x, derivatives);
    for (Index i = objective.coefficient_count(); derivatives != nullptr && i < x.size(); ++i) {
      hold(*derivatives, i);
    }
    return value;
  };
  const Vector start = linear_start(counts, objective);
  const NewtonOptions rough{.max_iterations = 30, .tolerance = 1e-3};
  Maximum best = maximise(held, start, rough);
  for (Index j = 0; j < likelihood.shared_count(); ++j) {
    for (const double bound : {likelihood.shared_info(j).lower, likelihood.shared_info(j).upper}) {
      Vector moved = start;
      moved[objective.coefficient_count() + j] = bound;
      if (!std::isfinite(bound) || !std::isfinite(objective(moved, nullptr))) continue;
      Maximum other = maximise(held, moved, rough);
      if (other.value > best.value) best = std::move(other);
    }
  }
  return best.x;
}

inline BoundedMaximum maximise_linear(LinearObjective& objective, const CountMoments& counts,
                                      const Vector& start, int max_iterations, double tolerance) {
  const AnyLikelihood& likelihood = objective.likelihood();
  const auto value = [&](const Vector& x, GradientHessian* derivatives) {
    return objective(x, derivatives);
  };
  const auto barrier = [&](const Vector& x, GradientHessian* derivatives) {
    return objective.barrier(x, derivatives);
  };
  BoundedProblem problem{referring_to(value)};
  problem.ranges.assign(to_size(objective.coefficient_count()), ParameterInfo::real("coefficient"));
  for (const ParameterInfo& info : likelihood.shared_info()) problem.ranges.push_back(info);
  if (likelihood.has_slacks()) {
    problem.barrier = referring_to(barrier);
    problem.barrier_terms = counts.rows;
  }
  // A line search cannot see a gain below the rounding of the sum, which grows with the counts.
  constexpr double least_term = 10;  // The size of a log mass's terms at small counts.
  constexpr double loosest = 1e-7;   // The tolerance grows no further.
  const double unit = counts.row_weight();
  const double rounding =
      std::min(objective_rounding * counts.weight * (least_term + counts.mean), loosest * unit);
  return maximise_within(problem, start, {max_iterations, std::max(tolerance * unit, rounding)});
}

/// With many rows, the first steps are taken on a sample of them. Without that, a fit to 400,000
/// rows of 25 columns took 1.3 times as long.
inline Vector warm_start(List<ModelMatrix> designs, const AnyLikelihood& likelihood,
                         const CountMoments& counts, const Vector& start, Watch& watch) {
  constexpr Index rows_per_column = 500;
  constexpr Index least_thinning = 4;
  constexpr int rough_steps = 20;
  constexpr double rough_tolerance = 0.01;
  constexpr Index fewest_blocks = 24;
  Index sample = fewest_blocks * Observations::block_size;
  for (const ModelMatrix& design : designs)
    sample = std::max(sample, rows_per_column * design.size());
  const Index thinning = designs[0].data.X.size / sample;
  if (thinning < least_thinning) return start;
  for (ModelMatrix& design : designs) {
    design.data.thinning = thinning;
    multiply_by(design.penalty, 1 / static_cast<double>(thinning));
  }
  LinearObjective objective(designs, likelihood);
  objective.watch = &watch;
  const BoundedMaximum rough =
      maximise_linear(objective, counts, start, rough_steps, rough_tolerance);
  return rough.status == Status::converged ? rough.x : start;
}

}  // namespace countdist::detail
