#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "settings.hpp"
#include "support/input/inventory.hpp"
#include "support/state_file.hpp"

namespace demand {

/// Some items. Their covariates go on into the future steps, and any stock is the last column.
struct Batch {
  std::vector<countdist::Series> items;
  std::vector<example::Taken> taken;  ///< Of each. Without --state they are empty.

  Batch first(std::int64_t most) const {
    const std::int64_t size = std::min<std::int64_t>(most, std::ssize(items));
    return {{items.begin(), items.begin() + size}, {taken.begin(), taken.begin() + size}};
  }
};

/// The items of the file. With --state they continue the stored ones, on the steps of those.
class Items : public example::StateFile {
 public:
  Items(example::Command& command, const Settings& settings);

  example::Inventory& inventory() { return inventory_; }
  const example::Inventory& inventory() const { return inventory_; }
  /// How many steps with covariates follow `end`.
  std::int64_t future_steps() const { return future_steps_; }

  /// Finds each stored item, in the records that follow the model's.
  void index();

  /// Up to `size` items, chosen by a hash of their names and not by their order. It sets `size()`.
  Batch sample(std::int64_t size);
  std::int64_t size() const { return size_; }

  /// Begins the pass that `next_batch` makes.
  void rewind();
  bool next_batch(std::size_t size, Batch& batch);

  /// The record of a stored item as it was, or nothing.
  std::string stored_record(const std::string& name);
  /// After that pass: remarks on the items that are new, revised or gone, and returns the last.
  std::vector<std::string> conclude();

 private:
  struct Place {
    std::streampos position = -1;  // Of its record, unless it is new.
    bool is_seen = false;
  };

  bool next(example::Item& item);
  example::Taken stored(const std::string& name);
  void add(example::Item& item, Batch& batch);

  example::Inventory inventory_;
  std::int64_t future_steps_;
  std::int64_t size_ = 0;
  std::unordered_map<std::string, Place> places_;
  std::vector<std::string> names_;  // Of the stored items, in their order.
  std::size_t next_name_ = 0;
  std::vector<std::string> new_;
  std::vector<std::string> revised_;
};

/// As in `"a", "b" and 3 others`.
std::string some_names(const std::vector<std::string>& names);

}  // namespace demand
