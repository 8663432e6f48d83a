// Truncated and Hurdle.

#include <cmath>
#include <sstream>
#include <stdexcept>

#include <countdist/distributions.hpp>

#include "support/battery.hpp"
#include "support/textbook.hpp"

namespace cd = countdist;
using test::mentions, test::WithinRel;

TEST_CASE("Truncated passes the battery, wherever its limits cut") {
  const cd::BatteryOptions quick{.draws = 2'000};
  for (const double rate : {1e-6, 0.02, 2.0, 60.0})
    test::battery(cd::Truncated(cd::Poisson(rate), 1), quick);
  constexpr cd::Count none = std::numeric_limits<cd::Count>::max();
  // The bulk, each tail, a narrow band, and limits that are far from everything.
  for (const auto& [lower, upper] : {std::pair<cd::Count, cd::Count>{0, 500},
                                     {480, none},
                                     {700, none},
                                     {0, 300},
                                     {495, 505},
                                     {600, 900},
                                     {3, 5000},
                                     {7, 7}})
    test::battery(cd::Truncated(cd::Poisson(500.0), lower, upper), quick);
  test::battery(cd::Truncated(cd::NegBinomial(0.001, 1e-4), 1), quick);
  test::battery(cd::Truncated(cd::NegBinomial(20.0, 0.5), 10, 200), quick);
  test::battery(cd::Truncated(cd::GenPoisson(4.2, -0.95), 2), quick);
  test::battery(cd::Truncated(cd::GenPoisson(2.0, 0.6), 1), quick);
  test::battery(cd::Truncated(cd::MultiStage(0.5, 0.4, 90.0), 1, 95), quick);
  test::battery(cd::Truncated(cd::ZeroInflated(0.6, cd::Poisson(400.0)), 380), quick);
  test::battery(cd::Truncated(test::BetaBinomial(0.3, 4.0, 12), 2), quick);
}

TEST_CASE("Hurdle passes the battery") {
  const cd::BatteryOptions quick{.draws = 2'000};
  for (const double p_zero : {0.0, 0.3, 0.999})
    test::battery(cd::Hurdle(p_zero, cd::NegBinomial(5.0, 2.0)), quick);
  test::battery(cd::Hurdle(0.1, cd::GenPoisson(2.0, -0.4)), quick);
  test::battery(cd::Hurdle(0.5, test::BetaBinomial(0.3, 4.0, 12)), quick);
  CHECK(cd::Hurdle(1.0, cd::Poisson(3.0)).quantile(1) == 0);
}

TEST_CASE("Truncated and Hurdle have the textbook's masses and moments") {
  const double kept = -std::expm1(-2.0);
  const cd::Truncated positive(cd::Poisson(2.0), 1);
  CHECK_THAT(positive.pmf(3), WithinRel(8 * std::exp(-2.0) / 6 / kept, 1e-14));
  CHECK_THAT(positive.mean(), WithinRel(2 / kept, 1e-14));
  CHECK_THAT(positive.variance(), WithinRel(6 / kept - 4 / kept / kept, 1e-14));
  CHECK(positive.pmf(0) == 0);

  // As the rate vanishes, P(2) is half of it, and the slope of logp(1) is -1/2.
  const cd::Truncated faint(cd::Poisson(1e-12), 1);
  CHECK_THAT(faint.sf(1), WithinRel(5e-13, 1e-10));
  CHECK_THAT(faint.gradient(1)[0], WithinRel(-0.5, 1e-9));
  CHECK_THAT(faint.variance(), WithinRel(5e-13, 1e-9));

  // A geometric count has no memory, however far out its tail is cut.
  const cd::Truncated far(cd::NegBinomial(3.0, 1.0), 5000);
  CHECK_THAT(far.mean(), WithinRel(5003.0, 1e-12));
  CHECK_THAT(far.sf(5001), WithinRel(0.75 * 0.75, 1e-11));

  const cd::Hurdle hurdle(0.3, cd::NegBinomial(5.0, 2.0));
  CHECK_THAT(hurdle.pmf(0), WithinRel(0.3, 1e-15));
  CHECK_THAT(hurdle.pmf(1), WithinRel(0.7 * 2 * (5.0 / 7) * (4.0 / 49) / (45.0 / 49), 1e-14));
  CHECK_THAT(hurdle.mean(), WithinRel(0.7 * 5 * 49 / 45, 1e-14));
  CHECK_THAT(static_cast<double>(cd::Truncated(cd::Poisson(2.0F), 1).mean()),
             WithinRel(2 / kept, 1e-6));
}

// The expected values of these two are mpmath's, at 50 digits.
TEST_CASE("Truncated keeps its moments far out in a tail") {
  const cd::Truncated open(cd::Poisson(1e6), 100'000'001);
  CHECK_THAT(open.mean() - 100'000'001, WithinRel(0.0101010098948881, 1e-5));
  CHECK_THAT(open.variance(), WithinRel(0.0102030402937027, 1e-12));
  for (const cd::Count width : {cd::Count{10}, cd::Count{1} << 62}) {
    const auto from = [&](cd::Count lower) {
      return cd::Truncated(cd::Poisson(1000.0), lower, lower + width);
    };
    CHECK_THAT(from(1'000'000'001).variance(), WithinRel(1.00000199800299e-6, 1e-12));
    CHECK_THAT(from(1'000'000'000'000'000).variance(), WithinRel(1.000000000002e-12, 1e-12));
  }
  // Below a far upper limit the masses fall by a factor of about 1,000 a step.
  const cd::Truncated capped(cd::Poisson(1e12), 0, 1'000'000'000);
  CHECK_THAT(capped.variance(), WithinRel(1e-3 / 0.999 / 0.999, 1e-8));
}

TEST_CASE("Leaving out 0 needs no sum, however long the tail") {
  // Nearly the logarithmic distribution, whose tail here runs over 1e10 counts.
  const double mu = 1e-3;
  const double alpha = 1e-12;
  const cd::Truncated d(cd::NegBinomial(mu, alpha), 1);
  const double mean = 1e9 / std::log1p(1e9);
  CHECK_THAT(d.mean(), WithinRel(mean, 1e-9));
  CHECK_THAT(d.variance(), WithinRel(mean * (1e9 + 1 - mean), 1e-9));
  CHECK_THAT(d.logp(3), WithinRel(-4.1298693143094, 1e-13));
  // In the logs of the parameters.
  CHECK_THAT(mu * d.gradient(3)[0], WithinRel(-0.0482549393836112, 1e-12));
  CHECK_THAT(alpha * d.gradient(3)[1], WithinRel(0.0482549393747495, 1e-12));
  CHECK_THAT(mu * alpha * d.hessian(3)(0, 1), WithinRel(-0.00232853641664244, 1e-10));
  CHECK_THAT(alpha * alpha * d.hessian(3)(1, 1),
             WithinRel(0.00232853640828081 - 0.0482549393747495, 1e-10));
  // Its first masses are in the ratios 1 : 1/2 : 1/3.
  CHECK_THAT(cd::Truncated(d.inner(), 4).mean(),
             WithinRel((1e9 - 3) / (std::log1p(1e9) - 11.0 / 6), 1e-9));

  for (const cd::Count lower : {1, 3})
    test::battery(cd::Truncated(cd::NegBinomial(2e-7, 1e-9), lower));
  for (const double shape : {0.05, 3.0, HUGE_VAL})
    test::battery(cd::Truncated(cd::NegBinomial(0.2, shape), 1));
}

TEST_CASE("Limits are part of a Truncated, and bad ones are refused") {
  const cd::Truncated band(cd::Poisson(2.0), 2, 6);
  CHECK((band.min() == 2 && band.max() == 6));
  CHECK(band != cd::Truncated(cd::Poisson(2.0), 2, 7));
  std::ostringstream text;
  text << band;
  CHECK(text.str() == "Truncated<Poisson>(rate = 2, lower = 2, upper = 6)");
  CHECK_THROWS_WITH(cd::Truncated(cd::Poisson(2.0), -1), mentions("lower is -1"));
  CHECK_THROWS_WITH(cd::Truncated(cd::Poisson(2.0), 3, 2), mentions("upper is 2"));
  CHECK_THROWS_WITH(cd::Truncated(cd::Poisson(0.0), 1),
                    mentions("the mass between the limits is 0"));
  CHECK_THROWS_WITH(cd::Hurdle(1.5, cd::Poisson(1.0)), mentions("p_zero is 1.5"));
  CHECK_THROWS_WITH(cd::fit_distribution<cd::Truncated<cd::Poisson<>>>({0, 1, 2}),
                    mentions("whose support holds all of y"));
}

TEST_CASE("Sample fits solve the score equations of Truncated and Hurdle") {
  const auto fit = cd::fit_distribution<cd::Hurdle<cd::Poisson<>>>({0, 0, 0, 1, 1, 2, 3, 5});
  const double rate = fit.distribution.inner().rate();
  CHECK_THAT(fit.distribution.p_zero(), WithinRel(3.0 / 8, 1e-6));
  CHECK_THAT(rate / -std::expm1(-rate), WithinRel(12.0 / 5, 1e-6));
  CHECK(cd::fit_distribution<cd::Truncated<cd::Poisson<>>>({1, 1, 1}).status ==
        cd::Status::boundary);
  const auto band =
      cd::fit_distribution<cd::Truncated<cd::Poisson<>>>({2, 3, 3, 4, 6}, {.known = {2, 6}});
  CHECK_THAT(band.distribution.mean(), WithinRel(3.6, 1e-6));
}
