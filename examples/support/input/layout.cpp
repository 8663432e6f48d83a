#include "support/input/rows.hpp"

#include <array>

#include "support/input/stamp.hpp"

namespace example {
namespace {

struct SampleRow {
  std::int64_t line;
  std::vector<std::string> cells;
  std::vector<Kind> kinds;
};
using Sample = std::vector<SampleRow>;

bool is_value(Kind kind) { return kind != Kind::empty && kind != Kind::text; }
bool has_role(const std::string& name) { return role_of(name) != Role::other; }

Sample split_sample(const std::vector<Line>& lines, char delimiter, const Source& source) {
  Sample rows;
  Record record;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const std::size_t first = i;
    const auto more = [&](std::string_view& line) {
      if (i + 1 == lines.size()) return false;
      line = lines[++i].text;
      return true;
    };
    if (const char* problem = record.split(lines[first].text, delimiter, more)) {
      if (problem == std::string_view(too_many_cells))
        throw InputError(source.path, lines[first].number, problem);
      i = first;  // a title may hold anything, and a bad row is reported when it is read
      record.cells = {lines[first].text};
    }
    if (record.blank()) continue;
    SampleRow& row = rows.emplace_back(
        SampleRow{lines[first].number, {record.cells.begin(), record.cells.end()}, {}});
    for (const auto& cell : row.cells) row.kinds.push_back(kind_of(cell));
  }
  return rows;
}

// The most usual number of cells among rows that hold values.
std::size_t usual_width(const Sample& rows) {
  constexpr std::size_t weight_of_values = 100;  // against 1 for a row of text
  std::map<std::size_t, std::size_t> votes;
  for (const SampleRow& row : rows) {
    votes[row.cells.size()] += std::ranges::any_of(row.kinds, is_value) ? weight_of_values : 1;
  }
  const auto support = [](auto vote) { return std::pair(vote.second, vote.first); };
  return std::ranges::max_element(votes, {}, support)->first;
}

// Whether the commas sit inside the values of one column, as in 53,0 or 1,234 or May 5, 2020.
bool commas_inside_values(const Sample& whole, const Source& source) {
  const auto has_comma = [](const SampleRow& row) {
    return row.cells[0].find(',') != std::string::npos;
  };
  const auto first =
      std::ranges::find_if(whole, [](const auto& row) { return is_value(row.kinds[0]); });
  if (first == whole.end() || std::any_of(first, whole.end(), [&](const SampleRow& row) {
        return has_comma(row) && row.kinds[0] == Kind::text;
      })) {
    return false;
  }
  if (first != whole.begin()) return !has_comma(first[-1]);  // the header tells
  if (!std::all_of(first, whole.end(), has_comma) || source.decimal == "comma") return true;
  if (first->kinds[0] == Kind::date)
    return first->cells[0].find_first_not_of("0123456789,- ") != std::string::npos;
  const auto all_end = [&](auto is_ending) {
    return std::all_of(first, whole.end(), [&](const SampleRow& row) {
      return is_ending(row.cells[0].substr(row.cells[0].rfind(',') + 1));
    });
  };
  if (all_end([](const std::string& end) { return end.size() == 3; }) &&
      std::all_of(first, whole.end(),
                  [](const auto& row) { return read_number(row.cells[0]).point >= 1000; })) {
    throw InputError(source.path, first->line,
                     quote(first->cells[0]) +
                         " could be one number or two; give --delimiter none or --delimiter comma");
  }
  return all_end(
      [](const std::string& end) { return end.find_first_not_of('0') == std::string::npos; });
}

// The delimiter that yields the most numbers and dates. Commas also occur inside numbers, so the
// others win a tie, and win at once if they split the header.
char find_delimiter(const std::vector<Line>& lines, const Source& source) {
  const std::map<std::string, char> named{
      {"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"bar", '|'}, {"none", no_delimiter}};
  if (!source.delimiter.empty()) return named.at(source.delimiter);
  char best = no_delimiter;
  std::ptrdiff_t most = -1;
  for (const char delimiter : {'\t', ';', '|', ','}) {
    const auto holds = [&](const Line& line) {
      return line.text.find(delimiter) != std::string::npos;
    };
    if (std::ranges::none_of(lines, holds)) continue;
    const Sample rows = split_sample(lines, delimiter, source);
    const auto split = [](const SampleRow& row) { return row.cells.size() > 1; };
    if (rows.empty() ||
        (usual_width(rows) == 1 && (delimiter != ',' || std::ranges::none_of(rows, split))))
      continue;
    std::ptrdiff_t values = 0;
    for (const SampleRow& row : rows) values += std::ranges::count_if(row.kinds, is_value);
    const auto is_header = [width = usual_width(rows)](const SampleRow& row) {
      return row.cells.size() == width &&
             std::ranges::all_of(row.kinds, [](Kind kind) { return kind == Kind::text; });
    };
    if (delimiter != ',' && values > std::max<std::ptrdiff_t>(most, 0) && is_header(rows[0]))
      return delimiter;
    if (values > most) {
      best = delimiter;
      most = values;
    }
  }
  if (best != ',') return best;
  return commas_inside_values(split_sample(lines, no_delimiter, source), source) ? no_delimiter
                                                                                 : ',';
}

// The usual kind of each column, by a vote. The first rows may be titles, so later ones weigh more.
std::vector<Kind> column_kinds(const Sample& rows, std::size_t first, std::size_t width) {
  constexpr std::size_t full_weight = 10;  // reached at the tenth row; the last row counts twice
  std::vector<Kind> kinds(width, Kind::empty);
  for (std::size_t j = 0; j < width; ++j) {
    std::array<std::size_t, 5> votes{};
    for (std::size_t i = first; i < rows.size(); ++i) {
      if (j >= rows[i].kinds.size() || rows[i].kinds[j] == Kind::empty) continue;
      votes[static_cast<std::size_t>(rows[i].kinds[j])] +=
          std::min(i + 1, full_weight) * (i + 1 == rows.size() ? 2 : 1);
    }
    kinds[j] = static_cast<Kind>(std::ranges::max_element(votes) - votes.begin());
  }
  return kinds;
}

// A header such as part,2019,2020,2021 or part,202001,202002, which looks like a row of data.
bool names_periods(const SampleRow& row) {
  const std::size_t first = index_of(row.kinds, Kind::number).value_or(0);
  if (is_value(row.kinds[0]) || row.cells.size() < first + (first > 1 ? 3 : 2)) return false;
  Time last = 0;
  for (std::size_t j = first; j < row.cells.size(); ++j) {
    const auto stamp = parse_stamp(row.kinds[j] == Kind::number ? row.cells[j] : "", true);
    const auto time = stamp ? stamp->time(DateOrder::ymd) : std::nullopt;
    if (!time || (j > first && (*time == last || std::abs(*time - last) > 366 * one_day)))
      return false;
    last = *time;
  }
  return true;
}

// A header such as item,1,2,3 or hour labels 0 to 23, with five numbers or more.
bool names_steps(const SampleRow& row) {
  if (row.cells.size() < 6 || is_value(row.kinds[0])) return false;
  const std::size_t first = row.cells[1] == "0" ? 0 : 1;
  for (std::size_t j = 1; j < row.cells.size(); ++j) {
    if (row.cells[j] != std::to_string(first + j - 1)) return false;
  }
  return true;
}

// Above a single column, "about 12" or "#DIV/0!" may be its name or a first value that is wrong.
bool could_be_bad_value(const std::string& name) {
  const auto letter = [](char c) { return (c >= 'a' && c <= 'z') || c == ' '; };
  const std::string key = name_key(name);
  return !key.empty() && (!letter(key.front()) || !letter(key.back()) || key == "inf");
}

// Such as ",,pieces" under the header: it has words or dashes, but no value where the rows below
// have one.
bool gives_units(const SampleRow& row, const std::vector<Kind>& kinds, const Source& source) {
  bool words = contains<std::string>(row.cells, "-") && contains<std::string>(row.cells, "");
  for (std::size_t j = 0; j < std::min(row.cells.size(), kinds.size()); ++j) {
    if (!is_value(kinds[j]) || row.kinds[j] == Kind::empty) continue;
    if (is_value(row.kinds[j]) || contains(source.missing_marks, row.cells[j])) return false;
    words = true;
  }
  return words && kinds.size() > 1;
}

// The header is the fullest row above the first row of data; rows.size() if there is none.
std::size_t find_header(const Sample& rows, std::size_t& first_data) {
  const std::size_t width = usual_width(rows);
  const std::vector<Kind> kinds = column_kinds(rows, 0, width);
  const bool all_text = std::ranges::none_of(kinds, is_value);
  std::size_t header = rows.size();
  std::size_t fullest = std::min<std::size_t>(width, 2);
  for (first_data = 0; first_data < rows.size(); ++first_data) {
    const SampleRow& row = rows[first_data];
    std::size_t like = 0;
    std::size_t unlike = 0;
    std::size_t filled = 0;
    bool dated = false;
    bool names_columns = false;
    for (std::size_t j = 0; j < row.cells.size(); ++j) {
      filled += j == 0 || !row.cells[j].empty() ? 1U : 0U;
      if (j >= width || !is_value(kinds[j]) || row.cells[j].empty()) continue;
      ++(row.kinds[j] == kinds[j] || row.kinds[j] == Kind::empty ? like : unlike);
      dated = dated || (row.kinds[j] == Kind::date && kinds[j] == Kind::date);
      names_columns = names_columns || has_role(row.cells[j]) ||
                      (row.kinds[j] == Kind::date && kinds[j] == Kind::number);
    }
    const bool found = header < rows.size();
    if (all_text && found && fullest >= width) break;
    const bool title = !found && width > 1 && filled == 1 && first_data + 1 < rows.size() &&
                       std::ranges::none_of(rows[first_data + 1].kinds, is_value);
    const bool data = dated || like > unlike ||
                      (found && like > 0 && fullest >= width && row.kinds[0] != Kind::text);
    if (data && !title && (found || !names_columns) &&
        (found || !(names_periods(row) || names_steps(row))))
      break;
    const bool under_names = width > 2 && fullest >= width && header + 1 == first_data &&
                             std::ranges::none_of(rows[header].kinds, is_value) &&
                             std::ranges::any_of(rows[header].cells, has_role);
    if (under_names && std::ranges::none_of(row.cells, has_role) && !names_columns) break;  // units
    if (width == 1 || filled >= fullest) {
      header = first_data;
      fullest = width == 1 ? 1 : std::min(filled, width);
    }
  }
  if (header < rows.size()) first_data = header + 1;
  return header;
}

}  // namespace

Kind kind_of(std::string_view cell) {
  if (is_missing_mark(cell)) return Kind::empty;
  if (is_number(cell)) return Kind::number;
  if (parse_stamp(cell)) return Kind::date;
  return parse_clock(cell) ? Kind::clock : Kind::text;
}

Layout find_layout(const std::vector<Line>& lines, const Source& source, Warnings& warnings) {
  Layout layout;
  layout.delimiter = find_delimiter(lines, source);
  Sample rows = split_sample(lines, layout.delimiter, source);
  if (rows.empty())
    throw InputError(source.path, std::max<std::int64_t>(source.header_line, 1),
                     source.header_line > 1 ? "the file ends before this line; check --header-line"
                                            : "the file is empty");
  std::size_t first = source.header_line == 0 ? 0 : 1;
  const std::size_t header = source.header_line < 0 ? find_header(rows, first)
                             : first == 0           ? rows.size()
                                                    : 0;
  if (first >= rows.size())
    throw InputError(source.path, rows.back().line, "there are no rows of data under the header");

  if (header < rows.size()) {
    for (const std::string& name : rows[header].cells) layout.names.push_back(clean_name(name));
    layout.header_line = rows[header].line;
  } else {
    layout.names.resize(usual_width(rows));
  }
  if (const std::size_t titles = std::min(header, first); titles > 0)
    warnings.add("title", rows[titles - 1].line,
                 "skipped as a title" + std::string(titles > 1 ? ", with all above it" : "") +
                     " (--header-line overrules this)");
  if (const std::string& name = layout.names[0];
      layout.names.size() == 1 && could_be_bad_value(name)) {
    warnings.add("name", layout.header_line,
                 quote(name) + " is taken as the column's name, not as a value");
  }
  layout.kinds = column_kinds(rows, first, layout.names.size());
  if (header < rows.size() && first + 1 < rows.size() &&
      gives_units(rows[first], layout.kinds, source))
    warnings.add("units", rows[first++].line, "skipped as a row of units");
  layout.first_line = rows[first].line;
  for (const std::string& name : layout.names) layout.roles.push_back(role_of(name));
  for (std::size_t i = first; i < rows.size(); ++i) {
    layout.sample.push_back(std::move(rows[i].cells));
    layout.sample.back().resize(layout.names.size());
  }
  return layout;
}

}  // namespace example
