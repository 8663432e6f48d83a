#pragma once

// Fits what the items of an inventory, or of one of its groups, share in one stage of the
// likelihood. The objective is the sum of the items' and the path's own, plus the log prior of the
// population. Each round gives every item one pass, and then steps in the population.

#include <countdist/detail/pooling/population.hpp>
#include <countdist/detail/pooling/rough_fit.hpp>
#include <countdist/pooling/options.hpp>

namespace countdist::detail {

struct Tier {
  PathRecipe recipe;  ///< Of an item.
  Population population;
  CommonPath path;
  Vector shared;  ///< The mean of that path, and for a group also the inventory's.
  int rounds = 0;
  Status status = Status::iteration_limit;
};

/// A forecaster of one stage of an item, which has not begun.
struct ItemFit {
  const ItemStage* item;
  std::shared_ptr<ForecasterSpace> space;
  std::optional<RobustFit> fit = {};

  ItemFit(std::string_view function, const ItemStage& stage, const PathRecipe& recipe,
          const Vector& shared)
      : item(&stage),
        space(std::make_shared<ForecasterSpace>(function, recipe, stage.series,
                                                stage.offset(shared))) {}

  /// Without a `start`, it starts at the centre of its priors.
  void begin(const Population& population, const Vector& shared, double memory, Vector start = {}) {
    const Normals priors = population.priors(space->scale(), item->counts() > 0);
    require_size("pool_structural", "the number of an item's free parameters",
                 space->dimension() + 1 + space->covariates(), population.size(),
                 "the same for every item");
    space->adopt(priors);
    if (start.size() == 0) start = to_vector(View(priors.mean).head(space->dimension()));
    fit.emplace(*space, stretch_of(item->item->start, *space, item->series, item->offset(shared)),
                std::move(start));
    fit->scores.memory = memory;
  }
};

class TierFit {
 public:
  static constexpr std::string_view function = "pool_structural";

  /// `items` are those of this process that have counts. `share` is the tier's part of the work.
  TierFit(const AnyLikelihood& poisson, const PoolOptions& options,
          std::vector<const ItemStage*> items, double share)
      : poisson_(poisson),
        options_(options),
        team_{options.threads, options.sum_across},
        items_(std::move(items)),
        count_(team_.sum(std::ssize(items_), 1, [](Index, ItemSums& sums) { sums.add(0, 1); })[0]) {
    choose_sample(share);
  }

  bool is_empty() const { return count_ == 0; }

  /// `inventory` is null for the inventory itself. `model` stands for the items if there are none.
  Tier run(Index steps, const Tier* inventory, const ItemStage& model) {
    const Vector base = inventory != nullptr ? inventory->shared : zeros(steps);
    // Fewer items cannot show what is common, so each is then a whole forecaster.
    constexpr double fewest = 5;
    const bool with_path = count_ >= fewest;
    const RoughFit rough(team_, items_, base, options_.periods, with_path);
    PathRecipe recipe{options_.periods, options_.components, options_.also};
    recipe.role = PathRole::common;
    CommonPath path(poisson_, recipe, rough.pooled);
    recipe.role = with_path ? PathRole::item : PathRole::series;
    if (with_path) recipe.also.clear();
    if (inventory != nullptr) recipe = inventory->recipe;
    Vector shared = plus_scaled(base, 1, path.mean);

    std::vector<ItemFit> fits;
    std::vector<Vector> starts;
    for (const Index i : sample_) {
      fits.emplace_back(function, *items_[to_size(i)], recipe, shared);
      starts.push_back(ParameterScores(*fits.back().space).start());
    }
    const ItemFit typical(function, model, recipe, shared);
    Tier tier{recipe, first_population(inventory, rough, fits, starts, *typical.space),
              std::move(path), std::move(shared)};
    if (is_empty()) tier.status = Status::converged;

    // The likelihood has long ridges, along which the forecasts hardly change.
    const double tolerance = 1.5 * RobustFit::tolerance(sample_counts_);
    constexpr int least_rounds = 4;  // The first ones mostly move the sites.
    for (int quiet = 0; tier.status != Status::converged && tier.rounds < options_.max_iterations;
         ++tier.rounds) {
      const Vector totals =
          team_.sum(std::ssize(fits), tier.population.sums(), [&](Index i, ItemSums& sums) {
            if (tier.rounds == 0)
              fits[to_size(i)].begin(tier.population, tier.shared, options_.memory,
                                     inventory != nullptr ? Vector() : starts[to_size(i)]);
            pass(fits[to_size(i)], tier);
            tier.population.add(*fits[to_size(i)].fit, sums);
          });
      const double gain = tier.population.update(totals, sample_size_);
      quiet = gain < tolerance && tier.rounds >= least_rounds ? quiet + 1 : 0;
      if (quiet == 2) tier.status = Status::converged;
    }
    tier.status = gravest(tier.status, tier.path.status);
    return tier;
  }

