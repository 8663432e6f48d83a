#pragma once

// Tails, moments and draws from nothing but a log mass. Sums start at a peak and work outwards, so
// their cost follows the spread of the law and not its mean. A sum ends after `patience` negligible
// terms in a row. If it falls short of one, it has missed another peak or stopped at a gap, and is
// done again with a larger patience.
//
// A tail that falls like a power cannot be summed, but it can be integrated. Far out its masses are
//   p(y) = p(start) ((y + shift) / (start + shift))^-power
// to within a relative error of order 1 / y^2, as is the integral of p from y - 1/2 to y + 1/2.

#include <optional>

#include <countdist/core/special.hpp>
#include <countdist/detail/laws/quantile_search.hpp>

namespace countdist::detail {

/// The rounding error of a log mass that is a difference of log gammas, per unit of log y!.
inline constexpr double lgamma_rounding = 1e-14;

struct PowerTail {
  Count start;
  double log_first;
  double power = 0;
  double shift = 0;

  /// Through the log masses at y, 2 y and 4 y. There is none unless it predicts those at 8 y and at
  /// `distant`, which would show an exponential decay or an end.
  static std::optional<PowerTail> fit(FunctionRef<double(Count)> logp, Count y, Count distant) {
    constexpr int newton_steps = 6;
    PowerTail tail{y, logp(y)};
    const double middle = logp(2 * y);
    const double first_fall = tail.log_first - middle;
    const double second_fall = middle - logp(4 * y);
    const auto x = static_cast<double>(y);
    // Newton's method for the shift: log(c / b) / log(b / a) = second_fall / first_fall.
    for (int step = 0; step < newton_steps; ++step) {
      const double a = x + tail.shift, b = a + x, c = b + 2 * x;
      tail.power = first_fall / std::log(b / a);
      tail.shift -=
          (tail.power * std::log(c / b) - second_fall) /
          (tail.power * (1 / c - 1 / b) - second_fall / std::log(b / a) * (1 / b - 1 / a));
    }
    const auto predicts = [&](Count k, double margin) {
      return std::abs(tail.logp(static_cast<double>(k)) - logp(k)) <
             margin + lgamma_rounding * log_factorial(k);
    };
    if (tail.power > 1 && predicts(8 * y, 1e-7) && predicts(distant, 1e-4)) return tail;
    return std::nullopt;
  }

  double logp(double y) const {
    return log_first - power * std::log((y + shift) / (static_cast<double>(start) + shift));
  }

  double mass() const { return std::exp(log_first) * moment(0, start, largest_count); }

  /// The sum of (y + shift)^k p(y) / p(from) over the counts from `from` to `to`. The largest count
  /// stands for no end, and the sum may then be infinite.
  double moment(int k, Count from, Count to) const {
    const double first = static_cast<double>(from) + shift;
    const double span = to == largest_count
                            ? infinity
                            : std::log1p((static_cast<double>(to - from) + 1) / (first - 0.5));
    const double rate = k + 1 - power;
    // The power is fitted to about six digits, so a rate this near 0 is taken as 0.
    const double integral = std::abs(rate) < 1e-5 ? span : std::expm1(rate * span) / rate;
    return std::pow(first - 0.5, k + 1) * std::pow(first / (first - 0.5), power) * integral;
  }
};

class Summation {
 public:
  struct Moments {
    double mean = 0;
    double variance = 0;
    Count mode = 0;
  };

  /// Fits keep to parameters where a log mass errs by less than this, beyond the tolerance.
  static constexpr double worst_rounding = 1e-6;

  /// The error allowed in a log mass, or in a sum of masses, near the count `centre`.
  static double tolerance(Count centre) { return 1e-9 + lgamma_rounding * log_factorial(centre); }

  /// `log_mass` must outlive this object.
  Summation(std::string_view name, FunctionRef<double(Count)> log_mass)
      : name_(name), logp_(log_mass) {}

  double logp(Count y) const {
    const double value = logp_(y);
    if (!(value < infinity)) {
      reject(name_, "logp(" + to_text(y) + ")", value, "a number or -inf");
    }
    return value;
  }

  /// A local maximum of the mass, by doubling and then narrowing.
  Count peak() const {
    Count best = 1;
    double top = logp(1);
    for (; best < (top > -infinity ? furthest_probe : furthest_blind_probe); best *= 2) {
      const double next = logp(2 * best);
      if (next <= top && top > -infinity) break;
      top = next;
    }
    if (top == -infinity) return 0;
    for (Count stride = best / 2; stride > 0; stride /= 2) {
      for (const Count y : {best - stride, best + stride}) {
        if (const double level = logp(y); level > top) {
          top = level;
          best = y;
        }
      }
    }
    return best;
  }

