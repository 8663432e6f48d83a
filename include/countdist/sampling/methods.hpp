#pragma once

// The sampling policies, as in `distribution.sample<SequentialInversion>(engine)`. All are exact.

#include <countdist/core/concepts.hpp>
#include <countdist/detail/laws/foreign.hpp>
#include <countdist/detail/random/guide_table.hpp>
#include <countdist/detail/random/inversion.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist {

/// Adds up the masses from zero until they pass one uniform number. Draws rise with that number.
struct SequentialInversion {
  /// Fills `draws` with independent counts.
  template <Distribution D, Engine E>
  static void fill(const D& distribution, E& engine, std::span<Count> draws) {
    const auto law = detail::any_law(distribution);
    for (Count& y : draws) y = detail::invert_sequentially(law, detail::uniform(engine));
  }
};

/// Famoye's (1997) method: sequential inversion, with GenPoisson's recurrence for the masses.
using FamoyeInversion = SequentialInversion;

/// Inversion through a table that is built for each call. Sampler keeps one between calls.
struct TableInversion {
  /// Fills `draws` with independent counts.
  template <Distribution D, Engine E>
  static void fill(const D& distribution, E& engine, std::span<Count> draws) {
    const auto law = detail::any_law(distribution);
    detail::GuideTable<detail::LawOf<D>>(law, draws.size()).fill(engine, draws);
  }
};

/// The distribution's own method, which prepares nothing. For those of the library, its expected
/// cost is bounded over the whole domain.
struct DirectSampling {
  /// Fills `draws` with independent counts.
  template <Distribution D, Engine E>
  static void fill(const D& distribution, E& engine, std::span<Count> draws) {
    for (Count& y : draws) y = distribution.sample(engine);
  }
};

/// The default: a table when there are enough draws to pay for it, and else direct sampling.
struct AutomaticSampling {
  /// Fills `draws` with independent counts.
  template <Distribution D, Engine E>
  static void fill(const D& distribution, E& engine, std::span<Count> draws) {
    const auto law = detail::any_law(distribution);
    constexpr std::size_t least_draws = 64;      // Fewer do not repay a table's fixed cost.
    constexpr double most_entries_per_draw = 4;  // An entry costs about a tenth of a direct draw.
    if (draws.size() >= least_draws &&
        law.table_width() < most_entries_per_draw * static_cast<double>(draws.size())) {
      const detail::GuideTable<detail::LawOf<D>> table(law, draws.size());
      if (table.coverage() > detail::worthwhile_coverage) return table.fill(engine, draws);
    }
    DirectSampling::fill(distribution, engine, draws);
  }
};

/// A policy like those above: its static `fill` takes a distribution, an engine and a span of
/// counts. Without D, it must take any distribution.
template <class Method, class D = detail::AnyDistribution>
concept SamplingMethod =
    requires(const D& distribution, detail::AnyEngine& engine, std::span<Count> draws) {
      Method::fill(distribution, engine, draws);
    };

}  // namespace countdist
