#include <array>
#include <list>
#include <numeric>

#include "hmm/models.hpp"

using namespace test;

TEST_CASE("The recursions agree with the enumeration of all paths") {
  cd::Rng rng(1);
  for (int trial = 0; trial < 400; ++trial) {
    const Index states = 1 + trial / 2 % 10;
    const PoissonHmm model = random_model(states, trial % 2 == 1, rng);
    const Series y = random_series(model, 1 + rng() % (states <= 4 ? 6 : 4), rng);
    CAPTURE(trial, y);
    const Enumeration all(model, y);
    CHECK_THAT(model.log_likelihood(y),
               WithinRel(all.log_likelihood, 1e-13) || WithinAbs(all.log_likelihood, 1e-14));
    CHECK(relative_error(model.smooth(y), all.log_smoothed) < 1e-10);
    CHECK_THAT(log_joint(model, y, model.viterbi(y)),
               WithinRel(*std::max_element(all.log_joints.begin(), all.log_joints.end()), 1e-13));

    Eigen::MatrixXd log_filtered = all.log_smoothed;
    for (Index t = 0; t + 1 < std::ssize(y); ++t) {
      log_filtered.row(t) = Enumeration(model, {y.begin(), y.begin() + t + 1}).log_smoothed.row(t);
    }
    CHECK(relative_error(model.filter(y), log_filtered) < 1e-10);
  }
}

TEST_CASE("Long series lose nothing that log space keeps") {
  cd::Rng rng(2);
  for (const Index states : {1, 2, 3, 4, 5, 8, 9, 13}) {
    for (const bool harsh : {false, true}) {
      CAPTURE(states, harsh);
      const PoissonHmm model = random_model(states, harsh, rng);
      const Series y = random_series(model, 1500, rng);
      const Textbook expected(model, y);
      // The textbook's logs grow with the series, and their rounding with them.
      const double tolerance = -1e-13 * expected.log_likelihood;
      CHECK_THAT(model.log_likelihood(y), WithinRel(expected.log_likelihood, 1e-13));
      CHECK(relative_error(model.filter(y), expected.log_filtered) < tolerance);
      CHECK(relative_error(model.smooth(y), expected.log_smoothed) < tolerance);

      cd::HmmFilter online(model);
      Eigen::MatrixXd filtered(std::ssize(y), states);
      for (Index t = 0; t < filtered.rows(); ++t) {
        online.update(y[static_cast<std::size_t>(t)]);
        filtered.row(t) = online.probabilities();
      }
      CHECK(relative_error(filtered, expected.log_filtered) < tolerance);
      CHECK_THAT(online.log_likelihood(), WithinRel(expected.log_likelihood, 1e-13));
    }
  }
}

TEST_CASE("Cutting a series into segments changes no result") {
  namespace hmm = cd::detail::hmm;
  cd::Rng rng(3);
  for (int trial = 0; trial < 12; ++trial) {
    const PoissonHmm model = random_model(2 + trial, trial % 2 == 1, rng);
    const Series y = random_series(model, 100, rng);
    const auto chain = std::make_shared<const hmm::Chain>(model.initial(), model.transition());
    hmm::StepEmissions<cd::Poisson<>> emissions(model.emissions());
    hmm::Stretches series{{{y}}};
    for (const Index length : {1, 7, 50, 99}) {
      CAPTURE(trial, length);
      const hmm::AnyHmm cut{"test", chain, emissions.encode(series), series, length * chain->width};
      CHECK(distance(cut.filter(), model.filter(y)) < 1e-10);
      CHECK(distance(cut.smooth(), model.smooth(y)) < 1e-10);
      cd::Rng one(4);
      cd::Rng other(4);
      CHECK(cut.sample_states(3, [&] { return uniform(one); }) == model.sample_states(y, other, 3));
    }
  }
}

