// New rows that lack what the fit or the past was given: an offset, covariates or known values.

#include <cmath>
#include <vector>

#include <countdist/countdist.hpp>

#include "support/catch.hpp"
#include "support/processes.hpp"

namespace forgetting {

namespace cd = countdist;
using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;
using test::mentions, test::WithinAbs;
using Poisson = cd::Poisson<>;
using Limited = cd::Truncated<Poisson>;

const std::vector<cd::Count> sales{52, 61, 48, 57, 66, 50, 45, 58, 63, 49, 54, 57};  // Mean 55.
const std::vector<cd::Count> stays{4, 6, 3, 3, 5, 8, 3, 4, 7, 3, 5, 4};

VectorXd exposure(Index rows) { return VectorXd::Constant(rows, std::log(1000.0)); }
cd::Regressors exposed(Index rows) { return {.offset = exposure(rows)}; }

TEST_CASE("A fitted AR(1) model needs the offset of its fit, in the past and in the future") {
  const std::vector<cd::Series> shops{{"a", sales, exposed(12)}, {"b", sales, exposed(12)}};
  const auto model = GENERATE(false, true)
                         ? cd::pool_ar1_laplace<Poisson>(shops).model
                         : cd::fit_ar1_laplace<Poisson>(sales, {.offset = exposure(12)}).model;
  cd::Rng rng(1);
  const auto forecast = [&](const cd::Regressors& past, const cd::Regressors& future) {
    return model.forecast(sales, 2, rng, {.draws = 1000, .past = past, .future = future});
  };
  CHECK_THAT(forecast(exposed(12), exposed(2)).mean()[1], WithinAbs(55, 2));
  CHECK_THROWS_WITH(forecast({}, {}), mentions("the fit had an offset"));
  CHECK_THROWS_WITH(forecast({}, exposed(2)), mentions("the fit had an offset"));
  CHECK_THROWS_WITH(forecast(exposed(12), {}), mentions("the future offset"));
  CHECK_THROWS_WITH(model.simulate(5, rng), mentions("the fit had an offset"));
  CHECK_THROWS_WITH(model.laplace_log_likelihood(sales), mentions("the fit had an offset"));
}

TEST_CASE("A pooled AR(1) model needs the known values that all its series had") {
  std::vector<cd::Series> wards{{"a", stays, {.known = {3, 9}}}, {"b", stays, {.known = 2}}};
  const auto model = cd::pool_ar1_laplace<Limited>(wards).model;
  cd::Rng rng(2);
  CHECK_THROWS_WITH(model.forecast(stays, 2, rng), mentions("as in the fit"));
  CHECK_THROWS_WITH(model.forecast(stays, 2, rng, {.future = {.known = 3}}),
                    mentions("as in the fit"));
  CHECK_THROWS_WITH(model.simulate(5, rng), mentions("as in the fit"));
  CHECK_THROWS_WITH(model.laplace_log_likelihood(stays), mentions("as in the fit"));
  CHECK(model.forecast(stays, 2, rng, {.past = {.known = 3}}).paths().minCoeff() == 3);

  // One series' values hold on, but an upper limit cannot be dropped.
  const auto alone = cd::fit_ar1_laplace<Limited>(stays, {.known = {3, 9}}).model;
  CHECK(alone.forecast(stays, 2, rng).paths().maxCoeff() == 9);
  CHECK_THROWS_WITH(alone.simulate(5, rng, {.known = 3}), mentions("as in the fit"));
}

TEST_CASE("What only some pooled series had is needed on no machine", "[threads]") {
  const VectorXd price = VectorXd::LinSpaced(12, 0, 1).array().sin();
  const std::vector<cd::Series> shops{{"a", sales, {price, exposure(12)}},
                                      {"b", stays, {2 * price}}};
  const auto job = [&](std::span<const cd::Series> own, const cd::SumAcross& sum) {
    const auto fit = cd::pool_ar1_laplace<Poisson>(own, {.threads = 1, .sum_across = sum});
    return VectorXd(VectorXd::Constant(1, fit.model.laplace_log_likelihood(stays, {price})));
  };
  const auto results = test::on_two_machines(shops, 1, job);
  CHECK(results[0] == job(shops, {}));
  CHECK(results[1] == results[0]);
}

TEST_CASE("An item needs an offset if all of its pool had one, even if it is new") {
  const std::vector<cd::Series> shops(4, {"a", sales, exposed(12)});
  const cd::StructuralPool pool = cd::pool_structural<Poisson>(shops);
  CHECK_THAT(static_cast<double>(pool.forecast(shops[0], 2, exposed(2)).quantile(0, 0.5)),
             WithinAbs(55, 6));
  CHECK(pool.forecast({}, 2, exposed(2)).quantile(0, 0.5) > 20);
  CHECK_THROWS_WITH(pool.forecast({}, 2), mentions("the future offset"));
  CHECK_THROWS_WITH(pool.forecast(shops[0], 2), mentions("the future offset"));
  CHECK_THROWS_WITH(pool.forecast({"a", sales}, 2, exposed(2)), mentions("the fit had an offset"));
}

TEST_CASE("The future of a hidden Markov model needs the offset and known values of its past") {
  const VectorXd first{{0.5, 0.5}};
  const MatrixXd moves{{0.9, 0.1}, {0.1, 0.9}};
  const cd::Hmm<Poisson> model(first, moves, {Poisson(0.05), Poisson(0.06)});
  cd::Rng rng(3);
  CHECK_THAT(model.predict(sales, 1, exposed(12), exposed(1)).mean(), WithinAbs(55, 5));
  CHECK_THROWS_WITH(model.predict(sales, 1, exposed(12)), mentions("the future offset"));
  CHECK_THROWS_WITH(model.forecast(sales, 2, rng, {.past = exposed(12)}),
                    mentions("the future offset"));
  cd::HmmFilter filter(model);
  filter.update(52, exposed(1));
  CHECK_THROWS_WITH(filter.predict(), mentions("the future offset"));
  CHECK_THROWS_WITH(filter.forecast(2, rng), mentions("the future offset"));

  const cd::Hmm<Limited> limited(first, moves, {Limited(Poisson(2), 1), Limited(Poisson(5), 1)});
  CHECK(limited.predict(stays, 1, {.known = {3, 9}}).cdf(2) == 0);
  const MatrixXd limits = MatrixXd{{1, 9}, {2, 9}}.replicate(6, 1);
  CHECK_THROWS_WITH(limited.predict(stays, 1, {.known = limits}), mentions("as in the fit"));
}

TEST_CASE("Only a hidden Markov model takes transition covariates") {
  const cd::Regressors row{.transition_covariates = MatrixXd::Ones(1, 1)};
  cd::Forecaster model = cd::fit_forecaster<Poisson>(stays);
  CHECK_THROWS_WITH(model.update(3, row), mentions("the size of transition_covariates is 1"));
  CHECK_THROWS_WITH(model.predict(1, row), mentions("the size of transition_covariates is 1"));
  const std::vector<cd::Series> shops(4, {"a", stays});
  CHECK_THROWS_WITH(cd::pool_structural<Poisson>(shops).forecast(shops[0], 1, row),
                    mentions("the size of transition_covariates is 1"));
}

TEST_CASE("Every other fit refuses new rows without its offset, covariates or known values") {
  const MatrixXd X = VectorXd::LinSpaced(12, 1, 2);
  const std::vector<int> least{1, 2, 3, 1, 2, 3, 1, 2, 3, 1, 2, 3};
  const VectorXd offset = VectorXd::Zero(12);
  const cd::Regressors all{X, offset, least};
  cd::Regressors lacking = all;
  const std::string cause = GENERATE("covariates", "offset", "known values");
  if (cause == "covariates") lacking.covariates = MatrixXd(12, 0);
  if (cause == "offset") lacking.offset = VectorXd();
  if (cause == "known values") lacking.known = {};
  const auto refuses = [&](const auto& call) {
    CHECK_NOTHROW(call(all));
    CHECK_THROWS_WITH(call(lacking), mentions(cause == "covariates" ? "columns of" : cause));
  };
  const auto given = [&](auto options) {
    if constexpr (requires { options.covariates; }) options.covariates = X;
    options.offset = offset;
    options.known = least;
    return options;
  };
  using Rows = const cd::Regressors&;
  cd::Rng rng(4);

  const auto linear = cd::fit_regression<Limited>(X, stays, given(cd::RegressionOptions{}));
  refuses([&](Rows r) { linear.predict(r.covariates, r.offset, r.known); });
  refuses([&](Rows r) {
    linear.residuals(r.covariates, stays, {.offset = r.offset, .known = r.known});
  });
  const auto network =
      cd::fit_network<Limited>(X, stays, given(cd::NetworkOptions{.max_iterations = 1}));
  refuses([&](Rows r) { network.predict(r.covariates, r.offset, r.known); });

  const auto hmm = cd::fit_hmm<Limited>(stays, given(cd::HmmOptions{.states = 1}));
  refuses([&](Rows r) { hmm.model.log_likelihood(stays, r); });
  refuses([&](Rows r) { hmm.model.filter(stays, r); });
  refuses([&](Rows r) { hmm.model.simulate(12, rng, r); });
  refuses([&](Rows r) { hmm.model.pseudo_residuals(stays, cd::Given::past, r); });
  refuses([&](Rows r) { hmm.model.predict(stays, 12, all, r); });
  refuses([&](Rows r) { hmm.model.predict(std::vector<cd::Count>(), 12, {}, r); });
  refuses([&](Rows r) { hmm.model.emissions_at(0, r); });
  refuses([&](Rows r) { cd::HmmFilter(hmm.model).predict(12, r); });
  refuses([&](Rows r) { cd::standard_errors(hmm, stays, r); });

  const auto ar1 = cd::fit_ar1<Limited>(stays, given(cd::Ar1Options{.draws = 200}));
  refuses([&](Rows r) { ar1.forecast(12, rng, r); });
  const auto structural = cd::fit_structural<Limited>(
      stays, given(cd::StructuralOptions{.components = {cd::Level{}}, .draws = 200}));
  refuses([&](Rows r) { structural.forecast(12, rng, r); });
}

}  // namespace forgetting
