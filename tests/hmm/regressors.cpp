// Emissions with an offset and covariates.

#include <cmath>
#include <sstream>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/hmm.hpp>
#include <countdist/regression.hpp>

#include "support/catch.hpp"

namespace hmm_regressors {

namespace cd = countdist;
using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;
using test::mentions, test::WithinAbs, test::WithinRel;
using Poisson = cd::Poisson<>;
using Counts = std::vector<cd::Count>;

const MatrixXd moves{{0.9, 0.1}, {0.2, 0.8}};

cd::Hmm<Poisson> model_with(double first, double second) {
  return {VectorXd{{0.6, 0.4}}, moves, {Poisson(2), Poisson(7)}, MatrixXd{{first}, {second}}};
}

/// The exposure varies twentyfold, which hides the states from a model without it.
cd::Regressors conditions(Index n) {
  const auto wave = [n](double speed) {
    return VectorXd((speed * VectorXd::LinSpaced(n, 1, static_cast<double>(n))).array().sin());
  };
  return {wave(0.9), 1.5 * wave(0.37)};
}

TEST_CASE("A group of zeros does not hide the states of the other rows") {
  Counts y;
  MatrixXd closed(60, 1);
  for (Index t = 0; t < closed.rows(); ++t) {
    closed(t, 0) = t % 3 == 1;
    y.push_back(t % 3 == 1 ? 0 : (t < 30 ? 10 : 40) + (t % 3 - 1) * (t < 30 ? 3 : 6));
  }
  const auto check = [](const auto& fit) {
    CHECK_THAT(fit.model.emissions()[0].mean(), WithinRel(10.0, 1e-3));
    CHECK_THAT(fit.model.emissions()[1].mean(), WithinRel(40.0, 1e-3));
  };
  check(cd::fit_hmm<Poisson>(y, {.restarts = 0, .covariates = closed}));
  check(cd::fit_hmm<cd::GenPoisson<>>(y, {.restarts = 0, .covariates = closed}));
}

TEST_CASE("With regressors, the recursions agree with a sum over all paths") {
  const cd::Hmm<Poisson> model = model_with(0.5, -0.3);
  const Counts y{1, 9, cd::missing, 0, 30, 2};
  cd::Regressors given = conditions(6);
  given.offset[3] = -HUGE_VAL;
  const auto rate = [&](Index t, Index k) {
    return (k == 0 ? 2 : 7) *
           std::exp((k == 0 ? 0.5 : -0.3) * given.covariates(t, 0) + given.offset[t]);
  };
  double total = 0;
  double best = 0;
  std::vector<int> likeliest;
  MatrixXd shares = MatrixXd::Zero(6, 2);
  for (int bits = 0; bits < 64; ++bits) {
    std::vector<int> path;
    double mass = 1;
    for (Index t = 0; t < 6; ++t) {
      const int k = bits >> t & 1;
      const auto count = static_cast<double>(y[cd::detail::to_size(t)]);
      mass *= t == 0 ? model.initial()[k] : moves(path.back(), k);
      if (count >= 0)
        mass *= std::pow(rate(t, k), count) * std::exp(-rate(t, k)) / std::tgamma(count + 1);
      path.push_back(k);
    }
    total += mass;
    for (Index t = 0; t < 6; ++t) shares(t, path[cd::detail::to_size(t)]) += mass;
    if (mass > best) likeliest = path;
    best = std::max(best, mass);
  }
  CHECK_THAT(model.log_likelihood(y, given), WithinRel(std::log(total), 1e-12));
  CHECK(model.smooth(y, given).isApprox(shares / total, 1e-12));
  CHECK(model.viterbi(y, given) == likeliest);
  CHECK_THAT(model.emissions_at(4, given)[1].rate(), WithinRel(rate(4, 1), 1e-14));

  // Step by step, the filter and the forecast give the same mass, and the residuals the same cdf.
  const auto rows = [&](Index first, Index size) {
    return cd::Regressors{given.covariates.middleRows(first, size),
                          given.offset.segment(first, size)};
  };
  cd::HmmFilter filter(model);
  for (Index t = 0; t < 4; ++t) filter.update(y[cd::detail::to_size(t)], rows(t, 1));
  cd::Rng rng(1);
  const cd::Forecast rest =
      model.forecast(std::span(y).first(4), 2, rng, {.past = rows(0, 4), .future = rows(4, 2)});
  CHECK_THAT(filter.log_likelihood() + rest.logp({30, 2}), WithinRel(std::log(total), 1e-12));
  const cd::Mixture<Poisson> last = filter.predict(2, rows(4, 2));
  CHECK_THAT(rest.step(1).mean(), WithinAbs(last.mean(), 5 * std::sqrt(last.variance() / 1e4)));
  const cd::PseudoResiduals residuals = model.pseudo_residuals(y, cd::Given::past, given);
  CHECK_THAT(residuals.lower[4],
             WithinAbs(cd::ProbitLink::link(filter.predict(1, rows(4, 1)).cdf(29)), 1e-8));
  CHECK(std::isnan(residuals.middle[3]));

  CHECK_THROWS_WITH(model.smooth(y), mentions("the number of columns of covariates is 0"));
  CHECK_THROWS_WITH(model.smooth(y, rows(0, 5)), mentions("one per step"));
  CHECK_THROWS_WITH(model.smooth({1, 9, 2, 77, 30, 2}, given), mentions("y[3] is 77"));
  CHECK_THROWS_WITH(model.emissions_at(6, given), mentions("step is 6"));
}

TEST_CASE("One state with regressors is a regression, under any link") {
  cd::Rng rng(2);
  const cd::Regressors given = conditions(400);
  const Counts y = model_with(0.5, 0.5).simulate(400, rng, given).counts;
  MatrixXd X(400, 2);
  X << VectorXd::Ones(400), given.covariates.array() + 20;
  const auto compare = [&]<class D, class... Links>() {
    const cd::Regressors shifted{X.col(1), given.offset};
    const auto fit = cd::fit_hmm<D, Links...>(
        y, {.states = 1, .covariates = shifted.covariates, .offset = shifted.offset});
    const auto linear = cd::fit_regression<D, Links...>(X, y, {.offset = given.offset});
    const cd::HmmStandardErrors errors = cd::standard_errors(fit, y, shifted);
    CHECK(fit.status == cd::Status::converged);
    CHECK_THAT(fit.aic, WithinAbs(linear.aic, 1e-5));
    CHECK_THAT(fit.model.coefficients()(0, 0), WithinRel(linear.coefficients[1], 1e-4));
    CHECK_THAT(errors.coefficients(0, 0), WithinRel(linear.standard_errors[1], 1e-3));
    CHECK_THAT(errors.emissions(0, D::parameter_count - 1),
               WithinRel(linear.shared_standard_errors[0], 1e-3));
  };
  compare.operator()<cd::NegBinomial<>>();
  compare.operator()<cd::NegBinomial<>, cd::SoftplusLink>();
}

TEST_CASE("Coefficients are common to the states, or switch with them") {
  cd::Rng rng(3);
  const cd::Regressors given = conditions(1200);
  const cd::Hmm<Poisson> truth = model_with(0.5, -0.3);
  const Counts y = truth.simulate(1200, rng, given).counts;
  const cd::Sequences halves{std::span(y).first(500), std::span(y).last(700)};
  cd::HmmOptions options{.restarts = 4, .covariates = given.covariates, .offset = given.offset};
  const auto common = cd::fit_hmm<Poisson>(halves, options);
  options.switching_coefficients = true;
  const auto own = cd::fit_hmm<Poisson>(halves, options);
  CHECK((common.parameters == 6 && own.parameters == 7));
  CHECK(common.model.coefficients()(0, 0) == common.model.coefficients()(1, 0));
  CHECK(own.log_likelihood > truth.log_likelihood(halves, given));
  const cd::HmmStandardErrors errors = cd::standard_errors(own, halves, given);
  for (Index k = 0; k < 2; ++k) {
    CHECK_THAT(own.model.coefficients()(k, 0),
               WithinAbs(truth.coefficients()(k, 0), 4 * errors.coefficients(k, 0)));
    CHECK_THAT(own.model.emissions()[cd::detail::to_size(k)].rate(),
               WithinAbs(k == 0 ? 2 : 7, 4 * errors.emissions(k, 0)));
  }
  for (const double step : {-1e-3, 1e-3}) {
    const cd::Hmm<Poisson>& at = common.model;
    const cd::Hmm<Poisson> moved(at.initial(), at.transition(), at.emissions(),
                                 at.coefficients().array() + step);
    CHECK(moved.log_likelihood(halves, given) < common.log_likelihood);
  }

  cd::BaumWelchOptions local{.covariates = given.covariates, .offset = given.offset};
  CHECK_THROWS_WITH(cd::baum_welch(truth, halves, local), mentions("set switching_coefficients"));
  local.switching_coefficients = true;
  CHECK_THAT(cd::baum_welch(truth, halves, local).log_likelihood,
             WithinAbs(own.log_likelihood, 1e-4));
  const auto selection =
      cd::select_hmm<Poisson>(y, {.max_states = 3, .holdout = 200, .fit = options});
  CHECK(selection.states == 2);
  CHECK(selection.holdout_log_scores[1] > selection.holdout_log_scores[0]);
  std::ostringstream text;
  text << own;
  CHECK_THAT(text.str(), mentions("coefficient[0]"));
  CHECK_THROWS_WITH(own.model.viterbi(y, {given.covariates}), mentions("had an offset"));
}

TEST_CASE("A hidden Markov fit names regressors that it cannot use") {
  const Counts y{0, 0, 0, 5, 9, 4, 0, 0, 7, 6, 8, 3};
  const VectorXd closed{{1, 1, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0}};
  CHECK(cd::fit_hmm<Poisson>(y, {.states = 1, .covariates = closed}).status ==
        cd::Status::separation);
  CHECK_THROWS_WITH(cd::fit_hmm<Poisson>(y, {.covariates = MatrixXd::Ones(12, 1)}),
                    mentions("column 0 of covariates is constant"));
  CHECK_THROWS_WITH(cd::fit_hmm<Poisson>(y, {.covariates = closed.replicate(1, 2)}),
                    mentions("column 1 of covariates"));
  CHECK_THROWS_WITH(cd::fit_hmm<Poisson>(y, {.covariates = 1e200 * closed}),
                    mentions("the squares of column 0 of covariates overflow"));
  CHECK_THROWS_WITH(cd::fit_hmm<Poisson>(y, {.offset = closed.array().log()}),
                    mentions("y[3] is 5"));
  CHECK_THROWS_WITH(cd::fit_hmm<Poisson>(y, {.offset = closed.head(5)}),
                    mentions("the size of offset is 5"));
}

}  // namespace hmm_regressors
