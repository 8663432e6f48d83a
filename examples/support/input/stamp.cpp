#include "support/input/stamp.hpp"

#include <array>
#include <cmath>

#include "support/input/names.hpp"

namespace example {
namespace {

// Spreadsheets count days from 1899-12-30. This is their number for 1970-01-01.
constexpr Time spreadsheet_epoch = 25'569;

// A run of digits or of letters, and the last mark before it other than a blank.
struct Token {
  std::string word;
  Time value = 0;
  std::size_t digits = 0;
  char after = ' ';

  int small() const { return digits == 1 || digits == 2 ? static_cast<int>(value) : -1; }
};
using Tokens = std::vector<Token>;

Tokens tokenize(std::string_view text) {
  if (text.size() > 64) return {};  // too long for a date
  std::string lower = lower_case(single_spaced(text));
  if (const auto dash = lower.find("\u2013"); dash != std::string::npos)
    lower.replace(dash, 3, "-");
  const auto digit = [&](std::size_t i) { return lower[i] >= '0' && lower[i] <= '9'; };
  const auto letter = [&](std::size_t i) {
    return (lower[i] >= 'a' && lower[i] <= 'z') || (lower[i] & 0x80) != 0;
  };

  Tokens tokens;
  char after = ' ';
  for (std::size_t i = 0; i < lower.size();) {
    if (!digit(i) && !letter(i)) {
      if (std::string_view(" -/.,:+_").find(lower[i]) == std::string_view::npos) return {};
      if (const char mark = lower[i++]; mark != ' ') after = mark;
      continue;
    }
    Token& token = tokens.emplace_back(Token{"", 0, 0, after});
    for (; digit(i); ++i) {
      if (++token.digits > 18) return {};  // more could overflow
      token.value = 10 * token.value + (lower[i] - '0');
    }
    for (; token.digits == 0 && letter(i); ++i) token.word += lower[i];
    after = ' ';
  }
  return tokens;
}

// Drops weekdays and small words, and joins "p.m." into one.
Tokens essential(const Tokens& all) {
  Tokens kept;
  for (const Token& token : all) {
    if (token.word == "m" && !kept.empty() && among(kept.back().word, "a|p")) {
      kept.back().word += 'm';
    } else if (!among(token.word,
                      "mon|monday|tue|tues|tuesday|wed|wednesday|thu|thur|thurs|thursday|fri|"
                      "friday|sat|saturday|sun|sunday|fy") &&
               (kept.empty() || !among(token.word, "t|st|nd|rd|th|of|at|de|uhr"))) {
      kept.push_back(token);
    }
  }
  return kept;
}

// Reads tokens [i, end) as a time of day and a zone.
bool read_clock(const Tokens& tokens, std::size_t i, Stamp& stamp) {
  const auto next = [&](char mark) {
    return i < tokens.size() && tokens[i].after == mark && tokens[i].digits > 0;
  };
  const auto word = [&](std::string_view words) {
    return i < tokens.size() && among(tokens[i].word, words);
  };
  int hour = tokens[i++].small();
  const int minute = next(':') ? tokens[i++].small() : 0;
  const bool has_second = next(':');
  const int second = has_second ? tokens[i++].small() : 0;
  if (has_second && (next('.') || next(','))) ++i;  // a fraction of a second
  if (word("am|pm")) {
    if (hour < 0 || hour > 12) return false;
    hour = hour % 12 + (tokens[i++].word == "pm" ? 12 : 0);
  }
  if (word("z|utc|gmt")) {
    stamp.zone = 0;
    ++i;
  }
  if (next('+') || next('-')) {
    const Token& offset = tokens[i++];
    const Time hhmm = offset.digits == 4
                          ? offset.value
                          : 100 * offset.small() + (next(':') ? tokens[i++].small() : 0);
    if (hhmm < 0 || hhmm > 1400) return false;  // no zone is over 14 hours from UTC
    stamp.zone = (offset.after == '-' ? -60 : 60) * (hhmm / 100 * 60 + hhmm % 100);
  }
  stamp.clock = hour * one_hour + minute * 60 + std::min(second, 59);
  stamp.precision = Precision::second;
  return i == tokens.size() && std::min({hour, minute, second}) >= 0 && minute < 60 &&
         second <= 60 && stamp.clock <= one_day;
}

std::size_t clock_start(const Tokens& tokens) {
  for (std::size_t i = 1; i < tokens.size(); ++i) {
    if (tokens[i].after == ':' || among(tokens[i].word, "am|pm")) return i - 1;
  }
  return tokens.size();
}

Stamp stamp_at(Time time, Precision precision) {
  const Civil c = to_civil(time);
  Stamp stamp{.year = c.year, .month = c.month, .day = c.day, .precision = precision};
  stamp.clock = time - floor_time(time, one_day);
  return stamp;
}

Stamp month_stamp(int year, int month, bool pair) {
  return {.year = year, .month = month, .precision = Precision::month, .pair = pair};
}

std::optional<Stamp> read_bare(const Token& token) {
  const auto part = [&](Time unit, Time size) {
    return static_cast<int>(token.value / unit % size);
  };
  switch (token.digits) {
    case 4:
      return Stamp{.year = part(1, 10'000), .precision = Precision::year};
    case 5:
      return stamp_at((token.value - spreadsheet_epoch) * one_day, Precision::day);
    case 6:
      return month_stamp(part(100, 10'000), part(1, 100), true);
    case 8:
      return Stamp{.year = part(10'000, 10'000), .month = part(100, 100), .day = part(1, 100)};
    case 10:
    case 13:
      // Unix time until 2030. Larger values could be YYYYMMDDHH, or with 13 digits a bar code.
      if (const Time time = token.value / (token.digits == 13 ? 1000 : 1); time < 1'900'000'000)
        return stamp_at(time, Precision::second);
      [[fallthrough]];
    default:
      return {};
  }
}

// A spreadsheet's day number with the time of day as its fraction: 43950.75.
std::optional<Stamp> read_day_fraction(const Tokens& tokens) {
  const Token& fraction = tokens[1];
  if (fraction.digits == 0 || (fraction.after != '.' && fraction.after != ',')) return {};
  const double share = static_cast<double>(fraction.value) / std::pow(10.0, fraction.digits);
  return stamp_at((tokens[0].value - spreadsheet_epoch) * one_day + std::llround(share * one_day),
                  Precision::second);
}

std::optional<Stamp> read_period(int year, const std::string& letter, int n) {
  if (letter == "q" && n >= 1 && n <= 4)
    return Stamp{.year = year, .month = 3 * n - 2, .precision = Precision::quarter};
  if (letter == "m") return month_stamp(year, n, false);
  const Stamp stamp{.year = year, .week = n, .cdc = !week_start(year, n, false)};
  if (!among(letter, "w|wk|week|kw|ew") || !week_start(year, n, stamp.cdc)) return {};
  return stamp;
}

std::optional<Stamp> read_date(const Tokens& tokens, bool bare) {
  // One letter a token: Y for four digits, n for one or two, M for a month's name, w for a word.
  std::string shape;
  std::array<int, 3> v{};
  if (tokens.size() > 3) return {};
  if (tokens.size() == 1) return bare ? read_bare(tokens[0]) : std::nullopt;
  if (bare && tokens.size() == 2 && tokens[0].digits == 5) return read_day_fraction(tokens);
  for (const Token& token : tokens) {
    const int month = month_of(token.word);
    v[shape.size()] = month > 0 ? month : static_cast<int>(token.value % 10'000);
    shape += month > 0            ? 'M'
             : token.digits == 4  ? 'Y'
             : token.small() >= 0 ? 'n'
             : token.digits == 0  ? 'w'
                                  : '?';
  }
  const auto [a, b, c] = v;
  const bool short_year = !tokens.empty() && tokens.back().digits == 2;
  if (shape == "Ynn" || shape == "YMn") return Stamp{.year = a, .month = b, .day = c};
  if (shape == "nMY" || (shape == "nMn" && short_year))
    return Stamp{.year = c, .month = b, .day = a, .short_year = short_year};
  if (shape == "MnY" || (shape == "Mnn" && short_year))
    return Stamp{.year = c, .month = a, .day = b, .short_year = short_year};
  if ((shape == "nnY" || (shape == "nnn" && short_year)) && tokens[1].after == tokens[2].after &&
      tokens[1].after != ',') {
    return Stamp{.year = c,
                 .month = b,
                 .day = a,
                 .open_order = true,
                 .short_year = short_year,
                 .dotted = tokens[1].after == '.'};
  }
  if (shape == "Yn" || shape == "YM") return month_stamp(a, b, shape == "Yn");
  if (shape == "YY" && b == a + 1)
    return Stamp{.year = a, .precision = Precision::year, .fiscal = true};
  if (shape == "nY" || shape == "MY" || (shape == "Mn" && short_year && tokens[1].after == '-'))
    return Stamp{.year = b, .month = a, .short_year = short_year, .precision = Precision::month};
  if (shape == "Ywn") return read_period(a, tokens[1].word, c);
  if (shape == "wnY") return read_period(c, tokens[0].word, b);
  return {};
}

}  // namespace

// English, German, French and Spanish names, whole or cut to three letters or more.
int month_of(const std::string& word) {
  constexpr std::array<std::string_view, 12> names{" january januar janvier enero",
                                                   " february februar février febrero",
                                                   " march märz mrz mars marzo",
                                                   " april avril abril",
                                                   " may mai mayo",
                                                   " june juni juin junio",
                                                   " july juli juillet julio",
                                                   " august août agosto",
                                                   " september septembre septiembre",
                                                   " october oktober octobre octubre",
                                                   " november novembre noviembre",
                                                   " december dezember décembre diciembre"};
  if (word.size() < 3 || word == "jui") return 0;
  for (std::size_t m = 0; m < names.size(); ++m) {
    if (names[m].find(' ' + word) != std::string_view::npos) return static_cast<int>(m) + 1;
  }
  return 0;
}

std::optional<Time> Stamp::time(DateOrder order) const {
  if (week > 0 || (pair && month > 12)) {
    const std::optional<Time> start = week_start(year, week > 0 ? week : month, cdc);
    return start && year >= earliest_year ? std::optional(*start + clock) : std::nullopt;
  }
  Civil civil{.year = year, .month = month, .day = day};
  if (open_order && order == DateOrder::mdy) std::swap(civil.day, civil.month);
  if (open_order && order == DateOrder::ymd) std::swap(civil.day, civil.year);
  if (short_year) civil.year += civil.year < 69 ? 2000 : 1900;  // as POSIX strptime does
  if (civil.year < earliest_year || civil.month < 1 || civil.month > 12 || civil.day < 1 ||
      civil.day > days_in_month(civil.year, civil.month)) {
    return {};
  }
  return to_time(civil) + clock;
}

std::optional<Stamp> parse_stamp(std::string_view text, bool bare) {
  const Tokens tokens = essential(tokenize(text));
  const std::size_t split = clock_start(tokens);
  const bool timed = split < tokens.size();
  auto stamp = read_date({tokens.begin(), tokens.begin() + static_cast<std::ptrdiff_t>(split)},
                         bare || timed);
  if (!stamp || (tokens[0].after != ' ' && text.find_first_of("+-.,:/") == 0)) return {};
  if (timed && (stamp->precision != Precision::day || !read_clock(tokens, split, *stamp)))
    return {};
  return stamp;
}

std::optional<Time> parse_clock(std::string_view text) {
  const Tokens tokens = essential(tokenize(text));
  Stamp stamp;
  if (tokens.empty() || clock_start(tokens) != 0 || !read_clock(tokens, 0, stamp) || stamp.zone)
    return {};
  return stamp.clock;
}

}  // namespace example
