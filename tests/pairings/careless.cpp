// Formulas as users first write them: right but careless of rounding, wrong, or with two latents.

#include <array>
#include <cmath>
#include <vector>

#include <countdist/countdist.hpp>

#include "support/catch.hpp"
#include "support/textbook.hpp"

namespace cd = countdist;

namespace careless {

using Eigen::MatrixXd, Eigen::VectorXd;
using test::mentions, test::WithinAbs, test::WithinRel;
using Info = cd::ParameterInfo;

template <class T>
T log_negative_binomial(cd::Count y, const T& mu, const T& alpha) {
  using std::log;
  const auto x = static_cast<double>(y);
  return cd::log_gamma<T>(x + alpha) - cd::log_gamma(alpha) - cd::log_factorial(y) +
         alpha * log(alpha / (alpha + mu)) + x * log(mu / (alpha + mu));
}

struct PositiveMass {
  static constexpr std::array parameters = {Info::positive("mu"), Info::positive("alpha")};

  template <class T>
  static T logp(cd::Count y, const T& mu, const T& alpha) {
    using std::log, std::pow;
    if (y == 0) return -HUGE_VAL;
    return log_negative_binomial(y, mu, alpha) - log(1 - pow(alpha / (alpha + mu), alpha));
  }
};

/// With `inflated`, a zero may come from either part, and the mass does not factorise.
struct TwoPartMass {
  static constexpr std::array parameters = {Info::probability("p_zero").as_latent(),
                                            Info::positive("mu").as_latent(),
                                            Info::positive("alpha")};
  static constexpr std::array known = {Info::probability("inflated")};

  template <class T>
  static T logp(cd::Count y, const T& p, const T& mu, const T& alpha, double inflated) {
    using std::exp, std::log;
    if (inflated == 1)
      return log((y == 0 ? p : T(0)) + (1 - p) * exp(log_negative_binomial(y, mu, alpha)));
    return y == 0 ? log(p) : log(1 - p) + PositiveMass::logp(y, mu, alpha);
  }
};

struct ForgetfulMass {
  static constexpr std::array parameters = {Info::positive("rate")};

  template <class T>
  static T logp(cd::Count y, const T& rate) {
    return y == 0 ? T(-HUGE_VAL) : cd::Poisson(rate).logp(y);
  }
};

using Positive = cd::Custom<PositiveMass>;
using TwoPart = cd::Custom<TwoPartMass>;
using Hurdle = cd::Hurdle<cd::NegBinomial<>>;

template <class D>
std::vector<cd::Count> two_regimes(const D& low, const D& high, std::uint64_t seed) {
  cd::Rng rng(seed);
  return cd::Hmm<D>(VectorXd{{0.5, 0.5}}, MatrixXd{{0.9, 0.1}, {0.1, 0.9}}, {low, high})
      .simulate(300, rng)
      .counts;
}

TEST_CASE("Formulas that lose their digits reach the hidden Markov optimum of their twins") {
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    // Some states have no overdispersion, or hardly a count above 1.
    const double alpha = seed == 1 ? 3 : HUGE_VAL;
    const cd::NegBinomial low(seed == 3 ? 0.05 : 1.5, alpha);
    const cd::NegBinomial high(12.0, alpha);
    const cd::HmmOptions options{.restarts = 10, .seed = seed};
    CAPTURE(seed);
    const auto same = [](const cd::HmmSummary& custom, const cd::HmmSummary& twin) {
      CHECK_THAT(custom.log_likelihood, WithinAbs(twin.log_likelihood, 1e-3));
      CHECK(custom.status == twin.status);
    };
    const auto positive = two_regimes(cd::Truncated(low, 1), cd::Truncated(high, 1), seed);
    same(cd::fit_hmm<Positive>(positive, options),
         cd::fit_hmm<cd::Truncated<cd::NegBinomial<>>>(positive, options));
    const auto y = two_regimes(Hurdle(0.5, low), Hurdle(0.1, high), seed);
    same(cd::fit_hmm<TwoPart>(y, {.restarts = 10, .seed = seed, .known = 0}),
         cd::fit_hmm<Hurdle>(y, options));

    const double phi = seed == 1 ? 10 : 1e6;
    const auto beds =
        two_regimes(test::BetaBinomial(0.1, phi, 20), test::BetaBinomial(0.8, phi, 20), seed);
    const auto fit =
        cd::fit_hmm<test::BetaBinomial>(beds, {.restarts = 10, .seed = seed, .known = 20});
    CHECK_THAT(fit.model.emissions()[1].mean(), WithinAbs(16, 1));
    CHECK_THAT(fit.model.log_likelihood(beds), WithinAbs(fit.log_likelihood, 1e-6));
  }
}

TEST_CASE("A regression does not climb the rounding noise of a formula") {
  const std::vector<int> y{3, 4, 5, 4, 3, 5, 4, 6, 2, 4};
  const auto fit = cd::fit_regression<Positive>(MatrixXd::Ones(10, 1), y);
  CHECK_THAT(fit.log_likelihood,
             WithinAbs(cd::fit_distribution<cd::Truncated<cd::Poisson<>>>(y).log_likelihood, 1e-5));
  CHECK(fit.message == "estimate on a boundary: alpha");
}

