#pragma once

// The loading of each state is multiplied by a factor that may vary with the step: 1 for the level,
// a covariate for its coefficient, and what a component's `loadings` or `columns` give. A season is
// kept as Waves, so that a fitted model is plain data unless it has a user's own component.

#include <optional>

#include <countdist/detail/checks.hpp>
#include <countdist/detail/gaussian/small_matrices.hpp>
#include <countdist/detail/structural/any_component.hpp>

namespace countdist::detail {

struct Loadings {
  /// What varies the factors of some consecutive states.
  struct Source {
    Index first = 0;
    Index width = 0;
    bool is_columns = true;  ///< Of the component, and else its loadings.
    Waves waves = {};
    std::optional<AnyComponent> component = {};  ///< Unless there are waves.

    /// A row per step.
    Matrix at(Index first_step, Index steps) const {
      if (!component) return waves.columns(first_step, steps);
      const AnyComponent& own = *component;
      Matrix values =
          is_columns ? own->columns(first_step, steps) : own->loadings(first_step, steps);
      constexpr std::string_view function = "Component";
      const std::string name = (is_columns ? "the columns of " : "the loadings of ") + own->name();
      require_size(function, "the number of rows of " + name, values.rows(), steps, "one per step");
      require_size(function, "the number of " + name, values.cols(), width,
                   is_columns ? "one per coefficient_sd" : "one per state");
      check_finite(function, name, values);
      return values;
    }
  };

  Vector constant = {};  ///< Of each state. The sources multiply it.
  Index level = 0;       ///< Its place among the states.
  List<Source> sources = {};

  Index size() const { return constant.size(); }

  /// A column per step, padded with zeros to a multiple of `block`. `covariates` has a row per
  /// step.
  [[gnu::noinline]] Matrix at(Index first, Index steps, const Matrix& covariates,
                              Index block) const {
    Matrix result = zeros((size() + block - 1) / block * block, steps);
    for (Index t = 0; t < steps; ++t) copy(constant, column(result, t));
    for (Index j = 0; j < covariates.cols(); ++j)
      set_row(result, level + 1 + j, column(covariates, j));
    for (const Source& source : sources) {
      const Matrix own = source.at(first, steps);
      for (Index t = 0; t < steps; ++t) {
        for (Index j = 0; j < source.width; ++j) result(source.first + j, t) *= own(t, j);
      }
    }
    return result;
  }
};

}  // namespace countdist::detail
