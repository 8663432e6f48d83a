// Fits with channels and transition covariates.

#include <sstream>

#include "hmm/wards.hpp"

using namespace test;

namespace {

// Sticky states that switch more often as the covariate rises, in channels that need not agree.
WardCase ward_truth(Index steps, cd::Rng& rng) {
  WardCase one({.steps = steps, .states = 3, .channels = 3, .drivers = 1}, rng);
  one.initial = vector_of({1, 0, 0});
  one.transition = matrix_of({0.85, 0.1, 0.05, 0.1, 0.8, 0.1, 0.15, 0.1, 0.75});
  one.rates = matrix_of({2, 12, 3, 12, 2, 6, 8, 8, 14});
  one.slopes = {matrix_of({0, 1.5, -1, 1, 0, 0.5, -1.5, 0, 0})};
  one.y = one.model().simulate(steps, rng, one.rows()).counts;
  return one;
}

}  // namespace

// The references are from depmixS4.
TEST_CASE("Two channels and a transition covariate reach the reference fits of seatbelts") {
  SKIP_WITHOUT_DATA();
  const Csv table = read_data("seatbelts.csv");
  const Series drivers = table.counts(std::string("drivers"));
  const auto both = cd::fit_hmm<Wards>({drivers, table.counts(std::string("van"))});
  CHECK(both.status == cd::Status::converged);
  CHECK(both.parameters == 7);
  CHECK_THAT(both.log_likelihood, WithinAbs(-1391.979332, 1e-5));
  const Eigen::MatrixXd log_rates = matrix_of({4.681176, 2.071001, 5.011348, 2.408505});
  for (Index k = 0; const Wards& state : both.model.emissions()) {
    for (Index c = 0; const cd::Poisson<>& channel : state)
      CHECK_THAT(std::log(channel.rate()), WithinAbs(log_rates(k, c++), 1e-5));
    ++k;
  }

  Eigen::MatrixXd winter = Eigen::MatrixXd::Zero(std::ssize(drivers), 1);
  for (std::size_t t = 1; t < drivers.size(); ++t)
    winter(static_cast<Index>(t)) = table.number(t - 1, std::string("winter"));
  const auto fit = cd::fit_hmm<cd::Poisson<>>(drivers, {.transition_covariates = winter});
  CHECK(fit.status == cd::Status::converged);
  CHECK(fit.parameters == 7);
  CHECK_THAT(fit.log_likelihood, WithinAbs(-874.928888, 1e-5));
  const Eigen::MatrixXd& A = fit.model.transition();
  CHECK_THAT(std::log(A(0, 1) / A(0, 0)), WithinAbs(-1.877878, 1e-5));
  CHECK_THAT(std::log(A(1, 1) / A(1, 0)), WithinAbs(0.836305, 1e-5));
  CHECK(distance(fit.model.transition_coefficients()[0], matrix_of({0, 2.109597, -0.483270, 0})) <
        1e-5);
  const auto errors = cd::standard_errors(fit, drivers, {.transition_covariates = winter});
  CHECK(distance(errors.transition_coefficients[0], matrix_of({0, 0.594706, 0.535714, 0})) < 1e-5);

  CHECK_THAT(cd::fit_hmm<cd::Poisson<>>(drivers).log_likelihood, WithinAbs(-886.008581, 1e-5));
}

TEST_CASE("A fit recovers channels with gaps and offsets, and the transitions' coefficients",
          "[slow]") {
  cd::Rng rng(1);
  WardCase one = ward_truth(2500, rng);
  one.coefficients = Eigen::RowVector3d(0.3, 0, -0.2).replicate(3, 1);
  one.x = random_matrix(2500, 1, 1, rng);
  one.offsets = random_matrix(2500, 3, 0.5, rng);
  one.offsets(9, 1) = -inf;
  const cd::Regressors rows = one.rows();
  one.y = one.model().simulate(2500, rng, rows).counts;
  for (cd::Count& count : one.y.reshaped()) count = uniform(rng) < 0.1 ? cd::missing : count;

  const auto fit = cd::fit_hmm<Wards>(one.y, {.states = 3,
                                              .restarts = 3,
                                              .covariates = rows.covariates,
                                              .offset = rows.offset,
                                              .transition_covariates = one.drivers});
  CHECK(fit.status == cd::Status::converged);
  CHECK(never_descends(fit.trace));
  CHECK(fit.parameters == 2 + 12 + 9 + 3);
  CHECK_THAT(fit.model.log_likelihood(one.y, rows), WithinRel(fit.log_likelihood, 1e-11));
  const cd::HmmStandardErrors errors = cd::standard_errors(fit, one.y, rows);
  for (Index k = 0; const Wards& state : fit.model.emissions()) {
    for (Index c = 0; const cd::Poisson<>& channel : state) {
      CHECK_THAT(channel.rate(), WithinAbs(one.rates(k, c), 4 * errors.emissions(k, c)));
      CHECK(errors.emissions(k, c) < 0.05 * one.rates(k, c));
      CHECK_THAT(fit.model.coefficients()(k, c),
                 WithinAbs(one.coefficients(k, c), 4 * errors.coefficients(k, c)));
      CHECK_THAT(fit.model.transition_coefficients()[0](k, c),
                 WithinAbs(one.slopes[0](k, c), 4 * errors.transition_coefficients[0](k, c)));
      ++c;
    }
    ++k;
  }
}

