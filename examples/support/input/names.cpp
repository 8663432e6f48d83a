#include "support/input/names.hpp"

#include <array>

namespace example {
namespace {

constexpr std::string_view tallies =
    "count|counts|quantity|qty|units|sold|sales|demand|volume|cases|deaths|admissions|visits|"
    "visitors|customers|orders|calls|arrivals|events";
constexpr std::string_view measures =
    "price|cost|rate|percent|pct|temp|temperature|humidity|rain|snow|till|lat|lon|latitude|"
    "longitude|population|holiday|promo|promotion|flag";

bool is_upper(char c) { return c >= 'A' && c <= 'Z'; }

Role listed_role(std::string_view key) {
  constexpr std::array<std::pair<Role, std::string_view>, 11> names{{
      {Role::date,
       "date|dates|datetime|date time|timestamp|time stamp|datum|fecha|ds|year month|yearmonth|"
       "yyyymm|yyyymmdd|year week|yearweek|yyyyww"},
      {Role::year, "year|yr|fy|jahr|année|annee|año"},
      {Role::quarter, "quarter|qtr"},
      {Role::month, "month|mnth|monat|mois|mes"},
      {Role::week, "week|wk|epiweek|isoweek|woche|kw|semaine|semana"},
      {Role::day, "day|mdate|mday|day of month|dayofmonth|date of month|tag|jour|día"},
      {Role::hour, "hour|hr|hour of day|stunde|heure"},
      {Role::step, "t|time|step|period"},
      {Role::index,
       "index|idx|row|rownames|row names|instant|obs|no|nr|#|unnamed: 0|fips|zip|"
       "weekday|dow|day of week|season|minute"},
      {Role::item, "item|part|sku|series|product|article"},
      {Role::code, "id|name|code"},
  }};
  for (const auto& [role, words] : names) {
    if (among(key, words)) return role;
  }
  return Role::other;
}

}  // namespace

Role role_of(std::string_view name) {
  if (name.empty() || (name[0] >= '0' && name[0] <= '9')) return Role::other;
  const std::string key = name_words(name);
  if (const Role role = listed_role(key); role != Role::other) return role;
  const std::size_t blank = key.rfind(' ');
  if (blank == std::string::npos) return Role::other;
  const std::string head = key.substr(0, blank);
  const std::string last = key.substr(blank + 1);
  if (last == "date" && !key.ends_with(" to date")) return Role::date;
  if (among(head, "fiscal|financial|calendar|iso|epi|mmwr|cdc") && is_period(listed_role(last)))
    return listed_role(last);
  const Role owner = listed_role(head);
  if (among(last, "number|num|no|nr") && (is_period(owner) || owner == Role::item)) return owner;
  if (!among(last, "id|code|no")) return Role::other;
  return owner == Role::item ? Role::item : Role::code;
}

bool names_weeks(std::string_view name) {
  return has_word(name_words(name),
                  "week|wk|epiweek|isoweek|yearweek|yyyyww|woche|kw|semaine|semana");
}

bool names_period(std::string_view name) {
  const std::string key = name_words(name);
  return has_word(key, "year|quarter|month|week|day|date|period") && !has_word(key, "per");
}

Hint hint_of(std::string_view name) {
  const std::string key = name_words(name);
  if (among(key, "count|counts|cnt|quantity|qty|y")) return Hint::count;
  const bool tally = has_word(key, tallies);
  const std::string last = key.substr(key.rfind(' ') + 1);
  const bool measure = has_word(key, measures) ||
                       (!tally && last != key && among(last, "number|nbr")) || last == "age";
  // "holiday sales" are counts, and a "sales price" is not.
  if (tally && measure) return hint_of(last);
  return tally ? Hint::tally : measure ? Hint::measure : Hint::none;
}

std::string name_words(std::string_view name) {
  std::string spaced;
  for (const char c : name) {
    if (is_upper(c) && !spaced.empty() && spaced.back() >= 'a' && spaced.back() <= 'z')
      spaced += ' ';
    spaced += c;
  }
  return name_key(spaced);
}

bool among(std::string_view text, std::string_view choices) {
  for (std::size_t start = 0, end = 0; !text.empty() && start < choices.size(); start = end + 1) {
    end = std::min(choices.find('|', start), choices.size());
    if (choices.substr(start, end - start) == text) return true;
  }
  return false;
}

bool has_word(std::string_view words, std::string_view choices) {
  for (std::size_t start = 0, end = 0; start < words.size(); start = end + 1) {
    end = std::min(words.find(' ', start), words.size());
    if (among(words.substr(start, end - start), choices)) return true;
  }
  return false;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = is_upper(c) ? static_cast<char>(c + 0x20) : c;
  return lower;
}

std::string single_spaced(std::string_view text) {
  if (std::ranges::all_of(text, [](char c) { return c > ' ' && c < '\x7F'; }))
    return std::string(text);
  const std::string visible = printable(text);
  std::string spaced;
  for (std::string_view rest = trim(visible); !rest.empty();) {
    const std::string_view unblanked = trim(rest);
    if (unblanked.size() < rest.size()) spaced += ' ';
    spaced += unblanked[0];
    rest = unblanked.substr(1);
  }
  return spaced;
}

std::string clean_name(std::string_view text) {
  const bool plain = std::ranges::all_of(text, [](char c) { return c >= ' ' && c < '\x7F'; });
  return plain ? std::string(text) : single_spaced(text);
}

std::string shell_word(std::string_view text) {
  std::string word;
  for (const char c : printable(text, 200)) word += c == '\'' ? "'\\''" : std::string(1, c);
  const bool bare =
      !word.empty() && word.find_first_of(" !\"#$&'()*;<>?[\\]^`{|}~") == std::string::npos;
  return bare ? word : "'" + word + "'";
}

}  // namespace example
