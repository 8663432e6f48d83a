#include <countdist/scoring.hpp>

#include "forecaster/common.hpp"

namespace prediction_test {

using test::poisson_counts;

static_assert(cd::Predictive<cd::Prediction>);

// The plain trapezoidal rule, on a grid that is far finer than any feature of the integrand.
double log_mixed(const cd::detail::List<cd::detail::WeightedSd>& sds, double centre,
                 const std::function<double(cd::Poisson<>)>& log_probability) {
  constexpr double spacing = 1e-3;
  const auto term = [&](Eigen::Index i) {
    const double f = centre + spacing * static_cast<double>(i - 9000);
    const auto density = [&](Eigen::Index k) {
      const auto [weight, sd] = sds[k];
      return std::log(weight / sd * spacing) + cd::detail::normal_log_density((f - centre) / sd);
    };
    return cd::detail::log_sum_exp(std::ssize(sds), density) +
           log_probability(cd::Poisson(std::exp(f)));
  };
  return cd::detail::log_sum_exp(18'001, term);
}

TEST_CASE("a prediction's mass and tails keep their relative accuracy far out") {
  const cd::detail::List<cd::detail::WeightedSd> sds{{0.9, 0.02}, {0.1, 0.15}};
  const double centre = std::log(400);
  const cd::Prediction count(
      {{&cd::detail::any_likelihood<cd::Poisson<>>(),
        &cd::detail::linked_log_tail<cd::Poisson<>, std::tuple<cd::LogLink>>},
       {},
       {},
       cd::detail::filled(1, centre),
       sds});
  const Count y = GENERATE(0, 30, 380, 405, 700, 20'000);
  const auto exact = [&](const auto& of) { return WithinAbs(log_mixed(sds, centre, of), 1e-8); };
  CHECK_THAT(count.logp(y), exact([y](cd::Poisson<> d) { return d.logp(y); }));
  CHECK_THAT(count.logcdf(y), exact([y](cd::Poisson<> d) { return d.logcdf(y); }));
  CHECK_THAT(count.logsf(y), exact([y](cd::Poisson<> d) { return d.logsf(y); }));

  // The moments of a log-normal.
  const auto moment = [&](double k) {
    return std::pow(400, k) * (0.9 * std::exp(k * k * 0.0002) + 0.1 * std::exp(k * k * 0.01125));
  };
  CHECK_THAT(count.mean(), WithinRel(moment(1), 1e-9));
  CHECK_THAT(count.variance(), WithinRel(moment(1) + moment(2) - moment(1) * moment(1), 1e-8));
}

TEMPLATE_TEST_CASE("predictions and sample paths describe one distribution", "", cd::Poisson<>,
                   cd::GenPoisson<>, cd::NegBinomial<>, cd::MultiStage<>,
                   cd::ZeroInflated<cd::Poisson<>>, cd::Hurdle<cd::NegBinomial<>>) {
  const cd::Forecaster model = cd::fit_forecaster<TestType>(
      poisson_counts(70, [](int t) { return test::weekly_rate(t) * (70 + t) / 2000; }),
      {.periods = {7}});
  cd::Rng rng(2);
  const cd::Forecast paths = model.forecast(20, rng, {}, 20'000);
  for (const int ahead : {1, 20}) {
    const cd::Prediction count = model.predict(ahead);
    const cd::Empirical draws = paths.step(ahead - 1);
    double below = 0;
    for (Count y = 0; y < 9; ++y) {
      below += count.pmf(y);
      // With a negative lambda, GenPoisson's masses do not quite sum to one.
      CHECK_THAT(count.cdf(y),
                 WithinRel(below, std::same_as<TestType, cd::GenPoisson<>> ? 1e-5 : 1e-7));
      CHECK(count.quantile(count.cdf(y)) == y);
      // Four standard errors at most.
      CHECK_THAT(draws.cdf(y), WithinAbs(below, 0.014));
    }
    CHECK_THAT(draws.mean(), WithinAbs(count.mean(), 4 * std::sqrt(count.variance() / 20'000)));
  }
}

TEST_CASE("a path's steps move together as the model says") {
  // Of a random walk seen almost exactly, step h has the variance h, and so the covariance too.
  const cd::Forecaster model = cd::fit_forecaster<cd::Poisson<>>(
      poisson_counts(400, [](int) { return 1e8; }), {.components = {cd::Level{known(0.01)}}});
  cd::Rng rng(3);
  const Eigen::ArrayXXd logs = (model.forecast(16, rng).paths().cast<double>().array() / 1e8).log();
  CHECK_THAT((logs.col(3) * logs.col(15)).mean(), WithinRel(4e-4, 0.1));
  CHECK_THAT((logs.col(15) * logs.col(15)).mean(), WithinRel(16e-4, 0.1));
}

TEST_CASE("surprises stay in order however large they are") {
  const cd::Prediction count = cd::fit_forecaster<cd::NegBinomial<>>(
                                   poisson_counts(100, test::weekly_rate), {.periods = {7}})
                                   .predict();
  double before = 0;
  for (Count y = 100; y < 1'000'000'000'000'000; y *= 10) {
    const double tail = count.logsf(y);
    CHECK((std::isfinite(tail) && tail < before));
    before = tail;
  }
  CHECK(count.sf(count.quantile(1 - 1e-9)) <= 1e-9);
  CHECK(count.quantile(0) == 0);
  CHECK(count.logp(2.5) == -cd::detail::infinity);
  CHECK(count.cdf(-1) == 0);
  CHECK_THROWS_AS(count.quantile(1.5), std::domain_error);
}

}  // namespace prediction_test
