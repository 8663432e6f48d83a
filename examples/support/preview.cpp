#include "support/preview.hpp"

#include <algorithm>

namespace example {
namespace {

Cell shown(Count count) { return count == missing ? Cell("NA") : Cell(count); }

}  // namespace

Sheet first_values(const Series& series) {
  std::vector<std::string> names{"", series.name};
  names.insert(names.end(), series.covariate_names.begin(), series.covariate_names.end());
  Sheet sheet(names);
  for (std::size_t t = 0; t < std::min<std::size_t>(series.counts.size(), 10); ++t) {
    std::vector<Cell> row{series.calendar.name(static_cast<std::int64_t>(t)),
                          shown(series.counts[t])};
    for (const std::vector<double>& covariate : series.covariates) row.emplace_back(covariate[t]);
    sheet.row(row);
  }
  return sheet;
}

Sheet first_values(Inventory& inventory) {
  std::vector<std::string> names{"item"};
  for (std::int64_t t = 0; t < std::min<std::int64_t>(inventory.steps(), 6); ++t)
    names.push_back(inventory.calendar().name(t));
  Sheet sheet(names);
  inventory.rewind();
  for (Item item; sheet.rows().size() < 10 && inventory.next(item);) {
    std::vector<Cell> row{item.name};
    for (std::size_t t = 0; t + 1 < names.size(); ++t) row.push_back(shown(item.counts[t]));
    sheet.row(row);
  }
  return sheet;
}

}  // namespace example
