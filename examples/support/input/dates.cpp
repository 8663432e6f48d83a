#include "support/input/dates.hpp"

#include <numeric>

#include "support/input/stamp.hpp"

namespace example {
namespace {

constexpr auto endings = "end|ends|ended|ending|weekend|weekending|weekendingdate|w/e|we|eow|ende";

// The dates under one order of day and month, up to the first that does not exist.
std::vector<Time> times_under(const std::vector<Stamp>& stamps, DateOrder order) {
  std::vector<Time> times;
  for (const Stamp& stamp : stamps) {
    const std::optional<Time> time = stamp.time(order);
    if (!time) break;
    times.push_back(*time);
  }
  return times;
}

Time span_of(const std::vector<Time>& times) {
  return std::ranges::max(times) - std::ranges::min(times);
}

// When both orders give real dates, the spacing may still rule one out. True for day first.
std::optional<bool> day_first_by_spacing(const std::vector<Time>& dmy, const std::vector<Time>& mdy,
                                         Rows rows) {
  if (evenly_spaced(dmy) != evenly_spaced(mdy)) return evenly_spaced(dmy);
  if (evenly_spaced(days_of(dmy)) != evenly_spaced(days_of(mdy)))
    return evenly_spaced(days_of(dmy));
  const Time consecutive = (std::ssize(std::set(dmy.begin(), dmy.end())) - 1) * one_day;
  if (rows == Rows::days && (span_of(dmy) == consecutive) != (span_of(mdy) == consecutive))
    return span_of(dmy) == consecutive;
  return {};
}

struct DateColumn {
  const std::vector<std::int64_t>& lines;
  const std::vector<std::string>& texts;
  RowReader& file;
  const Source& source = file.source();
  std::vector<Stamp> stamps = {};

  [[noreturn]] void refuse(std::size_t i, const std::string& cause) const {
    file.refuse(lines[i], quote(texts[i]), " ", cause);
  }

  // 2011-12 is December, the twelfth week or a fiscal year, as the rest of its column shows.
  void settle_pairs(const std::string& name) {
    bool all_pairs = true;
    bool next_years = source.step != "month";
    std::set<int> years;
    std::set<int> beyond_months;
    for (const Stamp& stamp : stamps) {
      all_pairs = all_pairs && stamp.pair;
      next_years = next_years && stamp.may_be_fiscal();
      years.insert(stamp.year);
      if (stamp.month > 12) beyond_months.insert(stamp.month);
    }
    const bool told = names_weeks(name) || source.step.ends_with("week");
    const bool fiscal = !told && next_years && years.size() + beyond_months.size() > 1;
    const bool weekly =
        told || beyond_months.size() > 1 || (years.size() == 1 && beyond_months.contains(13));
    for (Stamp& stamp : stamps) {
      stamp.pair = false;
      if (all_pairs && fiscal) {
        stamp = {.year = stamp.year, .precision = Precision::year, .fiscal = true};
      } else if (all_pairs && weekly && stamp.month > 0) {
        stamp = {.year = stamp.year, .week = stamp.month};
      }
    }
  }

  // The two systems give a 53rd week to different years, so the wrong one meets a week that it
  // lacks, or invents a gap.
  std::string settle_weeks(const std::string& name) {
    const auto fit = [&](bool cdc) {
      for (Stamp& stamp : stamps) stamp.cdc = cdc;
      const std::vector<Time> times = times_under(stamps, DateOrder::ymd);
      return std::pair(times.size(), times.empty() ? 0 : -span_of(times));
    };
    const auto iso = fit(false);
    const auto other = fit(true);
    const std::string words = name_words(name);
    bool cdc = other == iso ? has_word(words, "cdc|mmwr|epi|epiweek") : other > iso;
    if (has_word(words, "iso|isoweek")) cdc = false;
    if (source.step.ends_with("-week")) {
      cdc = source.step == "cdc-week";
    } else if (cdc) {
      file.warn("weeks", lines[0], "the weeks are the CDC's (--step iso-week overrules this)");
    }
    fit(cdc);
    return cdc ? "CDC " : "ISO ";
  }

  std::vector<Time> in_given_order() const {
    const std::string& order = source.date_order;
    auto times = times_under(stamps, order == "dmy"   ? DateOrder::dmy
                                     : order == "mdy" ? DateOrder::mdy
                                                      : DateOrder::ymd);
    if (times.size() < stamps.size())
      refuse(times.size(), "is not a real date with --date-order " + order);
    return times;
  }

  std::vector<Time> in_found_order(Rows rows) const {
    std::vector<Time> dmy = times_under(stamps, DateOrder::dmy);
    std::vector<Time> mdy = times_under(stamps, DateOrder::mdy);
    if (const std::size_t bad = std::max(dmy.size(), mdy.size()); bad < stamps.size()) {
      if (!stamps[bad].time(DateOrder::dmy) && !stamps[bad].time(DateOrder::mdy))
        refuse(bad, stamps[bad].short_year ? "is not a real date, unless with --date-order ymd"
                                           : "is not a real date");
      const std::size_t other = std::min(dmy.size(), mdy.size());
      refuse(bad, "has day and month in another order than " + quote(texts[other]) + " on line " +
                      std::to_string(lines[other]) + "; write all dates one way");
    }
    if (dmy == mdy || dmy.size() != mdy.size()) return dmy.size() >= mdy.size() ? dmy : mdy;

    const auto i = static_cast<std::size_t>(std::ranges::mismatch(dmy, mdy).in1 - dmy.begin());
    std::optional<bool> day_first = day_first_by_spacing(dmy, mdy, rows);
    const std::string reason =
        day_first ? "only that order spaces the dates evenly" : "dotted dates put the day first";
    if (!day_first && stamps[i].dotted) day_first = true;
    if (!day_first)
      refuse(i, "could be " + format_time(dmy[i], Precision::day) + " or " +
                    format_time(mdy[i], Precision::day) +
                    "; give --date-order dmy or --date-order mdy");
    file.warn("order", lines[i], quote(texts[i]), " is read as ",
              format_time((*day_first ? dmy : mdy)[i], Precision::day), ", as ", reason,
              " (--date-order overrules this)");
    return *day_first ? dmy : mdy;
  }

