#include "support/input/events.hpp"

#include <algorithm>
#include <filesystem>
#include <map>
#include <numeric>

#include "support/text.hpp"

namespace example {
namespace {

Timeline event_hours(const Table& table) {
  const std::optional<Dates> dates = table.dates(Rows::events);
  if (!dates || dates->precision <= Precision::day) {
    throw InputError(table.source().path, table.line(0),
                     "no column holds dates with times of day; name one with --date-column");
  }
  Source hourly = table.source();
  hourly.step = "hour";
  Timeline timeline = make_timeline(*dates, hourly);

  // A mistyped year would otherwise add years of zeros without a word.
  std::vector<std::int64_t> sorted = timeline.steps;
  std::sort(sorted.begin(), sorted.end());
  const auto gap =
      std::adjacent_find(sorted.begin(), sorted.end(), [&](std::int64_t a, std::int64_t b) {
        return b - a > std::max<std::int64_t>(48, timeline.size / 10);
      });
  if (gap != sorted.end()) {
    const auto row =
        std::find(timeline.steps.begin(), timeline.steps.end(), gap[1]) - timeline.steps.begin();
    table.warnings().add("gap", table.line(static_cast<std::size_t>(row)),
                         "the " + counted(gap[1] - gap[0] - 1, "hour") +
                             " before this event have none, and count as zeros");
  }
  return timeline;
}

Series no_events(const Table& table, const Timeline& timeline, const std::string& name) {
  Series series;
  series.file = std::filesystem::path(table.source().path).filename().string();
  series.name = name;
  series.counts.assign(static_cast<std::size_t>(timeline.size), 0);
  series.lines.assign(series.counts.size(), 0);
  series.calendar = timeline.calendar;
  series.warnings = table.warnings().texts();
  return series;
}

void add_event(Series& series, std::int64_t step, std::int64_t line) {
  const auto t = static_cast<std::size_t>(step);
  if (series.counts[t]++ == 0) series.lines[t] = line;
}

}  // namespace

bool is_event_log(const Table& table) {
  if (!table.source().column.empty()) return false;
  const auto& names = table.layout().names;
  if (std::count_if(names.begin(), names.end(),
                    [](const auto& name) { return kind_of(name) == Kind::clock; }) > 1 ||
      (names.size() > 24 && table.count_column())) {
    return false;  // hourly columns
  }
  const Warnings before = table.warnings();
  std::optional<Dates> dates = table.dates(Rows::events);
  const bool has_counts = table.count_column().has_value();
  table.warnings() = before;
  if (!dates || dates->precision <= Precision::day) return false;
  if (!has_counts) return true;

  std::vector<Time>& times = dates->times;
  std::sort(times.begin(), times.end());
  Time step = 0;
  for (const Time time : times) step = std::gcd(step, time - times[0]);
  if (step == 0 || step >= 300) return false;
  const auto occupied = std::unique(times.begin(), times.end()) - times.begin();
  const bool sparse =
      2 * occupied < (times[static_cast<std::size_t>(occupied - 1)] - times[0]) / step;
  return sparse || 10 * occupied < 9 * std::ssize(times);
}

Series count_events(const Table& table) {
  const Timeline timeline = event_hours(table);
  Series series = no_events(table, timeline, "events");
  for (std::size_t i = 0; i < table.rows(); ++i)
    add_event(series, timeline.steps[i], table.line(i));
  return series;
}

std::vector<Series> count_events(const Table& table, std::size_t category_column) {
  const Timeline timeline = event_hours(table);
  std::map<std::string, Series> categories;
  for (std::size_t i = 0; i < table.rows(); ++i) {
    const std::string name(table.text(i, category_column));
    std::string key = name;
    for (char& c : key) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c + 0x20) : c;
    if (!categories.contains(key)) {
      if ((std::ssize(categories) + 1) * timeline.size > limits::steps) {
        throw InputError(table.source().path, table.line(i),
                         "the categories of " + quote(table.name(category_column)) +
                             " times the hours exceed the limit of " +
                             counted(limits::steps, "step"));
      }
      categories[key] = no_events(table, timeline, name.empty() ? "(none)" : name);
    }
    add_event(categories[key], timeline.steps[i], table.line(i));
  }
  std::vector<Series> all;
  all.reserve(categories.size());
  for (auto& entry : categories) all.push_back(std::move(entry.second));
  return all;
}

}  // namespace example
