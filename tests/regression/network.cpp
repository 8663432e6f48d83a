#include <numeric>

#include <countdist/detail/network/objective.hpp>

#include "regression/common.hpp"

#include <Eigen/SparseCore>

namespace regression_test {

// Widths of 27 and 9 leave a remainder after every size of tile.
void check_gradient(const cd::detail::AnyLikelihood& likelihood, Sample data, bool weighted,
                    double free_shared = 0.4) {
  const Index n = data.X.rows();
  data.y[3] = cd::missing;
  const cd::NetworkOptions options{.offset = VectorXd::LinSpaced(n, -0.2, 0.2),
                                   .weights = VectorXd::LinSpaced(weighted ? n : 0, 0, 2)};
  const auto observations = cd::detail::checked_observations("test", cd::detail::Rows::of(data.X),
                                                             data.y, likelihood, options);
  const VectorXd start = likelihood.from_moments(2, 4);
  cd::detail::NetworkObjective objective(observations, likelihood,
                                         {data.X.cols(), 27, 9, likelihood.latents},
                                         start.head(likelihood.latents));
  cd::Rng rng(5);
  VectorXd x(objective.perceptron().size() + likelihood.shared_count());
  for (double& entry : x) entry = 0.15 * cd::detail::standard_normal(rng);
  x.tail(likelihood.shared_count()).setConstant(free_shared / objective.shared_pace);
  const auto rows = cd::detail::first_indices(n);

  VectorXd gradient;
  REQUIRE(std::isfinite(objective(x, rows, &gradient)));
  VectorXd differences(x.size());
  for (Index i = 0; i < x.size(); ++i) {
    const VectorXd step = 1e-6 * VectorXd::Unit(x.size(), i);
    differences[i] =
        (objective(x + step, rows, nullptr) - objective(x - step, rows, nullptr)) / 2e-6;
  }
  CHECK(gradient.norm() > 0.1);
  CHECK(distance(gradient, differences) < 1e-6);
}

TEMPLATE_TEST_CASE("the network's gradient agrees with finite differences", "", Poisson,
                   NegBinomial, GenPoisson, MultiStage, Zip, test::Polya) {
  const Sample data = simulate_design(cd::Likelihood<Poisson>(), 19, 4, 0.5);
  check_gradient(cd::detail::any_likelihood<TestType>(), data, GENERATE(false, true));
}

TEST_CASE("so it does under another link, and where lambda yields to theta") {
  Sample data = simulate_design(cd::Likelihood<Poisson>(), 19, 4, 0);
  check_gradient(cd::detail::any_likelihood<Poisson, cd::SoftplusLink>(), data, false);
  for (cd::Count& y : data.y) y = std::min<cd::Count>(y, 2);
  for (const double free : {-0.75, -2.0}) {
    check_gradient(cd::detail::any_likelihood<GenPoisson>(), data, false, free);
  }
}

TEMPLATE_TEST_CASE("with no hidden layer the network is the linear model", "", Poisson, NegBinomial,
                   GenPoisson, MultiStage, Zip) {
  const Sample data = simulate_design(dispersed<TestType>(), 600, 3, 0.3);
  const VectorXd offset = VectorXd::LinSpaced(600, 4, 4.3);
  const VectorXd weights = VectorXd::LinSpaced(600, 0.5, 1.5);
  const auto linear =
      cd::fit_regression<TestType>(data.X, data.y, {.offset = offset, .weights = weights});
  const auto network = cd::fit_network<TestType>(data.X, data.y,
                                                 {.hidden = {},
                                                  .offset = offset,
                                                  .weights = weights,
                                                  .learning_rate = 0.01,
                                                  .weight_decay = 0,
                                                  .validation_fraction = 0,
                                                  .tolerance = 1e-7});
  CHECK_THAT(network.log_likelihood, WithinAbs(linear.log_likelihood, 0.01));
  CHECK(distance(network.model.latents(data.X, offset), linear.latents(data.X, offset)) < 0.03);
  CHECK_THROWS_WITH(network.predict(data.X), mentions("the fit had an offset"));
}

TEST_CASE("training starts at the mean of the training counts") {
  const Counts y{700, 100, 400, 9000};
  const MatrixXd X = with_intercept({1, 2, 3, 4});
  const cd::NetworkOptions untrained{.validation_rows = {3}, .max_iterations = 0};
  CHECK_THAT(cd::fit_network<Poisson>(X, y, untrained).predict(X)[1].mean(), WithinRel(400, 1e-12));
  CHECK_THAT(cd::fit_network<GenPoisson>(X, y, untrained).predict(X)[1].mean(),
             WithinRel(400, 1e-9));
}

// The rate is high where the two columns have the same sign, which no linear model can see.
template <class D>
std::vector<D> chequered(const cd::Likelihood<D>& likelihood, Sample& data, double level) {
  cd::Rng rng(2);
  std::vector<D> truth;
  for (Index i = 0; i < data.X.rows(); ++i) {
    truth.push_back(likelihood.distribution(level + std::tanh(data.X(i, 1) * data.X(i, 2))));
    data.y[static_cast<std::size_t>(i)] = truth.back().sample(rng);
  }
  return truth;
}

template <class D>
void check_learns(double shared, double level, double slack) {
  const cd::Likelihood<D> likelihood(shared);
  Sample train = simulate_design(likelihood, 10000, 3, 2, 1);
  Sample held = simulate_design(likelihood, 3000, 3, 2, 2);
  chequered(likelihood, train, level);
  const double best = cd::log_score(chequered(likelihood, held, level), held.y);
  const auto fit = cd::fit_network<D>(train.X, train.y, {.hidden = {16, 16}});
  CHECK(fit.status == cd::Status::converged);
  CHECK(cd::log_score(fit.predict(held.X), held.y) > best - 0.04);
  CHECK(cd::log_score(cd::fit_regression<D>(train.X, train.y).predict(held.X), held.y) <
        best - 0.2);
  CHECK_THAT(fit.model.likelihood().shared()[0], WithinAbs(shared, slack));
}

TEST_CASE("the network learns an interaction and the dispersion", "[slow]") {
  check_learns<NegBinomial>(8, 2, 1.5);
  check_learns<GenPoisson>(-0.4, 3, 0.08);
}

TEST_CASE("early stopping keeps the best epoch, and reports each one") {
  const Sample data = simulate_design(cd::Likelihood<Poisson>(), 120, 8);
  std::vector<Index> last(40);
  std::iota(last.begin(), last.end(), 80);
  int calls = 0;
  const auto count = [&calls](const cd::Epoch& epoch) { CHECK(epoch.iteration == ++calls); };
  const auto fit = cd::fit_network<Poisson>(
      data.X, data.y, {.validation_rows = last, .patience = 7, .tolerance = 0, .progress = count});
  CHECK(fit.status == cd::Status::converged);
  CHECK(calls == fit.iterations);
  REQUIRE(std::ssize(fit.history) == fit.best_iteration + 7);
  const double loss =
      -cd::log_score(fit.predict(data.X.bottomRows(40)), std::span(data.y).last(40));
  CHECK_THAT(fit.history.end()[-8].validation_loss, WithinRel(loss, 1e-11));
  for (const cd::Epoch& epoch : fit.history) CHECK(epoch.validation_loss > loss - 1e-9);
  CHECK(fit.history.back().training_loss < fit.history.front().training_loss);
  CHECK(cd::fit_network<Poisson>(data.X, data.y, {.max_iterations = 2}).status ==
        cd::Status::iteration_limit);
}

TEST_CASE("the seed alone decides a network, not units or layout") {
  Sample data = simulate_design(cd::Likelihood<Poisson>(), 300, 4);
  data.X = data.X.cwiseMax(0.0);
  const auto latents = [&](const cd::Covariates& X, std::uint64_t seed) {
    return cd::fit_network<Poisson>(X, data.y, {.max_iterations = 4, .seed = seed})
        .model.latents(X);
  };
  const MatrixXd f = latents(data.X, 1);
  CHECK(distance(latents(data.X, 1), f) == 0);
  CHECK(distance(latents(data.X, 2), f) > 1e-3);
  CHECK(distance(latents(1e6 * data.X.array() - 3e7, 1), f) < 1e-7);
  CHECK(distance(latents(Eigen::SparseMatrix<double>(data.X.sparseView()), 1), f) < 1e-7);
}

TEST_CASE("weights can be read out and set again") {
  const Sample data = simulate_design(dispersed<NegBinomial>(), 100, 2);
  const auto fit = cd::fit_network<NegBinomial>(data.X, data.y, {.max_iterations = 3});
  cd::Network<NegBinomial> copy(fit.model.layers(), fit.model.likelihood());
  CHECK_THAT(copy.predict(data.X)[9].logp(3), test::exactly(fit.predict(data.X)[9].logp(3)));

  // relu(a - b) + relu(b - a) + 0.5
  MatrixXd first(2, 2);
  first << 1, -1, -1, 1;
  copy.set_layers({{first, VectorXd::Zero(2)}, {MatrixXd::Ones(1, 2), VectorXd::Constant(1, 0.5)}});
  CHECK_THROWS_WITH(copy.set_layers({{first, VectorXd::Zero(2)}}), mentions("one per latent"));
  CHECK_THROWS_AS(copy.set_layers({{NAN * first.row(0), VectorXd::Zero(1)}}), std::domain_error);
  CHECK(distance(copy.latents(with_intercept({4, -1})), VectorXd{{3.5, 2.5}}) == 0);
}

TEST_CASE("fit_network rejects bad options by name") {
  const auto fit = [](const cd::NetworkOptions& options) {
    return cd::fit_network<Poisson>(ones(2), {1, 2}, options);
  };
  CHECK_THROWS_WITH(fit({.hidden = {4, 0}}), mentions("fit_network: hidden[1] is 0"));
  CHECK_THROWS_WITH(fit({.batch_size = 0}), mentions("batch_size"));
  CHECK_THROWS_WITH(fit({.learning_rate = 0}), mentions("learning_rate"));
  CHECK_THROWS_WITH(fit({.validation_fraction = 1}), mentions("validation_fraction"));
  CHECK_THROWS_WITH(fit({.validation_rows = {2}}), mentions("validation_rows is 2"));
  CHECK_THROWS_WITH(fit({.validation_rows = {0, 1}}), mentions("to train on"));
}

}  // namespace regression_test
