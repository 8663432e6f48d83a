#include <countdist/distributions/gen_poisson.hpp>
#include <countdist/structural.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_readme {
namespace cd = countdist;

TEST_CASE("README.md of release 695846f") {
  // Car drivers killed each month in Great Britain, 1980 to 1983: examples/data/car_drivers.csv.
  std::vector<int> killed{115, 95,  92,  100, 95,  114, 102, 104, 132, 136, 117, 137,
                          111, 106, 98,  84,  94,  105, 123, 109, 130, 153, 134, 99,
                          115, 104, 131, 108, 103, 115, 122, 122, 125, 137, 138, 152,
                          120, 95,  100, 89,  82,  89,  60,  84,  113, 126, 122, 118};
  auto posterior = cd::fit_structural<cd::GenPoisson<>>(killed, {.periods = {12}});
  cd::Rng rng(1);
  cd::Forecast year = posterior.forecast(12, rng);
  std::cout << "Median for December 1984: " << year.step(11).quantile(0.5) << '\n'
            << "Chance of over 1,400 in the year: " << year.sum().sf(1400) << '\n';

  CHECK(year.horizon() == 12);
  CHECK(year.step(11).quantile(0.5) > year.step(3).quantile(0.5));
  CHECK(year.sum().sf(1400) < 0.7);
}

}  // namespace released_695846f_readme
