#pragma once

// The checks of `battery`. Each compares a member with what other members imply.

#include <countdist/core/special.hpp>
#include <countdist/detail/battery/chi_square.hpp>
#include <countdist/detail/battery/subject.hpp>
#include <countdist/detail/errors.hpp>
#include <countdist/detail/function_ref.hpp>

namespace countdist::detail {

class Battery {
 public:
  std::vector<std::string> faults;

  explicit Battery(Subject subject) : d_(std::move(subject)) {}

  /// An exception counts as a fault, and ends only its own check.
  void run(std::string_view what, FunctionRef<void()> check) {
    try {
      check();
    } catch (const std::exception& error) {
      faults.push_back("the check of the " + std::string(what) + " threw: " + error.what());
    }
  }

  void check_masses(double expected_total, double tolerance, bool exact_moments) {
    // `doubt` is how far the masses that were not summed may move the expected value.
    const auto compare = [&](const std::string& what, double value, long double from_masses,
                             long double doubt) {
      const auto expected = static_cast<double>(from_masses);
      expect(what, value, expected,
             tolerance * std::abs(expected) + static_cast<double>(doubt) + 1e-300,
             "the masses give");
    };
    const Count end = last_summed();
    std::vector<long double> from(to_size(end) + 2);
    std::array<Series, 3> moments;
    double top = 0;
    for (Count y = end; y >= 0; --y) {
      const double mass = d_.pmf(y);
      const auto x = static_cast<long double>(y);
      from[to_size(y)] = from[to_size(y) + 1] + mass;
      const std::size_t part = y > end / 2 ? 2 : y > end / 4 ? 1 : 0;
      moments[0].parts[part] += mass;
      moments[1].parts[part] += mass * x;
      moments[2].parts[part] += mass * x * x;
      top = std::max(top, mass);
    }
    const long double rest = moments[0].converges() ? moments[0].rest() : 0;
    const long double total = from[0] + rest;
    compare("the expected total", expected_total, total, rest);
    if (d_.mode) compare("the mass of the mode", d_.pmf(d_.mode()), top, 0);
    if (exact_moments && moments[1].converges())
      compare("the mean", d_.mean(), moments[1].sum() / total, moments[1].rest());
    if (exact_moments && moments[2].converges()) {
      compare("the variance plus the squared mean", d_.variance() + d_.mean() * d_.mean(),
              moments[2].sum() / total, moments[2].rest());
    }

    for (const Count y : probes()) {
      if (y > end) continue;
      long double lower = 0;
      for (Count k = 0; k <= y; ++k) lower += d_.pmf(k) / total;
      const long double upper = (from[to_size(y) + 1] + rest) / total;
      compare(call("cdf", y), d_.cdf(y), lower, rest * lower);
      compare(call("sf", y), d_.sf(y), upper, rest);
      if (std::min(lower, upper) < 1e-290) continue;
      compare(call("logcdf", y), d_.logcdf(y), -std::log1p(upper / lower), rest);
      compare(call("logsf", y), d_.logsf(y), -std::log1p(lower / upper), rest * lower / upper);
    }
    expect(d_.logp(missing) == 0 && d_.gradient(missing).isZero(0) && d_.hessian(missing).isZero(0),
           "logp and its derivatives must be 0 for a missing count");
    expect(d_.logp(-1) == -infinity && d_.cdf(-1) == 0 && d_.sf(-1) == 1,
           "-1 must lie below the support");
  }

  void check_quantiles() {
    for (const double level : {1e-200, 1e-9, 0.025, 0.5, 0.6, 0.975, 1 - 1e-9}) {
      if (!is_within_reach(level)) continue;
      const Count y = d_.quantile(level);
      expect(d_.cdf(y) >= level && d_.cdf(y - 1) < level,
             call("quantile", level) + " is " + to_text(y) +
                 ", which is not where the cdf reaches that level");
      if (d_.cdf(y) < 1)
        expect(d_.quantile(d_.cdf(y)) == y,
               "the quantile of " + call("cdf", y) + " is another count");
    }
    expect(d_.quantile(0) == 0, "quantile(0) must be 0");
    for (const double level : {-0.1, 1.1, undefined}) {
      try {
        d_.quantile(level);
      } catch (const std::domain_error&) {
        continue;
      }
      faults.push_back(call("quantile", level) + " must throw std::domain_error");
    }
  }

