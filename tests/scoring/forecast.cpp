#include <countdist/scoring/forecast.hpp>

#include "support/catch.hpp"

namespace {

countdist::Forecast four_paths() {
  countdist::Forecast::Paths paths(4, 3);
  paths << 0, 1, 2, 1, 1, 9, 1, 5, 3, 6, 2, 2;
  return countdist::Forecast(paths);
}

}  // namespace

TEST_CASE("Empirical gives the shares of its draws, whether they are dense or sparse") {
  const countdist::Count unit = GENERATE(1, 1000);
  const countdist::Empirical draws({3 * unit, 0, countdist::missing, 3 * unit, 6 * unit});
  const auto scale = static_cast<double>(unit);
  CHECK(draws.pmf(3 * unit) == 0.5);
  CHECK(draws.pmf(-1) == 0);
  CHECK(draws.pmf(countdist::missing) == 1);
  CHECK(draws.pmf(0.5) == 0);
  CHECK(draws.cdf(-0.5) == 0);
  CHECK(draws.cdf(HUGE_VAL) == 1);
  CHECK_THROWS_WITH(draws.crps(0.5), test::mentions("y is 0.5"));
  CHECK(draws.cdf(3 * unit - 1) == 0.25);
  CHECK(draws.sf(3 * unit) == 0.25);
  CHECK(draws.quantile(0.25) == 0);
  CHECK(draws.quantile(0.26) == 3 * unit);
  CHECK(draws.quantile(1) == 6 * unit);
  CHECK(draws.mean() == 3 * scale);
  CHECK(draws.variance() == 4.5 * scale * scale);
  CHECK_THAT(draws.mean_error(), test::WithinRel(std::sqrt(4.5 / 4) * scale, 1e-15));
  // E|Y - 2| = 2, and E|Y - Y'| = 36 / 16.
  CHECK(draws.crps(2 * unit) == (2 - 1.125) * scale);
  CHECK_THROWS_AS(draws.quantile(1.5), std::domain_error);
  CHECK_THROWS_AS(countdist::Empirical({countdist::missing}), std::invalid_argument);
}

TEST_CASE("a forecast summarises steps and whole paths") {
  const countdist::Forecast forecast = four_paths();
  CHECK(forecast.mean() == Eigen::Vector3d(2, 2.25, 4));
  CHECK(forecast.quantile(0.75) == std::vector<countdist::Count>{1, 2, 3});
  CHECK(forecast.exceedance(2) == Eigen::Vector3d(0.25, 0.25, 0.5));
  CHECK(forecast.peak().sf(2) == 0.75);
  CHECK(forecast.sum().quantile(0.5) == 9);
  CHECK(forecast.sum(1, 2).mean() == 6.25);
  CHECK_THROWS_WITH(forecast.sum(2, 2), test::mentions("length is 2"));
  CHECK_THROWS_WITH(forecast.step(3), test::mentions("from 0 to 2"));
}

TEST_CASE("a forecast scores the observed steps only") {
  const countdist::Forecast forecast = four_paths();
  const std::vector<countdist::Count> observed{1, countdist::missing, 9};
  CHECK_THAT(forecast.log_score(observed), test::exactly(std::log(0.25) / 2));
  CHECK(forecast.coverage(observed, 0.5) == 0.5);
  CHECK(forecast.crps(observed) == ((1.5 - 1.125) + (5 - 1.375)) / 2);
  CHECK(countdist::Forecast(forecast.paths(), [](const countdist::Counts&) {
          return -7.0;
        }).log_score(observed) == -3.5);
  CHECK_THROWS_AS(forecast.crps({1, 2}), std::invalid_argument);
  CHECK(countdist::quantile_loss(3, 7, 0.75) == 3);
  CHECK(countdist::quantile_loss(7, 3, 0.75) == 1);
}

TEST_CASE("paths that overflow spoil only what depends on them") {
  countdist::Forecast::Paths paths = four_paths().paths();
  paths(0, 2) = countdist::Forecast::overflow;
  const countdist::Forecast forecast(paths);
  CHECK(forecast.quantile(0.5)[2] == 3);
  CHECK(forecast.step(2).sf(9) == 0.25);
  CHECK(forecast.coverage({1, 1, 100}, 0.99) == 1);
  CHECK(forecast.step(1).mean() == 2.25);
  CHECK_THROWS_AS(forecast.step(2).mean(), std::overflow_error);
  CHECK_THROWS_AS(forecast.step(2).variance(), std::overflow_error);
  CHECK_THROWS_AS(forecast.step(2).crps(1), std::overflow_error);
  CHECK_THROWS_AS(forecast.sum().quantile(0.9), std::overflow_error);
  CHECK_THROWS_AS(forecast.peak().quantile(0.9), std::overflow_error);
  CHECK_THROWS_AS(forecast.quantile(0.9), std::overflow_error);
  CHECK_THROWS_AS(forecast.mean(), std::overflow_error);
}
