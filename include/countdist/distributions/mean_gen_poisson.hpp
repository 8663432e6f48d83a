#pragma once

#include <countdist/detail/laws/by_mean.hpp>
#include <countdist/detail/laws/interface.hpp>

namespace countdist {

/// The generalised Poisson distribution whose variance is its mean times phi. No such distribution
/// has a phi below 1/4, or below (1 - mean / 4)^2 at a mean under 2. A smaller phi acts as that
/// limit.
template <class Real = double>
class MeanGenPoisson
    : public detail::Interface<MeanGenPoisson<Real>, detail::MeanGenPoissonLaw<detail::Work<Real>>,
                               Real, 2> {
 public:
  using typename MeanGenPoisson::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "MeanGenPoisson";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::positive("mean").as_latent(),
                                                ParameterInfo::positive("phi")};

  /// With typical parameters.
  MeanGenPoisson() : MeanGenPoisson(detail::typical_member<MeanGenPoisson>()) {}
  /// Throws std::domain_error unless the mean is finite and > 0, and 0 < phi <= 1e10.
  MeanGenPoisson(const Real& mean, const Real& phi) : MeanGenPoisson::Interface({mean, phi}) {
    detail::require(detail::is_positive(mean), name, "mean", mean, "finite and > 0");
    detail::require(detail::is_dispersion(phi), name, "phi", phi, "in (0, 1e10]");
  }

  /// The variance over the mean.
  Real phi() const { return static_cast<Real>(this->law().phi); }
  /// The parameters, in constructor order.
  Parameters parameters() const { return {this->mean(), phi()}; }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p) {
    return detail::is_positive(p[0]) && detail::is_dispersion(p[1]);
  }

  /// A start for a fit to counts with these moments.
  static MeanGenPoisson from_moments(double mean, double variance) {
    const double centre = detail::interior_mean(mean, variance);
    return {static_cast<Real>(centre),
            static_cast<Real>(std::clamp(variance / centre, 1.0, detail::largest_phi / 2))};
  }
};

/// The scalar type follows the arguments, and integers give double.
template <class Mean, class Phi>
MeanGenPoisson(Mean, Phi) -> MeanGenPoisson<detail::Deduced<Mean, Phi>>;
/// The same where all the arguments have one integer type.
template <std::integral Whole>
MeanGenPoisson(const Whole&, const Whole&) -> MeanGenPoisson<double>;

}  // namespace countdist
