#include <countdist/countdist.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_regression {
namespace cd = countdist;

TEST_CASE("docs/regression.md of release 695846f") {
  const Eigen::MatrixXd X{{1, 0}, {1, 0}, {1, 0},
                          {1, 1}, {1, 1}, {1, 1}};  // intercept, night shift
  const std::vector<cd::Count> y{17, 25, 14, 9, 11, 6};
  const Eigen::VectorXd log_hours = Eigen::VectorXd{{8, 12, 8, 8, 12, 8}}.array().log();
  const auto rates = cd::fit_regression<cd::Poisson<>>(X, y, {.offset = log_hours});
  std::cout << rates.predict(X, Eigen::VectorXd::Zero(6))[0].mean() << '\n';  // 2 an hour by day

  const Eigen::MatrixXd shifts = X.replicate(2, 1);
  const std::vector<cd::Count> calls{17, 25, 0, 9, 0, 0, 19, 21, 16, 0, 11, 8};
  const auto two_part = cd::fit_regression<cd::ZeroInflated<cd::Poisson<>>>(
      shifts, calls, {.names = {"intercept", "night"}, .predictors = {{"psi", {0, 1}}}});
  std::cout << two_part << two_part.predict(shifts)[3].psi()
            << '\n';  // the table, and 0.5 at night

  const Eigen::VectorXd z =
      rates.residuals(X, y, {.kind = cd::Residual::quantile, .offset = log_hours});

  const auto odd =
      cd::fit_regression<cd::Poisson<>>(X, {2, 3, 1, 0, 0, 0}, {.names = {"intercept", "night"}});
  std::cout << odd.message << '\n';  // separation: night

  CHECK_THAT(rates.predict(X, Eigen::VectorXd::Zero(6))[0].mean(), test::WithinAbs(2, 1e-6));
  CHECK_THAT(two_part.predict(shifts)[3].psi(), test::WithinAbs(0.5, 0.01));
  CHECK(odd.status == cd::Status::separation);
}

}  // namespace released_695846f_regression
