#pragma once

// Reads a file as the programs do, for the fuzzer and for the test that replays what it found.

#include <algorithm>
#include <memory>
#include <random>
#include <stdexcept>
#include <string>

#include "support/input/inventory.hpp"
#include "support/input/series.hpp"
#include "support/text.hpp"

namespace test {

inline void require_counts(const std::vector<example::Count>& counts, std::int64_t size) {
  const auto valid = [](example::Count y) {
    return y == example::missing || (y >= 0 && y <= example::limits::count);
  };
  if (size < 1 || std::ssize(counts) != size || !std::all_of(counts.begin(), counts.end(), valid)) {
    throw std::logic_error("the reader gave counts that are not valid");
  }
}

inline void require_printable(const std::string& name) {
  if (example::printable(name) != name) throw std::logic_error("a name has a control character");
}

inline void check(const example::Series& series) {
  require_counts(series.counts, std::ssize(series.lines));
  require_printable(series.name);
  series.summary();
  const auto& calendar = series.calendar;
  if (calendar.dated() && calendar.step(calendar.time(series.size() - 1)) != series.size() - 1) {
    throw std::logic_error("the calendar does not invert");
  }
}

inline void check(example::Inventory&& inventory) {
  for (example::Item item; inventory.next(item);) {
    require_counts(item.counts, inventory.steps());
    require_printable(item.name + item.group);
  }
  inventory.summary();
  inventory.rewind();
}

/// The number of ways in which the programs read a file.
inline constexpr std::size_t ways = 4;

/// Reads `text` in one of those ways, with the reader's flags that `flags` chooses. It may be
/// refused with an InputError; any other exception escapes.
inline void read_one_way(std::string_view text, std::size_t way, std::size_t flags) {
  example::Source source{.path = "input.csv", .bytes = std::make_shared<std::string>(text)};
  example::Extras extras;
  if (flags % 2 == 1) {
    std::minstd_rand random(static_cast<std::uint32_t>(flags));
    // Each flag is left out more often than not.
    const auto pick = [&](std::initializer_list<const char*> choices) -> std::string {
      return random() % 4 > 0 ? "" : choices.begin()[random() % choices.size()];
    };
    source.date_order = pick({"dmy", "mdy", "ymd"});
    source.decimal = pick({"point", "comma"});
    source.step =
        pick({"hour", "day", "working-day", "week", "cdc-week", "month", "quarter", "year"});
    source.repeats = pick({"sum", "first", "last"});
    source.absent = pick({"zero", "missing"});
    source.negatives = pick({"missing", "zero", "net"});
    source.far_dates = pick({"drop", "keep"});
    source.column = pick({"2", "3", ""});
    source.date_column = pick({"1", "2", "", "1,2", "1,2,3"});
    source.item_column = way == 1 ? pick({"1", "1,2", ""}) : "";
    source.header_line = random() % 8 > 0 ? -1 : static_cast<std::int64_t>(random() % 3);
    source.round = random() % 8 == 0;
    source.differences = random() % 8 == 0;
    source.count_rows = source.column.empty() && random() % 8 == 0;
    source.ignore_dates = way != 1 && random() % 8 == 0;
    source.where = example::split_list(pick({"1=a", "2=1", "", ""}));
    extras = {way == 1 ? pick({"1", ""}) : "", example::split_list(pick({"3", ""}))};
  }
  try {
    if (way == 0) check(example::read_series(source, extras.covariates));
    if (way == 1) check(example::Inventory(source, extras));
    if (way == 2) check(example::read_series(source, extras.covariates, example::Use::events));
    if (way != 3) return;
    for (const example::Series& series : example::read_categories(source, "2")) check(series);
  } catch (const example::InputError&) {
    return;
  }
}

/// Flags that depend on the text alone, so that a finding can be replayed from its file.
inline std::size_t flags_for(std::string_view text) {
  std::size_t hash = 0;
  for (const char c : text) hash = (31 * hash + static_cast<unsigned char>(c)) % 1'000'003;
  return hash;
}

}  // namespace test
