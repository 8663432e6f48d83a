// Both exact methods against numerical integration. Each check allows 4.5 Monte Carlo standard
// errors, a false alarm once in 150,000.

#include "ar1/common.hpp"
#include "ar1/grid_filter.hpp"

namespace {

const std::vector<Count> low_counts{3, 2, 3, 2, 2, cd::missing, 1, 2, 1, 1, 0, 1, 1, 2, 1, 0, 1, 1};

void check_mean(const cd::ParameterPosterior& marginal, double exact) {
  CHECK_THAT(marginal.mean, WithinAbs(exact, 4.5 * marginal.sd / std::sqrt(marginal.ess)));
}

}  // namespace

TEST_CASE("fit_ar1 matches integration on a grid, against the edge of GenPoisson's domain") {
  const cd::Ar1Process process{0.05, 0.9, 0.25, 1, 0.7};
  double total = 0;
  double lambda_sum = 0;
  double last_sum = 0;
  for (int i = 0; i < 70; ++i) {
    const double lambda = -0.895 + 0.02 * i;
    // The grid starts at the edge, where the integrand jumps.
    test::GridFilter filter(process, lambda < 0 ? std::log(-4 * lambda) : -4, 4, 200);
    const double weight = std::exp(filter.observe(low_counts, test::gen_poisson_mass(lambda)) -
                                   0.5 * lambda * lambda / 0.09);
    total += weight;
    lambda_sum += weight * lambda;
    last_sum += weight * filter.expect([](double f) { return f; });
  }

  const auto method = GENERATE(cd::Ar1Method::importance_sampling, cd::Ar1Method::markov_chain);
  CAPTURE(to_string(method));
  const auto posterior =
      cd::fit_ar1<cd::GenPoisson<>>(low_counts, {.draws = 40'000,
                                                 .priors = {.beta0 = cd::Prior::fixed(0.05),
                                                            .beta1 = cd::Prior::fixed(0.9),
                                                            .sigma = cd::Prior::fixed(0.25),
                                                            .initial_mean = 1,
                                                            .initial_sd = 0.7,
                                                            .shared = {cd::Prior::normal(0, 0.3)}},
                                                 .method = method});
  CHECK(posterior.paths[0].method == method);
  CHECK(posterior.status == cd::Status::converged);
  check_mean(posterior.parameter("lambda"), lambda_sum / total);
  check_mean(posterior.paths[0].last, last_sum / total);
  CHECK(posterior.parameter("sigma").sd == 0);
}

TEST_CASE("fit_ar1 matches integration on a grid for stationary dynamics") {
  const std::vector<Count> y{0, 1, 0, 4, 7, 3, 0, 0, cd::missing, 0, 2, 9, 5, 1, 0, 0};
  const std::vector<Count> later{1, cd::missing, 6};
  double total = 0;
  double sigma_sum = 0;
  double beta1_sum = 0;
  double later_sum = 0;
  for (int i = 0; i < 24; ++i) {
    for (int j = 0; j < 20; ++j) {
      const double sigma = 0.325 + 0.05 * i;
      const double beta1 = -0.465 + 0.07 * j;
      test::GridFilter filter(cd::Ar1Process::stationary(0.3, beta1, sigma), -11, 9, 100);
      const double weight =
          std::exp(filter.observe(y, test::gen_poisson_mass(0)) - 0.5 * sigma * sigma);
      total += weight;
      sigma_sum += weight * sigma;
      beta1_sum += weight * beta1;
      later_sum += weight * std::exp(filter.observe(later, test::gen_poisson_mass(0)));
    }
  }

  const auto method = GENERATE(cd::Ar1Method::importance_sampling, cd::Ar1Method::markov_chain);
  CAPTURE(to_string(method));
  const auto posterior =
      cd::fit_ar1<cd::Poisson<>>(y, {.draws = 40'000,
                                     .priors = {.dynamics = cd::Dynamics::stationary,
                                                .level = cd::Prior::fixed(0.3),
                                                .beta1 = cd::Prior::uniform(-0.5, 0.9),
                                                .sigma = cd::Prior::half_normal(1).cut(0.3, 1.5)},
                                     .method = method});
  check_mean(posterior.parameter("sigma"), sigma_sum / total);
  check_mean(posterior.parameter("beta1"), beta1_sum / total);
  cd::Rng rng(1);
  CHECK_THAT(posterior.forecast(3, rng).logp(later), WithinAbs(std::log(later_sum / total), 0.03));
}

