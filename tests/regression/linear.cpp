// The linear model's estimates, against R and against their definitions.

#include "regression/common.hpp"

#include <numeric>

#include <Eigen/SparseCore>

namespace regression_test {

void check_against_r(const cd::RegressionSummary& fit, const std::string& data,
                     std::string_view family, double log_likelihood) {
  CAPTURE(data, family, fit.message);
  CHECK(fit.status == cd::Status::converged);
  CHECK_THAT(fit.log_likelihood, WithinAbs(log_likelihood, 1e-5));
  const test::Csv table = test::read_reference("regression.csv");
  const Index p = fit.coefficients.size();
  Index j = 0;
  for (std::size_t row = 0; row < table.rows(); ++row) {
    if (table.text(row, "data") != data || table.text(row, "family") != family) continue;
    CAPTURE(j);
    CHECK_THAT(j < p ? fit.coefficients[j] : fit.shared[j - p],
               WithinRel(table.number(row, "estimate"), 1e-6));
    CHECK_THAT(j < p ? fit.standard_errors[j] : fit.shared_standard_errors[j - p],
               WithinRel(table.number(row, "se"), 1e-4));
    if (family == "Poisson") {
      CHECK_THAT(fit.robust_standard_errors[j], WithinRel(table.number(row, "robust_se"), 1e-5));
    }
    ++j;
  }
  CHECK(j == p + fit.shared.size());
}

TEST_CASE("polio gives the fixed dispersion of glm, and the clustered errors of sandwich") {
  SKIP_WITHOUT_DATA();
  const Sample polio = test::polio_design();
  const auto known = cd::fit_regression<NegBinomial>(polio.X, polio.y, {.fixed = {{"alpha", 2}}});
  CHECK(known.status == cd::Status::converged);
  CHECK_THAT(known.log_likelihood, WithinAbs(-253.928487, 1e-5));
  CHECK_THAT(known.coefficients[1], WithinAbs(-4.353585, 1e-5));
  CHECK(known.parameters == 6);
  CHECK(known.predict(polio.X)[0].alpha() == 2);

  std::vector<std::int64_t> years(polio.y.size());
  for (std::size_t month = 0; month < years.size(); ++month)
    years[month] = 1970 + static_cast<std::int64_t>(month / 12);
  const auto clustered = cd::fit_regression<Poisson>(polio.X, polio.y, {.clusters = years});
  CHECK(clustered.clusters == 14);
  CHECK_THAT(clustered.coefficients[1], WithinAbs(-4.798661, 1e-5));
  CHECK_THAT(clustered.robust_standard_errors[1], WithinAbs(2.840829, 1e-5));
}

TEST_CASE("a fixed parameter reduces a family, and clusters of one row give the usual sandwich") {
  const MatrixXd X = with_intercept({0, 0, 1, 0, 2, 0, 0, 3, 1, 0, 0, 2, 0, 0});
  const Counts y{0, 1, 7, 0, 3, 4, 0, 19, 0, 2, 1, 5, 0, cd::missing};
  const auto plain = cd::fit_regression<NegBinomial>(X, y);
  const auto reduced =
      cd::fit_regression<cd::ZeroInflated<NegBinomial>>(X, y, {.fixed = {{"psi", 0}}});
  CHECK_THAT(reduced.aic, WithinAbs(plain.aic, 1e-8));
  CHECK(distance(reduced.shared, Eigen::Vector2d(0, plain.shared[0])) < 1e-6);
  CHECK(distance(reduced.shared_standard_errors,
                 Eigen::Vector2d(0, plain.shared_standard_errors[0])) < 1e-5);
  CHECK_THAT(reduced.covariance(3, 1), WithinAbs(plain.covariance(2, 1), 1e-6));
  CHECK(distance(cd::fit_regression<GenPoisson>(X, y, {.fixed = {{"lambda", 0}}})
                     .covariance.topLeftCorner(2, 2),
                 cd::fit_regression<Poisson>(X, y).covariance) < 1e-8);

  const auto narrow =
      cd::fit_regression<GenPoisson>(ones(6), {3, 4, 5, 4, 6, 2}, {.fixed = {{"lambda", -0.9}}});
  CHECK(narrow.status == cd::Status::converged);
  double score = 0;
  for (const double count : {3, 4, 5, 4, 6, 2})
    score += std::exp(-narrow.coefficients[0]) +
             (count - 1) / (std::exp(narrow.coefficients[0]) - 0.9 * count) - 1;
  CHECK_THAT(score, WithinAbs(0, 1e-8));

  // The row without a count is no cluster.
  std::vector<std::int64_t> labels(14);
  std::iota(labels.rbegin(), labels.rend(), -5);
  CHECK(distance(cd::fit_regression<NegBinomial>(X.sparseView().eval(), y, {.clusters = labels})
                     .robust_covariance,
                 plain.robust_covariance * 13 / 12) < 1e-7);

  const auto fit = [&](const cd::RegressionOptions& options) {
    cd::fit_regression<NegBinomial>(X, y, options);
  };
  CHECK_THROWS_WITH(fit({.fixed = {{"size", 2}}}), mentions("one of alpha"));
  CHECK_THROWS_WITH(fit({.fixed = {{"alpha", -1}}}), mentions("the fixed alpha is -1"));
  CHECK_THROWS_WITH(fit({.fixed = {{"alpha", 1}, {"alpha", 2}}}), mentions("fixed twice"));
  CHECK_THROWS_WITH(fit({.clusters = {1, 2}}), mentions("the size of clusters is 2"));
  CHECK_THROWS_WITH(fit({.clusters = std::vector<std::int64_t>(14)}),
                    mentions("clusters with a count is 1"));
}

TEST_CASE("polio and bike rentals give the estimates of glm and glmmTMB") {
  SKIP_WITHOUT_DATA();
  const Sample polio = test::polio_design();
  const auto poisson = cd::fit_regression<Poisson>(polio.X, polio.y);
  check_against_r(poisson, "polio", Poisson::name, -272.948915);
  CHECK_THAT(poisson.aic, WithinAbs(557.89783, 1e-4));
  CHECK_THAT(poisson.bic, WithinAbs(576.64161, 1e-4));
  const VectorXd deviance = poisson.residuals(polio.X, polio.y, {.kind = cd::Residual::deviance});
  CHECK_THAT(deviance.squaredNorm(), WithinAbs(288.85, 0.01));
  check_against_r(cd::fit_regression<NegBinomial>(polio.X, polio.y), "polio", NegBinomial::name,
                  -253.827990);
  check_against_r(cd::fit_regression<GenPoisson>(polio.X, polio.y), "polio", GenPoisson::name,
                  -255.908982);
  check_against_r(cd::fit_regression<Zip>(polio.X, polio.y), "polio", Zip::name, -267.534017);

  const Sample bike = test::bike_design();
  check_against_r(cd::fit_regression<Poisson>(bike.X, bike.y), "bike", Poisson::name,
                  -623935.442699);
  check_against_r(cd::fit_regression<NegBinomial>(bike.X, bike.y), "bike", NegBinomial::name,
                  -98840.024642);
  check_against_r(cd::fit_regression<GenPoisson>(bike.X, bike.y), "bike", GenPoisson::name,
                  -100178.281990);
}

// The scalar log masses alone, differenced, give the scores and the information.
void check_definitions(const cd::RegressionSummary& fit,
                       const std::function<VectorXd(const VectorXd&)>& log_masses) {
  REQUIRE(fit.status == cd::Status::converged);
  VectorXd x(fit.covariance.rows());
  x << fit.coefficients, fit.shared;
  CHECK_THAT(log_masses(x).sum(), WithinRel(fit.log_likelihood, 1e-11));
  const auto scores = [&](const VectorXd& at) {
    MatrixXd result(static_cast<Index>(fit.observations), x.size());
    for (Index j = 0; j < x.size(); ++j) {
      const VectorXd step = 1e-5 * VectorXd::Unit(x.size(), j);
      result.col(j) = (log_masses(at + step) - log_masses(at - step)) / 2e-5;
    }
    return result;
  };
  const MatrixXd each = scores(x);
  CHECK(each.colwise().sum().cwiseAbs().maxCoeff() < 1e-5);
  MatrixXd information(x.size(), x.size());
  for (Index j = 0; j < x.size(); ++j) {
    const VectorXd step = 1e-4 * VectorXd::Unit(x.size(), j);
    const MatrixXd change = scores(x - step) - scores(x + step);
    information.col(j) = change.colwise().sum().transpose() / 2e-4;
  }
  CHECK(distance(fit.covariance.lazyProduct(information), MatrixXd::Identity(x.size(), x.size())) <
        1e-3);
  const MatrixXd influence = each.lazyProduct(fit.covariance);
  CHECK(distance(fit.robust_covariance, influence.transpose().lazyProduct(influence)) < 1e-7);
}

template <class D, class... Links>
void check_definitions_of(const Sample& data) {
  const auto fit = cd::fit_regression<D, Links...>(data.X, data.y);
  check_definitions(fit, [&](const VectorXd& x) {
    auto moved = fit;
    moved.coefficients = x.head(fit.coefficients.size());
    moved.shared = x.tail(fit.shared.size());
    VectorXd masses(data.X.rows());
    Index i = 0;
    for (const D& prediction : moved.predict(data.X)) {
      masses[i] = prediction.logp(data.y[static_cast<std::size_t>(i)]);
      ++i;
    }
    return masses;
  });
}

TEMPLATE_TEST_CASE("a fit is stationary, with the covariances of their definitions", "", Poisson,
                   NegBinomial, GenPoisson, MultiStage, Zip, test::Polya) {
  const double level = std::same_as<TestType, MultiStage> ? 0 : 1;
  check_definitions_of<TestType>(simulate_design(dispersed<TestType>(), 403, 3, level));
}

TEST_CASE("another link works, with small counts and with large") {
  const cd::Likelihood<Poisson, cd::SoftplusLink> softplus;
  check_definitions_of<Poisson, cd::SoftplusLink>(simulate_design(softplus, 300, 3));
  const auto fit = cd::fit_regression<Poisson, cd::SoftplusLink>(
      with_intercept({0, 0, 1, 1}), {100'000'000, 100'000'002, 300'000'000, 300'000'000});
  CHECK(fit.status == cd::Status::converged);
  CHECK_THAT(fit.coefficients[0], WithinRel(100'000'001.0, 1e-10));
  CHECK_THAT(fit.standard_errors[1], WithinRel(std::sqrt(2e8), 1e-5));
}

TEST_CASE("a user's distribution gives the fit of the built-in one") {
  const Sample data = simulate_design(dispersed<NegBinomial>(), 500, 3);
  const auto ours = cd::fit_regression<NegBinomial>(data.X, data.y);
  const auto theirs = cd::fit_regression<test::Polya>(data.X, data.y);
  CHECK(distance(ours.coefficients, theirs.coefficients) < 1e-8);
  CHECK(distance(ours.standard_errors, theirs.standard_errors) < 1e-6);
  CHECK_THAT(ours.shared[0] * theirs.shared[0], WithinRel(1.0, 1e-7));
}

TEST_CASE("an offset makes a rate, and predictions use the new one") {
  const Counts y{0, 3, 0, 9, 14, 0, 2, 30, 0, 7};
  const VectorXd exposure = VectorXd::LinSpaced(10, 1, 10);
  const VectorXd offset = exposure.array().log();
  const auto fit = cd::fit_regression<Poisson>(ones(10), y, {.offset = offset});
  CHECK_THAT(fit.coefficients[0], WithinRel(std::log(65.0 / 55), 1e-12));
  const VectorXd next = VectorXd{{1, 20, 300}}.array().log();
  const std::vector<Poisson> predictions = fit.predict(ones(3), next);
  REQUIRE(predictions.size() == 3);
  CHECK_THAT(predictions[2].mean(), WithinRel(300 * 65.0 / 55, 1e-12));
  CHECK_THROWS_WITH(fit.predict(ones(10)), mentions("the fit had an offset"));
  CHECK_THROWS_AS(fit.predict(ones(3), offset), std::invalid_argument);

  const auto zip = cd::fit_regression<Zip>(ones(10), y, {.offset = offset});
  const std::vector<Zip> inflated = zip.predict(ones(3), next);
  REQUIRE(inflated.size() == 3);
  CHECK_THAT(inflated[1].mean(),
             WithinRel((1 - zip.shared[0]) * 20 * std::exp(zip.coefficients[0]), 1e-12));
}

TEST_CASE("a weight repeats a row, and a weight of 0 or a gap removes it") {
  const Sample data = simulate_design(dispersed<NegBinomial>(), 200, 3);
  VectorXd weights(200);
  std::vector<Index> rows;
  Counts repeated;
  Counts gappy = data.y;
  for (Index i = 0; i < 200; ++i) {
    weights[i] = static_cast<double>(i % 4);
    if (i % 7 == 0) gappy[static_cast<std::size_t>(i)] = cd::missing;
    for (Index copy = 0; copy < i % 4 && i % 7 != 0; ++copy) {
      rows.push_back(i);
      repeated.push_back(data.y[static_cast<std::size_t>(i)]);
    }
  }
  const auto weighted = cd::fit_regression<NegBinomial>(data.X, gappy, {.weights = weights});
  const auto plain = cd::fit_regression<NegBinomial>(data.X(rows, Eigen::indexing::all), repeated);
  CHECK(distance(weighted.coefficients, plain.coefficients) < 1e-9);
  CHECK(distance(weighted.covariance, plain.covariance) < 1e-6);
  CHECK(distance(weighted.robust_covariance, plain.robust_covariance) < 1e-6);
  CHECK_THAT(weighted.bic, WithinRel(plain.bic, 1e-12));
  const auto tiny = cd::fit_regression<NegBinomial>(data.X, gappy, {.weights = 1e-14 * weights});
  CHECK(tiny.status == cd::Status::converged);
  CHECK(distance(tiny.coefficients, plain.coefficients) < 1e-9);
}

TEST_CASE("the units and origin of a column change nothing") {
  const double ridge = GENERATE(0.0, 30.0);
  const Sample data = simulate_design(dispersed<GenPoisson>(), 1500, 4);
  const auto fit = cd::fit_regression<GenPoisson>(data.X, data.y, {.ridge = ridge});
  const VectorXd units{{1, 1e-40, 1e60, 1}};
  MatrixXd X = data.X * units.asDiagonal();
  X.col(3).array() += 1e8;
  const auto other = cd::fit_regression<GenPoisson>(X, data.y, {.ridge = ridge});
  REQUIRE(other.status == cd::Status::converged);
  CHECK_THAT(other.aic, WithinAbs(fit.aic, 1e-4));
  for (Index j = 1; j < 4; ++j) {
    CHECK_THAT(other.coefficients[j] * units[j], WithinRel(fit.coefficients[j], 1e-6));
    CHECK_THAT(other.standard_errors[j] * units[j], WithinRel(fit.standard_errors[j], 1e-6));
  }
}

TEST_CASE("a raw cubic in the year fits as well as a centred one") {
  Sample data = simulate_design(cd::Likelihood<Poisson>(), 300, 4);
  MatrixXd raw = data.X;
  for (Index i = 0; i < 300; ++i) {
    for (Index j = 0; j < 4; ++j) {
      data.X(i, j) = std::pow(i % 30 - 15, j);
      raw(i, j) = std::pow(1995 + i % 30, j);
    }
  }
  const auto centred = cd::fit_regression<Poisson>(data.X, data.y);
  const auto fit = cd::fit_regression<Poisson>(raw, data.y);
  CHECK(fit.status == cd::Status::converged);
  CHECK_THAT(fit.log_likelihood, WithinAbs(centred.log_likelihood, 1e-6));
  CHECK_THAT(fit.coefficients[3], WithinRel(centred.coefficients[3], 1e-5));
  CHECK_THAT(fit.standard_errors[3], WithinRel(centred.standard_errors[3], 1e-5));
}

TEST_CASE("the ridge balances the score and spares the intercept") {
  const Sample data = simulate_design(cd::Likelihood<Poisson>(), 200, 3);
  const auto fit = cd::fit_regression<Poisson>(data.X, data.y, {.ridge = 400});
  const VectorXd errors = fit.residuals(data.X, data.y, {.kind = cd::Residual::response});
  for (Index j = 0; j < 3; ++j) {
    const double variance = (data.X.col(j).array() - data.X.col(j).mean()).square().mean();
    CHECK_THAT(data.X.col(j).dot(errors), WithinAbs(400 * variance * fit.coefficients[j], 1e-7));
  }
  CHECK_THAT(fit.log_likelihood,
             WithinRel(200 * cd::log_score(fit.predict(data.X), data.y), 1e-12));
  CHECK((fit.parameters > 1.5 && fit.parameters < 2.5));
  CHECK_THAT(cd::fit_regression<Poisson>(data.X, data.y, {.ridge = 1e12}).parameters,
             WithinAbs(1, 1e-6));
}

TEST_CASE("every layout of X gives the same fit") {
  Sample data = simulate_design(dispersed<MultiStage>(), 2500, 6, 0);
  data.X = data.X.cwiseMax(0.0).cast<float>().cast<double>();
  const auto dense = cd::fit_regression<MultiStage>(data.X, data.y);
  REQUIRE(dense.coefficients.size() == 18);
  const auto same = [&](const cd::Covariates& X) {
    const auto fit = cd::fit_regression<MultiStage>(X, data.y);
    CHECK(distance(fit.coefficients, dense.coefficients) < 1e-9);
    CHECK(distance(fit.robust_covariance, dense.robust_covariance) < 1e-9);
    CHECK(distance(fit.latents(X), dense.latents(data.X)) < 1e-8);
  };
  const Eigen::SparseMatrix<double> sparse = data.X.sparseView();
  same(sparse);
  same(Eigen::SparseMatrix<double, Eigen::RowMajor>(sparse));
  same(Eigen::Matrix<float, -1, -1, Eigen::RowMajor>(data.X.cast<float>()));
  MatrixXd padded = MatrixXd::Constant(2503, 8, 9);
  padded.block(1, 1, 2500, 6) = data.X;
  same(padded.block(1, 1, 2500, 6));
}

TEST_CASE("residuals follow their definitions") {
  const Counts y{0, 2, cd::missing, 10};
  const auto fit = cd::fit_regression<Poisson>(ones(4), y);
  const VectorXd pearson = fit.residuals(ones(4), y);
  CHECK_THAT(pearson[3], WithinRel(3.0, 1e-12));
  CHECK(std::isnan(pearson[2]));
  const VectorXd deviance = fit.residuals(ones(4), y, {.kind = cd::Residual::deviance});
  CHECK_THAT(deviance[0], WithinRel(-std::sqrt(8.0), 1e-10));
  CHECK_THAT(deviance[3], WithinRel(std::sqrt(2 * (10 * std::log(2.5) - 6)), 1e-10));

  // R: qnorm(ppois(c(1, 2), 4)), and qnorm of the log upper tails at 499 and 500.
  const VectorXd quantile = fit.residuals(ones(2), {2, 500}, {.kind = cd::Residual::quantile});
  CHECK((quantile[0] > -1.3311 && quantile[0] < -0.7124));
  CHECK((quantile[1] > 61.92 && quantile[1] < 62.01));
  const Sample data = simulate_design(dispersed<Zip>(), 5000, 2);
  const VectorXd normal = cd::fit_regression<Zip>(data.X, data.y)
                              .residuals(data.X, data.y, {.kind = cd::Residual::quantile});
  CHECK_THAT(normal.mean(), WithinAbs(0, 0.06));  // Both beyond 4 sd: false alarms under 1e-4.
  CHECK_THAT(normal.squaredNorm() / 5000, WithinAbs(1, 0.085));
}

TEST_CASE("a start from a sample of many rows ends at the optimum", "[slow]") {
  Sample data = simulate_design(cd::Likelihood<Poisson>(), 110'000, 3);
  const auto stationary = [&] {
    const auto fit = cd::fit_regression<Poisson>(data.X, data.y);
    CHECK(fit.status == cd::Status::converged);
    const VectorXd errors = fit.residuals(data.X, data.y, {.kind = cd::Residual::response});
    for (Index j = 0; j < 3; ++j) CHECK_THAT(data.X.col(j).dot(errors), WithinAbs(0, 1e-5));
    return fit.iterations;
  };
  CHECK(stationary() <= 3);
  // A rare column, of which the sample sees only a zero count.
  data.X.col(2).setZero();
  data.X(0, 2) = data.X(2000, 2) = 1;
  data.y[0] = 0;
  data.y[2000] = 5;
  CHECK(stationary() <= 8);
}

}  // namespace regression_test
