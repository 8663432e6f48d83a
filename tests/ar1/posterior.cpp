#include <atomic>
#include <list>
#include <random>

#include "ar1/common.hpp"
#include "support/custom.hpp"

namespace {

const std::vector<Count> beds{41, 44, 39, 47, 45, 50, 48, 53, 49, 55, 58, 54, 60, 57, 63, 61};

// A shared parameter with the name of one of the model's.
struct WithSigma : test::PolyaMass {
  static constexpr std::array parameters = {cd::ParameterInfo::positive("mean"),
                                            cd::ParameterInfo::positive("sigma")};
};

}  // namespace

TEST_CASE("degenerate series give a finite forecast") {
  const std::vector<Count> y = degenerate_series(GENERATE(0, 1, 2));
  // After zeros, the last check needs a positive count among the draws of one step.
  const auto posterior = cd::fit_ar1<cd::GenPoisson<>>(y, {.draws = 20'000});
  for (const cd::ParameterPosterior& parameter : posterior.parameters)
    CHECK(parameter.draws.allFinite());
  cd::Rng rng(1);
  const cd::Forecast forecast = posterior.forecast(14, rng);
  CHECK(forecast.quantile(0.5)[0] == y.back());
  // Fourteen such counts are less likely than the first of them alone.
  const double log_mass = forecast.logp(std::vector<Count>(14, y.back()));
  CHECK(log_mass < std::log(forecast.step(0).pmf(y.back())) + 0.01);
  CHECK(log_mass > 14 * std::log(forecast.step(13).pmf(y.back())));
}

TEST_CASE("one value forecasts its quantiles, and names explosive paths where they matter") {
  cd::Rng rng(1);
  const cd::Forecast forecast = cd::fit_ar1<cd::GenPoisson<>>({5}).forecast(30, rng);
  CHECK(forecast.quantile(0.5)[0] >= 3);
  CHECK(forecast.quantile(0.5)[0] <= 6);
  CHECK_THROWS_WITH(forecast.mean(), mentions("explosive"));
}

TEST_CASE("a forecast continues from the last state and carries its uncertainty") {
  const cd::Ar1Priors priors{.dynamics = cd::Dynamics::random_walk,
                             .sigma = cd::Prior::fixed(0.05)};
  const auto posterior = cd::fit_ar1<cd::Poisson<>>(beds, {.draws = 20'000, .priors = priors});
  const Eigen::ArrayXd rate = posterior.paths[0].last.draws.array().exp();
  std::mt19937 engine(7);
  const cd::Forecast forecast = posterior.forecast(10, engine);
  for (const int steps : {1, 10}) {
    const double growth = std::exp(0.5 * steps * 0.05 * 0.05);
    const double mean = rate.mean() * growth;
    CHECK_THAT(forecast.mean()[steps - 1], WithinRel(mean, 0.01));
    CHECK_THAT(forecast.step(steps - 1).variance(),
               WithinRel(mean + rate.square().mean() * std::pow(growth, 4) - mean * mean, 0.05));
  }
  // The steps of a path are correlated, so a sum varies more than its terms would alone.
  CHECK(forecast.sum().variance() > 30 * forecast.step(0).variance());
}

TEST_CASE("a future day outside GenPoisson's domain is drawn at its edge") {
  const cd::Ar1Model<cd::GenPoisson<>> model{{cd::Ar1Process{0, 0, 1e-9, 3, 1e-9}},
                                             cd::Likelihood<cd::GenPoisson<>>(-0.9)};
  cd::Rng rng(1);
  const cd::Forecast forecast = model.forecast({10}, 1, rng);
  const cd::GenPoisson edge(1.0, -0.25);
  CHECK_THAT(forecast.logp({2}), WithinAbs(edge.logp(2), 1e-6));
  CHECK_THAT(forecast.step(0).pmf(0), WithinAbs(edge.cdf(0), 0.022));
}

TEST_CASE("a path may sink through the subnormal numbers") {
  const cd::Ar1Model<cd::GenPoisson<>> model{{cd::Ar1Process{-0.5, 1, 0.1, -700, 1}},
                                             cd::Likelihood<cd::GenPoisson<>>(-0.2)};
  cd::Rng rng(1);
  CHECK(model.simulate(200, rng).counts == std::vector<Count>(200, 0));
}

TEST_CASE("covariates and an offset enter the fit and the forecast") {
  constexpr Eigen::Index steps = 200;
  const Eigen::ArrayXd time = Eigen::ArrayXd::LinSpaced(steps + 2, 0, steps + 1);
  const Eigen::MatrixXd x = 5000 + 1000 * time.sin();
  const Eigen::VectorXd offset = (0.3 * time).cos();
  cd::Ar1Model<cd::Poisson<>> model{{cd::Ar1Process::stationary(1, 0.6, 0.1)}};
  model.processes[0].coefficients = Eigen::VectorXd::Constant(1, 5e-4);
  cd::Rng rng(2);
  std::vector<Count> y = model.simulate(steps, rng, {x.topRows(steps), offset.head(steps)}).counts;
  y[0] = y[50] = y[51] = cd::missing;

  const auto posterior = cd::fit_ar1<cd::Poisson<>>(y, {.draws = 2000,
                                                        .priors = cd::Ar1Priors::stationary(),
                                                        .covariates = x.topRows(steps),
                                                        .offset = offset.head(steps)});
  const cd::ParameterPosterior& coefficient = posterior.parameter("coefficient[0]");
  CHECK(coefficient.sd < 5e-5);
  CHECK_THAT(coefficient.mean, WithinAbs(5e-4, 4 * coefficient.sd));
  CHECK(posterior.paths[0].sd[50] > posterior.paths[0].sd[100]);

  const cd::Regressors future{x.bottomRows(2), offset.tail(2)};
  const cd::Regressors tripled{future.covariates, future.offset.array() + std::log(3.0)};
  const double mean = posterior.forecast(2, rng, future).mean()[1];
  CHECK_THAT(mean, WithinRel(std::exp(1 + 5e-4 * x(steps + 1, 0) + offset[steps + 1]), 0.15));
  CHECK_THAT(posterior.forecast(2, rng, tripled).mean()[1], WithinRel(3 * mean, 0.04));
  CHECK_THROWS_WITH(posterior.forecast(2, rng), mentions("covariates"));
  CHECK_THROWS_WITH(posterior.forecast(2, rng, {.covariates = future.covariates}),
                    mentions("offset"));
}

TEST_CASE("equivalent likelihoods give the same posterior", "[slow]") {
  const auto agree = [](const cd::Ar1Posterior& one, const cd::Ar1Posterior& other) {
    for (const char* name : {"beta1", "sigma"}) {
      const cd::ParameterPosterior& a = one.parameter(name);
      const cd::ParameterPosterior& b = other.parameter(name);
      CHECK_THAT(a.mean, WithinAbs(b.mean, 4.5 * a.sd * std::sqrt(1 / a.ess + 1 / b.ess)));
    }
  };
  const auto fixing = [](double value) {
    return cd::Ar1Options{.draws = 3000, .priors = {.shared = {cd::Prior::fixed(value)}}};
  };
  const auto poisson = cd::fit_ar1<cd::Poisson<>>(beds, {.draws = 3000, .seed = 2});
  agree(poisson, cd::fit_ar1<cd::GenPoisson<>>(beds, fixing(0)));
  agree(poisson, cd::fit_ar1<cd::ZeroInflated<cd::Poisson<>>>(beds, fixing(0.3)));
  agree(cd::fit_ar1<test::Geometric>(beds, {.draws = 3000, .seed = 2}),
        cd::fit_ar1<cd::NegBinomial<>>(beds, fixing(1)));

  // Polya's dispersion is 1 / alpha, and the default prior of either is symmetric on the log scale.
  agree(cd::fit_ar1<test::Polya>(beds, {.draws = 1000, .seed = 2}),
        cd::fit_ar1<cd::NegBinomial<>>(beds, {.draws = 3000}));

  std::vector<Count> padded = beds;
  padded.insert(padded.end(), 5, cd::missing);
  agree(poisson, cd::fit_ar1<cd::Poisson<>>(padded, {.draws = 3000}));
}

TEST_CASE("the seed alone decides the draws", "[threads]") {
  const auto method = GENERATE(cd::Ar1Method::importance_sampling, cd::Ar1Method::markov_chain);
  std::atomic<Eigen::Index> made = 0;
  const auto sigma = [&](const cd::Counts& y, std::uint64_t seed, int threads) {
    return cd::fit_ar1<cd::Poisson<>>(y, {.draws = 300,
                                          .seed = seed,
                                          .method = method,
                                          .runs = 3,
                                          .threads = threads,
                                          .progress = [&](Eigen::Index draws) { made += draws; }})
        .parameter("sigma")
        .draws;
  };
  const Eigen::VectorXd alone = sigma(beds, 1, 1);
  CHECK(made >= 300);
  CHECK(alone == sigma(std::list<int>(beds.begin(), beds.end()), 1, 3));
  CHECK(alone != sigma(beds, 2, 1));
  CHECK(alone.head(100) != alone.tail(100));
}

TEST_CASE("any number of paths may be asked for") {
  const auto posterior = cd::fit_ar1<cd::Poisson<>>(
      beds, {.draws = 100, .path_draws = std::numeric_limits<Eigen::Index>::max()});
  CHECK(posterior.paths[0].draws.rows() == 100);
}

TEST_CASE("a shared parameter may be called sigma") {
  const auto fit = cd::fit_ar1_laplace<cd::Custom<WithSigma>>({3, 25, 8, 1, 40, 12, 0, 7, 19, 2});
  CHECK(fit.estimates[fit.index("sigma")] == fit.model.processes[0].sigma);
  CHECK(fit.estimates[fit.index("shared.sigma")] == fit.model.likelihood.shared()[0]);
}

TEST_CASE("too few draws are reported as poor") {
  CHECK(cd::fit_ar1<cd::Poisson<>>(beds, {.draws = 100}).status == cd::Status::poor_mixing);
}

TEST_CASE("fit_ar1 names what is wrong with its input") {
  const auto fit = [](const cd::Counts& y, const cd::Ar1Options& options = {}) {
    return cd::fit_ar1<cd::GenPoisson<>>(y, options);
  };
  CHECK_THROWS_AS(fit(std::vector<Count>()), std::invalid_argument);
  CHECK_THROWS_AS(fit({1, -2}), std::domain_error);
  CHECK_THROWS_WITH(fit({1, -2}), mentions("fit_ar1: y[1] is -2"));
  CHECK_THROWS_WITH(fit({cd::missing}), mentions("not missing"));
  CHECK_THROWS_WITH(fit(beds, {.draws = 0}), mentions("draws is 0"));
  CHECK_THROWS_WITH(fit(beds, {.runs = 1}), mentions("runs is 1"));
  CHECK_THROWS_AS(fit(beds, {.offset = Eigen::VectorXd::Zero(3)}), std::invalid_argument);
  CHECK_THROWS_WITH(fit({1}, {.covariates = Eigen::MatrixXd::Constant(1, 1, std::nan(""))}),
                    mentions("covariates[0] is nan"));
  CHECK_THROWS_WITH(fit(beds, {.priors = {.sigma = cd::Prior::uniform(-2, -1)}}),
                    mentions("prior of sigma"));
  CHECK_THROWS_WITH(fit(beds, {.priors = {.sigma = cd::Prior::fixed(0)}}), mentions("sigma is 0"));
  CHECK_THROWS_WITH(fit(beds, {.priors = {.initial_sd = -1}}), mentions("initial_sd"));
  CHECK_THROWS_AS(cd::Prior::normal(0, 0), std::domain_error);
  const auto posterior = fit(beds, {.draws = 100});
  cd::Rng rng(1);
  CHECK_THROWS_WITH(posterior.forecast(0, rng), mentions("horizon is 0"));
  CHECK_THROWS_WITH(posterior.parameter("alpha"), mentions("beta0, beta1, sigma, lambda"));
}

TEST_CASE("large counts mix, although the level must follow lambda") {
  cd::Rng rng(1);
  std::vector<Count> y(60);
  for (Count& count : y) count = cd::NegBinomial(50'000.0, 100.0).sample(rng);
  const auto posterior =
      cd::fit_ar1<cd::GenPoisson<>>(y, {.draws = 2000, .priors = cd::Ar1Priors::stationary()});
  CHECK(test::least_ess(posterior) > 400);
  // Such counts cannot tell lambda from sigma, so it keeps its prior: Normal(0, 0.5) within (-1,
  // 1).
  CHECK_THAT(posterior.parameter("lambda").sd, WithinAbs(0.44, 0.04));
}

TEST_CASE("every seed finds both explanations of a sudden drop", "[slow]") {
  cd::Rng rng(3);
  std::vector<Count> y(32);
  for (std::size_t t = 0; t < 32; ++t)
    y[t] = t >= 14 && t < 18 ? 0 : cd::Poisson(600.0).sample(rng);
  const auto posterior = cd::fit_ar1<cd::GenPoisson<>>(y, {.seed = GENERATE(1U, 2U, 3U)});
  CHECK(posterior.status != cd::Status::poor_mixing);
  // A large sigma, or a large lambda.
  const Eigen::VectorXd& lambda = posterior.parameter("lambda").draws;
  const auto large =
      std::count_if(lambda.data(), lambda.data() + lambda.size(), [](double x) { return x > 0.7; });
  CHECK(large > 1000);
  CHECK(large < 4000);
}
