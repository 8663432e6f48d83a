#pragma once

// The entries of the pooled model: checks of its arguments, and its results in the users' terms.

#include <countdist/detail/likelihood/erased_likelihood.hpp>
#include <countdist/pooling/options.hpp>
#include <countdist/pooling/results.hpp>

namespace countdist::detail {

/// See pool_structural.
COUNTDIST_ENTRY StructuralPool pool_items(const AnyLikelihood& likelihood,
                                          std::span<const Series> series,
                                          const PoolOptions& options);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/pooling/item_future.hpp>

namespace countdist::detail {

struct PooledModel {
  const AnyLikelihood* likelihood;
  std::vector<std::string> groups;  ///< Sorted.
  std::vector<StagePool> stages = {};
  Design design = {};

  /// The place of a group among the tiers; 0 for the inventory.
  std::size_t tier_of(const std::string& group) const {
    const auto found = std::lower_bound(groups.begin(), groups.end(), group);
    return found != groups.end() && *found == group ? to_size(1 + (found - groups.begin())) : 0;
  }
};

struct PoolAccess {
  static StructuralPool pool(PooledModel model) {
    StructuralPool result;
    result.status = Status::converged;
    for (int k = 0; k < model.likelihood->latents; ++k)
      add_items(model.stages[to_size(k)], prefix_of(*model.likelihood, k), result);
    for (int k = 0; k < model.likelihood->latents; ++k)
      add_path(model.stages[to_size(k)].tiers[0]->path, prefix_of(*model.likelihood, k), result);
    result.model_ = std::make_shared<const PooledModel>(std::move(model));
    return result;
  }

  static ItemForecast forecast(ItemFuture future) {
    ItemForecast result;
    result.status = Status::converged;
    for (const StageFuture& stage : future.stages) {
      result.values = joined(result.values, stage.values);
      if (!stage.is_settled) result.status = Status::iteration_limit;
    }
    result.future_ = std::make_shared<const ItemFuture>(std::move(future));
    return result;
  }

 private:
  static void add_items(const StagePool& pool, const std::string& prefix, StructuralPool& result) {
    const Population& population = pool.tiers[0]->population;
    // Half the distance between the values an sd to either side.
    const auto width = [&](const Vector& sd) {
      Vector gap = plus_scaled(reported(pool, plus_scaled(population.intercept, 1, sd)), -1,
                               reported(pool, plus_scaled(population.intercept, -1, sd)));
      return mapped(gap, [](double both) { return std::abs(both) / 2; });
    };
    for (const std::string& name : pool.space.names()) result.names.push_back(prefix + name);
    result.values = joined(result.values, reported(pool, population.intercept));
    result.standard_errors = joined(result.standard_errors, width(population.standard_errors));
    result.spreads = joined(result.spreads, width(population.spread));
    result.iterations = std::max(result.iterations, pool.iterations);
    result.status = gravest(result.status, pool.status);
  }

