#pragma once

// Fits one stage of an item under a pooled model, and carries its latent path forward.

#include <countdist/detail/pooling/latent_average.hpp>
#include <countdist/detail/pooling/stage_pool.hpp>

namespace countdist::detail {

/// The values that a user sees of the free coordinates, the level and the scaled coefficients.
inline Vector reported(const StagePool& pool, View all) {
  const PathSpace& space = pool.space;
  const Vector values = space.values(all);
  Vector coefficients = to_vector(all.tail(space.covariates()));
  assign(coefficients, [&](auto at) { return at(coefficients) / at(pool.units); });
  return joined(
      joined(View(values).head(space.first_shared() + space.shared_count()), coefficients),
      all.segment(space.dimension(), 1));
}

/// What an item's past says of the shape of its future, beyond what a normal path can.
struct PathShape {
  double skew = 0;                ///< Promotions lean a path one way, and stock-outs the other.
  double top = -infinity;         ///< About the highest that the path has been.
  MeanAndVariance selling{0, 0};  ///< Of the path, over the steps with a sale.

  PathShape(const PathSolver& solver, const Item& item) {
    const PathFit& fit = item.fit;
    Matrix states;
    solver.system().states_at(solver.disturbances(), states);
    Vector path = zeros(item.steps());
    add_loaded(solver.system(), states, 0, states.rows(), path);
    const auto gap = [&, centre = mean(path)](auto at) { return at(path) - centre; };
    const auto n = static_cast<double>(item.steps());
    const double variance = sum_of(path.size(), [&](auto at) { return gap(at) * gap(at); }) / n +
                            mean(fit.variance) + 1e-12;
    // The skewness of the smoothed states, shrunk as if by a hundred steps without any.
    const double third =
        sum_of(path.size(), [&](auto at) { return gap(at) * gap(at) * gap(at); }) / (n + 100);
    skew = std::clamp(0.5 * third / std::pow(variance, 1.5), -0.8, 0.8);

    for (Index t = 0; t < item.steps(); ++t)
      top =
          std::max(top, fit.mean[t] + 1.5 * std::sqrt(fit.variance[t] + fit.coefficient_variance));

    double sales = 0;
    item.for_each_count([&](Index t, double y) {
      if (y == 0) return;
      const double change = fit.mean[t] - selling.mean;
      selling.mean += change / ++sales;
      selling.variance += change * (fit.mean[t] - selling.mean);
    });
    selling.variance = selling.variance / std::max(sales, 1.0) + 0.1;
  }
};

class StageFuture {
 public:
  struct Step {
    SkewedLatent latent;
    double sd;          ///< Of the normal path, before it is widened.
    double offset;      ///< The user's, which the latents include.
    double chance;      ///< That the item is back from a lull.
    SkewedLatent back;  ///< Its latent value if so.
  };

  Vector values;
  Vector shared;
  std::vector<Step> steps;
  bool is_settled = false;

  StageFuture(const StagePool& pool, std::size_t group, Item item, const Regressors& future,
              Index horizon, bool with_offset) {
    if (!pool.tiers[group]) group = 0;
    item.rescale(pool.units);
    ItemSolver solver(*pool.stage, pool.space, *pool.tiers[group], pool.memory);
    fit(solver, item);
    values = reported(pool, joined(item.fit.free, item.fit.leading));
    shared = pool.space.shared(values);

    const Index now = pool.space.columns.cols();
    Matrix columns = pool.space.component_columns(now, horizon);
    for (Index j = 0; j < pool.units.size(); ++j) {
      // Without a past, the item's usual covariates are taken to be those ahead.
      const View ahead = column(future.covariates, j);
      const double centre = item.observed > 0 ? item.design.covariate_mean[j] : mean(ahead);
      for (Index h = 0; h < horizon; ++h) columns(1 + j, h) = (ahead[h] - centre) / pool.units[j];
    }
    paths_.emplace_back(solver.solver().origin(), columns);
    for (const std::size_t tier : {std::size_t{0}, group}) {
      const CommonPath& common = pool.tiers[tier]->path;
      paths_.emplace_back(common.origin, common.space().component_columns(now, horizon));
      if (group == 0) break;
    }

    const PathShape shape(solver.solver(), item);
    const Lulls lulls(item);
    for (Index h = 0; h < horizon; ++h)
      add_step(h, item, shape, shift_at(future, {}, with_offset, h),
               lulls.chance_of_end(pool.lull_exponent, h + 1));
  }

