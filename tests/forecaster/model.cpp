#include <sstream>

#include "forecaster/common.hpp"
#include "support/custom.hpp"

namespace forecaster_test {

using test::median;
using test::poisson_counts;
using test::weekly_rate;

double price(int t) { return t % 5 < 2 ? 1 : 0; }

// The effect of the price as a random walk: by a state whose loading varies, or by a coefficient.
template <bool AsState>
struct PriceEffect {
  static std::string name() { return "price"; }
  static std::vector<cd::ComponentParameter> parameters(const cd::SeriesScale& /*scale*/) {
    return {{"price_drift", cd::Prior::log_normal(std::log(0.01), 1)}};
  }
  static cd::StateSpace system(std::span<const double> values) {
    using cd::detail::filled;
    if (!AsState)
      return {.coefficient_sd = filled(1, 1), .coefficient_drift = filled(1, values[0])};
    return {filled(1, 1), filled(1, 1, 1), filled(1, 1, values[0] * values[0]), filled(1, 1, 1)};
  }
  static Eigen::MatrixXd prices(Eigen::Index first, Eigen::Index steps, Eigen::Index width) {
    Eigen::MatrixXd all(steps, width);
    for (Eigen::Index t = 0; t < all.size(); ++t) all(t, 0) = price(static_cast<int>(first + t));
    return all;
  }
  static Eigen::MatrixXd loadings(Eigen::Index first, Eigen::Index steps) {
    return prices(first, steps, AsState ? 1 : 0);
  }
  static Eigen::MatrixXd columns(Eigen::Index first, Eigen::Index steps) {
    return prices(first, steps, AsState ? 0 : 1);
  }
};

TEST_CASE("a coefficient drifts, by a loading that varies or as a column") {
  const auto rate = [](int t) { return 300 * std::exp(price(t) * (t / 200.0 - 0.5)); };
  const std::vector<Count> y = poisson_counts(300, rate);
  const cd::Forecaster state =
      cd::fit_forecaster<cd::Poisson<>>(y, {.also = {PriceEffect<true>{}}});
  const cd::Forecaster column =
      cd::fit_forecaster<cd::Poisson<>>(y, {.also = {PriceEffect<false>{}}});
  for (const int ahead : {1, 3}) {
    CHECK_THAT(state.predict(ahead).mean(), WithinRel(rate(299 + ahead), 0.07));
    CHECK_THAT(column.predict(ahead).mean(), WithinRel(state.predict(ahead).mean(), 1e-6));
  }
  CHECK_THROWS_WITH(cd::fit_structural<cd::Poisson<>>(y, {.components = {PriceEffect<true>{}}}),
                    test::mentions("fit_forecaster"));
  CHECK_THROWS_WITH(cd::fit_structural<cd::Poisson<>>(y, {.components = {PriceEffect<false>{}}}),
                    test::mentions("fit_forecaster"));
}

TEST_CASE("a component of columns alone gives a regression") {
  const auto rate = [](int t) { return 300 * std::exp(0.5 * price(t)); };
  cd::Forecaster model = cd::fit_forecaster<cd::Poisson<>>(poisson_counts(200, rate),
                                                           {.components = {PriceEffect<false>{}}});
  model.update(cd::missing);
  for (const int ahead : {1, 3})
    CHECK_THAT(model.predict(ahead).mean(), WithinRel(rate(200 + ahead), 0.04));
}

TEST_CASE("the default model follows swings of the second order") {
  cd::Rng rng(2);
  const cd::AutoRegression swings{
      .order = 2, .beta1 = known(0.8), .sigma = known(0.15), .partials = known(-0.6)};
  const cd::Forecaster model = cd::fit_forecaster<cd::Poisson<>>(
      cd::simulate_structural<cd::Poisson<>>(500, rng, {.components = {swings}, .level = known(7)})
          .counts);
  CHECK_THAT(model.parameter("beta1").estimate, WithinAbs(0.8, 0.06));
  CHECK_THAT(model.parameter("partial2").estimate, WithinAbs(-0.6, 0.12));
}

TEST_CASE("the parameters of a simulated model lie in their intervals") {
  cd::Rng rng(4);
  const cd::StructuralSimulation truth = cd::simulate_structural<cd::GenPoisson<>>(
      1500, rng,
      {.components = {cd::AutoRegression{.beta1 = known(0.8), .sigma = known(0.1)}},
       .level = known(3),
       .shared = {known(-0.4)}});
  const cd::Forecaster model =
      cd::fit_forecaster<cd::GenPoisson<>>(truth.counts, {.components = {cd::AutoRegression{}}});
  for (const auto& [name, value] : {std::pair("beta1", 0.8), {"sigma", 0.1}, {"lambda", -0.4}}) {
    const cd::ParameterEstimate& one = model.parameter(name);
    CAPTURE(name, one.estimate, one.standard_error);
    CHECK(std::abs(one.estimate - value) < 3 * one.standard_error);
    CHECK(one.standard_error < 0.5 * std::abs(value));
  }
}

TEST_CASE("covariates, offsets and gaps carry into predictions, and may not be forgotten") {
  constexpr int steps = 200;
  const auto exposure = [](int t) { return t % 13 == 0 ? 0 : 1 + t % 3; };
  std::vector<Count> y =
      poisson_counts(steps, [&](int t) { return 50 * exposure(t) * std::exp(0.5 * price(t)); });
  y[7] = y[steps - 1] = cd::missing;
  cd::ForecasterOptions options{.covariates = Eigen::MatrixXd(steps, 1),
                                .offset = Eigen::VectorXd(steps)};
  for (int t = 0; t < steps; ++t) {
    options.covariates(t, 0) = 100 + 10 * price(t);
    options.offset[t] = std::log(exposure(t));
  }
  const cd::ForecasterFit fit = cd::fit_forecaster<cd::NegBinomial<>>(y, options);
  CHECK_THAT(fit.parameter("coefficient[0]").estimate, WithinAbs(0.05, 0.004));
  CHECK(fit.one_step(13).cdf(0) == 1);

  cd::Forecaster model = fit;
  const auto row = [](double x, double offset) {
    return cd::Regressors{cd::detail::filled(1, 1, x), cd::detail::filled(1, offset)};
  };
  CHECK_THAT(model.predict(1, row(110, std::log(10))).mean(), WithinRel(500 * std::exp(0.5), 0.06));
  CHECK(model.update(0, row(100, -cd::detail::infinity)) == 0);
  CHECK(model.warnings_for(row(115, 0)).empty());
  CHECK_THAT(model.warnings_for(row(150, 0)).at(0), test::mentions("coefficient[0] reaches 150"));

  cd::Rng rng(1);
  CHECK_THROWS_WITH(model.predict(1, {cd::detail::filled(1, 1, 100)}), test::mentions("offset"));
  CHECK_THROWS_WITH(model.update(3, {.offset = cd::detail::zeros(1)}),
                    test::mentions("covariates"));
  CHECK_THROWS_AS(model.forecast(2, rng, row(100, 0)), std::invalid_argument);
  CHECK_THROWS_AS(model.update(3, row(100, -cd::detail::infinity)), std::domain_error);
  CHECK(model.steps() == steps + 1);
  CHECK(fit.steps() == steps);
}

TEST_CASE("the forecaster takes other links, known values and a family of one's own") {
  const std::vector<Count> y = poisson_counts(140, weekly_rate);
  const cd::ForecasterOptions weekly{.periods = {7}};
  const auto check = [](const cd::Forecaster& model) {
    CHECK(model.status == cd::Status::converged);
    for (const int t : {142, 145})
      CHECK_THAT(model.predict(t - 139).mean(), WithinRel(weekly_rate(t), 0.12));
  };
  check(cd::fit_forecaster<cd::Poisson<>, cd::SoftplusLink>(y, weekly));
  check(cd::fit_forecaster<cd::Poisson<>, cd::IdentityLink>(y, weekly));
  check(cd::fit_forecaster<test::Polya>(y, weekly));

  // Only counts of 3 and more are seen, of a rate of 2.
  using Seen = cd::Truncated<cd::Poisson<>>;
  std::vector<Count> seen = poisson_counts(900, [](int) { return 2; });
  std::erase_if(seen, [](Count count) { return count < 3; });
  cd::Forecaster model = cd::fit_forecaster<Seen>(seen, {.known = 3});
  CHECK(model.predict().cdf(2) == 0);
  // Counts outside the support have tails too.
  const cd::Forecaster least = cd::fit_forecaster<Seen>(std::vector<Count>(30, 1));
  CHECK_THAT(least.predict().sf(0), WithinAbs(1, 1e-9));
  CHECK(least.predict().quantile(0.5) == 1);
  CHECK_THAT(model.predict().mean(), WithinRel(Seen(cd::Poisson(2.0), 3).mean(), 0.05));
  CHECK(model.predict(1, {.known = 1}).pmf(1) > 0.2);
  CHECK_THROWS_WITH(model.update(1), test::mentions("a count that the distribution allows"));
  seen[5] = 1;
  CHECK_THROWS_WITH(cd::fit_forecaster<Seen>(seen, {.known = 3}), test::mentions("impossible"));
}

TEST_CASE("one-step predictions, updates and the forecast's mass tell one story") {
  const std::vector<Count> y = poisson_counts(160, weekly_rate);
  const cd::ForecasterFit whole = cd::fit_forecaster<cd::Poisson<>>(y, {.periods = {7}});
  cd::Forecaster model =
      cd::fit_forecaster<cd::Poisson<>>(std::span(y).first(150), {.periods = {7}});
  cd::Rng rng(1);
  const double joint = model.forecast(10, rng, {}, 1).logp(std::span(y).last(10));
  double sum = 0;
  for (Eigen::Index t = 150; t < 160; ++t) {
    CHECK_THAT(model.predict().mean(), WithinRel(whole.one_step(t).mean(), 0.01));
    sum += model.update(y[static_cast<std::size_t>(t)]);
  }
  CHECK(sum == joint);
  REQUIRE(whole.components.back().name == "season_7");
  for (int t = 0; t < 160; t += 9)
    CHECK_THAT(whole.components.back().mean[t], WithinAbs(std::log(weekly_rate(t) / 60), 0.08));
}

TEST_CASE("the forecaster refuses bad input, says when it stops early, and prints") {
  const auto fit = [](const cd::Counts& y, const cd::ForecasterOptions& options) {
    return cd::fit_forecaster<cd::Poisson<>>(y, options);
  };
  CHECK_THROWS_WITH(fit({cd::missing}, {}), test::mentions("not missing"));
  CHECK_THROWS_AS(fit({1, -2}, {}), std::domain_error);
  CHECK_THROWS_WITH(fit({1, 2}, {.periods = {1}}), test::mentions("period"));
  CHECK_THROWS_WITH(fit({1, 2}, {.periods = {7, 7}}), test::mentions("season_7"));
  CHECK_THROWS_WITH(fit({1, 2}, {.max_iterations = 0}), test::mentions("max_iterations"));

  cd::ForecasterFit model =
      fit(poisson_counts(50, weekly_rate), {.periods = {7}, .max_iterations = 2});
  CHECK_THROWS_AS(model.update(2.5), std::domain_error);
  CHECK_THROWS_AS(model.update(-2), std::domain_error);
  CHECK_THROWS_AS(model.predict(0), std::domain_error);
  CHECK_THROWS_AS(model.one_step(50), std::domain_error);
  std::ostringstream text;
  text << model;
  CHECK_THAT(text.str(), test::mentions("after 50 steps: iteration limit") &&
                             test::mentions("trend, season_7") && test::mentions("noise_sd") &&
                             test::mentions("Warning: The fit stopped"));
}

}  // namespace forecaster_test
