#pragma once

#include <countdist/detail/structural/simulation.hpp>
#include <countdist/structural/components.hpp>

namespace countdist {

/// A new series from the structural model. Each parameter is drawn from its prior, so fix those
/// that you know. Throws std::overflow_error if a count cannot be held.
template <Family D, Link... Links, Engine E>
StructuralSimulation simulate_structural(Eigen::Index steps, E& engine,
                                         const StructuralOptions& options) {
  return detail::simulate_components(detail::any_staged_likelihood<D, Links...>(), steps, options,
                                     Rng(detail::random_bits(engine)));
}

}  // namespace countdist
