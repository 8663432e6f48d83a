#pragma once

// Maps between parameters with priors and the unbounded coordinates in which fits move. A
// coordinate x gives its parameter by from_free, or, if it is "folded", by
//
//   lower + x^2,   or with an upper end,   lower + (upper - lower) (1 + sin x) / 2.

#include <numbers>

#include <countdist/detail/math/dense.hpp>
#include <countdist/detail/math/transforms.hpp>
#include <countdist/detail/prior_access.hpp>

namespace countdist::detail {

/// The map from one free coordinate to a parameter.
struct Coordinate {
  Prior prior;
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

  Index dimension() const { return free_.size(); }
  const ParameterInfo& range(Index coordinate) const { return slot(place(coordinate)).range; }

  /// The place among all parameters of a free coordinate's.
  Index place(Index coordinate) const { return free_[coordinate]; }

  /// The free coordinate of a parameter, or -1 if it is fixed.
  Index coordinate(Index place) const {
    const auto found = std::find(free_.begin(), free_.end(), place);
    return found != free_.end() ? found - free_.begin() : -1;
  }

  /// How many coordinates belong to the parameters from this place on.
  Index dimension_from(Index place) const {
    return free_.end() - std::lower_bound(free_.begin(), free_.end(), place);
  }

  Vector start() const {
    Vector free(dimension());
    for (Index i = 0; i < dimension(); ++i) free[i] = slot(place(i)).free(range(i).typical);
    return free;
  }

  /// The log prior density of one coordinate, with its Jacobian.
  double log_density(Index coordinate, double free) const {
    const Coordinate& own = slot(place(coordinate));
    const Jet jet = own.value(free);
    return own.prior.log_density(jet.value) + std::log(std::abs(jet.first));
  }

  /// Cuts the prior of a parameter that is not fixed.
  [[gnu::cold]] void cut_below(Index place, double lower) {
    Coordinate& own = slots_[place];
    own.prior = own.prior.cut(lower, infinity);
    own.range.lower = own.prior.lower();
    own.range.typical = std::max(own.range.typical, PriorAccess::plausible(own.prior, lower));
  }

  /// Whether every parameter is fixed. There is then one coordinate, which has no effect.
  bool has_spare() const { return has_spare_; }

 protected:
  const Coordinate& slot(Index place) const { return slots_[place]; }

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
    slots_.push_back({cut, range, fold && cut.lower() > -infinity});
  }

  /// A coordinate without effect spares the samplers the case of having none.
  void add_spare_if_empty() {
    has_spare_ = free_.empty();
    if (has_spare_) add_slot({}, ParameterInfo::real("spare"), Prior::normal(0, 1), false);
  }

  /// Without the priors' densities, which add_log_prior adds once the values are final.
  ParameterPoint transformed(View free) const {
    ParameterPoint result{Vector(slots_.size())};
    for (Index s = 0; s < result.values.size(); ++s) result.values[s] = slot(s).range.typical;
    for (Index i = 0; i < dimension(); ++i) {
      const Jet jet = slot(place(i)).value(free[i]);
      if (slot(place(i)).folded && jet.first <= 0) result.log_prior = -infinity;
      result.values[place(i)] = jet.value;
      if (jet.first != 1) result.log_jacobian += std::log(std::abs(jet.first));
    }
    return result;
  }

  void add_log_prior(ParameterPoint& point) const {
    for (const Index s : free_) point.log_prior += slot(s).prior.log_density(point.values[s]);
  }

  List<Coordinate> slots_;  // One per parameter.
  List<Index> free_;        // The places of those that are not fixed.
  bool has_spare_ = false;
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
  constexpr double log_sd = 3;  // Of a positive parameter.
  for (const ParameterInfo& info : shared) {
    const bool positive = info.lower == 0 && info.upper == infinity;
    given.push_back(info.lower == 0 && info.upper == 1 ? Prior::uniform(0, 1)
                    : positive ? Prior::log_normal(std::log(info.typical), log_sd)
                               : Prior::normal(info.typical, sd));
  }
  return given;
}

}  // namespace countdist::detail
