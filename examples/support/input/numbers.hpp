#pragma once

#include <cstdint>
#include <string_view>

namespace example {

/// What a text means if the decimal mark is a point, and if it is a comma; NaN where it is no
/// number. "1,234" is 1234 and 1.234; "53,0" is NaN and 53.
struct Readings {
  double point;
  double comma;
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
bool is_number(std::string_view text);
/// Whether the text is empty or a usual mark of a missing value, such as NA.
bool is_missing_mark(std::string_view text);

}  // namespace example
