#pragma once

#include "support/input/roles.hpp"

namespace example {

struct Item {
  std::string name;
  std::vector<Count> counts;        ///< of each step, oldest first; `missing` for a gap
  std::vector<std::int64_t> lines;  ///< of each step in the file; 0 for an absent date
  std::int64_t line = 0;            ///< the item's first
  std::string group;                ///< as name_key gives it; empty without a column of groups
  /// For each covariate, a value at every step and then at every future step.
  std::vector<std::vector<double>> covariates;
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
  /// Whether a date without a row has a count of 0.
  bool absent_is_zero() const { return absent_zero_; }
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
  void check_shape() const;
  std::string identity() const;
  std::size_t place();
  bool scan();
  void load();
  void start(Item& item, std::size_t column);
  void enter(Item& item, std::size_t first, std::size_t last);
  void merge(Item& item, std::size_t step, Count count) const;
  void take_differences(Item& item) const;
  void fill_covariates(Item& item);
  void finish(Item& item);

  Survey survey_;
  RowReader& rows_ = survey_.rows;
  const Source& source_ = rows_.source();
  const Timing& timing_ = survey_.timing;
  bool many_ = survey_.use == Use::inventory;
  Roles roles_;
  bool absent_zero_ = source_.absent.empty() ? roles_.counts.empty() : source_.absent == "zero";
  Timeline timeline_;
  std::size_t unfilled_;  // how many of the last covariates keep their gaps
  std::int64_t future_steps_ = 0;
  std::size_t row_ = 0;
  bool pending_ = false;  // the current row starts the next item
  std::vector<Item> held_;
  std::int64_t items_ = 0;
  std::int64_t missing_ = 0;
};

/// The step of a count that is over `factor` times the others.
std::optional<std::size_t> wild_step(const std::vector<Count>& counts, Count factor);
/// Warns of a running total, and of a count far above the others. The item may be `alone`.
void warn_of_counts(const Item& item, const Calendar& calendar, bool alone, RowReader& rows);
/// Warns of rows out of order, and of a long gap.
void warn_of_rows(const Item& item, const Calendar& calendar, bool events, RowReader& rows);
/// What to do about a step that has two rows.
std::string advice_on_repeat(const Calendar& calendar, std::int64_t step, const Source& source);

}  // namespace example
