#include <countdist/distributions/neg_binomial.hpp>
#include <countdist/pooling.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_pooling {
namespace cd = countdist;

TEST_CASE("docs/pooling.md of release 695846f") {
  const std::vector<cd::Series> quarters{
      {"gasket", {0, 2, 5, 1, 1, 3, 6, 0, 0, 2, 4, 1}},
      {"filter", {4, 9, 21, 6, cd::missing, 11, 25, 7, 5, 12, 19, 8}},
      {"sensor", {3, 1, 0, 1, 4, 1}}};
  const cd::StructuralPool pool =
      cd::pool_structural<cd::NegBinomial<>>(quarters, {.periods = {4}});

  cd::Rng rng(1);
  const cd::ItemForecast filters = pool.forecast(quarters[1], 4);
  std::cout << "Filters for the third quarter: " << filters.quantile(2, 0.9) << '\n'
            << "Filters for the whole year: " << filters.paths(1000, rng).sum().quantile(0.9)
            << '\n'
            << "A new part, third quarter: " << pool.forecast({}, 4).quantile(2, 0.9) << '\n';

  CHECK(filters.quantile(2, 0.9) > filters.quantile(0, 0.9));
  CHECK(pool.skipped.empty());
}

}  // namespace released_695846f_pooling
