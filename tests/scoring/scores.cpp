#include <cmath>
#include <list>
#include <stdexcept>
#include <vector>

#include <countdist/distributions/neg_binomial.hpp>
#include <countdist/scoring/empirical.hpp>
#include <countdist/scoring/forecast.hpp>
#include <countdist/scoring/scores.hpp>

#include "support/catch.hpp"

namespace scores_test {

namespace cd = countdist;
using test::WithinAbs;
using test::WithinRel;

// A Predictive and nothing more, with sf(y) = q^(y + 1) and a CRPS in closed form.
struct Geometric {
  double mu;

  double log_q() const { return -std::log1p(1 / mu); }
  double logp(cd::Count y) const { return static_cast<double>(y) * log_q() - std::log1p(mu); }
  double sf(cd::Count y) const { return std::exp(static_cast<double>(y + 1) * log_q()); }
  double cdf(cd::Count y) const { return 1 - sf(y); }
  cd::Count quantile(double level) const {
    return static_cast<cd::Count>(std::log1p(-level) / log_q());
  }
  double mean() const { return mu; }
  double variance() const { return mu * (1 + mu); }
  double exact_crps(cd::Count y) const {
    return static_cast<double>(y) - 2 * mu * cdf(y - 1) + mu * mu / (1 + 2 * mu);
  }
};

TEST_CASE("crps matches the geometric closed form, narrow or wide") {
  for (const double mu : {0.01, 3.0, 3e4, 5e4, 1e9, 1e15}) {
    for (const double multiple : {0.0, 0.4, 3.0, 500.0}) {
      const auto y = static_cast<cd::Count>(multiple * mu);
      CAPTURE(mu, y);
      CHECK_THAT(cd::crps(Geometric{mu}, y), WithinRel(Geometric{mu}.exact_crps(y), 1e-8));
      CHECK_THAT(cd::crps(cd::NegBinomial(mu, 1.0), y),
                 WithinRel(Geometric{mu}.exact_crps(y), 1e-8));
    }
  }
}

TEST_CASE("crps of a point mass is the distance") {
  struct Point : Geometric {
    static double logp(cd::Count y) { return std::log(y == 7 ? 1.0 : 0.0); }
    static double cdf(cd::Count y) { return y >= 7 ? 1 : 0; }
    static cd::Count quantile(double /*level*/) { return 7; }
  };
  for (const cd::Count y : {0, 6, 7, 8, 20}) {
    CHECK(cd::crps(Point{{7}}, y) == static_cast<double>(std::abs(y - 7)));
  }
}

TEST_CASE("scores average over the counts that are not missing") {
  const std::list<Geometric> predictions{{1}, {50}, {3}, {4}};
  const std::vector<cd::Count> y{0, cd::missing, 2, 16};
  const double log_mass = std::log(0.5 * (0.25 * 0.75 * 0.75) * (0.2 * std::pow(0.8, 16)));
  CHECK_THAT(cd::log_score(predictions, y), WithinRel(log_mass / 3, 1e-14));
  CHECK_THAT(cd::mean_absolute_error(predictions, y), WithinRel(14.0 / 3, 1e-14));
  CHECK_THAT(cd::r_squared(predictions, y), WithinRel(1 - 146.0 / 152, 1e-12));
  CHECK_THAT(cd::coverage(predictions, y, 0.9), WithinRel(2.0 / 3, 1e-14));
  cd::Rng rng(1);
  const Eigen::VectorXd pit = cd::randomised_pit(predictions, y, rng);
  REQUIRE(pit.size() == 3);
  CHECK((pit[1] > 1 - 0.75 * 0.75 && pit[1] < 1 - 0.75 * 0.75 * 0.75));
}

TEST_CASE("scores of a forecast's steps equal its own") {
  cd::Forecast::Paths paths(4, 2);
  paths << 1, 5, 2, 9, 2, 4, 6, 0;
  const cd::Forecast forecast(paths);
  const std::vector steps{forecast.step(0), forecast.step(1)};
  CHECK(cd::crps(steps, {3, 12}) == forecast.crps({3, 12}));
  CHECK(cd::coverage(steps, {3, 12}, 0.8) == forecast.coverage({3, 12}, 0.8));
  CHECK_THAT(cd::log_score(steps, {2, cd::missing}),
             test::exactly(forecast.log_score({2, cd::missing})));
}

TEST_CASE("calibration passes the truth and fails a wrong mean") {
  cd::Rng rng(1);
  std::vector<Geometric> truth;
  std::vector<Geometric> high;
  std::vector<cd::Count> y;
  for (int i = 0; i < 20'000; ++i) {
    truth.push_back({0.2 + i % 5});
    high.push_back({1.2 * truth.back().mu});
    y.push_back(truth.back().quantile(cd::detail::uniform(rng)));
  }
  const cd::Calibration right = cd::calibration(truth, y);
  CHECK(right.p_value > 1e-3);                                     // False alarms: 1e-3.
  CHECK((right.histogram.array() - 0.1).abs().maxCoeff() < 0.01);  // 4.7 sd: 3e-5.
  const cd::Calibration wrong = cd::calibration(high, y, {.bins = 4});
  CHECK(wrong.p_value < 1e-10);
  CHECK(wrong.histogram[0] > wrong.histogram[3]);
}

TEST_CASE("the p-value matches tables of the Kolmogorov-Smirnov test") {
  CHECK_THAT(cd::detail::kolmogorov_sf(0.40925, 10), WithinAbs(0.05, 1e-3));
  CHECK_THAT(cd::detail::kolmogorov_sf(0.16081, 100), WithinAbs(0.01, 2e-4));
}

TEST_CASE("scores reject what they cannot score") {
  const std::vector<Geometric> two{{1}, {2}};
  CHECK_THROWS_AS(cd::log_score(two, {1}), std::invalid_argument);
  CHECK_THROWS_WITH(cd::crps(two, {1, -3}), test::mentions("crps: observed[1] is -3"));
  CHECK_THROWS_AS(cd::mean_absolute_error(two, {cd::missing, cd::missing}), std::domain_error);
  CHECK_THROWS_WITH(cd::r_squared(two, {4, 4}), test::mentions("variance of observed is 0"));
  CHECK_THROWS_WITH(cd::coverage(two, {1, 2}, 90), test::mentions("level is 90"));
  CHECK_THROWS_WITH(cd::calibration(two, {1, 2}, {.bins = 0}), test::mentions("bins is 0"));
}

}  // namespace scores_test
