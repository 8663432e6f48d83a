#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>
#include <utility>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/sampling/rng.hpp>

#include "support/catch.hpp"
#include "support/custom.hpp"

namespace fit_cases {
namespace {

namespace cd = countdist;
using cd::Count;
using cd::Status;
using test::WithinAbs;
using test::WithinRel;
using Zip = cd::ZeroInflated<cd::Poisson<>>;
constexpr double inf = std::numeric_limits<double>::infinity();

std::vector<Count> repeated(const std::vector<std::pair<Count, std::size_t>>& frequencies) {
  std::vector<Count> y;
  for (const auto& [count, times] : frequencies) y.insert(y.end(), times, count);
  return y;
}

std::vector<Count> skewed() {
  return repeated({{0, 31}, {1, 18}, {2, 14}, {3, 11}, {4, 7}, {5, 6}, {7, 4}, {9, 2}, {14, 1}});
}

// Two estimates, their standard errors and the log-likelihood.
template <class D>
void check_fit(const std::vector<double>& expected) {
  const auto fit = cd::fit_distribution<D>(skewed());
  CHECK(fit.status == Status::converged);
  for (std::size_t i = 0; i < 2; ++i) {
    const auto k = static_cast<Eigen::Index>(i);
    CHECK_THAT(fit.distribution.parameters()[k], WithinRel(expected[i], 1e-5));
    CHECK_THAT(fit.standard_errors[k], WithinRel(expected[2 + i], 1e-5));
  }
  CHECK_THAT(fit.log_likelihood, WithinAbs(expected[4], 1e-9));
}

template <class D>
double weighted_sum(const D& d, const std::vector<Count>& y, const std::vector<double>& weights) {
  double sum = 0;
  for (std::size_t i = 0; i < y.size(); ++i) sum += weights[i] > 0 ? weights[i] * d.logp(y[i]) : 0;
  return sum;
}

TEST_CASE("Fits match the roots of the score that mpmath finds") {
  check_fit<cd::NegBinomial<>>(
      {2.095744680851, 1.033015514358, 0.2598591277559, 0.2622617848181, -183.0679952546});
  check_fit<cd::GenPoisson<>>(
      {1.177424109015, 0.438183420064, 0.1433852403755, 0.06366592942814, -183.4112923868});
  check_fit<Zip>(
      {0.2933867139693, 2.965900475243, 0.05188545762956, 0.2307087848007, -194.2240525856});
  const auto custom = cd::fit_distribution<test::Polya>(skewed());
  CHECK(custom.status == Status::converged);
  CHECK_THAT(custom.log_likelihood, WithinAbs(-183.0679952546, 1e-9));
}

TEST_CASE("Closed forms have the textbook standard errors") {
  const auto poisson = cd::fit_distribution<cd::Poisson<>>({1, 4, cd::missing, 7});
  CHECK_THAT(poisson.distribution.rate(), WithinRel(4.0, 1e-15));
  CHECK_THAT(poisson.standard_errors[0], WithinRel(std::sqrt(4.0 / 3), 1e-12));

  const auto stages = cd::fit_distribution<cd::MultiStage<>>({0, 0, 0, 0, 1, 1, 2, 3, 4, 5});
  CHECK(stages.status == Status::converged);
  CHECK(stages.distribution.parameters().isApprox(Eigen::Vector3d(0.4, 1.0 / 3, 1.5)));
  CHECK(stages.standard_errors.cwiseAbs2().isApprox(Eigen::Vector3d(0.024, 1.0 / 27, 0.375)));
}

TEST_CASE("Weights act as frequencies at any scale") {
  const auto plain = cd::fit_distribution<cd::NegBinomial<>>({0, 0, 0, 2, 9, 9});
  for (const double scale : {1.0, 1e-200, 1e200}) {
    const Eigen::VectorXd weights = scale * Eigen::VectorXd{{3, 1, 2, 0}};
    const auto fit = cd::fit_distribution<cd::NegBinomial<>>({0, 2, 9, 500}, {.weights = weights});
    CHECK(fit.status == Status::converged);
    CHECK_THAT(fit.log_likelihood / scale, WithinRel(plain.log_likelihood, 1e-9));
    CHECK((fit.standard_errors * std::sqrt(scale)).isApprox(plain.standard_errors, 1e-4));
  }
}

TEST_CASE("Optima on an edge are found and reported") {
  const std::vector<Count> narrow{2, 3, 2, 3, 2, 3};
  const auto limit = cd::fit_distribution<cd::NegBinomial<>>(narrow);
  CHECK(limit.status == Status::boundary);
  CHECK(limit.distribution.alpha() == inf);
  CHECK_THAT(limit.log_likelihood, WithinAbs(-8.710358971251675, 1e-9));
  CHECK_THAT(limit.standard_errors[0], WithinRel(std::sqrt(2.5 / 6), 1e-4));
  CHECK(std::isnan(limit.standard_errors[1]));

  const auto no_inflation = cd::fit_distribution<Zip>(narrow);
  CHECK(no_inflation.status == Status::boundary);
  CHECK(no_inflation.distribution.psi() == 0);

  const auto lowest = cd::fit_distribution<cd::GenPoisson<>>({20, 21, 20, 21, 20});
  CHECK(lowest.status == Status::boundary);
  CHECK(lowest.distribution.lambda() == -1);

  // On lambda = -theta / 4 these counts have the log-likelihood 7 log theta - 8.25 theta.
  const auto joint = cd::fit_distribution<cd::GenPoisson<>>(repeated({{0, 3}, {1, 7}}));
  CHECK(joint.status == Status::boundary);
  CHECK_THAT(joint.distribution.theta(), WithinRel(7 / 8.25, 1e-5));
  CHECK_THAT(joint.distribution.lambda(), WithinRel(-7 / 33.0, 1e-5));
  CHECK_THAT(joint.standard_errors[0], WithinRel(std::sqrt(7.0) / 8.25, 1e-3));

  const auto outlier = cd::fit_distribution<cd::GenPoisson<>>(repeated({{2, 99}, {8, 1}}));
  CHECK(outlier.status == Status::converged);
  CHECK(std::isfinite(outlier.distribution.logp(8)));
}

TEMPLATE_TEST_CASE("A sample of zeros is fitted on an edge", "", cd::Poisson<>, cd::GenPoisson<>,
                   cd::NegBinomial<>, cd::MultiStage<>, Zip, test::Geometric) {
  const auto fit = cd::fit_distribution<TestType>({0, 0, 0, 0});
  CHECK(fit.status == Status::boundary);
  CHECK_THAT(fit.log_likelihood, WithinAbs(0, 1e-8));
}

TEMPLATE_TEST_CASE("Fits and M-steps agree, from edges too", "", cd::Poisson<>, cd::GenPoisson<>,
                   cd::NegBinomial<>, cd::MultiStage<>, Zip) {
  cd::Rng rng(5);
  TestType current = TestType::from_moments(1, 1);
  for (int trial = 0; trial < 300; ++trial) {
    // Each step starts where the last, unrelated sample left it.
    const double mean = std::pow(4.0, trial % 7 - 1);
    std::vector<Count> y(std::size_t{1} << (rng() % 7));
    if (trial % 2 == 0) {
      cd::GenPoisson(mean, -std::min(mean / 4, 0.9)).sample(rng, std::span(y));
    } else {
      cd::NegBinomial(mean, trial % 3 == 0 ? 0.3 : 30.0).sample(rng, std::span(y));
    }
    CAPTURE(trial, y);
    const std::vector<double> weights(y.size(), 1.0);
    const auto fit = cd::fit_distribution<TestType>(y);
    CHECK((fit.status == Status::converged || fit.status == Status::boundary));
    const TestType next = cd::detail::refit(current, y, weights);
    CHECK(weighted_sum(next, y, weights) >= weighted_sum(current, y, weights) - 1e-12);
    CHECK_THAT(weighted_sum(next, y, weights),
               WithinAbs(fit.log_likelihood, 1e-7 * (1 - fit.log_likelihood)));
    current = next;
  }
}

TEST_CASE("An M-step without weight changes nothing") {
  const std::vector<Count> y{1, 2};
  const std::vector<double> weights{0, 0};
  CHECK(cd::detail::refit(cd::Poisson(7.0), y, weights).rate() == 7);
}

TEST_CASE("A fit reports its limit and refuses bad input") {
  using D = cd::NegBinomial<>;
  CHECK(cd::fit_distribution<D>(skewed(), {.max_iterations = 1}).status == Status::iteration_limit);
  CHECK_THROWS_WITH(cd::fit_distribution<D>({1, -2}), test::mentions("y[1] is -2"));
  CHECK_THROWS_AS(cd::fit_distribution<D>({cd::missing}), std::invalid_argument);
  CHECK_THROWS_AS(cd::fit_distribution<D>({1}, {.weights = Eigen::VectorXd{{1, 1}}}),
                  std::invalid_argument);
  CHECK_THROWS_WITH(cd::fit_distribution<D>({1, 2}, {.weights = Eigen::VectorXd{{1, -1}}}),
                    test::mentions("weights[1] is -1"));
}

TEST_CASE("Chi-square tails match mpmath") {
  struct Case {
    double statistic;
    Count freedom;
    double lower;
    double upper;
  };
  for (const Case& c : std::vector<Case>{{0.3, 1, 0.4161175792296348, 0.5838824207703652},
                                         {30, 1, 0.9999999567953695, 4.3204630578274975e-08},
                                         {7.5, 3, 0.9424415480273636, 0.057558451972636406},
                                         {2, 40, 1.5875276010732629e-19, 1.0},
                                         {400, 41, 1.0, 2.1017886118500606e-60},
                                         {10300, 9999, 0.9826657681456834, 0.01733423185431655},
                                         {9700, 10000, 0.016250795177709932, 0.9837492048222901}}) {
    const auto tails = cd::detail::chi_square_tails(c.statistic, c.freedom);
    CHECK_THAT(tails.lower, WithinRel(c.lower, 1e-11));
    CHECK_THAT(tails.upper, WithinRel(c.upper, 1e-11));
  }
}

TEST_CASE("The dispersion test gives Fisher's statistic") {
  const auto result = cd::dispersion_test({0, 2, cd::missing, 10});
  CHECK_THAT(result.index, WithinRel(7.0, 1e-14));
  CHECK(result.degrees_of_freedom == 2);
  CHECK_THAT(result.p_over, WithinRel(std::exp(-7.0), 1e-12));
  CHECK_THAT(result.p_value, WithinRel(2 * std::exp(-7.0), 1e-12));
  CHECK_THROWS_AS(cd::dispersion_test({3}), std::invalid_argument);
  CHECK_THROWS_AS(cd::dispersion_test({0, 0}), std::domain_error);
}

TEST_CASE("The goodness-of-fit test pools bins and gives Pearson's statistic") {
  const cd::NegBinomial halves(1.0, 1.0);  // Masses 1/2, 1/4, 1/8, ...
  const auto y = repeated({{0, 20}, {1, 18}, {2, 4}, {3, 3}, {9, 3}});
  const auto result = cd::goodness_of_fit(halves, y, {.fitted_parameters = 1});
  REQUIRE(result.bins.size() == 4);
  CHECK(result.degrees_of_freedom == 2);
  CHECK_THAT(result.statistic, WithinRel(16.0 / 24 + 36.0 / 12 + 4.0 / 6, 1e-12));
  CHECK_THAT(result.p_value, WithinRel(std::exp(-result.statistic / 2), 1e-12));
  CHECK(cd::goodness_of_fit(cd::GenPoisson(2.0, -0.4), y).p_value == 0);
  CHECK_THROWS_WITH(cd::goodness_of_fit(halves, {0, 1, 2}), test::mentions("number of bins"));
}

TEST_CASE("Both tests keep their size and have power") {
  // Of 1,000 tests at 5%, fewer than 22 or more than 85 reject with probability 5e-6.
  cd::Rng rng(8);
  const cd::Poisson truth(4.0);
  std::vector<Count> y(300);
  int dispersion = 0;
  int goodness = 0;
  for (int trial = 0; trial < 1000; ++trial) {
    truth.sample(rng, std::span(y));
    dispersion += cd::dispersion_test(y).p_value < 0.05 ? 1 : 0;
    goodness += cd::goodness_of_fit(truth, y).p_value < 0.05 ? 1 : 0;
  }
  CHECK((dispersion >= 22 && dispersion <= 85));
  CHECK((goodness >= 22 && goodness <= 85));
  cd::GenPoisson(8.0, -1.0).sample(rng, std::span(y));
  CHECK(cd::dispersion_test(y).p_under < 1e-9);
  CHECK(cd::goodness_of_fit(truth, y).p_value < 1e-9);
}

}  // namespace
}  // namespace fit_cases
