#pragma once

#include "support/input/cells.hpp"
#include "support/input/timing.hpp"

namespace example {

/// What the name and the values of one column show.
struct Evidence : Numbers {
  Role role = Role::other;
  Hint hint = Hint::none;
  Kind kind = Kind::empty;
  std::int64_t present = 0;
  std::int64_t whole = 0;  ///< and not negative
  std::string first;
  std::vector<std::uint64_t> hashes;  ///< of its cell in each sampled row

  /// Half of the cells suffice, since a few bad ones must be reported and not lead to the next
  /// column. Zeros say nothing: rainfall is mostly 0 too.
  bool holds_counts() const { return whole > 0 && 2 * (whole - zeros) >= present - zeros; }
};

/// A file, with what one pass over it shows of each column.
struct Survey {
  Survey(const Source& source, Use wanted);

  /// The number of sampled rows that repeat another in all of these columns.
  std::int64_t repeats(const Columns& columns) const;
  std::int64_t distinct(const Columns& columns) const { return sampled - repeats(columns); }

  Use use;
  RowReader rows;
  CellReader cells{rows};
  Timing timing = find_timing(rows, use);
  RowDates dates{rows, timing};
  std::vector<Evidence> evidence;
  std::int64_t size = 0;     ///< in rows
  std::int64_t sampled = 0;  ///< the first rows, and the late ones
  std::int64_t late = 0;     ///< later rows of the first date, which show what tells series apart
};

/// What each column of a file is for.
struct Roles {
  Columns key;     ///< together they name a row's item
  Columns counts;  ///< one, the header's steps, or one for each item; none if rows are counted
  bool item_columns = false;  ///< each of `counts` is an item
  std::optional<std::size_t> group;
  Columns covariates;
  std::optional<Dates> dates;  ///< without them the rows are steps in the file's order
  std::string step;            ///< --step, or what the kind of file implies
  std::string repeats;         ///< the same for --repeats
  std::string if_repeated;     ///< what to do if a date repeats; empty if nothing explains it
  std::string description;     ///< of all this, for the user
};

/// Weighs the evidence of all columns. If no reading stands out, it refuses with the candidates.
Roles assign_roles(Survey& survey, const Extras& extras);

}  // namespace example
