#include "support/input/evidence.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

#include "support/input/numbers.hpp"
#include "support/text.hpp"

namespace example {

Survey::Survey(const Source& source, Use wanted)
    : use(wanted),
      rows(source),
      cells(rows),
      timing(find_timing(rows, use)),
      dates(rows, timing),
      evidence(rows.columns()) {
  Columns weighed;
  for (std::size_t j = 0; j < rows.columns(); ++j) {
    if (!std::binary_search(timing.steps.begin(), timing.steps.end(), j)) weighed.push_back(j);
  }
  const std::int64_t room =
      std::clamp<std::int64_t>(500'000 / (1 + std::ssize(weighed)), 200, 100'000);
  for (; rows.next(); ++size) {
    const bool first_date = !timing.parts.empty() && dates.add() == 0;
    const bool late = size >= room && first_date && sampled_late < room;
    const bool sample = size < room || late;
    sampled += sample ? 1 : 0;
    sampled_late += late ? 1 : 0;
    if (!sample && use == Use::inventory) continue;
    for (const std::size_t j : weighed) weigh(j, sample);
    if (timing.wide()) continue;
    for (const std::size_t j : timing.steps) cells.observe(rows.cells()[j], j);
  }
  if (size > 0) return;
  if (source.where.empty()) rows.refuse(rows.line(), "there are no rows of data");
  const std::string& condition = source.where[0];
  const std::size_t j = rows.column(condition.substr(0, condition.find('=')), "--where");
  rows.refuse(0, "no row has " + join(source.where, " and ") + "; the first has " +
                     quote(rows.layout().sample[0][j]) + " in " + quote(rows.name(j)));
}

void Survey::weigh(std::size_t column, bool sample) {
  const std::string_view text = rows.cells()[column];
  Evidence& seen = evidence[column];
  if (size == 0) seen.first = text;
  if (sample) seen.hashes.push_back(std::hash<std::string>()(single_spaced(text)));
  if (cells.is_missing(text)) return;
  ++seen.present;
  if (rows.layout().kinds[column] == Kind::date) return;
  const Readings readings = read_number(text);
  const double value = std::isnan(readings.point) ? readings.comma : readings.point;
  if (std::isnan(value)) return;
  cells.observe(text, column);
  const bool whole = cells.may_be_count(text, column);
  ++seen.numbers;
  seen.whole += whole ? 1 : 0;
  seen.zeros += value == 0 ? 1 : 0;
  seen.fractions += !whole && value != std::floor(value) ? 1 : 0;
  seen.rises += value > seen.last ? 1 : 0;
  seen.falls += value < seen.last ? 1 : 0;
  seen.ones_up += value == seen.last + 1 ? 1 : 0;
  seen.ones_down += value == seen.last - 1 ? 1 : 0;
  seen.low = std::min(seen.low, value);
  seen.high = std::max(seen.high, value);
  seen.last = value;
}

std::int64_t Survey::distinct(const Columns& columns) const {
  std::vector<std::uint64_t> mixed(static_cast<std::size_t>(sampled));
  for (const std::size_t j : columns) {
    for (std::size_t i = 0; i < evidence[j].hashes.size(); ++i)
      mixed[i] = mixed[i] * 0x9E37'79B9'7F4A'7C15 + evidence[j].hashes[i];
  }
  std::sort(mixed.begin(), mixed.end());
  return std::unique(mixed.begin(), mixed.end()) - mixed.begin();
}

}  // namespace example
