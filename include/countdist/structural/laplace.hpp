#pragma once

#include <countdist/detail/structural/laplace.hpp>
#include <countdist/structural/components.hpp>

namespace countdist {

/// Maximises the Laplace approximation of the structural model's likelihood, over the parameters of
/// the components and the shared ones. Their priors give only ranges and starts, and a fixed one
/// stays. The level and the coefficients are integrated out with the paths. `draws` and `seed`
/// serve the check of that approximation.
template <Family D, Link... Links>
StructuralLaplaceFit fit_structural_laplace(const Counts& y,
                                            const StructuralOptions& options = {}) {
  StructuralLaplaceFit fit =
      detail::maximise_structural(detail::any_staged_likelihood<D, Links...>(), y, options);
  fit.warnings = detail::unused_options("fit_structural_laplace", options, true);
  return fit;
}

}  // namespace countdist
