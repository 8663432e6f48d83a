#pragma once

// Weighted maximum likelihood for any distribution, from a tally of counts.

#include <countdist/detail/math/distinct_rows.hpp>
#include <countdist/detail/math/tally.hpp>
#include <countdist/detail/optimise/barrier.hpp>
#include <countdist/detail/optimise/joint_constraint.hpp>
#include <countdist/distributions/multi_stage.hpp>
#include <countdist/distributions/poisson.hpp>

namespace countdist::detail {

template <Family D>
typename D::Parameters read_parameters(const double* values) {
  typename D::Parameters parameters;
  for (int i = 0; i < D::parameter_count; ++i) parameters[i] = values[i];
  return parameters;
}

template <Family D>
D read_distribution(const double* values, KnownRows known = {}) {
  return distribution_from<D>(read_parameters<D>(values), known);
}

template <Family D>
void write_parameters(const D& distribution, double* values) {
  const typename D::Parameters parameters = distribution.parameters();
  for (int i = 0; i < D::parameter_count; ++i) values[i] = parameters[i];
}

template <Family D>
double log_likelihood_of(const D& distribution, const Tally& sample) {
  double sum = 0;
  for (const auto& [y, weight] : sample) sum += weight * checked_logp(distribution, y);
  return sum;
}

/// The counts that have the same known values.
struct Stratum {
  Tally sample;
  KnownRows known = {};
};

/// The weights become shares of `total`.
inline std::vector<Stratum> strata_of(CountSpan y, const Vector& weights, KnownRows known,
                                      double total) {
  const DistinctRows rows(y, known);
  Vector shares = zeros(rows.first.size());
  for (Index i = 0; i < std::ssize(y); ++i) {
    const Count number = rows.number[to_size(i)];
    if (number != missing)
      shares[static_cast<Index>(number)] += (weights.size() > 0 ? weights[i] : 1) / total;
  }
  std::vector<Stratum> strata;
  for (Index s = 0; s < shares.size(); ++s) {
    if (shares[s] == 0) continue;
    const KnownRows own = known.only(rows.first[s]);
    if (strata.empty() || !std::equal(own.data, own.data + own.width, strata.back().known.data))
      strata.push_back({{}, own});
    strata.back().sample.push_back({y[to_size(rows.first[s])], shares[s]});
  }
  return strata;
}

/// Adds the derivatives of the sample's log-likelihood, and returns its value.
template <Family D>
double add_derivatives(const D& distribution, const Tally& sample, GradientHessian& derivatives) {
  double value = 0;
  for (const WeightedCount& entry : sample) {
    const auto add = [&](double logp, const auto& gradient, const auto& hessian) {
      value += entry.weight * logp;
      for (int i = 0; i < D::parameter_count; ++i) {
        derivatives.gradient[i] += entry.weight * gradient[i];
        for (int j = 0; j < D::parameter_count; ++j)
          derivatives.hessian(i, j) += entry.weight * hessian(i, j);
      }
    };
    if constexpr (FormulaLaw<LawOf<D>>) {
      const auto all = law_of(distribution).expansion(entry.y);
      add(all.value, all.first.data(),
          [&](int i, int j) { return all.second[to_size(packed(i, j))]; });
    } else {
      add(checked_logp(distribution, entry.y), distribution.gradient(entry.y),
          distribution.hessian(entry.y));
    }
  }
  return value;
}

/// A specialisation has `estimate(fallback, sample)`, which takes from `fallback` the parameters
/// that the sample says nothing about.
template <class D>
struct ClosedForm {};

template <std::same_as<Poisson<>> D>
struct ClosedForm<D> {
  static D estimate(const D& /*fallback*/, const Tally& sample) { return D(mean_of(sample)); }
};

template <std::same_as<MultiStage<>> D>
struct ClosedForm<D> {
  static D estimate(const D& fallback, const Tally& sample) {
    double zeros = 0;
    double ones = 0;
    double rest = 0;
    double excess = 0;
    for (const auto& [y, weight] : sample) {
      (y == 0 ? zeros : y == 1 ? ones : rest) += weight;
      if (y > 2) excess += weight * static_cast<double>(y - 2);
    }
    // A share must not round to 1 while other counts have weight.
    const auto share = [](double part, double others) {
      return std::min(part / (part + others), others > 0 ? 1 - 0x1p-53 : 1);
    };
    return D(share(zeros, ones + rest), ones + rest > 0 ? share(ones, rest) : fallback.p_one(),
             rest > 0 ? excess / rest : fallback.rate());
  }
};

template <class D>
concept HasClosedForm = requires { &ClosedForm<D>::estimate; };

/// The result refers to `strata`.
template <Family D>
BoundedProblem problem_of(std::span<const Stratum> strata) {
  constexpr int size = D::parameter_count;
  const auto objective = [strata](const Vector& x, GradientHessian* derivatives) {
    if (derivatives != nullptr) *derivatives = {zeros(size), zeros(size, size)};
    double value = 0;
    for (const auto& [sample, known] : strata) {
      if (!is_valid_for<D>(read_parameters<D>(x.data()), known)) return -infinity;
      const D distribution = read_distribution<D>(x.data(), known);
      value += derivatives != nullptr ? add_derivatives(distribution, sample, *derivatives)
                                      : log_likelihood_of(distribution, sample);
    }
    return std::isnan(value) ? -infinity : value;
  };
  BoundedProblem problem{objective, {D::parameter_info.begin(), D::parameter_info.end()}};
  if (const JointConstraint constraint{D::joint_constraint}; constraint.exists()) {
    problem.barrier = [constraint](const Vector& x, GradientHessian* derivatives) {
      return constraint.log_barrier(x.data(), derivatives);
    };
  }
  return problem;
}

template <Family D>
Vector point_of(const D& distribution) {
  Vector x(D::parameter_count);
  write_parameters(distribution, x.data());
  return x;
}

/// The method of moments, widened until its support holds every count.
template <Family D>
Vector starting_point(const BoundedProblem& problem, const Tally& sample, KnownRows known = {}) {
  constexpr int most_doublings = 8;  // Of the variance.
  const double mean = mean_of(sample);
  double variance = variance_of(sample);
  if constexpr (HasClosedForm<D>)
    return point_of(ClosedForm<D>::estimate(D::from_moments(mean, variance), sample));
  for (int attempt = 0;; ++attempt, variance = std::max(2 * variance, mean)) {
    Vector start = point_of(start_from<D>(mean, variance, known));
    if (attempt == most_doublings || std::isfinite(problem.objective(start, nullptr))) return start;
  }
}

inline BoundedMaximum maximise_from(const Vector& start, const BoundedProblem& problem,
                                    NewtonOptions options) {
  // Far from the optimum a flat likelihood would send a parameter to overflow in one step.
  options.max_step = 4;
  return maximise_within(problem, start, options);
}

/// The weights as shares of their sum. Shares below its rounding are dropped: they add nothing to
/// the likelihood, yet would rule out all parameters whose support ends before their count.
inline Tally shares_of(CountSpan counts, std::span<const double> weights) {
  constexpr double least_share = 1e-15;
  double total = 0;
  for (std::size_t i = 0; i < counts.size(); ++i) total += counts[i] != missing ? weights[i] : 0;
  Tally sample;
  sample.reserve(std::ssize(counts));
  for (std::size_t i = 0; i < counts.size(); ++i) {
    if (counts[i] != missing && weights[i] > least_share * total) {
      sample.push_back({counts[i], weights[i] / total});
    }
  }
  return sample;
}

/// Baum-Welch's M-step: the best distribution for these weights, and never a worse one than
/// `current`.
template <Family D>
D refit(const D& current, std::span<const Count> counts, std::span<const double> weights) {
  const Stratum stratum{shares_of(counts, weights)};
  const Tally& sample = stratum.sample;
  if (sample.empty()) return current;
  if constexpr (HasClosedForm<D>) {
    return ClosedForm<D>::estimate(current, sample);
  } else {
    const BoundedProblem problem = problem_of<D>({&stratum, 1});
    const NewtonOptions options{.tolerance = 1e-13};
    BoundedMaximum best = maximise_from(point_of(current), problem, options);
    if (best.status != Status::converged && best.status != Status::boundary) {
      BoundedMaximum fresh = maximise_from(starting_point<D>(problem, sample), problem, options);
      if (fresh.value > best.value) best = std::move(fresh);
    }
    return best.value > log_likelihood_of(current, sample) ? read_distribution<D>(best.x.data())
                                                           : current;
  }
}

}  // namespace countdist::detail
