#pragma once

// The file of --state: what a model has taken so far, and how a later file continues that. It is a
// sequence of the library's records, which docs/storage.md lists.

#include <bit>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include <countdist/storage.hpp>

#include "support/command.hpp"
#include "support/input/inventory.hpp"
#include "support/output/sheet.hpp"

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

// Seven bits to a byte, lowest first. The top bit says that more follow.
inline void pack(std::uint64_t value, std::string& bytes) {
  for (; value >= 128; value >>= 7U) bytes += static_cast<char>(value | 128U);
  bytes += static_cast<char>(value);
}

inline std::uint64_t unpack(std::string_view& bytes) {
  std::uint64_t value = 0;
  for (unsigned shift = 0, byte = 128; byte >= 128 && shift < 64 && !bytes.empty(); shift += 7) {
    byte = static_cast<unsigned char>(bytes[0]);
    bytes.remove_prefix(1);
    value |= std::uint64_t{byte & 127U} << shift;
  }
  return value;
}

// A hash of a step's covariates. It packs into three bytes, and misses one revision in two million.
inline std::uint64_t digest(const Item& item, std::size_t t) {
  std::uint64_t bits = 0;
  for (const std::vector<double>& values : item.covariates)
    bits =
        countdist::Rng(bits, std::isnan(values[t]) ? 1 : std::bit_cast<std::uint64_t>(values[t]))();
  return item.counts[t] == missing ? 0 : bits >> 43U;
}

template <class T>
void shift(std::vector<T>& values, std::int64_t offset, std::int64_t least_size, T filler) {
  values.erase(values.begin(),
               values.begin() + std::clamp<std::int64_t>(-offset, 0, std::ssize(values)));
  values.insert(values.begin(), static_cast<std::size_t>(std::max<std::int64_t>(offset, 0)),
                filler);
  values.resize(std::max(values.size(), static_cast<std::size_t>(least_size)), filler);
}

/// Steps are numbered from the first row of the file that was fitted.
class State {
 public:
  Calendar calendar;
  std::int64_t first = 0;   ///< The first step that was fitted.
  std::int64_t fitted = 0;  ///< The step after the last.
  std::int64_t end = 0;     ///< The step after the last that is taken, this run's too.

