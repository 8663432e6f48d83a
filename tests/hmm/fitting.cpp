#include <array>

#include "hmm/models.hpp"

using namespace test;

namespace {

PoissonHmm sticky_three() {
  return poisson_hmm({0.2, 0.5, 0.3}, {0.9, 0.07, 0.03, 0.1, 0.8, 0.1, 0.05, 0.15, 0.8},
                     {2, 9, 25});
}

Series sticky_series(Index length, std::uint64_t seed) {
  cd::Rng rng(seed);
  return sticky_three().simulate(length, rng).counts;
}

void check_same(const cd::HmmFit<cd::Poisson<>>& a, const cd::HmmFit<cd::Poisson<>>& b) {
  CHECK(a.trace == b.trace);
  CHECK(a.bic == b.bic);
  CHECK(a.model.initial() == b.model.initial());
  CHECK(a.model.transition() == b.model.transition());
  CHECK(means(a.model) == means(b.model));
}

void check_one_iteration(const PoissonHmm& model, std::vector<Series> all) {
  const Index states = model.initial().size();
  Eigen::MatrixXd moves = Eigen::MatrixXd::Zero(states, states);
  Eigen::VectorXd starts = Eigen::VectorXd::Zero(states);
  Eigen::VectorXd weights = starts;
  Eigen::VectorXd sums = starts;
  for (Series& y : all) {
    y.back() = 3;
    const Textbook expected(model, y);
    const Eigen::MatrixXd smoothed =
        expected.log_smoothed.unaryExpr([](double x) { return std::exp(x); });
    moves += expected.moves;
    starts += smoothed.row(0).transpose() / static_cast<double>(all.size());
    for (Index t = 0; t < smoothed.rows(); ++t) {
      const cd::Count count = y[static_cast<std::size_t>(t)];
      if (count == cd::missing) continue;
      weights += smoothed.row(t).transpose();
      sums += smoothed.row(t).transpose() * static_cast<double>(count);
    }
  }

  const auto fit = cd::baum_welch(model, all, {.max_iterations = 1});
  CHECK(distance(fit.model.initial(), starts) < 1e-8);
  for (Index k = 0; k < states; ++k) {
    if (moves.row(k).sum() < 1e-50) continue;
    CHECK(distance(fit.model.transition().row(k), moves.row(k) / moves.row(k).sum()) < 1e-8);
    if (weights[k] > 1e-50) CHECK_THAT(means(fit.model)[k], WithinRel(sums[k] / weights[k], 1e-8));
  }
  CHECK_THAT(fit.trace.front(), WithinRel(model.log_likelihood(all), 1e-13));
  CHECK_THAT(fit.log_likelihood, WithinRel(fit.model.log_likelihood(all), 1e-13));
}

}  // namespace

TEST_CASE("One iteration over unequal sequences with gaps is the textbook's") {
  cd::Rng rng(1);
  for (int trial = 0; trial < 44; ++trial) {
    const Index states = trial < 40 ? 1 + trial / 2 % 10 : trial - 23;
    const PoissonHmm model = random_model(states, trial % 2 == 1, rng);
    std::vector<Series> all;
    // Both sides of the switch to two recursions at once, and of a change of their scale.
    for (const int length : {700 - trial, 1, 13 + trial % 5, 62 + trial % 9})
      all.push_back(random_series(model, static_cast<std::size_t>(length), rng));
    CAPTURE(trial);
    check_one_iteration(model, all);
  }
}

TEST_CASE("One iteration over a series that is cut into pieces is the textbook's") {
  cd::Rng rng(3);
  // The longest series that is not cut, the shortest that is, and one of two pairs of pieces.
  for (const auto& [states, length] :
       {std::pair{2, 4352}, {3, 4353}, {4, 8700}, {7, 4400}, {9, 4400}, {33, 4400}}) {
    CAPTURE(states);
    const PoissonHmm model = random_model(states, false, rng);
    check_one_iteration(model, {random_series(model, static_cast<std::size_t>(length), rng)});
  }
}

TEST_CASE("A chain that is slow to forget is not cut where it remembers") {
  cd::Rng rng(4);
  const PoissonHmm alike = poisson_hmm({0.9, 0.1}, {0.9999, 0.0001, 0.0002, 0.9998}, {5, 5.1});
  check_one_iteration(alike, {alike.simulate(9000, rng).counts});

  // These states differ, but gaps hide them on either side of the second cut.
  const PoissonHmm sticky = poisson_hmm({0.5, 0.5}, {0.999, 0.001, 0.001, 0.999}, {2, 9});
  for (const int first_gap : {1900, 2177}) {
    Series y = sticky.simulate(4500, rng).counts;
    std::fill_n(y.begin() + first_gap, 277, cd::missing);
    check_one_iteration(sticky, {y});
  }
}

