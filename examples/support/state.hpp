#pragma once

// The file of --state. It is a sequence of the library's records; docs/storage.md lists them.

#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include <countdist/storage.hpp>

#include "support/command.hpp"
#include "support/holidays.hpp"
#include "support/seasons.hpp"

namespace example {

using countdist::detail::Archive;

/// The rows of one series that a model has taken, from State::first on.
struct Taken {
  std::string name;
  std::string group;
  std::string rows;  ///< Each step's count and the digest of any covariates, packed.
  std::vector<countdist::Surprise> surprises;  ///< Of the last run that took any row.
  std::string model;                           ///< For an item, the record of its ItemState.
  // These are not stored.
  std::int64_t before = 0;    ///< The step after those that earlier runs took.
  std::int64_t revised = -1;  ///< The first of those that the file now gives differently.

  void members(Archive& a);
};

void take(Archive& a, Seasons& seasons);
/// Of days that were found, only the kinds are stored; see mark_dates.
void take(Archive& a, Holidays& days);

/// A record of the members that list(archive) names.
std::string record_of(const std::function<void(Archive&)>& list);

template <class Model>
std::string saved(const Model& model) {
  std::ostringstream stream;
  countdist::save(stream, model);
  return std::move(stream).str();
}

/// Steps are numbered from the first row of the file that was fitted.
class State {
 public:
  Calendar calendar;
  std::int64_t first = 0;   ///< The first step that was fitted.
  std::int64_t fitted = 0;  ///< The step after the last.
  std::int64_t end = 0;     ///< The step after the last that is taken, this run's too.

  /// Reads the head of the file, if `path` is not empty and there is one. It then gives the
  /// command's source that calendar. `flags` are those that shape the program's model.
  State(std::string path, Command& command, const std::vector<std::string>& flags);

  const std::string& path() const { return path_; }
  bool is_wanted() const { return !path_.empty(); }
  bool is_stored() const { return file_.is_open(); }

  /// How many steps a later run adds.
  std::int64_t added() const { return added_; }

  /// For a first run, which fits the steps from `from` to before `to`.
  void begin(const Calendar& own, std::int64_t from, std::int64_t to);
  /// For a later run, whose file has so many steps with counts. Returns the place of its first.
  std::int64_t align(const Source& source, const Calendar& own, std::int64_t steps);
  /// Puts a series of the file on the state's steps, after the rows already `taken`, and adds its
  /// new rows to those. The covariates of the earlier rows are not known, and become 1.
  void merge(Item& item, Taken& taken) const;
  /// `what` reads like "The row of 2024-03-01".
  void warn_of_revision(const std::string& what);

  /// These add a line to the remarks, which say what the run did with the state.
  void note(const std::string& text) { remarks_ += printable(text) + '\n'; }
  void warn(const std::string& text) { note("Warning: " + text); }
  const std::string& remarks() const { return remarks_; }

  /// The record that comes first.
  std::string head();
  /// Calls body(stream) to read on, and names the file in any error.
  void read(const std::function<void(std::istream&)>& body);
  /// Reads the next record.
  void read_members(const std::function<void(Archive&)>& list);
  [[noreturn]] void refuse(const std::string& cause) const;

  /// After how many steps a fit to so many is due to be repeated.
  static std::int64_t patience(const Calendar& calendar, std::int64_t steps);

 private:
  void members(Archive& a);

  std::string path_;
  std::string program_;
  std::vector<std::string> flags_;
  std::string remarks_;
  std::ifstream file_;
  std::int64_t offset_ = 0;
  std::int64_t added_ = 0;
};

/// The columns of surprises.csv, after any that names the series.
std::vector<std::string> surprise_header();
/// The model's step 0 is the calendar's step `first`.
std::vector<Cell> surprise_row(const countdist::Surprise& one, const Calendar& calendar,
                               std::int64_t first);

}  // namespace example
