#include "support/input/inventory.hpp"

#include <algorithm>
#include <filesystem>
#include <set>
#include <utility>

#include "support/input/item_reader.hpp"
#include "support/input/roles.hpp"
#include "support/input/series.hpp"
#include "support/input/stamp.hpp"
#include "support/input/table.hpp"
#include "support/text.hpp"

namespace example {
namespace {

// The columns that are a wide file's steps: dates, or numbered names such as d_1, d_2, or without
// a header all but the first.
std::vector<std::size_t> step_columns(const Layout& layout, bool& dated) {
  std::vector<std::size_t> dates;
  std::vector<std::size_t> numbered;
  long last = 0;
  for (std::size_t j = 0; j < layout.names.size(); ++j) {
    const std::string& name = layout.names[j];
    if (parse_stamp(name, true)) dates.push_back(j);
    const std::size_t digits = name.find_last_not_of("0123456789") + 1;
    const long step =
        digits < name.size() && name.size() - digits < 9 ? std::stol(name.substr(digits)) : -1;
    if (layout.header_line == 0 ? j > 0 : step >= 0 && (numbered.empty() || step == last + 1)) {
      numbered.push_back(j);
      last = step;
    }
  }
  dated = dates.size() >= 2 && dates.size() >= numbered.size();
  return dated ? dates : numbered;
}

class WideReader : public ItemReader {
 public:
  WideReader(const Source& source, const ItemColumns& columns) : ItemReader(source, columns) {
    const Layout& layout = rows_->layout();
    bool dated = false;
    columns_ = step_columns(layout, dated);
    if (group_ && std::binary_search(columns_.begin(), columns_.end(), *group_))
      throw InputError(source.path, layout.header_line, "--group-column names a column of counts");
    if (!source.item_column.empty()) item_ = rows_->column(source.item_column, "--item-column");
    for (std::size_t j = 0; j < layout.names.size() && !item_; ++j) {
      if (role_of(layout.names[j]) == Role::item && j != group_) item_ = j;
    }
    const std::size_t last_label = columns_[0];
    for (std::size_t j = last_label > 1 && layout.names[0].empty() ? 1 : 0;
         j < last_label && !item_; ++j) {
      if (j != group_) item_ = j;
    }
    for (std::size_t j = last_label; j < layout.names.size(); ++j) {
      if (j == group_) continue;
      if (!item_ && layout.kinds[j] == Kind::text &&
          !std::binary_search(columns_.begin(), columns_.end(), j))
        item_ = j;
      if (j == item_ || std::binary_search(columns_.begin(), columns_.end(), j) ||
          layout.names[j].empty())
        continue;
      rows_->warnings.add(
          "ignored", layout.header_line,
          "the column " + quote(layout.names[j]) + " is not a step, and is left out");
    }

    timeline_.size = std::ssize(columns_);
    for (std::int64_t t = 0; t < timeline_.size; ++t) timeline_.steps.push_back(t);
    if (!dated) return;
    const auto name = [&](std::size_t k) { return layout.names[columns_[k]]; };
    timeline_ = make_timeline(read_dates(std::vector(columns_.size(), layout.header_line), name,
                                         Rows::any, source, rows_->warnings),
                              source);
    std::set<std::int64_t> seen;
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      repeated_.push_back(!seen.insert(timeline_.steps[k]).second);
      if (!repeated_.back() || !source.repeats.empty()) continue;
      throw InputError(source.path, layout.header_line,
                       "the date " + quote(name(k)) +
                           " is repeated; remove one, or give --repeats sum, first or last");
    }
    if (source.repeats.empty()) repeated_.clear();
  }

  bool next(Item& item) override {
    if (!rows_->next()) return false;
    const auto& cells = rows_->cells();
    item.line = rows_->line();
    item.name = item_ ? cells[*item_] : "";
    if (item.name.empty()) {
      item.name = "line " + std::to_string(item.line);
      rows_->warnings.add("unnamed", item.line,
                          "an item without a name is called " + quote(item.name) +
                              "; --item-column says where the names are");
    }
    if (group_) item.group = name_key(cells[*group_]);
    clear(item);
    for (std::size_t k = 0; k < columns_.size(); ++k) {
      const Count count = cells_->count(cells[columns_[k]], item.line, columns_[k]);
      Count& slot = item.counts[static_cast<std::size_t>(timeline_.steps[k])];
      if (repeated_.empty() || !repeated_[k]) {
        slot = count;
      } else {
        merge_repeat(slot, count, rows_->source(), item.line);
      }
    }
    return true;
  }

