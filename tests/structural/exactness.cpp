// Against KFAS 1.6, Stan, integration on a grid, and the AR(1) model.
// tests/reference/make_structural.R computes KFAS's constants again, with dense matrices.

#include <numbers>
#include <numeric>

#include "structural/common.hpp"

namespace {

void check_rates(const cd::StructuralLaplaceFit& fit, const std::array<double, 3>& expected) {
  CHECK_THAT(std::exp(fit.latents(0, 0)), WithinRel(expected[0], 1e-5));
  CHECK_THAT(std::exp(fit.latents(95, 0)), WithinRel(expected[1], 1e-5));
  CHECK_THAT(std::exp(fit.latents(191, 0)), WithinRel(expected[2], 1e-5));
}

// Within four Monte Carlo errors of the difference, for a reference with this ESS.
void check_marginal(const cd::ParameterPosterior& marginal, double mean, double sd, double ess) {
  CAPTURE(marginal.name);
  const double error = sd * std::sqrt(1 / marginal.ess + 1 / ess);
  CHECK_THAT(marginal.mean, WithinAbs(mean, 4 * error));
  CHECK_THAT(marginal.sd, WithinAbs(sd, 6 * error));
}

}  // namespace

TEST_CASE("the van drivers' maximum likelihood is that of KFAS") {
  const test::Csv vans = drivers("van");
  const cd::StructuralLaplaceFit fit = cd::fit_structural_laplace<cd::Poisson<>>(
      vans.counts("killed"),
      {.components = {cd::Level{}, cd::Season{.period = 12, .sd = known(300), .decay = known(0)}},
       .covariates = test::columns(vans, 2, 1),
       .level = cd::Prior::normal(0, 300),
       .coefficient = cd::Prior::normal(0, 300)});
  CHECK(fit.status == cd::Status::converged);
  CHECK_THAT(fit.values[fit.index("level_sd")], WithinAbs(0.024397, 2e-6));
  CHECK_THAT(fit.values[fit.index("coefficient[0]")], WithinAbs(-0.27639, 1e-5));
  CHECK_THAT(fit.standard_errors[fit.index("coefficient[0]")], WithinAbs(0.14800, 1e-5));
  check_rates(fit, {12.7384, 10.8547, 6.21528});
}

TEST_CASE("the car drivers' likelihood is that of KFAS") {
  const test::Csv cars = drivers("car");
  constexpr double under_law = 23.0 / 192;
  cd::StructuralOptions options{
      .components = {cd::Level{known(0.04)},
                     cd::Trend{.sd = known(0.001), .damped = false, .initial_sd = 10},
                     cd::Season{.period = 12,
                                .drifting = 6,
                                .sd = known(10),
                                .decay = known(0),
                                .drift = known(0.004)}},
      .covariates = test::columns(drivers("van"), 2, 1),
      .level = cd::Prior::normal(0, 10),
      .coefficient = cd::Prior::normal(0, 10 * std::sqrt(under_law * (1 - under_law)))};
  const auto fit = cd::fit_structural_laplace<cd::Poisson<>>(cars.counts("killed"), options);
  CHECK_THAT(fit.log_likelihood, WithinAbs(-884.273482, 1e-6));
  CHECK_THAT(fit.exact_log_likelihood.value_or(0), WithinAbs(-884.263, 0.008));
  CHECK_THAT(fit.values[fit.index("coefficient[0]")], WithinAbs(-0.179963, 1e-6));
  CHECK_THAT(fit.standard_errors[fit.index("coefficient[0]")], WithinAbs(0.099955, 1e-6));
  check_rates(fit, {108.7465, 154.7043, 142.8486});
}

