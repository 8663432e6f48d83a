#include "support/input/roles.hpp"

#include <algorithm>
#include <utility>

#include "support/text.hpp"

namespace example {
namespace {

Columns operator+(Columns left, const Columns& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

bool contains(const Columns& columns, std::size_t j) {
  return std::find(columns.begin(), columns.end(), j) != columns.end();
}

std::string quoted_names(const RowReader& rows, const Columns& columns) {
  std::vector<std::string> names;
  for (const std::size_t j : columns) names.push_back(quote(rows.name(j)));
  return names.size() > 4 ? names.front() + " to " + names.back() : join(names, " and ");
}

// How well a column would do as the counts, from worst to best.
enum class Standing { none, index, constant, doubtful, unsure, regressor, likely, named };

struct Candidate {
  std::size_t column;
  Standing standing;
  const char* doubt = "";  // why it stands no higher
};

// The roles are settled in turn: the key, whether the rows are a log, and then the counts.
class Judge {
 public:
  Judge(Survey& survey, const Extras& extras)
      : survey_(survey), rows_(survey.rows), source_(rows_.source()), timing_(survey.timing) {
    if (!extras.group.empty()) roles_.group = rows_.column(extras.group, "--group-column");
    for (const std::string& name : extras.covariates)
      roles_.covariates.push_back(rows_.column(name, inventory() ? "--covariates" : "a covariate"));
    if (!source_.column.empty() && !timing_.wide()) roles_.counts = {rows_.column(source_.column)};
    if (!timing_.steps.empty()) roles_.counts = timing_.steps;
    roles_.step = source_.step;
    for (const Timing::Part part : timing_.parts) day_.push_back(part.column);
    for (std::size_t j = 0; j < rows_.columns(); ++j) {
      const bool row_names = name(j).empty() && rows_.layout().header_line > 0 &&
                             rows_.columns() > 1 && (j == 0 || inventory()) && !timing_.wide();
      const bool extra = j == roles_.group || (inventory() && contains(roles_.covariates, j));
      if (!timing_.uses(j) && j != only_count() && !row_names && !extra) free_.push_back(j);
    }
  }

  Roles decide() {
    roles_.key = source_.item_column.empty() ? likeliest_key() : given_key();
    if (dated()) read_dates();
    if (dated() || timing_.wide()) complete_key();
    if (dated()) log_ = scattered_ || often_repeated(roles_.key + separators_ + time_);
    if (roles_.counts.empty() && !source_.count_rows) choose_counts();
    if (roles_.counts.empty()) count_rows();
    advise_on_repeats();
    remark_on_unused();
    std::sort(roles_.key.begin(), roles_.key.end());
    return std::move(roles_);
  }

 private:
  bool inventory() const { return survey_.use == Use::inventory; }
  const std::string& name(std::size_t j) const { return rows_.layout().names[j]; }
  Kind kind(std::size_t j) const { return rows_.layout().kinds[j]; }
  const Evidence& seen(std::size_t j) const { return survey_.evidence[j]; }
  std::int64_t first_line() const { return rows_.layout().first_line; }
  std::optional<std::size_t> only_count() const {
    return roles_.counts.size() == 1 ? std::optional(roles_.counts[0]) : std::nullopt;
  }
  // A series' column of step numbers counts only if it runs one way to the end.
  bool dated() const {
    if (day_.empty() || source_.ignore_dates) return false;
    const Evidence& steps = seen(day_[0]);
    return !timing_.numbered() ||
           (std::max(steps.rises, steps.falls) + 1 == survey_.size && steps.fractions == 0);
  }
  bool repeated(const Columns& columns) const {
    return survey_.distinct(columns) < survey_.sampled;
  }
  bool often_repeated(const Columns& columns) const {
    return 10 * survey_.distinct(columns) < 9 * survey_.sampled;
  }
  // Receipts and orders belong to one date each, while items and shops come back.
  bool belongs_to_one_date(std::size_t j) const {
    const std::int64_t values = survey_.distinct({j});
    const std::int64_t days = std::min<std::int64_t>(survey_.distinct(day_), 8);
    return days >= 3 && values >= 8 && 10 * survey_.distinct(day_ + Columns{j}) < 11 * values;
  }

  std::string flag(const std::string& option, const Columns& columns) const {
    std::vector<std::string> arguments;
    for (const std::size_t j : columns) arguments.push_back(rows_.argument(j));
    return option + " " + shell_word(join(arguments, ","));
  }

  Columns given_key() const {
    const std::string& list = source_.item_column;
    const std::string option = inventory() ? "--item-column" : "--category";
    const auto& names = rows_.layout().names;
    const auto is_whole = [&](const std::string& own) { return name_key(own) == name_key(list); };
    if (std::any_of(names.begin(), names.end(), is_whole)) return {rows_.column(list, option)};
    Columns key;
    for (const std::string& part : split_list(list)) key.push_back(rows_.column(part, option));
    return key;
  }

  // Named as items, else named as codes, else of text, else numbers that stand before the dates.
  Columns likeliest_key() const {
    if (!inventory()) return {};
    const auto rank = [&](std::size_t j) {
      const Role role = role_of(name(j));
      const bool named = role == Role::item || role == Role::code;
      if (timing_.wide()) {
        const bool row_names = j == 0 && name(0).empty() && timing_.steps[0] > 1;
        return named ? 3 : row_names ? 0 : j < timing_.steps[0] ? 2 : kind(j) == Kind::text ? 1 : 0;
      }
      const bool leads = j < day_[0] && rows_.columns() > 2 && hint_of(name(j)) == Hint::none &&
                         kind(j) == Kind::number && seen(j).fractions == 0;
      const int own = named                   ? 3
                      : role != Role::other   ? 0
                      : kind(j) == Kind::text ? 2
                      : leads                 ? 1
                                              : 0;
      if (own == 0 || (own < 3 && j == free_.back() && j == free_[0] && roles_.counts.empty() &&
                       kind(j) != Kind::text))
        return 0;
      return role == Role::item ? 4 : belongs_to_one_date(j) ? 0 : own;
    };
    Columns key;
    int best = 0;
    for (const std::size_t j : free_) {
      if (const int own = rank(j); own > best) key = {j}, best = own;
    }
    return key;
  }

  // A time beside dates that never repeat is a remark, such as when the day's count was taken.
  void read_dates() {
    const bool events = survey_.use == Use::events && roles_.counts.empty();
    const bool timed = timing_.clock && (events || source_.count_rows || repeated(roles_.key + day_));
    time_ = timed ? day_ + Columns{*timing_.clock} : day_;
    const Rows kind = timing_.across == Timing::Across::hours ? Rows::days
                      : events && free_counts() == 0      ? Rows::events
                                                          : Rows::any;
    roles_.dates = survey_.dates.read(kind, timed);
    scattered_ = !roles_.dates->numbered &&
                 scattered(roles_.dates->times, roles_.key.empty() ? survey_.size : 0);
    if (timed && inventory() && !source_.repeats.empty() && source_.step.empty())
      roles_.step = "day";
    if (!timed) timing_.clock.reset();
  }

  std::ptrdiff_t free_counts(const Columns& without = {}) const {
    return std::count_if(free_.begin(), free_.end(), [&](std::size_t j) {
      return role_of(name(j)) == Role::other && seen(j).holds_counts() && !contains(without, j);
    });
  }

  // The fewest labels that, with the key and the date, tell the rows apart. Those least like a
  // label are dropped first. Numbers tell rows apart by chance too, so they must do it for many.
  Columns find_separators() const {
    const Columns known = roles_.key + time_;
    std::vector<std::pair<std::int64_t, std::size_t>> labels;
    for (const std::size_t j : free_) {
      const Role role = role_of(name(j));
      const bool label = kind(j) == Kind::text || role == Role::item || role == Role::code;
      const bool code = seen(j).whole == seen(j).present && hint_of(name(j)) == Hint::none;
      if (labels.size() < 20 && (label || code) && !contains(known + roles_.covariates, j))
        labels.emplace_back(survey_.distinct({j}) + (label ? 0 : survey_.sampled), j);
    }
    std::sort(labels.begin(), labels.end());
    Columns kept;
    for (const auto& label : labels) kept.push_back(label.second);
    for (std::size_t k = kept.size(); k-- > 0;) {
      Columns fewer = kept;
      std::erase(fewer, kept[k]);
      const std::int64_t chance = labels[k].first > survey_.sampled ? survey_.sampled / 25 : 0;
      if (survey_.distinct(known + fewer) + chance >= survey_.distinct(known + kept)) kept = fewer;
    }
    std::sort(kept.begin(), kept.end());
    return often_repeated(known + kept) ? Columns() : kept;
  }

  void complete_key() {
    const bool unnamed =
        timing_.wide() && !roles_.key.empty() && seen(roles_.key[0]).present < survey_.sampled;
    if (!scattered_ && repeated(roles_.key + time_)) separators_ = find_separators();
    for (const std::size_t j : free_) {
      if (unnamed && separators_.empty() && j != roles_.key[0] && kind(j) == Kind::text)
        separators_ = {j};
    }
    // Each series must have several rows, and counts must be left for it.
    const std::int64_t series = survey_.distinct(roles_.key + separators_) - survey_.sampled_late;
    if (!timing_.wide() && (2 * series > survey_.sampled - survey_.sampled_late ||
                          (roles_.counts.empty() && free_counts(roles_.key + separators_) == 0)))
      separators_.clear();
    const bool clear =
        timing_.wide() || (source_.repeats.empty() && often_repeated(roles_.key + time_));
    if (inventory() && source_.item_column.empty() && clear)
      roles_.key = roles_.key + std::exchange(separators_, {});
  }

  Candidate weigh(std::size_t j) const {
    const Evidence& values = seen(j);
    const Hint hint = hint_of(name(j));
    const bool vouched = hint > Hint::none;
    const std::int64_t changes = values.rises + values.falls;
    const std::int64_t turns = std::min(values.rises, values.falls);
    const Columns key = roles_.key + separators_;
    if (rows_.columns() > 1 && role_of(name(j)) != Role::other) return {j, Standing::none};
    if (!values.holds_counts() && !(source_.round && values.low >= 0 && values.numbers > 0)) {
      const bool numeric = kind(j) == Kind::number || (kind(j) == Kind::empty && !name(j).empty());
      return {j, Standing::none, numeric ? "does not hold counts" : ""};
    }
    if (!vouched && !source_.differences && changes >= 8 &&
        (log_ ? 10 * turns <= changes : turns == 0 && survey_.distinct(key) > 1))
      return {j, Standing::none, "runs on like the number of a receipt"};
    if (!vouched && changes >= 4 && 5 * std::max(values.ones_up, values.ones_down) > 4 * changes)
      return {j, Standing::index, "counts up or down by one"};
    if (hint == Hint::count && values.holds_counts()) return {j, Standing::named};
    if (values.high > 0 && survey_.distinct(key + Columns{j}) == survey_.distinct(key))
      return {j, Standing::constant, "never changes within a series"};
    if (hint == Hint::measure) return {j, Standing::doubtful, "is named as something else"};
    if (!source_.round && values.fractions > 1 + (values.present - values.zeros) / 5)
      return {j, Standing::doubtful, "has many fractions"};
    if (contains(roles_.covariates, j)) return {j, Standing::regressor, "is a covariate"};
    if (vouched) return {j, Standing::likely};
    if (!values.holds_counts()) return {j, Standing::unsure, "has many fractions"};
    if (values.high <= 1) return {j, Standing::unsure, "holds nothing but 0 and 1"};
    if (log_ && values.low >= 1000 && belongs_to_one_date(j))
      return {j, Standing::unsure, "could be the number of a receipt"};
    return {j, Standing::likely};
  }

  // Among equals, a series takes the file's first column of counts, and a name may break the tie.
  std::optional<std::size_t> outstanding(const std::vector<Candidate>& all, Standing best) const {
    Columns equals;
    Columns vouched;
    for (const Candidate& one : all) {
      if (one.standing != best) continue;
      equals.push_back(one.column);
      if (best >= Standing::likely && hint_of(name(one.column)) > Hint::none)
        vouched.push_back(one.column);
    }
    const auto first = std::find_if(all.begin(), all.end(), [&](const Candidate& one) {
      return one.standing > Standing::index || one.standing == best;
    });
    if (log_ && best == Standing::unsure) return {};
    if (first->standing == best && (equals.size() == 1 || !inventory())) return first->column;
    if (vouched.size() == 1) return vouched[0];
    const bool rival = std::any_of(all.begin(), all.end(), [&](const Candidate& one) {
      return one.standing == Standing::unsure && one.column < equals[0];
    });
    return best >= Standing::likely && equals.size() == 1 && !rival ? std::optional(equals[0])
                                                                    : std::nullopt;
  }

  void choose_counts() {
    std::vector<Candidate> all;
    Standing best = Standing::none;
    for (const std::size_t j : free_) {
      if (contains(roles_.key + separators_, j)) continue;
      all.push_back(weigh(j));
      best = std::max(best, all.back().standing);
    }
    const bool timed =
        roles_.dates && !roles_.dates->numbered && roles_.dates->precision > Precision::day;
    const bool events =
        survey_.use == Use::events && timed && (scattered_ || best == Standing::none);
    const auto is_tally = [&](const Candidate& one) {
      return one.standing > Standing::none &&
             (hint_of(name(one.column)) > Hint::none || survey_.size < 8);
    };
    if (events ||
        (log_ && best <= Standing::doubtful && std::none_of(all.begin(), all.end(), is_tally)))
      return remark_on_others(all);
    if (inventory() && roles_.key.empty() && best > Standing::none &&
        !(log_ && scattered_ && all.size() > 1))
      return take_columns_as_items();
    const auto chosen = best > Standing::none ? outstanding(all, best) : std::nullopt;
    if (!chosen) refuse_counts(all, best);
    roles_.counts = {*chosen};
    remark_on_others(all);
  }

  void take_columns_as_items() {
    roles_.item_columns = true;
    for (const std::size_t j : free_) {
      if (role_of(name(j)) == Role::other && kind(j) <= Kind::number && !contains(separators_, j))
        roles_.counts.push_back(j);
    }
  }

  // All that it takes to read a column as the counts.
  std::string count_flags(std::size_t j) const {
    return flag("--column", {j}) + (seen(j).fractions > 0 && !source_.round ? " --round" : "") +
           (log_ ? sum_flags() : "");
  }

  std::string sum_flags() const {
    const std::string step = survey_.use == Use::events ? " --step hour" : " --step day";
    return (scattered_ && roles_.step.empty() ? step : "") +
           (source_.repeats.empty() ? " --repeats sum" : "");
  }

  [[noreturn]] void refuse_counts(const std::vector<Candidate>& all, Standing best) const {
    std::vector<std::string> choices;
    std::size_t last = 0;
    for (const auto& [j, standing, doubt] : all) {
      const bool listed =
          best > Standing::none
              ? standing >= std::min(best, Standing::unsure)
              : seen(j).numbers > 0 && role_of(name(j)) == Role::other && seen(j).fractions > 0;
      if (!listed || choices.size() == 10) continue;
      choices.push_back(count_flags(j));
      last = j;
    }
    // Reading the only column of numbers names the cell that is no count.
    if (best == Standing::none && (choices.size() == 1 || all.size() == 1)) {
      const std::size_t j = choices.empty() ? all[0].column : last;
      for (rows_.rewind(); role_of(name(j)) == Role::other &&
                           (kind(j) == Kind::number || day_.empty()) && rows_.next();)
        survey_.cells.count(rows_.cells()[j], rows_.line(), j);
    }
    if (roles_.dates && (log_ || choices.empty()))
      choices.emplace_back("--count-rows if each row is one event");
    rows_.refuse(
        first_line(),
        std::string(best == Standing::none ? "no column holds counts"
                                           : "no column stands out as the counts") +
            (choices.empty() ? "; name one with --column, or check --delimiter and --header-line"
                             : "; give " + join(choices, ", or ")));
  }

  void remark_on_others(const std::vector<Candidate>& all) const {
    std::vector<std::string> others;
    for (const auto& [j, standing, doubt] : all) {
      const bool chosen = j == only_count();
      if (!chosen && standing >= Standing::likely && others.size() < 5 &&
          (only_count() || hint_of(name(j)) > Hint::none))
        others.push_back(count_flags(j));
      const bool before = roles_.counts.empty() || j < roles_.counts[0];
      if (chosen && standing == Standing::doubtful)
        rows_.warnings.add("doubt", first_line(),
                           quote(rows_.name(j)) + " is taken as the counts, though it " + doubt);
      if (before && *doubt != '\0' && !contains(roles_.covariates, j))
        rows_.warnings.add("skipped", first_line(),
                           quote(rows_.name(j)) + " is passed over, as it " + doubt);
    }
    if (!others.empty())
      rows_.warnings.add(
          "others", first_line(),
          "other columns hold counts too; for one of them give " + join(others, ", or "));
  }

  void count_rows() {
    if (!roles_.dates)
      rows_.refuse(first_line(),
                   "rows can be counted only by their dates; name them with --date-column");
    const bool timed = !roles_.dates->numbered && roles_.dates->precision > Precision::day;
    if (timed && roles_.step.empty()) roles_.step = survey_.use == Use::events ? "hour" : "day";
    // The hour of the day matters more to events than the zone does.
    if (timed) roles_.dates = survey_.dates.read(Rows::events, timing_.clock.has_value());
  }

  void advise_on_repeats() {
    std::string& advice = roles_.if_repeated;
    for (const std::size_t j : free_) {
      if (kind(j) == Kind::date && advice.empty() && repeated(roles_.key + time_) && !scattered_ &&
          !repeated(roles_.key + Columns{j}))
        advice = quote(rows_.name(j)) + " has no repeats, so give " + flag("--date-column", {j});
    }
    if (!advice.empty() || roles_.counts.empty()) return;
    if (separators_.empty()) {
      if (!log_ || survey_.size < 8 || source_.differences) return;
      advice = "the rows look like a log, so give" + sum_flags() + " to add up " +
               quoted_names(rows_, roles_.counts) +
               (source_.column.empty() ? ", or --count-rows if each row is one event" : "");
      return;
    }
    advice = "the rows differ in " + quoted_names(rows_, separators_) + ", so ";
    advice += inventory() ? "give " + flag("--item-column", roles_.key + separators_)
                          : "pick one series, as with";
    for (const std::size_t j : inventory() ? Columns() : separators_)
      advice += " --where " + shell_word(rows_.argument(j) + "=" + seen(j).first);
    if (!source_.repeats.empty())
      rows_.warnings.add("mixed", first_line(), "--repeats joins several series: " + advice);
  }

  void remark_on_unused() const {
    for (std::size_t j = 0; j < rows_.columns(); ++j) {
      const bool used = contains(roles_.key, j) || j == roles_.group || j == only_count() ||
                        std::binary_search(timing_.steps.begin(), timing_.steps.end(), j);
      if (used) continue;
      if (!timing_.steps.empty() && j > timing_.steps[0] && !name(j).empty() && !timing_.uses(j))
        rows_.warnings.add("ignored", rows_.layout().header_line,
                           "the column " + quote(name(j)) + " is not a step, and is left out");
      if (roles_.dates || !timing_.steps.empty() || source_.ignore_dates || survey_.size == 1)
        continue;
      if (is_period(role_of(name(j))) ||
          (kind(j) != Kind::number &&
           seen(j).first.find_first_of("0123456789") != std::string::npos)) {
        rows_.warnings.add("undated", first_line(),
                           quote(rows_.name(j)) +
                               " does not date or number the rows, so they are taken as "
                               "consecutive steps, oldest first");
      }
    }
  }

  Survey& survey_;
  RowReader& rows_;
  const Source& source_;
  Timing& timing_;
  Roles roles_;
  Columns day_;         // the date
  Columns time_;        // and the time of day, if it is used
  Columns free_;        // neither those nor taken by a flag
  Columns separators_;  // they tell apart rows of one date, but are not in the key
  bool scattered_ = false;
  bool log_ = false;  // the rows are events or sales, and not steps
};

}  // namespace

Roles assign_roles(Survey& survey, const Extras& extras) {
  if (survey.use == Use::inventory && survey.timing.parts.empty() && !survey.timing.wide()) {
    survey.rows.refuse(
        std::max<std::int64_t>(survey.rows.layout().header_line, 1),
        "there are no dates in the header or in a column; an inventory has a row per "
        "item with dates in the header, or the columns item, date and count (see "
        "--date-column)");
  }
  return Judge(survey, extras).decide();
}

std::string describe(const Roles& roles, const Survey& survey) {
  const RowReader& rows = survey.rows;
  const Timing& timing = survey.timing;
  std::string text =
      roles.counts.empty() ? "Rows are counted" : "Counts: " + quoted_names(rows, roles.counts);
  if (rows.source().differences) text += ", as differences";
  if (roles.item_columns) text += ". Key: a column per item";
  if (!roles.key.empty()) text += ". Key: " + quoted_names(rows, roles.key);
  if (!rows.source().where.empty()) text += ". Rows: " + printable(join(rows.source().where));
  Columns dates;
  for (const Timing::Part part : timing.parts) dates.push_back(part.column);
  if (timing.clock) dates.push_back(*timing.clock);
  const std::string header = timing.steps.empty() ? "" : "the header";
  if (!roles.dates) return text + ". Time: " + (timing.wide() ? header : "the order of the rows");
  return text + ". Time: " + quoted_names(rows, dates) + (header.empty() ? "" : " and " + header);
}

}  // namespace example
