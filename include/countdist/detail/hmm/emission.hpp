#pragma once

// All that fitting asks of a channel, on plain vectors of parameters. Behind this one interface the
// EM loop, the search and the standard errors are compiled once, however many families there are.

#include <countdist/detail/hmm/linking.hpp>
#include <countdist/detail/laws/sample_fit.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>

namespace countdist::detail::hmm {

/// A start's variance is at least this times its mean, as underdispersion could rule a count out.
inline constexpr double least_dispersion = 1.2;

/// A value of a series is a count, or with regressors the number of a row.
class Emission {
 public:
  std::span<const ParameterInfo> info;
  JointConstraint constraint;
  Index tied = 0;         ///< How many of the last parameters all states have in common.
  CountSpan counts = {};  ///< See LogMasses.

  Index size() const { return std::ssize(info); }
  bool is_tied(Index i) const { return i >= size() - tied; }

  /// The family with its links, for regressors to act through; null if no parameter is latent.
  virtual const AnyLikelihood* likelihood() const = 0;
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

  /// The count that a value would have had under average regressors. It rises with the value.
  virtual double adjusted(Count value) const { return static_cast<double>(value); }

 protected:
  constexpr Emission() = default;
  ~Emission() = default;
};

/// Without regressors the parameters are the distribution's own, and many M-steps have closed
/// forms.
template <Family D, Link... Links>
struct PlainEmission final : Emission {
  constexpr PlainEmission() {
    info = D::parameter_info;
    constraint = {D::joint_constraint};
  }

  const AnyLikelihood* likelihood() const override {
    if constexpr (Layout<D>::latent_count > 0) return &any_likelihood<D, Links...>();
    return nullptr;
  }

  bool is_valid(const double* at) const override {
    return is_valid_for<D>(read_parameters<D>(at), {});
  }
  double mean(const double* at) const override { return read_distribution<D>(at).mean(); }

  void log_masses(const double* at, Index state, CountSpan values, Matrix& result) const override {
    const D emission = read_distribution<D>(at);
    for (Index s = 0; const Count y : values) result(state, s++) = checked_logp(emission, y);
  }

  Matrix scores(const double* at, CountSpan values) const override {
    const D emission = read_distribution<D>(at);
    Matrix result(std::ssize(values), size());
    for (Index s = 0; s < result.rows(); ++s) {
      const auto entries = emission.gradient(values[to_size(s)]);
      for (int i = 0; i < D::parameter_count; ++i) result(s, i) = entries[i];
    }
    return result;
  }

  void from_moments(double mean, double variance, double* at) const override {
    write_parameters(D::from_moments(mean, variance), at);
  }

  void refit(Matrix& emissions, CountSpan values, const Matrix& weights) const override {
    for (Index k = 0; k < emissions.cols(); ++k) {
      if (sum(column(weights, k)) < fewest_visits) continue;
      double* at = &emissions(0, k);
      write_parameters(
          detail::refit(read_distribution<D>(at), values, {&weights(0, k), values.size()}), at);
    }
  }

  Status verdict(const Matrix& emissions, CountSpan /*values*/,
                 const Matrix& /*weights*/) const override {
    for (Index k = 0; k < emissions.cols() && RestsOnFormula<D>; ++k) {
      if (!sums_to_one(read_distribution<D>(&emissions(0, k)))) return Status::unnormalised;
    }
    return Status::converged;
  }
};

template <Family D, Link... Links>
const Emission& plain_emission() {
  static constexpr PlainEmission<D, Links...> emission;
  return emission;
}

#define COUNTDIST_INSTANCE(D) const Emission& plain_emission<D>()
COUNTDIST_COMPILED_FAMILIES
#undef COUNTDIST_INSTANCE

/// A family and the counts to fit it to.
struct Input {
  std::string_view function;
  const Emission& plain;
  Stretches series;
};

template <class D, class... Links>
Input input(std::string_view function, const auto& y) {
  return {function, plain_emission<FamilyOf<D>, Links...>(), checked_series(function, y)};
}

/// An Hmm without its type, in the units of a fit: its covariates have the mean 0 and the sd 1.
struct Parameters {
  Vector initial;
  Matrix transition;
  List<Matrix> slopes;     ///< Of the transitions' logits, a matrix per covariate.
  List<Matrix> emissions;  ///< For each channel, a column of parameters per state.

  Index states() const { return initial.size(); }
  Index probabilities() const { return initial.size() + transition.size(); }
  Logits logits() const { return logits_of(transition, slopes); }

  void take(const Logits& B) {
    transition = B[0];
    softmax_rows(transition);
    slopes = Logits(B.begin() + 1, B.end());
  }

  /// All the entries, member after member.
  Vector entries() const {
    Vector all = joined(initial, transition);
    for (const Matrix& own : slopes) all = joined(all, own);
    for (const Matrix& own : emissions) all = joined(all, own);
    return all;
  }

  /// The model of this shape with those entries.
  Parameters with(View all) const {
    Parameters result = *this;
    const auto take = [&all](MutableView own) {
      copy(all.head(own.size()), own);
      all = all.tail(all.size() - own.size());
    };
    take(result.initial);
    take(result.transition);
    for (Matrix& own : result.slopes) take(own);
    for (Matrix& own : result.emissions) take(own);
    return result;
  }

  /// The model whose state k is state order[k] of this one.
  Parameters reordered(const List<Index>& order) const {
    Parameters result = *this;
    result.initial = rows_at(initial, order);
    result.transition = columns_at(rows_at(transition, order), order);
    for (Matrix& own : result.slopes) own = columns_at(rows_at(own, order), order);
    for (Matrix& own : result.emissions) own = columns_at(own, order);
    return result;
  }
};

/// The same in the user's units. The emissions of `at` serve where there are no regressors.
struct Model {
  Parameters at;
  List<Linking> linking;
  Logits logits = {};
  List<Known> typical = {};  ///< For the emissions of linked channels.
};

}  // namespace countdist::detail::hmm