TEST_CASE("EM never descends, keeps zeros, and ignores gaps at the end", "[slow]") {
  cd::Rng rng(2);
  for (int trial = 0; trial < 120; ++trial) {
    const PoissonHmm model = random_model(2 + trial / 4 % 8, trial % 2 == 1, rng);
    Series y = random_series(model, 5 + rng() % 80, rng);
    const cd::BaumWelchOptions options{30, 0, trial % 4 >= 2};
    CAPTURE(trial);
    const auto fit = cd::baum_welch(model, y, options);
    CHECK(fit.trace.size() == 31);
    CHECK(never_descends(fit.trace));
    CHECK_THAT(fit.log_likelihood, WithinAbs(Textbook(fit.model, y).log_likelihood, 1e-8));
    CHECK((model.transition().array() > 0 || fit.model.transition().array() == 0).all());
    y.resize(y.size() + 7, cd::missing);
    check_same(fit, cd::baum_welch(model, y, options));
  }
}

TEST_CASE("A left-to-right chain stays one, and a rate may reach zero") {
  Series y(20, 0);
  y.resize(40, 9);
  const PoissonHmm start = poisson_hmm(
      {1, 0, 0, 0}, {0.5, 0.5, 0, 0, 0, 0.5, 0.5, 0, 0, 0, 0.5, 0.5, 0, 0, 0, 1}, {1, 3, 6, 10});
  const auto climbed = cd::baum_welch(start, y);
  const auto searched = cd::fit_hmm<cd::Poisson<>>(y, {.states = 4, .allowed = start.transition()});
  for (const auto& fit : {climbed, searched}) {
    // Two states alone reach this.
    const double floor = 19 * std::log(0.95) + std::log(0.05) + 20 * cd::Poisson(9.0).logp(9);
    CHECK(fit.log_likelihood >= floor - 1e-6);
    CHECK(never_descends(fit.trace));
    CHECK((start.transition().array() > 0 || fit.model.transition().array() == 0).all());
    CHECK(means(fit.model)[0] < 1e-6);
    CHECK(fit.status == cd::Status::boundary);
  }
  CHECK(climbed.parameters == 4 + 3);
  CHECK(searched.parameters == 4 + 3 + 3);
}

TEST_CASE("An empty state is reported, and stays valid") {
  const auto fit =
      cd::baum_welch(poisson_hmm({0.5, 0.5}, {0.9, 0.1, 0.1, 0.9}, {1, 1e4}), {1, 0, 2, 1});
  CHECK(fit.empty_states == std::vector{1});
  CHECK(fit.status == cd::Status::boundary);
  CHECK(distance(fit.occupancy, vector_of({4, 0})) < 1e-14);
  CHECK(distance(means(fit.model), vector_of({1, 1e4})) < 1e-14);
  CHECK(distance(fit.model.transition(), matrix_of({1, 0, 0.1, 0.9})) < 1e-14);
  CHECK_THAT(fit.log_likelihood, WithinRel(-4 - std::log(2), 1e-14));
}

TEST_CASE("The status tells of a limit on iterations") {
  const Series y = sticky_series(200, 3);
  const auto once = cd::baum_welch(low_and_high(), y, {.max_iterations = 1});
  CHECK(once.status == cd::Status::iteration_limit);
  CHECK(once.iterations == 1);
  const auto searched = cd::fit_hmm<cd::Poisson<>>(y, {.states = 3, .max_iterations = 1});
  CHECK(searched.status == cd::Status::iteration_limit);
  CHECK(searched.iterations == 1);
  CHECK(means(cd::baum_welch(low_and_high(), y, {.max_iterations = 0}).model)[1] == 10);
  CHECK(cd::baum_welch(low_and_high(), y).status == cd::Status::converged);
}

TEST_CASE("One state is independent counts") {
  const auto fit = cd::fit_hmm<cd::Poisson<>>({3, cd::missing, 8, 1}, {.states = 1});
  const cd::Poisson expected(4.0);
  const double log_likelihood = expected.logp(3) + expected.logp(8) + expected.logp(1);
  CHECK(fit.status == cd::Status::converged);
  CHECK(fit.observations == 3);
  CHECK_THAT(fit.aic, WithinRel(2 - 2 * log_likelihood, 1e-14));
  CHECK_THAT(fit.bic, WithinRel(std::log(3) - 2 * log_likelihood, 1e-14));
}

TEST_CASE("The result depends on neither threads nor gaps at the end", "[threads]") {
  Series y = sticky_series(150, 4);
  const auto fit = cd::fit_hmm<cd::Poisson<>>(y, {.states = 4, .restarts = 12, .threads = 1});
  check_same(fit, cd::fit_hmm<cd::Poisson<>>(y, {.states = 4, .restarts = 12, .threads = 5}));
  y.resize(200, cd::missing);
  check_same(fit, cd::fit_hmm<cd::Poisson<>>(y, {.states = 4, .restarts = 12, .threads = 2}));
}

