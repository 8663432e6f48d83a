#pragma once

// Reads one file in every way, for the fuzzer and for the test that replays what it found.

#include <algorithm>
#include <stdexcept>
#include <string>

#include "support/input/events.hpp"
#include "support/input/inventory.hpp"
#include "support/input/series.hpp"
#include "support/input/table.hpp"

namespace test {

inline void require_counts(const std::vector<example::Count>& counts, std::int64_t size) {
  const auto valid = [](example::Count y) {
    return y == example::missing || (y >= 0 && y <= example::limits::count);
  };
  if (size < 1 || std::ssize(counts) != size || !std::all_of(counts.begin(), counts.end(), valid)) {
    throw std::logic_error("the reader gave counts that are not valid");
  }
}

inline void read_as_series(const example::Source& source) {
  const example::Table table(source);
  if (example::is_event_log(table)) {
    for (const auto& part : example::count_events(table, 0))
      require_counts(part.counts, part.size());
  }
  const example::Series series = example::read_series(table);
  require_counts(series.counts, std::ssize(series.lines));
  series.summary();
  const auto& calendar = series.calendar;
  if (calendar.dated() && calendar.step(calendar.time(series.size() - 1)) != series.size() - 1) {
    throw std::logic_error("the calendar does not invert");
  }
  table.reals(table.columns() - 1);
}

inline void read_as_inventory(const example::Source& source) {
  example::Inventory inventory(source);
  for (example::Item item; inventory.next(item);) require_counts(item.counts, inventory.steps());
  inventory.summary();
  inventory.rewind();
}

/// The bits of `flags` choose the reader's flags. A file may be refused with an InputError; any
/// other exception escapes.
inline void read_everything(const std::string& path, std::size_t flags) {
  example::Source source{.path = path};
  if (flags % 2 == 1) {
    const auto pick = [&](std::initializer_list<const char*> choices) {
      return choices.begin()[(flags /= 3) % choices.size()];
    };
    source.date_order = pick({"", "dmy", "mdy", "ymd"});
    source.decimal = pick({"", "", "point", "comma"});
    source.step = pick({"", "", "", "hour", "day", "week", "month", "quarter", "year"});
    source.repeats = pick({"", "sum", "last"});
    source.column = pick({"", "", "", "2"});
    source.date_column = pick({"", "", "", "1"});
    source.header_line = static_cast<std::int64_t>((flags /= 3) % 4) - 1;
  }
  for (const auto read : {read_as_series, read_as_inventory}) {
    try {
      read(source);
    } catch (const example::InputError&) {
      continue;
    }
  }
}

/// Flags that depend on the text alone, so that a finding can be replayed from its file.
inline std::size_t flags_for(std::string_view text) {
  std::size_t hash = 0;
  for (const char c : text) hash = (31 * hash + static_cast<unsigned char>(c)) % 1'000'003;
  return hash;
}

}  // namespace test
