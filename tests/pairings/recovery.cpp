// Every model with every kind of family recovers the parameters of counts that it simulated. There
// are about 400 comparisons at 4.5 standard errors, so other seeds would fail once in 400 runs.

#include <cmath>
#include <sstream>
#include <string>
#include <vector>

#include <countdist/countdist.hpp>

#include "support/catch.hpp"
#include "support/textbook.hpp"

namespace cd = countdist;
using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;

namespace {

constexpr double slope = 0.3;

void check_near(const std::string& what, double estimate, double error, double truth) {
  CAPTURE(what, estimate, error, truth);
  CHECK(std::abs(estimate - truth) < 4.5 * error);
  CHECK(error < 0.6 * std::max(std::abs(truth), 1.0));
}

/// A family's true parameters, and a covariate that adds `slope` to each latent value.
template <class D>
struct Pairing {
  using Likelihood = cd::Likelihood<D>;
  static constexpr int latents = Likelihood::latent_count;

  D truth;
  /// Gives the known values of n counts.
  cd::Known (*known)(Index n) = [](Index) { return cd::Known(); };
  cd::Rng rng{7};

  typename Likelihood::Latent level() const { return Likelihood::latent(truth); }
  Likelihood likelihood(Index n) const {
    return Likelihood::from_distribution(truth).given(known(n));
  }

  static MatrixXd covariate(Index n) {
    return VectorXd::NullaryExpr(
        n, [](Index t) { return 1.4 * std::sin(2.1 * static_cast<double>(t)); });
  }

  MatrixXd linear(Index n) const {
    return (slope * covariate(n)).replicate(1, latents).rowwise() + level().transpose();
  }

  std::vector<cd::Count> counts(const MatrixXd& f) {
    return cd::sample_counts(likelihood(f.rows()), f, rng);
  }

  static std::string prefix(int k) {
    for (const cd::ParameterInfo& info : D::parameter_info) {
      if (info.latent && k-- == 0 && latents > 1) return std::string(info.name) + ".";
    }
    return "";
  }

  void sample_fit() {
    const auto y = counts(level().transpose().replicate(3000, 1));
    const auto fit = cd::fit_distribution<D>(y, {.known = known(3000)});
    CHECK(fit.status == cd::Status::converged);
    for (int j = 0; j < D::parameter_count; ++j)
      check_near("parameter", fit.distribution.parameters()[j], fit.standard_errors[j],
                 truth.parameters()[j]);
  }

  void regression() {
    constexpr Index n = 3000;
    MatrixXd X(n, 2);
    X << VectorXd::Ones(n), covariate(n);
    const auto y = counts(linear(n));
    const auto fit = cd::fit_regression<D>(X, y, {.known = known(n)});
    CHECK(fit.status == cd::Status::converged);
    for (Index k = 0; k < latents; ++k) {
      check_near("intercept", fit.coefficients[2 * k], fit.standard_errors[2 * k], level()[k]);
      check_near("slope", fit.coefficients[2 * k + 1], fit.standard_errors[2 * k + 1], slope);
    }
    for (Index j = 0; j < fit.shared.size(); ++j)
      check_near("shared", fit.shared[j], fit.shared_standard_errors[j],
                 likelihood(1).shared().data()[j]);
    CHECK_THAT(cd::log_score(fit.predict(X, {}, known(n)), y) * n,
               test::WithinRel(fit.log_likelihood, 1e-10));
  }

  void network() {
    constexpr Index n = 3000;
    const auto y = counts(linear(n));
    const auto fit = cd::fit_network<D>(covariate(n), y, {.hidden = {8}, .known = known(n)});
    CHECK(fit.status == cd::Status::converged);
    // The true effect has a root mean square of 0.3.
    CHECK((fit.model.latents(covariate(n)) - linear(n)).norm() < 0.15 * std::sqrt(n * latents));
    const double constant = likelihood(n).logp(y, level().transpose().replicate(n, 1));
    CHECK(fit.log_likelihood - constant > 0.8 * (likelihood(n).logp(y, linear(n)) - constant));
    CHECK_THAT(cd::log_score(fit.predict(covariate(n), {}, known(n)), y) * n,
               test::WithinRel(fit.log_likelihood, 1e-9));
  }

