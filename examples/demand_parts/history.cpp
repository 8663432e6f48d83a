#include "history.hpp"

#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <utility>

#include <countdist/sampling/rng.hpp>

#include "support/text.hpp"

namespace demand {
namespace {

namespace cd = countdist;

struct Ticket {
  std::uint64_t number;
  cd::Series item;

  bool operator<(const Ticket& other) const {
    return std::tie(number, item.name) < std::tie(other.number, other.item.name);
  }
};

std::uint64_t draw_ticket(const std::string& name) {
  std::uint64_t number = 0;
  for (const char letter : name) number = cd::Rng(number, static_cast<unsigned char>(letter))();
  return number;
}

bool is_sale(cd::Count count) { return count > 0; }

}  // namespace

Sample::Sample(example::Inventory& inventory, std::int64_t size) {
  std::vector<Ticket> lowest;
  for (example::Item item; inventory.next(item); ++inventory_size) {
    const std::uint64_t number = draw_ticket(item.name);
    if (std::ssize(lowest) == size && number > lowest.front().number) continue;
    lowest.push_back({number, {item.name, item.counts}});
    std::push_heap(lowest.begin(), lowest.end());
    if (std::ssize(lowest) <= size) continue;
    std::pop_heap(lowest.begin(), lowest.end());
    lowest.pop_back();
  }
  std::sort_heap(lowest.begin(), lowest.end());
  for (Ticket& ticket : lowest) items.push_back(std::move(ticket.item));
}

void check_sizes(const example::Source& source, const example::Inventory& inventory,
                 const Settings& settings) {
  if (settings.holdout + 2 > inventory.steps()) {
    throw example::InputError(source.path, 0,
                              "the fit needs at least 2 steps, but there are " +
                                  std::to_string(inventory.steps()) + " and --holdout is " +
                                  std::to_string(settings.holdout));
  }
  example::check_paths(settings.draws, settings.horizon);
}

std::span<const cd::Count> history(const cd::Series& item, std::int64_t hidden,
                                   const Settings& settings) {
  const auto end = item.y.end() - hidden;
  const auto first_sale = std::find_if(item.y.begin(), end, is_sale);
  return {settings.keep_leading_zeros || first_sale == end ? item.y.begin() : first_sale, end};
}

std::vector<cd::Series> pooling_histories(const Sample& sample, const Settings& settings,
                                          const Cluster& cluster) {
  std::vector<cd::Series> histories;
  bool informative = false;
  for (std::size_t i = 0; i < sample.items.size(); ++i) {
    std::span<const cd::Count> y = history(sample.items[i], settings.holdout, settings);
    if (!settings.keep_leading_zeros) {
      // The first sale was picked for being positive, so it would bias the estimates.
      if (!is_sale(y.front()) || y.size() == 1) continue;
      y = y.subspan(1);
    }
    informative = informative || std::any_of(y.begin(), y.end(), is_sale);
    if (cluster.owns(i)) histories.push_back({sample.items[i].name, {y.begin(), y.end()}});
  }
  if (!informative) {
    throw std::runtime_error(settings.keep_leading_zeros
                                 ? "no pooled item has a sale, so there is nothing to fit"
                                 : "no pooled item has a second sale; try --keep-leading-zeros");
  }
  return histories;
}

}  // namespace demand