 private:
  // The population has few parameters, so some of the items do for it. Their fingerprints pick
  // them, whatever their order.
  void choose_sample(double share) {
    constexpr double enough_counts = 25000;
    constexpr double enough_items = 20;
    constexpr double scale = 0x1p-20;  // Keeps a long item within what ItemSums can add.
    constexpr double most_items = 500;
    const auto counts_in = [&](FunctionRef<bool(Index)> is_wanted) {
      return team_.sum(std::ssize(items_), 2, [&](Index i, ItemSums& sums) {
        if (!is_wanted(i)) return;
        sums.add(0, 1);
        sums.add(1, static_cast<double>(items_[to_size(i)]->counts()) * scale);
      });
    };
    const double chance =
        std::max(share * std::min(enough_counts * scale / counts_in([](Index) { return true; })[1],
                                  most_items / count_),
                 enough_items / count_);
    for (Index i = 0; i < std::ssize(items_); ++i) {
      Rng rng(items_[to_size(i)]->item->fingerprint);
      if (uniform(rng) < chance) sample_.push_back(i);
    }
    const Vector sizes =
        counts_in([&](Index i) { return std::binary_search(sample_.begin(), sample_.end(), i); });
    sample_size_ = sizes[0];
    sample_counts_ = sizes[1] / scale;
  }

  // The means and sds of some values that each sampled item has.
  Normals moments(Index size, FunctionRef<Vector(std::size_t)> values) const {
    const Vector totals = team_.sum(std::ssize(sample_), 2 * size, [&](Index i, ItemSums& sums) {
      const Vector own = values(to_size(i));
      sums.add(0, 1, joined(own, elementwise_product(own, own)));
    });
    Normals all{Vector(size), Vector(size)};
    for (Index j = 0; j < size; ++j) {
      all.mean[j] = totals[j] / std::max(sample_size_, 1.0);
      all.sd[j] = std::sqrt(std::max(
          totals[size + j] / std::max(sample_size_, 1.0) - all.mean[j] * all.mean[j], 0.0));
    }
    return all;
  }

  Population first_population(const Tier* inventory, const RoughFit& rough,
                              const std::vector<ItemFit>& fits, const std::vector<Vector>& starts,
                              const ForecasterSpace& typical) const {
    const Normals traits =
        moments(2, [&](std::size_t i) { return traits_of(fits[i].space->scale()); });
    const double unit = inventory != nullptr
                            ? inventory->population.unit()
                            : std::exp(moments(1, [&](std::size_t i) {
                                         return filled(1, std::log(fits[i].item->unit));
                                       }).mean[0]);
    const Index p = typical.dimension();
    Normals start = moments(p + 1 + typical.covariates(), [&](std::size_t i) {
      Vector leading = rough.coefficients[to_size(sample_[i])];
      multiply_by(leading, fits[i].item->unit / unit);
      return joined(starts[i], leading);
    });
    if (is_empty()) copy(joined(typical.start(), filled(1, typical.scale().centre)), start.mean);
    // The rough fit's errors widen these, but a few items may lie together by chance.
    constexpr double least_sd = 0.2;
    constexpr double first_spread = 0.5;
    const double level_sd = std::hypot(start.sd[p], least_sd, 1 / std::max(sample_size_, 1.0));
    if (inventory != nullptr)
      return inventory->population.of_group(traits, start.mean[p], level_sd);
    fill(start.sd, least_sd);
    fill(MutableView(start.sd).head(p), first_spread);
    start.sd[p] = level_sd;
    return {start, p, traits, unit};
  }

  static void pass(ItemFit& item, const Tier& tier) {
    RobustFit& fit = *item.fit;
    const int most = std::numeric_limits<int>::max();
    if (tier.rounds == 0) fit.smooth_and_search(most);
    item.space->adopt(tier.population.vague_priors(item.space->scale()));
    fit.path.data.offset = item.item->offset(tier.shared);
    fit.advance();
    fit.smooth_and_search(most);
    fit.scores.evaluate(fit.free, fit.model, fit.path);
  }

  const AnyLikelihood& poisson_;
  const PoolOptions& options_;
  Team team_;
  std::vector<const ItemStage*> items_;
  double count_;               // Over all processes.
  std::vector<Index> sample_;  // Ascending places among the items.
  double sample_size_ = 0;     // Over all processes.
  double sample_counts_ = 0;
};

}  // namespace countdist::detail
