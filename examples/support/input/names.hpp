#pragma once

#include <string>
#include <string_view>

namespace example {

/// What a column's name says that it holds. Its values have the last word.
enum class Role {
  other,
  date,
  year,
  quarter,
  month,
  week,
  day,
  hour,
  step,
  index,     ///< numbers the rows
  item,      ///< names the items
  code,      ///< names something: an item, a shop, a receipt
  calendar,  ///< follows from the date
};

Role role_of(std::string_view name);
inline bool is_period(Role role) { return role >= Role::year && role <= Role::step; }
bool names_weeks(std::string_view name);

/// What a name suggests of a column of whole numbers, from the least like counts to the most.
enum class Hint { measure, none, tally, count };

Hint hint_of(std::string_view name);

/// As name_key, with "StockCode" as two words.
std::string name_words(std::string_view name);
/// Whether the text is one of `choices`, which bars separate.
bool among(std::string_view text, std::string_view choices);
/// Whether one of the blank-separated `words` is.
bool has_word(std::string_view words, std::string_view choices);
std::string lower_case(std::string_view text);
/// Each run of blanks of any kind, or of control characters, as one space.
std::string single_spaced(std::string_view text);
/// A name from a file, fit for any output. Printable ASCII stays as it is.
std::string clean_name(std::string_view text);
/// The text as one argument of a command, in quotes if it needs them.
std::string shell_word(std::string_view text);

}  // namespace example