 private:
  std::optional<std::size_t> item_;
  std::vector<std::size_t> columns_;
  std::vector<bool> repeated_;  // of each column's date; empty if none may be
};

// A row per date and a column per item.
class ColumnReader : public ItemReader {
 public:
  ColumnReader(const Source& source, std::size_t date) : ItemReader(source, {}), table_(source) {
    for (std::size_t j = 0; j < table_.columns(); ++j) {
      const std::string& name = table_.layout().names[j];
      const bool unnamed = name.empty() && table_.layout().header_line > 0;
      if (j != date && !unnamed && role_of(name) == Role::other) columns_.push_back(j);
    }
    if (!source.column.empty()) columns_ = {table_.column(source.column)};
    if (columns_.empty())
      throw InputError(source.path, table_.line(0),
                       "no column holds counts; name one with --column");
    const std::optional<Dates> dates = table_.dates();
    if (!dates)
      throw InputError(source.path, table_.line(0),
                       "no column holds dates; name one with --date-column");
    timeline_ = make_timeline(*dates, source);
    rows_->warnings = table_.warnings();
  }

  bool next(Item& item) override {
    if (done_ == columns_.size()) return false;
    const std::size_t j = columns_[done_++];
    const std::vector<Count> counts = table_.counts(j);
    item.name = table_.name(j);
    item.line = table_.line(0);
    clear(item);
    std::vector<bool> seen(item.counts.size());
    for (std::size_t i = 0; i < counts.size(); ++i) {
      const auto t = static_cast<std::size_t>(timeline_.steps[i]);
      if (!seen[t]) item.counts[t] = counts[i];
      if (seen[t] && !merge_repeat(item.counts[t], counts[i], table_.source(), table_.line(i))) {
        throw InputError(table_.source().path, table_.line(i),
                         "the date " + timeline_.calendar.label(timeline_.steps[i]) +
                             " is repeated; give --item-column, or --repeats sum, first or last");
      }
      seen[t] = true;
    }
    rows_->warnings = table_.warnings();
    return true;
  }

  void rewind() override { done_ = 0; }

 private:
  Table table_;
  std::vector<std::size_t> columns_;
  std::size_t done_ = 0;
};

// By its name, else the first of text, else one of numbers if the rows cannot be one a date.
std::optional<std::size_t> find_item_column(const RowReader& rows, const ItemColumns& columns,
                                            std::size_t date) {
  if (!rows.source().item_column.empty())
    return rows.column(rows.source().item_column, "--item-column");
  const Layout& layout = rows.layout();
  std::set<std::size_t> taken{date};
  if (!columns.group.empty()) taken.insert(rows.column(columns.group, "--group-column"));
  for (const std::string& name : columns.covariates)
    taken.insert(rows.column(name, "--covariates"));
  std::set<std::string> dates;
  for (const auto& cells : layout.sample) dates.insert(cells[date]);
  const bool shared_dates = dates.size() < layout.sample.size() && rows.source().repeats.empty();
  for (int pass = 0; pass < 3 && rows.columns() > 2; ++pass) {
    for (std::size_t j = 0; j < rows.columns(); ++j) {
      if (taken.contains(j) || (layout.header_line > 0 && layout.names[j].empty())) continue;
      const Role role = role_of(layout.names[j]);
      if (pass == 0 ? role == Role::item
                    : role == Role::other &&
                          (pass == 1 ? layout.kinds[j] == Kind::text : j < date || shared_dates)) {
        return j;
      }
    }
  }
  return {};
}

std::unique_ptr<ItemReader> open_items(const Source& source, const ItemColumns& columns) {
  std::error_code unknown;
  if (std::filesystem::is_other(source.path, unknown)) {
    throw InputError(source.path, 0,
                     "an inventory is read more than once, so it must be a file, not a pipe");
  }
  const RowReader rows(source);
  bool dated = false;
  const std::size_t steps = step_columns(rows.layout(), dated).size();
  const auto need_long_file = [&](const std::string& flag) {
    throw InputError(source.path, 0, flag + " needs a file with a row per item and date");
  };
  const auto wide = [&] {
    if (!columns.covariates.empty()) need_long_file("--covariates");
    return std::make_unique<WideReader>(source, columns);
  };
  if (dated && source.date_column.empty()) return wide();

  std::optional<std::size_t> date = find_date_column(rows);
  for (std::size_t j = 0; j < rows.columns() && !date; ++j) {
    const Role role = role_of(rows.layout().names[j]);
    if (role >= Role::year && role <= Role::step) date = j;
  }
  if (date) {
    if (const auto item = find_item_column(rows, columns, *date))
      return long_reader(source, columns, *item, *date);
    if (!columns.covariates.empty()) need_long_file("--covariates");
    if (!columns.group.empty()) need_long_file("--group-column");
    return std::make_unique<ColumnReader>(source, *date);
  }
  if (steps >= 3) return wide();
  throw InputError(
      source.path, std::max<std::int64_t>(rows.layout().header_line, 1),
      "there are no dates in the header or in a column; an inventory has a row per item with dates "
      "in the header, or the columns item, date and count (see --date-column)");
}

}  // namespace

