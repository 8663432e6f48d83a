#pragma once

#include <countdist/detail/laws/censored.hpp>
#include <countdist/detail/laws/wrapper.hpp>

namespace countdist {

/// The lesser of an inner count and a limit, as sales are of demand and stock. The parameters are
/// the inner ones. The limit is a known value, and a model's default is to have none.
template <detail::Parametric Inner>
class Censored : public detail::Interface<Censored<Inner>, detail::CensoredLawOf<Inner>,
                                          typename Inner::Scalar, Inner::parameter_count> {
  using KnownValues = std::array<double, detail::known_info_of<Inner>.size() + 1>;

 public:
  using typename Censored::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = detail::wrapper_name<detail::censored_name, Inner>;
  /// The name and range of each parameter.
  static constexpr auto parameter_info = Inner::parameter_info;
  /// Those of the inner distribution's known values, and then of the limit.
  static constexpr auto known_info = detail::concatenated(
      detail::known_info_of<Inner>,
      std::array{ParameterInfo{.name = "limit", .lower = 0, .typical = detail::infinity}});
  /// Valid parameters have dot(joint_constraint, parameters) >= 0.
  static constexpr auto joint_constraint = Inner::joint_constraint;

  /// With typical parameters.
  Censored() : Censored(detail::typical_member<Censored>()) {}
  /// Throws std::domain_error if the limit is below 0.
  Censored(const Inner& inner, Count limit)
      : Censored::Interface({detail::any_law(inner), limit}), inner_(inner) {
    detail::require(limit >= 0, "Censored", "limit", limit, ">= 0");
  }

  /// The distribution without the limit.
  const Inner& inner() const { return inner_; }
  /// The largest Count if there is none.
  Count limit() const { return this->law().limit; }
  /// No draw is below this.
  Count min() const {
    if constexpr (requires { inner_.min(); }) return std::min(inner_.min(), limit());
    return 0;
  }

  /// The inner parameters.
  Parameters parameters() const { return detail::outer_parameters<Censored>(inner_); }
  /// The inner known values, and then the limit. Infinity stands for none.
  KnownValues known() const {
    return detail::concatenated(detail::known_of(inner_), std::array{detail::as_known(limit())});
  }

  /// The distribution with these parameters and known values.
  static Censored from_parameters(const Parameters& p,
                                  const KnownValues& known = detail::with_defaults(known_info)) {
    return {detail::inner_at<Inner>(p, known), detail::clamp_to_count(known.back())};
  }

  /// Whether the constructors would accept these parameters.
  static bool is_valid(const Parameters& p,
                       const KnownValues& known = detail::with_defaults(known_info)) {
    return known.back() >= 0 && detail::is_valid_inner<Inner>(p, known);
  }

  /// A start for a fit to counts with these moments: the inner distribution's.
  static Censored from_moments(double mean, double variance,
                               const KnownValues& known = detail::with_defaults(known_info)) {
    return {detail::start_from<Inner>(mean, variance, detail::as_rows(known)),
            detail::clamp_to_count(known.back())};
  }

 private:
  Inner inner_;
};

}  // namespace countdist
