#include "items.hpp"

#include <algorithm>
#include <tuple>

namespace demand {
namespace {

namespace cd = countdist;
using example::counted;

std::vector<std::string> model_flags(const Settings& settings) {
  using example::with_flag;
  return {with_flag("--family", settings.family_name()),
          with_flag("--periods", example::periods_text(settings.periods)),
          with_flag("--covariates", example::join(settings.covariates, ",")),
          with_flag("--group-column", settings.group_column),
          with_flag("--stock", settings.stock.stock),
          with_flag("--sold-out", settings.stock.sold_out),
          settings.keep_leading_zeros ? "--keep-leading-zeros" : ""};
}

example::Extras extras_of(const Settings& settings) {
  example::Extras extras{settings.group_column, settings.covariates, settings.stock.given()};
  if (settings.stock.given()) extras.covariates.push_back(settings.stock.name());
  return extras;
}

struct Ticket {
  std::uint64_t number;
  Batch one;

  bool operator<(const Ticket& other) const {
    return std::tie(number, one.items[0].name) < std::tie(other.number, other.one.items[0].name);
  }
};

// A hash of the name. The items with the lowest are the sample.
std::uint64_t draw_ticket(const std::string& name) {
  std::uint64_t number = 0;
  for (const char letter : name) number = cd::Rng(number, static_cast<unsigned char>(letter))();
  return number;
}

}  // namespace

Items::Items(example::Command& command, const Settings& settings)
    : StateFile(settings.state, command, model_flags(settings)),
      inventory_(command.source, extras_of(settings)),
      future_steps_(inventory_.future_steps()) {
  if (is_stored()) {
    future_steps_ +=
        align(command.source, inventory_.calendar(), inventory_.steps()) + inventory_.steps();
    future_steps_ -= end;
  } else {
    calendar = inventory_.calendar();
    end = inventory_.steps();
  }
}

// An item without a name ends the list.
void Items::index() {
  for (;;) {
    Place place;
    read([&](std::istream& stream) { place.position = stream.tellg(); });
    example::Taken taken;
    read_record(taken);
    if (taken.name.empty()) break;
    places_[names_.emplace_back(taken.name)] = place;
  }
  read([](std::istream& stream) {
    if (stream.peek() != EOF) throw std::runtime_error("it is damaged");
    stream.clear();
  });
}

example::Taken Items::stored(const std::string& name) {
  example::Taken taken;
  const auto found = places_.find(name);
  if (found == places_.end() || found->second.position < 0) return taken;
  read([&](std::istream& stream) { stream.seekg(found->second.position); });
  read_record(taken);
  return taken;
}

std::string Items::stored_record(const std::string& name) {
  example::Taken taken = stored(name);
  return taken.name.empty() ? "" : example::record_of(taken);
}

void Items::rewind() {
  inventory_.rewind();
  for (auto& place : places_) place.second.is_seen = false;
  next_name_ = 0;
}

bool Items::next(example::Item& item) {
  if (inventory_.next(item)) {
    if (is_wanted() && std::exchange(places_[item.name].is_seen, true))
      inventory_.survey().rows.refuse(item.line, example::quote(item.name),
                                      " comes twice, but --state knows items by name");
    return true;
  }
  // If a date without a row means no sale, a stored item without any row has sold nothing.
  while (inventory_.absent_is_zero() && inventory_.roles().covariates.empty() &&
         next_name_ < names_.size()) {
    const std::string& name = names_[next_name_++];
    if (std::exchange(places_[name].is_seen, true)) continue;
    const auto steps = static_cast<std::size_t>(inventory_.steps());
    item = {name,
            std::vector<cd::Count>(steps),
            std::vector<std::int64_t>(steps),
            0,
            stored(name).group,
            {}};
    return true;
  }
  return false;
}

void Items::add(example::Item& item, Batch& batch) {
  example::Taken& taken = batch.taken.emplace_back(stored(item.name));
  if (is_wanted()) {
    merge(item, taken);
    taken.name = item.name;
    taken.group = item.group;
  }
  cd::Series& series = batch.items.emplace_back(
      cd::Series{.name = item.name, .y = item.counts, .group = item.group});
  Eigen::MatrixXd& covariates = series.regressors.covariates;
  for (const std::vector<double>& values : item.covariates) {
    covariates.conservativeResize(std::ssize(values), covariates.cols() + 1);
    std::copy(values.begin(), values.end(), &covariates(0, covariates.cols() - 1));
  }
}

Batch Items::sample(std::int64_t size) {
  std::vector<Ticket> lowest;
  for (example::Item item; next(item); ++size_) {
    const std::uint64_t number = draw_ticket(item.name);
    if (std::ssize(lowest) == size && number > lowest.front().number) continue;
    add(item, lowest.emplace_back(Ticket{number, {}}).one);
    std::push_heap(lowest.begin(), lowest.end());
    if (std::ssize(lowest) <= size) continue;
    std::pop_heap(lowest.begin(), lowest.end());
    lowest.pop_back();
  }
  std::sort_heap(lowest.begin(), lowest.end());
  Batch all;
  for (Ticket& ticket : lowest) {
    all.items.push_back(std::move(ticket.one.items[0]));
    all.taken.push_back(std::move(ticket.one.taken[0]));
  }
  return all;
}

bool Items::next_batch(std::size_t size, Batch& batch) {
  batch = {};
  for (example::Item item; batch.items.size() < size && next(item);) {
    add(item, batch);
    const example::Taken& taken = batch.taken.back();
    if (is_stored() && taken.model.empty()) new_.push_back(item.name);
    if (taken.revised < 0) continue;
    if (revised_.empty())
      warn_of_revision("The row of " + example::quote(item.name) + " at " +
                       calendar.name(taken.revised));
    revised_.push_back(item.name);
  }
  return !batch.items.empty();
}

std::vector<std::string> Items::conclude() {
  std::vector<std::string> gone = names_;
  std::erase_if(gone, [&](const std::string& name) { return places_[name].is_seen; });
  const auto listed = [](const std::vector<std::string>& names, const std::string& noun) {
    return counted(std::ssize(names), noun) + ": " + some_names(names) + ".";
  };
  if (revised_.size() > 1) warn("There are revised rows in " + listed(revised_, "item"));
  if (!new_.empty()) note("Fitted " + listed(new_, "new item"));
  if (!gone.empty())
    warn("The state keeps, without a forecast, what is gone from the file. That is " +
         listed(gone, "item"));
  return gone;
}

std::string some_names(const std::vector<std::string>& names) {
  const std::int64_t count = std::ssize(names);
  constexpr std::int64_t most = 5;
  std::vector<std::string> first;
  for (std::size_t i = 0; std::cmp_less(i, std::min(count, most)); ++i)
    first.push_back(example::quote(names[i]));
  return example::join(first) + (count > most ? " and " + counted(count - most, "other") : "");
}

}  // namespace demand
