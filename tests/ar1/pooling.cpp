#include "ar1/common.hpp"
#include "support/processes.hpp"

namespace {

template <class D>
std::vector<cd::Series> simulate_many(const cd::Ar1Model<D>& model, int count, Eigen::Index steps) {
  cd::Rng rng(11);
  std::vector<cd::Series> all(static_cast<std::size_t>(count));
  for (std::size_t i = 0; i < all.size(); ++i)
    all[i] = {"item " + std::to_string(i), model.simulate(steps, rng).counts};
  return all;
}

const cd::Ar1Model<cd::NegBinomial<>> pooled_truth{{cd::Ar1Process{0.2, 0.9, 0.25, 3, 0.6}},
                                                   cd::Likelihood<cd::NegBinomial<>>(6)};

}  // namespace

TEST_CASE("pooling recovers what no short series could, and leaves out a bad one") {
  std::vector<cd::Series> all = simulate_many(pooled_truth, 400, 12);
  all.push_back({"broken", {1, -3}});
  all.push_back({"unseen", {cd::missing}});
  const auto fit =
      cd::pool_ar1_laplace<cd::NegBinomial<>>(all, {.dynamics = cd::Dynamics::unrestricted});
  CHECK(fit.status == cd::Status::converged);
  REQUIRE(fit.skipped.size() == 2);
  CHECK_THAT(fit.skipped[1], mentions("unseen"));
  CHECK_THAT(fit.skipped[0], mentions("broken: y[1] is -3"));
  for (const auto& [name, truth] :
       {std::pair("beta0", 0.2), std::pair("beta1", 0.9), std::pair("sigma", 0.25),
        std::pair("alpha", 6.0), std::pair("initial_mean", 3.0), std::pair("initial_sd", 0.6)}) {
    const Eigen::Index j = fit.index(name);
    CHECK(fit.standard_errors[j] < 0.15 * truth);
    CHECK_THAT(fit.estimates[j], WithinAbs(truth, 4 * fit.standard_errors[j]));
  }
}

TEST_CASE("pooling without a usable series says what is wrong with them") {
  std::vector<cd::Series> all = simulate_many(pooled_truth, 25, 12);
  for (cd::Series& item : all) item.regressors.offset = Eigen::VectorXd::Zero(11);
  const std::string first = "item 0: the size of offset is 11";
  CHECK_THROWS_WITH(cd::pool_ar1<cd::NegBinomial<>>(all), mentions(first));
  CHECK_THROWS_WITH(cd::pool_ar1_laplace<cd::NegBinomial<>>(all),
                    mentions(first) && mentions("item 19: ") && mentions("and 5 more"));
}

TEST_CASE("a column of ones leaves the first value's sd to be estimated") {
  std::vector<cd::Series> all = simulate_many(pooled_truth, 100, 8);
  const cd::Ar1LaplaceOptions options{
      .dynamics = GENERATE(cd::Dynamics::unrestricted, cd::Dynamics::random_walk)};
  const auto plain = cd::pool_ar1_laplace<cd::Poisson<>>(all, options);
  for (cd::Series& series : all) series.regressors.covariates = Eigen::MatrixXd::Ones(8, 1);
  const auto fit = cd::pool_ar1_laplace<cd::Poisson<>>(all, options);
  CHECK_THAT(fit.log_likelihood, WithinAbs(plain.log_likelihood, 1e-4));
  CHECK_THAT(fit.model.processes[0].initial_sd,
             WithinAbs(0.6, 4 * fit.standard_errors[fit.index("initial_sd")]));
}

TEST_CASE("a pooled fit depends on neither threads, order nor processes", "[threads]") {
  std::vector<cd::Series> all = simulate_many(pooled_truth, 150, 8);
  const Eigen::VectorXd alone =
      cd::pool_ar1_laplace<cd::NegBinomial<>>(all, {.threads = 1}).estimates;
  std::reverse(all.begin(), all.end());
  CHECK(cd::pool_ar1_laplace<cd::NegBinomial<>>(all, {.threads = 3}).estimates == alone);

  // One of the machines may hold nothing.
  const auto estimates = test::on_two_machines(
      all, GENERATE(0U, 40U), [](std::span<const cd::Series> own, const cd::SumAcross& sum) {
        return cd::pool_ar1_laplace<cd::NegBinomial<>>(own, {.threads = 1, .sum_across = sum})
            .estimates;
      });
  CHECK(estimates[0] == alone);
  CHECK(estimates[1] == alone);
}

TEST_CASE("each series has its own stream, and a bad one stops no other", "[threads]") {
  std::vector<cd::Series> all = simulate_many(pooled_truth, 6, 10);
  all[1].y = all[0].y;
  all[3].y[2] = -1;
  const auto job = [](const cd::Series& series, cd::Rng& rng) {
    return pooled_truth.forecast(series.y, 3, rng, {.draws = 50});
  };
  const auto forward = cd::for_each_series(all, job, {.threads = 1});
  std::reverse(all.begin(), all.end());
  const auto backward = cd::for_each_series(all, job, {.threads = 3});
  const auto paths = [](const cd::Outcome<cd::Forecast>& outcome) {
    return outcome.value ? outcome.value->paths() : cd::Forecast::Paths::Zero(50, 3);
  };
  for (std::size_t i = 0; i < all.size(); ++i) {
    CHECK(forward[i].value.has_value() == (i != 3));
    CHECK(paths(forward[i]) == paths(backward[5 - i]));
  }
  CHECK_THAT(forward[3].error, mentions("y[2] is -1"));
  CHECK(paths(forward[0]) != paths(forward[1]));
}

TEST_CASE("the exact pooled posterior shares the dynamics and not the dispersion", "[slow]") {
  std::vector<cd::Series> all;
  cd::Rng rng(12);
  const std::array lambdas{-0.5, 0.5, 0.0};
  for (const double lambda : lambdas) {
    const cd::Ar1Model<cd::GenPoisson<>> model{{cd::Ar1Process{0.04, 0.99, 0.03, 4, 0.2}},
                                               cd::Likelihood<cd::GenPoisson<>>(lambda)};
    all.push_back({.y = model.simulate(lambda == 0 ? 4 : 100, rng).counts});
  }
  const cd::Ar1Options options{.draws = 4000, .priors = {.shared_sd = 0.3}};
  const std::vector<cd::Ar1Posterior> pooled = cd::pool_ar1<cd::GenPoisson<>>(all, options);
  REQUIRE(pooled.size() == 3);
  for (std::size_t s = 0; s < 3; ++s) {
    CHECK(pooled[s].status == cd::Status::converged);
    CHECK(pooled[s].parameter("sigma").draws == pooled[0].parameter("sigma").draws);
    CHECK(pooled[s].paths[0].mean.size() == std::ssize(all[s].y));
    const cd::ParameterPosterior& lambda = pooled[s].parameter("lambda");
    CHECK_THAT(lambda.mean, WithinAbs(lambdas[s], 4 * lambda.sd));
  }
  CHECK(pooled[0].parameter("lambda").mean < pooled[1].parameter("lambda").mean - 0.5);
  // The series of four days borrows strength.
  CHECK(pooled[2].parameter("sigma").sd <
        0.3 * cd::fit_ar1<cd::GenPoisson<>>(all[2].y, options).parameter("sigma").sd);
}
