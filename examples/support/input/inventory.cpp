#include "support/input/inventory.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <unordered_map>

#include "support/input/suspects.hpp"
#include "support/text.hpp"

namespace example {

Inventory::Inventory(const Source& source, const Extras& extras, Use use)
    : survey_(source, use),
      rows_(survey_.rows),
      source_(rows_.source()),
      roles_(assign_roles(survey_, extras)),
      absent_zero_(source.absent.empty() ? roles_.counts.empty() : source.absent == "zero"),
      repeats_(roles_.counts.empty() || (source.negatives == "net" && source.repeats.empty() &&
                                         roles_.if_repeated.find("differ") == std::string::npos)
                   ? "sum"
                   : source.repeats) {
  check_shape();
  const Dates dates = dates_of_cells();
  weeks_ = dates.weeks;
  timeline_ = make_timeline(dates, roles_.step, rows_);
  const bool together = !roles_.item_columns && (survey_.timing.wide() || scan());
  rows_.rewind();
  if (!together) load();
}

void Inventory::check_shape() const {
  const Timing& timing = survey_.timing;
  const std::int64_t header = rows_.layout().header_line;
  if (!is_inventory() && timing.wide() && survey_.size > 1) {
    const std::string pick = shell_word(rows_.argument(0) + "=" + survey_.evidence[0].first);
    rows_.refuse(header, "the dates run along the header, as in an inventory, which demand reads" +
                             (timing.uses(0) ? "" : "; pick one row, as with --where " + pick));
  }
  if (timing.wide() && source_.count_rows)
    rows_.refuse(header, "--count-rows needs a date in each row");
  if (survey_.use == Use::events && roles_.counts.empty() && !roles_.covariates.empty()) {
    rows_.refuse(0,
                 "an event log has no covariates for its empty hours; leave out --covariates, "
                 "or give counts per hour and name them with --column");
  }
  if (!is_inventory()) return;
  const bool long_file = timing.steps.empty() && !roles_.item_columns;
  if (!roles_.covariates.empty() && !long_file)
    rows_.refuse(0, "--covariates needs a file with a row per item and date");
  if (roles_.group && roles_.item_columns)
    rows_.refuse(0, "--group-column needs a file with a row per item and date");
  for (const std::size_t j : roles_.counts) {
    if (j == roles_.group || std::count(roles_.covariates.begin(), roles_.covariates.end(), j) > 0)
      rows_.refuse(0, quote(rows_.name(j)) +
                          " holds the counts, so it cannot also be a covariate or the group");
  }
}

// One for each of the rows' dates and the header's steps. Rows without dates follow one another.
Dates Inventory::dates_of_cells() {
  const Timing& timing = survey_.timing;
  const std::vector header_lines(timing.steps.size(), rows_.layout().header_line);
  if (timing.across == Timing::Across::numbers) return {timing.offsets, header_lines, {}, true};
  if (timing.across == Timing::Across::dates) {
    std::vector<std::string> names;
    for (const std::size_t j : timing.steps) names.push_back(rows_.name(j));
    return read_dates(names, header_lines, "", Rows::any, rows_);
  }
  if (roles_.dates && timing.steps.empty()) return *roles_.dates;
  const bool dated = roles_.dates && !roles_.dates->numbered;
  const std::size_t width = std::max<std::size_t>(timing.steps.size(), 1);
  if (!dated) roles_.dates.reset();
  const auto rows = dated ? roles_.dates->times.size() : static_cast<std::size_t>(survey_.size);
  const bool hours = timing.across == Timing::Across::hours;
  Dates dates{{}, {}, hours ? Precision::minute : Precision::month, !dated};
  for (std::size_t k = 0; k < rows * width && std::ssize(dates.times) <= limits::steps; ++k) {
    const Calendar row{.start = dated ? roles_.dates->times[k / width] : 0,
                       .seconds = hours ? 1 : 0,
                       .months = hours ? 0 : 1};
    dates.times.push_back(dated ? row.time(timing.offsets[k % width]) : static_cast<Time>(k));
    dates.lines.push_back(dated ? roles_.dates->lines[k / width] : rows_.layout().first_line);
  }
  if (dates.times.size() < rows * width)
    rows_.refuse(0, "there are more than the limit of " + counted(limits::steps, "step"));
  if (!hours && dated && timing.offsets[1] - timing.offsets[0] == 3)
    dates.precision = Precision::quarter;
  return dates;
}

// What the rows of one item share. Spacing does not count, nor the letter case of a category.
const std::string& Inventory::identity() {
  identity_.clear();
  for (const std::size_t j : roles_.key) identity_.append(single_spaced(rows_.cells()[j])) += '\0';
  if (!is_inventory()) identity_ = lower_case(identity_);
  return identity_;
}

// Finds the last step with a count, and whether each item's rows are together.
bool Inventory::scan() {
  const bool has_future = is_inventory() && !roles_.covariates.empty() && !roles_.counts.empty();
  if (roles_.key.empty() && !has_future) return true;
  std::vector<std::size_t> runs;  // a hash of each run's item; a clash only costs memory
  std::int64_t last_count = 0;
  for (rows_.rewind(); rows_.next();) {
    const std::size_t hash = std::hash<std::string>()(identity());
    if (runs.empty() || hash != runs.back()) runs.push_back(hash);
    if (has_future && !survey_.cells.is_missing(rows_.cells()[roles_.counts[0]]))
      last_count = std::max(last_count, timeline_.steps[survey_.dates.find()]);
  }
  if (has_future) future_steps_ = timeline_.size - 1 - last_count;
  std::sort(runs.begin(), runs.end());
  return std::adjacent_find(runs.begin(), runs.end()) == runs.end();
}

void Inventory::load() {
  const std::int64_t most = is_inventory()
                                ? limits::table_bytes / 8 / (1 + std::ssize(roles_.covariates))
                                : limits::steps;
  const std::size_t each = roles_.item_columns ? roles_.counts.size() : 1;
  std::unordered_map<std::string, std::size_t> firsts;
  while (rows_.next()) {
    const auto [first, is_new] = firsts.try_emplace(identity(), held_.size());
    for (std::size_t k = 0; k < each; ++k) {
      if (is_new && (std::ssize(held_) + 1) * timeline_.size > most) {
        rows_.refuse(rows_.line(),
                     "the series need more than the limit of " + counted(most, "step") +
                         " in memory; sort the file by item, so that it can be streamed");
      }
      if (is_new) start(held_.emplace_back(), k);
      enter(held_[first->second + k], k, roles_.item_columns ? k + 1 : roles_.counts.size());
    }
  }
}

void Inventory::start(Item& item, std::size_t column) {
  item.line = rows_.line();
  item.name.clear();
  for (const std::size_t j : roles_.key) {
    const std::string part = clean_name(rows_.cells()[j]);
    item.name += item.name.empty() || part.empty() ? part : " / " + part;
  }
  if (roles_.key.empty() && !survey_.timing.wide())
    item.name = roles_.counts.empty()        ? "events"
                : survey_.timing.steps.empty() ? rows_.name(roles_.counts[column])
                                             : "count";
  if (item.name.empty() && is_inventory()) {
    if (!survey_.timing.wide())
      rows_.refuse(item.line, "the item has no name in " + quote(rows_.name(roles_.key[0])));
    item.name = "line " + std::to_string(item.line);
    rows_.warnings.add("unnamed", item.line,
                       "an item without a name is called " + quote(item.name) +
                           "; --item-column says where the names are");
  }
  if (roles_.group) item.group = name_key(clean_name(rows_.cells()[*roles_.group]));
  item.counts.assign(static_cast<std::size_t>(timeline_.size), no_row);
  item.lines.assign(is_inventory() ? 0 : item.counts.size(), 0);
  item.covariates.assign(roles_.covariates.size(), {});
  for (std::vector<double>& values : item.covariates)
    values.resize(item.counts.size(), std::nan(""));
  item.peak = 0;
}

// Enters the current row's counts [first, last), or the row itself if rows are counted.
void Inventory::enter(Item& item, std::size_t first, std::size_t last) {
  const auto& cells = rows_.cells();
  const std::int64_t line = rows_.line();
  const std::size_t width = survey_.timing.steps.size();
  const std::size_t date = survey_.timing.wide() ? 0 : roles_.dates ? survey_.dates.find() : row_++;
  if ((date + 1) * std::max<std::size_t>(width, 1) > timeline_.steps.size())
    rows_.refuse(line, "the file changed while it was read");
  if (roles_.group && name_key(clean_name(cells[*roles_.group])) != item.group) {
    rows_.refuse(line, quote(item.name) + " is in the group " + quote(cells[*roles_.group]) +
                           " here, but in " + quote(item.group) + " on line " +
                           std::to_string(item.line));
  }
  for (std::size_t k = first; k < std::max<std::size_t>(last, 1); ++k) {
    const std::int64_t step = timeline_.steps[width > 0 ? date * width + k : date];
    if (step < 0) continue;
    const auto t = static_cast<std::size_t>(step);
    const Count count =
        last == 0 ? 1 : survey_.cells.count(cells[roles_.counts[k]], line, roles_.counts[k]);
    if (count > item.peak) item.peak = count, item.peak_line = line;
    const bool is_new = item.counts[t] == no_row;
    if (is_new) {
      item.counts[t] = count;
    } else {
      merge(item, t, count);
    }
    if (k == 0 && last > 0 && !is_inventory()) note_order(step);
    if (!is_new && repeats_ != "last" && !(is_inventory() && repeats_ == "sum")) continue;
    if (!item.lines.empty()) item.lines[t] = line;
    for (std::size_t c = 0; c < item.covariates.size(); ++c)
      item.covariates[c][t] =
          survey_.cells.real(cells[roles_.covariates[c]], line, roles_.covariates[c]);
  }
}

void Inventory::merge(Item& item, std::size_t step, Count count) {
  Count& earlier = item.counts[step];
  if (repeats_ == "last") earlier = count;
  if (repeats_ == "sum")
    earlier = earlier == missing || count == missing ? missing : earlier + count;
  if (earlier != missing && std::abs(earlier) > limits::count)
    rows_.refuse(rows_.line(), "the sum is above the limit of " + grouped(limits::count));
  if (!repeats_.empty()) return;
  const auto t = static_cast<std::int64_t>(step);
  rows_.refuse(survey_.timing.wide() ? rows_.layout().header_line : rows_.line(),
               (calendar().dated() ? "the date " : "") + step_name(calendar(), t) +
                   " is repeated " +
                   (is_inventory() ? "for " + quote(item.name)
                                   : "from line " + std::to_string(item.lines[step])) +
                   "; " +
                   (roles_.if_repeated.empty() ? advice_on_repeat(calendar(), t, source_)
                                               : roles_.if_repeated));
}

void Inventory::note_order(std::int64_t step) {
  if (last_step_ >= 0 && step != last_step_) directions_ |= step > last_step_ ? 1U : 2U;
  last_step_ = step;
  if (directions_ != 3 || rows_.warnings.has("sorted")) return;
  rows_.warnings.add("sorted", rows_.line(),
                     "the rows are out of order, so they are sorted by date (--ignore-dates keeps "
                     "the file's order)");
}

// The first total has no difference, nor has one after a gap. With --absent zero, a date without a
// row leaves the total as it was.
void Inventory::take_differences(Item& item) {
  Count before = missing;
  for (std::size_t t = 0; t < item.counts.size(); ++t) {
    Count& count = item.counts[t];
    if (count == no_row && absent_zero_) continue;
    const Count total = count == no_row ? missing : count;
    if (total != missing) count = before == missing ? missing : total - before;
    const bool falls = total != missing && before != missing && total < before;
    if (falls && source_.negatives.empty()) {
      rows_.refuse(item.lines.empty() ? item.line : item.lines[t],
                   "the total of " + quote(item.name) + " falls from " + grouped(before) + " to " +
                       grouped(total) + " at " +
                       step_name(calendar(), static_cast<std::int64_t>(t)) +
                       "; correct it, or give --negatives missing or --negatives zero");
    }
    if (falls) count = source_.negatives == "missing" ? missing : 0;
    before = total;
  }
}

// A price holds until it changes, so a gap takes the value before it.
void Inventory::fill_covariates(Item& item) {
  for (std::size_t j = 0; j < item.covariates.size(); ++j) {
    std::vector<double>& values = item.covariates[j];
    const auto first =
        std::find_if(values.begin(), values.end(), [](double x) { return !std::isnan(x); });
    double latest = first != values.end() ? *first : 0;
    for (std::size_t t = 0; t < values.size(); ++t) {
      const bool needed = t >= item.counts.size() || item.counts[t] != missing;
      if (std::isnan(values[t]) && needed && !rows_.warnings.has("covariate")) {
        rows_.warnings.add("covariate", item.line,
                           quote(item.name) + " has no " + quote(rows_.name(roles_.covariates[j])) +
                               " for some dates. Such a gap takes the item's value before it");
      }
      if (!std::isnan(values[t])) latest = values[t];
      values[t] = latest;
    }
  }
}

void Inventory::finish(Item& item) {
  item.counts.resize(static_cast<std::size_t>(steps()));
  if (source_.differences) take_differences(item);
  const bool long_file = is_inventory() && !roles_.key.empty() && survey_.timing.steps.empty();
  for (Count& count : item.counts) {
    if (count >= 0 || count == missing) continue;
    if (count != no_row) {
      rows_.warnings.add("net", item.line,
                         quote(item.name) + " is below 0 in some steps, which count as 0");
    } else if (long_file && !absent_zero_ && source_.absent.empty() &&
               !rows_.warnings.has("absent")) {
      rows_.warnings.add("absent", item.line,
                         quote(item.name) +
                             " has no row for some dates. These count as missing; "
                             "give --absent zero if they had no demand");
    }
    count = count == no_row && !absent_zero_ ? missing : 0;
  }
  if (is_inventory()) fill_covariates(item);
  if (!roles_.counts.empty()) warn_of_suspects(item, calendar(), rows_);
  if (!is_inventory()) warn_of_long_gap(item, calendar(), roles_.counts.empty(), rows_.warnings);
}

bool Inventory::next(Item& item) {
  if (!held_.empty()) {
    if (items_ == std::ssize(held_)) return false;
    item = held_[static_cast<std::size_t>(items_)];
  } else {
    if (!pending_ && !rows_.next()) return false;
    start(item, 0);
    const std::string own = identity();
    do {
      enter(item, 0, roles_.counts.size());
      pending_ = !survey_.timing.wide() && rows_.next();
    } while (pending_ && identity() == own);
  }
  finish(item);
  ++items_;
  missing_ += std::count(item.counts.begin(), item.counts.end(), missing);
  return true;
}

void Inventory::rewind() {
  if (held_.empty()) rows_.rewind();
  pending_ = false;
  row_ = 0;
  items_ = 0;
  missing_ = 0;
}

std::string Inventory::description() const {
  return printable(std::filesystem::path(source_.path).filename().string()) + ": " +
         counted(items_, "item") + ", " + span_of(calendar(), steps(), "step") + ", " +
         (missing_ == 0 ? "none" : counted(missing_, "value")) + " missing";
}

std::string Inventory::reading() const {
  std::string text = describe(roles_, survey_);
  if (!calendar().dated()) return text + ", without dates.";
  text += ", by the " + (calendar().seconds == one_week && !weeks_.empty() ? weeks_ + " week"
                                                                           : calendar().unit());
  if (calendar().weekdays == Calendar::every_day) return text + ".";
  constexpr std::array names{"Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"};
  std::vector<std::string> days;
  for (std::size_t day = 0; day < names.size(); ++day) {
    if ((calendar().weekdays >> day & 1U) != 0) days.emplace_back(names[day]);
  }
  return text + " (" + join(days) + ").";
}

std::string Inventory::summary() const { return summary_of(description(), reading(), warnings()); }

std::string span_of(const Calendar& calendar, std::int64_t steps, const std::string& undated) {
  if (!calendar.dated()) return counted(steps, undated);
  return counted(steps, calendar.unit()) + " from " + calendar.label(0) + " to " +
         calendar.label(steps - 1);
}

std::string summary_of(const std::string& description, const std::string& reading,
                       const std::vector<std::string>& warnings) {
  std::string text = description + "\n  " + reading + '\n';
  for (const auto& warning : warnings) text.append("  ").append(warning).append("\n");
  return text;
}

}  // namespace example
