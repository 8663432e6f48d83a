#pragma once

#include <map>
#include <mutex>
#include <string>
#include <vector>

#include <countdist/scoring/forecast.hpp>

#include "cluster.hpp"
#include "settings.hpp"
#include "support/output/sheet.hpp"

namespace demand {

/// The sum of the items' paths in each group. They are whole numbers, so they add up alike in any
/// order.
class GroupTotals {
 public:
  explicit GroupTotals(const Settings& settings) : settings_(settings) {}

  /// Every process must open every group, before its items are added.
  void open(const std::string& group);
  /// From any thread.
  void add(const std::string& group, const countdist::Forecast& paths);
  /// The quantiles of each group, and then of the inventory. All processes must ask.
  example::Sheet quantiles(Cluster& cluster);

 private:
  using Paths = countdist::Forecast::Paths;
  void add_rows(example::Sheet& sheet, const std::string& name, const Paths& paths) const;

  const Settings& settings_;
  std::map<std::string, Paths> sums_;
  std::mutex mutex_;
};

}  // namespace demand
