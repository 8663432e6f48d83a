#pragma once

// One Poisson draw with no preparation.

#include <countdist/detail/math/saddle_point.hpp>
#include <countdist/detail/random/rejection.hpp>

namespace countdist::detail {

/// Guide tables for the whole rates below `rates`. Poisson(63) has 1e-18 of its mass past `counts`.
class WholeRates {
 public:
  static constexpr std::size_t rates = 64;

  [[gnu::cold, gnu::noinline]] WholeRates() {
    for (std::size_t rate = 0; rate < rates; ++rate) {
      std::array<long double, counts> sums{1};
      long double term = 1;
      for (std::size_t y = 1; y < counts; ++y) {
        term *= static_cast<long double>(rate) / static_cast<long double>(y);
        sums[y] = sums[y - 1] + term;
      }
      for (std::size_t y = 0; y < counts; ++y) {
        cdf_[rate][y] = static_cast<double>(sums[y] / sums.back());
      }
      std::uint8_t y = 0;
      for (std::size_t cell = 0; cell < cells; ++cell) {
        while (cdf_[rate][y] * cells < static_cast<double>(cell)) ++y;
        guide_[rate][cell] = y;
      }
    }
  }

  Count invert(std::size_t rate, std::uint64_t bits) const {
    const double u = to_uniform(bits);
    std::size_t y = guide_[rate][bits >> 56];
    y += u > cdf_[rate][y] ? 1U : 0U;
    while (u > cdf_[rate][y]) ++y;
    return static_cast<Count>(y);
  }

 private:
  static constexpr std::size_t counts = 144;
  static constexpr std::size_t cells = 256;
  std::array<std::array<double, counts>, rates> cdf_{};
  std::array<std::array<std::uint8_t, cells>, rates> guide_{};
};

inline const WholeRates& whole_rates() {
  static const WholeRates table;
  return table;
}

/// 1 / k!, far enough to give exp on [0, 1] to rounding.
inline constexpr auto exp_series = [] {
  std::array<double, 18> c{1};
  for (std::size_t k = 1; k < c.size(); ++k) c[k] = c[k - 1] / static_cast<double>(k);
  return c;
}();

/// The rare end of invert_small_rate, given the sum of the terms up to rate^3 / 3!.
[[gnu::cold, gnu::noinline]] inline Count invert_beyond_three(double rate, double target,
                                                              double sum) {
  std::size_t y = 3;
  for (double power = rate * rate * rate; target > sum && y + 1 < exp_series.size();) {
    power *= rate;
    const double next = sum + power * exp_series[++y];
    if (next == sum) break;
    sum = next;
  }
  return static_cast<Count>(y);
}

/// Inversion for a rate in [0, 1): how many partial sums of exp(rate) lie under u exp(rate).
inline Count invert_small_rate(double rate, double u) {
  const double target = u * polynomial(rate, exp_series);
  // The first four are counted without a branch, which would be mispredicted.
  const double square = rate * rate;
  const double second = 1 + rate + square / 2;
  const double third = second + square * rate * exp_series[3];
  if (target > third) return invert_beyond_three(rate, target, third);
  return Count{target > 1} + Count{target > 1 + rate} + Count{target > second};
}

/// The hat of Hörmann's (1993) transformed rejection with a squeeze, PTRS. With his constants it
/// dips up to 0.3% under the masses at some rates from 64 up, so ours is 0.4% higher.
struct PoissonHat {
  double b;
  double a;

  explicit PoissonHat(double rate) : b(0.931 + 2.53 * std::sqrt(rate)), a(-0.059 + 0.02483 * b) {}

  /// For u in (-1/2, 1/2), the proposal is the floor of the rate plus this.
  double shift(double u) const { return (2 * a / (0.5 - std::abs(u)) + b) * u + 0.43; }
  double height(double u) const {
    const double edge = 0.5 - std::abs(u);
    return 1.004 * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
  }
  /// A lower bound on the mass over the height.
  double squeeze(double u) const {
    return std::abs(u) <= 0.43 ? 0.995 * (0.9277 - 3.6224 / (b - 2)) : 0;
  }
};

template <CountLaw Law, Engine E>
COUNTDIST_ONE_COPY Count poisson_by_rejection(const Law& law, double rate, E& engine) {
  if (rate >= 0x1p63) fail_to_hold("sample");
  const PoissonHat hat(rate);
  // Proposals are offsets from the whole part of the rate, so that large ones do not round.
  const auto whole = static_cast<Count>(rate);
  const double fraction = rate - static_cast<double>(whole);
  for (int proposal = 0; proposal < max_proposals; ++proposal) {
    const double u = uniform(engine) - 0.5;
    const double v = uniform(engine);
    const double offset = std::floor(fraction + hat.shift(u));
    if (v <= hat.squeeze(u) ||
        (offset >= -rate && std::log(v * hat.height(u)) <= law.logp_after(whole, offset))) {
      return add_counts("sample", whole, static_cast<Count>(offset));
    }
  }
  fail_to_accept();
}

/// Below 64, the sum of a draw at the whole part of the rate and one at its fraction.
template <CountLaw Law, Engine E>
inline Count draw_poisson(const Law& law, double rate, E& engine) {
  if (rate >= WholeRates::rates) return poisson_by_rejection(law, rate, engine);
  const WholeRates& table = whole_rates();
  const int whole = static_cast<int>(rate);
  const std::uint64_t bits = random_bits(engine);
  const double u = uniform(engine);
  return table.invert(static_cast<std::size_t>(whole), bits) + invert_small_rate(rate - whole, u);
}

}  // namespace countdist::detail
