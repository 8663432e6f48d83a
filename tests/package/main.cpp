#include <exception>
#include <iostream>
#include <vector>

#include <countdist/ar1/fit.hpp>
#include <countdist/distributions/gen_poisson.hpp>

#if defined(PACKAGE_MAJOR)
static_assert(COUNTDIST_VERSION_MAJOR == PACKAGE_MAJOR &&
              COUNTDIST_VERSION_MINOR == PACKAGE_MINOR && COUNTDIST_VERSION_PATCH == PACKAGE_PATCH);
#endif

int main() try {
  const std::vector<int> beds{50, 52, 49, 51, 48, 50, 53, 51, 49, 50};
  const auto posterior = countdist::fit_ar1<countdist::GenPoisson<>>(beds, {.draws = 500});
  countdist::Rng rng(1);
  const countdist::Count median = posterior.forecast(7, rng).quantile(0.5)[0];
  std::cout << "Tomorrow's median: " << median << '\n';
  return median >= 45 && median <= 55 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