  void hidden_markov(bool with_covariate) {
    constexpr Index n = 1200;
    std::vector<D> states;
    for (const double shift : {-0.2, 1.1}) {
      typename Likelihood::Latent f = level();
      f[latents - 1] += shift;
      states.push_back(likelihood(1).distribution(f));
    }
    const cd::Regressors given{with_covariate ? covariate(n) : MatrixXd(), {}, known(n)};
    const cd::Hmm<D> model(VectorXd{{0.5, 0.5}}, MatrixXd{{0.95, 0.05}, {0.04, 0.96}}, states,
                           MatrixXd::Constant(2, with_covariate ? latents : 0, slope));
    const auto y = model.simulate(n, rng, given).counts;
    const auto fit = cd::fit_hmm<D>(
        y,
        {.restarts = 2, .stationary = true, .covariates = given.covariates, .known = given.known});
    CHECK(fit.status == cd::Status::converged);
    const cd::HmmStandardErrors errors = cd::standard_errors(fit, y, given);
    for (std::size_t k = 0; k < 2; ++k) {
      const auto row = static_cast<Index>(k);
      for (int j = 0; j < D::parameter_count; ++j)
        check_near("emission", fit.model.emissions()[k].parameters()[j], errors.emissions(row, j),
                   states[k].parameters()[j]);
      check_near("stay", fit.model.transition()(row, row), errors.transition(row, row),
                 model.transition()(row, row));
    }
    for (Index k = 0; k < latents && with_covariate; ++k)
      check_near("slope", fit.model.coefficients()(0, k), errors.coefficients(0, k), slope);
  }

  void check_posterior(const cd::LatentPosterior& posterior, const std::string& sd_name,
                       double sd) {
    const auto check = [&](const std::string& name, double value) {
      // Quantiles give the sd, as the long tail of a dispersion makes that of its draws erratic.
      const cd::ParameterPosterior& one = posterior.parameter(name);
      check_near(name, one.mean, (one.quantile(0.975) - one.quantile(0.025)) / 3.92, value);
    };
    CHECK(posterior.status == cd::Status::converged);
    for (int k = 0; k < latents; ++k) check(prefix(k) + "coefficient[0]", slope);
    check(prefix(latents - 1) + sd_name, sd);  // A yes-or-no stage says too little about its own.
    for (std::size_t j = 0; j < Likelihood::shared_info.size(); ++j)
      check(prefix(latents - 1) + std::string(Likelihood::shared_info[j].name),
            likelihood(1).shared().data()[j]);
    const cd::Forecast next = posterior.forecast(2, rng, {covariate(2), {}, known(2)});
    CHECK(std::isfinite(next.logp({next.paths()(0, 0), next.paths()(0, 1)})));
  }

  void ar1() {
    constexpr Index n = 250;
    cd::Ar1Model<D> model{.likelihood = likelihood(n)};
    for (int k = 0; k < latents; ++k) {
      model.processes[static_cast<std::size_t>(k)] = {.beta0 = 0.1 * level()[k],
                                                      .beta1 = 0.9,
                                                      .sigma = 0.15,
                                                      .initial_mean = level()[k],
                                                      .initial_sd = 0.3,
                                                      .coefficients = VectorXd::Constant(1, slope)};
    }
    const auto y = model.simulate(n, rng, {covariate(n)}).counts;
    // A yes-or-no stage hardly bounds its sigma, and the chain mixes poorly where that is large.
    cd::Ar1Priors priors = cd::Ar1Priors::stationary();
    priors.sigma = cd::Prior::half_normal(0.3);
    check_posterior(
        cd::fit_ar1<D>(
            y, {.draws = 3000, .priors = priors, .covariates = covariate(n), .known = known(n)}),
        "sigma", 0.15);
    const auto fit = cd::fit_ar1_laplace<D>(y, {.covariates = covariate(n), .known = known(n)});
    const Index place = fit.index(prefix(latents - 1) + "coefficient[0]");
    check_near("slope by Laplace", fit.estimates[place], fit.standard_errors[place], slope);
    CHECK(fit.log_likelihood > model.laplace_log_likelihood(y, {covariate(n)}) - 1);
  }

  void structural() {
    constexpr Index n = 250;
    MatrixXd f = linear(n);
    for (int k = 0; k < latents; ++k) {
      const cd::Ar1Model<cd::Poisson<>> walk{
          {cd::Ar1Process{.beta0 = 0, .beta1 = 1, .sigma = 0.03, .initial_sd = 0.01}}};
      f.col(k) += walk.simulate(n, rng).paths;
    }
    const cd::StructuralOptions options{
        .components = {cd::Level{}}, .covariates = covariate(n), .known = known(n)};
    check_posterior(cd::fit_structural<D>(counts(f), options), "level_sd", 0.03);
  }

