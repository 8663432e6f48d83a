#pragma once

#include <optional>

#include <countdist/ar1/options.hpp>
#include <countdist/core/estimates.hpp>
#include <countdist/detail/structural/any_component.hpp>

namespace countdist {

/// A list of components of any types, as in `{Level{}, Season{12}, MyOwn{}}`.
using Components = std::vector<detail::AnyComponent>;

/// The structural model, and how fit_structural samples it:
///
///     y[t] ~ D(link(level + the components at t + covariates.row(t) * coefficients + offset[t]))
///
/// A likelihood with several latents gets an independent sum for each.
struct StructuralOptions {
  std::vector<double> periods = {};  ///< Each adds a Season to the components.
  Components components = {};        ///< If empty, an AutoRegression, a Level and a Trend.
  Eigen::MatrixXd covariates = {};   ///< A row per count.
  Eigen::VectorXd offset = {};       ///< Likewise; see Regressors.
  /// Normal or fixed, and it holds where the covariates are 0. The default is wide, and centred on
  /// the data.
  std::optional<Prior> level = {};
  /// Normal or fixed, of each coefficient times the standard deviation of its covariate.
  Prior coefficient = Prior::normal(0, 2.5);
  /// One per shared parameter. If empty, those of Ar1Priors::stationary().
  std::vector<Prior> shared = {};

  Eigen::Index draws = 2000;                ///< Over all runs. A forecast has five paths for each.
  std::uint64_t seed = 1;                   ///< The same seed gives the same draws.
  Ar1Method method = Ar1Method::automatic;  ///< How to draw.
  int runs = 2;                             ///< Independent ones, at least 2.
  Eigen::Index path_draws = 100;            ///< How many whole paths to keep.
  int threads = 0;                          ///< 0 means one per core. It changes no result.
  std::function<void(Eigen::Index)> progress = {};  ///< As in Ar1Options.
  Known known = {};                                 ///< See Regressors.
  Observer observer = {};                           ///< Follows the fit, and may cancel it.
};

namespace detail {

/// The warnings of a function that samples no posterior. One that `fits` uses more of the options.
[[gnu::cold]] inline std::vector<std::string> unused_options(std::string_view function,
                                                             const StructuralOptions& options,
                                                             bool fits) {
  const StructuralOptions usual;
  std::vector<std::string> warnings;
  note_unused(warnings, function, "draws", !fits && options.draws != usual.draws);
  note_unused(warnings, function, "seed", !fits && options.seed != usual.seed);
  note_unused(warnings, function, "method", options.method != usual.method);
  note_unused(warnings, function, "runs", options.runs != usual.runs);
  note_unused(warnings, function, "path_draws", options.path_draws != usual.path_draws);
  note_unused(warnings, function, "progress", options.progress != nullptr);
  note_unused(warnings, function, "observer", !fits && options.observer != nullptr);
  return warnings;
}

}  // namespace detail

}  // namespace countdist
