#include "support/input/roles.hpp"

namespace example {
namespace {

// With fewer rows, values or changes than this, a pattern may be chance, and is not weighed.
constexpr std::int64_t enough_cases = 8;
// The search for separators takes time as the square of the columns that it tries.
constexpr std::size_t most_separators = 20;

Columns operator+(Columns left, const Columns& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

// How well a column would do as the counts, from worst to best.
enum class Standing { none, index, constant, doubtful, unsure, regressor, likely, named };

struct Verdict {
  Standing standing = Standing::none;
  std::string doubt = {};  // why it stands no higher
};

// The roles are settled in turn: the key, whether the rows are a log, and then the counts.
struct Judge : Roles {
  Survey& survey;
  RowReader& rows = survey.rows;
  const Source& source = rows.source();
  const Timing& timing = survey.timing;
  const std::vector<Evidence>& seen = survey.evidence;
  const bool inventory = survey.use == Use::inventory;
  const std::int64_t line = rows.layout().first_line;
  Columns time = {};        // the date, and the time of day if that is used
  Columns free = {};        // neither those nor taken by a flag
  Columns separators = {};  // they tell apart rows of one date, but are not in the key
  std::vector<Verdict> verdicts = std::vector<Verdict>(rows.columns());
  bool scattered = false;
  bool log = false;  // the rows are events or sales, and not steps

  Roles decide(const Extras& extras) {
    take_flags(extras);
    if (inventory && key.empty()) key = likeliest_key();
    read_dates();
    if (dates) complete_key();
    std::erase_if(free, [&](auto j) { return contains(key + separators, j); });
    const bool crowded = dates && !timing.wide() && often_repeated(key + separators + time);
    scattered = scatters(crowded);
    log = scattered || crowded;
    if (counts.empty() && !source.count_rows) choose_counts();
    if (counts.empty()) count_rows();
    advise_on_repeats();
    remark_on_unused();
    std::ranges::sort(key);
    describe();
    return *this;
  }

  template <class Test>
  Columns free_that(Test test) const {
    Columns found;
    std::ranges::copy_if(free, std::back_inserter(found), test);
    return found;
  }

  // Whether over a tenth of the sampled rows repeat another.
  bool often_repeated(const Columns& columns) const {
    return 10 * survey.repeats(columns) > (survey.late > 0 ? survey.late : survey.sampled);
  }

  // Whether the values average under 1.1 dates each, as receipts do, while items and shops recur.
  bool belongs_to_one_date(std::size_t j) const {
    const std::int64_t values = survey.distinct({j});
    return values >= enough_cases && survey.distinct(timing.date) >= 3 &&
           10 * survey.distinct(timing.date + Columns{j}) < 11 * values;
  }

  std::string names(const Columns& columns) const {
    std::vector<std::string> all(columns.size());
    std::ranges::transform(columns, all.begin(), [&](auto j) { return quote(rows.name(j)); });
    return all.size() > 4 ? all.front() + " to " + all.back() : join(all, " and ");
  }

  std::string flag(const std::string& option, const Columns& columns) const {
    std::vector<std::string> all(columns.size());
    std::ranges::transform(columns, all.begin(), [&](auto j) { return rows.argument(j); });
    return option + " " + shell_word(join(all, ","));
  }

  void take_flags(const Extras& extras) {
    if (!extras.group.empty()) group = rows.column(extras.group, "--group-column");
    for (const std::string& name : extras.covariates) {
      const bool is_stock = extras.last_has_gaps && &name == &extras.covariates.back();
      covariates.push_back(rows.column(name, is_stock    ? "the stock"
                                             : inventory ? "--covariates"
                                                         : "a covariate"));
    }
    key = rows.listed(source.item_column, inventory ? "--item-column" : "--category");
    counts = timing.steps;
    if (counts.empty() && !source.column.empty()) counts = {rows.column(source.column)};
    step = source.step;
    repeats = source.repeats;
    for (std::size_t j = 0; j < rows.columns(); ++j) {
      const bool unnamed = rows.layout().names[j].empty() && rows.layout().header_line > 0;
      const bool row_names = timing.wide() ? j == 0 && timing.steps[0] > 1 : j == 0 || inventory;
      const bool taken =
          j == group || (inventory && contains(covariates, j)) || counts == Columns{j};
      if (!timing.uses(j) && !taken && !(unnamed && row_names && rows.columns() > 1))
        free.push_back(j);
    }
  }

  // The column that most likely names the items: one whose name says so, else a code, else one of
  // text. In a wide file, any column before the steps comes before text.
  Columns likeliest_key() const {
    const bool repeated = survey.size < enough_cases || survey.repeats(timing.date) > 0;
    const bool column_per_item = counts.empty() && !repeated && countable().size() > 1;
    const auto rank = [&](std::size_t j) {
      const Evidence& own = seen[j];
      const bool text = own.kind == Kind::text;
      if (timing.wide()) return is_label(own.role) ? 3 : j < timing.steps[0] ? 2 : text ? 1 : 0;
      if (own.role == Role::item) return 4;
      if ((own.role != Role::code && own.role != Role::other) || belongs_to_one_date(j)) return 0;
      if (own.role == Role::code) return survey.repeats(timing.date + Columns{j}) > 0 ? 3 : 4;
      if (text) return column_per_item ? 0 : 2;
      const bool spare = free.size() + counts.size() > 1 && own.hint == Hint::none;
      const bool parts_rows = repeated || own.changes() < survey.distinct({j});
      return spare && parts_rows && j < timing.date[0] && own.holds_counts() ? 1 : 0;
    };
    const auto best = std::ranges::max_element(free, {}, rank);
    return best != free.end() && rank(*best) > 0 ? Columns{*best} : Columns();
  }

  Columns countable() const {
    return free_that([&](auto j) { return seen[j].role == Role::other && seen[j].holds_counts(); });
  }
  Columns of_kinds(Kind one, Kind other) const {
    return free_that([&](auto j) {
      return seen[j].role == Role::other && contains({one, other}, seen[j].kind);
    });
  }
  // Whether the name suggests counts.
  bool vouched(std::size_t j) const { return seen[j].hint > Hint::none; }
  bool timed() const { return dates && !dates->numbered && dates->precision > Precision::day; }
  bool scatters(bool crowded) const {
    return timed() && timing.steps.empty() && are_scattered(dates->times, crowded);
  }

  // A time beside dates that never repeat is a remark, such as when the day's count was taken.
  void read_dates() {
    if (!timing.wide() && (timing.date.empty() || source.ignore_dates)) return;
    const auto runs_on = [&](const Evidence& t) { return t.one_way() && t.size == survey.size; };
    if (contains(timing.roles, Role::step) && !runs_on(seen[timing.date[0]])) return;
    const bool events = source.count_rows || (survey.use == Use::events && counts.empty());
    const bool hours = timing.across == Timing::Across::hours;
    time = timing.date;
    if (timing.clock && (events || survey.repeats(key + time) > 0)) time.push_back(*timing.clock);
    const bool bare = events && countable().empty();
    const Rows kind = hours ? Rows::days : bare ? Rows::events : Rows::any;
    dates = survey.dates.read(kind, hours || time != timing.date);
    if (hours && !timed()) dates.reset();
    if (inventory && time != timing.date && !repeats.empty() && step.empty()) step = "day";
  }

  // The fewest columns that, with the key and the date, tell the rows apart. Numbers do that by
  // chance too, so they are dropped first, and stay only if over 4% of the rows need them.
  Columns find_separators() const {
    const auto is_word = [&](auto j) {
      return seen[j].kind == Kind::text || is_label(seen[j].role);
    };
    Columns kept = free_that([&](std::size_t j) {
      const bool code = seen[j].holds_counts() && seen[j].fractions == 0 && !vouched(j);
      return (is_word(j) || code) && !contains(key + covariates, j) && !belongs_to_one_date(j);
    });
    kept.resize(std::min(kept.size(), most_separators));
    std::vector<std::tuple<bool, std::int64_t, std::size_t>> order;
    for (const std::size_t j : kept) order.emplace_back(!is_word(j), survey.distinct({j}), j);
    std::ranges::sort(order, std::greater());
    for (const auto& [numeric, values, j] : order) {
      Columns fewer = kept;
      std::erase(fewer, j);
      const std::int64_t loss =
          survey.repeats(key + time + fewer) - survey.repeats(key + time + kept);
      if (loss <= (numeric && !timing.wide() ? survey.sampled / 25 : 0)) kept = fewer;
    }
    return often_repeated(key + time + kept) ? Columns() : kept;
  }

  void complete_key() {
    if (!scatters(false) && survey.repeats(key + time) > 0) separators = find_separators();
    if (timing.wide() && separators.empty() && !key.empty() &&
        seen[key[0]].present < survey.sampled) {
      separators = free_that([&](auto j) { return j != key[0] && seen[j].kind == Kind::text; });
      separators.resize(separators.empty() ? 0 : 1);
    }
    // Each series must have several rows, and counts must be left for it.
    const Columns all = key + separators;
    const bool thin = 2 * survey.distinct(all) > survey.sampled + survey.late;
    const auto in_key = [&](auto j) { return contains(all, j); };
    if (!timing.wide() && (thin || std::ranges::all_of(counts + countable(), in_key)))
      separators.clear();
    const bool clear = timing.wide() || (repeats.empty() && often_repeated(key + time));
    if (inventory && source.item_column.empty() && clear) key = key + std::exchange(separators, {});
  }

  Verdict weigh(std::size_t j) const {
    const Evidence& own = seen[j];
    const std::int64_t turns = std::min(own.rises, own.falls);  // changes against the trend
    const std::int64_t series = survey.distinct(key + separators);
    if (rows.columns() > 1 && own.role != Role::other) return {};
    if (!own.holds_counts() && !(source.round && own.size > 0 && own.low >= 0))
      return {Standing::none, own.kind <= Kind::number ? "does not hold counts" : ""};
    if (!vouched(j) && !source.differences && own.changes() >= enough_cases &&
        (log ? 10 * turns <= own.changes() : turns == 0 && series > 1))
      return {Standing::none, "runs on like the number of a receipt"};
    if (!vouched(j) && own.ticks(Numbers::counter_ticks) && 5 * turns < own.changes())
      return {Standing::index, "counts by one"};
    if (own.hint == Hint::count && own.holds_counts()) return {Standing::named};
    if ((own.high > 0 || !vouched(j)) &&
        (own.changes() == 0 || survey.distinct(key + separators + Columns{j}) == series))
      return {Standing::constant, "never changes within a series"};
    if (own.hint == Hint::measure) return {Standing::doubtful, "is named as something else"};
    const bool like_rain = !vouched(j) && own.fractions > 0 && 2 * own.zeros > own.present;
    if (like_rain || (!source.round && own.fractions > 1 + (own.present - own.zeros) / 5))
      return {Standing::doubtful, "has fractions"};
    if (contains(covariates, j)) return {Standing::regressor};
    if (vouched(j)) return {Standing::likely};
    if (!own.holds_counts()) return {Standing::unsure, "has fractions"};
    // Counts that are often 1 would sometimes be 2, so such a column is more likely an indicator.
    const std::int64_t ones = own.present - own.zeros;
    const bool rivalled = std::ranges::any_of(free, [&](auto k) { return vouched(k); });
    if (own.high <= 1 && (log || rivalled || ones * ones > own.present))
      return {Standing::unsure, "holds nothing but 0 and 1"};
    constexpr double least_receipt_number = 1000;
    if (log && own.low >= least_receipt_number && belongs_to_one_date(j))
      return {Standing::unsure, "may number the receipts"};
    return {Standing::likely};
  }

  Columns standing_from(Standing least) const {
    return free_that([&](auto j) { return verdicts[j].standing >= least; });
  }

  // The one column of the `best` standing, or none. In a tie, a single series takes the first
  // column if no other candidate comes before it. Otherwise a name may decide.
  Columns outstanding(Standing best) const {
    if (best == Standing::none || (log && best == Standing::unsure)) return {};
    Columns equals = standing_from(best);
    const std::size_t first = standing_from(std::min(best, Standing::constant))[0];
    if (first == equals[0] && (equals.size() == 1 || !inventory)) return {first};
    if (best < Standing::likely) return {};
    const auto rival = [&](auto j) {
      return j < equals[0] && verdicts[j].standing == Standing::unsure;
    };
    if (equals.size() > 1 || std::ranges::any_of(standing_from(Standing::unsure), rival))
      std::erase_if(equals, [&](auto j) { return !vouched(j); });
    return equals.size() == 1 ? equals : Columns();
  }

  void choose_counts() {
    for (const std::size_t j : free) verdicts[j] = weigh(j);
    const Standing best = std::ranges::max(verdicts, {}, &Verdict::standing).standing;
    const Columns candidates = standing_from(Standing::index);
    const auto is_tally = [&](auto j) { return vouched(j) || survey.size < enough_cases; };
    const bool events = survey.use == Use::events && timed() && (scattered || candidates.empty());
    if (events || (log && best <= Standing::doubtful && std::ranges::none_of(candidates, is_tally)))
      return remark_on_others();
    counts = outstanding(best);
    // An inventory without a key has a column per item, unless its counts sit beside measurements.
    const auto is_measure = [&](auto j) { return seen[j].size > 0 && !contains(candidates, j); };
    Columns items = of_kinds(Kind::empty, Kind::number);
    const bool record = std::erase_if(items, is_measure) > 0 && !counts.empty();
    item_columns = inventory && key.empty() && !record && !(scattered && items.size() > 1);
    if (item_columns && !candidates.empty()) counts = items;
    if (counts.empty()) refuse_counts(best);
    remark_on_others();
  }

  // The flags that would sum the rows of a log into steps.
  std::string sum_flags() const {
    const std::string period = survey.use == Use::events ? " --step hour" : " --step day";
    const std::string sum =
        source.absent.empty() ? " --repeats sum --absent zero" : " --repeats sum";
    return (scattered && step.empty() ? period : "") + (log && repeats.empty() ? sum : "");
  }

  std::vector<std::string> count_flags(const Columns& columns) const {
    std::vector<std::string> choices;
    constexpr std::size_t most_choices = 8;  // that one message offers
    for (std::size_t k = 0; k < std::min(columns.size(), most_choices); ++k) {
      const bool round = seen[columns[k]].fractions > 0 && !source.round;
      choices.push_back(flag("--column", {columns[k]}) + (round ? " --round" : "") + sum_flags());
    }
    return choices;
  }

  [[noreturn]] void refuse_counts(Standing best) const {
    const Columns numeric = rows.columns() == 1 ? free : of_kinds(Kind::number, Kind::number);
    // Reading the only column of numbers names the cell that is no count.
    for (rows.rewind(); best == Standing::none && numeric.size() == 1 && rows.next();)
      survey.cells.count(rows.cells()[numeric[0]], rows.line(), numeric[0]);
    auto choices = count_flags(
        best == Standing::none ? numeric : standing_from(std::min(best, Standing::unsure)));
    if (inventory && key.empty() && numeric.size() > 1)
      choices.push_back(flag("--item-column", {numeric[0]}) + sum_flags());
    if (log || (dates && choices.empty() && survey.repeats(timing.date) > 0))
      choices.emplace_back("--count-rows if each row is one event");
    if (choices.empty()) choices = {"--column, or check --delimiter and --header-line"};
    rows.refuse(line, "no column stands out as the counts; give ", join(choices, ", or "));
  }

  void remark_on_others() const {
    for (const std::size_t j : free) {
      const auto& [standing, doubt] = verdicts[j];
      const bool earlier = counts.empty() || item_columns || j < counts[0];
      if (earlier && !doubt.empty() && !contains(counts + covariates, j))
        rows.warn("skipped", line, names({j}), " is passed over, as it ", doubt);
      if (counts == Columns{j} && standing <= Standing::doubtful && survey.size >= enough_cases)
        rows.warn("doubt", line, names({j}), " is taken as the counts, though it ", doubt);
    }
    Columns others = item_columns ? Columns() : standing_from(Standing::likely);
    std::erase_if(others, [&](auto j) { return counts.empty() ? !vouched(j) : j == counts[0]; });
    if (!others.empty())
      rows.warn("others", line, "for other counts give ", join(count_flags(others), ", or "));
  }

  void count_rows() {
    if (!dates) rows.refuse(line, "rows are counted by their dates; name those with --date-column");
    repeats = "sum";
    if (timed() && step.empty()) step = survey.use == Use::events ? "hour" : "day";
    if (timed()) dates = survey.dates.read(Rows::events, time != timing.date);
  }

  void advise_on_repeats() {
    if (counts.empty()) return;
    const Columns other_dates = free_that([&](std::size_t j) {
      return seen[j].kind == Kind::date && log && !scattered &&
             survey.repeats(key + Columns{j}) == 0;
    });
    if (!separators.empty()) {
      if_repeated = "the rows differ in " + names(separators) + ", so ";
      if_repeated += inventory ? "give " + flag("--item-column", key + separators)
                               : "pick one series, as with";
      for (const std::size_t j : inventory ? Columns() : separators)
        if_repeated += " --where " + shell_word(rows.argument(j) + "=" + seen[j].first);
      if (!repeats.empty()) rows.warn("mixed", line, "several series are joined: ", if_repeated);
    } else if (!other_dates.empty()) {
      if_repeated = "other dates are not, so give " + flag("--date-column", {other_dates[0]});
    } else if (source.negatives == "net" && repeats.empty()) {
      repeats = "sum";
    } else if (log && survey.size >= enough_cases && !source.differences) {
      if_repeated =
          source.column.empty() ? "give --count-rows if each row is one event, or" : "give";
      if_repeated += sum_flags() + " if " + names(counts) + " holds quantities";
    }
    const bool monthly =
        !if_repeated.empty() && timing.roles == std::vector{Role::year, Role::month};
    for (const std::size_t j : monthly ? separators + free : Columns()) {
      if (seen[j].ticks(Numbers::part_ticks) && seen[j].low >= 1 && seen[j].high <= 31)
        if_repeated += "; for days give " + flag("--date-column", timing.date + Columns{j});
    }
  }

  void remark_on_unused() const {
    for (const std::size_t j : free + (dates ? Columns() : timing.date)) {
      if (counts == Columns{j}) continue;
      if (!timing.steps.empty() && j > timing.steps[0] && !rows.layout().names[j].empty())
        rows.warn("ignored", rows.layout().header_line, names({j}),
                  " is not a step, and is left out");
      if (inventory && log && source.item_column.empty() && seen[j].kind == Kind::text &&
          !belongs_to_one_date(j))
        rows.warn("key", line, "for other items give ", flag("--item-column", {j}));
      const bool digits = seen[j].kind != Kind::number && has_digit(seen[j].first);
      const bool period = is_period(seen[j].role) || (names_period(rows.name(j)) && !vouched(j));
      if (!dates && !source.ignore_dates && survey.size > 1 && (period || digits))
        rows.warn("undated", line, names({j}),
                  " does not date or number the rows, so they are taken in order, oldest first");
    }
  }

  void describe() {
    description = counts.empty() ? "Rows are counted" : "Counts: " + names(counts);
    if (source.differences) description += ", as differences";
    if (item_columns) description += ". Key: a column per item";
    if (!key.empty()) description += ". Key: " + names(key);
    if (!source.where.empty()) description += ". Rows: " + printable(join(source.where));
    description += ". Time: " + (dates ? names(time) : "the order of the rows");
    if (!timing.steps.empty()) description += timing.wide() ? "the header" : " and the header";
  }
};

}  // namespace

Roles assign_roles(Survey& survey, const Extras& extras) {
  if (survey.use == Use::inventory && survey.timing.date.empty() && !survey.timing.wide())
    survey.rows.refuse(std::max<std::int64_t>(survey.rows.layout().header_line, 1),
                       "there are no dates in the header or in a column; an inventory has a row "
                       "per item and dates in the header, or the columns item, date and count");
  return Judge{{}, survey}.decide(extras);
}

}  // namespace example
