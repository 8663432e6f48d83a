// Data that can be read, but look like a mistake.

#include "support/input/inventory.hpp"

namespace example {

// A wild count is at least factor * others + margin. The margin spares small, noisy counts.
constexpr Count wild_margin = 50;
constexpr Count wild_factor = 8;     // for a warning
constexpr Count least_evidence = 8;  // positive counts or rises, for a series to be judged

std::optional<std::size_t> wild_step(const std::vector<Count>& counts, Count factor) {
  const auto positive = std::ranges::count_if(counts, [](Count count) { return count > 0; });
  std::vector<Count> largest(positive < 25 ? 2 : 4);  // a long series may have a few wild counts
  std::ranges::partial_sort_copy(counts, largest, std::greater());
  if (positive < least_evidence || largest[0] < factor * largest.back() + wild_margin) return {};
  return index_of(counts, largest[0]);
}

void warn_of_counts(const Item& item, const Calendar& calendar, bool alone, RowReader& rows) {
  Numbers run;
  for (const Count count : item.counts) {
    if (count != missing) run.add(static_cast<double>(count));
  }
  // Totals are corrected downward now and then, so ten more rises make up for each fall.
  if (!rows.source().differences && run.rises >= least_evidence + 10 * run.falls)
    rows.warn("running", item.line, quote(item.name),
              " looks like a running total; if it is one, give --differences");
  const auto t = run.high < wild_margin || rows.warnings.has("wild")
                     ? std::nullopt
                     : wild_step(item.counts, wild_factor);
  if (!t) return;
  const bool in_one_cell = alone && rows.source().repeats != "sum" && !rows.source().differences;
  const std::string gap =
      in_one_cell ? " or give --missing=" + std::to_string(item.counts[*t]) : "";
  rows.warn("wild", item.lines[*t], quote(item.name), " has ", grouped(item.counts[*t]), " at ",
            calendar.name(static_cast<std::int64_t>(*t)),
            ", far above its other counts; if that is a mistake, correct it", gap);
}

void warn_of_rows(const Item& item, const Calendar& calendar, bool events, RowReader& rows) {
  const std::int64_t size = std::ssize(item.lines);
  // The longest gap without a warning, in steps. Events may well pause for two days of hours.
  const std::int64_t longest = std::max<Time>(events ? 48 : 10, size / (events ? 10 : 4));
  Numbers lines;
  std::int64_t absent = 0;
  for (const std::int64_t line : item.lines) {
    if (line != 0 && absent > longest)
      rows.warn("gap", line, "there are no rows for the ", counted(absent, calendar.unit()),
                " between line ", number(lines.last), " and this one");
    absent = line == 0 ? absent + 1 : 0;
    if (line != 0) lines.add(static_cast<double>(line));
    if (!events && lines.rises > 0 && lines.falls > 0 && !rows.warnings.has("sorted"))
      rows.warn("sorted", line,
                "the rows are out of order, so they are sorted (--ignore-dates overrules this)");
  }
}

// Clocks go back early on a Sunday: in October or November, or in the south in March or April.
std::string advice_on_repeat(const Calendar& calendar, std::int64_t step, const Source& source) {
  if (source.differences) return "remove one, or give --repeats last to keep the later total";
  const Civil when = to_civil(calendar.time(step));
  const bool night = weekday(calendar.time(step)) == 6 && when.hour <= 3;
  if (night && calendar.seconds > 0 && calendar.seconds <= one_hour &&
      contains({3, 4, 10, 11}, when.month))
    return "it may be that summer time ends there; give --repeats first to keep one of the two";
  return "remove one, or give --repeats sum, --repeats first or --repeats last";
}

}  // namespace example
