#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace example {

/// The delimiter of a file with one column: no line holds it.
inline constexpr char no_delimiter = '\0';

inline constexpr const char* too_many_cells = "the row has more than the limit of 100,000 columns";

/// One row of a file, split into trimmed cells.
class Record {
 public:
  /// Splits `line`. While a quoted cell is open, `more` is asked for the next line. Returns what
  /// is wrong with the row, or null. The cells last until `line` or this record changes.
  const char* split(std::string_view line, char delimiter,
                    const std::function<bool(std::string_view&)>& more);

  /// Whether the row holds nothing but delimiters and blanks.
  bool blank() const;

  std::vector<std::string_view> cells;

 private:
  std::string text_;
  bool quoted_ = false;
};

}  // namespace example
