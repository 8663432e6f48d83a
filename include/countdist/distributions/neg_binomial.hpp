#pragma once

#include <countdist/detail/laws/neg_binomial.hpp>
#include <countdist/distributions/poisson.hpp>

namespace countdist {

/// The negative binomial distribution with mean mu and variance mu + mu^2 / alpha.
template <class Real = double>
class NegBinomial : public detail::Interface<NegBinomial<Real>,
                                             detail::NegBinomialLaw<detail::Work<Real>>, Real, 2> {
 public:
  using typename NegBinomial::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "NegBinomial";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::positive("mu").as_latent(),
                                                ParameterInfo::positive("alpha")};

  /// With typical parameters.
  NegBinomial() : NegBinomial(detail::typical_member<NegBinomial>()) {}
  /// Throws std::domain_error unless mu is finite and >= 0, and alpha > 0. Infinity is Poisson.
  NegBinomial(const Real& mu, const Real& alpha) : NegBinomial::Interface({mu + Real(0), alpha}) {
    detail::require(detail::is_rate(mu), name, "mu", mu, "finite and >= 0");
    detail::require(detail::plain(alpha) > 0, name, "alpha", alpha, "> 0");
  }

  /// The mean.
  Real mu() const { return static_cast<Real>(this->law().mu); }
  /// The shape: the larger, the nearer to Poisson.
  Real alpha() const { return static_cast<Real>(this->law().alpha); }
  /// The parameters, in constructor order.
  Parameters parameters() const { return {mu(), alpha()}; }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p) {
    return detail::is_rate(p[0]) && detail::plain(p[1]) > 0;
  }

  /// A start for a fit to counts with these moments, with at least 2% more variance than Poisson.
  static NegBinomial from_moments(double mean, double variance) {
    constexpr double least_alpha = 1e-3;
    const double mu = detail::interior_mean(mean, variance);
    const double alpha =
        std::max(mu / std::max(variance / mu - 1, detail::least_start_excess), least_alpha);
    return {static_cast<Real>(mu), static_cast<Real>(alpha)};
  }
};

/// The scalar type follows the arguments, and integers give double.
template <class Mu, class Alpha>
NegBinomial(Mu, Alpha) -> NegBinomial<detail::Deduced<Mu, Alpha>>;
/// The same where all the arguments have one integer type.
template <std::integral Whole>
NegBinomial(const Whole&, const Whole&) -> NegBinomial<double>;

}  // namespace countdist
