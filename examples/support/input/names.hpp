#pragma once

#include "support/input/source.hpp"

namespace example {

/// What a column's name says that it holds. A code names an item, a shop or a receipt. A column
/// that numbers the rows or follows from the date is an index.
enum class Role { other, date, year, quarter, month, week, day, hour, step, index, item, code };

Role role_of(std::string_view name);
inline bool is_period(Role role) { return role >= Role::year && role <= Role::step; }
inline bool is_label(Role role) { return role >= Role::item; }
bool names_weeks(std::string_view name);
bool names_period(std::string_view name);  ///< as "Activity Period" does

/// What a name suggests of a column of whole numbers, from the least like counts to the most.
enum class Hint { measure, none, tally, count };

Hint hint_of(std::string_view name);

/// As name_key, with "StockCode" as two words.
std::string name_words(std::string_view name);
/// Whether the text, or one of the words, is one of `choices`, which bars separate.
bool among(std::string_view text, std::string_view choices);
bool has_word(std::string_view words, std::string_view choices);
inline bool has_digit(std::string_view text) {
  return text.find_first_of("0123456789") < text.size();
}
std::string lower_case(std::string_view text);
/// Each run of blanks of any kind, or of control characters, as one space.
std::string single_spaced(std::string_view text);
/// A name from a file, fit for any output. Printable ASCII stays as it is.
std::string clean_name(std::string_view text);
/// The text as one argument of a command, in quotes if it needs them.
std::string shell_word(std::string_view text);

}  // namespace example
