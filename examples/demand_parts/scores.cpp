// The risk of the quantile at level p, over all items and one span of steps, is
//
//   2 (p too_low + (1 - p) too_high) / demand,
//
// where too_low and too_high sum the quantiles' errors on each side, and demand sums the counts.

#include "scores.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <stdexcept>

#include <countdist/distributions/poisson.hpp>

#include "support/text.hpp"

namespace demand {
namespace {

namespace cd = countdist;

constexpr std::size_t methods = 3;  // The model, and then the two baselines.
constexpr std::array levels{0.5, 0.9};
constexpr std::size_t recent_steps = 12;

// Both baselines take an item without a known count to have no demand.
std::array<Prediction, 2> baselines(std::span<const cd::Count> past, Eigen::Index draws,
                                    Eigen::Index steps, cd::Rng& rng) {
  std::vector<cd::Count> known;
  std::remove_copy(past.begin(), past.end(), std::back_inserter(known), cd::missing);
  if (known.empty()) known.push_back(0);
  const auto recent = std::span(known).last(std::min(known.size(), recent_steps));
  cd::Forecast::Paths resampled(draws, steps);
  cd::Forecast::Paths poisson(draws, steps);
  for (cd::Count& count : resampled.reshaped()) count = recent[rng() % recent.size()];
  cd::Poisson(cd::Empirical(known).mean())
      .sample(rng, std::span(poisson.data(), static_cast<std::size_t>(poisson.size())));
  return {{{cd::Forecast(std::move(resampled))}, {cd::Forecast(std::move(poisson))}}};
}

// Below this, the sums of billions of counts cannot overflow.
cd::Count bounded(cd::Count count) {
  if (count > 1'000'000'000) throw std::overflow_error("a count above a billion cannot be scored");
  return count;
}

}  // namespace

Scores::Scores(std::int64_t steps)
    : steps_(static_cast<std::size_t>(steps)), values_(place(methods, 0, 0, demand)) {}

Scores::Scores(const Prediction& prediction, std::span<const cd::Count> past,
               std::span<const cd::Count> observed, cd::Rng& rng)
    : Scores(std::ssize(observed)) {
  const Eigen::Index steps = std::ssize(observed);
  const std::array<Prediction, 2> simple = baselines(past, prediction.paths.draws(), steps, rng);
  for (std::size_t method = 0; method < methods; ++method) {
    const Prediction& own = method == 0 ? prediction : simple[method - 1];
    for (Eigen::Index h = 0; h < steps; ++h) {
      const cd::Count count = observed[static_cast<std::size_t>(h)];
      if (count == cd::missing) continue;
      add_span(method, static_cast<std::size_t>(h), own.quantiles(h, levels), count);
      if (method == 0)
        ++values_[std::min(static_cast<std::size_t>(own.pit(h, count, rng) * bins), bins - 1)];
    }
    if (std::find(observed.begin(), observed.end(), cd::missing) == observed.end()) {
      const cd::Empirical sum = own.paths.sum(0, steps);
      add_span(method, steps_,
               steps == 1 ? own.quantiles(0, levels)
                          : std::vector{sum.quantile(levels[0]), sum.quantile(levels[1])},
               std::accumulate(observed.begin(), observed.end(), cd::Count{0}));
    }
  }
}

std::size_t Scores::place(std::size_t method, std::size_t level, std::size_t span,
                          Part part) const {
  return bins + 3 * ((method * levels.size() + level) * (steps_ + 1) + span) + part;
}

void Scores::add_span(std::size_t method, std::size_t span, const std::vector<cd::Count>& quantiles,
                      cd::Count observed) {
  for (std::size_t level = 0; level < levels.size(); ++level) {
    const cd::Count error = bounded(observed) - bounded(quantiles[level]);
    values_[place(method, level, span, demand)] += observed;
    values_[place(method, level, span, error > 0 ? too_low : too_high)] += std::abs(error);
  }
}

void Scores::add(const Scores& other) {
  std::transform(other.values_.begin(), other.values_.end(), values_.begin(), values_.begin(),
                 std::plus<>());
}

// The mean over those of the spans [first, last) that have demand; NaN, an empty cell, if none has.
double Scores::risk(std::size_t method, std::size_t level, std::size_t first,
                    std::size_t last) const {
  double sum = 0;
  int spans = 0;
  for (std::size_t span = first; span < last; ++span) {
    const auto part = [&](Part which) {
      return static_cast<double>(values_[place(method, level, span, which)]);
    };
    if (part(demand) == 0) continue;
    sum +=
        2 * (levels[level] * part(too_low) + (1 - levels[level]) * part(too_high)) / part(demand);
    ++spans;
  }
  return spans > 0 ? sum / spans : std::numeric_limits<double>::quiet_NaN();
}

bool Scores::has_demand() const { return !std::isnan(risk(0, 0, 0, steps_)); }

std::vector<Scores::Span> Scores::spans(const std::string& unit) const {
  const std::string all = example::counted(static_cast<std::int64_t>(steps_), unit);
  std::vector<Span> result{
      {unit + " 1", 0, 1}, {"sum of " + all, steps_, steps_ + 1}, {"mean over " + all, 0, steps_}};
  if (steps_ >= 3) result.insert(result.begin() + 1, {unit + " 3", 2, 3});
  return result;
}

bool Scores::loses() const {
  double excess = 0;
  for (std::size_t level = 0; level < levels.size(); ++level) {
    for (const Span& span : spans("step")) {
      const double gap =
          risk(0, level, span.first, span.last) - risk(1, level, span.first, span.last);
      excess += std::isnan(gap) ? 0 : gap;
    }
  }
  return excess > 0;
}

example::Sheet Scores::risks(const std::string& model, const std::string& unit) const {
  example::Sheet sheet({"span", "level", model, "resampled_last_12", "poisson_at_mean"});
  Eigen::Array3d sum = Eigen::Array3d::Zero();
  for (std::size_t level = 0; level < levels.size(); ++level) {
    for (const Span& span : spans(unit)) {
      const auto of = [&](std::size_t method) {
        return risk(method, level, span.first, span.last);
      };
      if (std::isnan(of(0))) continue;
      sheet.row({span.name, example::number(levels[level], 1), of(0), of(1), of(2)});
      sum += Eigen::Array3d(of(0), of(1), of(2));
    }
  }
  sum /= static_cast<double>(sheet.rows().size());
  return sheet.row({"average", "", sum[0], sum[1], sum[2]});
}

std::vector<double> Scores::calibration() const {
  std::vector<double> shares(values_.begin(), values_.begin() + bins);
  const double total = std::max(std::accumulate(shares.begin(), shares.end(), 0.0), 1.0);
  for (double& share : shares) share /= total;
  return shares;
}

}  // namespace demand
