#include "support/input/series.hpp"

#include <filesystem>

namespace example {
namespace {

Series to_series(Item item, const Inventory& file) {
  const RowReader& rows = file.survey().rows;
  const std::string name = std::filesystem::path(rows.source().path).filename().string();
  Series series{std::move(item), name, file.calendar(), {}, file.warnings(), file.reading()};
  series.rows_counted = file.roles().counts.empty();
  for (const std::size_t j : file.roles().covariates)
    series.covariate_names.push_back(rows.name(j));
  return series;
}

}  // namespace

Series read_series(const Source& source, const std::vector<std::string>& covariates, Use use) {
  Inventory file(source, {.covariates = covariates}, use);
  Item item;
  file.next(item);
  Series series = to_series(std::move(item), file);
  const Timing& timing = file.survey().timing;
  if (series.observed() == 0)
    file.survey().rows.refuse(series.line, "all of the counts are missing");
  if (timing.across == Timing::Across::hours) {
    series.name = "hourly columns";
  } else if (!timing.steps.empty() && covariates.empty()) {
    while (series.counts.back() == missing) series.counts.pop_back();  // months still to come
    series.lines.resize(series.counts.size());
  }
  return series;
}

std::vector<Series> read_channels(Source source, const std::vector<std::string>& covariates) {
  if (source.column.find(',') == std::string::npos) return {read_series(source, covariates)};
  const RowReader rows(source);
  const Columns columns = rows.listed(source.column, "--column");
  std::vector<Series> all;
  std::size_t steps = 0;
  for (const std::size_t j : columns) {
    if (std::ranges::count(columns, j) > 1)
      rows.refuse(0, "--column has ", quote(rows.name(j)), " twice");
    source.column = rows.argument(j);
    all.push_back(read_series(source, covariates));
    steps = std::max(steps, all.back().counts.size());
  }
  for (Series& series : all) {
    series.counts.resize(steps, missing);
    series.lines.resize(steps);
  }
  return all;
}

std::vector<Series> read_categories(Source source, const std::string& column) {
  source.item_column = column;
  source.count_rows = true;
  Inventory file(source, {}, Use::events);
  std::vector<Series> all;
  for (Item item; file.next(item);) {
    if ((std::ssize(all) + 1) * file.steps() > limits::steps)
      throw InputError(source.path, 0, "the categories exceed " + counted(limits::steps, "step"));
    if (item.name.empty()) item.name = "(none)";
    all.push_back(to_series(item, file));
  }
  std::ranges::sort(all, {}, [](const Series& series) { return lower_case(series.name); });
  return all;
}

std::string Series::description() const {
  const auto text = printable(file) + ", " + quote(name) + ": " + calendar.span(size(), "value");
  std::int64_t absent = 0;
  for (std::size_t t = 0; t < lines.size(); ++t)
    absent += lines[t] == 0 && counts[t] == missing ? 1 : 0;
  const std::int64_t gaps = size() - observed();
  if (gaps == 0) return text + ", none missing";
  return text + ", " + grouped(gaps) + " missing (" + counted(gaps - absent, "empty cell") + ", " +
         counted(absent, calendar.dated() ? "absent date" : "absent step") + ")";
}

}  // namespace example