ItemReader::ItemReader(const Source& source, const ItemColumns& columns)
    : rows_(std::make_unique<RowReader>(source)) {
  cells_.emplace(*rows_);
  if (!columns.group.empty()) group_ = rows_->column(columns.group, "--group-column");
  for (const std::string& name : columns.covariates)
    covariates_.push_back(rows_->column(name, "--covariates"));
}

bool ItemReader::is_extra(std::size_t column) const {
  return column == group_ ||
         std::find(covariates_.begin(), covariates_.end(), column) != covariates_.end();
}

void ItemReader::reopen() {
  auto fresh = std::make_unique<RowReader>(rows_->source());
  if (fresh->layout().names != rows_->layout().names)
    throw InputError(rows_->source().path, 0, "the file changed while it was read");
  fresh->warnings = rows_->warnings;
  rows_ = std::move(fresh);
  cells_.emplace(*rows_);
}

void ItemReader::clear(Item& item) const {
  item.counts.assign(static_cast<std::size_t>(timeline_.size),
                     rows_->source().absent == "zero" ? 0 : missing);
}

Inventory::Inventory(Source source, const ItemColumns& columns)
    : source_(std::move(source)), reader_(open_items(source_, columns)) {}

Inventory::~Inventory() = default;

bool Inventory::next(Item& item) {
  if (!reader_->next(item)) {
    if (items_ == 0) throw InputError(source_.path, 0, "there are no rows of data");
    return false;
  }
  ++items_;
  missing_ += std::count(item.counts.begin(), item.counts.end(), missing);
  return true;
}

void Inventory::rewind() {
  reader_->rewind();
  items_ = missing_ = 0;
}

const Calendar& Inventory::calendar() const { return reader_->timeline().calendar; }
std::int64_t Inventory::steps() const { return reader_->timeline().size - future_steps(); }
std::int64_t Inventory::future_steps() const { return reader_->future_steps(); }
const std::vector<std::string>& Inventory::warnings() const { return reader_->warnings().texts(); }

std::string Inventory::description() const {
  std::string text = printable(std::filesystem::path(source_.path).filename().string()) + ": " +
                     counted(items_, "item") + ", " + counted(steps(), calendar().unit());
  if (calendar().dated())
    text += " from " + calendar().label(0) + " to " + calendar().label(steps() - 1);
  return text + ", " + (missing_ == 0 ? "none" : counted(missing_, "value")) + " missing";
}

std::string Inventory::summary() const {
  std::string text = description() + '\n';
  for (const auto& warning : warnings()) text.append("  ").append(warning).append("\n");
  return text;
}

}  // namespace example
