#include <cmath>

#include <countdist/distributions.hpp>

#include "support/battery.hpp"
#include "support/textbook.hpp"

namespace cd = countdist;
using test::mentions, test::WithinRel;

TEST_CASE("Censored passes the battery, wherever its limit cuts") {
  const cd::BatteryOptions quick{.draws = 2'000};
  for (const cd::Count limit : {0, 1, 300, 500, 560, 900})
    test::battery(cd::Censored(cd::Poisson(500.0), limit), quick);
  test::battery(cd::Censored(cd::Poisson(1e-6), 1), quick);
  test::battery(cd::Censored(cd::NegBinomial(20.0, 0.5), 30), quick);
  test::battery(cd::Censored(cd::NegBinomial(2.0, 3.0), std::numeric_limits<cd::Count>::max()),
                quick);
  test::battery(cd::Censored(cd::GenPoisson(2.0, 0.6), 4), quick);
  for (const cd::Count limit : {8, 20})
    test::battery(cd::Censored(test::BetaBinomial(0.3, 4.0, 12), limit), quick);
}

TEST_CASE("Censored has the textbook's masses and moments") {
  const double zero = std::exp(-5.0);
  const cd::Censored sales(cd::Poisson(5.0), 2);
  CHECK_THAT(sales.pmf(1), WithinRel(5 * zero, 1e-14));
  CHECK_THAT(sales.pmf(2), WithinRel(1 - 6 * zero, 1e-14));
  CHECK(sales.pmf(3) == 0);
  CHECK_THAT(sales.mean(), WithinRel(2 - 7 * zero, 1e-14));
  CHECK_THAT(sales.variance(), WithinRel(9 * zero - 49 * zero * zero, 1e-13));
  // The derivative of P(Y >= c) in the rate is P(Y = c - 1).
  CHECK_THAT(sales.gradient(2)[0], WithinRel(5 * zero / (1 - 6 * zero), 1e-12));

  // A geometric tail is a power, however far out.
  const cd::Censored far(cd::NegBinomial(3.0, 1.0), 5000);
  CHECK_THAT(far.logp(5000), WithinRel(5000 * std::log(0.75), 1e-12));
  CHECK_THAT(far.gradient(5000)[0], WithinRel(5000.0 / 12, 1e-10));
  CHECK_THROWS_WITH(cd::Censored(cd::Poisson(5.0), -1), mentions("limit is -1"));
}