  /// Against central differences, in each parameter that has room to move.
  void check_derivatives() {
    const std::vector<Count> counts = probes();
    for (Index i = 0; i < d_.parameters.size(); ++i) {
      const double h = 1e-6 * std::max(std::abs(d_.parameters[i]), 0.01);
      const auto moved = [&](double steps) {
        Vector point = d_.parameters;
        point[i] += steps * h;
        return point;
      };
      if (!d_.is_valid(moved(2000)) || !d_.is_valid(moved(-2000))) continue;
      const Subject up = d_.at(moved(1));
      const Subject down = d_.at(moved(-1));
      double rounding = 0;
      const auto compare = [&](const std::string& what, double value, double above, double below) {
        const double slope = (above - below) / (2 * h);
        expect(what, value, slope,
               1e-5 * std::abs(slope) + (1e-11 * (1 + std::abs(above)) + rounding) / h,
               "finite differences give");
      };
      for (const Count y : counts) {
        if (!std::isfinite(up.logp(y) + down.logp(y))) continue;
        rounding = 1e-15 * log_factorial(y);  // Of a plain formula.
        compare(element(call("gradient", y), i), d_.gradient(y)[i], up.logp(y), down.logp(y));
        for (Index j = 0; j < d_.parameters.size(); ++j)
          compare(element(element(call("hessian", y), j), i), d_.hessian(y)(j, i),
                  up.gradient(y)[j], down.gradient(y)[j]);
      }
    }
  }

  void check_draws(std::size_t size) {
    const Bins bins(d_, 25 / static_cast<double>(size));
    Rng rng(20'260'101);
    std::vector<Count> draws(size);
    for (const auto& [method, fill] : d_.methods) {
      fill(rng, draws);
      const auto [least, most] = std::minmax_element(draws.begin(), draws.end());
      expect(bins.score(draws) < alarm_score,
             "the draws (" + method + ") fail a chi-square test against the cdf");
      expect(d_.logp(*least) > -infinity && d_.logp(*most) > -infinity,
             "a draw (" + method + ") lies outside the support");
    }
  }

  /// A start is valid at any scale, and gives counts of that scale a mass.
  void check_starts(double largest_mean) {
    const Count last = last_count();
    for (const double scale : {0.0, 0.01, 3.0, 1e4, 1e9}) {
      const double mean = std::min(scale, largest_mean);
      for (const double variance : {0.0, mean, 5 * mean, 30 * mean * mean}) {
        const Vector start = d_.start(mean, variance);
        const Count y = std::min(std::max<Count>(std::llround(mean), d_.first), last);
        expect(d_.is_valid(start) && d_.at(start).logp(y) > -infinity,
               "from_moments(" + to_text(mean) + ", " + to_text(variance) +
                   ") must be valid, and give " + to_text(y) + " a mass");
      }
    }
  }

 private:
  /// A sum up to some count, as its first quarter, its second quarter and its second half. The rest
  /// is extrapolated from the last two.
  struct Series {
    std::array<long double, 3> parts{};

    /// Under a power tail each doubling of the count adds a fixed share of the last.
    long double ratio() const { return parts[2] > 0 ? parts[2] / parts[1] : 0; }
    bool converges() const { return ratio() < 0.9; }
    long double rest() const { return parts[2] * ratio() / (1 - ratio()); }
    long double sum() const { return parts[0] + parts[1] + parts[2] + rest(); }
  };

  static constexpr Count furthest = 10'000'000;

  // A light tail is summed to its end, and a heavy one until each doubling of the count shrinks it
  // by about the same factor.
  Count last_summed() const {
    for (Count y = d_.quantile(0.5) + 1;; y *= 2) {
      if (d_.sf(y) <= 1e-12) return 3 * d_.quantile(1 - 1e-12) + 50;
      require(y < furthest, "battery", "the mass above ten million", d_.sf(y),
              "below 1e-12 or in a power tail, to sum the masses");
      if (y < 1 << 16) continue;
      const double fall = d_.logsf(y / 2) - d_.logsf(y);
      if (fall > 0.25 && std::abs(d_.logsf(y / 4) - d_.logsf(y / 2) - fall) < 0.1 * fall) return y;
    }
  }

  // A heavy tail puts a high quantile where a formula has few digits left, or beyond every count.
  bool is_within_reach(double level) const {
    const Count median = d_.quantile(0.5);
    for (Count gap = 1; gap < std::max(furthest, median); gap *= 4) {
      if (d_.cdf(median + gap) >= level) return true;
    }
    return false;
  }

  template <class Number>
  static std::string call(std::string_view member, Number argument) {
    return std::string(member) + "(" + to_text(argument) + ")";
  }

  void expect(bool holds, std::string fault) {
    if (!holds) faults.push_back(std::move(fault));
  }

  void expect(const std::string& what, double value, double expected, double margin,
              std::string_view source) {
    if (value == expected || std::abs(value - expected) <= margin) return;
    faults.push_back(what + " is " + to_text(value) + ", but " + std::string(source) + " " +
                     to_text(expected));
  }

  // Counts from both tails and the middle.
  std::vector<Count> probes() const {
    std::vector<Count> counts = {0, 1, 2};
    for (const double level : {1e-6, 0.1, 0.5, 0.9, 1 - 1e-6}) {
      if (is_within_reach(level)) counts.push_back(d_.quantile(level));
    }
    return counts;
  }

  Count last_count() const {
    try {
      return d_.quantile(1);
    } catch (const std::overflow_error&) {
      return largest_count;
    }
  }

  Subject d_;
};

}  // namespace countdist::detail
