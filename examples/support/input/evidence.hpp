#pragma once

#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "support/input/timing.hpp"
#include "support/input/cells.hpp"

namespace example {

/// What the values of one column show.
struct Evidence {
  std::int64_t present = 0;
  std::int64_t numbers = 0;
  std::int64_t whole = 0;  ///< and not negative
  std::int64_t zeros = 0;
  std::int64_t fractions = 0;
  std::int64_t rises = 0;  ///< from one number to the next
  std::int64_t falls = 0;
  std::int64_t ones_up = 0;  ///< rises by 1
  std::int64_t ones_down = 0;
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
  double last = std::numeric_limits<double>::quiet_NaN();
  std::string first;                  ///< cell
  std::vector<std::uint64_t> hashes;  ///< of its cell in each sampled row

  /// Half of the cells suffice, since a few bad ones must be reported and not lead to the next
  /// column. Zeros say nothing: rainfall is mostly 0 too.
  bool holds_counts() const { return whole > 0 && 2 * (whole - zeros) >= present - zeros; }
};

using Columns = std::vector<std::size_t>;

/// A file, with what one pass over it shows of each column.
class Survey {
 public:
  Survey(const Source& source, Use wanted);

  /// The number of sampled rows that differ in some of these columns.
  std::int64_t distinct(const Columns& columns) const;

  Use use;
  RowReader rows;
  CellReader cells;
  Timing timing;
  RowDates dates;
  std::vector<Evidence> evidence;  ///< none for the header's steps
  std::int64_t size = 0;           ///< in rows
  /// The first rows, and later ones of the first date: those show what tells the series apart.
  std::int64_t sampled = 0;
  std::int64_t sampled_late = 0;

 private:
  void weigh(std::size_t column, bool sample);
};

}  // namespace example
