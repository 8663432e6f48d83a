#pragma once

#include <algorithm>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "settings.hpp"
#include "support/seasons.hpp"
#include "support/state.hpp"

namespace demand {

/// Some items. Their covariates go on into the future steps, and any stock is the last column.
struct Batch {
  std::vector<cd::Series> items;
  std::vector<Taken> taken;  ///< Of each. Without --state they are empty.

  Batch first(std::int64_t most) const {
    const std::int64_t size = std::min<std::int64_t>(most, std::ssize(items));
    return {{items.begin(), items.begin() + size}, {taken.begin(), taken.begin() + size}};
  }
};

inline std::vector<std::string> model_flags(const Settings& settings) {
  return {with_flag("--family", settings.family_name()),
          with_flag("--periods", periods_text(settings.periods)),
          with_flag("--covariates", join(settings.covariates, ",")),
          with_flag("--group-column", settings.group_column),
          with_flag("--stock", settings.stock.stock),
          with_flag("--sold-out", settings.stock.sold_out),
          settings.keep_leading_zeros ? "--keep-leading-zeros" : ""};
}

inline Extras extras_of(const Settings& settings) {
  Extras extras{settings.group_column, settings.covariates, settings.stock.given()};
  if (settings.stock.given()) extras.covariates.push_back(settings.stock.name());
  return extras;
}

// A hash of the name. The items with the lowest are the sample.
inline std::uint64_t draw_ticket(const std::string& name) {
  std::uint64_t number = 0;
  for (const char letter : name) number = cd::Rng(number, static_cast<unsigned char>(letter))();
  return number;
}

/// As in `"a", "b" and 3 others`.
inline std::string some_names(const std::vector<std::string>& names) {
  const std::int64_t count = std::ssize(names);
  constexpr std::int64_t most = 5;
  std::vector<std::string> first;
  for (std::size_t i = 0; std::cmp_less(i, std::min(count, most)); ++i)
    first.push_back(quote(names[i]));
  return join(first) + (count > most ? " and " + counted(count - most, "other") : "");
}

/// The items of the file. With --state they continue the stored ones, on the steps of those.
class Items : public State {
 public:
  Items(Command& command, const Settings& settings)
      : State(settings.state, command, model_flags(settings)),
        inventory_(command.source, extras_of(settings)),
        future_steps_(inventory_.future_steps()) {
    if (is_stored()) {
      future_steps_ +=
          align(command.source, inventory_.calendar(), inventory_.steps()) + inventory_.steps();
      future_steps_ -= end;
    } else {
      calendar = inventory_.calendar();
      end = inventory_.steps();
    }
  }

  Inventory& inventory() { return inventory_; }
  const Inventory& inventory() const { return inventory_; }
  /// How many steps with covariates follow `end`.
  std::int64_t future_steps() const { return future_steps_; }

  /// Finds each stored item, in the records that follow the model's.
  /// An item without a name ends the list.
  void index() {
    for (;;) {
      Place place;
      read([&](std::istream& stream) { place.position = stream.tellg(); });
      Taken taken;
      read_record(taken);
      if (taken.name.empty()) break;
      places_[names_.emplace_back(taken.name)] = place;
    }
    read([](std::istream& stream) {
      if (stream.peek() != EOF) throw std::runtime_error("it is damaged");
      stream.clear();
    });
  }

  /// Up to `size` items, chosen by a hash of their names and not by their order. It sets `size()`.
  Batch sample(std::int64_t size) {
    std::multimap<std::pair<std::uint64_t, std::string>, Batch> lowest;  // By ticket and name.
    for (Item item; next(item); ++size_) {
      const std::uint64_t ticket = draw_ticket(item.name);
      if (std::ssize(lowest) == size && ticket > lowest.rbegin()->first.first) continue;
      add(item, lowest.emplace(std::pair(ticket, item.name), Batch())->second);
      if (std::ssize(lowest) > size) lowest.erase(std::prev(lowest.end()));
    }
    Batch all;
    for (auto& [ticket, one] : lowest) {
      all.items.push_back(std::move(one.items[0]));
      all.taken.push_back(std::move(one.taken[0]));
    }
    return all;
  }

