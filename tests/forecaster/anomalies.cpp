// Closures, typos and launches, in simulated series. The right values are the rates that made them.

#include "forecaster/common.hpp"

namespace anomalies_test {

using test::median;
using test::poisson_counts;
using test::weekly_rate;

#define RATE_FAMILIES \
  cd::Poisson<>, cd::GenPoisson<>, cd::NegBinomial<>, cd::ZeroInflated<cd::NegBinomial<>>

void check_week(const cd::Forecaster& model, const std::function<double(int)>& rate) {
  CHECK(model.status == cd::Status::converged);
  for (int ahead = 1; ahead <= 7; ++ahead) {
    const cd::Prediction count = model.predict(ahead);
    const double truth = rate(static_cast<int>(model.steps()) + ahead - 1);
    CAPTURE(ahead, truth);
    CHECK_THAT(median(count), WithinRel(truth, 0.17));
    CHECK(static_cast<double>(count.quantile(0.975)) <= 1.8 * truth + 2);
  }
}

TEMPLATE_TEST_CASE("one wild count is set aside wherever it lies", "", RATE_FAMILIES) {
  const std::size_t step = GENERATE(0U, 50U, 99U);
  std::vector<Count> y = poisson_counts(100, weekly_rate);
  y[step] = GENERATE(Count{3}, 600, 1'000'000'000'000'000);
  const cd::ForecasterFit fit = cd::fit_forecaster<TestType>(y, {.periods = {7}});
  CAPTURE(step, y[step]);
  check_week(fit, weekly_rate);
  REQUIRE(fit.anomalies.size() == 1);
  CHECK(fit.anomalies[0].step == static_cast<Eigen::Index>(step));
  CHECK(fit.anomalies[0].period == 0);
  CHECK((fit.anomalies[0].size > 0) == (y[step] > 100));
  CHECK(fit.warnings.size() == (step == 99 ? 1 : 0));
}

TEMPLATE_TEST_CASE("a lasting change is a shift, and widens no band", "", RATE_FAMILIES) {
  const auto [before, after] =
      GENERATE(std::pair(0.0, 1.0), std::pair(3.0, 0.9), std::pair(1.0, 0.0), std::pair(1.0, 1e5));
  const auto rate = [b = before, a = after](int t) { return weekly_rate(t) * (t < 70 ? b : a); };
  const cd::ForecasterFit fit =
      cd::fit_forecaster<TestType>(poisson_counts(105, rate), {.periods = {7}});
  CAPTURE(before, after);
  check_week(fit, rate);
  REQUIRE(fit.anomalies.size() == 1);
  CHECK(fit.anomalies[0].step == 70);
  CHECK(fit.anomalies[0].period == 1);
  CHECK(fit.anomalies[0].persistence == 1);
  if (before > 0 && after > 0)
    CHECK_THAT(fit.anomalies[0].size, WithinAbs(std::log(after / before), 0.15));
}

TEMPLATE_TEST_CASE("a season survives a closure, and follows a change of one weekday", "",
                   RATE_FAMILIES) {
  const auto closed = [](int t) { return t >= 100 && t < 190 ? 0 : weekly_rate(t); };
  check_week(cd::fit_forecaster<TestType>(poisson_counts(220, closed), {.periods = {7}}), closed);

  const double factor = GENERATE(0.0, 3.0);
  const auto changed = [=](int t) {
    return weekly_rate(t) * (t >= 139 && t % 7 == 6 ? factor : 1);
  };
  const cd::ForecasterFit fit =
      cd::fit_forecaster<TestType>(poisson_counts(200, changed), {.periods = {7}});
  check_week(fit, changed);
  REQUIRE(fit.anomalies.size() == 1);
  CHECK(fit.anomalies[0].step == 139);
  CHECK(fit.anomalies[0].period == 7);
}

TEMPLATE_TEST_CASE("an outbreak is a surge, and its forecast returns to the old level", "",
                   RATE_FAMILIES) {
  const auto rate = [](int t) {
    return weekly_rate(t) * (t < 140 ? 1 : std::exp(2.5 * std::pow(0.78, t - 140)));
  };
  const int steps = GENERATE(145, 150, 180);
  const cd::ForecasterFit fit =
      cd::fit_forecaster<TestType>(poisson_counts(steps, rate), {.periods = {7}});
  CAPTURE(steps);
  check_week(fit, rate);
  REQUIRE(fit.anomalies.size() == 1);
  CHECK(fit.anomalies[0].step == 140);
  CHECK(fit.anomalies[0].period == 1);
  CHECK(fit.anomalies[0].persistence < 1);
  CHECK_THAT(fit.anomalies[0].size, WithinAbs(2.5, 0.2));
}

TEST_CASE("a young shift is not taken for a surge") {
  const int age = GENERATE(5, 6, 8, 10, 14);
  const auto [before, after] =
      GENERATE(std::pair(1.0, 0.3), std::pair(1.0, 3.0), std::pair(0.0, 1.0), std::pair(1.0, 0.0));
  const auto rate = [b = before, a = after](int t) { return 200 * (t < 120 ? b : a); };
  CAPTURE(age, before, after);
  check_week(
      cd::fit_forecaster<cd::GenPoisson<>>(poisson_counts(120 + age, rate), {.periods = {7}}),
      rate);
}

// The default priors expect far less noise than this.
TEST_CASE("a rough series is not taken for a string of events") {
  cd::Rng rng(GENERATE(1U, 2U, 3U, 4U));
  const cd::StructuralSimulation truth = cd::simulate_structural<cd::Poisson<>>(
      200, rng,
      {.components = {cd::AutoRegression{.beta1 = known(0.4), .sigma = known(1.2)}},
       .level = known(6)});
  const cd::ForecasterFit fit = cd::fit_forecaster<cd::Poisson<>>(truth.counts);
  CHECK(fit.anomalies.size() <= 1);
  const cd::Prediction next = fit.predict();
  CHECK_THAT(std::log(next.quantile(0.9)) - std::log(next.quantile(0.1)),
             WithinRel(2 * 1.2816 * 1.2, 0.2));
}

TEMPLATE_TEST_CASE("a long series is fitted whatever its last part holds", "[slow]",
                   RATE_FAMILIES) {
  const double factor = GENERATE(0.0, 1.0, 20.0);
  const auto rate = [=](int t) { return weekly_rate(t) * (t < 4000 ? 1 : factor); };
  const cd::ForecasterFit fit =
      cd::fit_forecaster<TestType>(poisson_counts(5000, rate), {.periods = {7}});
  CAPTURE(factor);
  check_week(fit, rate);
  CHECK_THAT(fit.one_step(3990).mean(), WithinRel(rate(3990), 0.1));
}

TEST_CASE("two wild counts near the end are no shift") {
  std::vector<Count> y = poisson_counts(100, weekly_rate);
  y[97] = 1500;
  y[98] = 900;
  check_week(cd::fit_forecaster<cd::GenPoisson<>>(y, {.periods = {7}}), weekly_rate);
}

TEST_CASE("one hour of the week can change beside a daily season") {
  const auto rate = [](int t) {
    return t >= 2 * 168 && t % 168 == 3 ? 0
                                        : 80 * std::exp(std::sin(2 * std::numbers::pi * t / 24));
  };
  check_week(
      cd::fit_forecaster<cd::Poisson<>>(poisson_counts(6 * 168, rate), {.periods = {24, 168}}),
      rate);
}

TEMPLATE_TEST_CASE("an update ignores one wild count, and follows a shift", "", RATE_FAMILIES) {
  const double factor = GENERATE(0.0, 0.3, 2.0, 1000.0);
  const auto rate = [=](int t) { return weekly_rate(t) * (t < 120 ? 1 : factor); };
  std::vector<Count> y = poisson_counts(150, rate);
  y[105] = 5000;
  y[112] = cd::missing;
  cd::Forecaster model = cd::fit_forecaster<TestType>(std::span(y).first(100), {.periods = {7}});
  for (std::size_t t = 100; t < y.size(); ++t) {
    CAPTURE(factor, t);
    const cd::Prediction next = model.predict();
    if (t <= 121) CHECK_THAT(median(next), WithinRel(weekly_rate(static_cast<int>(t)), 0.17));
    // Zero inflation can explain a few more zeros away.
    const bool is_inflated = TestType::parameter_count == 3 && factor == 0;
    if (t >= (is_inflated ? 126U : 124U))
      CHECK_THAT(median(next), WithinRel(rate(static_cast<int>(t)), 0.3));
    CHECK(model.update(y[t]) == next.logp(y[t]));
  }
  CHECK(model.steps() == 150);
}

TEMPLATE_TEST_CASE("an update ignores one wild count among zeros", "", RATE_FAMILIES) {
  cd::Forecaster model = cd::fit_forecaster<TestType>(std::vector<Count>(100), {.periods = {7}});
  model.update(GENERATE(Count{30}, 100, 1'000'000));
  for (int step = 0; step < 12; ++step) {
    CAPTURE(step);
    CHECK(model.predict().quantile(0.9) == 0);
    model.update(0);
  }
}

TEMPLATE_TEST_CASE("the forecaster gives a usable answer on the inputs that people bring", "",
                   RATE_FAMILIES, cd::MultiStage<>, cd::Hurdle<cd::NegBinomial<>>) {
  const auto check = [](const std::vector<Count>& y, double low, double high) {
    CAPTURE(y.size(), y[0]);
    cd::Forecaster model = cd::fit_forecaster<TestType>(y, {.periods = {7}});
    CHECK(model.status == cd::Status::converged);
    for (const cd::ParameterEstimate& one : model.parameters)
      CHECK((one.lower <= one.estimate && one.estimate <= one.upper && one.standard_error < 1e30));
    CHECK(model.update(y[0]) > -30);
    const cd::Prediction count = model.predict(3);
    CHECK(median(count) >= low);
    CHECK(static_cast<double>(count.quantile(0.9)) <= high);
    CHECK(count.mean() <= high + 1);
  };
  check({5, 0, 7}, 1, 25);
  check({5}, 2, 25);
  check(std::vector<Count>(100, 0), 0, 0);
  check(std::vector<Count>(100, 20), 18, 30);
  check(poisson_counts(200, [](int) { return 0.1; }), 0, 1);
  check(poisson_counts(100, [](int) { return 5e6; }), 4.99e6, 5.01e6);
  check(poisson_counts(100, [](int t) { return t == 50 ? 1e6 : 20; }), 17, 30);
  check(poisson_counts(200, [](int t) { return t > 100 && t < 150 ? 0 : 20; }), 17, 30);
}

}  // namespace anomalies_test