TEST_CASE("The errors of the transitions' coefficients are those of the likelihood's curvature") {
  cd::Rng rng(2);
  WardCase one({.steps = 600, .states = 2, .channels = 2, .drivers = 2}, rng);
  one.transition = matrix_of({0.8, 0.2, 0.3, 0.7});
  one.rates = matrix_of({2, 5, 5, 8});
  one.y = one.model().simulate(600, rng, one.rows()).counts;
  one.drivers.col(1) = 3 + 10 * one.drivers.col(1).array();
  const auto fit = cd::fit_hmm<Wards>(one.y, {.restarts = 2, .transition_covariates = one.drivers});
  const cd::HmmStandardErrors errors = cd::standard_errors(fit, one.y, one.rows());

  const auto slopes = fit.model.transition_coefficients();
  const auto& states = fit.model.emissions();
  const Eigen::VectorXd best =
      vector_of({fit.model.transition()(0, 1), fit.model.transition()(1, 0), slopes[0](0, 1),
                 slopes[0](1, 0), slopes[1](0, 1), slopes[1](1, 0), states[0][0].rate(),
                 states[0][1].rate(), states[1][0].rate(), states[1][1].rate()});
  const auto height = [&](const Eigen::VectorXd& p) {
    WardCase moved = one;
    moved.initial = fit.model.initial();
    moved.transition = matrix_of({1 - p[0], p[0], p[1], 1 - p[1]});
    moved.slopes = {matrix_of({0, p[2], p[3], 0}), matrix_of({0, p[4], p[5], 0})};
    moved.rates = matrix_of({p[6], p[7], p[8], p[9]});
    return moved.model().log_likelihood(one.y, one.rows());
  };
  const Eigen::MatrixXd steps = 1e-4 * Eigen::MatrixXd::Identity(10, 10);
  Eigen::MatrixXd hessian(10, 10);
  for (Index i = 0; i < 10; ++i) {
    for (Index j = 0; j <= i; ++j) {
      const Eigen::VectorXd same = steps.col(i) + steps.col(j);
      const Eigen::VectorXd opposite = steps.col(i) - steps.col(j);
      hessian(i, j) = hessian(j, i) = (height(best + same) + height(best - same) -
                                       height(best + opposite) - height(best - opposite)) /
                                      4e-8;
    }
  }
  const Eigen::VectorXd expected =
      cd::detail::ScaledCholesky(hessian).inverse().diagonal().cwiseSqrt();
  CHECK_THAT(errors.transition(0, 1), WithinRel(expected[0], 2e-3));
  CHECK_THAT(errors.transition_coefficients[0](1, 0), WithinRel(expected[3], 2e-3));
  CHECK_THAT(errors.transition_coefficients[1](0, 1), WithinRel(expected[4], 2e-3));
  CHECK_THAT(errors.emissions(0, 1), WithinRel(expected[7], 2e-3));
}

TEST_CASE("Selection finds states that only the channels together show", "[slow]") {
  cd::Rng rng(3);
  const WardCase one = ward_truth(600, rng);
  const cd::HmmOptions each{.restarts = 6, .transition_covariates = one.drivers};
  const auto choice =
      cd::select_hmm<Wards>({one.y, {350, 250}}, {.max_states = 4, .holdout = 50, .fit = each});
  REQUIRE(choice.states == 3);
  CHECK(choice.best().observations == 500);
  const double whole = choice.best().model.log_likelihood({one.y, {350, 250}}, one.rows());
  CHECK_THAT(choice.holdout_log_scores[2],
             WithinRel((whole - choice.best().log_likelihood) / 300, 1e-9));
  std::ostringstream text;
  text << choice;
  CHECK_THAT(text.str(),
             mentions("State 2, channel 1") && mentions("transition_coefficient[2][1][0]"));
}

