#pragma once

// An item's forecaster beyond the pool's last step. From there on its own counts are all that tell
// of the paths that it shares, so their states join its own.

#include <countdist/detail/pooling/tier.hpp>

namespace countdist::detail {

/// A fitted common path as a component without parameters. Its last state is the white noise.
struct SharedComponent {
  std::shared_ptr<const CommonPath> path;
  double unit;
  std::string label;

  std::string name() const { return label; }
  static std::vector<ComponentParameter> parameters(const SeriesScale& /*scale*/) { return {}; }

  StateSpace system(std::span<const double> /*values*/) const {
    const SparseSystem& dynamics = path->dynamics;
    const Index m = dynamics.moving();
    const Index columns = path->space.coefficients();
    StateSpace own{
        .loading = joined(View(dynamics.loading).head(m), filled(1, 1)),
        .transition = zeros(m + 1, m + 1),
        .noise_covariance = zeros(m + 1, m + 1),
        .initial_covariance = zeros(m + 1, m + 1),
        .intercept = joined(dynamics.intercept, zeros(1)),
        .coefficient_sd = zeros(columns),
        .coefficient_drift = mapped(View(dynamics.drift).segment(m, columns),
                                    [](double variance) { return std::sqrt(variance); })};
    for (Index i = 0; i < m; ++i) {
      for (const auto [j, value] : dynamics.transition.row(i)) own.transition(i, j) = value;
    }
    add_diagonal_block(own.noise_covariance, 0, 1, dynamics.noise);
    own.noise_covariance(m, m) = path->white_variance;
    return own;
  }

  Matrix loadings(Index first, Index steps) const {
    const Index m = path->space.moving();
    return to_matrix(joined(factors(first, steps, 0, m), filled(steps, unit)), steps, m + 1);
  }

  Matrix columns(Index first, Index steps) const {
    return factors(first, steps, path->space.moving(), path->space.coefficients());
  }

 private:
  Matrix factors(Index first, Index steps, Index first_state, Index states) const {
    const Matrix all = transposed(path->space.factors(first, steps, {}));
    Matrix some = to_matrix(View(all).segment(first_state * steps, states * steps), steps, states);
    multiply_by(some, unit);
    return some;
  }
};

/// Copies the first states of `from`, as many as there are places.
inline void place_states(const GaussianState& from, const std::vector<Index>& places,
                         GaussianState& to) {
  for (Index j = 0; j < std::ssize(places); ++j) {
    const Index column = places[to_size(j)];
    to.mean[column] = from.mean[j];
    for (Index i = j; i < std::ssize(places); ++i) {
      const Index row = places[to_size(i)];
      to.covariance(row, column) = to.covariance(column, row) = from.covariance(i, j);
    }
  }
}

/// `own` has been fitted under `tier`. No count stays open, as the shared paths were known at
/// those.
[[gnu::cold]] inline ForecasterStage joint_stage(const ItemFit& own, const Tier& tier) {
  const CommonPaths& paths = tier.paths;
  const ItemStage& item = *own.item;
  PathRecipe recipe = tier.recipe;
  for (const auto& path : paths)
    recipe.leading.emplace_back(
        SharedComponent{path, item.unit, recipe.leading.empty() ? "common" : "group"});
  const auto space = std::make_shared<const ForecasterSpace>("StructuralPool::forecaster", recipe,
                                                             item.series, item.offset(tier.shared));
  GaussianState state;
  PathModel model = space->model(own.fit->free, state);
  model.scale_mean = own.fit->model.scale_mean;
  model.scale_sd = own.fit->model.scale_sd;

  std::vector<Index> places;
  const auto add_places = [&](Index first, Index count) {
    for (Index j = 0; j < count; ++j) places.push_back(first + j);
  };
  for (std::size_t k = 0; k < paths.size(); ++k, places.clear()) {
    const ForecasterSpace::Part& part = space->parts()[k];
    const Index white = part.first_state + part.states - 1;
    add_places(part.first_state, part.states - 1);
    add_places(space->moving() + part.first_column, part.columns);
    place_states(paths[k]->next, places, state);
    state.covariance(white, white) = paths[k]->white_variance;
  }
  const ForecasterSpace::Part& first = space->parts()[paths.size()];
  add_places(first.first_state, own.space->moving() + 1 + space->covariates());
  add_places(space->moving() + first.first_column, space->coefficients() - first.first_column);
  place_states(own.fit->last, places, state);

  Stretch none = last_steps(own.fit->path.data, 0);
  none.factors.resize(space->size(), 0);
  return {space, std::make_shared<const PathModel>(std::move(model)), std::move(none), state,
          state};
}

}  // namespace countdist::detail
