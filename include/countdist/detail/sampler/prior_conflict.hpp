#pragma once

// Whether the data would choose other parameters than the priors let them: a likelihood-ratio test
// of the posterior mode, with 2 (log L(maximum) - log L(mode)) taken for chi-square.

#include <optional>

#include <countdist/detail/errors.hpp>
#include <countdist/detail/gaussian/marginal_search.hpp>
#include <countdist/detail/math/test_statistics.hpp>
#include <countdist/detail/text_table.hpp>

namespace countdist::detail {

/// What the data would choose alone, if a likelihood-ratio test prefers that to the posterior mode.
/// A prior that the data overrule does no harm, however far in its tail they lie, and passes. The
/// search uses the `rough` log likelihood, and the `accurate` one gives the gain. The last `shared`
/// coordinates are those of shared parameters.
[[gnu::cold]] inline std::optional<Maximum> significant_gain(
    MarginalFunction rough, FunctionRef<double(const Vector&)> accurate, const Vector& mode,
    Index shared) {
  const double at_mode = rough(mode, false);
  // A dispersion trades off against sigma, and its prior is there to settle that. So it is held
  // at first, and when it is free the test is far stricter.
  constexpr double size_if_held = 1e-3;
  constexpr double size_if_free = 1e-9;
  // Only a large gain is significant, so the search is short and loose.
  constexpr NewtonOptions roughly{.max_iterations = 25, .tolerance = 0.1, .max_step = 2};
  Maximum best{.x = mode};
  for (const Index held : {shared, Index{0}}) {
    const auto is_significant = [&](double gain) {
      return gain > 0 && gain < infinity &&
             chi_square_tails(2 * gain, mode.size() - held).upper <
                 (held == shared ? size_if_held : size_if_free);
    };
    if (held == mode.size()) continue;
    best = maximise_head(rough, best.x, held, roughly, short_stencil_step, Sides::one);
    if (is_significant(best.value - at_mode)) {
      best.value = accurate(best.x) - accurate(mode);
      if (is_significant(best.value)) return best;
    }
    if (shared == 0) break;
  }
  return std::nullopt;
}

/// The log likelihood is higher by `gain` at the `wanted` values than at those of the mode.
[[gnu::cold]] inline std::string describe_gain(double gain, const std::vector<std::string>& names,
                                               const std::string& prefix, View at_mode,
                                               View wanted) {
  std::string text = "The data are at odds with the priors: their log likelihood is " +
                     rounded(gain) + " higher at";
  for (Index i = 0; i < at_mode.size(); ++i) {
    if (wanted[i] == at_mode[i]) continue;
    text += " " + prefix + names[to_size(i)] + " = " + rounded(wanted[i]) + " (not " +
            rounded(at_mode[i]) + "),";
  }
  text.back() = '.';
  return text;
}

}  // namespace countdist::detail
