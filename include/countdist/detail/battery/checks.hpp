#pragma once

// The checks of `battery`. Each compares a member with what other members imply.

#include <countdist/detail/battery/chi_square.hpp>
#include <countdist/detail/battery/subject.hpp>
#include <countdist/detail/errors.hpp>

namespace countdist::detail {

class Battery {
 public:
  std::vector<std::string> faults;

  explicit Battery(Subject subject) : d_(std::move(subject)) {}

  /// An exception counts as a fault, and ends only its own check.
  void run(std::string_view what, const std::function<void()>& check) {
    try {
      check();
    } catch (const std::exception& error) {
      faults.push_back("the check of the " + std::string(what) + " threw: " + error.what());
    }
  }

  void check_masses(double expected_total, double tolerance, bool exact_moments) {
    const auto compare = [&](const std::string& what, double value, long double from_masses) {
      const auto expected = static_cast<double>(from_masses);
      expect(what, value, expected, tolerance * std::abs(expected) + 1e-300, "the masses give");
    };
    const Count bulk = d_.quantile(1 - 1e-12);
    require(bulk < 10'000'000, "battery", "the quantile at 1 - 1e-12", bulk,
            "below ten million, to sum the masses");
    const Count end = 3 * bulk + 50;
    std::vector<long double> from(to_size(end) + 2);
    long double first = 0;
    long double second = 0;
    double top = 0;
    for (std::size_t y = to_size(end) + 1; y-- > 0;) {
      const double mass = d_.pmf(static_cast<Count>(y));
      from[y] = from[y + 1] + mass;
      first += from[y + 1];
      second += static_cast<long double>(2 * y + 1) * from[y + 1];
      top = std::max(top, mass);
    }
    const long double total = from[0];
    compare("the expected total", expected_total, total);
    if (d_.mode) compare("the mass of the mode", d_.pmf(d_.mode()), top);
    if (exact_moments) {
      compare("the mean", d_.mean(), first / total);
      compare("the variance plus the squared mean", d_.variance() + d_.mean() * d_.mean(),
              second / total);
    }

    for (const Count y : probes()) {
      long double lower = 0;
      for (Count k = 0; k <= y; ++k) lower += d_.pmf(k) / total;
      const long double upper = from[to_size(y) + 1] / total;
      compare(call("cdf", y), d_.cdf(y), lower);
      compare(call("sf", y), d_.sf(y), upper);
      if (std::min(lower, upper) < 1e-290) continue;
      compare(call("logcdf", y), d_.logcdf(y), -std::log1p(upper / lower));
      compare(call("logsf", y), d_.logsf(y), -std::log1p(lower / upper));
    }
    expect(d_.logp(missing) == 0 && d_.gradient(missing).isZero(0) && d_.hessian(missing).isZero(0),
           "logp and its derivatives must be 0 for a missing count");
    expect(d_.logp(-1) == -infinity && d_.cdf(-1) == 0 && d_.sf(-1) == 1,
           "-1 must lie below the support");
  }

  void check_quantiles() {
    for (const double level : {1e-200, 1e-9, 0.025, 0.5, 0.6, 0.975, 1 - 1e-9}) {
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
      const auto compare = [&](const std::string& what, double value, double above, double below) {
        const double slope = (above - below) / (2 * h);
        expect(what, value, slope, 1e-5 * std::abs(slope) + 1e-11 * (1 + std::abs(above)) / h,
               "finite differences give");
      };
      for (const Count y : counts) {
        if (!std::isfinite(up.logp(y) + down.logp(y))) continue;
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
        const Count y = std::max<Count>(std::min<Count>(std::llround(mean), last), d_.first);
        expect(d_.is_valid(start) && d_.at(start).logp(y) > -infinity,
               "from_moments(" + to_text(mean) + ", " + to_text(variance) +
                   ") must be valid, and give " + to_text(y) + " a mass");
      }
    }
  }

 private:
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
    for (const double level : {1e-6, 0.1, 0.5, 0.9, 1 - 1e-6}) counts.push_back(d_.quantile(level));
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
