#pragma once

// The items that a tier learns from, and what can be said of them before any fit.

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/pooling/item.hpp>
#include <countdist/detail/pooling/lulls.hpp>
#include <countdist/detail/pooling/population.hpp>

namespace countdist::detail {

class Cohort {
 public:
  Team team;
  std::vector<Item*> items;  ///< Those in this process.
  std::vector<Item*> wild;   ///< Likewise, of those that are left out.
  double count = 0;          ///< Over all processes.

  /// An item whose largest count or whose overdispersion is beyond Tukey's outer fence, on a log
  /// scale, is left out, and so changes nothing for the others.
  Cohort(Team sharing, std::vector<Item*> candidates)
      : team(std::move(sharing)), items(std::move(candidates)) {
    const auto fence = [&](double Item::* trait, double least_range) {
      const Vector quartiles =
          quantiles([trait](const Item& item) { return item.*trait; }, 0.25, 0.75);
      return quartiles[1] + 3 * std::max(quartiles[1] - quartiles[0], least_range);
    };
    const double peak = fence(&Item::peak, 1);
    const double burst = fence(&Item::burst, 0.6);
    for (Item* item : std::exchange(items, {}))
      (item->peak > peak || item->burst > burst ? wild : items).push_back(item);
    count = sum(1, [](const Item&, ItemSums& sums) { sums.add(0, 1); })[0];
  }

  using Term = FunctionRef<void(const Item&, ItemSums&)>;

  Vector sum(Index size, const Term& term) const {
    return team.sum(std::ssize(items), size,
                    [&](Index i, ItemSums& sums) { term(*items[to_size(i)], sums); });
  }

  Vector average(Index size, const Term& term) const {
    Vector totals = sum(size, term);
    multiply_by(totals, 1 / std::max(count, 1.0));
    return totals;
  }

  Sizes sizes() const {
    const double centre =
        average(1, [](const Item& item, ItemSums& sums) { sums.add(0, item.size()); })[0];
    const Vector ends = quantiles([](const Item& item) { return item.size(); }, 0.005, 0.995);
    return {std::min(ends[0], centre), centre, std::max(ends[1], centre)};
  }

  /// The geometric mean of each covariate's sd, over the items in which it varies.
  Vector covariate_units(Index covariates) const {
    const Vector totals = sum(2 * covariates, [&](const Item& item, ItemSums& sums) {
      for (Index j = 0; j < covariates; ++j) {
        const double sd = item.design.covariate_scale[j];
        if (item.design.is_constant[to_size(j)] || std::isnan(sd)) continue;
        sums.add(j, std::log(sd));
        sums.add(covariates + j, 1);
      }
    });
    Vector units(covariates);
    for (Index j = 0; j < covariates; ++j)
      units[j] = std::exp(totals[j] / std::max(totals[covariates + j], 1.0));
    return units;
  }

  /// See Lulls.
  double lull_exponent() const {
    const Vector totals = sum(2, [](const Item& item, ItemSums& sums) {
      const Lulls lulls(item);
      sums.add(0, lulls.ended);
      sums.add(1, lulls.exposure);
    });
    return (totals[0] + 1) / (totals[1] + 3);
  }

  /// The geometric mean of SeriesScale::spread, with logs of the counts for the latent values.
  double spread() const {
    return std::exp(average(1, [](const Item& item, ItemSums& sums) {
      double total = 0;
      double squares = 0;
      item.for_each_count([&](Index t, double y) {
        const double latent = std::log(y + 0.35) - item.offset[t];
        total += latent / item.observed;
        squares += latent * latent / item.observed;
      });
      sums.add(0, 0.5 * std::log(squares - total * total + 1e-4 + 1 / (1 + item.mean)));
    })[0]);
  }

  /// The log ratio of each step's counts to what the items' means and `offset` give. Every item
  /// weighs about alike. Each pass bounds the counts by what the one before found usual at their
  /// step.
  Vector rough_path(const Vector& offset) const {
    const Index steps = offset.size();
    Vector ratio = filled(steps, infinity);
    for (int pass = 0; pass < 3; ++pass) {
      const Vector totals = sum(2 * steps, [&](const Item& item, ItemSums& sums) {
        const Index first = steps - item.steps();
        item.for_each_expected(offset, [&](Index t, double y, double expected) {
          const double bound = 10 + 4 * expected * std::min(ratio[first + t], 1e9);
          sums.add(first + t, std::min(y, bound) / (1 + item.mean));
          sums.add(steps + first + t, expected / (1 + item.mean));
        });
      });
      for (Index t = 0; t < steps; ++t) ratio[t] = (totals[t] + 0.5) / (totals[steps + t] + 0.5);
    }
    return mapped(ratio, [](double x) { return std::log(x); });
  }

 private:
  Vector quantiles(FunctionRef<double(const Item&)> value, double low, double high) const {
    return team.quantiles(
        std::ssize(items), [&](Index i) { return value(*items[to_size(i)]); },
        joined(filled(1, low), filled(1, high)));
  }
};

}  // namespace countdist::detail
