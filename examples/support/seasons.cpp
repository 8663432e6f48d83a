#include "support/seasons.hpp"

#include <array>
#include <cmath>

#include "support/text.hpp"

namespace example {
namespace {

// With less, a season cannot be told from a level that wanders.
constexpr double least_cycles = 1.5;

struct Cycle {
  const char* noun;
  const char* adjective;
  double days;
};

constexpr std::array<Cycle, 3> cycles{
    {{"day", "daily", 1}, {"week", "weekly", 7}, {"year", "yearly", days_per_year}}};

}  // namespace

Seasons::Seasons(const std::optional<std::vector<double>>& given, const Calendar& calendar,
                 std::int64_t length) {
  if (given) {
    periods = *given;
    for (const double period : periods)
      names.push_back("season of " + number(period, 5) + " " + calendar.unit() + "s");
    reason = periods.empty() ? "No season is fitted, as --periods says."
                             : "The seasons are those of --periods.";
    return;
  }
  if (!calendar.dated()) {
    reason = "No season is fitted, as the counts have no dates. If they repeat, give --periods.";
    return;
  }

  std::vector<std::string> candidates;
  std::string left_out;
  for (const auto& [noun, adjective, days] : cycles) {
    const double period = calendar.steps_in(days);
    if (period < 2) continue;
    if (static_cast<double>(length) < least_cycles * period) {
      left_out += std::string(" A ") + adjective + " one would need " + number(least_cycles, 2) +
                  " " + noun + "s of data.";
      break;
    }
    periods.push_back(period);
    names.push_back(std::string(adjective) + " season");
    candidates.push_back("a " + names.back() + " (period " + number(period, 5) + ")");
  }
  reason = "With a count every " + calendar.unit() + ", the fit looks for " +
           (candidates.empty() ? "no season" : join(candidates, " and ")) + "." + left_out;
}

std::string periods_text(const std::optional<std::vector<double>>& given) {
  std::vector<std::string> each;
  for (const double period : given.value_or(std::vector<double>()))
    each.push_back(number(period, 9));
  return given && each.empty() ? "none" : join(each, ",");
}

std::string rate_change(double effect) {
  return (effect > 0 ? "+" : "") + percent(std::expm1(effect), std::abs(effect) < 0.05 ? 1 : 0);
}

}  // namespace example
