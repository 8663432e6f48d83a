// Puts each cell's date together from its row and the header.

#include "support/input/stamp.hpp"
#include "support/input/timing.hpp"

namespace example {
namespace {

// If the months follow one another but the year changes in April, say, the years are fiscal. The
// months before April then belong to the next calendar year. Two thirds of the dates must follow
// the month before. If the header has `told` that the years may be fiscal, one year is enough.
void unfold_fiscal_months(Dates& dates, bool told, RowReader& rows) {
  bool folded = false;
  std::size_t in_turn = 0;
  int start = told ? to_civil(dates.times[0]).month : 1;
  for (std::size_t i = 1; i < dates.times.size(); ++i) {
    const Civil before = to_civil(dates.times[i - 1]);
    const Civil now = to_civil(dates.times[i]);
    if (now.month != before.month % 12 + 1) continue;
    ++in_turn;
    folded = folded || (now.year == before.year && now.month == 1);
    if (now.year == before.year + 1) start = now.month;
  }
  if (!folded || start == 1 || 3 * in_turn < 2 * dates.times.size()) return;
  for (Time& time : dates.times) {
    if (to_civil(time).month < start) time = Calendar{.start = time, .months = 12}.time(1);
  }
  rows.warn("fiscal", dates.lines[0], "the years are read as fiscal ones, named by their start");
}

}  // namespace

std::string RowDates::written() const {
  std::vector<std::string> parts;
  for (const std::size_t j : timing_.date) {
    const Role role = timing_.roles[parts.size()];
    std::string& part = parts.emplace_back(rows_.cells()[j]);
    const double value = read_number(part).point;  // 2020.0 is a year too
    if (role != Role::date && value >= 0) part = number(value, 12);
    if (role == Role::year && timing_.date.size() + timing_.steps.size() > 1) {
      if (const auto stamp = parse_stamp(part, true)) part = std::to_string(stamp->year);
    } else if (value >= 0 && timing_.date.size() == 2) {
      part.insert(0, role == Role::week ? "W" : role == Role::quarter ? "Q" : "M");
    }
  }
  return join(parts, "-");
}

std::size_t RowDates::place() {
  std::string key;
  for (const std::size_t j : timing_.date) key.append(rows_.cells()[j]) += '\0';
  if (timing_.clock) key += rows_.cells()[*timing_.clock];
  const auto [entry, is_new] = places_.try_emplace(std::move(key), texts_.size());
  if (!is_new) return entry->second;
  if (std::ssize(texts_) >= limits::steps)
    rows_.refuse(rows_.line(), "the limit is ", counted(limits::steps, "date"));
  const std::string date = written();
  for (const std::string& label : timing_.labels) {
    std::vector parts{date, label};
    if (timing_.across == Timing::Across::hours) clocks_.push_back(std::exchange(parts[1], ""));
    if (timing_.across == Timing::Across::years) std::swap(parts[0], parts[1]);
    std::erase(parts, "");
    texts_.push_back(join(parts, "-"));
  }
  if (timing_.labels.empty()) texts_.push_back(date);
  if (timing_.clock) clocks_.emplace_back(rows_.cells()[*timing_.clock]);
  lines_.resize(texts_.size(), timing_.wide() ? rows_.layout().header_line : rows_.line());
  return entry->second;
}

// Small whole numbers, or months without a year, number the steps.
std::optional<Dates> RowDates::numbers() const {
  const Role role = timing_.wide() ? Role::other : rows_.layout().roles[timing_.date[0]];
  std::vector<Time> times;
  for (const std::string& text : texts_) {
    const int month = role == Role::month ? month_of(lower_case(text)) : 0;
    const double value = month > 0 ? month : read_number(text).point;
    if (value != std::floor(value) || std::abs(value) > 1e15) return {};  // within exact doubles
    times.push_back(std::llround(value));
  }
  if (!timing_.numbered() && std::ranges::min(times) >= earliest_year) return {};
  // Weeks 45 to 52 and then 1 to 12 go on into the next year.
  const Time year = timing_.wide() ? 4 : role == Role::month ? 12 : 52;
  const bool yearly = role == Role::week || role == Role::month;
  const bool wraps = timing_.wide() || (yearly && times.back() < times[0]);
  Time before = 0;
  Time shift = 0;
  for (Time& time : times) {
    if (wraps && time == 1 && before >= year) shift += std::min<Time>(before, limits::steps);
    before = std::exchange(time, time + shift);
  }
  return Dates{.times = times, .lines = lines_, .numbered = true};
}

void RowDates::add_clocks(Dates& dates) const {
  std::vector<Time> clocks;
  for (const std::string& text : clocks_) {
    const double hour = read_number(text).point;
    const auto time = parse_clock(hour >= 0 ? number(hour, 12) + ":00" : text);
    if (!time) rows_.refuse(lines_[clocks.size()], quote(text), " is not a time of day");
    clocks.push_back(*time);
  }
  const auto [first, last] = std::ranges::minmax(clocks);
  const bool from_1_to_24 = is_number(clocks_[0]) && first > 0 && last == one_day;
  dates.precision = Precision::minute;
  for (std::size_t i = 0; i < clocks.size(); ++i) {
    dates.times[i] += clocks[i] - (from_1_to_24 ? one_hour : 0);
    if (clocks[i] % 60 != 0) dates.precision = Precision::second;
  }
}

Dates RowDates::read(Rows kind, bool timed) const {
  if (std::optional<Dates> steps = numbers()) return *steps;
  std::string name;
  for (const std::size_t j : timing_.date) name += rows_.layout().names[j] + ' ';
  Dates dates = read_dates(texts_, lines_, name, kind, rows_);
  const bool across = timing_.across == Timing::Across::months;
  if ((across || timing_.date.size() > 1) && dates.precision == Precision::month)
    unfold_fiscal_months(dates, across || has_word(name_words(name), "fiscal|financial|fy"), rows_);
  const bool lacks_hours = dates.precision == Precision::day || !timing_.steps.empty();
  if (timed && lacks_hours && !clocks_.empty() && dates.precision >= Precision::day)
    add_clocks(dates);
  return dates;
}

}  // namespace example
