#pragma once

#include <limits>
#include <optional>
#include <string>
#include <vector>

namespace example {

struct Tick {
  double value;
  std::string label;
};

/// The range of one axis of a plot, and its map to pixels.
struct Axis {
  bool log = false;
  bool dates = false;
  bool whole = true;  ///< only whole numbers were seen, so no tick falls between them
  double low = std::numeric_limits<double>::infinity();
  double high = -std::numeric_limits<double>::infinity();
  double from = 0;  ///< the pixel of `low`
  double to = 1;    ///< the pixel of `high`

  bool shows(double value) const;
  /// Widens the range to hold `value`.
  void include(double value);
  /// Ends the search for the range: adds a margin, as a share of it, then applies given limits.
  void settle(double margin, std::optional<double> min, std::optional<double> max);
  double pixel(double value) const;
  /// Round values in the range, at most about `most` of them.
  std::vector<Tick> ticks(int most) const;
};

}  // namespace example
