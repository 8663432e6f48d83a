#pragma once

// Fits what the items of an inventory, or of one of its groups, share in one stage of the
// likelihood. The common path comes first. Given that, the objective is the sum of the items' own,
// plus the population's log prior. A round gives each item one pass, and the population one step.

#include <countdist/detail/pooling/common_path.hpp>
#include <countdist/detail/pooling/population.hpp>
#include <countdist/detail/pooling/rough_fit.hpp>
#include <countdist/pooling/options.hpp>

namespace countdist::detail {

struct Tier {
  PathRecipe recipe = {};  ///< Of an item.
  Population population = {};
  CommonPaths paths = {};  ///< The inventory's and then the group's, if they have counts.
  List<SharedStep> shared = {};

  Vector shared_values() const {
    Vector values(shared.size());
    for (Index t = 0; t < values.size(); ++t) values[t] = shared[t].value;
    return values;
  }
};

/// With what only the results need.
struct FittedTier : Tier {
  CommonFit common;
  std::shared_ptr<const ForecasterSpace> typical;  ///< Of an item without counts.
  int rounds = 0;
  Status status = Status::iteration_limit;
};

/// A forecaster of one stage of an item, which has not begun.
struct ItemFit {
  const ItemStage* item;
  Vector offset;
  std::shared_ptr<ForecasterSpace> space;
  std::optional<RobustFit> fit = {};

  ItemFit(std::string_view function, const ItemStage& stage, const PathRecipe& recipe,
          const Vector& shared)
      : item(&stage),
        offset(stage.offset(shared)),
        space(shared_new<ForecasterSpace>(function, recipe, stage.series, offset)) {}

  /// Without a `start`, it starts at the centre of its priors.
  void begin(const Tier& tier, double memory, Vector start = {}) {
    require_size("pool_structural", "the number of an item's free parameters",
                 space->dimension() + 1 + space->covariates(), tier.population.size(),
                 "the same for every item");
    const Normals priors = tier.population.priors(space->scale(), *item);
    space->adopt(priors);
    if (start.size() == 0) start = to_vector(View(priors.mean).head(space->dimension()));
    fit.emplace(*space,
                stretch_of(item->item->start, *space->shared_loadings, item->series, offset),
                start);
    fit->scores.memory = memory;
  }
};

class TierFit {
 public:
  static constexpr std::string_view function = "pool_structural";

  /// `items` are those of this process that have counts. `share` is the tier's part of the work.
  TierFit(const PoolOptions& options, Team team, List<const ItemStage*> items, double share)
      : options_(options), team_(std::move(team)), items_(std::move(items)) {
    // The population has few parameters, so a sample of the items is enough. Their fingerprints
    // pick them, whatever their order. Series that are all alike could leave none.
    constexpr double enough_counts = 25000;
    constexpr double least_items = 20;
    constexpr double most_items = 500;
    choose(1);
    count_ = sample_size_;
    choose(std::max(share * std::min(enough_counts / sample_counts_, most_items / count_),
                    least_items / count_));
    if (sample_size_ == 0) choose(1);
  }

  bool is_empty() const { return count_ == 0; }

  /// `inventory` is null for the inventory itself. `model` is an item without counts.
  FittedTier run(const AnyLikelihood& poisson, const Tier* inventory, const ItemStage& model,
                 std::uint64_t stream) const {
    Tier tier = inventory != nullptr ? *inventory : Tier();
    tier.shared.resize(model.first() + 1);
    // Fewer items cannot show what is common, so each is then a whole forecaster.
    constexpr double fewest = 5;
    const bool with_path = count_ >= fewest;
    const RoughFit rough(team_, items_, tier.shared_values(), with_path);
    PathRecipe recipe{options_.periods, options_.components, options_.also, {}, PathRole::common};
    CommonFit common(recipe, StageSeries(poisson, 0, rough.y, rough.rows), stream, tier.shared);
    if (common.path) tier.paths.push_back(common.path);
    recipe.role = with_path ? PathRole::item : PathRole::series;
    if (with_path) recipe.also.clear();
    if (inventory == nullptr) tier.recipe = recipe;

    const Vector shared = tier.shared_values();
    List<ItemFit> fits;
    for (const Index i : sample_) fits.emplace_back(function, *items_[i], tier.recipe, shared);
    const auto typical = ItemFit(function, model, tier.recipe, shared).space;
    tier.population = first_population(inventory, rough, fits, *typical);
    constexpr double slack = 1.5;  // Along the likelihood's long ridges, forecasts hardly change.
    const double tolerance = slack * RobustFit::tolerance(sample_counts_);
    constexpr int least_rounds = 4;  // The first ones mostly move the sites.
    int quiet = is_empty() ? 2 : 0;
    int rounds = 0;
    for (; quiet < 2 && rounds < options_.max_iterations; ++rounds) {
      const Vector totals =
          team_.sum(fits.size(), tier.population.sums(), [&](Index i, ItemSums& sums) {
            tier.population.add(pass(fits[i], tier, inventory != nullptr), sums);
          });
      const double gain = tier.population.update(totals, sample_size_);
      quiet = gain < tolerance && rounds >= least_rounds ? quiet + 1 : 0;
    }
    const Status status = quiet == 2 ? common.status : Status::iteration_limit;
    return {std::move(tier), std::move(common), typical, rounds, status};
  }

