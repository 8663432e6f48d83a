// Given models with channels and transition covariates.

#include <countdist/detail/hmm/baum_welch.hpp>

#include "hmm/wards.hpp"

using namespace test;

TEST_CASE("With channels and transition covariates, the recursions agree with all paths") {
  cd::Rng rng(1);
  for (int trial = 0; trial < 180; ++trial) {
    CAPTURE(trial);
    const WardCase one = short_case(trial, rng);
    const cd::Hmm<Wards> model = one.model();
    const Enumeration all = one.paths(one.y);
    const auto near = [](double value) { return WithinAbs(value, 1e-10 * (1 - value)); };
    CHECK_THAT(model.log_likelihood(one.y, one.rows()), near(all.log_likelihood));
    CHECK(relative_error(model.smooth(one.y, one.rows()), all.log_smoothed) < 1e-8);
    CHECK_THAT(one.log_joint(one.y, model.viterbi(one.y, one.rows())),
               near(*std::max_element(all.log_joints.begin(), all.log_joints.end())));

    cd::HmmFilter online(model);
    Eigen::MatrixXd expected = all.log_smoothed;
    Eigen::MatrixXd updated = expected;
    for (Index t = 0; t < one.y.rows(); ++t) {
      expected.row(t) = one.paths(one.y.topRows(t + 1)).log_smoothed.row(t);
      online.update(one.y.row(t), one.rows(t, 1));
      updated.row(t) = online.probabilities();
    }
    CHECK(relative_error(model.filter(one.y, one.rows()), expected) < 1e-8);
    CHECK(relative_error(updated, expected) < 1e-8);
    CHECK_THAT(online.log_likelihood(), near(all.log_likelihood));
    CHECK_THAT(model.transition_at(2, one.rows())(0, 0),
               WithinAbs(std::exp(one.log_move(2, 0, 0)), 1e-10));
    CHECK_THAT(model.emissions_at(1, one.rows())[0].back().mean(),
               WithinRel(one.emission(1, one.y.cols() - 1, 0).mean(), 1e-12));
  }
}

TEST_CASE("With channels and transition covariates, predictions agree with all paths") {
  cd::Rng rng(2);
  for (int trial = 0; trial < 108; ++trial) {
    CAPTURE(trial);
    const WardCase one = short_case(trial, rng);
    const cd::Hmm<Wards> model = one.model();
    const Index past = trial % 7 == 0 ? 0 : one.y.rows() - 2;
    const Index c = one.y.cols() - 1;
    CountMatrix seen = one.y.topRows(past + 2);
    seen.bottomRows(2).setConstant(cd::missing);
    const double before = one.paths(seen).log_likelihood;
    const cd::HmmForecastOptions options{10, one.rows(0, past), one.rows(past, 2)};
    const auto near = [&](double value) { return WithinAbs(value - before, 1e-10 * (1 - value)); };

    seen(past + 1, c) = 7;
    const auto predicted = model.predict(one.y.topRows(past), 2, options.past, options.future);
    CHECK_THAT(predicted.back().logp(7), near(one.paths(seen).log_likelihood));
    cd::HmmFilter online(model);
    for (Index t = 0; t < past; ++t) online.update(one.y.row(t), one.rows(t, 1));
    CHECK_THAT(online.predict(2, options.future).back().logp(7),
               near(one.paths(seen).log_likelihood));
    seen(past, c) = 3;
    CHECK_THAT(model.forecast(one.y.topRows(past), 2, rng, options).back().logp({3, 7}),
               near(one.paths(seen).log_likelihood));
  }
}

TEST_CASE("A channel's residuals are given the past, or every other count") {
  cd::Rng rng(3);
  WardCase one({.steps = 4, .states = 3, .channels = 2, .drivers = 1, .linked = true}, rng);
  one.y(2, 1) = 6;
  for (const cd::Given given : {cd::Given::past, cd::Given::others}) {
    CountMatrix rest = one.y;
    if (given == cd::Given::past) rest.bottomRows(2).setConstant(cd::missing);
    rest(2, 1) = cd::missing;
    const Eigen::VectorXd weights = one.paths(rest).log_smoothed.row(2).array().exp();
    double below = 0;
    for (Index k = 0; k < 3; ++k) below += weights[k] * one.emission(2, 1, k).cdf(6);
    const double upper = one.model().pseudo_residuals(one.y, given, one.rows())[1].upper[2];
    CHECK_THAT(std::erfc(-upper / std::sqrt(2.0)) / 2, WithinRel(below, 1e-10));
  }
}

