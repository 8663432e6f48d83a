#pragma once

// One round of an item's fit, under the distributions and the path of its inventory or group.

#include <countdist/detail/pooling/common_path.hpp>
#include <countdist/detail/pooling/item.hpp>
#include <countdist/detail/pooling/population.hpp>

namespace countdist::detail {

/// The items of the inventory, or those of a group: their parameters' distribution, and what they
/// do together.
struct Tier {
  Population population;
  CommonPath path;
  Vector offset;    ///< That path. For a group, the inventory's is added.
  Vector variance;  ///< Of the offset.
};

/// How much an item could move its tier.
struct Influence {
  double precision;  ///< Of its counts, in the mean.
  double deviation;  ///< Of its most unusual parameter from the population, in standard errors.
};

/// A workspace for one thread.
class ItemSolver {
 public:
  ItemSolver(const AnyLikelihood& stage, const PathSpace& space, const Tier& tier, double memory)
      : stage_(&stage), space_(&space), tier_(&tier), memory_(memory) {}

  /// Starts from the population's parameters.
  void start(Item& item) {
    item.fit = {{}, item.rough_path(*stage_, tier_->offset), zeros(item.steps())};
    item.prior_mean = {};
    take(item);
    item.fit.free = to_vector(View(prior_.mean).head(space_->dimension()));
    smooth(item);
  }

  /// Prepares for `smooth` and `climb`, after the tier changed or another item had its turn.
  void take(Item& item) {
    const Population& population = tier_->population;
    const Index p = space_->dimension();
    prior_ = population.at(item.observed > 0 ? item.size() : population.sizes.centre);
    // The sizes of items have a longer tail than a normal's, so a high level is shrunk less.
    const double above =
        item.observed > 0 ? (mean(item.fit.mean) - prior_.mean[p]) / prior_.sd[p] : 0;
    if (above > 0) prior_.sd[p] *= std::sqrt(1 + 0.15 * above * above);
    if (item.prior_mean.size() > 0) {
      const Vector change = plus_scaled(prior_.mean, -1, item.prior_mean);
      add_scaled(item.fit.free, 1, times(item.follows, change));
    }

    const Matrix& all = space_->columns;
    columns_.resize(all.rows(), item.steps());
    copy(View(all).tail(columns_.size()), columns_);
    for (Index t = 0; t < item.steps() && item.design.covariates > 0; ++t)
      copy(column(item.covariates, t), column(columns_, t).segment(1, item.design.covariates));
  }

  /// See PathSolver.
  double smooth(Item& item) {
    expand(item);
    return solver_.smooth(*space_, columns_, prior_, sites_, 1.5, item.fit);
  }

  double climb(Item& item) { return solver_.climb(*space_, prior_, sites_, memory_, item.fit); }

  /// After `climb`, adds what the item says of its tier: the population's sums, and then the
  /// path's. Its weight in the path stops growing near the bound of the precision, and both its
  /// weights fall toward 0 beyond that of the deviation.
  Influence report(Item& item, const Influence& bounds, ItemSums& sums) {
    Evidence evidence = solver_.evidence(*space_, prior_);
    Influence own{sum(sites_.precision) / item.observed, 0};
    for (Index j = 0; j < evidence.score.size(); ++j) {
      own.deviation =
          std::max(own.deviation, std::abs(evidence.score[j]) /
                                      std::sqrt(std::max(evidence.information(j, j), 1e-9)));
    }
    const double weight = 1 / (1 + std::pow(own.deviation / bounds.deviation, 8));
    tier_->population.add(evidence, prior_, item.size(), weight, sums);
    item.follows = std::move(evidence.follows);
    item.prior_mean = prior_.mean;

    // The slope where the path now is, within a bound, so that a wild count says little.
    assign(sites_.slope, [&](auto at) {
      const auto slope = at(sites_.slope) -
                         at(sites_.precision) * (at(item.fit.mean) - at(solver_.expansion_point()));
      const auto bound = 5.0 * sqrt(at(sites_.precision) + 0.3);
      return min(max(slope, -bound), bound);
    });
    // What the bound leaves over would push the path up, and the item's level down, for ever.
    add_scaled(sites_.slope, -sum(sites_.slope) / (sum(sites_.precision) + 1e-9), sites_.precision);
    tier_->path.add(sites_.slope, sites_.precision, item.covariates,
                    weight / (1 + own.precision / bounds.precision), tier_->population.sums(),
                    sums);
    return own;
  }

  /// Whether the counts have a mass at all, where the sites were last taken.
  bool is_possible() const { return std::isfinite(log_likelihood_); }
  PathSolver& solver() { return solver_; }

 private:
  // The mean of the likelihood's derivatives over the path's posterior, from two points of it.
  void expand(const Item& item) {
    const Index n = item.steps();
    const PathFit& fit = item.fit;
    const Vector shared = space_->shared(space_->values(fit.free));
    sd_.resize(n);
    assign(sd_, [&](auto at) {
      return sqrt(at(fit.variance) + at(View(tier_->variance).tail(n)) +
                  (fit.coefficient_variance + 1e-8));
    });
    latents_.resize(n);
    const auto evaluate = [&](double side, Derivatives& out) {
      assign(latents_, [&](auto at) {
        return at(fit.mean) + at(item.offset) + at(View(tier_->offset).tail(n)) + side * at(sd_);
      });
      return stage_->derivatives(shared, item.y, latents_, out);
    };
    log_likelihood_ = evaluate(-1, low_) + evaluate(1, high_);

    const auto average = [&](auto at, Matrix Derivatives::* which, Index j) {
      return 0.5 * (at(column(low_.*which, j)) + at(column(high_.*which, j)));
    };
    sites_.resize(n, shared.size());
    assign(sites_.slope, [&](auto at) { return average(at, &Derivatives::gradient, 0); });
    assign(sites_.precision,
           [&](auto at) { return max(-average(at, &Derivatives::packed_hessian, 0), 0.0); });
    for (int s = 0; s < shared.size(); ++s) {
      const Index mixed = packed(1 + s, 0);
      assign(column(sites_.slope_change, s),
             [&](auto at) { return average(at, &Derivatives::packed_hessian, mixed); });
      assign(column(sites_.precision_change, s), [&](auto at) {
        const auto fall =
            at(column(low_.packed_hessian, mixed)) - at(column(high_.packed_hessian, mixed));
        return select(at(sites_.precision) > 0.0, 0.5 * fall / at(sd_), 0.0);
      });
      assign(column(sites_.height_change, s), [&](auto at) {
        return average(at, &Derivatives::gradient, 1 + s) +
               0.5 * at(column(sites_.precision_change, s)) * at(fit.variance);
      });
    }
  }

  const AnyLikelihood* stage_;
  const PathSpace* space_;
  const Tier* tier_;
  double memory_;

  Normals prior_;
  Matrix columns_;
  Vector sd_;
  Vector latents_;
  Derivatives low_;
  Derivatives high_;
  double log_likelihood_ = 0;
  Sites sites_;
  PathSolver solver_;
};

}  // namespace countdist::detail
