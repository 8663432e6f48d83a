// The quick search for surprises, against the exact tails of every count.

#include "forecaster/common.hpp"

TEMPLATE_TEST_CASE("the surprises are just the counts whose exact tail is low", "[slow]",
                   cd::Poisson<>, cd::GenPoisson<>, cd::NegBinomial<>, cd::MultiStage<>,
                   cd::ZeroInflated<cd::NegBinomial<>>, cd::Hurdle<cd::NegBinomial<>>) {
  const double size = GENERATE(0.01, 0.3, 300.0, 1e5);
  const auto rate = [&](int t) {
    return size * test::weekly_rate(t) * (t == 40 ? 0 : t == 55 ? 9 : 1 + (t * t % 11) / 40.0);
  };
  auto y = test::poisson_counts(70, rate);
  y[9] = cd::missing;
  const cd::ForecasterFit fit = cd::fit_forecaster<TestType>(y, {.periods = {7}});
  std::vector<double> tails;
  for (const cd::Count count : y) {
    const cd::Prediction expected = fit.one_step(std::ssize(tails));
    tails.push_back(count == cd::missing ? 1
                                         : std::min(expected.cdf(count), expected.sf(count - 1)));
  }
  for (const double level : {0.0, 1e-3, 0.03, 0.2}) {
    CAPTURE(size, level);
    const std::vector<cd::Surprise> found = fit.surprises(level);
    CHECK(std::ssize(found) ==
          std::ranges::count_if(tails, [&](double tail) { return tail < level; }));
    for (const cd::Surprise& one : found) {
      CHECK(one.tail == tails[static_cast<std::size_t>(one.step)]);
      CHECK_THAT(fit.one_step(one.step).cdf(one.upper), test::WithinAbs(0.987, 0.0135));
    }
  }
  CHECK_THROWS_AS(fit.surprises(0.6), std::domain_error);
}
