#pragma once

#include <cstdio>
#include <functional>

#include "support/input/source.hpp"

namespace example {

/// The lines of a text file as UTF-8, whatever its encoding and line ends, in constant memory.
class LineReader {
 public:
  explicit LineReader(const Source& source);

  /// Gives the next line, which lasts until the next call; false at the end.
  bool next(std::string_view& line, Warnings& warnings);
  /// The number of the last line given, from 1.
  std::int64_t number() const { return number_; }

 private:
  void detect_encoding();
  std::string read_block();
  void append(const std::string& bytes);
  std::string_view decode(std::string_view line, Warnings& warnings);

  std::string path_;
  std::string encoding_;  // empty until a byte outside ASCII settles it
  bool guessed_ = false;
  std::shared_ptr<std::FILE> file_;
  std::shared_ptr<const std::string> held_;  // or else the file is read
  std::size_t taken_ = 0;                    // of the held bytes
  std::string buffer_;
  std::string undecoded_;  // the end of a block of UTF-16 that stops inside a character
  std::string decoded_;
  std::size_t start_ = 0;
  bool after_return_ = false;
  std::int64_t number_ = 0;
};

/// The delimiter of a file with one column: no line holds it.
inline constexpr char no_delimiter = '\0';

inline constexpr const char* too_many_cells = "the row has more than the limit of 100,000 columns";
static_assert(limits::columns == 100'000);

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
