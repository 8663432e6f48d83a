#pragma once

#include <countdist/detail/laws/beta_binomial.hpp>
#include <countdist/detail/laws/interface.hpp>

namespace countdist {

/// The number of successes in some trials that share one chance. That chance has a beta
/// distribution with the shapes `concentration` p and `concentration` (1 - p).
template <class Real = double>
class BetaBinomial
    : public detail::Interface<BetaBinomial<Real>, detail::BetaBinomialLaw<detail::Work<Real>>,
                               Real, 2> {
  using KnownValues = std::array<double, 1>;

 public:
  using typename BetaBinomial::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "BetaBinomial";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::probability("p").as_latent(),
                                                ParameterInfo::positive("concentration")};
  /// The trials are a known value, which a model must be given.
  static constexpr auto known_info = detail::trials_info;

  /// With typical parameters.
  BetaBinomial() : BetaBinomial(detail::typical_member<BetaBinomial>()) {}
  /// Throws std::domain_error unless p is in [0, 1], the concentration is >= 1e-100, and the trials
  /// are a whole number up to 2^53. An infinite concentration is Binomial.
  BetaBinomial(const Real& p, const Real& concentration, detail::CountArgument trials)
      : BetaBinomial::Interface({p + Real(0), 1 - detail::Work<Real>(p), concentration,
                                 detail::checked_trials(name, trials)}) {
    detail::require(detail::is_probability(p), name, "p", p, "in [0, 1]");
    detail::require(admits(concentration), name, "concentration", concentration, ">= 1e-100");
  }

  /// The mean chance of a success.
  Real p() const { return static_cast<Real>(this->law().p); }
  /// The sum of the two shapes: the larger, the nearer to Binomial.
  Real concentration() const { return static_cast<Real>(this->law().c); }
  /// The number of trials.
  Count trials() const { return this->law().trials; }
  /// The parameters, in constructor order.
  Parameters parameters() const { return {p(), concentration()}; }
  /// The trials.
  KnownValues known() const { return {static_cast<double>(trials())}; }

  /// The distribution with these parameters and trials.
  static BetaBinomial from_parameters(
      const Parameters& p, const KnownValues& known = detail::with_defaults(known_info)) {
    return {p[0], p[1], known[0]};
  }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p,
                       const KnownValues& known = detail::with_defaults(known_info)) {
    return detail::is_probability(p[0]) && admits(p[1]) && detail::admits_trials(known[0]);
  }

  /// A start for a fit to counts with these moments.
  static BetaBinomial from_moments(double mean, double variance,
                                   const KnownValues& known = detail::with_defaults(known_info)) {
    const double p = detail::share_of_trials(name, detail::interior_mean(mean, variance), known[0]);
    // The variance is the binomial's times 1 + (n - 1) / (concentration + 1).
    const double n = std::max(known[0], 2.0);
    const double excess = std::max(variance / (n * p * (1 - p)) - 1, detail::least_start_excess);
    constexpr double least_concentration = 0.1;
    return {static_cast<Real>(p),
            static_cast<Real>(std::max((n - 1) / excess - 1, least_concentration)), known[0]};
  }

 private:
  // Below this the masses between the two ends underflow beside those at the ends.
  static bool admits(const Real& concentration) { return detail::plain(concentration) >= 1e-100; }
};

/// The scalar type follows the parameters, and integers give double.
template <class P, class Concentration>
BetaBinomial(P, Concentration, detail::CountArgument)
    -> BetaBinomial<detail::Deduced<P, Concentration>>;
/// The same where both have one integer type.
template <std::integral Whole>
BetaBinomial(const Whole&, const Whole&, detail::CountArgument) -> BetaBinomial<double>;

}  // namespace countdist
