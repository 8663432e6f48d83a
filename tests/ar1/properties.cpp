// What must hold of any series, checked on seeded ones from sparse to huge and from short to long.

#include "ar1/common.hpp"
#include "ar1/grid_filter.hpp"

namespace {

std::vector<Count> steady_series(double mean, std::size_t steps) {
  cd::Rng rng(steps);
  std::vector<Count> y(steps);
  cd::NegBinomial(mean, 20).sample(rng, std::span(y));
  return y;
}

Eigen::MatrixXd waves(Eigen::Index steps) {
  return Eigen::ArrayXd::LinSpaced(steps, 0, 0.01 * static_cast<double>(steps)) +
         Eigen::ArrayXd::LinSpaced(steps, 0, 20).sin();
}

}  // namespace

TEST_CASE("a fit is no worse than the models in it, and a steady series forecasts its mean",
          "[slow]") {
  const auto [mean, steps] = GENERATE(table<double, std::size_t>({{0.01, 5},
                                                                  {0.01, 1000},
                                                                  {0.5, 5},
                                                                  {0.5, 60},
                                                                  {8, 5},
                                                                  {8, 60},
                                                                  {8, 500},
                                                                  {1e3, 20},
                                                                  {1e6, 5},
                                                                  {1e6, 5000}}));
  CAPTURE(mean, steps);
  const std::vector<Count> y = steady_series(mean, steps);
  const auto poisson = cd::fit_ar1_laplace<cd::Poisson<>>(y);
  CHECK(poisson.log_likelihood >= constant_log_likelihood(y) - 1e-5);
  const auto check = [&, length = static_cast<double>(steps)](const auto& fit) {
    // Either may rest on Laplace's method, within its allowed error.
    CHECK(fit.log_likelihood >= poisson.log_likelihood - 0.02 - 1e-3 * length);
    CAPTURE(to_string(fit.status));
    const double seen = cd::Empirical(y).mean();
    // Zeros alone have no maximum, and five counts may not tell four parameters apart.
    CHECK((fit.status == cd::Status::separation) == (seen == 0));
    CHECK((fit.status == cd::Status::converged || fit.status == cd::Status::boundary || seen == 0 ||
           (fit.status == cd::Status::rank_deficient && length == 5)));
    cd::Rng rng(1);
    CHECK_THAT(fit.model.forecast(y, 12, rng, {.draws = 4000}).mean()[11],
               WithinAbs(seen, 0.02 + seen / 2));
  };
  check(poisson);
  check(cd::fit_ar1_laplace<cd::NegBinomial<>>(y));
  check(cd::fit_ar1_laplace<cd::GenPoisson<>>(y));
  check(cd::fit_ar1_laplace<cd::ZeroInflated<cd::Poisson<>>>(y));
}

TEST_CASE("a covariate's origin, unit or copy changes no estimate or error") {
  const cd::Dynamics dynamics =
      GENERATE(cd::Dynamics::stationary, cd::Dynamics::random_walk, cd::Dynamics::unrestricted);
  const double level = GENERATE(0.5, 12.0);
  cd::Ar1Model<cd::Poisson<>> truth{{cd::Ar1Process::stationary(level, 0.9, 0.2)}};
  truth.processes[0].coefficients = Eigen::VectorXd::Constant(1, 0.5);
  cd::Rng rng(2);
  const Eigen::MatrixXd x = waves(120);
  const std::vector<Count> y = truth.simulate(120, rng, {x}).counts;
  const auto plain = cd::fit_ar1_laplace<cd::Poisson<>>(y, {.dynamics = dynamics, .covariates = x});
  const Eigen::Index j = plain.index("coefficient[0]");
  for (const Eigen::Index copies : {1, 2}) {
    CAPTURE(dynamics, level, copies);
    const Eigen::MatrixXd years = (2000 + 3 * x.array()).replicate(1, copies);
    const auto fit =
        cd::fit_ar1_laplace<cd::Poisson<>>(y, {.dynamics = dynamics, .covariates = years});
    CHECK(fit.status == (copies == 1 ? plain.status : cd::Status::rank_deficient));
    CHECK_THAT(fit.log_likelihood, WithinAbs(plain.log_likelihood, 1e-5));
    CHECK_THAT(3 * fit.estimates[j], WithinRel(plain.estimates[j], 1e-4));
    CHECK_THAT(3 * fit.standard_errors[j], WithinRel(plain.standard_errors[j], 1e-3));
  }
}

