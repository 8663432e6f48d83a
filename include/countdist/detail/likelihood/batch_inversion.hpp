#pragma once

// Draws for many rows that differ only in their latent value. Where the means are small, the vector
// kernel inverts all their cdfs together: each pass takes the mass of the next count from the
// uniforms of the rows that have not stopped.

#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail {

/// The latent value below which that is the faster way.
inline double inversion_limit(const AnyLikelihood& likelihood, const Givens& given) {
  if (likelihood.latents > 1 || likelihood.can_leave_range(0) ||
      likelihood.lowest_latent(given.shared) > -infinity)
    return -infinity;
  const double f = likelihood.from_moments(4, 4, given.known)[0];
  const auto [mean, variance] = likelihood.moments(given, &f);
  return mean < 8 && variance < 100 ? f : -infinity;
}

/// As AnyLikelihood::sample, where all rows have the same givens.
inline void sample_batch(const AnyLikelihood& likelihood, const Givens& given, const double* f,
                         std::span<Count> y, Rng& rng) {
  const double limit = inversion_limit(likelihood, given);
  if (limit == -infinity) return likelihood.sample(given, f, y, rng);
  std::vector<std::size_t> places(y.size());
  Matrix work(std::max<Index>(std::ssize(y), 64), 3);
  const MutableView latents = column(work, 0);
  const MutableView left = column(work, 1);
  Index rows = 0;
  for (std::size_t i = 0; i < y.size(); ++i) {
    if (!(f[i] < limit)) {
      likelihood.sample(given, f + i, y.subspan(i, 1), rng);
      continue;
    }
    places[to_size(rows)] = i;
    latents[rows] = f[i];
    left[rows++] = uniform(rng);
  }

  std::vector<Count> counts;
  Vector repeated;
  for (Count first = 0; rows > 0;) {
    // A call of the kernel should have work enough, so the last few rows try several counts each.
    const Index tries = std::max<Index>(64 / rows, 1);
    counts.resize(to_size(rows * tries));
    repeated.resize(tries > 1 ? rows * tries : 0);
    for (Index k = 0; k < tries; ++k) {
      std::fill_n(counts.begin() + k * rows, rows, first + k);
      if (tries > 1) copy(latents.head(rows), MutableView(repeated).tail((tries - k) * rows));
    }
    const MutableView masses = column(work, 2).head(rows * tries);
    likelihood.logp(given, counts, tries > 1 ? View(repeated) : View(latents.head(rows)),
                    masses.begin());
    exponentiate(masses);
    // Rounding can leave a uniform above all the mass.
    if (first > 1000 && all_zero(masses)) break;
    Index kept = 0;
    for (Index j = 0; j < rows; ++j) {
      Count count = first;
      double rest = left[j] - masses[j];
      for (Index k = 1; k < tries; ++k) {
        count += rest > 0 ? 1 : 0;
        rest -= masses[k * rows + j];
      }
      const std::size_t place = places[to_size(kept)] = places[to_size(j)];
      y[place] = count;
      latents[kept] = latents[j];
      left[kept] = rest;
      kept += rest > 0 ? 1 : 0;
    }
    rows = kept;
    first += tries;
  }
  for (Index j = 0; j < rows; ++j)
    likelihood.sample(given, &latents[j], y.subspan(places[to_size(j)], 1), rng);
}

}  // namespace countdist::detail