TEST_CASE("The log-likelihood carries on across its blocks") {
  cd::Rng rng(4);
  const PoissonHmm model = low_and_high();
  Series y = model.simulate(40'000, rng).counts;
  y[16'383] = y[16'384] = cd::missing;
  y[20'000] = 1'000'000;  // Too far from the rest for a lookup table.
  CHECK_THAT(model.log_likelihood(y), WithinRel(Textbook(model, y).log_likelihood, 1e-12));
}

TEST_CASE("Known values of a two-state model") {
  const PoissonHmm model = low_and_high();
  CHECK_THAT(model.log_likelihood({1, 1000, 1}), WithinRel(-3626.819311552857, 1e-14));
  CHECK(model.smooth({1, 1000, 1}).allFinite());
  CHECK(model.filter({1, 1000, 1})(1, 1) == 1);
  CHECK(model.viterbi({1, 1000, 1}) == std::vector{0, 1, 0});
  CHECK_THAT(model.log_likelihood({1, cd::missing, 10}), WithinRel(-5.480897322316808, 1e-14));
  CHECK_THAT(model.filter({1, 4})(1, 1), WithinRel(0.1217484886089988, 1e-14));
  CHECK_THAT(model.filter({1, 4, 30, 30})(1, 1), WithinRel(0.1217484886089988, 1e-14));
}

TEST_CASE("A count that only an improbable state explains") {
  const cd::Poisson low(1.0);
  const cd::Poisson high(1000.0);

  SECTION("of probability zero") {
    const PoissonHmm model = poisson_hmm({1, 0}, {1, 0, 0.5, 0.5}, {1, 1000});
    CHECK_THAT(model.log_likelihood({1, 1000, 1}), WithinRel(low.logp(1000) - 2, 1e-14));
    CHECK(model.smooth({1, 1000, 1}).col(0).minCoeff() == 1);
  }
  SECTION("of a probability that is barely a double") {
    const PoissonHmm model = poisson_hmm({1, 1e-320}, {1, 0, 0, 1}, {1, 1000});
    CHECK_THAT(model.log_likelihood({1000}), WithinRel(std::log(1e-320) + high.logp(1000), 1e-14));
  }
  SECTION("that earlier counts had made far less probable than any double") {
    const PoissonHmm model = poisson_hmm({0.5, 0.5}, {1, 0, 0, 1}, {1, 1000});
    const Series y{0, 0, 0, 1000};
    CHECK_THAT(model.log_likelihood(y), WithinRel(std::log(0.5) - 3000 + high.logp(1000), 1e-14));
    CHECK(model.smooth(y).col(1).minCoeff() == 1);
    CHECK(model.viterbi(y) == std::vector{1, 1, 1, 1});
    CHECK_THAT(model.predict({0, 0, 0}).logp(1000), WithinRel(-2997 + high.logp(1000), 1e-14));
  }
  SECTION("and the largest count") {
    const cd::Count y = std::numeric_limits<cd::Count>::max();
    CHECK_THAT(low_and_high().log_likelihood({0, y}), WithinRel(cd::Poisson(10.0).logp(y), 1e-14));
    CHECK(low_and_high().smooth({0, y})(1, 1) == 1);
  }
}

TEST_CASE("An impossible series has no mass, and nothing can be conditioned on it") {
  const PoissonHmm model = poisson_hmm({1, 0}, {1, 0, 0.5, 0.5}, {0, 5});
  const Series y{0, 0, 3, 0};
  cd::Rng rng(1);
  CHECK(model.log_likelihood(y) == -inf);
  CHECK_THROWS_AS(model.filter(y), std::domain_error);
  CHECK_THROWS_WITH(model.smooth(y), mentions("Hmm::smooth: y[2] is 3"));
  CHECK_THROWS_WITH(model.viterbi(y), mentions("y[2] is 3"));
  CHECK_THROWS_WITH(model.sample_states(y, rng), mentions("y[2] is 3"));
  CHECK_THROWS_WITH(model.predict(y), mentions("y[2] is 3"));
  CHECK_THROWS_WITH(model.pseudo_residuals(y), mentions("y[2] is 3"));
  CHECK_THROWS_WITH(cd::baum_welch(model, {Series{0}, y}), mentions("y[1][2] is 3"));

  cd::HmmFilter online(model);
  CHECK_THROWS_AS(online.update(3), std::domain_error);
  CHECK_THROWS_WITH(online.update(-1), mentions("y is -1"));
  CHECK(online.update(0) == 0);
  CHECK(online.probabilities() == vector_of({1, 0}));
}

TEST_CASE("The log-likelihood ignores last gaps and adds over sequences") {
  cd::Rng rng(5);
  for (int trial = 0; trial < 200; ++trial) {
    const PoissonHmm model = random_model(1 + trial % 9, trial % 2 == 1, rng);
    const Series y = random_series(model, rng() % 20, rng);
    Series padded = y;
    padded.resize(y.size() + 5, cd::missing);
    if (!y.empty())
      CHECK_THAT(model.log_likelihood(y), WithinAbs(Textbook(model, y).log_likelihood, 1e-8));
    CHECK(model.log_likelihood(padded) == model.log_likelihood(y));
    CHECK(model.log_likelihood({y, padded}) == 2 * model.log_likelihood(y));

    const std::vector silent(model.emissions().size(), cd::Poisson(0.0));
    const double certain =
        PoissonHmm(model.initial(), model.transition(), silent).log_likelihood(Series(30));
    CHECK((certain <= 0 && certain > -1e-13));
  }
}

TEST_CASE("Counts come in any container, and may be none") {
  const PoissonHmm model = low_and_high();
  const double expected = model.log_likelihood({1, 4, 12});
  CHECK(model.log_likelihood(std::list{1, 4, 12}) == expected);
  CHECK(model.log_likelihood(Eigen::Vector3i(1, 4, 12)) == expected);
  CHECK(model.log_likelihood(cd::Counts{1, 4, 12}) == expected);
  CHECK(model.log_likelihood(std::vector<std::vector<int>>{{1, 4, 12}, {}}) == expected);
  CHECK(model.log_likelihood(Series{}) == 0);
  CHECK(model.filter(Series{}).rows() == 0);
  CHECK(model.smooth(Series{}).cols() == 2);
  CHECK(model.viterbi(Series{}).empty());
  CHECK(model.pseudo_residuals(Series{}, cd::Given::others).middle.size() == 0);
  CHECK(model.predict(Series{}).mean() == 5.5);
}

TEST_CASE("A bad model or count is named") {
  const std::vector<double> moves{0.9, 0.1, 0.1, 0.9};
  CHECK_THROWS_AS(poisson_hmm({}, {}, {}), std::invalid_argument);
  CHECK_THROWS_AS(poisson_hmm({1}, moves, {1, 2}), std::invalid_argument);
  CHECK_THROWS_AS(poisson_hmm({1, 0}, {1}, {1, 2}), std::invalid_argument);
  CHECK_THROWS_AS(poisson_hmm({0.5, 0.6}, moves, {1, 2}), std::domain_error);
  CHECK_THROWS_WITH(poisson_hmm({std::nan(""), 1}, moves, {1, 2}), mentions("initial[0] is nan"));
  CHECK_THROWS_WITH(poisson_hmm({1, 0}, {1, 0, -0.5, 1.5}, {1, 2}),
                    mentions("transition[1][0] is -0.5"));
  CHECK_THROWS_WITH(poisson_hmm({1, 0}, {1, 0, 0.5, 0.25}, {1, 2}),
                    mentions("the sum of transition[1] is 0.75"));
  CHECK_THROWS_WITH(low_and_high().log_likelihood({1, -2}), mentions("y[1] is -2"));
  CHECK_THROWS_WITH(low_and_high().viterbi({1, -2}), mentions("Hmm::viterbi: y[1] is -2"));
  CHECK_THAT(poisson_hmm({0.3333333, 0.6666666}, moves, {1, 2}).initial().sum(),
             WithinAbs(1, 1e-15));
}

TEST_CASE("Sequences keeps temporaries") {
  std::vector<Series> all{{1, 2}, {3}};
  const cd::Count* first = all[0].data();
  CHECK(cd::Sequences(all)[0].data() == first);
  const cd::Sequences kept(std::move(all));
  CHECK(kept[0].data() != first);
}
