#pragma once

// The members that every distribution has, written once over its law.

#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/laws/known_rows.hpp>
#include <countdist/detail/laws/law.hpp>
#include <countdist/detail/laws/many_values.hpp>
#include <countdist/detail/laws/text.hpp>
#include <countdist/sampling/methods.hpp>

namespace countdist::detail {

/// The base of a distribution with N parameters of type Real.
template <class Derived, CountLaw Law, class Real, int N>
class Interface {
 public:
  using result_type = Count;          ///< What a draw is, as the standard's distributions call it.
  using Scalar = Real;                ///< The type of parameters and probabilities.
  using value_type = Real;            ///< The same, as Boost.Math calls it.
  using param_type = Derived;         ///< A distribution is nothing but its parameters.
  using distribution_type = Derived;  ///< What the standard asks of a param_type.
  using Parameters = FixedVector<Real, N>;   ///< All the parameters, in constructor order.
  static constexpr int parameter_count = N;  ///< How many there are.
  /// Valid parameters have dot(joint_constraint, parameters) >= 0.
  static constexpr std::array<double, to_size(N)> joint_constraint{};

  /// The distribution with these parameters, in constructor order.
  static Derived from_parameters(const Parameters& parameters) {
    return [&]<Index... K>(std::integer_sequence<Index, K...>) {
      return Derived(parameters[K]...);
    }(std::make_integer_sequence<Index, N>());
  }

  /// log P(Y = y): -inf outside the support, and 0 for `missing`. Here and below, y is a Count or
  /// any real number.
  Real logp(CountArgument y) const {
    if (y.exact() < 0) [[unlikely]] {
      return Real(is_gap(y) ? 0 : -infinity);
    }
    return static_cast<Real>(law_.logp(y.exact()));
  }

  /// P(Y = y).
  Real pmf(CountArgument y) const {
    using std::exp;
    return y.exact() < 0 ? Real(is_gap(y) ? 1 : 0) : static_cast<Real>(exp(law_.logp(y.exact())));
  }

  /// The first derivatives of logp in the parameters, in constructor order.
  FixedVector<Real, N> gradient(CountArgument y) const {
    if (y.exact() < 0) return FixedVector<Real, N>::Zero();
    return law_.gradient(y.exact()).template cast<Real>();
  }

  /// The second derivatives of logp in the parameters.
  FixedMatrix<Real, N> hessian(CountArgument y) const {
    if (y.exact() < 0) return FixedMatrix<Real, N>::Zero();
    return law_.hessian(y.exact()).template cast<Real>();
  }

  /// P(Y <= y).
  Real cdf(CountArgument y) const {
    if constexpr (requires { law_.short_cdf(0); }) {
      if (const auto sum = law_.short_cdf(y.floor()); sum > 0)
        return narrowed(static_cast<Real>(sum));
    }
    return narrowed(static_cast<Real>(tails(y).cdf));
  }
  /// P(Y > y).
  Real sf(CountArgument y) const { return static_cast<Real>(tails(y).sf); }
  /// log P(Y <= y), accurate in both tails.
  Real logcdf(CountArgument y) const { return static_cast<Real>(tails(y).logcdf); }
  /// log P(Y > y), accurate in both tails.
  Real logsf(CountArgument y) const { return static_cast<Real>(tails(y).logsf); }

  /// The smallest y >= 0 with cdf(y) >= level. Level 1 gives the end of the support. Throws
  /// std::overflow_error if there is none, or if the quantile is above the largest Count.
  template <class Level>
    requires std::is_arithmetic_v<Level>
  Count quantile(Level level) const {
    require(level >= 0 && level <= 1, "quantile", "level", level, "in [0, 1]");
    if (level == 0) return 0;
    if (level < 1) {
      // A level that float rounds to 0 or 1 is still a proper one.
      const auto rounded = static_cast<Real>(level);
      if (rounded != 0 && rounded != 1) return search_quantile("quantile", law_, rounded);
      return search_quantile("quantile", law_, static_cast<long double>(level));
    }
    const Count last = law_.last();
    if (last < 0) fail<std::overflow_error>("quantile", "level is 1, but the support has no end");
    return last;
  }

  /// logp of each entry of an Eigen array, in an array of that shape. Any other range gives a
  /// column.
  template <ManyValues Values>
  ArrayOf<Real, Values> logp(Values&& y) const {
    return elementwise<Real>(y, [this](const auto& one) { return this->logp(one); });
  }

  /// cdf of each entry, likewise.
  template <ManyValues Values>
  ArrayOf<Real, Values> cdf(Values&& y) const {
    ManyTails many(*this, law_);
    return elementwise<Real>(y, [&many](const auto& one) { return many.cdf(one); });
  }

  /// The quantile of each level, likewise.
  template <ManyValues Values>
  ArrayOf<Count, Values> quantile(Values&& levels) const {
    ManyTails many(*this, law_);
    return elementwise<Count>(levels, [&many](auto level) { return many.quantile(level); });
  }