  Tails<double> tails(Count y) const {
    constexpr Count short_sum = 256;           // From 0, without a search for the peak.
    constexpr double log_largest_sum = -0.01;  // Whose complement has lost two digits.
    constexpr double least_complement = 1e-9;  // That 1 - cdf resolves.
    constexpr Count tail_lengths = 16;  // How far to try an upper sum that 1 - cdf can replace.
    if (y < short_sum) {
      const double lower = sweep(y, 0, max_masses, Sum{}).log_sum();
      if (lower < log_largest_sum) return Tails<double>::from_lower(lower);
    }
    const Count centre = peak();
    double total = 0;
    for (const Count patience : patiences) {
      const Sum lower = range(0, y, centre, patience, max_masses);
      if (!lower.ended) fail_to_sum(1, centre);
      // A heavy upper tail that fits no power may not end. It is then 1 - cdf, to 1e-15 absolute.
      const bool resolved = lower.log_sum() < -least_complement && y < cheap_sum;
      const Count limit =
          resolved ? 2 * patience + tail_lengths * (first_power_fit + y) : max_masses;
      const Sum upper =
          y == largest_count ? Sum{} : range(y + 1, largest_count, centre, patience, limit);
      if (!upper.ended) {
        const Sum all = sweep(y, 0, max_masses, Sum{});
        if (all.ended && all.log_sum() < 0) return Tails<double>::from_lower(all.log_sum());
        fail_to_sum(all.ended ? std::exp(all.log_sum()) : 1, centre);
      }
      total = log_add(lower.log_sum(), upper.log_sum());
      if (total > surplus(centre)) break;
      if (total < -shortfall(centre, patience)) continue;
      // An integral errs by 1e-7 of itself, and the complement of a sum by about 1e-14.
      if (power_tail_ && y < power_tail_->start && power_tail_->mass() > 1e-7)
        return Tails<double>::from_lower(lower.log_sum());
      return lower.log_sum() < upper.log_sum() ? Tails<double>::from_lower(lower.log_sum() - total)
                                               : Tails<double>::from_upper(upper.log_sum() - total);
    }
    fail_to_sum(std::exp(total), centre);
  }

  Moments moments() const {
    const Count centre = peak();
    Sum all;
    for (const Count patience : patiences) {
      all = sweep(centre, largest_count, patience, {.centre = centre, .squares_matter = true});
      if (centre > 0 && all.ended) all = sweep(centre - 1, 0, patience, all);
      if (!all.ended) fail_to_sum(1, centre);
      if (all.log_sum() > surplus(centre)) break;
      if (all.log_sum() < -shortfall(centre, patience)) continue;
      const double shift = all.first / all.mass;
      const double variance =
          all.second < infinity ? all.second / all.mass - shift * shift : infinity;
      return {static_cast<double>(centre) + shift, std::max(variance, 0.0), all.mode};
    }
    fail_to_sum(std::exp(all.log_sum()), centre);
  }

  /// Whether the masses sum to one, as nearly as a fit would notice. If the tail is too long to
  /// sum, only a sum above one fails.
  bool sums_to_one() const {
    const Count centre = peak();
    const double margin = 1e-4 + tolerance(centre);
    for (const Count patience : {patiences[0], patiences[1], patiences[2]}) {
      const Sum upwards = sweep(centre, largest_count, patience, Sum{}, cheap_sum);
      const Sum all = centre > 0 ? sweep(centre - 1, 0, patience, upwards, cheap_sum) : upwards;
      if (all.log_sum() > -margin || !all.ended) return all.log_sum() < margin;
    }
    return false;
  }

  /// The end of the support, or -1 if there is mass far beyond the peak.
  Count last() const {
    // 2^12 times the peak, but no more than 2^62.
    const Count distant = std::max(furthest_blind_probe, std::min(peak(), Count{1} << 50) << 12);
    if (logp(distant) > -infinity) return -1;
    const Count inside = moments().mode;
    return first_reached("quantile", inside, [&](Count y) {
      return Probe{y >= inside && tails(y).logsf == -infinity};
    });
  }

  /// Inversion over the counts in order of their distance from the peak.
  Count invert(double u) const {
    const Count centre = peak();
    double sum = 0;
    Count seen = centre;
    const double slack = tolerance(centre);
    const double excess = surplus(centre);
    for (Count distance = 0; distance < max_masses; ++distance) {
      const double before = sum;
      for (const Count y : {centre + distance, centre - 1 - distance}) {
        const double mass = y < 0 ? 0 : std::exp(logp(y));
        if (sum + mass > sum) seen = y;
        sum += mass;
        if (sum > 1 + excess) fail_to_sum(sum, centre);
        if (sum >= u) return y;
      }
      // Every count up to this one has been passed, so the cdf can take over.
      if (distance >= centre && has_power_tail(centre + distance))
        return first_reached("sample", centre + distance,
                             [&](Count y) { return Probe{tails(y).cdf >= u}; });
      // The sum has stopped growing, and falls short of u only by the rounding of the masses.
      if (sum == before && 1 - sum < (distance < patiences[2] ? slack : excess)) return seen;
    }
    fail_to_sum(sum, centre);
  }

