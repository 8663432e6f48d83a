#pragma once

#include <cstdint>
#include <functional>

#include <countdist/ar1/posterior.hpp>
#include <countdist/ar1/priors.hpp>

namespace countdist {

/// The options of fit_ar1 and pool_ar1.
struct Ar1Options {
  Eigen::Index draws = 10'000;  ///< Over all runs; rounded up to a multiple of their number.
  std::uint64_t seed = 1;
  Ar1Priors priors = {};
  Eigen::MatrixXd covariates = {};  ///< A row per count. For pool_ar1, each series has its own.
  Eigen::VectorXd offset = {};      ///< Likewise; see Regressors.
  Ar1Method method = Ar1Method::automatic;
  int runs = 2;                   ///< Independent ones, at least 2.
  Eigen::Index path_draws = 100;  ///< How many whole paths to keep; rounded like draws.
  int threads = 0;                ///< 0 means one per core. It changes no result.
  /// Told now and then how many more draws were made, those for tuning included. Any thread may
  /// call it.
  std::function<void(Eigen::Index)> progress = {};
};

}  // namespace countdist
