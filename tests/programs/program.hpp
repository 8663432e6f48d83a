#pragma once

#include <cstdlib>
#include <string>
#include <utility>

#include "examples/scratch.hpp"
#include "support/data.hpp"

namespace test {

inline std::string bundled(const std::string& name) {
  return COUNTDIST_SOURCE_DIR "/examples/data/" + name;
}

/// Runs an example as a user would, and reads what it leaves in a scratch folder.
class Program {
 public:
  explicit Program(std::string name, std::string launcher = "")
      : name_(std::move(name)), launcher_(std::move(launcher)) {}

  /// Returns whether it succeeded. `file` may be empty.
  bool operator()(const std::string& file, const std::string& flags = "") const {
    const auto quoted = [](const std::string& text) {
      return text.empty() ? text : " \"" + text + "\" ";
    };
    const std::string command = launcher_ + quoted(COUNTDIST_EXAMPLES_DIR "/" + name_) +
                                quoted(file) + flags + " --out" + quoted(scratch.path("out")) +
                                ">" + quoted(scratch.path("log")) + "2>&1";
    return std::system(command.c_str()) == 0;  // NOLINT(concurrency-mt-unsafe)
  }

  /// What it printed, errors included.
  std::string log() const { return scratch.read("log"); }
  std::string output(const std::string& name) const { return scratch.read("out/" + name); }
  Csv table(const std::string& name) const { return Csv(scratch.path("out/" + name)); }

  Scratch scratch;

 private:
  std::string name_;
  std::string launcher_;
};

}  // namespace test
