#pragma once

#include <countdist/detail/pooling/pool.hpp>
#include <countdist/pooling/results.hpp>
#include <countdist/structural/components.hpp>

namespace countdist {

/// Learns what the items of an inventory have in common: a path with its trend and seasons, and the
/// distribution of their own levels, volatilities, seasons and shared parameters. A series ends
/// with the others unless it gives its `end`, so a shorter one began later. A bad series is left
/// out and named in `skipped`. No result depends on the order of the series.
template <Family D, Link... Links>
StructuralPool pool_structural(std::span<const Series> series, const PoolOptions& options = {}) {
  return detail::pool_items(detail::tailed_likelihood<D, Links...>(),
                            detail::any_likelihood<Poisson<>>(), series, options);
}

}  // namespace countdist
