#pragma once

// Reads a file as a program would, from the flags that a user would type.

#include <iomanip>
#include <iostream>
#include <map>
#include <sstream>

#include "examples/scratch.hpp"
#include "support/data.hpp"

namespace test {

struct Reading {
  std::string text;  ///< The summary, or the refusal.
  bool refused = false;
  std::map<std::string, Counts> items = {};
  std::string first = {};  ///< The date of the first step,
  std::string next = {};   ///< and of the one after the last.
  example::Calendar calendar = {};

  Counts counts() const { return items.size() == 1 ? items.begin()->second : Counts(); }
};

using Items = std::map<std::string, Counts>;

/// Splits at blanks outside single quotes, as a shell does.
inline std::vector<std::string> words_of(const std::string& line) {
  std::vector<std::string> words;
  std::istringstream stream(line);
  for (std::string word; stream >> std::quoted(word, '\'', '\0');) words.push_back(word);
  return words;
}

/// `line` is a program's name and its flags.
inline Reading read_as(const std::string& line, const std::string& text) {
  using example::Use;
  const Scratch scratch;
  std::vector<std::string> words = words_of(line);
  words.push_back(scratch.write("data.csv", text));
  std::vector<const char*> arguments(words.size());
  for (std::size_t i = 0; i < words.size(); ++i) arguments[i] = words[i].c_str();
  const Use use = words[0] == "demand"     ? Use::inventory
                  : words[0] == "arrivals" ? Use::events
                                           : Use::series;
  example::Command command(words[0], "");
  command.input("", use);

  Reading reading;
  const auto read = [&] {
    if (use == Use::inventory) {
      example::Inventory inventory(command.source);
      for (example::Item item; inventory.next(item);) reading.items[item.name] = item.counts;
      reading.text = inventory.summary();
      reading.calendar = inventory.calendar();
    } else {
      const example::Series series = example::read_series(command.source, {}, use);
      reading.items[series.name] = series.counts;
      reading.text = series.summary();
      reading.calendar = series.calendar;
    }
    reading.first = reading.calendar.label(0);
    reading.next = reading.calendar.label(std::ssize(reading.items.begin()->second));
  };
  std::ostringstream errors;
  auto* const terminal = std::cerr.rdbuf(errors.rdbuf());
  const int code = command.run(static_cast<int>(arguments.size()), arguments.data(), read);
  std::cerr.rdbuf(terminal);
  return code == 0 ? reading : Reading{errors.str(), true};
}

inline std::string sample_path(const std::string& name) {
  return COUNTDIST_SOURCE_DIR "/tests/examples/files/" + name + ".csv";
}

inline std::string sample(const std::string& name) {
  std::ifstream file(sample_path(name), std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

/// A sample's column as the tests' own CSV reader gives it, split by the values of `key`.
inline Items sample_items(const std::string& name, const std::string& column,
                          const std::vector<std::string>& key = {}) {
  const Csv csv(sample_path(name));
  Items items;
  for (std::size_t i = 0; i < csv.rows(); ++i) {
    std::string item = key.empty() ? column : "";
    for (const std::string& part : key) item += (item.empty() ? "" : " / ") + csv.text(i, part);
    items[item].push_back(std::llround(csv.number(i, column)));
  }
  return items;
}

/// The rows of a wide sample, in columns [first, first + size), by their first cell.
inline Items sample_rows(const std::string& name, std::size_t first, std::size_t size) {
  const Csv csv(sample_path(name));
  Items items;
  for (std::size_t i = 0; i < csv.rows(); ++i) {
    for (std::size_t j = first; j < first + size; ++j)
      items[csv.text(i, std::size_t{0})].push_back(csv.count(i, j));
  }
  return items;
}

/// A made-up count from 10 to 32, with no pattern that the reader could notice.
inline example::Count noise(int i) { return 10 + (7 * i * i + 3 * i) % 23; }

inline Counts noises(int size, int first = 0, int stride = 1) {
  Counts counts;
  for (int i = 0; i < size; ++i) counts.push_back(noise(first + stride * i));
  return counts;
}

inline std::string two_digits(int n) { return (n < 10 ? "0" : "") + std::to_string(n); }
/// The days of May 2023, which began on a Monday, from 0.
inline std::string may(int day) { return "2023-05-" + two_digits(day + 1); }

template <class... Cells>
std::string row(const Cells&... cells) {
  std::ostringstream line;
  ((line << ',' << cells), ...);
  return line.str().substr(1) + '\n';
}

/// A header, and then make(0) to make(size - 1).
template <class Make>
std::string file_of(const std::string& header, int size, Make make) {
  std::string text = header + '\n';
  for (int i = 0; i < size; ++i) text += make(i);
  return text;
}

}  // namespace test
