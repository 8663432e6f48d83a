#pragma once

// Where one family lies inside another, found by comparing their masses.

#include <optional>

#include <countdist/core/concepts.hpp>
#include <countdist/detail/laws/known_rows.hpp>
#include <countdist/detail/math/transforms.hpp>

namespace countdist::detail {

/// A typical member of a family. Its latent parameters are moved, so that a match is no accident.
template <Family D>
typename D::Parameters probe_parameters() {
  typename D::Parameters values;
  for (int j = 0; j < D::parameter_count; ++j) {
    const ParameterInfo& info = D::parameter_info[to_size(j)];
    values[j] = info.latent ? from_free(info, 0.5).value : info.typical;
  }
  return values;
}

/// How many of the larger family's further parameters are at an end of their range where it equals
/// the smaller. Each is tried at both ends, at its typical value, and at 0. Empty if none matches.
/// Families with known values are compared at those given.
template <Family Smaller, Family Larger>
std::optional<int> parameters_at_ends(KnownRows of_smaller, KnownRows of_larger) {
  if constexpr (std::same_as<Smaller, Larger>) return 0;
  constexpr double near_end = 12;  // In free coordinates; a custom formula still keeps its digits.
  constexpr Count counts_compared = 6;
  constexpr double tolerance = 1e-4;  // Well above exp(-near_end).
  const auto& shared = Smaller::parameter_info;
  std::vector<int> further;
  for (int j = 0; j < Larger::parameter_count; ++j) {
    const ParameterInfo& info = Larger::parameter_info[to_size(j)];
    const auto is_same = [&](const ParameterInfo& other) { return other.name == info.name; };
    if (!info.latent && std::none_of(shared.begin(), shared.end(), is_same)) further.push_back(j);
  }
  const Smaller smaller = distribution_from<Smaller>(probe_parameters<Smaller>(), of_smaller);
  // Each further parameter has four candidates, and takes two bits of `trial` to choose one.
  for (std::size_t trial = 0; trial < std::size_t{1} << (2 * further.size()); ++trial) {
    auto values = probe_parameters<Larger>();
    int ends = 0;
    for (std::size_t k = 0; k < further.size(); ++k) {
      const ParameterInfo& info = Larger::parameter_info[to_size(further[k])];
      const std::array candidates{info.typical, 0.0, from_free(info, -near_end).value,
                                  from_free(info, near_end).value};
      const double value = values[further[k]] = candidates[(trial >> (2 * k)) % 4];
      ends += value <= candidates[2] || value >= candidates[3] ? 1 : 0;
    }
    if (!is_valid_for<Larger>(values, of_larger)) continue;
    const Larger larger = distribution_from<Larger>(values, of_larger);
    bool same = true;
    for (Count y = smaller.quantile(1e-3), end = y + counts_compared; y < end; ++y)
      same = same && std::abs(std::exp(larger.logp(y)) - std::exp(smaller.logp(y))) < tolerance;
    if (same) return ends;
  }
  return {};
}

}  // namespace countdist::detail
