#include <countdist/core/parameter.hpp>
#include <countdist/detail/math/exact_sum.hpp>
#include <countdist/detail/math/normal.hpp>
#include <countdist/detail/math/sample_quantile.hpp>
#include <countdist/detail/math/transforms.hpp>
#include <countdist/detail/random/importance_weights.hpp>

#include "support/catch.hpp"

TEST_CASE("the normal log cdf and its inverse agree with mpmath") {
  const auto [z, log_cdf] = GENERATE(table<double, double>({{-200, -20006.21728089819},
                                                            {-30.5, -469.46273732291211},
                                                            {-29.5, -439.42947460915023},
                                                            {-3, -6.6077262215103495},
                                                            {0.5, -0.36894641528865639},
                                                            {9, -1.1285884059538406e-19}}));
  CHECK_THAT(countdist::detail::normal_logcdf(z), test::WithinRel(log_cdf, 1e-13));
  CHECK_THAT(countdist::detail::normal_quantile_of_log(log_cdf), test::WithinRel(z, 1e-13));
}

TEST_CASE("ExactSum loses nothing to the order of its terms") {
  countdist::detail::ExactSum sum;
  for (const double term : {1e300, 0.1, -1e300, 5e-324, -0.1}) sum.add(term);
  CHECK(sum.value() == 5e-324);
  sum.add(-2.5);
  sum.add(sum);
  CHECK(sum.value() == -5);
  sum.add(std::nan(""));
  CHECK(sum.value() == -countdist::detail::infinity);
}

TEST_CASE("free coordinates map onto a parameter's range, with their derivatives") {
  using countdist::ParameterInfo;
  using countdist::detail::from_free;
  const ParameterInfo info =
      GENERATE(ParameterInfo::real("a"), ParameterInfo::positive("b"),
               ParameterInfo::between("c", -1, 3), ParameterInfo{.name = "d", .upper = 2});
  const countdist::detail::Jet jet = from_free(info, 0.7);
  const countdist::detail::Jet up = from_free(info, 0.7 + 1e-5);
  const countdist::detail::Jet down = from_free(info, 0.7 - 1e-5);
  CHECK((info.lower < jet.value && jet.value < info.upper));
  CHECK_THAT(countdist::detail::to_free(info, jet.value), test::WithinAbs(0.7, 1e-14));
  CHECK_THAT(jet.first, test::WithinAbs((up.value - down.value) / 2e-5, 1e-9));
  CHECK_THAT(jet.second, test::WithinAbs((up.first - down.first) / 2e-5, 1e-9));
}

TEST_CASE("sample quantiles and Hill's estimate take the right order statistics") {
  const Eigen::VectorXd x{{3, 10, 1, 7, 0, 4, 2, 6, 5, 8}};
  CHECK(countdist::detail::sample_quantile(x, 0) == 0);
  CHECK(countdist::detail::sample_quantile(x, 0.5) == 4.5);
  CHECK(countdist::detail::sample_quantile(x, 1) == 10);
  CHECK(countdist::detail::hill_estimate(x) == (10 + 8) / 2.0 - 7);
  CHECK(countdist::detail::hill_estimate(x.head(4)) == countdist::detail::infinity);
}
