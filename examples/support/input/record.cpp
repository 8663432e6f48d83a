#include "support/input/lines.hpp"

namespace example {
namespace {

constexpr const char* open_quote =
    "a quote opens on this line and does not close at the end of a cell";

// Appends the quoted text up to the closing quote, and leaves `line` after it.
bool take_quoted(std::string_view& line, std::string& text) {
  for (auto quote = line.find('"'); quote != std::string_view::npos; quote = line.find('"')) {
    text += line.substr(0, quote);
    line.remove_prefix(quote + 1);
    if (!line.starts_with('"')) return true;
    text += '"';
    line.remove_prefix(1);
  }
  text.append(line).append("\n");
  return false;
}

}  // namespace

const char* Record::split(std::string_view line, char delimiter,
                          const std::function<bool(std::string_view&)>& more) {
  cells.clear();
  quoted_ = line.find('"') != std::string_view::npos;
  if (!quoted_) {
    const char* const end = line.data() + line.size();
    for (const char* start = line.data(); cells.size() < limits::columns;) {
      const char* stop = start;
      while (stop != end && *stop != delimiter) ++stop;
      const bool plain =
          stop == start || (*start > ' ' && stop[-1] > ' ' && ((*start | stop[-1]) & 0x80) == 0);
      const std::string_view cell(start, static_cast<std::size_t>(stop - start));
      cells.push_back(plain ? cell : trim(cell));
      if (stop == end) return nullptr;
      start = stop + 1;
    }
    return too_many_cells;
  }

  text_.clear();
  std::vector<std::size_t> ends{0};
  for (bool last = false; !last;) {
    if (ends.size() > limits::columns) return too_many_cells;
    const auto cell_of = [&](std::string_view rest) {
      return rest.substr(0, rest.find(delimiter));
    };
    if (trim(cell_of(line)).starts_with('"')) {
      const std::string_view start = line;
      line.remove_prefix(line.find('"') + 1);
      bool spans_lines = false;
      for (; !take_quoted(line, text_); spans_lines = true) {
        if (text_.size() > limits::line_bytes || !more(line)) return open_quote;
      }
      if (!trim(cell_of(line)).empty()) {  // as in "12" pipe: the quotes are part of the text
        if (spans_lines) return open_quote;
        text_.resize(ends.back());
        line = start;
      }
    }
    const std::string_view rest = cell_of(line);
    text_ += rest;
    ends.push_back(text_.size());
    last = rest.size() == line.size();
    line.remove_prefix(last ? 0 : rest.size() + 1);
  }
  for (std::size_t j = 1; j < ends.size(); ++j) {
    cells.push_back(trim(std::string_view(text_).substr(ends[j - 1], ends[j] - ends[j - 1])));
  }
  return nullptr;
}

bool Record::blank() const {
  if (quoted_ && cells.size() == 1) return false;  // "" is how one column marks an empty cell
  return std::ranges::all_of(cells, [](std::string_view cell) { return cell.empty(); });
}

}  // namespace example
