// What the fits and the models of a series have in common.

#include <atomic>
#include <sstream>

#include <countdist/countdist.hpp>

#include "support/catch.hpp"

namespace vocabulary_test {

namespace cd = countdist;
using Poisson = cd::Poisson<>;
using test::mentions;
using test::WithinAbs;
using test::WithinRel;

const std::vector<cd::Count> calls{3, 5, 2, 4, 19, 23, 17, 22, 4, 2, 6, 3, 21, 25, 20, 24};
constexpr double z = 1.959964;

cd::ParameterEstimate named(const std::vector<cd::ParameterEstimate>& all,
                            const std::string& name) {
  CAPTURE(name);
  REQUIRE(std::ranges::count(all, name, &cd::ParameterEstimate::name) == 1);
  return *std::ranges::find(all, name, &cd::ParameterEstimate::name);
}

TEST_CASE("estimates gives the closed forms of a Poisson sample, through each fit that has them") {
  // The 16 counts add up to 200.
  const cd::ParameterEstimate rate =
      named(cd::estimates(cd::fit_distribution<Poisson>(calls)), "rate");
  CHECK_THAT(rate.standard_error, WithinRel(std::sqrt(200) / 16, 1e-6));
  CHECK_THAT(rate.lower, WithinRel(12.5 * std::exp(-z / std::sqrt(200)), 1e-6));

  const Eigen::MatrixXd ones = Eigen::MatrixXd::Ones(16, 1);
  const auto intercept =
      named(cd::estimates(cd::fit_regression<Poisson>(ones, calls, {.names = {"one"}})), "one");
  CHECK_THAT(intercept.estimate, WithinRel(std::log(12.5), 1e-8));
  CHECK_THAT(intercept.upper, WithinRel(std::log(12.5) + z / std::sqrt(200), 1e-6));
  CHECK(std::isnan(cd::estimates(cd::fit_regression<Poisson>(ones, calls, {.ridge = 1}))[0].upper));

  const auto states = cd::fit_hmm<Poisson>(calls, {.restarts = 2});
  CHECK_THAT(named(cd::estimates(states), "rate[1]").estimate, WithinRel(171.0 / 8, 1e-4));
  CHECK(std::isnan(named(cd::estimates(states), "rate[1]").standard_error));
  const cd::HmmStandardErrors errors = cd::standard_errors(states, calls);
  CHECK_THAT(named(cd::estimates(states, errors), "transition[0][1]").standard_error,
             WithinRel(std::sqrt(0.25 * 0.75 / 8), 1e-3));
  CHECK_THROWS_WITH(cd::estimates(cd::fit_hmm<Poisson>(calls, {.states = 1}), errors),
                    mentions("another model"));
}

TEST_CASE("estimates names each coefficient of a hidden Markov model with channels") {
  const Eigen::MatrixXd x = Eigen::VectorXd::LinSpaced(32, 0, 50).array().sin().reshaped(16, 2);
  const std::vector<cd::Count> reversed(calls.rbegin(), calls.rend());
  const auto fit =
      cd::fit_hmm<cd::Channels<Poisson>>({calls, reversed}, {.restarts = 0,
                                                             .covariates = x,
                                                             .switching_coefficients = true,
                                                             .transition_covariates = x.col(0)});
  const auto all = cd::estimates(fit);
  CHECK(named(all, "rate[0][1]").estimate == fit.model.emissions()[0][1].rate());
  CHECK(named(all, "coefficient[1][1][0]").estimate == fit.model.coefficients()(1, 2));
  CHECK(named(all, "transition_coefficient[1][0][0]").estimate ==
        fit.model.transition_coefficients()[0](1, 0));
}

TEST_CASE("estimates reads the members of every other fit") {
  const auto posterior = cd::fit_ar1<Poisson>(calls, {.draws = 200});
  CHECK(named(cd::estimates(posterior), "sigma").upper ==
        posterior.parameter("sigma").quantile(0.975));
  const auto laplace = cd::fit_ar1_laplace<Poisson>(calls);
  CHECK(named(cd::estimates(laplace), "beta1").standard_error ==
        laplace.standard_errors[laplace.index("beta1")]);
  const auto level = cd::fit_structural_laplace<Poisson>(calls, {.components = {cd::Level{}}});
  CHECK(named(cd::estimates(level), "level").estimate == level.values[level.index("level")]);
  const cd::Forecaster forecaster = cd::fit_forecaster<Poisson>(calls);
  CHECK(named(cd::estimates(forecaster), "level").lower == forecaster.parameter("level").lower);
  const cd::StructuralPool pool =
      cd::pool_structural<Poisson>(std::vector<cd::Series>(3, {"a", calls}));
  CHECK(named(cd::estimates(pool), pool.names.back()).estimate ==
        pool.values[pool.values.size() - 1]);
  const auto network = cd::fit_network<cd::NegBinomial<>>(Eigen::MatrixXd::Ones(16, 1), calls,
                                                          {.max_iterations = 2});
  CHECK(named(cd::estimates(network), "alpha").estimate == network.model.likelihood().shared()[0]);
}

TEST_CASE("The latent models predict one count, as the other models of a series do") {
  // Without persistence the next count is Poisson with a log-normal rate.
  const cd::Ar1Model<Poisson> model{
      .processes = {cd::Ar1Process{.beta0 = 2, .beta1 = 0, .sigma = 0.3}}};
  CHECK_THAT(model.predict(calls, 2).mean(), WithinAbs(std::exp(2 + 0.045), 0.15));
  CHECK_THROWS_WITH(model.predict(calls, 0), mentions("ahead is 0"));
  const auto posterior =
      cd::fit_ar1<Poisson>(calls, {.priors = {.beta0 = cd::Prior::fixed(2),
                                              .beta1 = cd::Prior::fixed(0),
                                              .sigma = cd::Prior::normal(0.3, 0.001)}});
  CHECK_THAT(posterior.predict().mean(), WithinAbs(std::exp(2 + 0.045), 0.15));
}

TEST_CASE("A structural maximum forecasts as the posterior does at known parameters") {
  cd::Rng rng(1);
  const Eigen::MatrixXd x = Eigen::VectorXd::LinSpaced(63, 0, 90).array().sin();
  const cd::StructuralOptions options{.components = {cd::Level{.sd = cd::Prior::fixed(0.1)}},
                                      .covariates = x.topRows(60),
                                      .level = cd::Prior::fixed(4),
                                      .coefficient = cd::Prior::normal(0, 0.3),
                                      .shared = {cd::Prior::fixed(50)}};
  const std::vector<cd::Count> y =
      cd::simulate_structural<cd::NegBinomial<>>(60, rng, options).counts;
  const cd::Regressors future{x.bottomRows(3)};
  const cd::Empirical exact = cd::fit_structural<cd::NegBinomial<>>(y, options).predict(3, future);
  const auto fit = cd::fit_structural_laplace<cd::NegBinomial<>>(y, options);
  CHECK_THAT(fit.predict(3, future).mean(), WithinRel(exact.mean(), 0.03));
  CHECK_THAT(fit.forecast(3, rng, future).step(2).variance(), WithinRel(exact.variance(), 0.15));
  CHECK(std::isfinite(
      cd::fit_structural_laplace<cd::MultiStage<>>(calls).forecast(2, rng).logp({20, 9})));
  CHECK_THROWS_WITH(fit.predict(), mentions("columns of covariates"));
}

TEST_CASE("A fit warns of an option that it has no use for") {
  using Warnings = std::vector<std::string>;
  CHECK(cd::fit_structural_laplace<Poisson>(calls, {.components = {cd::Level{}}, .runs = 4})
            .warnings == Warnings{"fit_structural_laplace has no use for the option runs."});
  std::ostringstream text;
  text << cd::fit_ar1_laplace<Poisson>(calls, {.sum_across = [](std::span<std::int64_t>) {}})
       << cd::select_hmm<Poisson>(calls, {.max_states = 1, .fit = {.states = 3}});
  cd::Ar1Priors priors = cd::Ar1Priors::stationary();
  priors.beta0 = cd::Prior::normal(1, 1);
  text << cd::fit_ar1<Poisson>(calls, {.draws = 200, .priors = priors});
  CHECK_THAT(text.str(), mentions("option sum_across") && mentions("option fit.states") &&
                             mentions("option priors.beta0") && !mentions("priors.beta1"));
}

TEST_CASE("A job of for_each_series may return nothing") {
  const std::vector<cd::Series> all{{"a", {1, 2}}, {"b", {}}, {"c", {4}}};
  std::atomic<cd::Count> total = 0;
  const auto outcomes =
      cd::for_each_series(all, [&](const cd::Series& one, cd::Rng&) { total += one.y.at(0); });
  CHECK(total == 5);
  CHECK((outcomes[0].value && !outcomes[1].value && outcomes[2].value));
  CHECK_FALSE(outcomes[1].error.empty());
}

}  // namespace vocabulary_test
