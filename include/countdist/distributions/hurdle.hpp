#pragma once

#include <countdist/detail/laws/zero_inflated.hpp>
#include <countdist/distributions/truncated.hpp>

namespace countdist {

/// Zero with probability p_zero, and else a count from the inner distribution given that it is at
/// least 1. The parameters are p_zero and then the inner ones. In a model p_zero is latent too, and
/// its default link is the logit.
template <detail::Parametric Inner>
class Hurdle : public detail::Interface<Hurdle<Inner>, detail::ZeroInflatedLawOf<Truncated<Inner>>,
                                        typename Inner::Scalar, Inner::parameter_count + 1> {
  using Positive = Truncated<Inner>;
  using KnownValues = detail::KnownOf<Inner>;

 public:
  using typename Hurdle::Interface::Parameters;
  using typename Hurdle::Interface::Scalar;
  /// As messages call it.
  static constexpr std::string_view name = detail::wrapper_name<detail::hurdle_name, Inner>;
  /// The name and range of each parameter.
  static constexpr auto parameter_info = detail::concatenated(
      std::array{ParameterInfo::probability("p_zero").as_latent()}, Inner::parameter_info);
  /// Those of the inner distribution's known values.
  static constexpr auto known_info = detail::known_info_of<Inner>;
  /// Valid parameters have dot(joint_constraint, parameters) >= 0.
  static constexpr auto joint_constraint =
      detail::concatenated(std::array{0.0}, Inner::joint_constraint);

  /// With typical parameters.
  Hurdle() : Hurdle(detail::typical_member<Hurdle>()) {}
  /// Throws std::domain_error unless p_zero is in [0, 1], and `inner` has mass above 0.
  Hurdle(const typename Inner::Scalar& p_zero, const Inner& inner)
      : Hurdle::Interface({p_zero + Scalar(0), detail::any_law(Positive(inner, 1))}),
        inner_(inner) {
    detail::require(detail::is_probability(p_zero), "Hurdle", "p_zero", p_zero, "in [0, 1]");
  }

  /// P(Y = 0).
  Scalar p_zero() const { return static_cast<Scalar>(this->law().psi); }
  /// The distribution of the other counts, before its zeros are left out.
  const Inner& inner() const { return inner_; }

  /// The parameters, in constructor order.
  Parameters parameters() const { return detail::outer_parameters<Hurdle>(inner_, p_zero()); }
  /// The inner distribution's known values.
  KnownValues known() const { return detail::known_of(inner_); }

  /// The distribution with these parameters: p_zero, and then the inner ones.
  static Hurdle from_parameters(const Parameters& p,
                                const KnownValues& known = detail::with_defaults(known_info)) {
    return {p[0], detail::inner_at<Inner>(p, known)};
  }

  /// Whether the constructors would accept these parameters.
  static bool is_valid(const Parameters& p,
                       const KnownValues& known = detail::with_defaults(known_info)) {
    return detail::is_probability(p[0]) && detail::is_valid_inner<Positive>(p, known);
  }

  /// A start for a fit, with the zeros of the negative binomial that has these moments.
  static Hurdle from_moments(double mean, double variance,
                             const KnownValues& known = detail::with_defaults(known_info)) {
    constexpr double least_zero = 0.02, most_zero = 0.98;
    const double centre = detail::interior_mean(mean, variance);
    const double excess =
        std::clamp(variance / centre - 1, detail::smallest_start, detail::largest_start);
    const double zero =
        std::clamp(std::exp(-centre * std::log1p(excess) / excess), least_zero, most_zero);
    const double positive = centre / (1 - zero);
    const double spread = std::max(variance / (1 - zero) - zero * positive * positive, 0.0);
    return {static_cast<Scalar>(zero),
            detail::start_from<Positive>(positive, spread, detail::as_rows(known)).inner()};
  }

 private:
  Inner inner_;
};

}  // namespace countdist
