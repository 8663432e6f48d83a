#pragma once

#include <countdist/core/special.hpp>
#include <countdist/detail/laws/interface.hpp>
#include <countdist/detail/laws/poisson.hpp>

namespace countdist {

/// The Poisson distribution: log P(y) = y log(rate) - rate - log y!.
template <class Real = double>
class Poisson
    : public detail::Interface<Poisson<Real>, detail::PoissonLaw<detail::Work<Real>>, Real, 1> {
 public:
  using typename Poisson::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "Poisson";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::positive("rate").as_latent()};

  /// With typical parameters.
  Poisson() : Poisson(detail::typical_member<Poisson>()) {}
  /// Throws std::domain_error unless the rate is finite and >= 0.
  explicit Poisson(const Real& rate)
      : Poisson::Interface(detail::PoissonLaw<detail::Work<Real>>(rate + Real(0))) {  // Not -0.
    detail::require(detail::is_rate(rate), name, "rate", rate, "finite and >= 0");
  }

  /// The mean and the variance.
  Real rate() const { return static_cast<Real>(this->law().rate); }
  /// The parameters, in constructor order.
  Parameters parameters() const { return Parameters(rate()); }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p) { return detail::is_rate(p[0]); }

  /// A start for a fit to counts with these moments.
  static Poisson from_moments(double mean, double variance) {
    return Poisson(static_cast<Real>(detail::interior_mean(mean, variance)));
  }
};

/// The scalar type follows the arguments, and integers give double.
template <class Rate>
  requires std::is_arithmetic_v<Rate>
Poisson(const Rate&) -> Poisson<detail::Deduced<Rate>>;

}  // namespace countdist