 private:
  /// The search for a peak stops doubling here, so that its counts cannot overflow.
  static constexpr Count furthest_probe = Count{1} << 61;
  /// How far to look for mass where none was seen. A recursive formula slows as the count grows.
  static constexpr Count furthest_blind_probe = Count{1} << 26;
  /// The most masses in a sum that is only a check, or that has an alternative.
  static constexpr Count cheap_sum = max_masses / 32;
  /// A power tail is looked for at each power of two from here. Few tails follow one sooner.
  static constexpr Count first_power_fit = 1 << 12;
  /// How many negligible terms in a row end a sum.
  static constexpr std::array<Count, 4> patiences = {8, 256, 1 << 14, 1 << 22};

  /// Sums of the masses and their moments about `centre`, in units of the largest, exp(scale).
  struct Sum {
    Count centre = 0;
    bool squares_matter = false;
    bool ended = true;
    Count mode = 0;
    double scale = -infinity;
    double mass = 0;
    double first = 0;
    double second = 0;

    double log_sum() const { return scale + std::log(mass); }

    /// Returns whether the term was negligible.
    bool add(Count y, double log_mass) {
      constexpr double of_mass = 1e-18, of_second = 1e-16;  // The negligible shares of these sums.
      if (log_mass == -infinity) return true;
      double term = std::exp(-std::abs(log_mass - scale));
      if (log_mass > scale) {
        for (double* part : {&mass, &first, &second}) *part *= term;
        scale = log_mass;
        mode = y;
        term = 1;
      }
      const auto gap = static_cast<double>(y - centre);
      mass += term;
      first += term * gap;
      second += term * gap * gap;
      return term < of_mass * mass && (!squares_matter || term * gap * gap <= of_second * second);
    }

    void add(const PowerTail& tail, Count from, Count to) {
      const double log_first = tail.logp(static_cast<double>(from));
      if (mass == 0) scale = log_first;
      const auto moment = [&](int k) {
        return std::exp(log_first - scale) * tail.moment(k, from, to);
      };
      const double origin = static_cast<double>(centre) + tail.shift;
      mass += moment(0);
      first += moment(1) - origin * moment(0);
      second += moment(1) < infinity
                    ? moment(2) - 2 * origin * moment(1) + origin * origin * moment(0)
                    : infinity;
    }
  };

  /// How far below one a sum may end. Mass that a patient sweep misses is taken for rounding error.
  static double shortfall(Count centre, Count patience) {
    return patience < patiences[2] ? tolerance(centre) : surplus(centre);
  }
  /// How far above one.
  static double surplus(Count centre) { return 2 * worst_rounding + tolerance(centre); }

  bool has_power_tail(Count y) const {
    if (y < first_power_fit) return false;
    if (!power_tail_ && (y & (y - 1)) == 0 && y < max_masses)
      power_tail_ = PowerTail::fit(logp_, y, furthest_blind_probe);
    return power_tail_ && y >= power_tail_->start;
  }

  /// Adds the masses from one count toward another, until `patience` in a row are negligible.
  Sum sweep(Count from, Count to, Count patience, Sum sum, Count limit = max_masses) const {
    Count idle = 0;
    for (Count y = from, terms = 0; terms < limit; y += from < to ? 1 : -1, ++terms) {
      if (from < to && has_power_tail(y)) {
        sum.add(*power_tail_, y, to);
        return sum;
      }
      idle = sum.add(y, logp(y)) ? idle + 1 : 0;
      // At so low a log mass, rounding can make a falling mass look level.
      if (y == to || idle >= patience || (terms >= patience && sum.scale < -1e13)) return sum;
    }
    sum.ended = false;
    return sum;
  }

  /// The masses from `low` to `high`, outwards from the count nearest to `centre`.
  Sum range(Count low, Count high, Count centre, Count patience, Count limit) const {
    const Count start = std::clamp(centre, low, high);
    const Sum upwards = sweep(start, high, patience, Sum{}, limit);
    return start > low ? sweep(start - 1, low, patience, upwards) : upwards;
  }

  [[noreturn]] void fail_to_sum(double total, Count centre) const {
    if (std::abs(total - 1) > surplus(centre)) {
      reject(name_, "the sum of the masses within 2^22 counts of the peak", total, "1");
    }
    fail_as_too_wide(name_);
  }

  std::string_view name_;
  FunctionRef<double(Count)> logp_;
  mutable std::optional<PowerTail> power_tail_;  // Once a sum has come upon it.
};

}  // namespace countdist::detail
