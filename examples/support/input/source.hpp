#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

namespace example {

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
};

/// What is wrong with a file, as "FILE, line N: CAUSE". Line 0 stands for the whole file.
class InputError : public std::runtime_error {
 public:
  InputError(const std::string& path, std::int64_t line, const std::string& cause)
      : std::runtime_error(path + (line > 0 ? ", line " + std::to_string(line) : "") + ": " +
                           cause) {}
};

/// What the reader decided or left out, for the user to see: the first remark on each topic.
class Warnings {
 public:
  bool has(const std::string& topic) const {
    for (const auto& known : topics_) {
      if (known == topic) return true;
    }
    return false;
  }

  void add(const std::string& topic, std::int64_t line, const std::string& text) {
    if (has(topic)) return;
    topics_.push_back(topic);
    texts_.push_back("Line " + std::to_string(line) + ": " + text + ".");
  }

  const std::vector<std::string>& texts() const { return texts_; }

 private:
  std::vector<std::string> topics_;
  std::vector<std::string> texts_;
};

}  // namespace example
