#pragma once

#include <map>
#include <set>

#include "support/input/lines.hpp"
#include "support/input/names.hpp"
#include "support/input/numbers.hpp"

namespace example {

/// What a cell, or most of a column, holds.
enum class Kind { empty, number, date, clock, text };

Kind kind_of(std::string_view cell);

/// A line near the top of a file.
struct Line {
  std::int64_t number;
  std::string text;
};

/// How a file is laid out, as its first lines show.
struct Layout {
  char delimiter = ',';
  std::vector<std::string> names;  ///< empty text for a column without a name
  std::int64_t header_line = 0;    ///< 0 without a header
  std::int64_t first_line = 0;     ///< of the data
  std::vector<Kind> kinds;
  std::vector<Role> roles;                       ///< as the names say
  std::vector<std::vector<std::string>> sample;  ///< the first rows of data, a cell for each name
};

Layout find_layout(const std::vector<Line>& lines, const Source& source, Warnings& warnings);

/// The rows of a delimited text file, one at a time, in constant memory. It finds the encoding,
/// the delimiter and the header, and passes over titles, blank rows, totals and footnotes, and
/// the rows that --where leaves out.
class RowReader {
 public:
  explicit RowReader(Source source);
  RowReader(const RowReader&) = delete;
  RowReader& operator=(const RowReader&) = delete;

  /// Moves to the next row; false at the end.
  bool next();
  /// Goes back to before the first row.
  void rewind();
  /// The row's cells, one for each column. They last until the next row is read.
  const std::vector<std::string_view>& cells() const { return record_.cells; }
  /// The line on which the row starts.
  std::int64_t line() const { return row_line_; }

  const Source& source() const { return source_; }
  const Layout& layout() const { return layout_; }
  std::size_t columns() const { return layout_.names.size(); }
  /// The column's name, or "column 3" if it has none.
  std::string name(std::size_t column) const;
  /// The column with this name, in any letter case and spacing, or with this number from 1.
  /// If there is none, the error names `flag` and lists the columns.
  std::size_t column(const std::string& wanted, const std::string& flag = "--column") const;
  /// Those of a list with commas, unless all of it is one column's name.
  Columns listed(const std::string& list, const std::string& flag) const;
  /// The column as a flag's value: its name, or its number if that name would not do.
  std::string argument(std::size_t column) const;
  /// These two join the parts of a text. Only the first warning on a topic is kept.
  [[noreturn]] void refuse(std::int64_t line, const auto&... parts) const {
    throw InputError(source_.path, line, concatenated({parts...}));
  }
  void warn(std::string_view topic, std::int64_t line, const auto&... parts) {
    if (!warnings.has(topic)) warnings.add(topic, line, concatenated({parts...}));
  }

  Warnings warnings;

 private:
  bool next_line(std::string_view& text);
  void note_blank(std::int64_t line);
  bool is_total() const;
  bool is_footnote() const;
  void fit_to_header();
  bool is_picked() const;

  Source source_;
  LineReader lines_;
  std::vector<Line> first_lines_;
  std::size_t replayed_ = 0;
  Layout layout_;
  std::map<std::size_t, std::set<std::string>> picked_;  // the values of --where, by column
  Record record_;
  std::size_t first_width_ = 0;  // cells in the first row of data
  std::int64_t line_ = 0;
  std::int64_t row_line_ = 0;
};

}  // namespace example