TEST_CASE("A long series with channels and covariates is searched on excerpts", "[slow]") {
  cd::Rng rng(4);
  const WardCase one = ward_truth(60'000, rng);
  const auto fit =
      cd::fit_hmm<Wards>(one.y, {.states = 3, .restarts = 2, .transition_covariates = one.drivers});
  CHECK(fit.log_likelihood > one.model().log_likelihood(one.y, one.rows()));
  CHECK(distance(fit.model.transition_coefficients()[0], one.slopes[0]) < 0.2);
}

TEST_CASE("One channel is the plain model, and a covariate's units change nothing") {
  cd::Rng rng(5);
  const WardCase one = ward_truth(300, rng);
  const Series y = column_of(one.y, 0);
  const auto plain =
      cd::fit_hmm<cd::Poisson<>>(y, {.restarts = 2, .transition_covariates = one.drivers});
  const Eigen::MatrixXd years = 2000 + 0.5 * one.drivers.array();
  const auto fit = cd::fit_hmm<Wards>({y}, {.restarts = 2, .transition_covariates = years});
  CHECK_THAT(fit.log_likelihood, WithinAbs(plain.log_likelihood, 1e-7));
  CHECK(distance(fit.model.transition_coefficients()[0],
                 2 * plain.model.transition_coefficients()[0]) < 1e-4);
  CHECK_THAT(fit.model.log_likelihood({y}, {.transition_covariates = years}),
             WithinAbs(plain.log_likelihood, 1e-7));
  const auto again = cd::baum_welch(fit.model, {y}, {.transition_covariates = years});
  CHECK(again.iterations <= 2);
  CHECK(again.parameters == plain.parameters);
}

TEST_CASE("A move that cannot happen stays impossible at any covariates") {
  cd::Rng rng(6);
  WardCase one = ward_truth(900, rng);
  one.transition = matrix_of({0.8, 0.2, 0, 0, 0, 1, 0.1, 0.1, 0.8});
  one.y = one.model().simulate(900, rng, one.rows()).counts;
  const auto fit = cd::baum_welch(one.model(), one.y, {.transition_covariates = one.drivers});
  CHECK(fit.status == cd::Status::converged);
  CHECK(fit.parameters == 9 + 2 * 3);
  const Eigen::MatrixXd far =
      fit.model.transition_at(0, {.transition_covariates = matrix_of({-30})});
  CHECK(((far.array() > 0) == (one.transition.array() > 0)).all());
  const Eigen::MatrixXd errors =
      cd::standard_errors(fit, one.y, one.rows()).transition_coefficients[0];
  CHECK(std::isnan(errors(0, 2)));
  CHECK_THAT(fit.model.transition_coefficients()[0](0, 1), WithinAbs(1.5, 4 * errors(0, 1)));
  const auto found = cd::fit_hmm<Wards>(one.y, {.states = 3,
                                                .restarts = 12,
                                                .allowed = one.transition,
                                                .transition_covariates = one.drivers});
  CHECK(found.log_likelihood > fit.log_likelihood - 1e-5);
  CHECK(found.model.transition_coefficients()[0](0, 2) == 0);

  // A move that is allowed but never made is no separation.
  one.rates *= 20;
  one.y = one.model().simulate(900, rng, one.rows()).counts;
  const auto open =
      cd::fit_hmm<Wards>(one.y, {.states = 3, .restarts = 2, .transition_covariates = one.drivers});
  CHECK(open.status == cd::Status::converged);
  for (const double x : {-100.0, 100.0})
    CHECK(open.model.transition_at(0, {.transition_covariates = matrix_of({x})})(1, 0) < 1e-8);
}

TEST_CASE("A covariate that decides a move is reported as separation") {
  cd::Rng rng(7);
  for (const bool is_dummy : {true, false}) {
    CAPTURE(is_dummy);
    WardCase one({.steps = 400, .states = 2, .channels = 1, .drivers = 1}, rng);
    one.transition = matrix_of({0.7, 0.3, 0.3, 0.7});
    one.rates = Eigen::Vector2d(2, 30);
    one.slopes = {matrix_of({0, -1e6, 0, 0})};
    if (is_dummy) one.drivers = (one.drivers.array() > 0).cast<double>();
    one.y = one.model().simulate(400, rng, one.rows()).counts;
    const auto fit =
        cd::fit_hmm<Wards>(one.y, {.restarts = 4, .transition_covariates = one.drivers});
    CHECK(fit.status == cd::Status::separation);
    CHECK(fit.log_likelihood > one.model().log_likelihood(one.y, one.rows()) - 1e-3);
    const cd::HmmStandardErrors errors = cd::standard_errors(fit, one.y, one.rows());
    CHECK(std::isnan(errors.transition_coefficients[0](0, 1)));
    CHECK_THAT(errors.emissions(1, 0), WithinRel(std::sqrt(30 / fit.occupancy[1]), 0.05));
  }
}

TEST_CASE("Fits with channels or transition covariates refuse what cannot be fitted") {
  const Series y{1, 9, 2, 8, 1, 7};
  const auto fit = [&](const std::vector<double>& x, bool stationary = false) {
    return cd::fit_hmm<cd::Poisson<>>(
        y, {.stationary = stationary, .transition_covariates = vector_of(x)});
  };
  CHECK_THROWS_WITH(fit({1, 2, 3}), mentions("rows of transition_covariates is 3, but must be 6"));
  CHECK_THROWS_WITH(fit({0, 1, 1, 1, 1, 1}),
                    mentions("column 0 of transition_covariates is constant"));
  CHECK_THROWS_WITH(fit({0, 1, 2, 3, 4, 5}, true), mentions("no stationary start"));
  CHECK_THROWS_WITH(
      cd::baum_welch(low_and_high(), y, {.transition_covariates = vector_of({0, 1, 2, 3, 4, 5})}),
      mentions("columns of transition_covariates is 1, but must be 0"));
  CHECK_THROWS_WITH(cd::fit_hmm<Wards>({y, Series(6, cd::missing)}),
                    mentions("observed counts of channel[1] is 0"));
  CHECK_THROWS_WITH(cd::fit_hmm<Wards>(CountMatrix(6, 0)), mentions("the number of channels is 0"));
}

TEST_CASE("Each channel has its own known values") {
  using Reads = cd::Channels<cd::Binomial<>>;
  cd::Rng rng(8);
  const cd::Hmm truth(vector_of({0.5, 0.5}), matrix_of({0.9, 0.1, 0.1, 0.9}),
                      std::vector<Reads>{{cd::Binomial(0.2, 10), cd::Binomial(0.3, 50)},
                                         {cd::Binomial(0.7, 10), cd::Binomial(0.5, 50)}});
  const CountMatrix y = truth.simulate(800, rng).counts;
  const Eigen::MatrixXd depths = Eigen::RowVector2d(10, 50).replicate(800, 1);
  const auto fit = cd::fit_hmm<Reads>(y, {.restarts = 2, .known = depths.reshaped()});
  CHECK(fit.log_likelihood > truth.log_likelihood(y));
  CHECK_THAT(fit.model.emissions()[0][0].mean(), WithinAbs(2, 0.25));
  CHECK_THAT(fit.model.emissions()[1][1].mean(), WithinAbs(25, 0.7));
}

TEST_CASE("A printed state that is never left has no dwell time") {
  Series y(30, 2);
  y.resize(60, 50);
  std::ostringstream text;
  text << cd::fit_hmm<cd::Poisson<>>(y, {.restarts = 2});
  CHECK_THAT(text.str(), mentions("30.00") && mentions("never left"));
}

TEST_CASE("A printed fit has dwell times only while its transitions are constant") {
  cd::Rng rng(9);
  const WardCase one = ward_truth(200, rng);
  const auto printed = [&](const Eigen::MatrixXd& covariates) {
    std::ostringstream text;
    text << cd::fit_hmm<Wards>(one.y, {.restarts = 0, .transition_covariates = covariates});
    return text.str();
  };
  CHECK_THAT(printed({}), mentions("Dwell time"));
  CHECK_THAT(printed(one.rows().transition_covariates),
             !mentions("Dwell time") && !mentions("never left") && mentions("Share") &&
                 mentions("To 1") && mentions("transition_coefficient[0][1][0]"));
}
