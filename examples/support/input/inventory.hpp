#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "support/input/roles.hpp"

namespace example {

struct Item {
  std::string name;
  std::vector<Count> counts;  ///< one for each step of the inventory, oldest first
  std::int64_t line = 0;      ///< the item's first
  std::string group = {};     ///< as name_key gives it; empty without a column of groups
  /// For each covariate, a value at every step and then at every future step.
  std::vector<std::vector<double>> covariates = {};
  /// Of each step, or 0 if it has no row. Use::inventory saves that memory.
  std::vector<std::int64_t> lines = {};
  Count peak = 0;  ///< the largest value in the file
  std::int64_t peak_line = 0;
};

/// The series of a file on one calendar, read one at a time. A file that keeps each item's rows
/// together is streamed; the others are held in memory.
class Inventory {
 public:
  explicit Inventory(const Source& source, const Extras& extras = {}, Use use = Use::inventory);

  /// Reads the next item into `item`, reusing its memory; false at the end.
  bool next(Item& item);
  /// Starts another pass.
  void rewind();

  const Calendar& calendar() const { return timeline_.calendar; }
  std::int64_t steps() const { return timeline_.size - future_steps_; }
  /// Those after the last count, whose rows are there for their covariates.
  std::int64_t future_steps() const { return future_steps_; }
  const Roles& roles() const { return roles_; }
  const Survey& survey() const { return survey_; }
  const std::vector<std::string>& warnings() const { return rows_.warnings.texts(); }
  /// One line on the items read so far in this pass: how many, their dates and what is missing.
  std::string description() const;
  /// One line on the columns' roles and the calendar.
  std::string reading() const;
  /// Those two and the warnings, a line each, for the terminal.
  std::string summary() const;

 private:
  /// Marks a step without a row, until the item is finished.
  static constexpr Count no_row = missing + 1;

  bool is_inventory() const { return survey_.use == Use::inventory; }
  void check_shape() const;
  Dates dates_of_cells();
  const std::string& identity();
  bool scan();
  void load();
  void start(Item& item, std::size_t column);
  void enter(Item& item, std::size_t first, std::size_t last);
  void merge(Item& item, std::size_t step, Count count);
  void note_order(std::int64_t step);
  void finish(Item& item);
  void take_differences(Item& item);
  void fill_covariates(Item& item);

  Survey survey_;
  RowReader& rows_;
  const Source& source_;
  Roles roles_;
  std::string weeks_;
  Timeline timeline_;  // a step for each of the rows' dates and the header's steps
  bool absent_zero_;
  std::string repeats_;
  std::int64_t future_steps_ = 0;
  std::string identity_;
  std::size_t row_ = 0;
  std::int64_t last_step_ = -1;
  unsigned directions_ = 0;
  bool pending_ = false;  // the current row starts the next item
  std::vector<Item> held_;
  std::int64_t items_ = 0;
  std::int64_t missing_ = 0;
};

/// "12 days from 2024-03-04 to 2024-03-15", or "12 steps" with `undated` as the noun.
std::string span_of(const Calendar& calendar, std::int64_t steps, const std::string& undated);
/// Lines for the terminal: the description, and below it the reading and the warnings.
std::string summary_of(const std::string& description, const std::string& reading,
                       const std::vector<std::string>& warnings);

}  // namespace example
