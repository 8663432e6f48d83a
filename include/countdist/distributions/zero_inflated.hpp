#pragma once

#include <countdist/detail/laws/zero_inflated.hpp>
#include <countdist/sampling/methods.hpp>

namespace countdist {

/// Zero with probability psi, and else a count from the inner distribution. The parameters are
/// psi and then the inner ones.
template <detail::Parametric Inner>
class ZeroInflated : public detail::Interface<ZeroInflated<Inner>, detail::ZeroInflatedLawOf<Inner>,
                                              typename Inner::Scalar, Inner::parameter_count + 1> {
  using KnownValues = detail::KnownOf<Inner>;

 public:
  using typename ZeroInflated::Interface::Parameters;
  using typename ZeroInflated::Interface::Scalar;
  /// As messages call it.
  static constexpr std::string_view name = detail::wrapper_name<detail::zero_inflated_name, Inner>;
  /// The name and range of each parameter.
  static constexpr auto parameter_info = detail::concatenated(
      std::array{ParameterInfo{.name = "psi", .lower = 0, .upper = 1, .typical = 0.1}},
      Inner::parameter_info);
  /// Those of the inner distribution's known values.
  static constexpr auto known_info = detail::known_info_of<Inner>;
  /// Valid parameters have dot(joint_constraint, parameters) >= 0.
  static constexpr auto joint_constraint =
      detail::concatenated(std::array{0.0}, Inner::joint_constraint);

  /// With typical parameters.
  ZeroInflated() : ZeroInflated(detail::typical_member<ZeroInflated>()) {}
  /// Throws std::domain_error unless psi is in [0, 1].
  ZeroInflated(const typename Inner::Scalar& psi, const Inner& inner)
      : ZeroInflated::Interface({psi + Scalar(0), detail::any_law(inner)}), inner_(inner) {
    detail::require(detail::is_probability(psi), "ZeroInflated", "psi", psi, "in [0, 1]");
  }

  /// The probability of an extra zero.
  Scalar psi() const { return static_cast<Scalar>(this->law().psi); }
  /// The distribution of the other counts.
  const Inner& inner() const { return inner_; }

  /// The parameters, in constructor order.
  Parameters parameters() const { return detail::outer_parameters<ZeroInflated>(inner_, psi()); }
  /// The inner distribution's known values.
  KnownValues known() const { return detail::known_of(inner_); }

  /// The distribution with these parameters: psi, and then the inner ones.
  static ZeroInflated from_parameters(
      const Parameters& p, const KnownValues& known = detail::with_defaults(known_info)) {
    return {p[0], detail::inner_at<Inner>(p, known)};
  }

  /// Whether the constructors would accept these parameters.
  static bool is_valid(const Parameters& p,
                       const KnownValues& known = detail::with_defaults(known_info)) {
    return detail::is_probability(p[0]) && detail::is_valid_inner<Inner>(p, known);
  }

  /// A start for a fit: half the psi that would explain all the variance beyond Poisson's.
  static ZeroInflated from_moments(double mean, double variance,
                                   const KnownValues& known = detail::with_defaults(known_info)) {
    constexpr double least_odds = 0.05, most_odds = 1e6;
    const double centre = detail::interior_mean(mean, variance);
    const double odds = std::clamp((variance / centre - 1) / centre, least_odds, most_odds);
    const double psi = odds / (1 + odds) / 2;
    const double inner_mean = centre / (1 - psi);
    const double inner_variance = variance / (1 - psi) - psi * inner_mean * inner_mean;
    return {static_cast<Scalar>(psi),
            detail::start_from<Inner>(inner_mean, std::max(inner_variance, inner_mean),
                                      detail::as_rows(known))};
  }

 private:
  Inner inner_;
};

}  // namespace countdist