  /// Reads the first record, if `path` is not empty and the file exists. It then gives the
  /// command's source the stored calendar. `flags` are those that shape the program's model.
  State(const std::string& path, Command& command, std::vector<std::string> flags)
      : path_(path), program_(command.name()) {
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

  const std::string& path() const { return path_; }
  bool is_wanted() const { return !path_.empty(); }
  bool is_stored() const { return file_.is_open(); }
  /// How many steps a later run adds.
  std::int64_t added() const { return added_; }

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

  /// For a first run, which fits the steps from `from` to before `to`.
  void begin(const Calendar& own, std::int64_t from, std::int64_t to) {
    calendar = own;
    first = from;
    fitted = end = to;
    note("Stored the model up to " + calendar.name(end - 1) + " in " + path_ + ".");
  }

  /// For a later run, whose file has `steps` with counts. Returns the state's step of the first.
  std::int64_t align(const Source& source, const Calendar& own, std::int64_t steps) {
    if (own.dated() != calendar.dated())
      refuse(std::string("it has another calendar, ") +
             (own.dated() ? "without dates" : "with dates"));
    if (!own.dated() && steps < end)
      throw InputError(
          source.path, 0,
          "without dates, the file must repeat the " + counted(end, "step") + " of " + path_);
    offset_ = calendar.step(own.time(0));
    if (source.differences && offset_ >= end)
      throw InputError(source.path, 0,
                       "with --differences, the file must repeat " + calendar.name(end - 1));
    if (offset_ + steps > limits::steps) refuse("the file's dates are too far from its own");
    const std::int64_t before = std::exchange(end, std::max(end, offset_ + steps));
    added_ = end - before;
    const std::string unit = calendar.unit();
    note("Resumed from " + path_ + ", which ends at " + calendar.name(before - 1) + ": " +
         (added_ > 0 ? "took " + counted(added_, "new " + unit) + ", without a refit."
                     : "the file has no new " + unit + "."));
    if (offset_ > before)
      warn("The file begins at " + calendar.name(offset_) + ", so a gap of " +
           counted(offset_ - before, unit) + " comes before it.");
    if (end - fitted >= refit_interval(calendar, fitted - first))
      warn("A refit is due, as " + counted(end - fitted, unit) + " came after the fit. Delete " +
           path_ + ", and give the whole history.");
    return offset_;
  }

  /// Puts a series of the file on the state's steps, after the rows already `taken`, and adds its
  /// new rows to those. The covariates of the earlier rows are not known, and become 1.
  void merge(Item& item, Taken& taken) const {
    shift(item.counts, offset_, end, missing);
    shift(item.lines, offset_, end, std::int64_t{0});
    for (std::vector<double>& values : item.covariates) shift(values, offset_, end, 1.0);
    const bool has_digest = !item.covariates.empty();
    const auto code = [](Count y) { return y == missing ? 0 : static_cast<std::uint64_t>(y) + 1; };
    auto t = static_cast<std::size_t>(first);
    for (std::string_view rows = taken.rows; !rows.empty() && std::cmp_less(t, end); ++t) {
      const std::uint64_t count = unpack(rows);
      const bool differs =
          (has_digest && unpack(rows) != digest(item, t)) || count != code(item.counts[t]);
      if (differs && item.lines[t] != 0 && taken.revised < 0)
        taken.revised = static_cast<std::int64_t>(t);
      item.counts[t] = count == 0 ? missing : static_cast<Count>(count - 1);
      for (std::vector<double>& values : item.covariates) values[t] = 1;
    }
    for (taken.before = static_cast<std::int64_t>(t); std::cmp_less(t, end); ++t) {
      pack(code(item.counts[t]), taken.rows);
      if (has_digest) pack(digest(item, t), taken.rows);
    }
  }

  /// `what` reads like "The row of 2024-03-01".
  void warn_of_revision(const std::string& what) {
    warn(what +
         " was revised after the model took it, and the model keeps the old one. A refit is due: "
         "delete " +
         path_ + ", and give the whole history.");
  }

  /// These add a line to the remarks, which say what the run did with the state.
  void note(const std::string& text) { remarks_ += printable(text) + '\n'; }
  void warn(const std::string& text) { note("Warning: " + text); }
  const std::string& remarks() const { return remarks_; }

  [[noreturn]] void refuse(const std::string& cause) const {
    throw InputError(path_, 0, cause + "; to fit anew, delete it and give the whole history");
  }

  /// How many new steps a model that was fitted to `steps` may take before a refit is due.
  /// Four weeks of updates lose about 1% to a refit. A short fit has more to learn from them.
  static std::int64_t refit_interval(const Calendar& calendar, std::int64_t steps) {
    const double four_weeks = calendar.dated() ? calendar.steps_in(28) : 0;
    return std::min<std::int64_t>(std::llround(std::max(four_weeks, 28.0)), steps / 4 + 1);
  }

 private:
  std::string path_;
  std::string program_;
  std::vector<std::string> flags_;
  std::ifstream file_;
  std::string remarks_;
  std::int64_t offset_ = 0;
  std::int64_t added_ = 0;
};

/// The columns of surprises.csv, after any that names the series.
inline std::vector<std::string> surprise_header() {
  return {"step", "date", "observed", "side", "tail", "q2.5", "q50", "q97.5"};
}

/// The model's step 0 is the calendar's step `first`.
inline std::vector<Cell> surprise_row(const countdist::Surprise& one, const Calendar& calendar,
                                      std::int64_t first) {
  return {first + one.step + 1,
          calendar.label(first + one.step),
          one.count,
          one.count > one.median ? "high" : "low",
          one.tail,
          one.lower,
          one.median,
          one.upper};
}

}  // namespace example
