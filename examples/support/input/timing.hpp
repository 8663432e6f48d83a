#pragma once

#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "support/input/dates.hpp"
#include "support/input/names.hpp"

namespace example {

/// Where a file keeps its time: down some columns, along the header, or both.
struct Timing {
  /// A column that dates the rows, or holds a part of their dates.
  struct Part {
    std::size_t column;
    Role role;  ///< Role::step if it only numbers them
  };
  /// What the header's steps are. Hours and months are added to each row's date.
  enum class Across { none, hours, months, dates, numbers };

  std::vector<Part> parts;  ///< the largest first
  std::optional<std::size_t> clock;
  std::string first_year;  ///< of the header, where the rows are months
  Across across = Across::none;
  std::vector<std::size_t> steps;  ///< the columns that are steps
  std::vector<Time> offsets;       ///< of each: seconds, months or a number

  /// Whether all of a series lies in one row.
  bool wide() const { return across >= Across::dates; }
  bool numbered() const { return !parts.empty() && parts[0].role == Role::step; }
  bool uses(std::size_t column) const;
};

/// As the header and the first rows show.
Timing find_timing(const RowReader& rows, Use use);

/// The distinct dates of a file's rows, numbered as they first appear.
class RowDates {
 public:
  RowDates(RowReader& rows, const Timing& timing) : rows_(rows), timing_(timing) {}

  /// Notes the current row's date, and gives its number.
  std::size_t add();
  /// The same for a date that was noted before.
  std::size_t find();
  std::size_t size() const { return texts_.size(); }
  /// The dates, with their times of day if `timed`.
  Dates read(Rows kind, bool timed) const;

 private:
  const std::string& key();
  std::string written() const;
  std::optional<Dates> numbers() const;
  void add_clocks(Dates& dates) const;

  RowReader& rows_;
  Timing timing_;
  std::string key_;
  std::unordered_map<std::string, std::size_t> numbers_;
  std::vector<std::string> texts_;
  std::vector<std::string> clocks_;
  std::vector<std::int64_t> lines_;
};

}  // namespace example
