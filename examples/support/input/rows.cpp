#include "support/input/rows.hpp"

namespace example {

RowReader::RowReader(Source source) : source_(held_if_pipe(std::move(source))), lines_(source_) {
  // The layout is found from a sample of the first lines, which has fewer if they are long.
  constexpr std::size_t sample_lines = 200;
  constexpr std::size_t sample_bytes = 1'000'000;
  std::size_t bytes = 0;
  std::size_t filled = 0;
  std::string_view text;
  while (filled < sample_lines && (filled < 5 || bytes < sample_bytes) &&
         lines_.next(text, warnings)) {
    const bool hint =
        lines_.number() == 1 && text.size() == 5 && name_key(text).starts_with("sep=");  // Excel's
    const bool blank = text.find_first_not_of(" \t,;") == std::string_view::npos;
    if (hint || lines_.number() < source_.header_line ||
        (blank && (filled == 0 || bytes >= sample_bytes)))
      continue;
    first_lines_.push_back({lines_.number(), std::string(text)});
    bytes += text.size() + sizeof(Line);
    filled += blank ? 0 : 1;
  }
  layout_ = find_layout(first_lines_, source_, warnings);
  while (first_lines_[replayed_].number < layout_.first_line) ++replayed_;
  if (layout_.first_line > layout_.header_line + 1 && !warnings.has("title"))
    note_blank(layout_.first_line - 1);
  for (const std::string& condition : source_.where) {
    const std::size_t equals = condition.find('=');
    if (equals == std::string::npos)
      refuse(0, "--where needs COLUMN=VALUE, not ", quote(condition));
    picked_[column(condition.substr(0, equals), "--where")].insert(
        lower_case(single_spaced(condition.substr(equals + 1))));
  }
}

void RowReader::rewind() {
  lines_ = LineReader(source_);
  const Line& last = first_lines_.back();
  std::string_view text;
  while (lines_.number() < last.number && lines_.next(text, warnings)) continue;
  if (text != last.text) refuse(0, "the file changed while it was read");
  for (replayed_ = 0; first_lines_[replayed_].number < layout_.first_line;) ++replayed_;
}

bool RowReader::is_picked() const {
  return std::ranges::all_of(picked_, [this](const auto& condition) {
    return condition.second.contains(lower_case(single_spaced(cells()[condition.first])));
  });
}

// In a single column of numbers, a blank line may have been meant as a missing value.
void RowReader::note_blank(std::int64_t line) {
  if (columns() > 1 || layout_.kinds[0] != Kind::number) return;
  warn("blank", line, "blank lines are skipped; write NA where a value is missing");
}

// Beside a date, "Total" may be an item like any other.
bool RowReader::is_total() const {
  const auto label = std::ranges::find_if_not(cells(), is_missing_mark);
  if (columns() == 1 || label == cells().end() || label->find_first_of("TtGgSs") != 0) return false;
  const std::optional<std::size_t> date = index_of(layout_.kinds, Kind::date);
  const bool dated = date && *date < cells().size();
  if (dated ? has_digit(cells()[*date]) : label != cells().begin()) return false;
  const std::string key = name_key(label->substr(0, label->find(':')));
  return among(key, "total|totals|grand total") ||
         (dated && has_word(key, "total|totals|subtotal|sum|summe|gesamt"));
}

bool RowReader::is_footnote() const {
  const std::string_view text = record_.cells[0];
  return columns() > 1 && record_.cells.size() == 1 && text.find_first_of("0123456789") != 0 &&
         kind_of(text) == Kind::text;
}

bool RowReader::next_line(std::string_view& text) {
  if (replayed_ < first_lines_.size()) {
    line_ = first_lines_[replayed_].number;
    text = first_lines_[replayed_++].text;
    return true;
  }
  const bool found = lines_.next(text, warnings);
  line_ = lines_.number();
  return found;
}

bool RowReader::next() {
  std::int64_t blank_line = 0;
  std::int64_t footnote_line = 0;
  for (std::string_view text; next_line(text);) {
    row_line_ = line_;
    const auto more = [this](std::string_view& rest) { return next_line(rest); };
    if (const char* problem = record_.split(text, layout_.delimiter, more))
      refuse(row_line_, problem);
    if (record_.blank()) {
      if (blank_line == 0) blank_line = row_line_;
      continue;
    }
    if (blank_line > 0) note_blank(blank_line);
    if (is_total()) {
      warn("total", row_line_, "the row of totals is left out");
      continue;
    }
    if (is_footnote()) {
      if (footnote_line == 0) footnote_line = row_line_;
      warn("footnote", row_line_, "the text from here to the end is skipped as a footnote");
      continue;
    }
    if (footnote_line > 0)
      refuse(footnote_line, "the row has 1 cell, not ", std::to_string(columns()),
             "; correct or remove it");
    if (line_ > row_line_)
      warn("quote", row_line_, "a quoted cell runs on to line ", std::to_string(line_));
    if (first_width_ == 0) first_width_ = record_.cells.size();
    if (record_.cells.size() != columns()) fit_to_header();
    if (is_picked()) return true;
  }
  return false;
}

void RowReader::fit_to_header() {
  auto& cells = record_.cells;
  if (cells.size() > std::max(columns(), first_width_))
    warn("long", row_line_,
         "the row has more cells than those above, the last ones empty; check that no number in it "
         "is split by the delimiter");
  while (cells.size() > columns() && cells.back().empty()) cells.pop_back();
  if (cells.size() > columns())
    refuse(row_line_, "the row has ", std::to_string(cells.size()), " cells, not ",
           std::to_string(columns()),
           "; quote a cell that holds the delimiter, or check --delimiter and --header-line");
  const bool only_unnamed_left =
      layout_.header_line > 0 &&
      std::all_of(layout_.names.begin() + static_cast<std::ptrdiff_t>(cells.size()),
                  layout_.names.end(), [](const std::string& text) { return text.empty(); });
  if (cells.size() < columns() && !only_unnamed_left)
    warn("short", row_line_,
         "this is the first row with too few cells; those at its end count as missing");
  cells.resize(columns());
}

std::string RowReader::name(std::size_t column) const {
  const std::string& own = layout_.names[column];
  return own.empty() ? "column " + std::to_string(column + 1) : own;
}

std::string RowReader::argument(std::size_t column) const {
  const std::string& own = layout_.names[column];
  const bool usable = !own.empty() && own[0] != '-' &&
                      own.find_first_of(",=") == std::string::npos &&
                      std::ranges::count(layout_.names, own) == 1;
  return usable ? own : std::to_string(column + 1);
}

Columns RowReader::listed(const std::string& list, const std::string& flag) const {
  const auto is_whole = [&](const auto& name) { return name_key(name) == name_key(list); };
  if (!list.empty() && std::ranges::any_of(layout_.names, is_whole)) return {column(list, flag)};
  Columns found;
  for (const std::string& name : split_list(list)) found.push_back(column(name, flag));
  return found;
}

std::size_t RowReader::column(const std::string& wanted, const std::string& flag) const {
  const std::int64_t line = std::max<std::int64_t>(layout_.header_line, 1);
  // By the exact name, then in any letter case and spacing, and then by number.
  for (int pass = 0; pass < 3; ++pass) {
    std::vector<std::size_t> found;
    for (std::size_t j = 0; j < columns(); ++j) {
      if (pass == 0   ? name(j) == wanted
          : pass == 1 ? name_key(name(j)) == name_key(wanted)
                      : std::to_string(j + 1) == wanted) {
        found.push_back(j);
      }
    }
    if (found.size() == 1) return found[0];
    if (found.size() > 1)
      refuse(line, "columns ", std::to_string(found[0] + 1), " and ", std::to_string(found[1] + 1),
             " are both named ", quote(wanted), "; give ", flag, " the number");
  }
  std::vector<std::string> known(std::min<std::size_t>(columns(), 20));
  for (std::size_t j = 0; j < known.size(); ++j) known[j] = quote(name(j));
  refuse(line, "there is no column ", quote(wanted), " for ", flag, "; the columns are ",
         join(known), (known.size() < columns() ? ", ..." : ""));
}

}  // namespace example
