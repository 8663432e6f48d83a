#pragma once

// The file of --state. It is a sequence of the library's records; docs/storage.md lists them. All
// is inline, so that only the programs with a state compile storage.hpp and its many models.

#include <filesystem>
#include <fstream>
#include <sstream>

#include <countdist/storage.hpp>

#include "support/command.hpp"
#include "support/state.hpp"

namespace example {

using countdist::detail::Archive;

/// The record of a value of ours, which lists its `members`.
std::string record_of(auto& value) {
  Archive archive;
  archive(value);
  std::ostringstream stream;
  archive.finish(stream);
  return std::move(stream).str();
}

/// The record of one of the library's models.
std::string saved(const auto& model) {
  std::ostringstream stream;
  countdist::save(stream, model);
  return std::move(stream).str();
}

class StateFile : public State {
 public:
  /// Reads the first record, if `path` is not empty and the file exists. It then gives the
  /// command's source the stored calendar. `flags` are those that shape the program's model.
  StateFile(const std::string& path, Command& command, std::vector<std::string> flags)
      : State(path), program_(command.name()) {
    flags.push_back(with_flag("--step", command.source.step));
    for (const std::string& rows : command.source.where) flags.push_back("--where " + rows);
    std::erase(flags, "");
    if (path.empty() || !std::filesystem::exists(path)) {
      flags_ = flags;
      return;
    }
    file_.open(path, std::ios::binary);
    if (!file_) throw InputError(path, 0, "the state cannot be read");
    read_record(*this);
    if (flags_ != flags)
      refuse("it was fitted with " + join(flags_, " ") + ", and not " + join(flags, " "));
    command.source.calendar = calendar;
  }

  bool is_stored() const { return file_.is_open(); }

  /// The first record.
  std::string head() { return record_of(*this); }

  void members(Archive& a) {
    std::string kind = "state of " + program_;
    a(kind);
    if (kind != "state of " + program_) a.refuse("it is no state of " + program_);
    Calendar& c = calendar;
    a(flags_, c.start, c.seconds, c.months, c.month_end, c.fiscal, c.dated_by_end, c.open);
    a.within(c.precision, Precision::year, Precision::second);
    a.within(end, 1, limits::steps);
    a.within(fitted, 1, end);
    a.within(first, 0, fitted - 1);
  }

  /// Calls body(stream) to read on, and names the file in any error.
  void read(const std::function<void(std::istream&)>& body) try {
    body(file_);
  } catch (const std::runtime_error& error) {
    const std::string cause = error.what();
    refuse(cause.substr(cause.starts_with("countdist::") ? cause.find(' ') + 1 : 0));
  }

  /// The inverse of record_of, for the next record.
  template <class Value>
  void read_record(Value& value) {
    read([&](std::istream& stream) {
      Archive archive(stream);
      archive(value);
      archive.finish();
    });
  }

 private:
  std::string program_;
  std::vector<std::string> flags_;
  std::ifstream file_;
};

}  // namespace example
