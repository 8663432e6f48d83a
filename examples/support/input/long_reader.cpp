// Inventories with a row per item and date.

#include <algorithm>
#include <cmath>
#include <limits>
#include <unordered_map>

#include "support/input/item_reader.hpp"
#include "support/input/roles.hpp"
#include "support/input/series.hpp"
#include "support/text.hpp"

namespace example {
namespace {

class LongReader : public ItemReader {
 public:
  LongReader(const Source& source, const ItemColumns& columns, std::size_t item, std::size_t date)
      : ItemReader(source, columns), item_(item), date_(date), count_(find_count_column()) {
    if (is_extra(count_)) {
      throw InputError(source.path, 0,
                       quote(rows_->name(count_)) +
                           " holds the counts, so it cannot also be a covariate or the group");
    }
    const bool together = survey();
    reopen();
    if (!together) load();
  }

  bool next(Item& item) override {
    if (!held_.empty()) {
      if (given_ == held_.size()) return false;
      item = held_[given_++];
    } else {
      if (!pending_ && !rows_->next()) return false;
      start(item);
      do {
        enter(item);
        pending_ = rows_->next();
      } while (pending_ && rows_->cells()[item_] == item.name);
    }
    item.counts.resize(static_cast<std::size_t>(timeline_.size - future_steps_));
    fill_covariates(item);
    const Count absent = rows_->source().absent == "zero" ? 0 : missing;
    const auto first = std::find(item.counts.begin(), item.counts.end(), no_row);
    if (first != item.counts.end() && rows_->source().absent.empty() &&
        !rows_->warnings.has("absent")) {
      rows_->warnings.add("absent", item.line,
                          quote(item.name) +
                              " has no row for some dates. These count as missing; "
                              "give --absent zero if they had no demand");
    }
    std::replace(first, item.counts.end(), no_row, absent);
    return true;
  }

  void rewind() override {
    if (held_.empty()) reopen();
    given_ = 0;
    pending_ = false;
  }

 private:
  static constexpr Count no_row = -1;

  std::size_t find_count_column() const {
    if (!rows_->source().column.empty()) return rows_->column(rows_->source().column);
    const Layout& layout = rows_->layout();
    std::vector<std::size_t> found;
    for (std::size_t j = 0; j < layout.names.size(); ++j) {
      const bool unnamed = layout.header_line > 0 && layout.names[j].empty();
      const bool numbers = layout.kinds[j] == Kind::number || layout.kinds[j] == Kind::empty;
      if (j != item_ && j != date_ && !is_extra(j) && !unnamed && numbers &&
          role_of(layout.names[j]) == Role::other)
        found.push_back(j);
    }
    if (found.size() == 1) return found[0];
    throw InputError(rows_->source().path, layout.first_line,
                     found.empty() ? "no column holds counts; name one with --column"
                                   : "the counts could be " + quote(rows_->name(found[0])) +
                                         " or " + quote(rows_->name(found[1])) + "; give --column");
  }

  // A first pass finds the calendar, and whether each item's rows are together.
  bool survey() {
    std::vector<std::string> texts;
    std::vector<std::int64_t> lines;
    std::vector<std::size_t> runs;  // a hash of each run's item; a clash only costs memory
    std::vector<bool> counted;      // of each date: whether it has a count
    std::string name;
    while (rows_->next()) {
      const auto& cells = rows_->cells();
      if (cells[item_].empty())
        throw InputError(rows_->source().path, rows_->line(),
                         "the item has no name in " + quote(rows_->name(item_)));
      if (runs.empty() || cells[item_] != name)
        runs.push_back(std::hash<std::string>()(name = cells[item_]));
      const auto [date, is_new] = date_numbers_.try_emplace(key_ = cells[date_], texts.size());
      if (is_new) {
        texts.push_back(key_);
        lines.push_back(rows_->line());
        counted.push_back(covariates_.empty());
      }
      if (!counted[date->second]) counted[date->second] = !cells_->is_missing(cells[count_]);
    }
    if (texts.empty())
      throw InputError(rows_->source().path, rows_->line(), "there are no rows of data");
    const bool numbered = std::all_of(texts.begin(), texts.end(), [](const std::string& text) {
      return !text.empty() && text.size() < 8 &&
             text.find_first_not_of("0123456789") == std::string::npos;
    });
    if (numbered) {
      for (const auto& text : texts) timeline_.steps.push_back(std::stol(text));
    }
    const auto first = std::min_element(timeline_.steps.begin(), timeline_.steps.end());
    if (const std::int64_t low = numbered ? *first : 0; numbered && low < 1000) {
      for (std::int64_t& step : timeline_.steps)
        timeline_.size = std::max(timeline_.size, (step -= low) + 1);
    } else {
      const auto text = [&](std::size_t k) { return texts[k]; };
      timeline_ = make_timeline(
          read_dates(lines, text, Rows::any, rows_->source(), rows_->warnings), rows_->source());
    }
    future_steps_ = timeline_.size;
    for (std::size_t k = 0; k < counted.size(); ++k) {
      if (counted[k])
        future_steps_ = std::min(future_steps_, timeline_.size - 1 - timeline_.steps[k]);
    }
    std::sort(runs.begin(), runs.end());
    return std::adjacent_find(runs.begin(), runs.end()) == runs.end();
  }

