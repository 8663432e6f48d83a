#pragma once

// What a model under --state has taken so far, and how a later file continues that.

#include <string>
#include <vector>

#include <countdist/forecaster/surprise.hpp>

#include "support/input/inventory.hpp"
#include "support/output/sheet.hpp"

namespace example {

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

  void members(auto& archive) {
    archive(name, group, rows, model);
    archive.list(surprises, [&](countdist::Surprise& x) {
      archive(x.step, x.count, x.tail, x.lower, x.median, x.upper);
    });
  }
};

/// Steps are numbered from the first row of the file that was fitted.
class State {
 public:
  Calendar calendar;
  std::int64_t first = 0;   ///< The first step that was fitted.
  std::int64_t fitted = 0;  ///< The step after the last.
  std::int64_t end = 0;     ///< The step after the last that is taken, this run's too.

  explicit State(std::string path) : path_(std::move(path)) {}

  const std::string& path() const { return path_; }
  bool is_wanted() const { return !path_.empty(); }

  /// How many steps a later run adds.
  std::int64_t added() const { return added_; }

  /// For a first run, which fits the steps from `from` to before `to`.
  void begin(const Calendar& own, std::int64_t from, std::int64_t to);
  /// For a later run, whose file has `steps` with counts. Returns the state's step of the first.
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

  [[noreturn]] void refuse(const std::string& cause) const;

  /// How many new steps a model that was fitted to `steps` may take before a refit is due.
  static std::int64_t refit_interval(const Calendar& calendar, std::int64_t steps);

 private:
  std::string path_;
  std::string remarks_;
  std::int64_t offset_ = 0;
  std::int64_t added_ = 0;
};

/// The columns of surprises.csv, after any that names the series.
std::vector<std::string> surprise_header();
/// The model's step 0 is the calendar's step `first`.
std::vector<Cell> surprise_row(const countdist::Surprise& one, const Calendar& calendar,
                               std::int64_t first);

}  // namespace example
