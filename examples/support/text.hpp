#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace example {

/// `value` to `digits` significant digits; digits before the point are never dropped.
std::string number(double value, int digits = 4);
/// `value` with exactly `decimals` digits after the point.
std::string fixed(double value, int decimals);
/// A share as "12.5%".
std::string percent(double share, int decimals = 1);
/// The column of a quantile: "q2.5" for the level 0.025.
std::string quantile_name(double level);
/// 1234567 as "1,234,567".
std::string grouped(std::int64_t value);
/// "1 row", "1,200 rows".
std::string counted(std::int64_t n, std::string_view noun);
std::string join(const std::vector<std::string>& parts, std::string_view separator = ", ");
std::string concatenated(std::initializer_list<std::string_view> parts);
/// "--flag value", or nothing if the value is empty.
std::string with_flag(const std::string& flag, const std::string& value);
/// The trimmed parts of a list that is written with commas.
std::vector<std::string> split_list(std::string_view text);

/// Without leading and trailing blanks, no-break spaces included.
std::string_view trim(std::string_view text);
/// Lower case, with each run of blanks, underscores, hyphens and dots as one space.
std::string name_key(std::string_view name);
/// Valid UTF-8 without control characters, cut to `length` characters: safe on a terminal.
std::string printable(std::string_view text, std::size_t length = std::string::npos);
/// A user's text, shortened and in quotes, for a message.
std::string quote(std::string_view text);
/// Text for an HTML or SVG element or attribute.
std::string escape_markup(std::string_view text);
/// The number of characters in UTF-8 text.
std::size_t text_width(std::string_view text);
/// The number of bytes in the UTF-8 character that starts `text`, or 0 if it is not valid.
std::size_t utf8_length(std::string_view text);

}  // namespace example
