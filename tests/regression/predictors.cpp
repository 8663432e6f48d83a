// A predictor of its own for any parameter.

#include <sstream>

#include <Eigen/SparseCore>

#include "regression/common.hpp"

namespace regression_test {
namespace {

using Hurdle = cd::Hurdle<NegBinomial>;

TEST_CASE("polio gives the two-part and dispersion models of pscl and glmmTMB") {
  SKIP_WITHOUT_DATA();
  const Sample polio = test::polio_design();
  const auto near = [](double expected) { return WithinAbs(expected, 1e-5); };
  const auto inflated =
      cd::fit_regression<Zip>(polio.X, polio.y, {.predictors = {{"psi", {0, 1}}}});
  CHECK(inflated.status == cd::Status::converged);
  CHECK_THAT(inflated.log_likelihood, near(-267.403044));
  CHECK_THAT(inflated.coefficients[6], near(-1.571900));
  CHECK_THAT(inflated.coefficients[7], near(3.73907));
  CHECK_THAT(inflated.standard_errors[7], near(7.17098));

  const auto hurdle =
      cd::fit_regression<Hurdle>(polio.X, polio.y, {.predictors = {{"p_zero", {0, 1}}}});
  CHECK(hurdle.status == cd::Status::converged);
  CHECK_THAT(hurdle.log_likelihood, near(-254.616801));
  CHECK_THAT(hurdle.coefficients[0], near(-0.550180));
  CHECK_THAT(hurdle.coefficients[1], near(5.013560));
  CHECK_THAT(hurdle.coefficients[3], near(-4.392034));
  CHECK_THAT(hurdle.shared[0], near(0.586634));

  const auto spread =
      cd::fit_regression<NegBinomial>(polio.X, polio.y, {.predictors = {{"alpha", {0, 2}}}});
  CHECK(spread.status == cd::Status::converged);
  CHECK_THAT(spread.log_likelihood, near(-253.613686));
  CHECK_THAT(spread.coefficients[6], near(0.585706));
  CHECK_THAT(spread.coefficients[7], near(0.258064));
  CHECK(cd::likelihood_ratio_test(cd::fit_regression<NegBinomial>(polio.X, polio.y), spread)
            .degrees_of_freedom == 1);
  CHECK_THROWS_WITH(
      cd::likelihood_ratio_test(cd::fit_regression<Poisson>(polio.X, polio.y), inflated),
      mentions("gains a predictor"));
}

TEST_CASE("predictors by group give each group's own fit") {
  using Zinb = cd::ZeroInflated<NegBinomial>;
  const std::array truth{Zinb(0.2, NegBinomial(4, 2)), Zinb(0.4, NegBinomial(9, 6))};
  cd::Rng rng(2);
  MatrixXd X = MatrixXd::Zero(2400, 20);  // Wide enough to be compressed.
  Counts y(2400);
  for (Index g = 0; g < 2; ++g) {
    X.block(1200 * g, g, 1200, 1).setOnes();
    truth[cd::detail::to_size(g)].sample(rng,
                                         std::span(y).subspan(cd::detail::to_size(1200 * g), 1200));
  }
  const cd::RegressionOptions options{
      .predictors = {{"alpha", {1, 0}}, {"mu", {0, 1}}, {"psi", {0, 1}}}};
  const auto fit = cd::fit_regression<Zinb>(X, y, options);
  REQUIRE(fit.status == cd::Status::converged);
  CHECK((fit.shared.size() == 0 && fit.parameters == 6 && fit.predictors[1].parameter == "psi"));
  const std::vector<Zinb> predicted = fit.predict(X);
  for (const std::size_t g : {0U, 1U}) {
    const auto alone =
        cd::fit_distribution<Zinb>(std::span(y).subspan(1200 * g, 1200), {.tolerance = 1e-13});
    CHECK(distance(predicted[1200 * g].parameters(), alone.distribution.parameters()) < 1e-5);
    // By the delta method, for log alpha.
    CHECK_THAT(fit.standard_errors[5 - static_cast<Index>(g)],
               WithinRel(alone.standard_errors[2] / alone.distribution.inner().alpha(), 1e-4));
  }
  CHECK_THAT(fit.residuals(X, y)[2000],
             WithinRel((static_cast<double>(y[2000]) - predicted[2000].mean()) /
                           std::sqrt(predicted[2000].variance()),
                       1e-12));
  CHECK(fit.residuals(X, y, {.kind = cd::Residual::deviance}).allFinite());
  const Eigen::SparseMatrix<double> sparse = X.sparseView();
  CHECK(distance(cd::fit_regression<Zinb>(sparse, y, options).robust_covariance,
                 fit.robust_covariance) < 1e-10);
  std::ostringstream text;
  text << fit;
  CHECK_THAT(text.str(), mentions("column 1 of alpha"));
  CHECK_THROWS_WITH(fit.likelihood(), mentions("alpha varies by row"));
}

TEST_CASE("a predictor takes the columns of a sparse matrix in any order") {
  const Sample data = simulate_design(cd::Likelihood<NegBinomial>(2), 600, 3);
  const cd::RegressionOptions options{.predictors = {{"mu", {2, 0}}}};
  const Eigen::SparseMatrix<double> sparse = data.X.sparseView();
  CHECK(distance(cd::fit_regression<NegBinomial>(sparse, data.y, options).covariance,
                 cd::fit_regression<NegBinomial>(data.X, data.y, options).covariance) < 1e-10);
}

TEST_CASE("a predictor's offset column shifts its coefficient, and no other predictor takes it") {
  const Sample data = simulate_design(cd::Likelihood<NegBinomial>(2), 600, 2);
  MatrixXd X(600, 3);
  X << data.X, 0.5 * data.X.col(1);
  const auto plain =
      cd::fit_regression<NegBinomial>(data.X, data.y, {.predictors = {{"alpha", {0, 1}}}});
  const auto moved =
      cd::fit_regression<NegBinomial>(X, data.y, {.predictors = {{"alpha", {0, 1}, 2}}});
  CHECK(distance(moved.coefficients, plain.coefficients - VectorXd{{0, 0, 0, 0.5}}) < 1e-7);
  CHECK(distance(moved.latents(X), plain.latents(data.X)) < 1e-7);

  // A constant predictor is the shared parameter, with any other one fixed or free.
  using Zinb = cd::ZeroInflated<NegBinomial>;
  const auto constant = cd::fit_regression<Zinb>(
      data.X, data.y, {.fixed = {{"psi", 0}}, .predictors = {{"alpha", {0}}}});
  CHECK_THAT(std::exp(constant.coefficients[2]),
             WithinRel(cd::fit_regression<NegBinomial>(data.X, data.y).shared[0], 1e-7));
  CHECK((constant.shared.size() == 1 && constant.shared[0] == 0));
}

TEST_CASE("a zero part that the counts rule out is named, and bad predictors are refused") {
  const MatrixXd X = with_intercept({0, 0, 0, 0, 0, 0, 1, 1, 1, 1});
  const Counts y{0, 0, 4, 6, 0, 5, 3, 6, 4, 5};
  const auto fit = [&](const cd::RegressionOptions& options) {
    return cd::fit_regression<Zip>(X, y, options);
  };
  CHECK(fit({.names = {"one", "x"}, .predictors = {{"psi", {0, 1}}}}).message ==
        "separation: x of psi");
  CHECK_THROWS_WITH(fit({.predictors = {{"pi", {0}}}}), mentions("one of rate, psi"));
  CHECK_THROWS_WITH(fit({.predictors = {{"psi", {2}}}}),
                    mentions("a column of the predictor of psi is 2"));
  CHECK_THROWS_WITH(fit({.predictors = {{"psi", {0}, -1}}}), mentions("is -1"));
  CHECK_THROWS_WITH(fit({.predictors = {{"psi", {0, 0}}}}), mentions("has column 0 twice"));
  CHECK_THROWS_WITH(fit({.predictors = {{"psi", {}}}}),
                    mentions("the number of columns for psi is 0"));
  CHECK_THROWS_WITH(fit({.predictors = {{"psi", {0}}, {"psi", {1}}}}), mentions("two predictors"));
  CHECK_THROWS_WITH(fit({.fixed = {{"psi", 0.1}}, .predictors = {{"psi", {0}}}}),
                    mentions("is fixed, but has a predictor"));
}

}  // namespace
}  // namespace regression_test