TEST_CASE("Drawn states, series and forecasts follow the covariates and share one path") {
  cd::Rng rng(4);
  WardCase one({.steps = 4, .states = 3, .channels = 2, .drivers = 2}, rng);
  const cd::Hmm<Wards> model = one.model();
  constexpr int draws = 20'000;
  const double tolerance = 4.5 * std::sqrt(0.25 / draws);  // About one false alarm in 5,000.
  const Eigen::MatrixXi paths = model.sample_states(one.y, rng, draws, one.rows());
  const Eigen::MatrixXd posterior = one.paths(one.y).log_smoothed.array().exp();
  const Eigen::MatrixXd prior =
      one.paths(CountMatrix::Constant(4, 2, cd::missing)).log_smoothed.array().exp();
  Eigen::MatrixXd drawn = Eigen::MatrixXd::Zero(4, 3);
  Eigen::MatrixXd simulated = drawn;
  for (Index d = 0; d < draws; ++d) {
    const cd::ChannelSimulation series = model.simulate(4, rng, one.rows());
    for (Index t = 0; t < 4; ++t) {
      drawn(t, paths(d, t)) += 1.0 / draws;
      simulated(t, series.states[static_cast<std::size_t>(t)]) += 1.0 / draws;
    }
  }
  CHECK(distance(drawn, posterior) < tolerance);
  CHECK(distance(simulated, prior) < tolerance);

  // The product of two channels has this mean only if both are in the same state.
  const auto ahead = cd::HmmFilter(model).forecast(4, rng, {.draws = draws, .future = one.rows()});
  const Eigen::ArrayXd products =
      (ahead[0].paths().col(3).array() * ahead[1].paths().col(3).array()).cast<double>();
  const double expected = prior.row(3).dot(one.rates.rowwise().prod());
  const double error = std::sqrt((products - expected).square().mean() / draws);
  CHECK_THAT(products.mean(), WithinAbs(expected, 4 * error));
}

