#pragma once

#include <countdist/hmm/fit.hpp>

namespace countdist {

/// The standard errors of a fit to y and its regressors, from the observed information. They cost
/// two E-steps per parameter.
template <detail::hmm::FamilyOrChannels D, Link... Links>
HmmStandardErrors standard_errors(const HmmFit<D, Links...>& fit,
                                  const typename Hmm<D, Links...>::AnySeries& y,
                                  const Regressors& regressors = {}) {
  return detail::hmm::find_standard_errors(
      detail::hmm::input<D, Links...>("standard_errors", y), regressors, fit,
      detail::hmm::ModelAccess::erased("standard_errors", fit.model));
}

}  // namespace countdist
