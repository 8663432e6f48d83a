// Intervals for means and contrasts, and the families whose link is on the mean.

#include "regression/common.hpp"
#include "support/data.hpp"

namespace regression_test {
namespace {

template <class D>
void check_salamanders(const std::string& family) {
  const test::Csv data = test::read_reference("salamanders.csv");
  MatrixXd X = MatrixXd::Zero(static_cast<Index>(data.rows()), 8);
  Counts y;
  for (std::size_t row = 0; row < data.rows(); ++row) {
    const auto i = static_cast<Index>(row);
    X(i, 1 + static_cast<Index>(data.count(row, "species"))) = 1;
    X(i, 0) = 1;
    X(i, 1) = data.number(row, "unmined");
    y.push_back(data.count(row, "count"));
  }
  const auto fit = cd::fit_regression<D>(X, y, {.predictors = {{"phi", {0, 1}}}});
  CHECK(fit.status == cd::Status::converged);
  const test::Csv expected = test::read_reference("salamanders_estimates.csv");
  Index j = 0;
  for (std::size_t row = 0; row < expected.rows(); ++row) {
    if (expected.text(row, "family") != family) continue;
    CHECK_THAT(fit.log_likelihood, WithinAbs(expected.number(row, "log_likelihood"), 1e-5));
    CHECK_THAT(fit.coefficients[j], WithinAbs(expected.number(row, "estimate"), 1e-5));
    CHECK_THAT(fit.standard_errors[j++], WithinAbs(expected.number(row, "se"), 1e-5));
  }
  CHECK(j == fit.coefficients.size());
  // Mining changes the dispersion too, and yet its coefficient is the log of a ratio of means.
  const auto means =
      fit.mean_intervals(MatrixXd{{1, 0, 0, 0, 0, 0, 0, 0}, {1, 1, 0, 0, 0, 0, 0, 0}});
  CHECK_THAT(means[1].estimate / means[0].estimate,
             WithinRel(std::exp(fit.coefficients[1]), 1e-12));
  CHECK_THAT(means[0].standard_error, WithinRel(means[0].estimate * fit.standard_errors[0], 1e-8));
}

TEST_CASE("the salamanders give the nbinom1 and genpois models of glmmTMB") {
  check_salamanders<cd::NegBinomial1<>>("nbinom1");
  check_salamanders<cd::MeanGenPoisson<>>("genpois");
}

constexpr double z_975 = 1.959963984540054;

TEST_CASE("two groups have the textbook intervals") {
  const MatrixXd X = with_intercept({0, 0, 0, 1, 1, 1});
  const Counts y{3, 5, 4, 9, 14, 7};
  const auto check = [](const cd::ConfidenceInterval& found, double centre, double error,
                        auto map) {
    CHECK_THAT(found.estimate, WithinRel(map(centre), 1e-7));
    CHECK_THAT(found.lower, WithinRel(map(centre - z_975 * error), 1e-7));
    CHECK_THAT(found.upper, WithinRel(map(centre + z_975 * error), 1e-7));
  };
  const auto same = [](double u) { return u; };
  const auto rates = cd::fit_regression<Poisson>(X, y);
  check(rates.mean_intervals(X)[5], std::log(10.0), std::sqrt(1.0 / 30),
        [](double u) { return std::exp(u); });
  check(rates.contrast(VectorXd{{0, 1}}), std::log(2.5), std::sqrt(1.0 / 12 + 1.0 / 30), same);

  // Woolf's interval for an odds ratio, from 12 and 30 successes in 60 trials each.
  const auto odds = cd::fit_regression<cd::Binomial<>>(X, y, {.known = 20});
  check(odds.contrast(VectorXd{{0, 1}}), std::log(4.0), std::sqrt(1.0 / 12 + 1.0 / 48 + 2.0 / 30),
        same);
  check(odds.mean_intervals(X, 0.95, {}, 100)[0], std::log(0.25), std::sqrt(1.0 / 12 + 1.0 / 48),
        [](double u) { return 100 / (1 + std::exp(-u)); });

  CHECK_THROWS_WITH(rates.contrast(VectorXd{{1}}), mentions("one per coefficient"));
  CHECK_THROWS_WITH(rates.mean_intervals(X, 95), mentions("level"));
  CHECK_THROWS_WITH(cd::fit_regression<Poisson>(X, y, {.ridge = 1}).mean_intervals(X),
                    mentions("ridge"));
}

TEST_CASE("a mean that rests on several parameters has the standard error of the sample mean") {
  // In these families the fitted mean is the sample mean, and the model gives its variance.
  const Counts y{0, 0, 0, 0, 3, 5, 1, 7, 0, 4, 2, 12};
  const auto check = [&]<class D>(const cd::RegressionOptions& options = {}) {
    const auto fit = cd::fit_regression<D>(ones(12), y, options);
    const double variance = fit.predict(ones(1))[0].variance();
    CHECK_THAT(fit.mean_intervals(ones(1))[0].standard_error,
               WithinRel(std::sqrt(variance / 12), 1e-5));
  };
  check.operator()<Zip>();
  check.operator()<Zip>({.predictors = {{"psi", {0}}}});
  check.operator()<MultiStage>();
}

TEST_CASE("an estimate that does not exist has the whole range as its interval") {
  const MatrixXd X = with_intercept({0, 0, 0, 1, 1, 1});
  const auto fit = cd::fit_regression<Poisson>(X, Counts{3, 5, 4, 0, 0, 0});
  const auto means = fit.mean_intervals(X);
  CHECK_THAT(means[0].standard_error, WithinRel(4 / std::sqrt(12.0), 1e-6));
  CHECK((means[5].lower == 0 && means[5].upper == HUGE_VAL));
  CHECK(fit.contrast(VectorXd{{0, 1}}).lower == -HUGE_VAL);
  // This mean underflows to 0.
  const auto zeros = cd::fit_regression<NegBinomial>(ones(9), Counts(9, 0));
  CHECK(zeros.mean_intervals(ones(1))[0].upper == HUGE_VAL);
}

TEST_CASE("a row without exposure has a mean of 0 for certain") {
  const auto fit =
      cd::fit_regression<Poisson>(ones(3), Counts{5, 0, 7}, {.offset = VectorXd::Zero(3)});
  CHECK(fit.mean_intervals(ones(1), 0.95, VectorXd{{-HUGE_VAL}})[0].upper == 0);
}

}  // namespace
}  // namespace regression_test
