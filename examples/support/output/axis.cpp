#include "support/output/axis.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "support/calendar.hpp"
#include "support/text.hpp"

namespace example {
namespace {

constexpr std::array round_factors{1.0, 2.0, 5.0};  // ticks are these times a power of ten
constexpr double tick_slack = 1e-9;  // so that rounding error adds no digit and loses no tick

std::string tick_label(double value, double step) {
  if (value == 0) return "0";
  const double size = std::abs(value);
  if (size >= 1e12 || step < 1e-6) {
    return number(value, 2 + static_cast<int>(std::log10(std::max(1.0, size / step))));
  }
  if (step >= 1e5 && size >= 1e6) return number(value / 1e6, 9) + "M";
  if (step >= 1) return grouped(std::llround(value));
  return fixed(value, static_cast<int>(std::ceil(-std::log10(step) - tick_slack)));
}

double round_step(double least) {
  const double power = std::pow(10.0, std::floor(std::log10(least)));
  for (const double factor : round_factors) {
    if (factor * power >= least) return factor * power;
  }
  return 10 * power;
}

std::vector<Tick> linear_ticks(const Axis& axis, int most) {
  const double step = std::max(round_step((axis.high - axis.low) / most), axis.whole ? 1.0 : 0.0);
  const double first = std::ceil(axis.low / step - tick_slack);
  std::vector<Tick> ticks;
  for (int i = 0; i <= most && (first + i) * step <= axis.high + tick_slack * step; ++i) {
    ticks.push_back({(first + i) * step, tick_label((first + i) * step, step)});
  }
  return ticks;
}

std::vector<Tick> log_ticks(const Axis& axis, int most) {
  constexpr double few_decades = 2.4;  // a longer axis has ticks at powers of ten only
  const double decades = std::log10(axis.high) - std::log10(axis.low);
  if (decades < 1) return linear_ticks(axis, most);
  const int stride = static_cast<int>(std::ceil(decades / most));
  const auto first = static_cast<int>(floor_time(std::llround(std::log10(axis.low)) - 1, stride));
  std::vector<Tick> ticks;
  for (int power = first; power <= std::log10(axis.high); power += stride) {
    for (const double factor : round_factors) {
      const double value = factor * std::pow(10.0, power);
      if (value >= axis.low && value <= axis.high && (factor == 1 || decades < few_decades)) {
        ticks.push_back({value, tick_label(value, value)});
      }
    }
  }
  return ticks;
}

// The finest calendar of round dates that has at most `most` steps in the range.
Calendar tick_calendar(Time low, Time high, int most) {
  const Time least = (high - low) / most;
  for (const Time step :
       {Time{60}, Time{300}, Time{900}, Time{1800}, one_hour, 3 * one_hour, 6 * one_hour,
        12 * one_hour, one_day, 2 * one_day, 3 * one_day, one_week, 2 * one_week}) {
    const Time monday = step >= one_week ? 4 * one_day : 0;  // 1970 began on a Thursday
    if (step >= least) return {.start = floor_time(low - monday, step) + monday, .seconds = step};
  }
  const int year = to_civil(low).year;
  const double years = static_cast<double>(least) / (days_per_year * one_day);
  for (const int months : {1, 2, 3, 6, 12}) {
    if (months >= 12 * years) return {.start = to_time({.year = year}), .months = months};
  }
  const auto stride = static_cast<int>(round_step(years));
  return {.start = to_time({.year = year / stride * stride}), .months = 12 * stride};
}

// A label repeats the year, or the day, only when it changes.
std::vector<Tick> date_ticks(const Axis& axis, int most) {
  const auto low = static_cast<Time>(std::ceil(axis.low));
  const auto high = static_cast<Time>(axis.high);
  const Calendar calendar = tick_calendar(low, high, most);
  std::vector<Tick> ticks;
  Civil last{.year = -1};
  for (std::int64_t i = calendar.step(low - 1) + 1; calendar.time(i) <= high; ++i) {
    const Civil now = to_civil(calendar.time(i));
    const std::string year = std::to_string(now.year);
    const std::string clock = format_time(calendar.time(i)).substr(11);
    std::string label = month_name(now.month).substr(0, 3);
    if (calendar.months == 0) label.insert(0, std::to_string(now.day) + " ");
    if (now.year != last.year) label.append(" ").append(year);
    if (calendar.months >= 12) label = year;
    if (calendar.months == 0 && calendar.seconds < one_day && clock != "00:00") {
      label = ticks.empty() ? label.append(" ").append(clock) : clock;
    }
    ticks.push_back({calendar.x(i), label});
    last = now;
  }
  return ticks;
}

}  // namespace

bool Axis::shows(double value) const { return std::abs(value) < 1e300 && (!log || value > 0); }

void Axis::include(double value) {
  if (!shows(value)) return;
  low = std::min(low, value);
  high = std::max(high, value);
  whole = whole && value == std::floor(value);
}

void Axis::settle(double margin, std::optional<double> min, std::optional<double> max) {
  if (low > high) low = high = log ? 1 : 0;
  if (min && !shows(*min)) min.reset();
  if (max && !shows(*max)) max.reset();
  const auto scaled = [this](double value) { return log ? std::log(value) : value; };
  double a = scaled(min.value_or(std::min(low, max.value_or(low))));
  double b = std::max(a, scaled(max.value_or(high)));
  const bool flat = b - a <= 1e-12 * std::abs(a) + 1e-300;
  const double room = !flat ? margin * (b - a) : dates ? one_day : std::max(1.0, std::abs(a) / 10);
  if (!min) a = !log && a >= 0 ? std::max(0.0, a - room) : a - room;  // counts stop at zero
  if (!max || flat) b += room;
  low = log ? std::max(std::exp(a), 1e-320) : a;
  high = log ? std::min(std::exp(b), 1e308) : b;
  whole = whole && high - low > 1.5;
}

double Axis::pixel(double value) const {
  const double share = log ? (std::log(value) - std::log(low)) / (std::log(high) - std::log(low))
                           : (value - low) / (high - low);
  constexpr double farthest = 1e3;  // in lengths of the axis; bounds the coordinates written
  return from + std::clamp(share, -farthest, farthest) * (to - from);
}

std::vector<Tick> Axis::ticks(int most) const {
  most = std::max(most, 3);
  const bool in_calendar = low > -6e10 && high < 9e11;  // about the years 70 to 30,000
  if (dates && in_calendar) return date_ticks(*this, most);
  return log ? log_ticks(*this, most) : linear_ticks(*this, most);
}

}  // namespace example
