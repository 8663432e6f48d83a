#pragma once

#include <countdist/hmm/fit.hpp>

namespace countdist {

/// The standard errors of a fit to y and its regressors, from the observed information. They cost
/// two E-steps per parameter.
template <Family D, Link... Links>
HmmStandardErrors standard_errors(const HmmFit<D, Links...>& fit, const Sequences& y,
                                  const Regressors& regressors = {}) {
  std::vector<Eigen::Index> order(D::parameter_count);
  for (int k = 0; k < D::parameter_count; ++k)
    order[detail::to_size(k)] = detail::Layout<D>::position(k);
  return detail::hmm::find_standard_errors(
      detail::hmm::emitter<D, Links...>(), y, regressors, fit,
      detail::hmm::ModelAccess::erased("standard_errors", fit.model), order);
}

}  // namespace countdist
