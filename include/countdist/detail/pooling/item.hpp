#pragma once

// One item on its inventory's clock, and as one stage of the likelihood sees it.

#include <countdist/detail/forecaster/fit.hpp>

namespace countdist::detail {

/// What the items of an inventory were given, and where its clock stands.
struct Inventory {
  TailedLikelihood family = {};
  Index steps = 0;
  /// Its covariates' means are those of all items, and their scales the usual sds within one.
  Design design = {};
  Vector between = {};  ///< The variance of each covariate's mean among the items, in those scales.

  /// An item's covariates are measured from their usual values. Few rows tell little of those, and
  /// are drawn toward the inventory's: prices differ between items, while promotions come and go.
  void adapt(Design& own, double rows) const {
    own.covariate_scale = design.covariate_scale;
    for (Index j = 0; j < own.covariates; ++j) {
      const double weight = rows * between[j] / (rows * between[j] + 1);
      own.covariate_mean[j] = std::lerp(design.covariate_mean[j], own.covariate_mean[j], weight);
      own.lowest[j] = std::min(design.lowest[j], rows > 0 ? own.lowest[j] : infinity);
      own.highest[j] = std::max(design.highest[j], rows > 0 ? own.highest[j] : -infinity);
    }
  }
};

/// A hash of some letters or counts, which goes on from that of the earlier ones.
template <std::ranges::range Values>
std::uint64_t hashed(const Values& values, std::uint64_t bits = 0) {
  constexpr std::uint64_t odd = 0x9e3779b97f4a7c15;  // Knuth's multiplier.
  for (const auto value : values)
    bits =
        (std::rotl(bits, 27) + static_cast<std::make_unsigned_t<decltype(value)>>(value) + 1) * odd;
  return bits;
}

/// The counts and the regressors of the steps from `first` to before `last`, of a series whose
/// `end` is as in Series. A gap has the regressors of the nearest row.
inline std::pair<std::vector<Count>, Regressors> steps_of(const Series& series, Index end,
                                                          Index first, Index last) {
  const Index size = std::ssize(series.y);
  std::vector<Count> y;
  List<Index> rows;
  for (Index t = first - end + size; t < last - end + size; ++t) {
    y.push_back(t >= 0 && t < size ? series.y[to_size(t)] : missing);
    rows.push_back(std::clamp<Index>(t, 0, size - 1));
  }
  return {std::move(y), rows_at(series.regressors, rows)};
}

/// Its steps run from its first count to the inventory's last step. One without counts has that
/// step alone.
struct Item {
  std::vector<Count> y;
  Regressors regressors;
  ForecasterState start;      ///< Before its first step, and as yet without stages.
  Index tier = 0;             ///< See PooledModel::tier_of.
  std::uint64_t fingerprint;  ///< Of the whole series.

  /// `end` is as in Series. Only the counts from the step `earliest` to the inventory's last are
  /// kept.
  Item(const Inventory& inventory, const Series& series, Index end, Index earliest = 0)
      : start{inventory.family}, fingerprint(hashed(series.y, hashed(series.name))) {
    const Index offset = end - std::ssize(series.y);
    Index first = std::max(earliest, offset);
    while (first < end && series.y[to_size(first - offset)] == missing) ++first;
    start.steps = first < end ? std::min(first, inventory.steps - 1) : inventory.steps - 1;
    std::tie(y, regressors) = steps_of(series, end, start.steps, inventory.steps);
    const Observations all = observations();
    start.design = measure_columns(Design(series.regressors), {&all, 1});
  }

  Observations observations() const {
    return {Rows::of(regressors.covariates).segment(0, std::ssize(y)), y.data()};
  }
};

/// It refers to the item.
struct ItemStage {
  const Item* item;
  StageSeries series;
  double centre;  ///< A typical latent value, without the offset.
  double unit;    ///< As in PathScale. The inventory's paths are in these units.

  ItemStage(const Item& whole, int k)
      : item(&whole),
        series(*whole.start.family.likelihood, k, whole.y, whole.regressors),
        centre(sample_quantile(plus_scaled(series.guess, -1, offset_of(series)), 0.5)),
        unit(series.likelihood->latent_scale(0, centre)) {}

  Index first() const { return item->start.steps; }
  Index counts() const { return series.size() - std::ranges::count(series.y, missing); }

  /// All that is known of its latent values, given a path over the inventory's steps.
  Vector offset(const Vector& shared) const {
    return plus_scaled(offset_of(series), unit, View(shared).tail(series.size()));
  }
};

}  // namespace countdist::detail
