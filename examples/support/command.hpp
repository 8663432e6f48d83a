#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "support/input/source.hpp"
#include "support/limits.hpp"
#include "support/output/outputs.hpp"

namespace example {

class Inventory;
struct Series;

/// A program's command line. Every program has --out, --seed and --help. An option's default is
/// the value that its variable holds when the option is added.
class Command {
 public:
  Command(const std::string& name, std::string description);
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;

  /// Adds the required FILE and the reader's flags; they fill `source`.
  void input(const std::string& help, Use use = Use::series);

  /// A whole number from `low` to `high`. A default outside that range means "not given".
  template <std::integral T>
  void option(const std::string& name, T& value, const std::string& help, std::int64_t low,
              std::int64_t high) {
    add_integer(name, static_cast<std::int64_t>(value), help, low, high,
                [&value](std::int64_t given) { value = static_cast<T>(given); });
  }
  void option(const std::string& name, double& value, const std::string& help, double low,
              double high);
  /// Text; one of `choices`, in any letter case, if there are any.
  void option(const std::string& name, std::string& value, const std::string& help,
              const std::vector<std::string>& choices = {});
  /// Lists, written with commas. "none" is the empty list of numbers.
  void option(const std::string& name, std::vector<std::string>& values, const std::string& help);
  void option(const std::string& name, std::vector<int>& values, const std::string& help, int low,
              int high);
  void option(const std::string& name, std::vector<double>& values, const std::string& help,
              double low, double high);
  void flag(const std::string& name, bool& value, const std::string& help);

  const std::string& name() const { return name_; }
  /// Whether the user gave the option.
  bool given(const std::string& name) const { return contains(given_, name); }
  /// Adds --periods, which leaves `periods` without a value unless it is given.
  void periods_option(std::optional<std::vector<double>>& periods);
  /// Adds --state and --surprise-level, for a program that runs each morning.
  void daily_options(std::string& state, double& surprise_level);
  /// The files to be written in the --out folder. They can never replace the input, or `other`.
  Outputs outputs(const std::string& other = "") const { return Outputs(out, inputs(other)); }
  std::vector<std::string> inputs(const std::string& other = "") const {
    return {source.bytes ? "/dev/stdin" : source.path, other};
  }

  /// Prints how the file was read, and with --describe its first values. For those an inventory
  /// starts a new pass.
  void introduce(const Series& series) const;
  void introduce(Inventory& inventory) const;

  /// Parses the arguments and runs `body`. Returns the exit code: 0, or after one message on
  /// standard error, 2 for a bad command line and 1 for an exception or if standard output fails.
  int run(int argc, const char* const* argv, const std::function<void()>& body);

  Source source;
  bool describe = false;   ///< The program is to stop once it has said how it reads the file.
  bool holds_pipe = true;  ///< Whether `run` reads an input that is a pipe into memory.
  std::string out;
  std::uint64_t seed = 1;

 private:
  struct Option {
    std::string name;
    std::string type;  // What the help calls its value; empty for a flag.
    std::string help;
    std::function<void(const std::string&)> set;
    bool is_for_reader = false;
  };

  void add(const std::string& name, const std::string& type, const std::string& initial,
           const std::string& help, std::function<void(const std::string&)> set);
  void add_integer(const std::string& name, std::int64_t initial, const std::string& help,
                   std::int64_t low, std::int64_t high,
                   const std::function<void(std::int64_t)>& set);
  bool parse(const std::vector<std::string>& arguments);
  std::string help() const;

  std::string name_;
  std::string description_;
  std::string file_help_;  // Empty if the program reads no file.
  std::vector<Option> options_;
  std::vector<std::string> given_;
};

}  // namespace example
