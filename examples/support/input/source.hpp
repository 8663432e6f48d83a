#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>

#include "support/calendar.hpp"
#include "support/limits.hpp"
#include "support/text.hpp"

namespace example {

using Columns = std::vector<std::size_t>;

template <class T>
std::optional<std::size_t> index_of(const std::vector<T>& all, const T& wanted) {
  const auto found = std::ranges::find(all, wanted);
  return found == all.end() ? std::nullopt : std::optional<std::size_t>(found - all.begin());
}

template <class T>
bool contains(const std::vector<T>& all, const T& wanted) {
  return index_of(all, wanted).has_value();
}

/// A file and how to read it. Each member is the flag of the same name; what is left empty is found
/// from the file.
struct Source {
  std::string path = {};
  std::string column = {};
  std::string date_column = {};
  std::string item_column = {};
  std::string date_order = {};
  std::string decimal = {};
  std::string delimiter = {};
  std::string encoding = {};
  std::int64_t header_line = -1;
  std::vector<std::string> missing_marks = {};
  bool round = false;
  std::string step = {};
  std::string repeats = {};
  std::string absent = {};
  bool ignore_dates = false;
  bool count_rows = false;
  bool differences = false;
  std::string negatives = {};
  std::string far_dates = {};
  std::vector<std::string> where = {};
  std::string dated_by = {};
  std::shared_ptr<const std::string> bytes = {};  ///< if set, these are read in place of the file
  std::optional<Calendar> calendar = {};  ///< if set, that of --state, on which the dates must lie
};

/// The reader makes several passes, so a pipe, or "-" for standard input, is read into `bytes`.
Source held_if_pipe(Source source);
bool is_pipe(const std::string& path);

/// What a program wants of a file: one series, one that may be a log of events, or many.
enum class Use { series, events, inventory };

/// The columns that say more than names, dates and counts, by name or number.
struct Extras {
  std::string group = {};
  std::vector<std::string> covariates = {};
  bool last_has_gaps = false;  ///< Whether the empty cells of the last of those stay NaN.
};

/// What is wrong with a file, as "FILE, line N: CAUSE". Line 0 stands for the whole file.
class InputError : public std::runtime_error {
 public:
  InputError(const std::string& path, std::int64_t line, const std::string& cause)
      : std::runtime_error(path + (line > 0 ? ", line " + std::to_string(line) : "") + ": " +
                           cause) {}
};

inline std::string indented(const std::vector<std::string>& lines) {
  return lines.empty() ? "" : "  " + join(lines, "\n  ") + '\n';
}

/// What the reader decided or left out, for the user to see: the first remark on each topic.
class Warnings {
 public:
  bool has(std::string_view topic) const { return contains(topics_, topic); }

  /// `topic` must be a string literal.
  void add(std::string_view topic, std::int64_t line, const std::string& text) {
    if (has(topic)) return;
    topics_.push_back(topic);
    texts_.push_back("Line " + std::to_string(line) + ": " + text + ".");
  }

  const std::vector<std::string>& texts() const { return texts_; }

 private:
  std::vector<std::string_view> topics_;
  std::vector<std::string> texts_;
};

}  // namespace example
