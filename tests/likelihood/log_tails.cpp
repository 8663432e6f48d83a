// Log tails by row, against those of each row's distribution, which mpmath's values check.

#include <countdist/distributions.hpp>
#include <countdist/likelihood.hpp>

#include "support/catch.hpp"

namespace log_tails {

namespace cd = countdist;

template <class Likelihood>
void check_rows(const Likelihood& likelihood) {
  cd::Rng rng(1);
  std::vector<cd::Count> y(803);
  Eigen::VectorXd f(std::ssize(y));
  for (Eigen::Index i = 0; i < f.size(); ++i) {
    f[i] = 2.5 + (i < 400 ? 1 : 4) * cd::detail::standard_normal(rng);
    y[cd::detail::to_size(i)] = likelihood.distribution(f[i] + (i % 5 == 0 ? 1.5 : 0)).sample(rng);
  }
  std::ranges::copy(std::array<cd::Count, 5>{cd::missing, -1, 0, 4000, 5'000'000}, y.begin());
  f[5] = -800;
  const Eigen::VectorXd lower = likelihood.logcdf(y, f);
  const Eigen::VectorXd upper = likelihood.logsf(y, f);
  CHECK((lower[0] == 0 && upper[0] == 0));
  for (Eigen::Index i = 1; i < f.size(); ++i) {
    const auto d = likelihood.distribution(f[i]);
    const cd::Count count = y[cd::detail::to_size(i)];
    CAPTURE(d, count);
    const double tolerance = count < 100 ? 1e-11 : 1e-10;
    CHECK_THAT(lower[i], test::WithinRel(d.logcdf(count), tolerance));
    CHECK_THAT(upper[i], test::WithinRel(d.logsf(count), tolerance));
  }
  f[9] = NAN;
  CHECK_THROWS_WITH(likelihood.logsf(y, f), test::mentions("f is"));
}

TEST_CASE("Log tails by row are those of each row's distribution") {
  check_rows(cd::Likelihood<cd::Poisson<>>());
  for (const double alpha : {1e-7, 0.01, 0.5, 1.0, 3.5, 1e9, HUGE_VAL})
    check_rows(cd::Likelihood<cd::NegBinomial<>>(alpha));
  check_rows(cd::Likelihood<cd::Binomial<>>().given(40));
  CHECK(cd::Likelihood<cd::Poisson<>>().logsf(std::vector<int>(), Eigen::VectorXd()).size() == 0);
}

}  // namespace log_tails
