#pragma once

#include <concepts>
#include <iosfwd>
#include <limits>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/limits.hpp"

namespace example {

/// Text or a number in a table. NaN and `missing` are empty cells.
class Cell {
 public:
  Cell() = default;
  Cell(std::string text) : text_(std::move(text)) {}
  Cell(std::string_view text) : text_(text) {}
  Cell(const char* text) : text_(text) {}
  Cell(double value) : real_(value) {}
  template <std::integral T>
  Cell(T value) : count_(static_cast<Count>(value)) {}

  /// For people: a real number has four significant digits, or two decimals if that is more.
  std::string text() const;
  /// For a CSV file: twelve significant digits, and text that a spreadsheet will not run.
  void append_csv(std::string& line) const;

 private:
  // At most one of these is set.
  std::string text_;
  Count count_ = missing;
  double real_ = std::numeric_limits<double>::quiet_NaN();
};

/// A small table, for the terminal (`std::cout << sheet`), a report or a CSV file.
class Sheet {
 public:
  explicit Sheet(std::vector<std::string> names) : names_(std::move(names)) {}

  /// Adds a row, which must have a cell for each name.
  Sheet& row(std::vector<Cell> cells);

  const std::vector<std::string>& names() const { return names_; }
  const std::vector<std::vector<Cell>>& rows() const { return rows_; }
  /// Whether the column holds numbers alone, and so is aligned to the right.
  bool numeric(std::size_t column) const;

 private:
  std::vector<std::string> names_;
  std::vector<std::vector<Cell>> rows_;
};

std::ostream& operator<<(std::ostream& stream, const Sheet& sheet);

/// Appends one CSV row, with its line end.
void append_csv_row(std::string& text, const std::vector<Cell>& cells);

}  // namespace example
