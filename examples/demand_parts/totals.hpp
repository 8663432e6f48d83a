#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include <countdist/scoring/forecast.hpp>

#include "cluster.hpp"
#include "settings.hpp"

namespace demand {

/// The sum of the items' paths in each group. They are whole numbers, so they add up alike in any
/// order.
class GroupTotals {
 public:
  explicit GroupTotals(const Settings& settings) : settings_(settings) {}

  /// Every process must open every group, before its items are added.
  void open(const std::string& group) {
    if (!sums_.contains(group)) sums_[group].setZero(settings_.draws, settings_.horizon);
  }

  /// From any thread.
  void add(const std::string& group, const cd::Forecast& paths) {
    const std::lock_guard lock(mutex_);
    add_paths(sums_.at(group), paths.paths());
  }

  /// The quantiles of each group, and then of the inventory. All processes must ask.
  Sheet quantiles(Cluster& cluster) {
    Sheet sheet(settings_.quantile_header("group"));
    Paths whole = Paths::Zero(settings_.draws, settings_.horizon);
    for (auto& [group, sum] : sums_) {
      cluster.sum(std::span(sum.data(), static_cast<std::size_t>(sum.size())));
      add_paths(whole, sum);
      if (!group.empty()) add_rows(sheet, group, cd::Forecast(sum));
    }
    add_rows(sheet, "(all)", cd::Forecast(whole));
    return sheet;
  }

 private:
  using Count = cd::Count;
  using Paths = cd::Forecast::Paths;

  // A sum saturates here, so that those of a thousand steps or processes can still be added.
  static constexpr Count largest_sum = Count{1} << 52;

  static void add_paths(Paths& sum, const Paths& more) {
    std::transform(more.data(), more.data() + more.size(), sum.data(), sum.data(),
                   [](Count y, Count so_far) {
                     return std::min(so_far + std::min(y, largest_sum), largest_sum);
                   });
  }

  void add_rows(Sheet& sheet, const std::string& name, const cd::Forecast& paths) const {
    for (std::int64_t h = 0; h <= settings_.horizon; ++h) {
      const cd::Empirical counts = h < settings_.horizon ? paths.step(h) : paths.sum();
      std::vector<Cell> row{name, h < settings_.horizon ? Cell(h + 1) : "total"};
      for (const double level : settings_.levels())
        row.emplace_back(counts.cdf(largest_sum - 1) < level ? cd::missing
                                                             : counts.quantile(level));
      sheet.row(row);
    }
  }

  const Settings& settings_;
  std::map<std::string, Paths> sums_;
  std::mutex mutex_;
};

}  // namespace demand
