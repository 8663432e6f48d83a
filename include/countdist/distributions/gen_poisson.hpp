#pragma once

#include <countdist/detail/laws/gen_poisson.hpp>
#include <countdist/distributions/poisson.hpp>

namespace countdist {

/// For lambda < 0, logp, its derivatives and the moments are the published formulas, whose masses
/// do not quite sum to one. Tails, quantiles and draws use the masses divided by their sum.
struct PublishedTruncation {
  /// The formulas that this policy selects.
  template <class T>
  using Law = detail::GenPoissonLaw<T>;
};

/// Everything uses the masses divided by their sum.
struct ExactTruncation {
  /// The formulas that this policy selects.
  template <class T>
  using Law = detail::ExactGenPoissonLaw<T>;
};

/// Consul and Jain's generalised Poisson distribution, with mean theta / (1 - lambda):
/// log P(y) = log theta + (y - 1) log(theta + lambda y) - (theta + lambda y) - log y!.
template <class Real = double, class Truncation = PublishedTruncation>
class GenPoisson
    : public detail::Interface<GenPoisson<Real, Truncation>,
                               typename Truncation::template Law<detail::Work<Real>>, Real, 2> {
 public:
  using typename GenPoisson::Interface::Parameters;
  /// As messages call it.
  static constexpr std::string_view name = "GenPoisson";
  /// The name and range of each parameter.
  static constexpr std::array parameter_info = {ParameterInfo::positive("theta").as_latent(),
                                                ParameterInfo::between("lambda", -1, 1)};
  /// Valid parameters have dot(joint_constraint, parameters) >= 0.
  static constexpr std::array<double, 2> joint_constraint = {1, 4};

  /// With typical parameters.
  GenPoisson() : GenPoisson(detail::typical_member<GenPoisson>()) {}
  /// Throws std::domain_error unless theta is finite and > 0, and max(-1, -theta/4) <= lambda <= 1.
  GenPoisson(const Real& theta, const Real& lambda) : GenPoisson::Interface({theta, lambda}) {
    detail::require(detail::is_positive(theta), name, "theta", theta, "finite and > 0");
    if (!admits(detail::plain(theta), detail::plain(lambda)))
      reject_lambda(static_cast<double>(detail::plain(theta)),
                    static_cast<double>(detail::plain(lambda)));
  }

  /// The rate.
  Real theta() const { return static_cast<Real>(this->law().theta); }
  /// The dispersion: below 0 for less variance than Poisson, and above 0 for more.
  Real lambda() const { return static_cast<Real>(this->law().lambda); }
  /// The parameters, in constructor order.
  Parameters parameters() const { return {theta(), lambda()}; }

  /// Whether the constructor would accept these parameters.
  static bool is_valid(const Parameters& p) {
    return detail::is_positive(p[0]) && admits(detail::plain(p[0]), detail::plain(p[1]));
  }

  /// A start for a fit to counts with these moments. Its lambda is >= 0, so every count has mass.
  static GenPoisson from_moments(double mean, double variance) {
    const double centre = detail::interior_mean(mean, variance);
    const double slack =
        std::clamp(std::sqrt(centre / std::max(variance, centre)), detail::smallest_start, 1.0);
    return {static_cast<Real>(centre * slack), static_cast<Real>(1 - slack)};
  }

 private:
  [[noreturn, gnu::cold]] static void reject_lambda(double theta, double lambda) {
    std::string allowed = "in [max(-1, -theta / 4), 1] = [";
    allowed.append(detail::to_text(std::max(-1.0, -theta / 4))).append(", 1]");
    detail::reject(name, "lambda", lambda, allowed);
  }

  static bool admits(detail::Plain<Real> theta, detail::Plain<Real> lambda) {
    return lambda >= -1 && lambda <= 1 && 4 * lambda >= -theta;
  }
};

/// The scalar type follows the arguments, and integers give double.
template <class Theta, class Lambda>
GenPoisson(Theta, Lambda) -> GenPoisson<detail::Deduced<Theta, Lambda>>;
/// The same where all the arguments have one integer type.
template <std::integral Whole>
GenPoisson(const Whole&, const Whole&) -> GenPoisson<double>;

}  // namespace countdist
