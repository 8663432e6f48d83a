#include <countdist/countdist.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_printing {
namespace cd = countdist;

TEST_CASE("docs/printing.md of release 695846f") {
  const std::vector<int> y{0, 0, 1, 0, 3, 7, 2, 0, 1, 4, 0, 0, 9, 2, 1, 0, 5, 1, 0, 2};
  Eigen::MatrixXd X = Eigen::MatrixXd::Ones(20, 2);
  X.col(1) = Eigen::VectorXd::LinSpaced(20, 0.1, 2);
  const cd::RegressionOptions options{.names = {"intercept", "dose"}};
  const auto poisson = cd::fit_regression<cd::Poisson<>>(X, y, options);
  const auto wider = cd::fit_regression<cd::NegBinomial<>>(X, y, options);
  std::cout << wider << cd::likelihood_ratio_test(poisson, wider);

  CHECK(cd::likelihood_ratio_test(poisson, wider).p_value < 0.01);
}

}  // namespace released_695846f_printing
