#pragma once

// The checks that the library's distributions pass, for a type of your own. They belong in a test,
// so this header is not part of countdist.hpp.

#include <countdist/detail/battery/checks.hpp>

namespace countdist {

/// The options of battery.
struct BatteryOptions {
  double total = 1;            ///< What the masses sum to.
  double tolerance = 1e-11;    ///< Of sums of masses, relative.
  bool exact_moments = true;   ///< Whether mean and variance are those of the normalised masses.
  std::size_t draws = 20'000;  ///< For the test of each sampling method.
  /// Starts are tried for means up to this. Lower it if logp takes longer at larger counts.
  double largest_mean = 1e9;
};

/// Checks a distribution's masses, tails, moments, quantiles, derivatives, draws and starts against
/// each other, at its parameters. Returns a sentence for each fault, so none if it passes. A right
/// type fails about 5 times in a million. The masses are summed one by one, so keep all but
/// a power tail under a million or so.
template <Family D>
std::vector<std::string> battery(const D& distribution, const BatteryOptions& options = {}) {
  detail::require(options.tolerance >= 0, "battery", "tolerance", options.tolerance, ">= 0");
  detail::require(options.draws >= 1000, "battery", "draws", options.draws, ">= 1000");
  detail::Battery checks(distribution);
  checks.run("masses",
             [&] { checks.check_masses(options.total, options.tolerance, options.exact_moments); });
  checks.run("quantiles", [&] { checks.check_quantiles(); });
  checks.run("derivatives", [&] { checks.check_derivatives(); });
  checks.run("draws", [&] { checks.check_draws(options.draws); });
  checks.run("starts", [&] { checks.check_starts(options.largest_mean); });
  return checks.faults;
}

}  // namespace countdist
