#pragma once

// A distribution's class names and checks its parameters. Its mathematics is in a law: a plain
// struct whose functions take counts y >= 0 and trust their parameters.

#include <countdist/core/concepts.hpp>
#include <countdist/detail/math/scalar.hpp>

namespace countdist::detail {

template <class T, int N>
using FixedVector = Eigen::Matrix<T, N, 1>;
template <class T, int N>
using FixedMatrix = Eigen::Matrix<T, N, N>;

/// The fixed vector or matrix of entry(i, j). Eigen's expressions would be compiled for each size.
template <class Fixed, class Entry>
Fixed from_entries(const Entry& entry) {
  Fixed result;
  for (Index j = 0; j < Fixed::ColsAtCompileTime; ++j) {
    for (Index i = 0; i < Fixed::RowsAtCompileTime; ++i) result(i, j) = entry(i, j);
  }
  return result;
}

/// Where entry (i, j) of a symmetric matrix stands when its lower triangle is stored by rows.
constexpr int packed(int i, int j) { return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j; }

/// Rounds a probability to the nearest float if it is within rounding of it. A cdf of exactly 1/2
/// or 3/4 could else be summed to just below that, and the quantile there would be one too high.
template <class T>
T snapped(const T& probability) {
  if constexpr (std::floating_point<T>) {
    const T fraction = static_cast<float>(probability);
    const T rounding = 64 * std::numeric_limits<T>::epsilon() * probability;
    if (std::abs(fraction - probability) <= rounding) return fraction;
  }
  return probability;
}

/// P(Y <= y), P(Y > y) and their logs, each to full relative accuracy.
template <class T>
struct Tails {
  T cdf;
  T sf;
  T logcdf;
  T logsf;

  static Tails below_support() { return {T(0), T(1), T(-infinity), T(0)}; }
  static Tails above_support() { return {T(1), T(0), T(0), T(-infinity)}; }
  static Tails from_lower(const T& log_lower) {
    using std::exp;
    const T lower = snapped<T>(exp(log_lower));
    return {lower, 1 - lower, log_lower, log_one_plus<T>(-lower)};
  }
  static Tails from_upper(const T& log_upper) { return from_lower(log_upper).mirrored(); }
  static Tails from_cdf(const T& lower) {
    return {lower, 1 - lower, std::log(lower), std::log1p(-lower)};
  }

  Tails mirrored() const { return {sf, cdf, logsf, logcdf}; }

  /// The tails of a mixture that has `known` at or below y, and `rest` on these tails' law.
  Tails mixed(const T& known, const T& rest) const {
    using std::log;
    const T upper = rest * sf;
    const T lower = known + rest * cdf;
    const T log_upper = upper > 0.5 ? log_one_plus<T>(-lower) : T(log(rest) + logsf);
    if (upper < 0.25)
      return {std::max<T>(1 - upper, known), upper, log_one_plus<T>(-upper), log_upper};
    return {lower, upper, log_add<T>(log(known), log(rest) + logcdf), log_upper};
  }
};

/// The law inside any that wrap it, such as the zero-inflated one.
template <class Law>
const auto& core_of(const Law& law) {
  if constexpr (requires { law.inner; }) {
    return core_of(law.inner);
  } else {
    return law;
  }
}

/// A law of the successes in a known number of trials, or one that wraps it.
template <class Law>
concept HasTrials = requires(const Law& law) { core_of(law).trials; };

/// The standard deviations that a sampling table is expected to span.
inline constexpr int table_sds = 10;

/// The members without a comment mean what those of the distribution do.
template <class L>
concept CountLaw =
    requires(const L& law, Count y, double level, std::span<double> masses, AnyEngine& engine) {
      law.logp(y);
      law.gradient(y);
      law.hessian(y);
      law.tails(y).logcdf;
      law.mean();
      law.variance();
      { law.mode() } -> std::same_as<Count>;
      { law.last() } -> std::same_as<Count>;  // The end of the support, or -1 if it has none.
      law.masses(y, masses);  // From y on, and normalised to sum to one over the support.
      { law.near_quantile(level) } -> std::same_as<Count>;  // Where a search should start.
      {
        law.table_width()
      } -> std::same_as<double>;                    // About how many counts a sampling table needs.
      { law.draw(engine) } -> std::same_as<Count>;  // One count, with no preparation.
    };

}  // namespace countdist::detail
