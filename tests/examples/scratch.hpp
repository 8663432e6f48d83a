#pragma once

#include <filesystem>
#include <fstream>
#include <iterator>
#include <random>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/support.hpp"

namespace test {

/// A temporary folder that is removed with this object.
class Scratch {
 public:
  Scratch() { std::filesystem::create_directories(folder_); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
  }

  std::string path(const std::string& name) const { return (folder_ / name).string(); }

  /// Returns the file's path.
  std::string write(const std::string& name, const std::string& text) const {
    std::ofstream(path(name), std::ios::binary) << text;
    return path(name);
  }

  std::string read(const std::string& name) const {
    std::ifstream file(path(name), std::ios::binary);
    return {std::istreambuf_iterator<char>(file), {}};
  }

 private:
  std::filesystem::path folder_ = std::filesystem::temp_directory_path() /
                                  ("countdist-test-" + std::to_string(std::random_device()()));
};

using Counts = std::vector<example::Count>;
inline constexpr example::Count na = example::missing;

/// The series in a file named data.csv that holds `text`.
inline example::Series series_of(const std::string& text, example::Source source = {},
                                 const std::vector<std::string>& covariates = {}) {
  const Scratch scratch;
  source.path = scratch.write("data.csv", text);
  return example::read_series(source, covariates);
}

/// The message with which such a file is refused, from its name on; empty if it is read.
inline std::string refusal_of(const std::string& text, const example::Source& source = {}) {
  try {
    series_of(text, source);
    return "";
  } catch (const example::InputError& error) {
    const std::string message = error.what();
    return message.substr(message.find("data.csv"));
  }
}

}  // namespace test
