#pragma once

#include <countdist/detail/structural/posterior.hpp>
#include <countdist/structural/components.hpp>

namespace countdist {

/// The exact posterior of a model whose latent process is a sum of components. By default those are
/// a level, a damped trend, an AR(1) and a season for each of `periods`, with priors that suit any
/// series.
template <Family D, Link... Links>
StructuralPosterior fit_structural(const Counts& y, const StructuralOptions& options = {}) {
  return detail::sample_structural(detail::any_staged_likelihood<D, Links...>(), y, options);
}

}  // namespace countdist
