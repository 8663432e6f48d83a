// The default priors, on simulated series whose truth they must not rule out.

#include <numbers>

#include "structural/common.hpp"

namespace {

// The mean chance that the count ten steps ahead lies in the 90% interval. The log rate is a random
// walk plus a sine of each period. The result has a standard error of about 0.006.
double walk_coverage(int steps, cd::StructuralOptions options) {
  constexpr double sd = 0.07;
  constexpr int futures = 400;
  const int series = 8000 / steps;
  const auto count = [&](double walk, int t, cd::Rng& rng) {
    for (const double period : options.periods)
      walk += 0.4 * std::sin(2 * std::numbers::pi * t / period);
    return cd::Poisson(std::exp(5.5 + walk)).sample(rng);
  };
  options.draws = 200;
  options.method = cd::Ar1Method::importance_sampling;
  options.path_draws = 0;
  int inside = 0;
  for (int i = 0; i < series; ++i) {
    cd::Rng rng(7, static_cast<std::uint64_t>(i));
    std::vector<Count> y;
    double walk = 0;
    for (int t = 0; t < steps; ++t) {
      walk += sd * cd::detail::standard_normal(rng);
      y.push_back(count(walk, t, rng));
    }
    const cd::Empirical ahead =
        cd::fit_structural<cd::Poisson<>>(y, options).forecast(10, rng).step(9);
    const Count lower = ahead.quantile(0.05);
    const Count upper = ahead.quantile(0.95);
    for (int k = 0; k < futures; ++k) {
      const double moved = walk + std::sqrt(10.0) * sd * cd::detail::standard_normal(rng);
      const Count next = count(moved, steps + 9, rng);
      inside += lower <= next && next <= upper ? 1 : 0;
    }
  }
  return static_cast<double>(inside) / (series * futures);
}

std::vector<Count> binomial_counts(int trials, double p) {
  cd::Rng rng(4);
  std::vector<Count> y(150);
  for (Count& count : y) {
    for (int i = 0; i < trials; ++i) count += cd::detail::uniform(rng) < p ? 1 : 0;
  }
  return y;
}

}  // namespace

TEST_CASE("the default priors cover random walks", "[slow]") {
  const int steps = GENERATE(40, 150);
  CAPTURE(steps);
  CHECK_THAT(walk_coverage(steps, {}), WithinAbs(0.9, 0.03));
  CHECK_THAT(walk_coverage(steps, {.components = {cd::Level{}}}), WithinAbs(0.9, 0.03));
}

TEST_CASE("a season does not hide a random walk from the default priors", "[slow]") {
  CHECK_THAT(walk_coverage(56, {.periods = {7}}), WithinAbs(0.9, 0.03));
}

TEST_CASE("zeros do not hide underdispersion") {
  const auto [trials, p] = GENERATE(table<int, double>({{6, 0.6}, {20, 0.6}, {4, 0.6}}));
  CAPTURE(trials);
  std::vector<Count> y = binomial_counts(trials, p);
  y[70] = 0;
  const cd::Empirical seen(y);
  const auto posterior = cd::fit_structural<cd::GenPoisson<>>(y);
  CHECK(posterior.status == cd::Status::converged);
  cd::Rng rng(1);
  CHECK_THAT(posterior.forecast(1, rng).step(0).variance(), WithinRel(seen.variance(), 0.2));
  // The variance of GenPoisson is its mean over (1 - lambda)^2.
  const auto fit = cd::fit_structural_laplace<cd::GenPoisson<>>(y, {.components = {cd::Level{}}});
  CHECK_THAT(fit.values[fit.index("lambda")],
             WithinAbs(1 - std::sqrt(seen.mean() / seen.variance()), 0.15));
}

TEST_CASE("the draws mix where lambda is against its constraint") {
  // The constraint allows these rates no lambda below -0.25 and -0.6.
  const auto [trials, p, most] =
      GENERATE(table<int, double, double>({{1, 0.8, -0.1}, {3, 0.5, -0.25}}));
  const auto posterior = cd::fit_structural<cd::GenPoisson<>>(binomial_counts(trials, p));
  CHECK(posterior.status == cd::Status::converged);
  CHECK(posterior.parameter("lambda").mean < most);
}

TEST_CASE("fit_structural says when the data are at odds with the priors") {
  cd::Rng rng(1);
  const std::vector<Count> y =
      cd::simulate_structural<cd::Poisson<>>(
          100, rng, {.components = {cd::Level{known(0.07)}}, .level = known(5.5)})
          .counts;
  const auto tight = cd::fit_structural<cd::Poisson<>>(
      y, {.components = {cd::Level{cd::Prior::half_normal(0.003)}}});
  CHECK(tight.status == cd::Status::prior_conflict);
  REQUIRE(tight.warnings.size() == 1);
  CHECK_THAT(tight.warnings[0], mentions("level_sd = 0.0"));
  CHECK(cd::fit_structural<cd::Poisson<>>(y).status == cd::Status::converged);
}
