#include "support/input/series.hpp"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <functional>
#include <numeric>

#include "support/input/hour_columns.hpp"
#include "support/input/numbers.hpp"
#include "support/input/roles.hpp"
#include "support/input/table.hpp"
#include "support/text.hpp"

namespace example {
namespace {

// The counts in the file's order, with the row of each and its step.
struct Entries {
  std::vector<Count> counts;
  std::vector<std::size_t> rows;
  Timeline timeline;
};

Timeline in_file_order(std::size_t size) {
  Timeline timeline{{}, std::vector<std::int64_t>(size), static_cast<std::int64_t>(size)};
  std::iota(timeline.steps.begin(), timeline.steps.end(), 0);
  return timeline;
}

// A column such as t or day that only rises, or only falls, numbers the steps.
Timeline numbered_steps(const Table& table, std::size_t counts) {
  for (std::size_t j = 0; j < table.columns() && table.rows() > 1; ++j) {
    const Role role = role_of(table.layout().names[j]);
    if (j == counts || role < Role::year || role > Role::step) continue;
    std::vector<std::int64_t> steps;
    for (std::size_t i = 0; i < table.rows(); ++i) {
      const double value = read_number(table.text(i, j)).point;
      if (value == std::floor(value) && std::abs(value) < 1e15)
        steps.push_back(std::llround(value));
    }
    const auto always = [&](auto order) {
      return std::adjacent_find(steps.begin(), steps.end(), std::not_fn(order)) == steps.end();
    };
    if (steps.size() < table.rows() || !(always(std::less()) || always(std::greater()))) continue;
    const std::int64_t low = std::min(steps.front(), steps.back());
    std::int64_t unit = 0;
    for (const std::int64_t step : steps) unit = std::gcd(unit, step - low);
    for (std::int64_t& step : steps) step = (step - low) / unit;
    const std::int64_t size = std::max(steps.front(), steps.back()) + 1;
    if (size > limits::steps) {
      throw InputError(table.source().path, table.line(table.rows() - 1),
                       quote(table.name(j)) + " spans more than the limit of " +
                           counted(limits::steps, "step") + "; correct it, or give --ignore-dates");
    }
    return {{}, std::move(steps), size};
  }
  for (std::size_t j = 0; j < table.columns(); ++j) {
    const std::string_view first = table.text(0, j);
    const Role role = role_of(table.layout().names[j]);
    const bool like_dates = (role >= Role::year && role <= Role::step) ||
                            (table.kind(j) != Kind::number &&
                             first.find_first_of("0123456789") != std::string_view::npos);
    if (j == counts || !like_dates || table.rows() == 1) continue;
    table.warnings().add("undated", table.line(0),
                         quote(table.name(j)) +
                             " does not date or number the rows, so they are taken as consecutive "
                             "steps, oldest first");
  }
  return in_file_order(table.rows());
}

Entries read_column(const Table& table, std::size_t column) {
  Entries entries{table.counts(column), std::vector<std::size_t>(table.rows()),
                  in_file_order(table.rows())};
  std::iota(entries.rows.begin(), entries.rows.end(), 0);
  if (table.source().ignore_dates) return entries;
  const std::optional<Dates> dates = table.dates();
  entries.timeline = dates ? make_timeline(*dates, table.source()) : numbered_steps(table, column);
  return entries;
}

Entries read_hours(const Table& table, const std::vector<HourColumn>& hours) {
  std::vector<std::vector<Count>> columns(hours.size());
  for (std::size_t h = 0; h < hours.size(); ++h) columns[h] = table.counts(hours[h].column);
  const auto days = table.source().ignore_dates ? std::nullopt : table.dates(Rows::days);
  Entries entries;
  Dates dates{{}, {}, Precision::minute};
  for (std::size_t i = 0; i < table.rows(); ++i) {
    for (std::size_t h = 0; h < hours.size(); ++h) {
      entries.counts.push_back(columns[h][i]);
      entries.rows.push_back(i);
      if (days) dates.times.push_back(days->times[i] + hours[h].clock);
      dates.lines.push_back(table.line(i));
    }
  }
  entries.timeline =
      days ? make_timeline(dates, table.source()) : in_file_order(entries.counts.size());
  return entries;
}

void warn_of_disorder(const Table& table, const Entries& entries) {
  const auto& steps = entries.timeline.steps;
  std::size_t rises = 0;  // the first entry that does, or 0
  std::size_t falls = 0;
  for (std::size_t k = 1, row_start = 0; k < steps.size(); ++k) {
    if (entries.rows[k] == entries.rows[row_start]) continue;
    if (rises == 0 && steps[k] > steps[row_start]) rises = k;
    if (falls == 0 && steps[k] < steps[row_start]) falls = k;
    row_start = k;
  }
  if (rises == 0 || falls == 0) return;
  table.warnings().add("sorted", table.line(entries.rows[std::max(rises, falls)]),
                       "the rows are out of order, so they are sorted by date (--ignore-dates "
                       "keeps the file's order)");
}

void warn_of_long_gap(const Table& table, const Series& series) {
  for (std::size_t t = 1, last = 0; t < series.lines.size(); ++t) {
    if (series.lines[t] == 0) continue;
    const auto absent = static_cast<std::int64_t>(t - last - 1);
    if (absent > 10 && absent > series.size() / 4) {
      table.warnings().add("gap", series.lines[t],
                           "there are no rows for the " + counted(absent, series.calendar.unit()) +
                               " between line " + std::to_string(series.lines[last]) +
                               " and this one");
    }
    last = t;
  }
}

// Puts each entry at its step. Returns the row that speaks for each step, or table.rows().
std::vector<std::size_t> place(const Table& table, const Entries& entries, Series& series) {
  const Source& source = table.source();
  const auto size = static_cast<std::size_t>(entries.timeline.size);
  series.calendar = entries.timeline.calendar;
  series.counts.assign(size, source.absent == "zero" ? 0 : missing);
  series.lines.assign(size, 0);
  std::vector<std::size_t> rows(size, table.rows());
  for (std::size_t k = 0; k < entries.counts.size(); ++k) {
    const auto t = static_cast<std::size_t>(entries.timeline.steps[k]);
    const std::int64_t line = table.line(entries.rows[k]);
    if (series.lines[t] == 0) {
      series.counts[t] = entries.counts[k];
    } else if (!merge_repeat(series.counts[t], entries.counts[k], source, line)) {
      throw InputError(source.path, line,
                       "the date " + series.calendar.label(entries.timeline.steps[k]) +
                           " is repeated from line " + std::to_string(series.lines[t]) +
                           "; remove one, or give --repeats sum, first or last, or --ignore-dates");
    }
    if (series.lines[t] != 0 && source.repeats != "last") continue;
    series.lines[t] = line;
    rows[t] = entries.rows[k];
  }
  return rows;
}

}  // namespace

bool merge_repeat(Count& earlier, Count later, const Source& source, std::int64_t line) {
  if (source.repeats == "last") earlier = later;
  if (source.repeats == "sum")
    earlier = earlier == missing || later == missing ? missing : earlier + later;
  if (earlier > limits::count)
    throw InputError(source.path, line, "the sum is above the limit of " + grouped(limits::count));
  return !source.repeats.empty();
}

Series read_series(const Table& table, const std::vector<std::string>& covariates) {
  const Source& source = table.source();
  const std::vector<HourColumn> hours =
      source.column.empty() ? hour_columns(table) : std::vector<HourColumn>();
  std::optional<std::size_t> column = hours.empty() ? table.count_column() : hours[0].column;
  if (!column) {
    // Reading the likeliest column names the cell that is no count.
    for (std::size_t j = 0; j < table.columns(); ++j) {
      const bool unnamed_index = j == 0 && table.columns() > 1 && table.layout().names[0].empty();
      if ((table.kind(j) == Kind::number || table.columns() == 1) && !unnamed_index &&
          role_of(table.layout().names[j]) == Role::other)
        table.counts(j);
    }
    throw InputError(
        source.path, table.line(0),
        "no column holds counts; name one with --column, or check --delimiter and --header-line");
  }
  const auto& names = table.layout().names;
  if (source.column.empty() && std::count_if(names.begin(), names.end(), [](const auto& name) {
                                 return kind_of(name) == Kind::date;
                               }) > 2) {
    throw InputError(source.path, table.layout().header_line,
                     "the dates run along the header, as in an inventory; a series has a row per "
                     "date (--column reads down one column all the same)");
  }
  Series series;
  series.file = std::filesystem::path(source.path).filename().string();
  series.name = !hours.empty()                                            ? "hourly columns"
                : table.layout().header_line == 0 && table.columns() == 1 ? "count"
                                                                          : table.name(*column);
  const Entries entries = hours.empty() ? read_column(table, *column) : read_hours(table, hours);
  const std::vector<std::size_t> rows = place(table, entries, series);
  if (series.observed() == 0) {
    throw InputError(source.path, table.line(0),
                     "every count in " + quote(series.name) + " is missing; give another --column");
  }
  for (const std::string& name : covariates) {
    const std::size_t j = table.column(name, "a covariate");
    const std::vector<double> values = table.reals(j);
    series.covariate_names.push_back(table.name(j));
    auto& placed = series.covariates.emplace_back();
    for (const std::size_t row : rows)
      placed.push_back(row < values.size() ? values[row] : std::nan(""));
  }
  warn_of_disorder(table, entries);
  warn_of_long_gap(table, series);
  series.warnings = table.warnings().texts();
  return series;
}

Series read_series(const Source& source, const std::vector<std::string>& covariates) {
  return read_series(Table(source), covariates);
}

std::int64_t Series::observed() const {
  return size() - std::count(counts.begin(), counts.end(), missing);
}

std::vector<double> Series::x(std::int64_t first, std::int64_t last) const {
  std::vector<double> places;
  for (std::int64_t t = first; t < last; ++t) places.push_back(calendar.x(t));
  return places;
}

std::string Series::description() const {
  std::string text = printable(file) + ", " + quote(name) + ": " +
                     counted(size(), calendar.dated() ? calendar.unit() : "value");
  if (calendar.dated()) text += " from " + calendar.label(0) + " to " + calendar.label(size() - 1);
  std::int64_t absent = 0;
  for (std::size_t t = 0; t < lines.size(); ++t)
    absent += lines[t] == 0 && counts[t] == missing ? 1 : 0;
  const std::int64_t gaps = size() - observed();
  if (gaps == 0) return text + ", none missing";
  return text + ", " + grouped(gaps) + " missing (" + counted(gaps - absent, "empty cell") + ", " +
         counted(absent, calendar.dated() ? "absent date" : "absent step") + ")";
}

std::string Series::summary() const {
  std::string text = description() + '\n';
  for (const auto& warning : warnings) text.append("  ").append(warning).append("\n");
  return text;
}

}  // namespace example