TEST_CASE("Long series with channels and covariates agree across blocks and series") {
  cd::Rng rng(5);
  for (const Index states : {2, 3, 9}) {
    const WardCase one({.steps = 17'000, .states = states, .channels = 2, .drivers = 1}, rng);
    const cd::Hmm<Wards> model = one.model();
    cd::HmmFilter online(model);
    for (Index t = 0; t < one.y.rows(); ++t) online.update(one.y.row(t), one.rows(t, 1));
    CHECK_THAT(model.log_likelihood(one.y, one.rows()), WithinRel(online.log_likelihood(), 1e-12));
    CHECK(distance(model.smooth(one.y, one.rows()).bottomRows(1).transpose(),
                   online.probabilities()) < 1e-10);
    const double apart = model.log_likelihood(one.y.topRows(500), one.rows(0, 500)) +
                         model.log_likelihood(one.y.bottomRows(16'500), one.rows(500, 16'500));
    const cd::ChannelCounts both(one.y, {500, 0, 16'500});
    CHECK_THAT(model.log_likelihood(both, one.rows()), WithinRel(apart, 1e-12));
    CHECK_THAT(
        cd::baum_welch(model, both, {.max_iterations = 0, .transition_covariates = one.drivers})
            .log_likelihood,
        WithinRel(apart, 1e-12));
  }
}

TEST_CASE("The two-sided pass gives the expected counts of the plain one") {
  namespace hmm = cd::detail::hmm;
  cd::Rng rng(6);
  for (int trial = 0; trial < 28; ++trial) {
    const Index states = std::array{2, 3, 4, 7, 9, 16, 20}[static_cast<std::size_t>(trial % 7)];
    const WardCase one({trial < 14 ? 101 : 7000, states, 1 + trial % 2, 0}, rng);
    CAPTURE(trial);
    const cd::ChannelCounts y(one.y);
    const hmm::FitData data(hmm::input<Wards>("test", y), {}, false);
    const hmm::Problem problem(data, data.series, false);
    const hmm::Parameters at = hmm::ModelAccess::erased("test", one.model()).at;
    hmm::BaumWelch fast(problem, states);
    hmm::BaumWelch plain(problem, states, hmm::Passes::plain);
    CHECK_THAT(fast.expect(at), WithinRel(plain.expect(at), 1e-12));
    CHECK(distance(fast.starts(), plain.starts()) < 1e-11);
    CHECK(distance(fast.weights(0), plain.weights(0)) < 1e-9);
    for (Index i = 0; i < states; ++i) CHECK(distance(fast.moves(i), plain.moves(i)) < 1e-8);
  }
}

TEST_CASE("Channels and transition covariates that do not suit a model are refused") {
  cd::Rng rng(7);
  const WardCase one({.steps = 4, .states = 2, .channels = 2, .drivers = 1, .linked = true}, rng);
  const cd::Hmm<Wards> model = one.model();
  const Series y{1, 2, 3, 4};
  const auto with = [&](const auto& change) {
    cd::Regressors rows = one.rows();
    change(rows);
    return model.filter(one.y, rows);
  };
  CHECK_THROWS_WITH(model.filter({y}, one.rows()),
                    mentions("the number of channels is 1, but must be 2"));
  CHECK_THROWS_WITH(model.filter({y, {1, 2}}, one.rows()), mentions("the size of channel[1] is 2"));
  CHECK_THROWS_WITH(model.filter({y, {1, 2, -3, 4}}, one.rows()), mentions("channel[1][2] is -3"));
  CHECK_THROWS_WITH(model.filter({one.y, {1, 3}}, one.rows()),
                    mentions("the number of series is 2"));
  CHECK_THROWS_WITH(model.log_likelihood({one.y, {1, 2}}, one.rows()),
                    mentions("the sum of lengths is 3"));
  CHECK_THROWS_WITH(model.log_likelihood({one.y, {1, 4}}, one.rows()), mentions("lengths[1] is 4"));
  CHECK_THROWS_WITH(with([](auto& rows) { rows.offset = Eigen::VectorXd::Zero(4); }),
                    mentions("one per step and channel"));
  CHECK_THROWS_WITH(with([](auto& rows) { rows.transition_covariates = {}; }),
                    mentions("columns of transition_covariates is 0"));
  CHECK_THROWS_WITH(
      with([](auto& rows) { rows.transition_covariates = Eigen::MatrixXd::Ones(3, 1); }),
      mentions("rows of transition_covariates is 3"));
  CHECK_THROWS_WITH(with([](auto& rows) { rows.transition_covariates(2) = inf; }),
                    mentions("transition_covariates[2] is inf"));
  CHECK_THROWS_WITH(model.predict(one.y, 1, one.rows()),
                    mentions("columns of transition_covariates is 0"));
  CHECK_THROWS_WITH(cd::HmmFilter(model).update({1, 2, 3}, one.rows(0, 1)),
                    mentions("the number of channels is 3"));

  const cd::Regressors drivers{.transition_covariates = one.drivers};
  CHECK_THROWS_WITH(low_and_high().smooth(y, drivers),
                    mentions("columns of transition_covariates is 1"));
  const std::vector<Wards> uneven{Wards(2, cd::Poisson(1.0)), Wards(1, cd::Poisson(1.0))};
  CHECK_THROWS_WITH(cd::Hmm(one.initial, one.transition, uneven),
                    mentions("the number of channels is 1"));
  const std::vector<Wards> silent(2, {cd::Poisson(1.0), cd::Poisson(0.0)});
  CHECK_THROWS_WITH(
      cd::Hmm(one.initial, one.transition, silent).viterbi({{5, cd::missing}, {0, 2}}),
      mentions("y[1] is missing, 2, but must be counts that some"));
  CHECK_THROWS_WITH(cd::Hmm(one.initial, one.transition, silent, {}, {Eigen::MatrixXd::Zero(2, 3)}),
                    mentions("transition_coefficients[0].cols() is 3"));
}