TEST_CASE("with every parameter fixed, fit_ar1 finds the path alone") {
  test::GridFilter filter({0, 1, 0.2, 0, 10}, -4, 4, 200);
  filter.observe(low_counts, test::gen_poisson_mass(0));
  const auto method = GENERATE(cd::Ar1Method::importance_sampling, cd::Ar1Method::markov_chain);
  const auto posterior = cd::fit_ar1<cd::Poisson<>>(
      low_counts,
      {.draws = 4000,
       .priors = {.dynamics = cd::Dynamics::random_walk, .sigma = cd::Prior::fixed(0.2)},
       .method = method});
  CHECK(posterior.status == cd::Status::converged);
  check_mean(posterior.paths[0].last, filter.expect([](double f) { return f; }));
}

TEST_CASE("a model at known parameters forecasts as the grid filter does") {
  // The long series defeats importance sampling, so it tests the Markov chain.
  const Eigen::Index steps = GENERATE(15, 1500);
  const cd::Ar1Model<cd::Poisson<>> model{{cd::Ar1Process::stationary(-0.5, 0.8, 0.7)}};
  cd::Rng rng(5);
  const std::vector<Count> y = model.simulate(steps, rng).counts;
  test::GridFilter filter(model.processes[0], -8, 7, 120);
  const double exact = filter.observe(y, test::gen_poisson_mass(0));
  CHECK_THAT(model.laplace_log_likelihood(y), WithinRel(exact, 0.01));

  const cd::Forecast forecast = model.forecast(y, 2, rng, {.draws = 20'000});
  for (Eigen::Index h = 0; h < 2; ++h) {
    filter.observe({cd::missing}, {});
    const double zero = filter.expect([](double f) { return std::exp(-std::exp(f)); });
    CHECK_THAT(forecast.step(h).pmf(0), WithinAbs(zero, 0.02));
    CHECK_THAT(forecast.mean()[h],
               WithinRel(filter.expect([](double f) { return std::exp(f); }), 0.06));
  }
}

TEST_CASE("the path's summaries agree with its draws, and the two methods with each other") {
  const cd::Ar1Options options{
      .draws = 6000, .priors = cd::Ar1Priors::random_walk(), .path_draws = 6000};
  cd::Ar1Options by_chain = options;
  by_chain.method = cd::Ar1Method::markov_chain;
  const cd::PathPosterior weighted = cd::fit_ar1<cd::Poisson<>>(low_counts, options).paths[0];
  const cd::PathPosterior chained = cd::fit_ar1<cd::Poisson<>>(low_counts, by_chain).paths[0];
  REQUIRE(weighted.method == cd::Ar1Method::importance_sampling);
  for (const cd::PathPosterior& path : {weighted, chained}) {
    REQUIRE(path.draws.rows() == 6000);
    CHECK(path.draws.rightCols(1) == path.last.draws);
    for (Eigen::Index t = 0; t < path.mean.size(); ++t) {
      CHECK_THAT(path.draws.col(t).mean(), WithinAbs(path.mean[t], 0.05 * path.sd[t]));
      CHECK_THAT(path.mean[t], WithinAbs(weighted.mean[t], 0.15 * path.sd[t]));
    }
    CHECK_THAT(path.sd.tail(1)[0], WithinRel(path.last.sd, 0.03));
  }
}