 private:
  void choose(double chance) {
    sample_.clear();
    for (Index i = 0; i < items_.size(); ++i) {
      Rng rng(items_[i]->item->fingerprint);
      if (uniform(rng) < chance) sample_.push_back(i);
    }
    constexpr double scale = 0x1p-20;  // Keeps a long item within what ItemSums can add.
    const Vector sizes = team_.sum(sample_.size(), 2, [&](Index i, ItemSums& sums) {
      sums.add(0, 1);
      sums.add(1, static_cast<double>(items_[sample_[i]]->counts()) * scale);
    });
    sample_size_ = sizes[0];
    sample_counts_ = sizes[1] / scale;
  }

  // The means and sds of some values that each sampled item has.
  Normals moments(Index size, FunctionRef<Vector(Index)> values) const {
    Vector totals = team_.sum(sample_.size(), 2 * size, [&](Index i, ItemSums& sums) {
      const Vector own = values(i);
      sums.add(0, 1, joined(own, elementwise_product(own, own)));
    });
    multiply_by(totals, 1 / std::max(sample_size_, 1.0));
    Normals all{to_vector(View(totals).head(size)), Vector(size)};
    for (Index j = 0; j < size; ++j)
      all.sd[j] = std::sqrt(std::max(totals[size + j] - totals[j] * totals[j], 0.0));
    return all;
  }

  Population first_population(const Tier* inventory, const RoughFit& rough,
                              const List<ItemFit>& fits, const ForecasterSpace& typical) const {
    const Normals sizes =
        moments(1, [&](Index i) { return filled(1, size_of(fits[i].space->scale())); });
    const auto log_unit = [&](Index i) { return filled(1, std::log(fits[i].item->unit)); };
    const double unit =
        inventory != nullptr ? inventory->population.unit : std::exp(moments(1, log_unit).mean[0]);
    const Index p = typical.dimension();
    Normals start = moments(p + 1 + typical.covariates(), [&](Index i) {
      Vector leading = rough.coefficients[sample_[i]];
      multiply_by(leading, fits[i].item->unit / unit);
      return joined(first_coordinates(*fits[i].space), leading);
    });
    if (is_empty()) copy(joined(typical.start(), filled(1, typical.scale().centre)), start.mean);
    // The rough fit's errors widen the levels' sd, but a few items may lie together by chance.
    constexpr double least_sd = 0.2;
    constexpr double first_spread = 0.5;
    const double level_sd = std::hypot(start.sd[p], least_sd, 1 / std::max(sample_size_, 1.0));
    if (inventory != nullptr) return inventory->population.of_group(sizes, start.mean[p], level_sd);
    start.sd = joined(filled(p, first_spread), filled(1 + typical.covariates(), least_sd));
    start.sd[p] = level_sd;
    return {start, p, sizes, unit};
  }

  // The inventory's population knows nothing at first, so its items have starts of their own.
  const RobustFit& pass(ItemFit& item, const Tier& tier, bool is_group) const {
    constexpr int most = std::numeric_limits<int>::max();
    if (!item.fit) {
      item.begin(tier, options_.memory, is_group ? Vector() : first_coordinates(*item.space));
      item.fit->smooth_and_search(most);
    }
    item.space->adopt(tier.population.priors(item.space->scale(), *item.item));
    item.fit->advance();
    item.fit->smooth_and_search(most);
    item.fit->scores.evaluate(item.fit->free, item.fit->model, item.fit->path);
    return *item.fit;
  }

  const PoolOptions& options_;
  Team team_;
  List<const ItemStage*> items_;
  List<Index> sample_;  // Places among the items.
  // These are over all processes.
  double count_ = 0;
  double sample_size_ = 0;
  double sample_counts_ = 0;
};

}  // namespace countdist::detail
