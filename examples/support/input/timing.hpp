#pragma once

#include <unordered_map>

#include "support/input/dates.hpp"

namespace example {

/// Where a file keeps its time: down some columns, along the header, or both.
struct Timing {
  /// What the header's steps are. Hours, months and years complete each row's date.
  enum class Across { none, hours, months, years, dates, numbers };

  Columns date;             ///< one, or its parts from the year on
  std::vector<Role> roles;  ///< of each; Role::step if it only numbers the rows
  std::optional<std::size_t> clock = {};
  Across across = Across::none;
  Columns steps = {};                    ///< the columns that are steps
  std::vector<std::string> labels = {};  ///< of each, as a date or a part of one

  /// Whether all of a series lies in one row.
  bool wide() const { return across >= Across::dates; }
  bool numbered() const { return across == Across::numbers || contains(roles, Role::step); }
  bool uses(std::size_t j) const {
    return j == clock || contains(date, j) || std::ranges::binary_search(steps, j);
  }
};

/// As the header and the first rows show.
Timing find_timing(const RowReader& rows, Use use);

/// The distinct dates of a file's rows, each followed by those of the header's further steps.
class RowDates {
 public:
  RowDates(RowReader& rows, const Timing& timing) : rows_(rows), timing_(timing) {}

  /// The place of the current row's date among them. It is added if it is new.
  std::size_t place();
  /// All of them, with their times of day if `timed`.
  Dates read(Rows kind, bool timed) const;

 private:
  std::string written() const;
  std::optional<Dates> numbers() const;
  void add_clocks(Dates& dates) const;

  RowReader& rows_;
  const Timing& timing_;
  std::unordered_map<std::string, std::size_t> places_;
  std::vector<std::string> texts_;
  std::vector<std::string> clocks_;
  std::vector<std::int64_t> lines_;
};

}  // namespace example