TEST_CASE("the van drivers' posterior is Stan's") {
  const test::Csv vans = drivers("van");
  const auto posterior = cd::fit_structural<cd::Poisson<>>(
      vans.counts("killed"),
      {.components = {cd::Level{cd::Prior::half_normal(0.1)},
                      cd::Season{.period = 12, .sd = cd::Prior::log_normal(std::log(0.1), 1.25)}},
       .covariates = test::columns(vans, 2, 1),
       .level = cd::Prior::normal(2, 4),
       .method = GENERATE(cd::Ar1Method::importance_sampling, cd::Ar1Method::markov_chain)});
  CHECK(posterior.status == cd::Status::converged);
  // As tests/bench/stan_vans.R prints them.
  check_marginal(posterior.parameter("level_sd"), 0.0285, 0.00948, 4734);
  check_marginal(posterior.parameter("season_12_decay"), 1.46, 0.619, 6028);
  check_marginal(posterior.parameter("coefficient[0]"), -0.292, 0.161, 9202);
  check_marginal(posterior.parameter("level"), 2.39, 0.0932, 8062);
}

TEST_CASE("the marginal likelihood and a component's path are those of a grid") {
  // The rates are exp(level) and exp(level + sd z), where sd is uniform.
  double mass = 0;
  double step = 0;
  constexpr int points = 60;
  const auto midpoint = [](int i, double low, double high) {
    return low + (high - low) * (i + 0.5) / points;
  };
  for (int i = 0; i < points * points * points; ++i) {
    const double level = midpoint(i % points, -6, 6);
    const double z = midpoint(i / points % points, -6, 6);
    const double move = z * midpoint(i / points / points, 0, 1);
    const double weight = std::exp(-(level * level + z * z) / 2 - std::exp(level) +
                                   5 * (level + move) - std::exp(level + move)) /
                          120;
    mass += weight;
    step += weight * move;
  }
  const auto posterior = cd::fit_structural<cd::Poisson<>>(
      std::vector<Count>{0, 5}, {.components = {cd::Level{cd::Prior::uniform(0, 1)}},
                                 .level = cd::Prior::normal(0, 1),
                                 .draws = 10'000});
  const double cell = 144.0 / (points * points * points) / (2 * std::numbers::pi);
  CHECK_THAT(posterior.log_marginal_likelihood.value_or(0), WithinAbs(std::log(mass * cell), 0.03));
  CHECK_THAT(posterior.components[0].mean[1], WithinAbs(step / mass, 0.03));
}

TEST_CASE("with one AR(1) component the posterior is that of fit_ar1") {
  std::vector<Count> y = drivers("van").counts("killed");
  y.resize(60);
  y[20] = y[59] = cd::missing;
  const cd::Ar1Priors priors = cd::Ar1Priors::stationary();
  const auto scalar = cd::fit_ar1<cd::NegBinomial<>>(y, {.priors = priors});
  const auto general = cd::fit_structural<cd::NegBinomial<>>(
      y, {.components = {cd::AutoRegression{.beta1 = priors.beta1, .sigma = priors.sigma}},
          .level = priors.level,
          .draws = 4000});
  for (const char* name : {"beta1", "sigma"}) {
    const cd::ParameterPosterior& expected = scalar.parameter(name);
    check_marginal(general.parameter(name), expected.mean, expected.sd, expected.ess);
  }
  const cd::ParameterPosterior& last = scalar.paths[0].last;
  check_marginal(general.paths[0].last, last.mean, last.sd, last.ess);
  cd::Rng rng(1);
  const std::vector<Count> next{9, 15, 4};
  CHECK_THAT(general.forecast(3, rng).logp(next),
             WithinAbs(scalar.forecast(3, rng).logp(next), 0.03));
}

TEST_CASE("an AR(2) has the autocorrelations of Yule and Walker") {
  // Partial autocorrelations of 0.6 and -0.5 give the coefficients 0.9 and -0.5.
  cd::Rng rng(1);
  const Eigen::MatrixXd f =
      cd::simulate_structural<cd::Poisson<>>(
          20'000, rng,
          {.components = {cd::AutoRegression{2, known(0.6), known(0.3), known(-0.5)}},
           .level = known(0)})
          .latents;
  const auto covariance = [&](Eigen::Index lag) {
    return std::inner_product(f.data() + lag, f.data() + f.size(), f.data(), 0.0) / 20'000;
  };
  CHECK_THAT(covariance(0), WithinRel(0.09 / (0.64 * 0.75), 0.05));
  CHECK_THAT(covariance(1) / covariance(0), WithinAbs(0.6, 0.02));
  CHECK_THAT(covariance(2) / covariance(0), WithinAbs(0.9 * 0.6 - 0.5, 0.03));
}
