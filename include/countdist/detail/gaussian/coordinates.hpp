#pragma once

// Maps between parameters with priors and the unbounded coordinates in which fits move.

#include <numbers>

#include <countdist/detail/math/dense.hpp>
#include <countdist/detail/math/transforms.hpp>
#include <countdist/detail/prior_access.hpp>

namespace countdist::detail {

/// The map from one free coordinate to a parameter.
struct Coordinate {
  ParameterInfo range;  ///< Cut by the prior; `typical` is the start, or the fixed value.
  /// A posterior that touches a bound has a long exponential tail in log or logit coordinates,
  /// where rare draws get huge weights. A square or a squared sine ends at the bound instead.
  bool folded = false;

  /// The slope is not positive outside the coordinate's domain.
  Jet value(double free) const {
    if (!folded) return from_free(range, free);
    if (range.upper == infinity) return {range.lower + free * free, 2 * free, 2};
    const double width = range.upper - range.lower;
    if (std::abs(free) >= std::numbers::pi / 2) return {range.typical, 0, 0};
    const double share = (1 + std::sin(free)) / 2;
    return {std::min(range.lower + width * share, range.upper), width * std::cos(free) / 2, 0};
  }

  double free(double value) const {
    if (!folded) return to_free(range, value);
    if (range.upper == infinity) return std::sqrt(value - range.lower);
    return std::asin(2 * (value - range.lower) / (range.upper - range.lower) - 1);
  }
};

/// Every parameter's value, in the order in which they were added, and their log density in the
/// free coordinates.
struct ParameterPoint {
  Vector values;
  double log_prior = 0;
  double log_jacobian = 0;
};

/// A parameter with a fixed prior has a value, but no coordinate.
class Coordinates {
 public:
  /// A free coordinate that stands for the end of its range: exp(-35) is lost in rounding.
  static constexpr double furthest = 35;

  Index dimension() const { return std::ssize(free_); }
  const ParameterInfo& range(Index coordinate) const {
    return slots_[free_[to_size(coordinate)]].range;
  }

  /// The place among all parameters of a free coordinate's.
  Index place(Index coordinate) const { return static_cast<Index>(free_[to_size(coordinate)]); }

  /// The free coordinate of a parameter, or -1 if it is fixed.
  Index coordinate(Index place) const {
    const auto found = std::find(free_.begin(), free_.end(), to_size(place));
    return found != free_.end() ? found - free_.begin() : -1;
  }

  Vector start() const {
    Vector free(dimension());
    for (Index i = 0; i < dimension(); ++i)
      free[i] = slots_[free_[to_size(i)]].free(range(i).typical);
    return free;
  }

  /// The log prior density of one coordinate, with its Jacobian.
  double log_density(Index coordinate, double free) const {
    const Slot& slot = slots_[free_[to_size(coordinate)]];
    const Jet jet = slot.value(free);
    return slot.prior.log_density(jet.value) + std::log(std::abs(jet.first));
  }

  /// Cuts the prior of a parameter that is not fixed.
  void cut_below(Index place, double lower) {
    Slot& slot = slots_[to_size(place)];
    slot.prior = slot.prior.cut(lower, infinity);
    slot.range.lower = slot.prior.lower();
    slot.range.typical = std::max(slot.range.typical, PriorAccess::plausible(slot.prior, lower));
  }

 protected:
  struct Slot : Coordinate {
    Prior prior;
  };

  /// With `fold`, a range with a lower end is folded there.
  [[gnu::cold]] void add_slot(std::string_view function, const ParameterInfo& info,
                              const Prior& prior, bool fold) {
    if (!PriorAccess::overlaps(prior, info.lower, info.upper)) {
      fail<std::domain_error>(function, "the prior of " + std::string(info.name) +
                                            " has no mass in the parameter's range, from " +
                                            to_text(info.lower) + " to " + to_text(info.upper));
    }
    const Prior cut = prior.cut(info.lower, info.upper);
    if (cut.lower() < cut.upper()) free_.push_back(slots_.size());
    const ParameterInfo range{info.name, cut.lower(), cut.upper(),
                              PriorAccess::plausible(cut, info.typical)};
    slots_.push_back({{range, fold && cut.lower() > -infinity}, cut});
  }

  /// A coordinate without effect spares the samplers the case of having none.
  void add_spare_if_empty() {
    if (free_.empty()) add_slot({}, ParameterInfo::real("spare"), Prior::normal(0, 1), false);
  }

  /// Without the priors' densities, which add_log_prior adds once the values are final.
  ParameterPoint transformed(View free) const {
    ParameterPoint result{Vector(std::ssize(slots_))};
    for (Index s = 0; s < result.values.size(); ++s)
      result.values[s] = slots_[to_size(s)].range.typical;
    for (Index i = 0; i < dimension(); ++i) {
      const Jet jet = slots_[free_[to_size(i)]].value(free[i]);
      if (slots_[free_[to_size(i)]].folded && jet.first <= 0) result.log_prior = -infinity;
      result.values[static_cast<Index>(free_[to_size(i)])] = jet.value;
      if (jet.first != 1) result.log_jacobian += std::log(std::abs(jet.first));
    }
    return result;
  }

  void add_log_prior(ParameterPoint& point) const {
    for (const std::size_t s : free_)
      point.log_prior += slots_[s].prior.log_density(point.values[static_cast<Index>(s)]);
  }

  std::vector<Slot> slots_;
  std::vector<std::size_t> free_;
};

/// Of a likelihood's shared parameters: those `given`, or else the defaults of Ar1Priors::shared.
[[gnu::cold]] inline std::vector<Prior> shared_priors(std::string_view function,
                                                      std::vector<Prior> given,
                                                      std::span<const ParameterInfo> shared,
                                                      double sd) {
  if (!given.empty()) {
    require_size(function, "the number of shared priors", std::ssize(given), std::ssize(shared),
                 "one per shared parameter, or 0");
    return given;
  }
  for (const ParameterInfo& info : shared) {
    const bool positive = info.lower == 0 && info.upper == infinity;
    given.push_back(info.lower == 0 && info.upper == 1 ? Prior::uniform(0, 1)
                    : positive ? Prior::log_normal(std::log(info.typical), 3)
                               : Prior::normal(info.typical, sd));
  }
  return given;
}

}  // namespace countdist::detail
