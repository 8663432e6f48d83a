#pragma once

#include <cstdio>
#include <list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "support/output/sheet.hpp"

namespace example {

/// One file on its way to the output folder. It has no name on the disk, so however the program
/// ends, nothing is left of it.
class OutputFile {
 public:
  OutputFile(std::string name, const std::string& folder);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(std::string_view text);
  /// Writes one CSV row.
  void row(const std::vector<Cell>& cells);

 private:
  friend class Outputs;
  void save_as(const std::string& path);

  std::string name_;
  std::string path_;
  std::string line_;
  std::FILE* file_;
};

/// A set of files that is written whole or not at all. `commit` gathers them in a hidden folder and
/// moves them into place; without it, or if it fails, earlier outputs stay as they were.
class Outputs {
 public:
  /// Fails at once if `folder` cannot be written. No file may replace one of `inputs`.
  explicit Outputs(std::string folder, std::vector<std::string> inputs = {});

  /// A whole file, such as `report.html()` or `plot.svg()`.
  void write(const std::string& name, std::string_view text);
  /// A whole CSV file.
  void write(const std::string& name, const Sheet& sheet);
  /// Starts a CSV file whose rows are written one at a time, in constant memory.
  OutputFile& csv(const std::string& name, const std::vector<std::string>& header);
  /// A whole CSV file, unless the sheet has no rows. Then an earlier run's is removed.
  void write_if_any(const std::string& name, const Sheet& sheet);

  /// Starts the file of --state. It is replaced last and in one step, so it is never newer than the
  /// others, and a run that was killed can be repeated.
  OutputFile& state(const std::string& path);

  /// Puts the files in place. Returns a line that tells the user where they are.
  std::string commit();

 private:
  OutputFile& open(const std::string& name);
  bool is_input(const std::string& name) const;

  std::string folder_;
  std::vector<std::string> inputs_;
  std::string existing_;  // the folder, or the nearest above it that exists
  std::vector<std::string> stale_;
  std::list<OutputFile> files_;
  std::optional<OutputFile> state_;
};

}  // namespace example