  static void add_path(const CommonPath& path, const std::string& prefix, StructuralPool& result) {
    const std::vector<std::string>& names = path.space().names();
    for (std::size_t j = 0; j + 1 < names.size(); ++j)
      result.names.push_back("common." + prefix + names[j]);
    result.values = joined(result.values, path.values());
    const auto append = [&](Matrix& matrix, View columns) {
      const Index steps = path.mean.size();
      matrix = to_matrix(joined(matrix, columns), steps, matrix.cols() + columns.size() / steps);
    };
    append(result.latents, path.mean);
    append(result.components, path.parts);
    for (const PathSpace::Part& part : path.space().parts())
      result.component_names.push_back(prefix + part.component->name());
  }
};

inline std::vector<std::string> groups_of(std::span<const Series> series,
                                          const PoolOptions& options) {
  std::vector<std::string> groups = options.groups;
  for (const Series& one : options.groups.empty() ? series : series.first(0)) {
    if (!one.group.empty()) groups.push_back(one.group);
  }
  if (options.sum_across && options.groups.empty() &&
      Team{1, options.sum_across}.largest(std::ssize(groups)) > 0) {
    fail<std::invalid_argument>(StageFit::function,
                                "with sum_across, list the groups in the options");
  }
  std::sort(groups.begin(), groups.end());
  groups.erase(std::unique(groups.begin(), groups.end()), groups.end());
  return groups;
}

[[gnu::cold]] COUNTDIST_ENTRY StructuralPool pool_items(const AnyLikelihood& likelihood,
                                                        std::span<const Series> series,
                                                        const PoolOptions& options) {
  constexpr std::string_view function = StageFit::function;
  require(options.memory >= 1, function, "memory", options.memory, ">= 1");
  require(options.max_iterations >= 1, function, "max_iterations", options.max_iterations, ">= 1");
  require(options.threads >= 0, function, "threads", options.threads, ">= 0");
  for (int k = 0; k < likelihood.latents; ++k) {
    if (likelihood.can_leave_range(k))
      fail<std::invalid_argument>(function, "the link must keep its parameter within its range");
  }
  for (const ParameterInfo& known : likelihood.known_info) {
    if (std::isnan(known.typical))
      fail<std::invalid_argument>(
          function, "it takes no known values, and this family needs " + std::string(known.name));
  }
  PooledModel model{&likelihood, groups_of(series, options)};
  std::vector<std::string> skipped;
  const auto [good, design] = valid_series(function, series, {}, options.sum_across, skipped);
  Index steps = 0;
  std::vector<std::size_t> tiers;
  for (const Series* one : good) {
    steps = std::max(steps, std::ssize(one->y));
    tiers.push_back(model.tier_of(one->group));
  }
  steps = Team{1, options.sum_across}.largest(steps);

  model.design = design;
  std::vector<std::string_view> left_out(good.size());
  for (int k = 0; k < likelihood.latents; ++k) {
    model.stages.push_back(StageFit(likelihood, k, good, tiers, steps, options)
                               .run(model.groups.size(), design.covariates, left_out));
  }
  for (std::size_t i = 0; i < good.size(); ++i) {
    if (!left_out[i].empty())
      skipped.push_back(("countdist::" + name_of(function, *good[i]) + ": ").append(left_out[i]));
  }
  StructuralPool result = PoolAccess::pool(std::move(model));
  result.skipped = std::move(skipped);
  return result;
}

}  // namespace countdist::detail

namespace countdist {

COUNTDIST_ENTRY ItemForecast StructuralPool::forecast(const Series& item, Eigen::Index horizon,
                                                      const Regressors& future) const {
  constexpr std::string_view function = "StructuralPool::forecast";
  const detail::AnyLikelihood& likelihood = *model_->likelihood;
  detail::Design design = model_->design;
  const Series unknown{.regressors = {Eigen::MatrixXd(0, design.covariates)}};
  if (!item.y.empty()) {
    detail::check_series(function, item, {design.covariates, {}});
    design.require_offset(function, item.regressors.offset, std::ssize(item.y));
  }
  design.has_offset = design.has_offset || item.regressors.offset.size() > 0;
  detail::check_regressors(function, design.continued(function, future, horizon), horizon,
                           {design.covariates, {}});
  detail::ItemFuture result{&likelihood, {.offset = future.offset}};
  for (int k = 0; k < likelihood.latents; ++k) {
    const detail::StagePool& pool = model_->stages[detail::to_size(k)];
    result.stages.emplace_back(
        pool, model_->tier_of(item.group),
        detail::Item(likelihood, k, item.y.empty() ? unknown : item, pool.space.columns.cols()),
        future, horizon, k + 1 == likelihood.latents);
  }
  result.tabulate(horizon);
  return detail::PoolAccess::forecast(std::move(result));
}

COUNTDIST_ENTRY double ItemForecast::cdf(Eigen::Index step, detail::CountArgument count) const {
  return future_->step("ItemForecast::cdf", step).cdf(count.floor());
}

COUNTDIST_ENTRY Count ItemForecast::quantile(Eigen::Index step, double level) const {
  constexpr std::string_view function = "ItemForecast::quantile";
  detail::check_probability(function, "level", level);
  return detail::held(function, future_->step(function, step).quantile(level));
}

COUNTDIST_ENTRY Forecast ItemForecast::draw(Eigen::Index draws, Rng rng) const {
  detail::require(draws >= 1, "ItemForecast::paths", "draws", draws, ">= 1");
  return future_->draw(draws, rng);
}

}  // namespace countdist

#endif
