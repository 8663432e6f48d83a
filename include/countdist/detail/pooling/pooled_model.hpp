#pragma once

// All that a pool knows, as plain data.

#include <countdist/detail/pooling/joint_state.hpp>
#include <countdist/detail/pooling/tier.hpp>
#include <countdist/pooling/results.hpp>

namespace countdist::detail {

struct FittedItem {
  ItemRecord state;
  PastCounts past = {};
};

struct PooledModel {
  Inventory inventory = {};
  std::vector<std::string> groups = {};  ///< Sorted.
  double memory = 0;
  int threads = 0;
  /// For each stage, the inventory's and then each group's. A group without counts has the former.
  List<List<std::shared_ptr<const Tier>>> tiers = {};
  List<std::uint64_t> fingerprints = {};  ///< Sorted; of the series that gave no end.
  Index pooled_steps = 0;                 ///< The inventory's, before any update.
  std::uint64_t identity = 0;             ///< A hash of the fit, which its items' states repeat.

  /// The place of a group among the tiers; 0 for the inventory.
  Index tier_of(const std::string& group) const {
    const auto found = std::lower_bound(groups.begin(), groups.end(), group);
    return found != groups.end() && *found == group ? 1 + (found - groups.begin()) : 0;
  }

  /// A series that does not say where it ends does so with the inventory, unless it is one that was
  /// pooled with more counts after it.
  Index end_of(const Series& series) const {
    if (series.end) return *series.end;
    std::uint64_t start = hashed(series.name);
    Index end = inventory.steps;
    for (Index size = 1; size <= std::ssize(series.y); ++size) {
      start = hashed(std::array{series.y[to_size(size - 1)]}, start);
      // Without a name, a few counts may well be another item's too.
      if (series.name.empty() && size < std::min(pooled_steps, std::ssize(series.y))) continue;
      if (std::binary_search(fingerprints.begin(), fingerprints.end(), start))
        end = pooled_steps + std::ssize(series.y) - size;
    }
    return end;
  }

  const Tier& tier(const ItemRecord& item, Index k) const { return *tiers[k][tier_of(item.group)]; }

  /// Those that are not among the item's states already.
  CommonPaths paths_of(const ItemRecord& item, Index k) const {
    return item.pool == identity ? tier(item, k).paths : CommonPaths();
  }

  /// The item with the paths that it shares, as one forecaster.
  ForecasterState joint(const ItemRecord& item) const {
    ForecasterState state = item.own;
    for (Index k = 0; k < tiers.size(); ++k) {
      for (const auto& path : paths_of(item, k))
        state.stages[k] = finished(with_path(*state.stages[k], *path, item.units[k]));
    }
    return state;
  }

  void check(std::string_view function, const Series& series) const {
    check_series(function, series,
                 {inventory.design.covariates, inventory.family.likelihood->known_info});
    inventory.design.require_offset(function, series.regressors.offset, std::ssize(series.y));
  }

  /// One gap.
  Series no_counts() const {
    const std::span<const ParameterInfo> info = inventory.family.likelihood->known_info;
    constexpr double any = 100;  // A gap ignores its known values, so any valid ones will do.
    Matrix known(1, std::ssize(info));
    for (Index j = 0; const ParameterInfo& one : info)
      known(0, j++) = std::isnan(one.typical) ? std::clamp(any, one.lower, one.upper) : one.typical;
    return {.y = {missing}, .regressors = {zeros(1, inventory.design.covariates), {}, known}};
  }

  /// An item without a past. Its `plan` of covariates, if it has one, counts as one row.
  Item new_item(const Regressors& plan) const {
    Item item(inventory, no_counts(), inventory.steps);
    Design& own = item.start.design = inventory.design;
    const bool has_plan = plan.covariates.rows() > 0 && plan.covariates.cols() == own.covariates;
    for (Index j = 0; j < own.covariates && has_plan; ++j)
      own.covariate_mean[j] = mean(column(plan.covariates, j));
    inventory.adapt(own, has_plan ? 1 : 0);
    return item;
  }

  /// The values that a user sees: those of the space's names. `leading` is the level, and then the
  /// coefficients of the standardised covariates.
  Vector reported(const ForecasterSpace& space, const Vector& free, View leading) const {
    Vector coefficients = to_vector(leading.tail(space.covariates()));
    assign(coefficients,
           [&](auto at) { return at(coefficients) / at(inventory.design.covariate_scale); });
    const Vector values = space.values(free);
    return joined(
        joined(View(values).head(space.first_shared() + space.shared_count()), coefficients),
        leading.head(1));
  }
};

}  // namespace countdist::detail
