#pragma once

#include <countdist/detail/laws/multi_stage.hpp>
#include <countdist/distributions/poisson.hpp>

namespace countdist {

/// Seeger, Salinas and Flunkert's (2016) law of intermittent demand: 0 with probability p_zero;
/// otherwise 1 with probability p_one; otherwise 2 plus a Poisson count.
template <class Real = double>
class MultiStage : public detail::Interface<MultiStage<Real>,
                                            detail::MultiStageLaw<detail::Work<Real>>, Real, 3> {
 public:
  using typename MultiStage::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "MultiStage";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::probability("p_zero").as_latent(),
                                                ParameterInfo::probability("p_one").as_latent(),
                                                ParameterInfo::positive("rate").as_latent()};

  /// With typical parameters.
  MultiStage() : MultiStage(detail::typical_member<MultiStage>()) {}
  /// Throws std::domain_error unless both probabilities are in [0, 1] and the rate finite and >= 0.
  MultiStage(const Real& p_zero, const Real& p_one, const Real& rate)
      : MultiStage::Interface({p_zero + Real(0), p_one + Real(0), rate + Real(0)}) {
    detail::require(detail::is_probability(p_zero), name, "p_zero", p_zero, "in [0, 1]");
    detail::require(detail::is_probability(p_one), name, "p_one", p_one, "in [0, 1]");
    detail::require(detail::is_rate(rate), name, "rate", rate, "finite and >= 0");
  }

  /// P(Y = 0).
  Real p_zero() const { return static_cast<Real>(this->law().p_zero); }
  /// P(Y = 1), given Y >= 1.
  Real p_one() const { return static_cast<Real>(this->law().p_one); }
  /// The mean of Y - 2, given Y >= 2.
  Real rate() const { return static_cast<Real>(this->law().bulk.rate); }
  /// The parameters, in constructor order.
  Parameters parameters() const { return {p_zero(), p_one(), rate()}; }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p) {
    return detail::is_probability(p[0]) && detail::is_probability(p[1]) && detail::is_rate(p[2]);
  }

  /// A start for a fit: the first two masses of a negative binomial with these moments, and the
  /// rate that then gives the mean.
  static MultiStage from_moments(double mean, double variance) {
    constexpr double least_rate = 0.05;
    const double centre = detail::interior_mean(mean, variance);
    const double excess =
        std::clamp(variance / centre - 1, detail::least_start_excess, detail::largest_start);
    const double none = std::exp(-centre * std::log1p(excess) / excess);
    const double zero = detail::interior_probability(none);
    const double one = detail::interior_probability(none * centre / (1 + excess) / (1 - zero));
    const double rate = std::max((centre / (1 - zero) - one) / (1 - one) - 2, least_rate);
    return {static_cast<Real>(zero), static_cast<Real>(one), static_cast<Real>(rate)};
  }
};

/// The scalar type follows the arguments, and integers give double.
template <class Zero, class One, class Rate>
MultiStage(Zero, One, Rate) -> MultiStage<detail::Deduced<Zero, One, Rate>>;
/// The same where all the arguments have one integer type.
template <std::integral Whole>
MultiStage(const Whole&, const Whole&, const Whole&) -> MultiStage<double>;

}  // namespace countdist
