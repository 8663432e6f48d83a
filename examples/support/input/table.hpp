#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/input/dates.hpp"
#include "support/input/layout.hpp"
#include "support/input/source.hpp"
#include "support/limits.hpp"

namespace example {

class CellReader;
class RowReader;

/// A whole file in memory, in the file's order. A column is checked when it is asked for, so one
/// that nobody uses can hold anything.
class Table {
 public:
  explicit Table(const Source& source);
  Table(const Table&) = delete;
  Table& operator=(const Table&) = delete;
  ~Table();

  std::size_t rows() const { return lines_.size(); }
  std::size_t columns() const { return layout().names.size(); }
  std::string name(std::size_t column) const;
  /// The column with this name, in any letter case and spacing, or with this number from 1.
  /// If there is none, the error names `flag` and lists the columns.
  std::size_t column(const std::string& wanted, const std::string& flag = "--column") const;
  /// What most of the column's first rows hold.
  Kind kind(std::size_t column) const { return layout().kinds[column]; }
  /// The column of --column, or else the first of counts that is no date, index or identifier.
  std::optional<std::size_t> count_column() const;

  std::string_view text(std::size_t row, std::size_t column) const;
  std::vector<std::string> texts(std::size_t column) const;
  /// With `missing` for gaps.
  std::vector<Count> counts(std::size_t column) const;
  /// With NaN for gaps.
  std::vector<double> reals(std::size_t column) const;
  /// The rows' dates, if they have any: from a column of dates, or from columns named year, month
  /// and day, and from a column of hours or times beside them.
  std::optional<Dates> dates(Rows kind = Rows::any) const;

  std::int64_t line(std::size_t row) const { return lines_[row]; }
  const Source& source() const;
  const Layout& layout() const;
  /// Grows as columns are read.
  Warnings& warnings() const;

 private:
  bool holds_counts(std::size_t column) const;
  bool counts_rows(std::size_t column) const;
  std::size_t unless_indicator(std::size_t column) const;
  std::optional<Dates> dates_from_parts(Rows kind) const;
  void add_hours(Dates& dates, Rows kind) const;

  std::unique_ptr<RowReader> reader_;
  std::unique_ptr<CellReader> cells_;
  std::string text_;
  std::vector<std::uint32_t> ends_{0};
  std::vector<std::int64_t> lines_;
};

}  // namespace example
