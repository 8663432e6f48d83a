#include "support/input/inventory.hpp"

#include <filesystem>
#include <numeric>

namespace example {

Inventory::Inventory(const Source& source, const Extras& extras, Use use)
    : survey_(source, use),
      roles_(assign_roles(survey_, extras)),
      unfilled_(extras.last_has_gaps ? 1 : 0) {
  check_shape();
  if (roles_.dates) {
    timeline_ = make_timeline(*roles_.dates, roles_.step, rows_, roles_.if_repeated);
    for (const std::size_t i : roles_.repeats.empty() ? roles_.dates->again : Columns()) {
      timeline_.steps[i] = -1;
      rows_.warn("again", roles_.dates->lines[i], "the hour that summer time repeats is left out");
    }
  } else {
    timeline_.size = survey_.size * std::ssize(roles_.counts);
    timeline_.steps.resize(static_cast<std::size_t>(timeline_.size));
    std::iota(timeline_.steps.begin(), timeline_.steps.end(), 0);
  }
  const bool together = !roles_.item_columns && (timing_.wide() || scan());
  rows_.rewind();
  if (!together) load();
}

void Inventory::check_shape() const {
  const bool covariates = !roles_.covariates.empty();
  if (!many_ && timing_.wide() && survey_.size > 1) {
    const std::string pick = shell_word(rows_.argument(0) + "=" + survey_.evidence[0].first);
    rows_.refuse(rows_.layout().header_line, "the dates run along the header, as in an inventory",
                 (timing_.uses(0) ? "" : "; pick one row, as with --where " + pick));
  }
  if (timing_.wide() && source_.count_rows)
    rows_.refuse(0, "--count-rows needs a date in each row");
  if (!many_ && roles_.counts.empty() && covariates)
    rows_.refuse(0, "an event log has no covariates for its empty hours; leave out --covariates");
  if (!many_) return;
  if (roles_.item_columns ? covariates || roles_.group : covariates && !timing_.steps.empty())
    rows_.refuse(0, std::string(covariates ? "--covariates" : "--group-column"),
                 " needs a file with a row per item and date");
  for (const std::size_t j : roles_.counts) {
    if (j == roles_.group || contains(roles_.covariates, j))
      rows_.refuse(0, quote(rows_.name(j)),
                   " holds the counts, so it cannot also be a covariate or the group");
  }
}

// What the rows of one item share. Spacing does not count, nor the letter case of a category.
std::string Inventory::identity() const {
  std::string text;
  for (const std::size_t j : roles_.key) text.append(single_spaced(rows_.cells()[j])) += '\0';
  return many_ ? text : lower_case(text);
}

// Of the current row's first count, among the timeline's dates.
std::size_t Inventory::place() {
  const std::size_t first = roles_.dates ? survey_.dates.place() : row_++ * roles_.counts.size();
  if (first >= timeline_.steps.size()) rows_.refuse(0, "the file changed while it was read");
  return first;
}

// Finds the last step with a count, and whether each item's rows are together.
bool Inventory::scan() {
  const bool has_future = many_ && !roles_.covariates.empty() && !roles_.counts.empty();
  std::vector<std::size_t> runs;  // a hash of each run's item; a clash only costs memory
  std::int64_t last_count = 0;
  for (rows_.rewind(); (has_future || !roles_.key.empty()) && rows_.next();) {
    const std::size_t hash = std::hash<std::string>()(identity());
    if (runs.empty() || hash != runs.back()) runs.push_back(hash);
    if (has_future && !survey_.cells.is_missing(rows_.cells()[roles_.counts[0]]))
      last_count = std::max(last_count, timeline_.steps[place()]);
  }
  if (has_future) future_steps_ = timeline_.size - 1 - last_count;
  std::ranges::sort(runs);
  return std::ranges::adjacent_find(runs) == runs.end();
}

void Inventory::load() {
  const auto most =
      many_ ? limits::held_steps / (1 + std::ssize(roles_.covariates)) : limits::steps;
  std::unordered_map<std::string, std::size_t> firsts;
  std::set<std::string> spellings;
  while (rows_.next()) {
    const auto [first, is_new] = firsts.try_emplace(identity(), held_.size());
    if (is_new && !spellings.insert(name_key(printable(first->first))).second)
      rows_.warn("alike", rows_.line(),
                 "this is a new item, though its name is much like another's");
    for (std::size_t k = 0; k < (roles_.item_columns ? roles_.counts.size() : 1); ++k) {
      if (is_new && (std::ssize(held_) + 1) * timeline_.size > most)
        rows_.refuse(rows_.line(), "the limit is ", counted(most, "step"),
                     " in memory; sort the file by item, so that it can be streamed");
      if (is_new) start(held_.emplace_back(), k);
      enter(held_[first->second + k], k, roles_.item_columns ? k + 1 : roles_.counts.size());
    }
  }
}

void Inventory::start(Item& item, std::size_t column) {
  std::vector<std::string> parts;
  for (const std::size_t j : roles_.key) parts.push_back(clean_name(rows_.cells()[j]));
  std::erase(parts, "");
  item.name = join(parts, " / ");
  item.line = rows_.line();
  if (roles_.key.empty() && !(many_ && timing_.wide())) {
    const bool named = rows_.columns() > 1 || rows_.layout().header_line > 0;
    item.name = roles_.counts.empty() ? "events" : "count";
    if (named && timing_.steps.empty() && !roles_.counts.empty())
      item.name = rows_.name(roles_.counts[column]);
  } else if (item.name.empty() && many_) {
    if (!timing_.wide())
      rows_.refuse(item.line, "the item has no name in ", quote(rows_.name(roles_.key[0])));
    item.name = "line " + std::to_string(item.line);
    rows_.warn("unnamed", item.line, "an item without a name is called ", quote(item.name));
  }
  if (roles_.group) item.group = name_key(clean_name(rows_.cells()[*roles_.group]));
  const auto size = static_cast<std::size_t>(timeline_.size);
  item.counts.assign(size, absent_zero_ ? 0 : missing);
  item.lines.assign(size, 0);
  item.covariates.resize(roles_.covariates.size());
  for (std::vector<double>& values : item.covariates) values.assign(size, std::nan(""));
}

// Enters the current row's counts [first, last), or the row itself if rows are counted.
void Inventory::enter(Item& item, std::size_t first, std::size_t last) {
  const auto& cells = rows_.cells();
  const std::int64_t line = rows_.line();
  const std::int64_t* const steps = &timeline_.steps[place()];
  if (roles_.group && name_key(clean_name(cells[*roles_.group])) != item.group)
    rows_.refuse(line, quote(item.name), " is in the group ", quote(cells[*roles_.group]),
                 " here, but in ", quote(item.group), " on line ", std::to_string(item.line));
  for (std::size_t k = first; k < std::max<std::size_t>(last, 1); ++k) {
    if (steps[k - first] < 0) continue;
    const auto t = static_cast<std::size_t>(steps[k - first]);
    const Count count =
        last == 0 ? 1 : survey_.cells.count(cells[roles_.counts[k]], line, roles_.counts[k]);
    if (item.lines[t] == 0) {
      item.counts[t] = count;
    } else {
      merge(item, t, count);
      if (roles_.repeats == "first" || (roles_.repeats == "sum" && !many_)) continue;
    }
    item.lines[t] = line;
    for (std::size_t c = 0; const std::size_t j : roles_.covariates)
      item.covariates[c++][t] = survey_.cells.real(cells[j], line, j);
  }
}

void Inventory::merge(Item& item, std::size_t step, Count count) const {
  Count& sum = item.counts[step];
  if (roles_.repeats == "last") sum = count;
  if (roles_.repeats == "sum") sum = sum == missing || count == missing ? missing : sum + count;
  if (sum != missing && std::abs(sum) > limits::count)
    rows_.refuse(rows_.line(), "the sum is above the limit of ", grouped(limits::count));
  if (!roles_.repeats.empty()) return;
  const auto t = static_cast<std::int64_t>(step);
  const std::string& advice = roles_.if_repeated;
  const std::string twin = timing_.wide() ? "" : " from line " + std::to_string(item.lines[step]);
  rows_.refuse(timing_.wide() ? rows_.layout().header_line : rows_.line(),
               calendar().name(t) + " is repeated" + twin + "; " +
                   (advice.empty() ? advice_on_repeat(calendar(), t, source_) : advice));
}

// The first total has no difference, nor has one after a gap. With --absent zero, a date without a
// row leaves the total as it was.
void Inventory::take_differences(Item& item) const {
  Count before = missing;
  for (std::size_t t = 0; t < item.counts.size(); ++t) {
    if (item.lines[t] == 0 && absent_zero_) continue;
    const Count total = item.counts[t];
    const bool known = total != missing && before != missing;
    item.counts[t] = known ? total - before : missing;
    if (known && total < before && source_.negatives.empty())
      rows_.refuse(item.lines[t], "the total falls from ", grouped(before), " to ", grouped(total),
                   "; correct it, or give --negatives missing or --negatives zero");
    if (known && total < before) item.counts[t] = source_.negatives == "missing" ? missing : 0;
    before = total;
  }
}

// A price holds until it changes, so a gap takes the value before it.
void Inventory::fill_covariates(Item& item) {
  for (std::size_t j = 0; j + unfilled_ < item.covariates.size(); ++j) {
    std::vector<double>& values = item.covariates[j];
    const auto first = std::ranges::find_if(values, [](double x) { return !std::isnan(x); });
    double latest = first != values.end() ? *first : 0;
    for (std::size_t t = 0; t < values.size(); ++t) {
      const bool needed = t >= item.counts.size() || item.counts[t] != missing;
      if (std::isnan(values[t]) && needed && !rows_.warnings.has("covariate"))
        rows_.warn("covariate", item.line, quote(item.name), " has no ",
                   quote(rows_.name(roles_.covariates[j])),
                   " for some dates. Such a gap takes the item's value before it");
      if (!std::isnan(values[t])) latest = values[t];
      values[t] = latest;
    }
  }
}

void Inventory::finish(Item& item) {
  item.counts.resize(static_cast<std::size_t>(steps()));
  item.lines.resize(item.counts.size());
  for (std::size_t t = 0; t < item.counts.size() && source_.negatives == "net"; ++t) {
    if (item.counts[t] >= 0 || item.counts[t] == missing) continue;
    rows_.warn("net", item.lines[t], "a step whose sum is below 0 counts as 0");
    item.counts[t] = 0;
  }
  if (source_.differences) take_differences(item);
  const bool long_file = many_ && !roles_.key.empty() && timing_.steps.empty();
  if (long_file && !absent_zero_ && source_.absent.empty() && std::ranges::min(item.lines) == 0)
    rows_.warn("absent", item.line, quote(item.name),
               " has no row for some dates. These count as missing; give --absent zero if they had "
               "no demand");
  if (many_) fill_covariates(item);
  if (!roles_.counts.empty()) warn_of_counts(item, calendar(), !many_, rows_);
  if (!many_ && timing_.across != Timing::Across::years)
    warn_of_rows(item, calendar(), roles_.counts.empty(), rows_);
}

bool Inventory::next(Item& item) {
  if (held_.empty() ? !pending_ && !rows_.next() : items_ == std::ssize(held_)) return false;
  if (held_.empty()) {
    start(item, 0);
    const std::string own = identity();
    do {
      enter(item, 0, roles_.counts.size());
      pending_ = !timing_.wide() && rows_.next();
    } while (pending_ && identity() == own);
  } else {
    item = held_[static_cast<std::size_t>(items_)];
  }
  finish(item);
  ++items_;
  missing_ += std::ranges::count(item.counts, missing);
  return true;
}

void Inventory::rewind() {
  if (held_.empty()) rows_.rewind();
  pending_ = false;
  row_ = 0;
  items_ = missing_ = 0;
}

std::string Inventory::description() const {
  return printable(std::filesystem::path(source_.path).filename().string()) + ": " +
         counted(items_, "item") + ", " + calendar().span(steps(), "step") + ", " +
         (missing_ == 0 ? "none" : counted(missing_, "value")) + " missing";
}

std::string Inventory::reading() const {
  if (!roles_.dates || !calendar().dated()) return roles_.description + ", without dates.";
  const std::string system = calendar().seconds == one_week ? roles_.dates->weeks : "";
  return roles_.description + ", by the " + system + calendar().unit() +
         (calendar().dated_by_end ? " that ends on each date." : ".");
}

std::string Inventory::summary() const {
  return description() + "\n  " + reading() + '\n' + indented(warnings());
}

}  // namespace example
