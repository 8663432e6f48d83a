#include "forecaster/common.hpp"
#include "support/gaussian_series.hpp"

// A share of 1,200 has a standard error below 0.009.
TEST_CASE("the forecaster's 90% intervals cover simulated Gaussian models", "[slow]") {
  constexpr int series = 1200;
  const Eigen::Index steps = GENERATE(40, 150);
  double next = 0;
  double tenth = 0;
  for (int number = 0; number < series; ++number) {
    const auto [past, future, periods] = test::gaussian_series(number, steps, 10);
    const cd::Forecaster model = cd::fit_forecaster<cd::Poisson<>>(past, {.periods = periods});
    REQUIRE(model.status == cd::Status::converged);
    next += test::inside_90(model.predict(1), future[0]) / series;
    tenth += test::inside_90(model.predict(10), future[9]) / series;
  }
  CHECK_THAT(next, WithinAbs(0.9, 0.03));
  CHECK_THAT(tenth, WithinAbs(0.9, 0.03));
}
