#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "support/calendar.hpp"
#include "support/input/source.hpp"
#include "support/limits.hpp"

namespace example {

struct Item {
  std::string name;
  std::vector<Count> counts;  ///< one for each step of the inventory, oldest first
  std::int64_t line = 0;      ///< the item's first
  std::string group = {};     ///< as name_key gives it; empty without a column of groups
  /// For each covariate, a value at every step and then at every future step.
  std::vector<std::vector<double>> covariates = {};
};

/// The columns that say more of an item than its name and counts, by name or number.
struct ItemColumns {
  std::string group = {};
  std::vector<std::string> covariates = {};
};

class ItemReader;

/// Many series on one calendar, read one at a time. The file has a row per item (wide), a row per
/// item and date (long), or a row per date and a column per item. Wide files, and long ones that
/// keep each item's rows together, are streamed; the others are held in memory.
class Inventory {
 public:
  explicit Inventory(Source source, const ItemColumns& columns = {});
  Inventory(const Inventory&) = delete;
  Inventory& operator=(const Inventory&) = delete;
  ~Inventory();

  /// Reads the next item into `item`, reusing its memory; false at the end.
  bool next(Item& item);
  /// Starts another pass.
  void rewind();

  const Calendar& calendar() const;
  std::int64_t steps() const;
  /// Those after the last count, whose rows are there for their covariates.
  std::int64_t future_steps() const;
  const std::vector<std::string>& warnings() const;
  /// One line on the items read so far in this pass: how many, their dates and what is missing.
  std::string description() const;
  /// The description and the warnings, a line each, for the terminal.
  std::string summary() const;

 private:
  Source source_;
  std::unique_ptr<ItemReader> reader_;
  std::int64_t items_ = 0;
  std::int64_t missing_ = 0;
};

}  // namespace example