  void load() {
    std::unordered_map<std::string, std::size_t> numbers;
    while (rows_->next()) {
      const auto [entry, is_new] = numbers.try_emplace(key_ = rows_->cells()[item_], held_.size());
      if (is_new) {
        if (std::ssize(numbers) * timeline_.size * 8 * (1 + std::ssize(covariates_)) >
            limits::table_bytes) {
          throw InputError(rows_->source().path, rows_->line(),
                           "the items need more than the limit of " +
                               counted(limits::table_bytes, "byte") +
                               "; sort the file by item, so that it can be streamed");
        }
        start(held_.emplace_back());
      }
      enter(held_[entry->second]);
    }
  }

  void start(Item& item) const {
    item.name = rows_->cells()[item_];
    item.line = rows_->line();
    item.counts.assign(static_cast<std::size_t>(timeline_.size), no_row);
    if (group_) item.group = name_key(rows_->cells()[*group_]);
    item.covariates.assign(
        covariates_.size(),
        std::vector(item.counts.size(), std::numeric_limits<double>::quiet_NaN()));
  }

  // A price holds until it changes, so a gap takes the value before it.
  void fill_covariates(Item& item) {
    for (std::size_t j = 0; j < covariates_.size(); ++j) {
      std::vector<double>& values = item.covariates[j];
      const auto first =
          std::find_if(values.begin(), values.end(), [](double x) { return !std::isnan(x); });
      double latest = first != values.end() ? *first : 0;
      for (std::size_t t = 0; t < values.size(); ++t) {
        const bool needed = t >= item.counts.size() || item.counts[t] >= 0 ||
                            (item.counts[t] == no_row && rows_->source().absent == "zero");
        if (std::isnan(values[t]) && needed && !rows_->warnings.has("covariate")) {
          rows_->warnings.add("covariate", item.line,
                              quote(item.name) + " has no " + quote(rows_->name(covariates_[j])) +
                                  " for some dates. Such a gap takes the item's value before it");
        }
        latest = values[t] = std::isnan(values[t]) ? latest : values[t];
      }
    }
  }

  void enter(Item& item) {
    const Source& source = rows_->source();
    const auto found = date_numbers_.find(key_ = rows_->cells()[date_]);
    if (found == date_numbers_.end())
      throw InputError(source.path, rows_->line(), "the file changed while it was read");
    const Count count = cells_->count(rows_->cells()[count_], rows_->line(), count_);
    const auto step = static_cast<std::size_t>(timeline_.steps[found->second]);
    Count& slot = item.counts[step];
    if (group_ && name_key(rows_->cells()[*group_]) != item.group) {
      throw InputError(source.path, rows_->line(),
                       quote(item.name) + " is in the group " + quote(rows_->cells()[*group_]) +
                           " here, but in " + quote(item.group) + " on line " +
                           std::to_string(item.line));
    }
    for (std::size_t j = 0; j < covariates_.size() && (slot == no_row || source.repeats != "first");
         ++j)
      item.covariates[j][step] =
          cells_->real(rows_->cells()[covariates_[j]], rows_->line(), covariates_[j]);
    if (slot == no_row) {
      slot = count;
    } else if (!merge_repeat(slot, count, source, rows_->line())) {
      throw InputError(source.path, rows_->line(),
                       "the date " + quote(key_) + " is repeated for " + quote(item.name) +
                           "; remove one, or give --repeats sum, first or last");
    }
  }

  std::size_t item_;
  std::size_t date_;
  std::size_t count_;
  std::unordered_map<std::string, std::size_t> date_numbers_;  // into timeline_.steps
  std::string key_;
  bool pending_ = false;  // the current row starts the next item
  std::vector<Item> held_;
  std::size_t given_ = 0;
};

}  // namespace

std::unique_ptr<ItemReader> long_reader(const Source& source, const ItemColumns& columns,
                                        std::size_t item, std::size_t date) {
  return std::make_unique<LongReader>(source, columns, item, date);
}

}  // namespace example
