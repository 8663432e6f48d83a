#pragma once

#include <countdist/detail/laws/by_mean.hpp>
#include <countdist/detail/laws/interface.hpp>

namespace countdist {

/// The negative binomial distribution whose variance is its mean times 1 + phi.
template <class Real = double>
class NegBinomial1
    : public detail::Interface<NegBinomial1<Real>, detail::NegBinomial1Law<detail::Work<Real>>,
                               Real, 2> {
 public:
  using typename NegBinomial1::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "NegBinomial1";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::positive("mean").as_latent(),
                                                ParameterInfo::positive("phi")};

  /// With typical parameters.
  NegBinomial1() : NegBinomial1(detail::typical_member<NegBinomial1>()) {}
  /// Throws std::domain_error unless the mean is finite and > 0, and 0 < phi <= 1e10.
  NegBinomial1(const Real& mean, const Real& phi) : NegBinomial1::Interface({mean, phi}) {
    detail::require(detail::is_positive(mean), name, "mean", mean, "finite and > 0");
    detail::require(detail::is_dispersion(phi), name, "phi", phi, "in (0, 1e10]");
  }

  /// The variance over the mean, less 1.
  Real phi() const { return static_cast<Real>(this->law().phi); }
  /// The parameters, in constructor order.
  Parameters parameters() const { return {this->mean(), phi()}; }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p) {
    return detail::is_positive(p[0]) && detail::is_dispersion(p[1]);
  }

  /// A start for a fit to counts with these moments.
  static NegBinomial1 from_moments(double mean, double variance) {
    const double centre = detail::interior_mean(mean, variance);
    return {static_cast<Real>(centre),
            static_cast<Real>(std::clamp(variance / centre - 1, detail::least_start_excess,
                                         detail::largest_phi / 2))};
  }
};

/// The scalar type follows the arguments, and integers give double.
template <class Mean, class Phi>
NegBinomial1(Mean, Phi) -> NegBinomial1<detail::Deduced<Mean, Phi>>;
/// The same where all the arguments have one integer type.
template <std::integral Whole>
NegBinomial1(const Whole&, const Whole&) -> NegBinomial1<double>;

}  // namespace countdist
