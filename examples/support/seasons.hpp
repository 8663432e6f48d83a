#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "support/calendar.hpp"

namespace example {

/// The seasons that counts may have. The fit decides how large each is.
struct Seasons {
  Seasons() = default;
  /// Those `given` by --periods, or else the cycles of the calendar that `length` steps can show.
  Seasons(const std::optional<std::vector<double>>& given, const Calendar& calendar,
          std::int64_t length);

  /// What --state keeps.
  void members(auto& archive) {
    archive(periods, names, reason);
    archive.check(names.size() == periods.size());
  }

  std::vector<double> periods;     ///< In steps.
  std::vector<std::string> names;  ///< One per period, like "weekly season".
  std::string reason;              ///< Why these, in sentences.
};

/// The value of --periods, or nothing if it was not given.
std::string periods_text(const std::optional<std::vector<double>>& given);

/// An effect on the log rate, as "+12%".
std::string rate_change(double effect);

}  // namespace example
