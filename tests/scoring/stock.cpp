#include <cmath>

#include <countdist/distributions.hpp>
#include <countdist/scoring.hpp>

#include "support/catch.hpp"

namespace cd = countdist;
using test::mentions, test::WithinRel;

TEST_CASE("the expected shortage has the closed forms of the geometric and the Poisson") {
  // A geometric demand has no memory, so its shortage is the mean times P(Y >= stock).
  for (const double mean : {0.01, 3.0, 2e6}) {
    for (const double multiple : {0.0, 0.5, 2.0, 60.0}) {
      const double stock = std::ceil(multiple * mean);
      CHECK_THAT(cd::expected_shortage(cd::NegBinomial(mean, 1.0), stock),
                 WithinRel(mean * std::exp(-stock * std::log1p(1 / mean)), 1e-8));
    }
  }
  const cd::Poisson demand(1e6);
  for (const cd::Count stock : {990'000, 1'000'000, 1'003'000}) {
    CHECK_THAT(cd::expected_shortage(demand, stock),
               WithinRel(1e6 * demand.sf(stock - 1) - static_cast<double>(stock) * demand.sf(stock),
                         1e-7));
  }
  CHECK_THROWS_WITH(cd::expected_shortage(demand, -1), mentions("stock is -1"));
}

TEST_CASE("the expected shortage of draws is their mean excess") {
  const cd::Empirical draws({0, 0, 3, 10, 11, 12, 5000, 1'000'000});
  for (const cd::Count stock : {0, 7, 4999, 200'000, 999'999, 1'000'000}) {
    double sum = 0;
    for (const cd::Count y : {3, 10, 11, 12, 5000, 1'000'000})
      sum += static_cast<double>(std::max<cd::Count>(y - stock, 0));
    CHECK_THAT(cd::expected_shortage(draws, stock), WithinRel(sum / 8, 1e-9));
  }
}

TEST_CASE("the stock for a fill rate is the least that reaches it") {
  // The geometric's fill rate is 1 - (3 / 4)^stock, which passes 0.98 at 13.6.
  const cd::NegBinomial demand(3.0, 1.0);
  CHECK(cd::stock_for_fill_rate(demand, 0.98) == 14);
  CHECK(cd::stock_for_fill_rate(demand, 0) == 0);
  CHECK(cd::stock_for_fill_rate(cd::Poisson(0.0), 0.98) == 0);
  // Far below the mean, all of the stock sells.
  CHECK(cd::stock_for_fill_rate(cd::Poisson(1e6 + 1), 0.5) == 500'001);
  CHECK(cd::stock_for_fill_rate(cd::Empirical({1, 2, 9}), 1) == 9);
  CHECK_THROWS_WITH(cd::stock_for_fill_rate(demand, 1.5), mentions("fill_rate is 1.5"));
}