TEST_CASE("Two latents get a path each if the mass factorises, and else one line says why not") {
  cd::Rng rng(3);
  const cd::Ar1Process process{
      .beta0 = 0.1, .beta1 = 0.9, .sigma = 0.3, .initial_mean = 1, .initial_sd = 0.6};
  const cd::Ar1Process zeros{.beta0 = -0.05, .beta1 = 0.9, .sigma = 0.5, .initial_sd = 1};
  const cd::Ar1Model<Hurdle> twin{{zeros, process}, cd::Likelihood<Hurdle>(5)};
  const auto y = twin.simulate(150, rng).counts;
  using L = cd::Likelihood<TwoPart, cd::LogitLink, cd::LogLink>;
  const cd::Ar1Model<TwoPart, cd::LogitLink, cd::LogLink> custom{twin.processes, L(5).given(0)};
  CHECK_THAT(custom.laplace_log_likelihood(y), WithinRel(twin.laplace_log_likelihood(y), 1e-8));

  cd::Ar1Options options{.draws = 2000, .priors = cd::Ar1Priors::stationary()};
  options.priors.shared = {cd::Prior::half_normal(10)};
  const cd::Ar1Posterior expected = cd::fit_ar1<Hurdle>(y, options);
  options.known = 0;
  const cd::Ar1Posterior posterior = cd::fit_ar1<TwoPart, cd::LogitLink, cd::LogLink>(y, options);
  for (const cd::ParameterPosterior& one : expected.parameters)
    CHECK_THAT(posterior.parameter(one.name).quantile(0.5),
               WithinAbs(one.quantile(0.5), 0.4 * one.sd));
  options.known = 1;
  CHECK_THROWS_WITH(cd::fit_ar1<TwoPart>(y, options),
                    mentions("the mass of 0 is no product of a factor in p_zero and one in mu"));
}

TEST_CASE("Every model notices a missing normaliser") {
  using Forgetful = cd::Custom<ForgetfulMass>;
  cd::Rng rng(5);
  std::vector<cd::Count> y(80);
  cd::Truncated(cd::Poisson(1.0), 1).sample(rng, std::span(y));
  const MatrixXd X = VectorXd::LinSpaced(80, 0.9, 1.1);
  for (const cd::Status status :
       {cd::fit_distribution<Forgetful>(y).status, cd::fit_regression<Forgetful>(X, y).status,
        cd::fit_network<Forgetful>(X, y, {.max_iterations = 3}).status,
        cd::fit_hmm<Forgetful>(y, {.restarts = 1}).status,
        cd::fit_hmm<Forgetful>(y, {.restarts = 1, .covariates = X}).status,
        cd::fit_ar1<Forgetful>(y, {.draws = 200}).status, cd::fit_ar1_laplace<Forgetful>(y).status,
        cd::fit_structural<Forgetful>(y, {.draws = 200}).status,
        cd::fit_structural_laplace<Forgetful>(y, {.components = {cd::Level{}}}).status}) {
    CHECK(status == cd::Status::unnormalised);
  }
}

TEST_CASE("Known values that varied are needed again for new counts, and constant ones hold on") {
  const std::vector<int> y{3, 5, 9, 4, 7, 2, 8, 6};
  const std::vector<int> trials{10, 10, 20, 10, 12, 10, 10, 9};
  cd::Rng rng(1);
  cd::Ar1Options options{.draws = 400, .priors = cd::Ar1Priors::stationary(), .known = trials};
  const cd::Ar1Posterior varied = cd::fit_ar1<test::BetaBinomial>(y, options);
  CHECK_THROWS_WITH(varied.forecast(2, rng), mentions("as in the fit"));
  const cd::Forecast next = varied.forecast(2, rng, {.known = std::vector{1, 1000}});
  CHECK((next.paths().col(0).maxCoeff() == 1 && next.step(1).quantile(0.5) > 200));
  options.known = 9;
  CHECK(cd::fit_ar1<test::BetaBinomial>(y, options).forecast(2, rng).paths().maxCoeff() == 9);

  const auto fit =
      cd::fit_regression<test::BetaBinomial>(MatrixXd::Ones(8, 1), y, {.known = trials});
  CHECK_THROWS_WITH(fit.predict(MatrixXd::Ones(8, 1)), mentions("as in the fit"));
  CHECK(fit.predict(MatrixXd::Ones(1, 1), {}, 40)[0].max() == 40);

  const std::vector<cd::Series> wards{
      {"a", {3, 5, 9, 4}, {.known = 10}}, {"b", {30, 41, 25}, {.known = 60}}, {"c", {1}}};
  const auto pooled = cd::pool_ar1_laplace<test::BetaBinomial>(wards);
  REQUIRE(pooled.skipped.size() == 1);
  CHECK_THAT(pooled.skipped[0], mentions("c: give trials"));
  const auto hierarchy = cd::pool_structural<test::BetaBinomial>(wards);
  CHECK_THAT(hierarchy.skipped.at(0), mentions("c: give trials"));
  CHECK(hierarchy.forecast({}, 1, {.known = 5}).quantile(0, 0.999) <= 5);
}

}  // namespace careless
