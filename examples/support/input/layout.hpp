#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "support/input/source.hpp"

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
  std::vector<std::vector<std::string>> sample;  ///< the first rows of data, a cell for each name
};

Layout find_layout(const std::vector<Line>& lines, const Source& source, Warnings& warnings);

}  // namespace example
