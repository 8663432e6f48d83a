#pragma once

// Pools an inventory: checks its series, fits its tiers, and gives the results in the users' terms.

#include <countdist/detail/likelihood/erased_likelihood.hpp>
#include <countdist/pooling/options.hpp>
#include <countdist/pooling/results.hpp>

namespace countdist::detail {

/// See pool_structural. The common paths are forecasters with the likelihood `poisson`.
COUNTDIST_ENTRY StructuralPool pool_items(TailedLikelihood family, const AnyLikelihood& poisson,
                                          std::span<const Series> series,
                                          const PoolOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/pooling/pooled_item.hpp>

namespace countdist::detail {

inline std::vector<std::string> groups_of(std::span<const Series> series,
                                          const PoolOptions& options) {
  std::vector<std::string> groups = options.groups;
  for (const Series& one : series) {
    if (options.groups.empty() && !one.group.empty()) groups.push_back(one.group);
  }
  if (options.sum_across && options.groups.empty() &&
      Team{1, options.sum_across}.largest(std::ssize(groups)) > 0) {
    fail<std::invalid_argument>(TierFit::function,
                                "with sum_across, list the groups in the options");
  }
  std::sort(groups.begin(), groups.end());
  groups.erase(std::unique(groups.begin(), groups.end()), groups.end());
  return groups;
}

/// Gives the covariates their means, and for scales the geometric mean of their sds within the
/// items in which they vary.
inline void measure_covariates(Inventory& inventory, const List<Item>& items, const Team& team) {
  const List<Observations> rows =
      collected(items.size(), [&](Index i) { return items[i].observations(); });
  Design& design = inventory.design = measure_columns(inventory.design, rows, team.sum_across);
  check_scales(TierFit::function, "covariates", design.covariate_scale);
  const Index p = design.covariates;
  const Vector totals = team.sum(items.size(), 2 * p, [&](Index i, ItemSums& sums) {
    const Design& own = items[i].start.design;
    for (Index j = 0; j < p; ++j) {
      if (own.is_constant[j]) continue;
      sums.add(j, std::log(own.covariate_scale[j]));
      sums.add(p + j, 1);
    }
  });
  inventory.between = zeros(p);
  for (Index j = 0; j < p; ++j) {
    const double whole = design.covariate_scale[j];
    if (totals[p + j] > 0) design.covariate_scale[j] = std::exp(totals[j] / totals[p + j]);
    inventory.between[j] = std::max(std::pow(whole / design.covariate_scale[j], 2) - 1, 0.0);
    // Unlike the true ends, these are the same in every process.
    design.lowest[j] = design.covariate_mean[j] - 2 * whole;
    design.highest[j] = design.covariate_mean[j] + 2 * whole;
  }
}

/// The inventory's tier, and then each group's.
[[gnu::cold]] inline List<std::shared_ptr<const FittedTier>> fit_tiers(
    const PooledModel& model, const AnyLikelihood& poisson, const List<Item>& items, int k,
    const PoolOptions& options, const Team& team) {
  const List<ItemStage> stages =
      collected(items.size(), [&](Index i) { return ItemStage(items[i], k); });
  const Item unknown = model.new_item({});
  List<std::shared_ptr<const FittedTier>> all;
  for (Index tier = 0; tier <= std::ssize(model.groups); ++tier) {
    List<const ItemStage*> own;
    for (Index i = 0; i < items.size(); ++i) {
      if ((tier == 0 || items[i].tier == tier) && stages[i].counts() > 0) own.push_back(&stages[i]);
    }
    const TierFit fit(options, team, own,
                      tier == 0 ? 1 : 1 / static_cast<double>(model.groups.size()));
    auto found = tier > 0 ? all[0] : nullptr;
    if (!found || !fit.is_empty())
      found = shared_new<FittedTier>(fit.run(poisson, found.get(), {unknown, k},
                                             hashed(std::array{to_size(tier), to_size(k)})));
    all.push_back(found);
  }
  return all;
}

[[gnu::cold]] inline void add_typical_item(StructuralPool& result, const PooledModel& model,
                                           const FittedTier& tier, int k) {
  const Population& population = tier.population;
  const auto values = [&](double side, const Vector& sd) {
    const Vector all = plus_scaled(population.typical(), side, sd);
    Vector leading = to_vector(View(all).tail(all.size() - tier.typical->dimension()));
    multiply_by(leading, population.unit);
    return model.reported(*tier.typical, all, leading);
  };
  // Half the distance between the values an sd to either side.
  const auto width = [&](const Vector& sd) {
    return mapped(plus_scaled(values(1, sd), -1, values(-1, sd)),
                  [](double both) { return std::abs(both) / 2; });
  };
  for (const std::string& name : tier.typical->names())
    result.names.push_back(prefix_of(*model.inventory.family.likelihood, k) + name);
  result.values = joined(result.values, values(0, population.spreads));
  result.standard_errors = joined(result.standard_errors, width(population.standard_errors));
  result.spreads = joined(result.spreads, width(population.spreads));
}

[[gnu::cold]] inline void add_common_path(StructuralPool& result, const std::string& prefix,
                                          const CommonFit& path) {
  for (const std::string& name : path.names)
    result.names.emplace_back("common.").append(prefix).append(name);
  result.values = joined(result.values, path.values);
  const auto append = [](Matrix& matrix, const Vector& more) {
    matrix = to_matrix(joined(matrix, more), more.size(), matrix.cols() + 1);
  };
  append(result.latents, path.mean);
  for (const ComponentPath& component : path.components) {
    result.component_names.push_back(prefix + component.name);
    append(result.components, component.mean);
  }
}

[[gnu::cold]] COUNTDIST_ENTRY StructuralPool pool_items(TailedLikelihood family,
                                                        const AnyLikelihood& poisson,
                                                        std::span<const Series> series,
                                                        const PoolOptions& options) try {
  constexpr std::string_view function = TierFit::function;
  const AnyLikelihood& likelihood = *family.likelihood;
  require(options.memory >= 1, function, "memory", options.memory, ">= 1");
  require(options.max_iterations >= 1, function, "max_iterations", options.max_iterations, ">= 1");
  require(options.threads >= 0, function, "threads", options.threads, ">= 0");
  check_periods(function, options.periods);
  const auto model = shared_new<PooledModel>(
      PooledModel{{family}, groups_of(series, options), options.memory, options.threads});
  constexpr double usual_sums = 20;  // Of a tier: the rough fit's rounds, and the population's.
  Watch watch(
      options.observer,
      usual_sums * static_cast<double>(likelihood.latents * (1 + std::ssize(model->groups))),
      options.sum_across);
  const Team team{options.threads, options.sum_across, &watch};
  StructuralPool result(model);
  Inventory& inventory = model->inventory;
  const auto [good, design] =
      valid_series(function, series, likelihood.known_info, options.sum_across, result.skipped);
  inventory.design = design;
  for (const Series* one : good)
    inventory.steps = std::max(inventory.steps, one->end.value_or(std::ssize(one->y)));
  model->pooled_steps = inventory.steps = team.largest(inventory.steps);

  List<Item> items;
  for (const Series* one : good) {
    items.emplace_back(inventory, *one, one->end.value_or(inventory.steps));
    items.back().tier = model->tier_of(one->group);
    if (!one->end) model->fingerprints.push_back(items.back().fingerprint);
  }
  std::sort(model->fingerprints.begin(), model->fingerprints.end());
  measure_covariates(inventory, items, team);
  for (Item& item : items) inventory.adapt(item.start.design, item.start.design.observed);

  result.status = Status::converged;
  List<std::shared_ptr<const FittedTier>> inventories;
  for (int k = 0; k < likelihood.latents; ++k) {
    const auto tiers = fit_tiers(*model, poisson, items, k, options, team);
    for (auto& kept = model->tiers.emplace_back(); const auto& each : tiers) {
      kept.push_back(each);
      result.iterations = std::max(result.iterations, each->rounds);
      result.status = gravest(result.status, each->status);
    }
    add_typical_item(result, *model, *inventories.push_back(tiers[0]), k);
  }
  for (int k = 0; k < likelihood.latents; ++k)
    add_common_path(result, prefix_of(likelihood, k), inventories[k]->common);
  for (const double value : View(result.values))
    model->identity = hashed(std::array{std::bit_cast<std::uint64_t>(value)}, model->identity);
  result.status = watch.finish(result.status);
  return result;
} catch (const Cancelled&) {
  StructuralPool none(nullptr);
  none.status = Status::cancelled;
  return none;
}

}  // namespace countdist::detail

#endif