  /// A row per draw and a column per step, without the offset. The draws are antithetic pairs.
  Matrix draw(Index draws, Rng& rng) const {
    const Index pairs = (draws + 1) / 2;
    const Matrix deviations = draw_deviations(pairs, rng);
    Matrix all(draws, deviations.cols());
    const double start = uniform(rng);
    for (Index h = 0; h < all.cols(); ++h) {
      const Step& step = steps[to_size(h)];
      // The first pairs are those that return, so one that has returned stays so.
      const auto returned = static_cast<Index>(step.chance * static_cast<double>(pairs) + start);
      const auto place = [&](MutableView result, double side) {
        const auto fill_from = [&](const SkewedLatent& latent, MutableView part) {
          assign(part, [&, unit = side / step.sd](auto at) {
            return latent.at(unit * at(column(deviations, h))) - step.offset;
          });
        };
        fill_from(step.latent, result);
        fill_from(step.back, result.head(std::min(returned, result.size())));
      };
      place(column(all, h).head(pairs), 1);
      place(column(all, h).tail(draws - pairs), -1);
    }
    return all;
  }

 private:
  // The steps shrink where they go back and forth, so a few dozen rounds settle any item.
  void fit(ItemSolver& solver, Item& item) {
    solver.start(item);
    for (int round = 0; round < 30 && !is_settled; ++round) {
      solver.take(item);
      const double gain = solver.smooth(item);
      is_settled = std::isnan(gain) || gain + solver.climb(item) < 0.03;
    }
    if (std::isnan(solver.smooth(item)) || !solver.is_possible())
      fail<std::domain_error>("StructuralPool::forecast",
                              "the counts are impossible under this model");
  }

  // Over a short horizon, one root of the covariance needs far fewer normal values than the states.
  Matrix draw_deviations(Index draws, Rng& rng) const {
    const Index horizon = std::ssize(steps);
    if (horizon > 128) {
      Matrix deviations = zeros(draws, horizon);
      for (const GaussianFuture& path : paths_) path.add_deviations(deviations, rng);
      return deviations;
    }
    Matrix root = zeros(horizon, horizon);
    for (const GaussianFuture& path : paths_) add_scaled(root, 1, path.covariance());
    semidefinite_root(root, infinity);
    return times(standard_normals(draws, horizon, rng), transposed(root));
  }

  void add_step(Index h, const Item& item, const PathShape& shape, double offset, double chance) {
    double shift = offset;
    double common_variance = 1e-12;
    for (const GaussianFuture& path : std::span(paths_).subspan(1)) {
      shift += path.mean[h];
      common_variance += path.variance[h];
    }
    const GaussianFuture& own = paths_[0];
    const double variance = own.variance[h] + common_variance;
    // The item's parameters are taken as known, so a short past widens the path to make up for it.
    const double sd = std::sqrt(variance * (1 + 6 / (10 + item.observed)));
    // Unbent, a volatile path would soon reach rates that the item never came near.
    const double top =
        std::max(shape.top, own.mean[h] + 0.7) + shift + 2 * std::sqrt(common_variance);
    steps.push_back(
        {{own.mean[h] + shift, sd, shape.skew * std::pow(own.variance[h] / variance, 1.5), top},
         std::sqrt(variance),
         offset,
         chance,
         {shape.selling.mean + shift, std::sqrt(shape.selling.variance + common_variance), 0,
          top}});
  }

  std::vector<GaussianFuture> paths_;  // The item's own, the inventory's, and perhaps its group's.
};

}  // namespace countdist::detail
