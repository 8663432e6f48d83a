#include "support/input/series.hpp"

#include <algorithm>
#include <filesystem>
#include <utility>

#include "support/input/inventory.hpp"
#include "support/text.hpp"

namespace example {
namespace {

Series to_series(Item item, const Inventory& file) {
  const RowReader& rows = file.survey().rows;
  Series series{.file = std::filesystem::path(rows.source().path).filename().string(),
                .name = std::move(item.name),
                .counts = std::move(item.counts),
                .calendar = file.calendar(),
                .covariates = std::move(item.covariates),
                .lines = std::move(item.lines),
                .warnings = file.warnings(),
                .reading = file.reading(),
                .rows_counted = file.roles().counts.empty()};
  for (const std::size_t j : file.roles().covariates)
    series.covariate_names.push_back(rows.name(j));
  return series;
}

}  // namespace

Series read_series(const Source& source, const std::vector<std::string>& covariates, Use use) {
  Inventory file(source, {.covariates = covariates}, use);
  const RowReader& rows = file.survey().rows;
  const Timing::Across across = file.survey().timing.across;
  Item item;
  file.next(item);
  Series series = to_series(std::move(item), file);
  if (across == Timing::Across::hours) series.name = "hourly columns";
  if (series.name.empty() ||
      (rows.layout().header_line == 0 && rows.columns() == 1 && !series.rows_counted))
    series.name = "count";
  if (series.observed() == 0) {
    rows.refuse(rows.layout().first_line,
                "every count in " + quote(series.name) + " is missing; give another --column");
  }
  // The last year of a table has cells for months that are still to come.
  while (across == Timing::Across::months && covariates.empty() && series.counts.back() == missing) {
    series.counts.pop_back();
    series.lines.pop_back();
  }
  return series;
}

std::vector<Series> read_categories(Source source, const std::string& column) {
  source.item_column = column;
  source.count_rows = true;
  Inventory file(source, {}, Use::events);
  std::vector<Series> all;
  for (Item item; file.next(item);) {
    if ((std::ssize(all) + 1) * file.steps() > limits::steps) {
      throw InputError(
          source.path, item.line,
          "the categories times the steps exceed the limit of " + grouped(limits::steps));
    }
    if (item.name.empty()) item.name = "(none)";
    all.push_back(to_series(item, file));
  }
  std::sort(all.begin(), all.end(), [](const Series& a, const Series& b) {
    return lower_case(a.name) < lower_case(b.name);
  });
  return all;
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
  const std::string text =
      printable(file) + ", " + quote(name) + ": " + span_of(calendar, size(), "value");
  std::int64_t absent = 0;
  for (std::size_t t = 0; t < lines.size(); ++t)
    absent += lines[t] == 0 && counts[t] == missing ? 1 : 0;
  const std::int64_t gaps = size() - observed();
  if (gaps == 0) return text + ", none missing";
  return text + ", " + grouped(gaps) + " missing (" + counted(gaps - absent, "empty cell") + ", " +
         counted(absent, calendar.dated() ? "absent date" : "absent step") + ")";
}

std::string Series::summary() const { return summary_of(description(), reading, warnings); }

}  // namespace example
