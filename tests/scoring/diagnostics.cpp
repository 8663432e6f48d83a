#include <random>

#include <countdist/scoring/diagnostics.hpp>

#include "support/catch.hpp"

namespace {

// Three autoregressive chains, of which the last is stretched and shifted.
Eigen::MatrixXd make_chains(double persistence, double shift, double stretch,
                            Eigen::Index length = 501) {
  std::minstd_rand0 engine(1);
  Eigen::MatrixXd chains(length, 3);
  for (Eigen::Index c = 0; c < 3; ++c) {
    double x = 0;
    for (double& value : chains.col(c)) {
      x = persistence * x + static_cast<double>(engine()) / 2147483647 - 0.5;
      value = c == 2 ? stretch * x + shift : x;
    }
  }
  return chains;
}

}  // namespace

TEST_CASE("ess and rhat agree with R's posterior package") {
  const auto check = [](const Eigen::MatrixXd& chains, double ess, double rhat,
                        double tolerance = 1e-3) {
    CHECK_THAT(countdist::ess(chains), test::WithinRel(ess, tolerance));
    CHECK_THAT(countdist::rhat(chains), test::WithinAbs(rhat, 1e-4));
  };
  check(make_chains(0, 0, 1), 1446.7568, 1.00015440);
  check(make_chains(0.9, 0, 1), 95.9073, 1.03017551);
  // Where the correlations never die out, the two stop a few lags apart.
  check(make_chains(0.5, 0.3, 1), 25.0089, 1.10657103, 0.02);
  check(make_chains(0, 0, 3), 1444.7794, 1.24954262);
  check((3 * make_chains(0.5, 0, 1)).array().round(), 575.7678, 1.00328080);
}

TEST_CASE("tail_ess agrees with ess_tail of R's posterior package") {
  CHECK_THAT(countdist::tail_ess(make_chains(0, 0, 1, 500)), test::WithinRel(1451.0196, 1e-3));
  CHECK_THAT(countdist::tail_ess(make_chains(0.9, 0, 1, 500)), test::WithinRel(153.5519, 1e-3));
  // One chain has all the extremes, which the bulk's ESS of 1,430 does not show.
  CHECK_THAT(countdist::tail_ess(make_chains(0, 0, 3, 500)), test::WithinRel(37.9057, 0.02));
  CHECK_THAT(countdist::tail_ess((3 * make_chains(0.5, 0, 1)).array().round()),
             test::WithinRel(879.052, 1e-3));
}

TEST_CASE("ess measures a very slow chain") {
  // The exact value is n (1 - persistence) / (1 + persistence) = 300.
  CHECK_THAT(countdist::ess(make_chains(0.999, 0, 1, 200'000)), test::WithinRel(300.0, 0.35));
}

TEST_CASE("ess and rhat take constants, and reject too few or infinite draws") {
  CHECK(countdist::ess(Eigen::MatrixXd::Ones(10, 2)) == 20);
  CHECK(countdist::rhat(Eigen::MatrixXd::Ones(10, 2)) == 1);
  Eigen::MatrixXd stuck = Eigen::MatrixXd::Ones(10, 2);
  stuck.col(1) *= 2;
  CHECK(countdist::rhat(stuck) > 10);
  CHECK_THROWS_AS(countdist::ess(Eigen::MatrixXd::Ones(3, 2)), std::invalid_argument);
  CHECK_THROWS_AS(countdist::rhat(stuck / 0.0), std::domain_error);
}
