#pragma once

// The model without latent noise, which is a regression. It lies on the boundary sigma = 0, where a
// search from inside may never arrive: on the way, GenPoisson's domain can cut off most paths.

#include <countdist/detail/ar1/joint_density.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/optimise/barrier.hpp>

namespace countdist::detail {

/// The shared parameters that bring a family nearest to Poisson's, whose variance is its mean.
inline Vector equidispersed(const AnyLikelihood& likelihood, KnownRows known) {
  Vector all = likelihood.from_moments(5, 5, known);
  const MutableView shared = MutableView(all).tail(likelihood.shared_count());
  // From the first masses, since a user's family may have a tail too long to sum.
  std::vector<Count> counts(64);
  Vector values(std::ssize(counts));
  for (Index y = 0; y < values.size(); ++y) values[y] = static_cast<double>(counts[to_size(y)] = y);
  const auto excess = [&] {
    if (!likelihood.is_valid(shared)) return infinity;
    Vector masses(values.size());
    likelihood.logp({shared, known}, counts, filled(values.size(), all[0]), masses.data());
    exponentiate(masses);
    const double mean = dot(masses, values);
    const double variance = dot(masses, elementwise_product(values, values)) - mean * mean;
    return mean > 1 && std::abs(sum(masses) - 1) < 0.01 ? std::abs(variance / mean - 1) : infinity;
  };
  for (Index j = 0; j < shared.size(); ++j) {
    // A fit's start lies inside the range, but the limit may be at an end of it.
    const ParameterInfo& range = likelihood.shared_info(j);
    for (const double end : {-ParameterSpace::furthest, ParameterSpace::furthest}) {
      const double least = excess();
      const double before = std::exchange(shared[j], from_free(range, end).value);
      if (!(excess() < least)) shared[j] = before;
    }
  }
  return to_vector(shared);
}

/// A point holds what ParameterSpace::constant_path takes.
class ConstantModel {
 public:
  ConstantModel(const StageProblem& problem, const AnyLikelihood& likelihood,
                const SumAcross& sum_across)
      : problem_(problem),
        likelihood_(likelihood),
        sum_across_(sum_across),
        columns_(1 + problem.space.covariates()) {}

  /// With `held`, the shared parameters keep those values.
  Vector estimates(const Vector& held = {}) const {
    const auto rows = [&](bool of_slacks) {
      return [&, of_slacks](const Vector& x, GradientHessian* derivatives) {
        return sum_rows(joined(x, held), x.size(), of_slacks, derivatives);
      };
    };
    BoundedProblem bounded{rows(false),
                           std::vector(to_size(columns_), ParameterInfo::real("coefficient"))};
    Vector start = zeros(columns_ + likelihood_.shared_count() - held.size());
    for (Index j = 0; columns_ + j < start.size(); ++j) {
      bounded.ranges.push_back(likelihood_.shared_info(j));
      start[columns_ + j] = likelihood_.shared_info(j).typical;
    }
    if (likelihood_.has_slacks()) {
      bounded.barrier = rows(true);
      bounded.barrier_terms = static_cast<Index>(problem_.space.scales().observed);
    }
    return joined(maximise_within(bounded, start, {.max_iterations = 500, .max_step = 4}).x, held);
  }

 private:
  // A row per step. The columns that are aliased or constant are 0, beside the first one of ones.
  Matrix design(const StageSeries& series) const {
    const Scales& scales = problem_.space.scales();
    Matrix X = filled(series.size(), columns_, 1);
    for (Index j = 0; j + 1 < columns_; ++j) {
      const bool is_used = !scales.is_constant[to_size(j)] && !problem_.space.is_aliased(j);
      for (Index t = 0; t < series.size(); ++t)
        X(t, 1 + j) = is_used ? scales.standardised(series, t, j) : 0;
    }
    return X;
  }

  // Of the log masses, or of the logs of the rows' slacks. The sums are exact, so that
  // they depend on neither the order of the series nor their processes.
  double sum_rows(const Vector& x, Index varied, bool of_slacks,
                  GradientHessian* derivatives) const {
    const View shared = View(x).tail(likelihood_.shared_count());
    if (!likelihood_.is_valid(shared)) return -infinity;
    const auto size = static_cast<int>(derivatives != nullptr ? varied : 0);
    std::vector<ExactSum> sums(to_size(1 + size + packed(size, 0)));
    Derivatives rows;
    Vector f;
    for (const StageSeries& series : problem_.series) {
      const Matrix X = design(series);
      series.shift({}, f);
      add_scaled(f, problem_.space.scales().latent_mean, column(X, 0));
      for (Index j = 0; j < columns_; ++j) add_scaled(f, x[j], column(X, j));
      if (of_slacks) {
        likelihood_.log_slacks(shared, series.y, f, rows);
      } else {
        likelihood_.derivatives(series.given(shared), series.y, f, rows);
      }
      // Each entry of x acts on one parameter of the likelihood, through one column.
      const auto parameter = [&](int i) {
        return static_cast<int>(std::max<Index>(i + 1 - columns_, 0));
      };
      const auto through = [&](int i) { return column(X, i < columns_ ? i : 0); };
      auto next = sums.begin();
      next++->add(sum(rows.logp));
      for (int i = 0; i < size; ++i) {
        next++->add(dot(column(rows.gradient, parameter(i)), through(i)));
        for (int j = 0; j <= i; ++j) {
          const View second = column(rows.packed_hessian, packed(parameter(i), parameter(j)));
          next++->add(dot(elementwise_product(second, through(i)), through(j)));
        }
      }
    }
    auto next = sums.begin();
    const double value = total(*next++, sum_across_);
    if (derivatives != nullptr) *derivatives = {Vector(size), Matrix(size, size)};
    for (int i = 0; i < size; ++i) {
      derivatives->gradient[i] = total(*next++, sum_across_);
      for (int j = 0; j <= i; ++j)
        derivatives->hessian(i, j) = derivatives->hessian(j, i) = total(*next++, sum_across_);
      if (i < columns_ && derivatives->hessian(i, i) == 0) derivatives->hessian(i, i) = -1;
    }
    return value;
  }

  const StageProblem& problem_;
  const AnyLikelihood& likelihood_;
  const SumAcross& sum_across_;
  Index columns_;
};

}  // namespace countdist::detail
