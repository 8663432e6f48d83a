#pragma once

// An item's forecaster beyond the pool's last step. From there on its own counts are all that tell
// of the paths that it shares, so their states join its own.

#include <countdist/detail/pooling/common_path.hpp>

namespace countdist::detail {

/// The path's moving states and its white noise follow the item's moving states, and its
/// coefficients the item's. No count stays open, as the path was known at those.
[[gnu::cold]] inline ForecasterStage with_path(const ForecasterStage& own, const CommonPath& path,
                                               double unit) {
  const ForecasterStage& common = *path.state.stages[0];
  const Index m = own.model->dynamics.moving();
  const Index added = common.model->dynamics.moving() + 1;
  const Index n = own.loadings->size();
  const Index white = m + added - 1;
  const auto own_place = [&](Index i) { return i < m ? i : i + added; };
  const auto common_place = [&](Index i) { return m + i < white ? m + i : n + 1 + i; };

  Loadings loadings{filled(n + common.loadings->size() + 1, unit), own_place(own.loadings->level)};
  const Index size = whole_blocks(loadings.size());
  PathModel model = *own.model;
  Matrix transition = zeros(m + added, m + added);
  SparseSystem& joint =
      model.dynamics = {{}, {}, zeros(m + added), transition, zeros(size), zeros(size)};
  GaussianState state{zeros(size), zeros(size, size)};
  const auto add = [&](const ForecasterStage& stage, FunctionRef<Index(Index)> place,
                       double scale) {
    const SparseSystem& dynamics = stage.model->dynamics;
    add_diagonal_block(transition, place(0), 1, dynamics.transition.dense(dynamics.moving()));
    add_diagonal_block(joint.noise, place(0), 1, dynamics.noise);
    copy(dynamics.intercept, MutableView(joint.intercept).segment(place(0), dynamics.moving()));
    for (Index j = 0; j < stage.loadings->size(); ++j) {
      loadings.constant[place(j)] = scale * stage.loadings->constant[j];
      joint.drift[place(j)] = dynamics.drift[j];
      joint.loading[place(j)] = dynamics.loading[j];
      state.mean[place(j)] = stage.next.mean[j];
      for (Index i = 0; i < stage.loadings->size(); ++i)
        state.covariance(place(i), place(j)) = stage.next.covariance(i, j);
    }
    for (const Loadings::Source& source : stage.loadings->sources)
      loadings.sources.emplace_back(source).first = place(source.first);
  };
  add(own, own_place, 1);
  add(common, common_place, unit);
  joint.loading[white] = 1;
  joint.noise(white, white) = state.covariance(white, white) = path.white_variance;
  joint.transition = Sparse(transition);
  joint.transposed = Sparse(transposed(transition));
  for (ShiftKind& kind : model.shifts) {
    const Vector weights = std::exchange(kind.weights, zeros(size));
    for (Index j = 0; j < n; ++j) kind.weights[own_place(j)] = weights[j];
    kind.state = own_place(kind.state);
  }
  Stretch none = last_steps(own.open, 0);
  none.factors.resize(size, 0);
  return {shared_new<const Loadings>(std::move(loadings)),
          shared_new<const PathModel>(std::move(model)), std::move(none), state, state};
}

}  // namespace countdist::detail
