#pragma once

#include <countdist/detail/laws/binomial.hpp>
#include <countdist/detail/laws/interface.hpp>

namespace countdist {

/// The number of successes in some independent trials.
template <class Real = double>
class Binomial
    : public detail::Interface<Binomial<Real>, detail::BinomialLaw<detail::Work<Real>>, Real, 1> {
  using KnownValues = std::array<double, 1>;

 public:
  using typename Binomial::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "Binomial";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::probability("p").as_latent()};
  /// The trials are a known value, which a model must be given.
  static constexpr auto known_info = detail::trials_info;

  /// With typical parameters.
  Binomial() : Binomial(detail::typical_member<Binomial>()) {}
  /// Throws std::domain_error unless p is in [0, 1], and the trials are a whole number up to 2^53.
  Binomial(const Real& p, detail::CountArgument trials)
      : Binomial::Interface(
            {p + Real(0), 1 - detail::Work<Real>(p), detail::checked_trials(name, trials)}) {
    detail::require(detail::is_probability(p), name, "p", p, "in [0, 1]");
  }

  /// The chance of a success.
  Real p() const { return static_cast<Real>(this->law().p); }
  /// The number of trials.
  Count trials() const { return this->law().trials; }
  /// The parameters, in constructor order.
  Parameters parameters() const { return Parameters(p()); }
  /// The trials.
  KnownValues known() const { return {static_cast<double>(trials())}; }

  /// The distribution with these parameters and trials.
  static Binomial from_parameters(const Parameters& p,
                                  const KnownValues& known = detail::with_defaults(known_info)) {
    return {p[0], known[0]};
  }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p,
                       const KnownValues& known = detail::with_defaults(known_info)) {
    return detail::is_probability(p[0]) && detail::admits_trials(known[0]);
  }

  /// A start for a fit to counts with these moments.
  static Binomial from_moments(double mean, double variance,
                               const KnownValues& known = detail::with_defaults(known_info)) {
    const double p = detail::share_of_trials(name, detail::interior_mean(mean, variance), known[0]);
    return {static_cast<Real>(p), known[0]};
  }
};

/// The scalar type follows p, and an integer gives double.
template <std::integral Whole>
Binomial(const Whole&, detail::CountArgument) -> Binomial<double>;

}  // namespace countdist
