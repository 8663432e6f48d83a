#include "support/input/hour_columns.hpp"

#include <algorithm>
#include <cstdlib>

#include "support/input/roles.hpp"
#include "support/input/stamp.hpp"
#include "support/text.hpp"

namespace example {

// Labels such as "11:00-12:00PM" do not say which end is PM, so 24 columns in a row whose first
// numbers count the hours are the day's hours. Fewer columns need names that are times of day.
std::vector<HourColumn> hour_columns(const Table& table) {
  std::vector<HourColumn> counted;
  std::vector<HourColumn> timed;
  long first = 0;
  for (std::size_t j = 0; j < table.columns(); ++j) {
    const std::string& name = table.layout().names[j];
    if (const auto clock = parse_clock(trim(name.substr(0, name.find('-')))))
      timed.push_back({j, *clock});
    const std::size_t digit = name.find_first_of("0123456789");
    const std::string prefix = name_key(name.substr(0, digit));
    if (digit == std::string::npos ||
        !(prefix.empty() || prefix == "h" || role_of(prefix) == Role::hour))
      continue;
    const long hour = std::strtol(name.c_str() + digit, nullptr, 10);
    if (counted.empty()) first = hour % 12;
    if (hour <= 24 && first <= 1 && hour % 12 == (first + std::ssize(counted)) % 12) {
      counted.push_back({j, std::ssize(counted) * one_hour});
    }
  }
  if (counted.size() == 24) return counted;
  const auto not_before = [](HourColumn a, HourColumn b) { return a.clock >= b.clock; };
  if (timed.size() < 2) return {};
  if (const auto odd = std::adjacent_find(timed.begin(), timed.end(), not_before);
      odd != timed.end()) {
    throw InputError(table.source().path, table.layout().header_line,
                     "the columns are times of day, but " + quote(table.name(odd[1].column)) +
                         " is out of order; write 24-hour times, or choose one with --column");
  }
  return timed;
}

}  // namespace example
