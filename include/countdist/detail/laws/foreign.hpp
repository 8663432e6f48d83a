#pragma once

// A user may write a whole Distribution by hand. This gives it a law, from its public members.

#include <countdist/detail/laws/law.hpp>

namespace countdist::detail {

template <class D>
struct ForeignLaw {
  using T = Work<typename D::Scalar>;
  using Foreign = D;
  D d;

  T logp(Count y) const { return d.logp(y); }
  FixedVector<T, D::parameter_count> gradient(Count y) const {
    return d.gradient(y).template cast<T>();
  }
  FixedMatrix<T, D::parameter_count> hessian(Count y) const {
    return d.hessian(y).template cast<T>();
  }
  Tails<T> tails(Count y) const { return {d.cdf(y), d.sf(y), d.logcdf(y), d.logsf(y)}; }
  T mean() const { return d.mean(); }
  T variance() const { return d.variance(); }
  Count mode() const { return d.mode(); }
  Count last() const { return d.quantile(1.0); }
  Count near_quantile(double level) const { return d.quantile(level); }
  double table_width() const { return table_sds * std::sqrt(static_cast<double>(d.variance())); }

  void masses(Count first, std::span<double> out) const {
    double before = first == 0 ? 0 : static_cast<double>(d.cdf(first - 1));
    for (double& mass : out) {
      const auto after = static_cast<double>(d.cdf(first++));
      mass = after - std::exchange(before, after);
    }
  }

  template <Engine E>
  Count draw(E& engine) const {
    return d.sample(engine);
  }
};

template <class D>
auto any_law(const D& distribution) {
  if constexpr (requires { law_of(distribution); }) {
    return law_of(distribution);
  } else {
    return ForeignLaw<D>{distribution};
  }
}

template <class D>
using LawOf = decltype(any_law(std::declval<D>()));

/// A law that autodiff expands from a user's formula.
template <class Law>
concept FormulaLaw = requires(const Law& law) { law.expansion(Count{}); };

template <class Law>
using CoreOf = std::remove_cvref_t<decltype(core_of(std::declval<const Law&>()))>;

/// A Custom, or a distribution that wraps one. Fits check what its formula gives.
template <class D>
concept RestsOnFormula = FormulaLaw<CoreOf<LawOf<D>>>;

/// A law of the library, with none of a user's inside it.
template <class Law>
concept IsOurLaw = !FormulaLaw<CoreOf<Law>> && !requires { typename CoreOf<Law>::Foreign; };

template <class D>
concept IsOurs = IsOurLaw<LawOf<D>>;

/// logp(y), or NaN where a formula has lost its digits.
template <class D>
double checked_logp(const D& distribution, Count y) {
  if constexpr (RestsOnFormula<D>) {
    if (std::isnan(core_of(law_of(distribution)).expansion(y).value)) return undefined;
  }
  return distribution.logp(y);
}

template <class D>
bool sums_to_one([[maybe_unused]] const D& distribution) {
  if constexpr (RestsOnFormula<D>) {
    try {
      return core_of(law_of(distribution)).sums().sums_to_one();
    } catch (const std::domain_error&) {
      return false;  // Some mass is NaN.
    }
  }
  return true;
}

}  // namespace countdist::detail
