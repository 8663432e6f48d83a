// Gathers the evidence of each column.

#include "support/input/roles.hpp"

namespace example {
namespace {

void observe(Evidence& seen, std::string_view text, CellReader& cells, std::size_t column) {
  if (cells.is_missing(text)) return;
  ++seen.present;
  if (seen.kind == Kind::date) return;
  cells.observe(text, column);
  const bool whole = cells.may_be_count(text, column);
  seen.add(read_number(text).either(), whole);
  seen.whole += whole ? 1 : 0;
}

}  // namespace

Survey::Survey(const Source& source, Use wanted)
    : use(wanted), rows(source), evidence(rows.columns()) {
  Columns weighed;
  for (std::size_t j = 0; j < rows.columns(); ++j) {
    if (timing.wide() && timing.uses(j)) continue;
    evidence[j].role = rows.layout().roles[j];
    evidence[j].hint = hint_of(rows.layout().names[j]);
    evidence[j].kind = rows.layout().kinds[j];
    weighed.push_back(j);
  }
  constexpr std::int64_t sampled_cells = 400'000;  // Bounds the memory and the time of `repeats`.
  const std::int64_t room = 200 + sampled_cells / std::max<std::int64_t>(std::ssize(weighed), 4);
  for (; rows.next(); ++size) {
    const bool first_date = (timing.wide() || !timing.date.empty()) && dates.place() == 0;
    const bool sample = size < room || (first_date && late < room);
    sampled += sample ? 1 : 0;
    late += sample && size >= room ? 1 : 0;
    if (!sample && use == Use::inventory) continue;
    for (const std::size_t j : weighed) {
      const std::string_view text = rows.cells()[j];
      if (size == 0) evidence[j].first = text;
      if (sample) evidence[j].hashes.push_back(std::hash<std::string>()(single_spaced(text)));
      observe(evidence[j], text, cells, j);
    }
  }
  if (size > 0) return;
  if (source.where.empty()) rows.refuse(rows.line(), "there are no rows of data");
  rows.refuse(0, "no row has ", join(source.where, " and "), "; the first is ",
              quote(join(rows.layout().sample[0])));
}

std::int64_t Survey::repeats(const Columns& columns) const {
  std::vector<std::uint64_t> mixed(static_cast<std::size_t>(sampled));
  for (const std::size_t j : columns) {
    for (std::size_t i = 0; i < evidence[j].hashes.size(); ++i)
      mixed[i] = mixed[i] * 0x9E37'79B9'7F4A'7C15 + evidence[j].hashes[i];
  }
  std::ranges::sort(mixed);
  return mixed.end() - std::unique(mixed.begin(), mixed.end());
}

}  // namespace example
