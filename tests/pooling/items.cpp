// What a pool does with one item, and with the sum of several.

#include <numeric>

#include <countdist/scoring/stock.hpp>

#include "pooling/common.hpp"

namespace items {

using NegBinomial = cd::NegBinomial<>;

// Each item sells 5, and 20 on promotion.
std::vector<cd::Series> promoted_shop(int items, int steps) {
  cd::Rng rng(2);
  std::vector<cd::Series> all(static_cast<std::size_t>(items));
  for (cd::Series& item : all) {
    item.regressors.covariates.resize(steps, 1);
    for (int t = 0; t < steps; ++t) {
      const bool promoted = rng() % 6 == 0;
      item.regressors.covariates(t, 0) = promoted ? 1 : 0;
      item.y.push_back(cd::Poisson(promoted ? 20.0 : 5.0).sample(rng));
    }
  }
  return all;
}

std::vector<cd::Series> weekend_shop(int steps) {
  return Shop{.items = 20,
              .steps = steps,
              .level = 3,
              .alpha = 30,
              .effect = [](int, int t) { return t % 7 == 5 ? 1.0 : 0.0; }}
      .simulate();
}

TEST_CASE(
    "a new item's promotions, and those of an item with a wild count, have the pool's effect") {
  auto all = promoted_shop(60, 200);
  all[0].y[7] = 1000;
  const cd::StructuralPool pool = cd::pool_structural<NegBinomial>(all);
  for (const cd::Series& item : {cd::Series(), all[0]}) {
    for (const double first : {0.0, 1.0}) {
      const cd::ItemForecast plan = pool.forecast(item, 3, {Eigen::Vector3d(first, 1, 1)});
      CHECK_THAT(median_at(plan, 0), WithinAbs(5 + 15 * first, 1 + first));
      CHECK_THAT(median_at(plan, 2), WithinAbs(20, 2));
    }
  }
}

TEST_CASE("an item with counts after the pool's stays on the pool's clock") {
  auto all = weekend_shop(103);
  const cd::Series today = all[0];
  hold_out(all, 1);
  const cd::StructuralPool pool = cd::pool_structural<NegBinomial>(all, {.periods = {7}});
  cd::Series renamed = today;
  renamed.name = "new";
  renamed.end = 103;
  for (const cd::Series& item : {today, renamed}) {
    // Step 103 is the sixth of its week.
    const cd::ItemForecast week = pool.forecast(item, 7);
    for (Eigen::Index h = 1; h < 7; ++h) CHECK(median_at(week, 0) > 2 * median_at(week, h));
  }
  cd::Rng rng(1);
  CHECK_THROWS_WITH(pool.total({&today, 1}, 2, rng), mentions("ends after the pool"));
}

TEST_CASE("an item's forecaster continues its forecast, and follows its later counts") {
  auto all = weekend_shop(140);
  for (std::size_t i = 0; i < all.size(); ++i) all[i].group = i % 2 == 0 ? "even" : "odd";
  const cd::StructuralPool pool = cd::pool_structural<NegBinomial>(all, {.periods = {7}});
  const cd::ItemForecast forecast = pool.forecast(all[0], 9);
  cd::Forecaster model = pool.forecaster(all[0]);
  CHECK(model.steps() == 140);
  static_assert(cd::Predictive<decltype(forecast.step(0))>);
  for (const Eigen::Index h : {0, 5, 8}) {
    const cd::Count median = forecast.quantile(h, 0.5);
    CHECK_THAT(model.predict(h + 1).cdf(median), WithinAbs(forecast.step(h).cdf(median), 1e-6));
    CHECK_THAT(forecast.cdf(h, median), WithinAbs(forecast.step(h).cdf(median), 1e-3));
  }
  for (int t = 0; t < 14; ++t) model.update(t % 7 == 5 ? 1360 : 500);
  CHECK_THAT(model.predict().mean(), WithinRel(500, 0.15));
  CHECK_THAT(model.predict(6).mean(), WithinRel(1360, 0.15));
}

TEST_CASE("a total has the spread of what the items share") {
  cd::Rng rng(3);
  Eigen::VectorXd luck;
  cd::detail::fill_normal(luck, 200, rng);
  const auto all = Shop{
      .items = 60, .steps = 200, .level = 3, .level_sd = 0, .sigma = 0, .effect = [&](int, int t) {
        return 0.3 * luck[t];
      }}.simulate();
  const cd::StructuralPool pool = cd::pool_structural<NegBinomial>(all);
  const cd::Empirical total = pool.total(all, 2, rng, {}, 4000).step(1);
  // It is lognormal but for the items' own noise, which alone would give a sixth of this spread.
  CHECK_THAT(total.mean(), WithinRel(60 * std::exp(3 + 0.045), 0.15));
  CHECK_THAT(std::sqrt(total.variance()) / total.mean(),
             WithinRel(std::sqrt(std::expm1(0.09)), 0.15));
  CHECK_THROWS_WITH(pool.total(all, 0, rng), mentions("horizon is 0"));
}

TEMPLATE_TEST_CASE("items that never sold are expected to sell next to nothing", "", cd::Poisson<>,
                   NegBinomial, cd::GenPoisson<>) {
  std::vector<cd::Series> all(50, {.y = std::vector<cd::Count>(20), .group = "idle"});
  if (GENERATE(false, true)) all.insert(all.end(), 10, {.y = std::vector<cd::Count>(20, 3)});
  const cd::Prediction next = cd::pool_structural<TestType>(all).forecast(all[0], 1).step(0);
  // By the rule of three, 1,000 zeros bound the rate by 0.003, and an item's own 20 by 0.15.
  CHECK(next.mean() < 0.15);
  CHECK(next.quantile(0.999) <= 3);
}

TEST_CASE("a stock is chosen from a step with a very long tail") {
  const std::vector<cd::Series> lumpy(1, {.y = {0, 3, 40, 9, 0, 1, 0, 0}});
  const cd::Prediction demand =
      cd::pool_structural<cd::Poisson<>>(lumpy).forecast(lumpy[0], 50).step(49);
  REQUIRE(demand.quantile(0.9999) > 100 * (demand.quantile(0.5) + 1));
  CHECK_THAT(cd::expected_shortage(demand, 2),
             WithinRel(demand.mean() - demand.sf(0) - demand.sf(1), 1e-9));
  const cd::Count stock = cd::stock_for_fill_rate(demand, 0.95);
  CHECK(cd::expected_shortage(demand, stock) <= 0.05 * demand.mean());
  CHECK(cd::expected_shortage(demand, stock - 1) > 0.05 * demand.mean());
}

TEST_CASE("a pool takes any link, and known values") {
  auto all = Shop{.items = 20, .level = 3, .level_sd = 0, .sigma = 0, .alpha = 1e6}.simulate();
  const double rate = std::exp(3);
  const auto linear = cd::pool_structural<cd::Poisson<>, cd::SoftplusLink>(all);
  CHECK_THAT(linear.forecast(all[0], 2).step(1).mean(), WithinRel(rate, 0.1));

  // Over half of the counts are at the limit.
  for (cd::Series& item : all) {
    for (cd::Count& y : item.y) y = std::min<cd::Count>(y, 19);
    item.regressors.known = std::vector(item.y.size(), 19);
  }
  const auto capped = cd::pool_structural<cd::Censored<cd::Poisson<>>>(all);
  CHECK(capped.status == cd::Status::converged);
  const cd::ItemForecast ahead = capped.forecast(all[0], 2, {.known = std::vector{1e9, 19.0}});
  CHECK_THAT(ahead.step(0).mean(), WithinRel(rate, 0.1));
  CHECK(ahead.quantile(1, 0.9) == 19);
  CHECK_THAT(ahead.cdf(1, 18), WithinAbs(cd::Poisson(rate).cdf(18), 0.12));
  CHECK_THROWS_WITH(capped.forecast(all[0], 2), mentions("known"));
}

TEST_CASE("items whose parameters are all fixed can be pooled") {
  const std::vector<cd::Series> shop = Shop{.items = 8, .sigma = 0, .alpha = 1e6}.simulate();
  const cd::StructuralPool pool = cd::pool_structural<cd::Poisson<>>(
      shop, {.components = {cd::Level{.sd = cd::Prior::fixed(0.01)}}});
  CHECK(pool.status == cd::Status::converged);
  const double mean = std::accumulate(shop[0].y.begin(), shop[0].y.end(), 0.0) / 60;
  CHECK(std::abs(pool.forecast(shop[0], 1).step(0).mean() / mean - 1) < 0.2);
}

TEST_CASE("an item without a common path goes on from the end of its fit") {
  const std::vector<cd::Series> shop = Shop{.items = 3}.simulate();
  cd::Forecaster item = cd::pool_structural<NegBinomial>(shop).forecaster(shop[0]);
  const double second = item.predict(2).mean();
  item.update(cd::missing);
  CHECK(std::abs(item.predict().mean() / second - 1) < 1e-9);
}

}  // namespace items
