#include "support/state.hpp"

#include <bit>
#include <cmath>

#include <countdist/sampling/rng.hpp>

namespace example {
namespace {

// Seven bits to a byte, lowest first. The top bit says that more follow.
void pack(std::uint64_t value, std::string& bytes) {
  for (; value >= 128; value >>= 7U) bytes += static_cast<char>(value | 128U);
  bytes += static_cast<char>(value);
}

std::uint64_t unpack(std::string_view& bytes) {
  std::uint64_t value = 0;
  for (unsigned shift = 0, byte = 128; byte >= 128 && shift < 64 && !bytes.empty(); shift += 7) {
    byte = static_cast<unsigned char>(bytes[0]);
    bytes.remove_prefix(1);
    value |= std::uint64_t{byte & 127U} << shift;
  }
  return value;
}

// A hash of a step's covariates. It packs into three bytes, and misses one revision in two million.
std::uint64_t digest(const Item& item, std::size_t t) {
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

}  // namespace

void State::refuse(const std::string& cause) const {
  throw InputError(path_, 0, cause + "; to fit anew, delete it and give the whole history");
}

// Four weeks of updates lose about 1% to a refit. A short fit has more to learn from them.
std::int64_t State::refit_interval(const Calendar& calendar, std::int64_t steps) {
  const double four_weeks = calendar.dated() ? calendar.steps_in(28) : 0;
  return std::min<std::int64_t>(std::llround(std::max(four_weeks, 28.0)), steps / 4 + 1);
}

void State::begin(const Calendar& own, std::int64_t from, std::int64_t to) {
  calendar = own;
  first = from;
  fitted = end = to;
  note("Stored the model up to " + calendar.name(end - 1) + " in " + path_ + ".");
}

std::int64_t State::align(const Source& source, const Calendar& own, std::int64_t steps) {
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

void State::merge(Item& item, Taken& taken) const {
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

void State::warn_of_revision(const std::string& what) {
  warn(what +
       " was revised after the model took it, and the model keeps the old one. A refit is due: "
       "delete " +
       path_ + ", and give the whole history.");
}

std::vector<std::string> surprise_header() {
  return {"step", "date", "observed", "side", "tail", "q2.5", "q50", "q97.5"};
}

std::vector<Cell> surprise_row(const countdist::Surprise& one, const Calendar& calendar,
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