  void run() {
    SECTION("sample fit") { sample_fit(); }
    SECTION("regression") { regression(); }
    SECTION("network") { network(); }
    SECTION("hidden Markov") { hidden_markov(false); }
    SECTION("hidden Markov with a covariate") { hidden_markov(true); }
    SECTION("AR(1)") { ar1(); }
    SECTION("structural") { structural(); }
  }
};

template <class D, class... More>
void in_every_model(const D& truth, More... known) {
  Pairing<D>{truth, known...}.run();
}

/// A pool of items alike, stored and read back, forecasts their distribution.
template <class D>
void in_a_pool(const D& truth, const cd::Known& known = {}) {
  cd::Rng rng(3);
  std::vector<cd::Series> items(30,
                                {.y = std::vector<cd::Count>(60), .regressors = {.known = known}});
  for (cd::Series& item : items) truth.sample(rng, item.y);
  std::stringstream stream;
  cd::save(stream, cd::pool_structural<D>(items));
  const cd::ItemForecast next = cd::load<cd::StructuralPool, D>(stream).forecast(items[0], 1);
  CAPTURE(truth);
  CHECK_THAT(next.step(0).mean(), test::WithinRel(truth.mean(), 0.15));
  CHECK_THAT(next.step(0).variance(), test::WithinRel(truth.variance(), 0.25));
}

cd::Known varied_trials(Index n) {
  return VectorXd::NullaryExpr(n, [](Index t) { return static_cast<double>(20 + t * 7 % 21); });
}

}  // namespace

TEST_CASE("Poisson in every model") { in_every_model(cd::Poisson(4.0)); }
TEST_CASE("GenPoisson in every model") { in_every_model(cd::GenPoisson(4.0, 0.3)); }
TEST_CASE("NegBinomial in every model") { in_every_model(cd::NegBinomial(5.0, 4.0)); }
TEST_CASE("MultiStage in every model") { in_every_model(cd::MultiStage(0.3, 0.3, 4.0)); }
TEST_CASE("ZeroInflated in every model") {
  in_every_model(cd::ZeroInflated(0.2, cd::Poisson(5.0)));
}
TEST_CASE("Truncated in every model") { in_every_model(cd::Truncated(cd::Poisson(2.0), 1)); }
TEST_CASE("Truncated at given limits in every model") {
  in_every_model(cd::Truncated(cd::Poisson(3.0), 2, 11), +[](Index) { return cd::Known{2, 11}; });
}
TEST_CASE("Censored in every model") {
  in_every_model(cd::Censored(cd::Poisson(4.0), 9), +[](Index) { return cd::Known{9}; });
}
TEST_CASE("Hurdle in every model") { in_every_model(cd::Hurdle(0.3, cd::GenPoisson(4.0, 0.2))); }
TEST_CASE("Conway-Maxwell-Poisson in every model") { in_every_model(test::ComPoisson(2.5, 0.7)); }
TEST_CASE("The beta-binomial in every model") {
  in_every_model(test::BetaBinomial(0.3, 12.0, 30), &varied_trials);
}
TEST_CASE("Binomial in every model") { in_every_model(cd::Binomial(0.3, 30), &varied_trials); }
TEST_CASE("BetaBinomial in every model") {
  in_every_model(cd::BetaBinomial(0.3, 12.0, 30), &varied_trials);
}
TEST_CASE("NegBinomial1 in every model") { in_every_model(cd::NegBinomial1(5.0, 1.0)); }
TEST_CASE("MeanGenPoisson in every model") { in_every_model(cd::MeanGenPoisson(5.0, 2.0)); }
TEST_CASE("The families with trials, or with a mean and a dispersion, in a pool") {
  in_a_pool(cd::Binomial(0.3, 30), 30);
  in_a_pool(cd::BetaBinomial(0.3, 12.0, 30), 30);
  in_a_pool(cd::NegBinomial1(5.0, 1.0));
  in_a_pool(cd::MeanGenPoisson(5.0, 2.0));
}
TEST_CASE("The Poisson-inverse-Gaussian in every model") {
  in_every_model(test::PoissonInverseGaussian(4.0, 0.3));
}
