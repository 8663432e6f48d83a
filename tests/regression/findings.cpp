// Data that have no ordinary estimate, and arguments that make no sense.

#include "regression/common.hpp"

namespace regression_test {

TEST_CASE("under-dispersed counts send NegBinomial to its Poisson limit") {
  const auto fit = cd::fit_regression<NegBinomial>(ones(6), {2, 3, 2, 3, 2, 3});
  CHECK(fit.status == cd::Status::boundary);
  CHECK(fit.message == "estimate on a boundary: alpha");
  CHECK(std::isinf(fit.shared[0]));
  CHECK(std::isnan(fit.shared_standard_errors[0]));
  CHECK_THAT(fit.log_likelihood, WithinAbs(-8.710358971251675, 1e-9));
  CHECK_THAT(fit.standard_errors[0], WithinRel(1 / std::sqrt(15.0), 1e-5));
  CHECK_THAT(fit.robust_standard_errors[0], WithinRel(std::sqrt(1.5) / 15, 1e-5));
  CHECK_THAT(fit.predict(ones(1))[0].variance(), WithinRel(2.5, 1e-5));
}

TEST_CASE("counts without zeros leave nothing to inflate") {
  const auto fit = cd::fit_regression<Zip>(ones(6), {2, 3, 2, 3, 2, 3});
  CHECK(fit.message == "estimate on a boundary: psi");
  CHECK(fit.shared[0] == 0);
  CHECK_THAT(fit.log_likelihood, WithinAbs(-8.710358971251675, 1e-9));
}

TEST_CASE("GenPoisson keeps an outlier inside its support") {
  Counts y(100, 2);
  y.back() = 8;
  const auto fit = cd::fit_regression<GenPoisson>(ones(100), y);
  CHECK(fit.status == cd::Status::converged);
  CHECK(std::exp(fit.coefficients[0]) + 8 * fit.shared[0] > 0);
  // The likelihood equations of Consul and Jain make theta / (1 - lambda) the mean.
  CHECK_THAT(std::exp(fit.coefficients[0]) / (1 - fit.shared[0]), WithinRel(2.06, 1e-8));
  CHECK_THAT(fit.log_likelihood, WithinAbs(-122.18534626, 1e-6));  // SciPy's Nelder-Mead.
}

TEST_CASE("GenPoisson stops where its joint constraint binds") {
  const MatrixXd X = with_intercept({0, 0, 0, 0, 1, 1, 1, 1});
  const auto fit = cd::fit_regression<GenPoisson>(X, {1, 1, 1, 2, 6, 6, 7, 6});
  CHECK(fit.status == cd::Status::boundary);
  CHECK(fit.message == "estimate on a boundary: lambda");
  CHECK_THAT(fit.shared[0], WithinAbs(-std::exp(fit.coefficients[0]) / 4, 1e-6));
  CHECK_THAT(fit.log_likelihood, WithinAbs(-9.22698177, 1e-6));  // SciPy's, along the edge.
}

TEST_CASE("a linear link stops where a rate reaches 0") {
  const MatrixXd X = with_intercept({0, 1, 2, 3, 4, 5});
  const Counts y{0, 0, 1, 3, 6, 9};
  const auto fit = cd::fit_regression<Poisson, cd::IdentityLink>(X, y);
  CHECK(fit.status == cd::Status::boundary);
  CHECK(fit.message == "estimate on a boundary: column 0");
  // Through the origin, the slope is the sum of y over that of x.
  CHECK(distance(fit.coefficients, VectorXd{{0, 19.0 / 15}}) < 1e-6);
  CHECK_THAT(fit.standard_errors[1], WithinRel(std::sqrt(19.0) / 15, 1e-4));
  CHECK_THAT(fit.log_likelihood, WithinAbs(-8.890, 5e-4));
  const auto wider = cd::fit_regression<NegBinomial, cd::IdentityLink>(X, y);
  CHECK(wider.status == cd::Status::boundary);
  CHECK(wider.log_likelihood >= fit.log_likelihood - 1e-6);
}

TEST_CASE("an exposure of zero leaves the rate of the other rows") {
  const VectorXd offset{{0, std::log(2.0), -HUGE_VAL, 0}};
  CHECK_THAT(cd::fit_regression<Poisson>(ones(4), {1, 4, cd::missing, 3}, {.offset = offset})
                 .coefficients[0],
             WithinRel(std::log(2.0), 1e-10));
}

TEST_CASE("separation names its column and spares the others") {
  const MatrixXd X = with_intercept({1, 1, 1, 0, 0, 0});
  const Counts y{0, 0, 0, 2, 3, 1};
  const auto fit = cd::fit_regression<Poisson>(X, y);
  CHECK(fit.status == cd::Status::separation);
  CHECK(fit.message == "separation: column 1");
  REQUIRE(fit.findings.size() == 1);
  CHECK(fit.findings[0].parameter == 1);
  CHECK(std::isnan(fit.standard_errors[1]));
  CHECK_THAT(fit.coefficients[0], WithinRel(std::log(2.0), 1e-8));
  CHECK_THAT(fit.standard_errors[0], WithinRel(1 / std::sqrt(6.0), 1e-6));
  CHECK(cd::fit_regression<NegBinomial>(X, y, {.names = {"one", "closed"}}).message ==
        "separation: closed; estimate on a boundary: alpha");
  CHECK(cd::fit_regression<Poisson>(X, y, {.ridge = 0.1}).status == cd::Status::converged);
}

TEST_CASE("separation is found along a mix of columns, at any size of count") {
  const double level = GENERATE(1.0, 8.0, 16.0);
  CAPTURE(level);
  Sample data = simulate_design(cd::Likelihood<Poisson>(), 600, 3, level);
  data.X.col(2).setOnes();
  data.X.col(2).head(50).setZero();
  std::fill_n(data.y.begin(), 50, 0);
  const auto fit = cd::fit_regression<Poisson>(data.X, data.y);
  CHECK(fit.message == "separation: column 0, column 2");
  const auto rest =
      cd::fit_regression<Poisson>(data.X.bottomLeftCorner(550, 2), std::span(data.y).subspan(50));
  CHECK_THAT(fit.coefficients[1], WithinRel(rest.coefficients[1], 1e-7));
  CHECK_THAT(fit.standard_errors[1], WithinRel(rest.standard_errors[1], 1e-4));
}

TEST_CASE("rare events are not separation", "[slow]") {
  Sample data = simulate_design(cd::Likelihood<Poisson>(), 200'000, 3, -50);
  data.X.row(7) << 1, 0.1, -0.2;
  data.y[7] = 1;
  CHECK(cd::fit_regression<Poisson>(data.X, data.y).status == cd::Status::converged);
}

TEST_CASE("MultiStage names the latent that a column cannot determine") {
  const MatrixXd X = with_intercept({0, 0, 0, 0, 0, 1, 1, 1});
  const auto fit = cd::fit_regression<MultiStage>(X, {0, 1, 2, 5, 3, 0, 1, 1});
  CHECK(fit.message == "separation: column 1 of p_one; rank deficient: column 1 of rate");
  CHECK_THAT(fit.coefficients[4], WithinRel(std::log(4.0 / 3), 1e-7));
}

TEST_CASE("a Hurdle separates a group of zeros") {
  const MatrixXd X = with_intercept({0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1});
  const auto fit =
      cd::fit_regression<cd::Hurdle<NegBinomial>>(X, {0, 1, 7, 0, 2, 12, 3, 1, 0, 0, 0, 0, 0});
  CHECK(fit.status == cd::Status::separation);
  CHECK_THAT(fit.log_likelihood, WithinAbs(-18.36342, 1e-5));  // R's pscl.
  CHECK_THAT(fit.predict(X).front().mean(), WithinRel(3.25, 1e-5));
  CHECK_THAT(fit.predict(X).back().mean(), WithinAbs(0, 1e-6));
}

// The expected values are those of the logarithmic distribution, by mpmath.
TEST_CASE("a zero-truncated NegBinomial reports its logarithmic limit") {
  using Positive = cd::Truncated<NegBinomial>;
  const MatrixXd X = with_intercept({0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1});
  const Counts y{0, 0, 1, 1, 1, 1, 2, 3, 14, 0, 1, 1, 1, 2, 6, 31};
  const auto hurdle = cd::fit_regression<cd::Hurdle<NegBinomial>>(X, y);
  CHECK(hurdle.message == "estimate on a boundary: column 0 of mu, alpha");
  CHECK_THAT(hurdle.log_likelihood, WithinAbs(-34.90599, 1e-5));
  CHECK(std::isnan(hurdle.standard_errors[2]));

  Counts positive = y;
  std::replace(positive.begin(), positive.end(), cd::Count{0}, cd::missing);
  const auto fit = cd::fit_regression<Positive>(X, positive);
  CHECK(fit.message == "estimate on a boundary: column 0, alpha");
  CHECK_THAT(fit.log_likelihood, WithinAbs(-27.26782481, 1e-7));
  CHECK_THAT(fit.coefficients[1], WithinRel(1.183774017, 1e-6));
  CHECK_THAT(fit.standard_errors[1], WithinRel(1.170462729, 1e-4));
  CHECK(cd::fit_regression<Positive>(X, positive, {.predictors = {{"alpha", {0}}}}).message ==
        "estimate on a boundary: column 0 of mu, column 0 of alpha");
  CHECK(cd::fit_distribution<Positive>(positive).status == cd::Status::boundary);
}

TEST_CASE("columns that the clusters cannot vary have no clustered errors") {
  const auto two = cd::fit_regression<Poisson>(with_intercept({0, 0, 0, 0, 0, 1, 1, 1, 1, 1}),
                                               {3, 5, 4, 6, 2, 4, 5, 3, 6, 3},
                                               {.clusters = {0, 0, 0, 0, 0, 1, 1, 1, 1, 1}});
  CHECK(two.status == cd::Status::unreliable);
  CHECK(two.message == "too few clusters for the columns: column 0, column 1");
  CHECK(two.robust_standard_errors.array().isNaN().all());
  CHECK_THAT(two.standard_errors[0], WithinRel(1 / std::sqrt(20.0), 1e-6));

  // The last column is the dummy of one cluster.
  MatrixXd X(12, 3);
  X << with_intercept({0, 1, 1, 2, 0, 1, 2, 0, 1, 0, 2, 1}), VectorXd::Zero(12);
  X.col(2).tail(3).setOnes();
  const Counts y{3, 5, 4, 6, 2, 4, 5, 3, 6, 3, 9, 1};
  const cd::RegressionOptions four{.clusters = {0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3}};
  const auto fit = cd::fit_regression<Poisson>(X, y, four);
  CHECK(fit.message == "too few clusters for the columns: column 2");
  CHECK_THAT(fit.robust_standard_errors[1], WithinRel(0.12333959, 1e-6));  // NumPy's sandwich.
  CHECK(cd::fit_regression<NegBinomial>(X, y, four).message ==
        "estimate on a boundary: alpha; too few clusters for the columns: column 2");
  CHECK(cd::fit_regression<Poisson>(X.leftCols(2), y, four).status == cd::Status::converged);
}

TEST_CASE("a column that repeats earlier ones is named and left out") {
  MatrixXd X(6, 4);
  X << with_intercept({1, 1, 1, 0, 0, 0}), VectorXd::Zero(6), VectorXd::Zero(6);
  X.col(2) = X.col(0) - X.col(1);
  const Counts y{5, 4, 9, 2, 3, 1};
  const auto fit = cd::fit_regression<Poisson>(X, y);
  CHECK(fit.status == cd::Status::rank_deficient);
  CHECK(fit.message == "rank deficient: column 2, column 3");
  CHECK(fit.parameters == 2);
  CHECK(distance(fit.coefficients, VectorXd{{std::log(2), std::log(3), 0, 0}}) < 1e-10);
  CHECK_THAT(fit.standard_errors[1], WithinRel(std::sqrt(1.0 / 6 + 1.0 / 18), 1e-6));
  CHECK(cd::fit_regression<Poisson>(X.leftCols(3), y, {.ridge = 1}).status ==
        cd::Status::converged);
  CHECK(cd::fit_regression<Poisson>(X.topRows(1), {5}).findings.size() == 3);
}

TEST_CASE("the iteration limit is reported") {
  const Sample data = simulate_design(dispersed<NegBinomial>(), 200, 3);
  const auto fit = cd::fit_regression<NegBinomial>(data.X, data.y, {.max_iterations = 1});
  CHECK(fit.status == cd::Status::iteration_limit);
  CHECK(fit.iterations == 1);
}

TEST_CASE("fit_regression rejects bad arguments by name") {
  const auto fit = [](const MatrixXd& X, const Counts& y, const cd::RegressionOptions& options) {
    return cd::fit_regression<Poisson>(X, y, options);
  };
  CHECK_THROWS_AS(fit(ones(3), {1, 2}, {}), std::invalid_argument);
  CHECK_THROWS_AS(fit(MatrixXd(2, 0), {1, 2}, {}), std::invalid_argument);
  CHECK_THROWS_WITH(fit(ones(2), {1, -2}, {}), mentions("fit_regression: y[1] is -2"));
  CHECK_THROWS_WITH(fit(with_intercept({0, NAN}), {1, 2}, {}), mentions("X[1][1] is nan"));
  CHECK_THROWS_AS(fit(with_intercept({0, 1e200}), {1, 2}, {}), std::overflow_error);
  CHECK_THROWS_WITH(fit(ones(1), {cd::missing}, {}), mentions("observed"));
  CHECK_THROWS_WITH(fit(ones(1), {1}, {.offset = VectorXd::Ones(2)}), mentions("size of offset"));
  CHECK_THROWS_WITH(fit(ones(1), {1}, {.weights = -VectorXd::Ones(1)}), mentions("weights[0]"));
  CHECK_THROWS_WITH(fit(ones(1), {1}, {.ridge = -1}), mentions("ridge is -1"));
  CHECK_THROWS_WITH(fit(ones(1), {1}, {.names = {"a", "b"}}), mentions("size of names"));
  CHECK_THROWS_WITH(fit(ones(2), {1, 2}, {.offset = VectorXd{{0, 5000}}}),
                    mentions("scale of the link"));
  CHECK_THROWS_WITH(fit(ones(2), {1, 2}, {}).predict(MatrixXd::Ones(2, 2)),
                    mentions("columns of X"));
}

}  // namespace regression_test
