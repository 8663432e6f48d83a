#include "totals.hpp"

#include <algorithm>
#include <span>

#include "support/text.hpp"

namespace demand {
namespace {

namespace cd = countdist;

// A sum stops here, so that those of a thousand steps or processes can still be added.
constexpr cd::Count largest_sum = cd::Count{1} << 52;

void add_paths(cd::Forecast::Paths& sum, const cd::Forecast::Paths& more) {
  std::transform(more.data(), more.data() + more.size(), sum.data(), sum.data(),
                 [](cd::Count y, cd::Count so_far) {
                   return std::min(so_far + std::min(y, largest_sum), largest_sum);
                 });
}

}  // namespace

void GroupTotals::open(const std::string& group) {
  if (!sums_.contains(group)) sums_[group].setZero(settings_.draws, settings_.horizon);
}

void GroupTotals::add(const std::string& group, const cd::Forecast& paths) {
  const std::lock_guard lock(mutex_);
  add_paths(sums_.at(group), paths.paths());
}

example::Sheet GroupTotals::quantiles(Cluster& cluster) {
  example::Sheet sheet(settings_.quantile_header("group"));
  Paths whole = Paths::Zero(settings_.draws, settings_.horizon);
  for (auto& [group, sum] : sums_) {
    cluster.sum(std::span(sum.data(), static_cast<std::size_t>(sum.size())));
    add_paths(whole, sum);
    if (!group.empty()) add_rows(sheet, group, sum);
  }
  add_rows(sheet, "(all)", whole);
  return sheet;
}

void GroupTotals::add_rows(example::Sheet& sheet, const std::string& name,
                           const Paths& paths) const {
  const cd::Forecast forecast(paths);
  for (std::int64_t h = 0; h <= settings_.horizon; ++h) {
    const bool is_step = h < settings_.horizon;
    const cd::Empirical counts = is_step ? forecast.step(h) : forecast.sum();
    std::vector<example::Cell> row{name, is_step ? example::Cell(h + 1) : "total"};
    for (const double level : settings_.levels())
      row.emplace_back(counts.cdf(largest_sum - 1) < level ? cd::missing : counts.quantile(level));
    sheet.row(row);
  }
}

}  // namespace demand
