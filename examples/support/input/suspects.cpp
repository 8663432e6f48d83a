#include "support/input/suspects.hpp"

#include <algorithm>
#include <functional>

#include "support/text.hpp"

namespace example {
namespace {

// Totals are corrected downward now and then.
bool is_running_total(const std::vector<Count>& counts) {
  std::int64_t rises = 0;
  std::int64_t falls = 0;
  Count before = missing;
  for (const Count count : counts) {
    if (count == missing) continue;
    rises += before != missing && count > before ? 1 : 0;
    falls += count < before ? 1 : 0;
    before = count;
  }
  return rises >= 8 + 10 * falls;
}

// The most that the other positive counts reach. A long series may have a few wild ones.
Count usual_peak(std::vector<Count> counts) {
  std::erase_if(counts, [](Count count) { return count <= 0; });
  if (counts.size() < 8) return missing;
  const auto usual = counts.begin() + std::min<std::ptrdiff_t>(1 + std::ssize(counts) / 25, 3);
  std::nth_element(counts.begin(), usual, counts.end(), std::greater());
  return *usual;
}

}  // namespace

void warn_of_suspects(const Item& item, const Calendar& calendar, RowReader& rows) {
  const Source& source = rows.source();
  if (!source.differences && !rows.warnings.has("running") && is_running_total(item.counts)) {
    rows.warnings.add("running", item.line,
                      quote(item.name) +
                          " hardly ever falls, so it looks like a running total; if it "
                          "is one, give --differences");
  }
  const auto peak = std::max_element(item.counts.begin(), item.counts.end());
  if (*peak < 100 || rows.warnings.has("wild")) return;
  const Count usual = usual_peak(item.counts);
  if (usual == missing || *peak < 8 * usual + 50) return;
  const std::int64_t step = peak - item.counts.begin();
  const bool in_one_cell = *peak == item.peak;
  const std::int64_t line = in_one_cell          ? item.peak_line
                            : item.lines.empty() ? item.line
                                                 : item.lines[static_cast<std::size_t>(step)];
  rows.warnings.add("wild", line,
                    quote(item.name) + " has " + grouped(*peak) + " at " +
                        step_name(calendar, step) +
                        ", far above its other counts, which reach about " + grouped(usual) +
                        "; if it is a mistake, correct it" +
                        (in_one_cell ? " or give --missing=" + std::to_string(*peak) : ""));
}

void warn_of_long_gap(const Item& item, const Calendar& calendar, bool events, Warnings& warnings) {
  const std::int64_t size = std::ssize(item.lines);
  const std::int64_t longest =
      events ? std::max<std::int64_t>(48, size / 10) : std::max<std::int64_t>(10, size / 4);
  for (std::size_t t = 1, last = 0; t < item.lines.size(); ++t) {
    if (item.lines[t] == 0) continue;
    if (const auto absent = static_cast<std::int64_t>(t - last - 1); absent > longest) {
      warnings.add("gap", item.lines[t],
                   "there are no rows for the " + counted(absent, calendar.unit()) +
                       " between line " + std::to_string(item.lines[last]) + " and this one");
    }
    last = t;
  }
}

// Clocks go back early on a Sunday: in October or November, or in the south in March or April.
std::string advice_on_repeat(const Calendar& calendar, std::int64_t step, const Source& source) {
  if (source.differences) return "remove one, or give --repeats last to keep the later total";
  const Time time = calendar.time(step);
  const Civil civil = to_civil(time);
  const bool season =
      civil.month == 3 || civil.month == 4 || civil.month == 10 || civil.month == 11;
  if (calendar.seconds > 0 && calendar.seconds <= one_hour && weekday(time) == 6 && season &&
      civil.hour <= 3) {
    return "it may be that summer time ends there, so that the hour comes twice; give --repeats "
           "first to "
           "keep one of the two";
  }
  return "remove one, or give --repeats sum to add them, or --repeats first or --repeats last to "
         "keep one";
}

std::string step_name(const Calendar& calendar, std::int64_t step) {
  return calendar.dated() ? calendar.label(step) : "step " + std::to_string(step + 1);
}

}  // namespace example