  // 20-04-29 and 20-04-30 are a day apart with the year first, and a year apart with it last.
  void check_short_years(const std::vector<Time>& times) const {
    const auto found = std::ranges::find_if(stamps, &Stamp::short_year);
    if (found == stamps.end()) return;
    const auto i = static_cast<std::size_t>(found - stamps.begin());
    const std::vector<Time> ymd = times_under(stamps, DateOrder::ymd);
    if (source.date_order.empty() && ymd.size() == times.size() &&
        2 * span_of(ymd) < span_of(times))
      refuse(i,
             "may have its year first (--date-order ymd) or last (--date-order dmy or --date-order "
             "mdy)");
    file.warn("century", lines[i], quote(texts[i]), " is read as ",
              format_time(times[i], found->precision), "; two-digit years stand for 1969 to 2068");
  }

  // People keep to the local clock, so times stay on it through summer time. That repeats an hour a
  // year, and the repeats are returned. If the zones differ by more, or the steps are even in UTC
  // alone, all times are converted to one zone.
  std::vector<std::size_t> align_zones(std::vector<Time>& times, Rows rows) const {
    const auto zoned = std::ranges::find_if(stamps, [](auto& s) { return s.zone.has_value(); });
    const auto same_clock = [&](const Stamp& s) { return s.clock == zoned->clock; };
    if (zoned == stamps.end() || std::ranges::all_of(stamps, same_clock)) return {};
    const auto zone = [&](std::size_t i) { return stamps[i].zone.value_or(*zoned->zone); };
    std::set<std::pair<Time, Time>> seen;
    for (std::size_t i = 0; i < times.size(); ++i) seen.emplace(times[i], zone(i));
    std::vector<std::size_t> again;
    bool summer = true;
    Time step = 0;
    Time utc_step = 0;
    for (std::size_t i = 0; i < times.size(); ++i) {
      summer = summer && std::abs(zone(i) - zone(0)) <= one_hour;
      step = std::gcd(step, times[i] - times[0]);
      utc_step = std::gcd(utc_step, times[i] - times[0] - zone(i) + zone(0));
      const auto next = seen.upper_bound({times[i], zone(i)});
      if (next != seen.end() && next->first == times[i]) again.push_back(i);
    }
    if (summer && rows == Rows::events) return again;
    summer = summer && std::ssize(again) * step / one_hour <= 1 + span_of(times) / (52 * one_week);
    if (summer && step >= utc_step) return again;
    const Time kept = summer ? seen.rbegin()->second : *zoned->zone;
    for (std::size_t i = 0; i < times.size(); ++i) {
      if (zone(i) == kept) continue;
      times[i] += kept - zone(i);
      file.warn("zone", lines[i], "the time zone changes; all times are in the ",
                summer ? "latest" : "first", " row's");
    }
    return {};
  }
};

}  // namespace

std::vector<Time> days_of(std::vector<Time> times) {
  for (Time& time : times) time = floor_time(time, one_day);
  return times;
}

Dates read_dates(const std::vector<std::string>& texts, const std::vector<std::int64_t>& lines,
                 const std::string& name, Rows kind, RowReader& rows) {
  DateColumn column{lines, texts, rows};
  for (std::size_t i = 0; i < texts.size(); ++i) {
    const std::optional<Stamp> stamp = parse_stamp(texts[i], true);
    if (!stamp) column.refuse(i, "is not a date; correct or remove it, or check --date-column");
    const std::size_t digits = std::min(texts[i].find_first_not_of("0123456789"), texts[i].size());
    if (const auto time = stamp->time(DateOrder::ymd); time && (digits == 5 || digits > 8))
      rows.warn("serial", lines[i], quote(texts[i]), " is read as ",
                format_time(*time, stamp->precision));
    column.stamps.push_back(*stamp);
  }
  column.settle_pairs(name);
  Precision precision = column.stamps[0].precision;
  for (std::size_t i = 0; i < texts.size(); ++i) {
    const Precision own = column.stamps[i].precision;
    if (std::min(own, Precision::day) != std::min(precision, Precision::day))
      column.refuse(
          i, "is not the same kind of date as " + quote(texts[0]) + "; write all dates one way");
    precision = std::max(precision, own);
  }
  const std::string weeks = column.stamps[0].week > 0 ? column.settle_weeks(name) : "";
  std::vector<Time> times =
      rows.source().date_order.empty() ? column.in_found_order(kind) : column.in_given_order();
  column.check_short_years(times);
  const std::vector<std::size_t> again = column.align_zones(times, kind);

  const auto all_multiples = [&](Time unit) {
    return std::ranges::all_of(times, [=](Time time) { return time % unit == 0; });
  };
  if (precision > Precision::day && all_multiples(60))
    precision = all_multiples(one_day) ? Precision::day : Precision::minute;
  const std::string& told = rows.source().dated_by;
  const bool named = told.empty() ? has_word(name_words(name), endings) : told == "end";
  const bool ending = named && weeks.empty() && precision >= Precision::day;
  return {times, lines, precision, false, column.stamps[0].fiscal, weeks, ending, again};
}

}  // namespace example