TEMPLATE_TEST_CASE("a step without exposure is a gap in the fit, and a 0 in the forecast", "",
                   cd::Poisson<>, cd::NegBinomial<>, cd::MultiStage<>) {
  std::vector<Count> y{4, 0, 1, cd::missing, 9, 3, 1, 0, 6, 12, 2};
  Eigen::VectorXd offset = Eigen::VectorXd::LinSpaced(11, 0, 1);
  const auto both_fits = [&] {
    const cd::Ar1Posterior posterior = cd::fit_ar1<TestType>(
        y, {.draws = 100, .priors = cd::Ar1Priors::random_walk(), .offset = offset});
    cd::Rng rng(1);
    CHECK(
        posterior.forecast(1, rng, {.offset = Eigen::VectorXd::Constant(1, -HUGE_VAL)}).mean()[0] ==
        0);
    return std::pair(
        posterior.parameters[2].mean,
        cd::fit_ar1_laplace<TestType>(y, {.dynamics = cd::Dynamics::random_walk, .offset = offset})
            .log_likelihood);
  };
  const auto with_gap = both_fits();
  offset[3] = -HUGE_VAL;
  y[3] = 0;
  CHECK(both_fits() == with_gap);
  y[3] = 1;
  CHECK_THROWS_WITH(both_fits(), mentions("y[3] is 1, but must be 0"));
}

TEST_CASE("a linear link keeps the rate above 0") {
  const std::vector<Count> y{0, 0, 0, 1, 0, 2, 3, 2, 5, 6, 9, 7, 12, 10};
  const auto fit = cd::fit_ar1_laplace<cd::Poisson<>, cd::IdentityLink>(
      y, {.dynamics = cd::Dynamics::random_walk});
  const auto mass = [](Count count, double rate) { return cd::Poisson(rate).pmf(count); };
  CHECK_THAT(
      fit.log_likelihood,
      WithinAbs(test::GridFilter(fit.model.processes[0], 0, 30, 300).observe(y, mass), 0.03));
  CHECK(fit.log_likelihood > constant_log_likelihood(y) + 10);
}

TEST_CASE("fit_ar1 says when the data are at odds with the priors") {
  cd::Rng rng(1);
  std::vector<Count> y(100);
  cd::NegBinomial(50'000, 100).sample(rng, std::span(y));
  const cd::Ar1Posterior drifting = cd::fit_ar1<cd::Poisson<>>(y, {.draws = 2000});
  CHECK(drifting.status == cd::Status::prior_conflict);
  REQUIRE(drifting.warnings.size() == 1);
  CHECK_THAT(drifting.warnings[0], mentions("beta1 = 0.1"));
  CHECK(cd::fit_ar1<cd::Poisson<>>(y, {.draws = 2000, .priors = cd::Ar1Priors::stationary()})
            .status == cd::Status::converged);
}

TEST_CASE("fit_ar1 says when a covariate's origin shrinks its coefficient") {
  const std::vector<Count> y = steady_series(20, 40);
  cd::Ar1Options options{.draws = 2000,
                         .priors = cd::Ar1Priors::random_walk(),
                         .covariates = Eigen::VectorXd::LinSpaced(40, 0, 39)};
  CHECK(cd::fit_ar1<cd::Poisson<>>(y, options).warnings.empty());
  options.covariates.array() += 2000;
  const std::vector<std::string> warnings = cd::fit_ar1<cd::Poisson<>>(y, options).warnings;
  REQUIRE(warnings.size() == 1);
  CHECK_THAT(warnings[0], mentions("coefficient[0]") && mentions("Subtract its mean, 2019.5"));
}
