#pragma once

// Draws for many rows that differ only in their latent value. Where the means are small, the vector
// kernel inverts all their cdfs together: each pass takes the mass of the next count from the
// uniforms of the rows that have not stopped.

#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail {

/// The latent value below which that is the faster way.
inline double inversion_limit(const AnyLikelihood& likelihood, View shared) {
  if (likelihood.latents > 1 || likelihood.can_leave_range(0) ||
      likelihood.lowest_latent(shared) > -infinity)
    return -infinity;
  const double f = likelihood.from_moments(4, 4)[0];
  const auto [mean, variance] = likelihood.moments(shared, &f);
  return mean < 8 && variance < 100 ? f : -infinity;
}

/// As AnyLikelihood::sample.
inline void sample_batch(const AnyLikelihood& likelihood, View shared, const double* f,
                         std::span<Count> y, Rng& rng) {
  const double limit = inversion_limit(likelihood, shared);
  if (limit == -infinity) return likelihood.sample(shared, f, y, rng);
  std::vector<Count*> results(y.size());
  Matrix work(std::ssize(y), 3);
  const MutableView latents = column(work, 0);
  const MutableView left = column(work, 1);
  const MutableView masses = column(work, 2);
  Index rows = 0;
  for (std::size_t i = 0; i < y.size(); ++i) {
    if (!(f[i] < limit)) {
      likelihood.sample(shared, f + i, y.subspan(i, 1), rng);
      continue;
    }
    results[to_size(rows)] = &y[i];
    latents[rows] = f[i];
    left[rows++] = uniform(rng);
  }

  std::vector<Count> counts;
  for (Count count = 0; rows > 0; ++count) {
    counts.assign(to_size(rows), count);
    likelihood.logp(shared, counts, latents.head(rows), masses.begin());
    exponentiate(masses.head(rows));
    // Rounding can leave a uniform above all the mass.
    if (count > 1000 && all_zero(masses.head(rows))) break;
    Index kept = 0;
    for (Index j = 0; j < rows; ++j) {
      *results[to_size(j)] = count;
      results[to_size(kept)] = results[to_size(j)];
      latents[kept] = latents[j];
      left[kept] = left[j] - masses[j];
      kept += left[kept] > 0 ? 1 : 0;
    }
    rows = kept;
  }
  for (Index j = 0; j < rows; ++j)
    likelihood.sample(shared, &latents[j], {results[to_size(j)], 1}, rng);
}

}  // namespace countdist::detail
