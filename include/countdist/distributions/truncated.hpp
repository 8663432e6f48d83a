#pragma once

#include <countdist/detail/laws/truncated.hpp>
#include <countdist/detail/laws/wrapper.hpp>

namespace countdist {

/// The inner distribution, given that the count is from `lower` to `upper`. The parameters are the
/// inner ones. The limits are known values, and a model's default is to leave out 0 alone.
template <detail::Parametric Inner>
class Truncated : public detail::Interface<Truncated<Inner>, detail::TruncatedLawOf<Inner>,
                                           typename Inner::Scalar, Inner::parameter_count> {
  using Law = detail::TruncatedLawOf<Inner>;
  static constexpr std::size_t inner_known = detail::known_info_of<Inner>.size();
  using KnownValues = std::array<double, inner_known + 2>;

 public:
  using typename Truncated::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = detail::wrapper_name<detail::truncated_name, Inner>;
  /// The name and range of each parameter.
  static constexpr auto parameter_info = Inner::parameter_info;
  /// Those of the inner distribution's known values, and then of the limits.
  static constexpr auto known_info = detail::concatenated(
      detail::known_info_of<Inner>,
      std::array{ParameterInfo{.name = "lower", .lower = 0, .upper = 0x1p53, .typical = 1},
                 ParameterInfo{.name = "upper", .lower = 0, .typical = detail::infinity}});
  /// Valid parameters have dot(joint_constraint, parameters) >= 0.
  static constexpr auto joint_constraint = Inner::joint_constraint;

  /// With typical parameters.
  Truncated() : Truncated(detail::typical_member<Truncated>()) {}
  /// Both limits are kept. Throws std::domain_error unless there is mass from one to the other.
  Truncated(const Inner& inner, Count lower, Count upper = detail::largest_count)
      : Truncated::Interface(checked_law(inner, lower, upper)), inner_(inner) {}

  /// The distribution before truncation.
  const Inner& inner() const { return inner_; }
  /// The lowest count that is kept.
  Count lower() const { return this->law().lower; }
  /// The highest; the largest Count if there is no limit.
  Count upper() const { return this->law().upper; }
  /// No draw is below this.
  Count min() const { return lower(); }

  /// The inner parameters.
  Parameters parameters() const { return detail::outer_parameters<Truncated>(inner_); }
  /// The inner known values, and then the limits. Infinity stands for no upper one.
  KnownValues known() const {
    return detail::concatenated(detail::known_of(inner_), std::array{static_cast<double>(lower()),
                                                                     detail::as_known(upper())});
  }

  /// The distribution with these parameters and known values.
  static Truncated from_parameters(const Parameters& p,
                                   const KnownValues& known = detail::with_defaults(known_info)) {
    return {detail::inner_at<Inner>(p, known), lower_in(known), upper_in(known)};
  }

  /// Whether the constructors would accept these parameters.
  static bool is_valid(const Parameters& p,
                       const KnownValues& known = detail::with_defaults(known_info)) {
    if (!detail::is_valid_inner<Inner>(p, known)) return false;
    // Without the inner known values, only the ranges can be checked.
    return std::any_of(known.begin(), known.end(),
                       [](double value) { return std::isnan(value); }) ||
           has_mass(Law(detail::any_law(detail::inner_at<Inner>(p, known)), lower_in(known),
                        upper_in(known)));
  }

  /// A start for a fit to counts with these moments. Just above the lower limit the masses fall
  /// about geometrically, which sets the inner mean.
  static Truncated from_moments(double mean, double variance,
                                const KnownValues& known = detail::with_defaults(known_info)) {
    constexpr double least_excess = 0.2;  // Of the mean over a positive lower limit.
    const double lowest = known[inner_known];
    const double within = std::min(detail::interior_mean(mean, variance), known.back() + 0.5);
    const double excess = std::max(within - lowest, lowest > 0 ? least_excess : 0);
    const double centre = excess + lowest * excess / (1 + excess);
    return {detail::start_from<Inner>(centre, std::max(variance, centre), detail::as_rows(known)),
            lower_in(known), upper_in(known)};
  }

 private:
  static Count lower_in(const KnownValues& known) {
    return detail::clamp_to_count(std::ceil(known[inner_known]));
  }
  static Count upper_in(const KnownValues& known) { return detail::clamp_to_count(known.back()); }

  static bool has_mass(const Law& law) { return std::isfinite(static_cast<double>(law.log_kept)); }

  static Law checked_law(const Inner& inner, Count lower, Count upper) {
    constexpr Count most = Count{1} << 53;
    detail::require(lower >= 0 && lower <= most, "Truncated", "lower", lower, "from 0 to 2^53");
    detail::require(upper >= lower, "Truncated", "upper", upper, ">= lower");
    Law law(detail::any_law(inner), lower, upper);
    detail::require(has_mass(law), "Truncated", "the mass between the limits", 0, "> 0");
    return law;
  }

  Inner inner_;
};

}  // namespace countdist
