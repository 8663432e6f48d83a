#include <array>
#include <cmath>

#include "likelihood/families.hpp"
#include "support/custom.hpp"

namespace likelihood_cases {
namespace {

// MultiStage with p_one = 0, so it has two latents and a known answer.
struct HurdleMass {
  static constexpr std::array parameters = {cd::ParameterInfo::probability("p_zero").as_latent(),
                                            cd::ParameterInfo::positive("rate").as_latent()};

  template <class T>
  static T logp(Count y, const T& p_zero, const T& rate) {
    using std::log;
    if (y < 2) return y == 0 ? log(p_zero) : T(-inf);
    return log(1 - p_zero) + static_cast<double>(y - 2) * log(rate) - rate -
           cd::log_factorial(y - 2);
  }
};

TEST_CASE("A user's distribution has the likelihood of its built-in twin") {
  const std::vector<Count> y{0, 4, cd::missing, 2, 90};
  const VectorXd f{{0.3, -1, 0, -800, 5}};
  VectorXd df(5), d2f(5), twin_df(5), twin_d2f(5);
  CHECK_THAT(cd::Likelihood<test::Geometric>().logp(y, f, df, d2f),
             WithinRel(cd::Likelihood<cd::NegBinomial<>>(1).logp(y, f, twin_df, twin_d2f), 1e-13));
  CHECK((df.isApprox(twin_df, 1e-12) && d2f.isApprox(twin_d2f, 1e-12)));
}

TEST_CASE("A user's probability keeps both tails of its link") {
  const cd::Likelihood<cd::Custom<HurdleMass>> hurdle;
  const cd::Likelihood<cd::MultiStage<>> twin;
  for (const double f : {-40.0, -9.0, 3.5, 7.0, 9.0, 40.0}) {
    for (const Count y : {0, 5}) {
      CAPTURE(f, y);
      MatrixXd df(1, 2), d2f(1, 2), twin_df(1, 3), twin_d2f(1, 3);
      CHECK(close(hurdle.logp({y}, MatrixXd{{f, 1}}, df, d2f),
                  twin.logp({y}, MatrixXd{{f, -50, 1}}, twin_df, twin_d2f), 1e-11));
      CHECK(close(df(0, 0), twin_df(0, 0), 1e-11));
      CHECK(close(d2f(0, 0), twin_d2f(0, 0), 1e-11));
    }
  }
}

TEST_CASE("Latents that do not separate are integrated one inside another", "[slow]") {
  const cd::Likelihood<cd::Custom<HurdleMass>> hurdle;
  const cd::Likelihood<cd::MultiStage<>> twin;
  const MatrixXd m{{0.4, 1}}, v{{1.5, 0.1}}, twin_m{{0.4, -50, 1}}, twin_v{{1.5, 0, 0.1}};
  const auto variational = cd::variational_expectation(hurdle, {9}, m, v);
  const auto expected = cd::variational_expectation(twin, {9}, twin_m, twin_v);
  CHECK(close(variational.value[0], expected.value[0], 1e-10));
  CHECK(close(variational.d_mean(0, 0), expected.d_mean(0, 0), 1e-10));
  CHECK(close(variational.d_variance(0, 1), expected.d_variance(0, 2), 1e-10));
  CHECK(close(cd::predictive_logp(hurdle, {9}, m, v)[0],
              cd::predictive_logp(twin, {9}, twin_m, twin_v)[0], 1e-10));
  CHECK(close(cd::predictive_moments(hurdle, m, v).variance[0],
              cd::predictive_moments(twin, twin_m, twin_v).variance[0], 1e-10));
}

}  // namespace
}  // namespace likelihood_cases