TEST_CASE("A long series with an outlier gives back its model", "[slow]") {
  Series y = sticky_series(600'000, 5);  // Searched on excerpts, and longer than a segment.
  y[300'777] = 90;
  const auto fit = cd::fit_hmm<cd::Poisson<>>(y, {.states = 3, .restarts = 8});
  CHECK(fit.status == cd::Status::converged);
  CHECK(fit.log_likelihood > sticky_three().log_likelihood(y));
  CHECK_THAT(fit.log_likelihood, WithinRel(fit.model.log_likelihood(y), 1e-12));
  // Both are more than five standard errors.
  CHECK(distance(means(fit.model), means(sticky_three())) < 0.08);
  CHECK(distance(fit.model.transition(), sticky_three().transition()) < 0.007);
}

TEST_CASE("With too many states, the search's leaps still end on an optimum", "[slow]") {
  const Series y = sticky_series(1500, 8);
  for (const bool stationary : {false, true}) {
    const auto fit =
        cd::fit_hmm<cd::Poisson<>>(y, {.states = 5, .restarts = 0, .stationary = stationary});
    CHECK(fit.status == cd::Status::converged);
    CHECK(fit.iterations > 20);  // Leaps begin after these.
    CHECK(never_descends(fit.trace));
    CHECK_THAT(fit.log_likelihood, WithinRel(Textbook(fit.model, y).log_likelihood, 1e-12));
    const auto more = cd::baum_welch(fit.model, y, {50, 0, stationary});
    CHECK(more.log_likelihood - fit.log_likelihood < 1e-4);
  }
}

TEST_CASE("The search's leaps move the initial probabilities too") {
  // Two states that are alike leave those to creep toward a corner, for a thousand plain
  // iterations.
  Series y{19, 23, 17, 21, 26, 14, 20, 22, 18, 25, 16, 21, 19, 28, 15,
           20, 24, 13, 22, 18, 21, 17, 27, 19, 20, 23, 16, 22, 18, 21};
  Eigen::MatrixXd closed = Eigen::MatrixXd::Zero(30, 1);
  for (Index t = 1; t < 30; t += 3) {
    closed(t, 0) = 1;
    y[static_cast<std::size_t>(t)] = 0;
  }
  CHECK(cd::fit_hmm<cd::Poisson<>>(y, {.restarts = 2, .covariates = closed}).iterations < 400);
}

TEST_CASE("A stationary fit of many short sequences is a maximum") {
  // The starts are a third of the counts, and none is drawn from the stationary distribution.
  cd::Rng rng(6);
  const PoissonHmm truth = poisson_hmm({0.1, 0.9}, {0.9, 0.1, 0.3, 0.7}, {2, 9});
  std::vector<Series> all(200);
  for (Series& y : all) y = truth.simulate(3, rng).counts;
  const auto fit = cd::baum_welch(truth, all, {.stationary = true});
  CHECK(fit.status == cd::Status::converged);
  CHECK(never_descends(fit.trace));
  for (const double up : {-1e-3, 0.0, 1e-3}) {
    for (const double down : {-1e-3, 1e-3}) {
      const double a = fit.model.transition()(0, 1) + up;
      const double b = fit.model.transition()(1, 0) + down;
      const PoissonHmm near(vector_of({b / (a + b), a / (a + b)}), matrix_of({1 - a, a, b, 1 - b}),
                            fit.model.emissions());
      CHECK(near.log_likelihood(all) < fit.log_likelihood);
    }
  }
}

TEST_CASE("Earthquakes give the optima of plain EM, and Zucchini and MacDonald's stationary ones",
          "[slow]") {
  SKIP_WITHOUT_DATA();
  const Csv by_plain_em = read_reference("hmm_optima.csv");
  const std::array stationary{391.9189, 342.3183, 329.4603, 327.8316};
  for (int n = 1; n <= 4; ++n) {
    CAPTURE(n);
    const auto i = static_cast<std::size_t>(n - 1);
    const auto fit = cd::fit_hmm<cd::Poisson<>>(earthquakes(), {.states = n});
    CHECK(Textbook(fit.model, earthquakes()).log_likelihood >
          by_plain_em.number(i, "earthquakes") - 5e-5);
    CHECK(fit.status == cd::Status::converged);
    CHECK(fit.parameters == n * n + n - 1);

    const auto tied = cd::fit_hmm<cd::Poisson<>>(earthquakes(), {.states = n, .stationary = true});
    CHECK_THAT(-tied.log_likelihood, WithinAbs(stationary[i], 5e-5));
    CHECK(distance(tied.model.transition().transpose() * tied.model.initial(),
                   tied.model.initial()) < 1e-14);
    CHECK(tied.parameters == n * n);
  }
}

TEST_CASE("Traffic reaches the best of hmmlearn's 60 starts", "[slow]") {
  SKIP_WITHOUT_DATA();
  Series y = traffic();
  y.resize(180);
  int states = 0;
  for (const double bound :
       {16395.058, 4298.727, 2519.470, 2017.535, 1686.387, 1501.155, 1413.949}) {
    const auto fit = cd::fit_hmm<cd::Poisson<>>(y, {.states = ++states});
    CHECK(-Textbook(fit.model, y).log_likelihood < bound + 5e-4);
    CHECK_THAT(fit.log_likelihood, WithinRel(Textbook(fit.model, y).log_likelihood, 1e-12));
    const Eigen::VectorXd rates = means(fit.model);
    CHECK(std::is_sorted(rates.begin(), rates.end()));
  }
}

TEST_CASE("Each criterion picks the number of states", "[slow]") {
  const Series y = sticky_series(700, 7);
  std::vector<int> seen;
  cd::HmmSelectionOptions options{.max_states = 4, .holdout = 200, .fit = {.restarts = 4}};
  options.progress = [&](int states) { seen.push_back(states); };
  const auto selection = cd::select_hmm<cd::Poisson<>>(y, options);
  CHECK(seen == std::vector{1, 2, 3, 4});
  CHECK(selection.states == 3);
  CHECK(selection.best().model.states() == 3);
  CHECK(selection.best().observations == 500);

  std::vector<double> heights;
  std::vector<double> aics;
  std::vector<double> losses;
  for (const auto& fit : selection.fits) {
    const double held_out = Textbook(fit.model, y).log_likelihood -
                            Textbook(fit.model, {y.begin(), y.begin() + 500}).log_likelihood;
    CHECK_THAT(selection.holdout_log_scores[losses.size()], WithinRel(held_out / 200, 1e-11));
    heights.push_back(fit.log_likelihood);
    aics.push_back(fit.aic);
    losses.push_back(-held_out);
  }
  CHECK(never_descends(heights));
  const auto lowest = [](const std::vector<double>& v) {
    return std::min_element(v.begin(), v.end()) - v.begin() + 1;
  };
  options.criterion = cd::Criterion::aic;
  CHECK(cd::select_hmm<cd::Poisson<>>(y, options).states == lowest(aics));
  options.criterion = cd::Criterion::holdout;
  CHECK(cd::select_hmm<cd::Poisson<>>(y, options).states == lowest(losses));
}

TEST_CASE("One more state never lowers the likelihood, even where EM may not run") {
  const auto selection = cd::select_hmm<cd::Poisson<>>(
      {2, 8, 3, 7, 2, 8, 3, 7}, {.max_states = 2, .fit = {.restarts = 0, .max_iterations = 0}});
  CHECK_THAT(selection.fits[1].log_likelihood, WithinRel(selection.fits[0].log_likelihood, 1e-12));
}

TEST_CASE("Bad data and options of a fit are named") {
  const auto fit = [](const cd::HmmOptions& options, const Series& y = {1, 2, 3}) {
    cd::fit_hmm<cd::Poisson<>>(y, options);
  };
  CHECK_THROWS_WITH(fit({}, {}), mentions("the number of observed counts is 0"));
  CHECK_THROWS_AS(fit({}, {cd::missing}), std::invalid_argument);
  CHECK_THROWS_WITH(fit({}, {1, -1}), mentions("fit_hmm: y[1] is -1"));
  CHECK_THROWS_WITH(fit({.states = 0}), mentions("states is 0"));
  CHECK_THROWS_WITH(fit({.restarts = -1}), mentions("restarts is -1"));
  CHECK_THROWS_WITH(fit({.tolerance = std::nan("")}), mentions("tolerance is nan"));
  CHECK_THROWS_AS(fit({.allowed = matrix_of({1})}), std::invalid_argument);
  CHECK_THROWS_WITH(fit({.allowed = matrix_of({1, 1, 0, 0})}), mentions("allowed[1] is 0"));

  const auto select = [](const cd::HmmSelectionOptions& options) {
    cd::select_hmm<cd::Poisson<>>({1, 2, 3}, options);
  };
  CHECK_THROWS_WITH(select({.max_states = 0}), mentions("max_states is 0"));
  CHECK_THROWS_WITH(select({.holdout = 3}), mentions("holdout is 3"));
  CHECK_THROWS_WITH(select({.criterion = cd::Criterion::holdout}),
                    mentions("held-out counts is 0"));
}
