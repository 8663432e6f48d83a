#pragma once

#include <string_view>

namespace example {

/// What a text means if the decimal mark is a point, and if it is a comma; NaN where it is no
/// number. "1,234" is 1234 and 1.234; "53,0" is NaN and 53.
struct Readings {
  double point;
  double comma;
};

Readings read_number(std::string_view text);
bool is_number(std::string_view text);
/// Whether the text is empty or a usual mark of a missing value, such as NA.
bool is_missing_mark(std::string_view text);

}  // namespace example
