#pragma once

#include "support/input/rows.hpp"

namespace example {

/// Turns a file's cells into numbers. A spelling such as 1,234 is settled by --decimal, else by
/// the other numbers seen in its column, else in the file.
class CellReader {
 public:
  /// Starts from what the first rows show.
  explicit CellReader(RowReader& rows);

  /// Learns the decimal mark from one more cell.
  void observe(std::string_view text, std::size_t column);
  bool is_missing(std::string_view text) const;
  /// A whole number from 0 up, or `missing`. With --negatives net it may be below 0.
  Count count(std::string_view text, std::int64_t line, std::size_t column) const;
  /// Any number, true or false, or NaN for a missing value.
  double real(std::string_view text, std::int64_t line, std::size_t column) const;
  /// Whether the text would be read as a count, or could be once the decimal mark is given.
  bool may_be_count(std::string_view text, std::size_t column) const;

 private:
  enum Mark : unsigned { unknown = 0, point = 1, comma = 2, both = 3 };
  unsigned mark(std::size_t column) const;
  bool point_by_custom(std::size_t column) const;
  double value(std::string_view text, std::int64_t line, std::size_t column, bool for_count) const;
  [[noreturn]] void refuse(std::string_view text, std::int64_t line, std::size_t column,
                           const std::string& cause) const;

  RowReader& rows_;
  std::vector<unsigned> column_marks_;
  std::vector<bool> has_unmarked_;  // of each column: a number with neither point nor comma
  unsigned file_marks_ = unknown;
};

}  // namespace example
