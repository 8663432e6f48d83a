#pragma once

// Diagnostics of posterior draws, after Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).

#include <countdist/detail/scoring/mixing.hpp>

namespace countdist {

/// The bulk effective sample size of one quantity. `draws` has a column per chain.
/// A constant counts as fully effective.
inline double ess(const Eigen::Ref<const Eigen::MatrixXd>& draws) {
  return detail::checked_mixing("ess", draws).ess;
}

/// The lower of the effective sample sizes of the 5% and the 95% quantile, on which an interval
/// rests. `draws` is as for `ess`.
inline double tail_ess(const Eigen::Ref<const Eigen::MatrixXd>& draws) {
  return detail::checked_mixing("tail_ess", draws).tail_ess;
}

/// The larger of the rank-normalised split R-hat and its folded form. Above 1.01, the chains
/// disagree. `draws` has a column per chain. A constant gives 1.
inline double rhat(const Eigen::Ref<const Eigen::MatrixXd>& draws) {
  return detail::checked_mixing("rhat", draws).rhat;
}

}  // namespace countdist