  /// No draw is below this.
  Count min() const { return 0; }

  /// No draw is above this: the end of the support, or else the largest Count.
  Count max() const {
    const Count last = law_.last();
    return last < 0 ? largest_count : last;
  }

  /// E[Y].
  Real mean() const { return static_cast<Real>(law_.mean()); }
  /// Var[Y].
  Real variance() const { return static_cast<Real>(law_.variance()); }
  /// A count with the largest mass.
  Count mode() const { return law_.mode(); }

  /// One exact draw. Throws std::overflow_error if it is above the largest Count.
  template <Engine E>
  Count sample(E& engine) const {
    return law_.draw(engine);
  }

  /// The same, as the standard's distributions are called.
  template <Engine E>
  Count operator()(E& engine) const {
    return law_.draw(engine);
  }

  /// One draw with other parameters. The first template argument keeps `operator()<E>` unambiguous.
  template <std::same_as<Derived> Other = Derived, Engine E>
  Count operator()(E& engine, const std::type_identity_t<Other>& other) const {
    return other.sample(engine);
  }

  /// The parameters, as the standard's distributions give them.
  Derived param() const { return derived(); }
  /// Replaces them.
  void param(const Derived& other) { static_cast<Derived&>(*this) = other; }
  /// Does nothing, as no draw depends on an earlier one.
  void reset() const {}

  /// One draw by a sampling policy.
  template <SamplingMethod<Derived> Method, Engine E>
  Count sample(E& engine) const {
    Count y = 0;
    Method::fill(derived(), engine, std::span<Count>(&y, 1));
    return y;
  }

  /// Fills `draws` with independent exact draws.
  template <SamplingMethod<Derived> Method = AutomaticSampling, Engine E>
  void sample(E& engine, std::span<Count> draws) const {
    Method::fill(derived(), engine, draws);
  }

  // The operators take the base class, so that a user's own for the distribution is preferred.

  /// Whether the parameters, and any known values, are equal.
  friend bool operator==(const Interface& a, const Interface& b) {
    const Parameters first = a.derived().parameters();
    return std::equal(first.data(), first.data() + N, b.derived().parameters().data()) &&
           known_of(a.derived()) == known_of(b.derived());
  }

  /// Writes, for example, "NegBinomial(mu = 5, alpha = 2)", with every digit that matters.
  template <class Char, class Traits>
  friend std::basic_ostream<Char, Traits>& operator<<(std::basic_ostream<Char, Traits>& stream,
                                                      const Interface& distribution) {
    return stream << distribution_text(distribution.derived()).c_str();
  }

  /// Reads that back. Any other text sets the stream's failbit, and changes nothing.
  template <class Char, class Traits>
  friend std::basic_istream<Char, Traits>& operator>>(std::basic_istream<Char, Traits>& stream,
                                                      Interface& distribution) {
    parse_distribution(stream >> std::ws, static_cast<Derived&>(distribution));
    return stream;
  }

 protected:
  /// \cond
  explicit Interface(const Law& law) : law_(law) {}
  const Law& law() const { return law_; }
  /// \endcond

 private:
  // Not for a class derived from Derived, which may have replaced some members.
  template <std::same_as<Derived> D>
  friend const Law& law_of(const D& distribution) {
    return static_cast<const Interface&>(distribution).law_;
  }

  const Derived& derived() const { return static_cast<const Derived&>(*this); }
  static bool is_gap(CountArgument y) { return y.exact() == missing; }

  auto tails(CountArgument y) const {
    using Result = decltype(law_.tails(0));
    if (y.floor() < 0) return Result::below_support();
    const Result at_floor = law_.tails(y.floor());
    return y.is_above_all(at_floor.sf == 0) ? Result::above_support() : at_floor;
  }

  Law law_;
};

template <class Real>
bool is_rate(const Real& x) {
  return plain(x) >= 0 && plain(x) < infinity;
}

template <class Real>
bool is_positive(const Real& x) {
  return plain(x) > 0 && plain(x) < infinity;
}

template <class Real>
bool is_probability(const Real& x) {
  return plain(x) >= 0 && plain(x) <= 1;
}

/// from_moments keeps a mean, and ratios of moments, within these: a fit starts inside each range.
inline constexpr double smallest_start = 1e-6;
inline constexpr double largest_start = 1e30;
/// An overdispersed law starts with at least this share more variance than its limiting law.
inline constexpr double least_start_excess = 0.02;

/// A starting probability, away from 0 and 1.
inline double interior_probability(double p) { return std::clamp(p, 0.01, 0.99); }

/// Checks the arguments of from_moments, and returns a mean that is safely inside every domain.
inline double interior_mean(double mean, double variance) {
  require(is_rate(mean), "from_moments", "mean", mean, "finite and >= 0");
  require(variance >= 0, "from_moments", "variance", variance, ">= 0");
  return std::clamp(mean, smallest_start, largest_start);
}

}  // namespace countdist::detail
