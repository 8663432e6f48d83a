#include "support/input/roles.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "support/input/dates.hpp"
#include "support/input/stamp.hpp"
#include "support/text.hpp"

namespace example {

namespace {

// Whether a column of any name holds dates as 20200429, or as a spreadsheet's day numbers. Counts
// can be of that size too, so the dates must be in order, and evenly spaced or with times of day.
bool holds_bare_dates(const Layout& layout, std::size_t column) {
  std::vector<Time> times;
  bool timed = false;
  for (const auto& cells : layout.sample) {
    const auto stamp = parse_stamp(cells[column], true);
    const auto time = stamp ? stamp->time(DateOrder::ymd) : std::nullopt;
    if (!time || stamp->precision < Precision::day || stamp->year < 1950 || stamp->year > 2060)
      return false;
    timed = timed || stamp->clock != 0;
    times.push_back(*time);
  }
  const bool ordered =
      std::is_sorted(times.begin(), times.end()) || std::is_sorted(times.rbegin(), times.rend());
  // Whole numbers with no column after them are the counts.
  if (timed) return ordered && times.size() >= 5 && layout.sample[0][column].size() > 9;
  return ordered && times.size() >= 5 && layout.names.size() > column + 1 && evenly_spaced(times) &&
         std::abs(times.back() - times.front()) < 32 * one_day * std::ssize(times);
}

}  // namespace

Role role_of(std::string_view name) {
  constexpr std::array<std::pair<Role, std::string_view>, 11> names{{
      {Role::date,
       "|date|dates|datetime|date time|timestamp|time stamp|datum|fecha|ds|year "
       "month|yearmonth|yyyymm|yyyymmdd|"},
      {Role::year, "|year|yr|fiscal year|calendar year|jahr|année|annee|año|"},
      {Role::quarter, "|quarter|qtr|"},
      {Role::month, "|month|mnth|monat|mois|mes|"},
      {Role::week, "|week|wk|week number|iso week|woche|"},
      {Role::day, "|day|mdate|day of month|tag|jour|"},
      {Role::hour, "|hour|hr|hour of day|stunde|heure|"},
      {Role::step, "|t|time|step|period|"},
      {Role::index, "|index|idx|row|rownames|row names|instant|obs|no|nr|#|unnamed: 0|fips|zip|"},
      {Role::item, "|item|part|sku|series|id|product|article|name|code|"},
      {Role::calendar, "|weekday|dow|day of week|season|minute|"},
  }};
  const std::string key = name_key(name);
  for (const auto& [role, words] : names) {
    if (words.find('|' + key + '|') != std::string_view::npos) return role;
  }
  if (key.ends_with(" date") && !key.ends_with(" to date")) return Role::date;
  for (const std::string_view end : {" id", " code", " no"}) {
    if (key.ends_with(end)) return Role::item;
  }
  return Role::other;
}

std::optional<std::size_t> find_date_column(const RowReader& rows) {
  if (!rows.source().date_column.empty())
    return rows.column(rows.source().date_column, "--date-column");
  const Layout& layout = rows.layout();
  const auto dated = std::find(layout.kinds.begin(), layout.kinds.end(), Kind::date);
  if (dated != layout.kinds.end()) return static_cast<std::size_t>(dated - layout.kinds.begin());

  for (std::size_t j = 0; j < rows.columns(); ++j) {
    const Role role = role_of(layout.names[j]);
    const std::string& first = layout.sample[0][j];
    // Dates that cannot be read are an error, not a reason to go on without them.
    if (role == Role::date && layout.kinds[j] != Kind::clock) return j;
    if (role >= Role::month && role <= Role::step && first.size() >= 6 && parse_stamp(first, true))
      return j;
    if (role == Role::other &&
        (rows.source().column.empty() || rows.column(rows.source().column) != j) &&
        holds_bare_dates(layout, j))
      return j;
  }
  return {};
}

}  // namespace example
