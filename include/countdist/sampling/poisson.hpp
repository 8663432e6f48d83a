#pragma once

// One Poisson draw with no preparation.

#include <cmath>

#include <countdist/sampling/inversion.hpp>
#include <countdist/sampling/rejection.hpp>

namespace countdist::detail {

/// Hörmann's (1993) transformed rejection with a squeeze, PTRS, for rates from 10 up.
template <class Law, Engine E>
Count poisson_by_rejection(const Law& law, double rate, E& engine) {
  if (rate >= 0x1p63) fail_to_hold("sample");
  const double b = 0.931 + 2.53 * std::sqrt(rate);
  const double a = -0.059 + 0.02483 * b;
  // Proposals are offsets from the whole part of the rate, so that large ones do not round.
  const auto whole = static_cast<Count>(rate);
  const double centre = rate - static_cast<double>(whole) + 0.43;
  for (int proposal = 0; proposal < max_proposals; ++proposal) {
    const double u = uniform(engine) - 0.5;
    const double v = uniform(engine);
    const double edge = 0.5 - std::abs(u);
    const double offset = std::floor((2 * a / edge + b) * u + centre);
    if (edge < 0.07 || v > 0.9277 - 3.6224 / (b - 2)) {
      if (offset < -rate || (edge < 0.013 && v > edge)) continue;
      const double hat = (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b);
      if (std::log(v * hat) > law.logp_after(whole, offset)) continue;
    }
    return add_counts("sample", whole, static_cast<Count>(offset));
  }
  fail_to_accept();
}

template <class Law, Engine E>
Count draw_poisson(const Law& law, double rate, E& engine) {
  if (rate >= 10) return poisson_by_rejection(law, rate, engine);
  return invert_by_ratios(law, std::exp(-rate), uniform(engine));
}

}  // namespace countdist::detail
