#pragma once

// All that fitting asks of a family, on plain vectors of parameters. Behind this interface the EM
// loop, the search and the standard errors are compiled once, however many families a program uses.

#include <countdist/detail/compiled_families.hpp>
#include <countdist/detail/hmm/emission_table.hpp>
#include <countdist/detail/laws/sample_fit.hpp>

namespace countdist::detail::hmm {

/// Below this many expected visits, underflow may have taken the digits that an M-step needs.
inline constexpr double fewest_visits = 1e-90;

/// A value of a series is a count, or with regressors the number of a row.
class AnyFamily {
 public:
  const std::span<const ParameterInfo> info;
  const JointConstraint constraint;
  const Index tied;  ///< How many of the last parameters all states have in common.

  Index size() const { return std::ssize(info); }

  virtual bool is_valid(const double* at) const = 0;
  virtual double mean(const double* at) const = 0;
  /// NaN where a user's formula has lost its digits.
  virtual void log_masses(const double* at, Index state, CountSpan values,
                          Matrix& result) const = 0;
  /// The gradient of each value's log mass, in a row.
  virtual Matrix scores(const double* at, CountSpan values) const = 0;
  virtual void from_moments(double mean, double variance, double* at) const = 0;
  /// The M-step. `weights` has a row per value and, like `emissions`, a column per state.
  virtual void refit(Matrix& emissions, CountSpan values, const Matrix& weights) const = 0;
  /// What is wrong with a fit that EM left there, or else `converged`.
  virtual Status verdict(const Matrix& emissions, CountSpan values,
                         const Matrix& weights) const = 0;

  /// See LogMasses.
  virtual CountSpan counts() const { return {}; }
  /// The count that a value would have had under average regressors. It rises with the value.
  virtual double adjusted(Count value) const { return static_cast<double>(value); }
  /// The parameters as users see them.
  virtual Vector reported(const double* at) const { return to_vector({at, size()}); }

 protected:
  constexpr AnyFamily(std::span<const ParameterInfo> all, JointConstraint joint, Index common = 0)
      : info(all), constraint(joint), tied(common) {}
  ~AnyFamily() = default;
};

template <Family D>
struct ErasedFamily final : AnyFamily {
  constexpr ErasedFamily() : AnyFamily(D::parameter_info, {D::joint_constraint}) {}

  bool is_valid(const double* at) const override {
    return is_valid_for<D>(read_parameters<D>(at), {});
  }
  double mean(const double* at) const override { return read_distribution<D>(at).mean(); }

  void log_masses(const double* at, Index state, CountSpan counts, Matrix& result) const override {
    const D emission = read_distribution<D>(at);
    Index s = 0;
    for (const Count y : counts) result(state, s++) = checked_logp(emission, y);
  }

  Matrix scores(const double* at, CountSpan counts) const override {
    const D emission = read_distribution<D>(at);
    Matrix result(std::ssize(counts), size());
    for (Index s = 0; s < result.rows(); ++s) {
      const auto entries = emission.gradient(counts[to_size(s)]);
      for (int i = 0; i < D::parameter_count; ++i) result(s, i) = entries[i];
    }
    return result;
  }

  void from_moments(double mean, double variance, double* at) const override {
    write_parameters(D::from_moments(mean, variance), at);
  }

  void refit(Matrix& emissions, CountSpan counts, const Matrix& weights) const override {
    for (Index k = 0; k < emissions.cols(); ++k) {
      if (sum(column(weights, k)) < fewest_visits) continue;
      double* at = &emissions(0, k);
      write_parameters(
          detail::refit(read_distribution<D>(at), counts, {&weights(0, k), counts.size()}), at);
    }
  }

  Status verdict(const Matrix& emissions, CountSpan /*counts*/,
                 const Matrix& /*weights*/) const override {
    for (Index k = 0; k < emissions.cols() && RestsOnFormula<D>; ++k) {
      if (!sums_to_one(read_distribution<D>(&emissions(0, k)))) return Status::unnormalised;
    }
    return Status::converged;
  }
};

template <Family D>
const AnyFamily& any_family() {
  static constexpr ErasedFamily<D> family;
  return family;
}

#define COUNTDIST_INSTANCE(D) const AnyFamily& any_family<D>()
COUNTDIST_COMPILED_FAMILIES
#undef COUNTDIST_INSTANCE

/// An Hmm without its type.
struct Parameters {
  Vector initial;
  Matrix transition;
  Matrix emissions;  ///< A column of parameters per state.

  Index states() const { return emissions.cols(); }

  /// The result refers to this object.
  LogMasses log_masses(const AnyFamily& family) const {
    const auto write = [this, &family](Index k, CountSpan values, Matrix& log_mass) {
      family.log_masses(&emissions(0, k), k, values, log_mass);
    };
    return {write, family.counts()};
  }

  /// The model whose state k is state order[k] of this one.
  Parameters reordered(const std::vector<Index>& order) const {
    const Index n = std::ssize(order);
    Parameters result{Vector(n), Matrix(n, n), Matrix(emissions.rows(), n)};
    for (Index k = 0; k < n; ++k) {
      const Index old = order[to_size(k)];
      result.initial[k] = initial[old];
      copy(column(emissions, old), column(result.emissions, k));
      for (Index j = 0; j < n; ++j) result.transition(k, j) = transition(old, order[to_size(j)]);
    }
    return result;
  }
};

}  // namespace countdist::detail::hmm