  std::int64_t size() const { return size_; }

  /// Begins the pass that `next_batch` makes.
  void rewind() {
    inventory_.rewind();
    for (auto& place : places_) place.second.is_seen = false;
    next_name_ = 0;
  }

  bool next_batch(std::size_t size, Batch& batch) {
    batch = {};
    for (Item item; batch.items.size() < size && next(item);) {
      add(item, batch);
      const Taken& taken = batch.taken.back();
      if (is_stored() && taken.model.empty()) new_.push_back(item.name);
      if (taken.revised < 0) continue;
      if (revised_.empty())
        warn_of_revision("The row of " + quote(item.name) + " at " + calendar.name(taken.revised));
      revised_.push_back(item.name);
    }
    return !batch.items.empty();
  }

  /// The record of a stored item as it was, or nothing.
  std::string stored_record(const std::string& name) {
    Taken taken = stored(name);
    return taken.name.empty() ? "" : record_of(taken);
  }

  /// After that pass: remarks on the items that are new, revised or gone, and returns the last.
  std::vector<std::string> conclude() {
    std::vector<std::string> gone = names_;
    std::erase_if(gone, [&](const std::string& name) { return places_[name].is_seen; });
    const auto listed = [](const std::vector<std::string>& names, const std::string& noun) {
      return counted(std::ssize(names), noun) + ": " + some_names(names) + ".";
    };
    if (revised_.size() > 1) warn("There are revised rows in " + listed(revised_, "item"));
    if (!new_.empty()) note("Fitted " + listed(new_, "new item"));
    if (!gone.empty())
      warn("The state keeps, without a forecast, what is gone from the file. That is " +
           listed(gone, "item"));
    return gone;
  }

 private:
  struct Place {
    std::streampos position = -1;  // Of its record, unless it is new.
    bool is_seen = false;
  };

  bool next(Item& item) {
    if (inventory_.next(item)) {
      if (is_wanted() && std::exchange(places_[item.name].is_seen, true))
        inventory_.survey().rows.refuse(item.line, quote(item.name),
                                        " comes twice, but --state knows items by name");
      return true;
    }
    // If a date without a row means no sale, a stored item without any row has sold nothing.
    while (inventory_.absent_is_zero() && inventory_.roles().covariates.empty() &&
           next_name_ < names_.size()) {
      const std::string& name = names_[next_name_++];
      if (std::exchange(places_[name].is_seen, true)) continue;
      const auto steps = static_cast<std::size_t>(inventory_.steps());
      item = {name,
              std::vector<cd::Count>(steps),
              std::vector<std::int64_t>(steps),
              0,
              stored(name).group,
              {}};
      return true;
    }
    return false;
  }

  Taken stored(const std::string& name) {
    Taken taken;
    const auto found = places_.find(name);
    if (found == places_.end() || found->second.position < 0) return taken;
    read([&](std::istream& stream) { stream.seekg(found->second.position); });
    read_record(taken);
    return taken;
  }

  void add(Item& item, Batch& batch) {
    Taken& taken = batch.taken.emplace_back(stored(item.name));
    if (is_wanted()) {
      merge(item, taken);
      taken.name = item.name;
      taken.group = item.group;
    }
    cd::Series& series = batch.items.emplace_back(
        cd::Series{.name = item.name, .y = item.counts, .group = item.group});
    Eigen::MatrixXd& covariates = series.regressors.covariates;
    for (const std::vector<double>& values : item.covariates) {
      covariates.conservativeResize(std::ssize(values), covariates.cols() + 1);
      std::copy(values.begin(), values.end(), &covariates(0, covariates.cols() - 1));
    }
  }

  Inventory inventory_;
  std::int64_t future_steps_;
  std::int64_t size_ = 0;
  std::unordered_map<std::string, Place> places_;
  std::vector<std::string> names_;  // Of the stored items, in their order.
  std::size_t next_name_ = 0;
  std::vector<std::string> new_;
  std::vector<std::string> revised_;
};

}  // namespace demand
