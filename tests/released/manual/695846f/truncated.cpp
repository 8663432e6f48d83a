#include <countdist/countdist.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_truncated {
namespace cd = countdist;

TEST_CASE("docs/truncated.md of release 695846f") {
  const cd::Truncated stay(cd::Poisson(2.0), 1);  // given y >= 1; an upper limit may follow
  const cd::Hurdle sales(
      0.3, cd::NegBinomial(5.0, 2.0));  // P(0) = 0.3, and else the inner one given y >= 1
  std::cout << stay.mean() << ' ' << sales.mean() << '\n';  // 2.313 3.811

  const std::vector<int> nights{2, 3, 3, 4, 6, 2, 5};
  const auto positive = cd::fit_distribution<cd::Truncated<cd::Poisson<>>>(nights);
  const auto booked = cd::fit_distribution<cd::Truncated<cd::Poisson<>>>(
      nights, {.known = {2, 7}});  // lower, upper

  CHECK_THAT(stay.mean(), test::WithinAbs(2.313, 1e-3));
  CHECK_THAT(sales.mean(), test::WithinAbs(3.811, 1e-3));
  CHECK(positive.distribution.lower() == 1);
  CHECK(booked.distribution.upper() == 7);
}

}  // namespace released_695846f_truncated
