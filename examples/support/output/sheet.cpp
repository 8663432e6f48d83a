#include "support/output/sheet.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <ostream>
#include <stdexcept>

#include "support/text.hpp"

namespace example {
namespace {

bool is_plain_number(const std::string& text) {
  char* end = nullptr;
  std::strtod(text.c_str(), &end);
  return text.find_first_not_of("0123456789+-.e") == std::string::npos && *end == '\0' &&
         !text.empty();
}

// Spreadsheets run a cell that starts with one of these, unless an apostrophe comes first.
bool could_be_formula(const std::string& text) {
  const std::string_view start = trim(text).substr(0, 1);
  return (start.find_first_of("=+-@") == 0 || text.find_first_of("\t\r") == 0) &&
         !(text[0] == '-' && is_plain_number(text));
}

}  // namespace

std::string Cell::text() const {
  if (count_ != missing) return std::to_string(count_);
  if (std::isnan(real_)) return text_;
  const double size = std::abs(real_);
  if (real_ == std::floor(real_) || size < 1e-3 || size > 1e9) return number(real_);
  return fixed(real_, std::max(2, 3 - static_cast<int>(std::floor(std::log10(size)))));
}

void Cell::append_csv(std::string& line) const {
  if (text_.empty()) {
    line += std::isnan(real_) ? text() : number(real_, 12);
    return;
  }
  // Semicolons and tabs are quoted too, since some spreadsheets split on them.
  const bool quoted = text_.find_first_of(",;\t\"\r\n") != std::string::npos;
  if (quoted) line += '"';
  if (could_be_formula(text_)) line += '\'';
  for (const char c : text_) line.append(c == '"' ? 2 : 1, c);
  if (quoted) line += '"';
}

void append_csv_row(std::string& text, const std::vector<Cell>& cells) {
  const std::size_t start = text.size();
  for (std::size_t j = 0; j < cells.size(); ++j) {
    if (j > 0) text += ',';
    cells[j].append_csv(text);
  }
  text += text.size() == start ? "\"\"\n" : "\n";  // a blank line would not count as a row
}

Sheet& Sheet::row(std::vector<Cell> cells) {
  if (cells.size() != names_.size()) {
    throw std::invalid_argument("Sheet::row: " + std::to_string(cells.size()) + " cells for " +
                                std::to_string(names_.size()) + " columns");
  }
  rows_.push_back(std::move(cells));
  return *this;
}

bool Sheet::numeric(std::size_t column) const {
  return std::all_of(rows_.begin(), rows_.end(), [&](const std::vector<Cell>& cells) {
    std::string text = cells[column].text();
    std::erase_if(text, [](char c) { return c == '%' || c == ','; });
    return text.empty() || text == "NA" || text == "inf" || text == "-inf" || is_plain_number(text);
  });
}

std::ostream& operator<<(std::ostream& stream, const Sheet& sheet) {
  constexpr std::size_t widest_name = 60;  // longer text is cut short
  constexpr std::size_t widest_cell = 100;
  std::vector<std::string> lines(sheet.rows().size() + 1);
  for (std::size_t j = 0; j < sheet.names().size(); ++j) {
    std::vector<std::string> column{printable(sheet.names()[j], widest_name)};
    for (const auto& cells : sheet.rows())
      column.push_back(printable(cells[j].text(), widest_cell));
    std::size_t width = 0;
    for (const auto& text : column) width = std::max(width, text_width(text));
    const bool right = sheet.numeric(j);
    for (std::size_t i = 0; i < lines.size(); ++i) {
      const std::string padding(width - text_width(column[i]), ' ');
      lines[i].append("  ").append(right ? padding + column[i] : column[i] + padding);
    }
  }
  for (const auto& line : lines) stream << line.substr(0, line.find_last_not_of(' ') + 1) << '\n';
  return stream;
}

}  // namespace example
