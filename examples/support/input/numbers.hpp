#pragma once

#include <cmath>

#include "support/input/source.hpp"

namespace example {

/// What a text means if the decimal mark is a point, and if it is a comma; NaN where it is no
/// number. "1,234" is 1234 and 1.234; "53,0" is NaN and 53.
struct Readings {
  double point;
  double comma;

  double either() const { return std::isnan(point) ? comma : point; }
};

/// The value of up to 15 digits and nothing else, as most cells are; otherwise -1.
inline std::int64_t plain_digits(std::string_view text) {
  if (text.empty() || text.size() > 15) return -1;
  std::int64_t value = 0;
  for (const char c : text) {
    if (c < '0' || c > '9') return -1;
    value = 10 * value + (c - '0');
  }
  return value;
}

Readings read_number(std::string_view text);
inline bool is_number(std::string_view text) { return !std::isnan(read_number(text).either()); }
/// Whether the text is empty or a usual mark of a missing value, such as NA.
bool is_missing_mark(std::string_view text);

/// How the numbers of a column run.
struct Numbers {
  std::int64_t size = 0;
  std::int64_t zeros = 0;
  std::int64_t fractions = 0;
  std::int64_t rises = 0;  ///< from one to the next
  std::int64_t falls = 0;
  std::int64_t ones = 0;  ///< rises or falls by 1
  double low = HUGE_VAL;
  double high = -HUGE_VAL;
  double last = std::nan("");

  /// Passes over NaN. `whole` overrules a fraction, as in a 1.234 that means 1234.
  void add(double value, bool whole = false);
  std::int64_t changes() const { return rises + falls; }
  bool one_way() const { return size > 1 && std::max(rises, falls) + 1 == size && fractions == 0; }
  /// Whether they change at least `least` times, mostly by one, as the parts of dates do.
  bool ticks(int least) const { return changes() >= least && 4 * ones >= 3 * changes(); }
  static constexpr int counter_ticks = 4;  ///< `least` for an index, or for years or YYYYMM
  static constexpr int part_ticks = 5;     ///< for the weeks, months or days beside a year
};

}  // namespace example
