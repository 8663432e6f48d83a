#include "pooling/common.hpp"
#include "support/processes.hpp"

namespace {

cd::StructuralPool pool_shop(std::span<const cd::Series> all, const cd::PoolOptions& options = {}) {
  return cd::pool_structural<cd::NegBinomial<>>(all, options);
}

double pooled(const cd::StructuralPool& pool, std::string_view name) {
  return pool.values[pool.index(name)];
}

}  // namespace

TEST_CASE("a pool recovers the distribution of its items, and each item's own dispersion") {
  std::vector<double> alphas;
  const auto all =
      Shop{.items = 200, .steps = 120, .alpha = 4, .log_alpha_sd = 0.7}.simulate(&alphas);
  const cd::StructuralPool pool = pool_shop(all);
  CHECK(pool.status == cd::Status::converged);
  CHECK(pool.skipped.empty());
  CHECK_THAT(pooled(pool, "level") + pool.latents.mean(), WithinAbs(2, 0.2));
  CHECK_THAT(pool.spreads[pool.index("level")], WithinAbs(0.8, 0.15));
  CHECK_THAT(pooled(pool, "alpha"), WithinRel(4, 0.15));
  CHECK_THAT(pool.spreads[pool.index("alpha")] / pooled(pool, "alpha"),
             WithinAbs(std::sinh(0.7), 0.15));
  CHECK_THAT(pooled(pool, "sigma") / std::sqrt(1 - std::pow(pooled(pool, "beta1"), 2)),
             WithinRel(0.1 / 0.6, 0.3));

  double squares = 0;
  for (std::size_t i = 0; i < all.size(); ++i)
    squares +=
        std::pow(std::log(pool.forecast(all[i], 1).values[pool.index("alpha")] / alphas[i]), 2);
  CHECK(std::sqrt(squares / 200) < 0.35);  // One alpha for all would give 0.7.
}

TEST_CASE("pooled forecasts are calibrated, at sparse counts and at large ones") {
  const double level = GENERATE(-1.0, 2.0, 9.0);
  auto all = Shop{
      .items = 400,
      .steps = 48,
      .level = level,
      .alpha = level > 5 ? 200.0 : 3.0,
      .effect = [](int, int t) {
        return 0.4 * yearly(t);
      }}.simulate();
  const auto held = hold_out(all, 6);
  const cd::StructuralPool pool = pool_shop(all, {.periods = {12}});
  CHECK(pool.status == cd::Status::converged);
  cd::Rng rng(1);
  Eigen::ArrayXd pit(2400);
  for (Eigen::Index i = 0; i < 400; ++i) {
    const cd::ItemForecast forecast = pool.forecast(all[static_cast<std::size_t>(i)], 6);
    for (Eigen::Index h = 0; h < 6; ++h) {
      const cd::Count y = held[static_cast<std::size_t>(i)][static_cast<std::size_t>(h)];
      pit[6 * i + h] =
          std::lerp(forecast.cdf(h, y - 1), forecast.cdf(h, y), cd::detail::uniform(rng));
    }
  }
  CAPTURE(level);
  for (const double p : {0.02, 0.1, 0.5, 0.9, 0.98})
    CHECK_THAT((pit < p).cast<double>().mean(), WithinAbs(p, 0.12 * std::sqrt(p * (1 - p))));
}

TEST_CASE("a season is shared, bends toward an item's own, and vanishes where there is none") {
  const auto seasonal = Shop{
      .level = 3, .effect = [](int i, int t) {
        return (0.3 + 0.2 * (i % 3)) * yearly(t);
      }}.simulate();
  const cd::StructuralPool pool = pool_shop(seasonal, {.periods = {12}});
  REQUIRE(pool.component_names.back() == "season_12");
  for (int t = 0; t < 12; ++t)
    CHECK_THAT(pool.components.rightCols(1)(t), WithinAbs(0.5 * yearly(t), 0.06));
  const auto swing = [&](const cd::Series& item) {
    const cd::ItemForecast forecast = pool.forecast(item, 7);
    return std::log(median_at(forecast, 0) / median_at(forecast, 6)) / 2;
  };
  CHECK_THAT(swing({.y = {40}}), WithinAbs(0.5, 0.1));
  double gap = 0;
  for (std::size_t i = 0; i < 150; i += 3)
    gap += (swing(seasonal[i + 2]) - swing(seasonal[i])) / 50;
  CHECK(gap > 0.15);
  CHECK(gap < 0.4);

  // Here all items share each month's luck. A mean by month would find a season with sd 0.09.
  cd::Rng rng(3);
  Eigen::VectorXd luck;
  cd::detail::fill_normal(luck, 60, rng);
  const auto lucky =
      Shop{.level = 3, .effect = [&](int, int t) { return 0.2 * luck[t]; }}.simulate();
  const cd::StructuralPool plain = pool_shop(lucky, {.periods = {12}});
  CHECK(plain.components.rightCols(1).norm() / std::sqrt(60) < 0.04);
  CHECK(pooled(plain, "season_12_sd") < 0.03);
  CHECK_THAT(std::hypot(pooled(plain, "common.irregular_sd"), pooled(plain, "common.sigma")),
             WithinRel(0.2, 0.25));
}

TEST_CASE("a shared weekly season follows a change of its shape") {
  const auto weekend = [](int t) { return t % 7 == (t < 250 ? 5 : 2) ? 0.7 : 0.0; };
  const auto all = Shop{
      .items = 20, .steps = 294, .level = 3, .effect = [&](int, int t) {
        return weekend(t);
      }}.simulate();
  const cd::ItemForecast week = pool_shop(all, {.periods = {7}}).forecast(all[0], 7);
  CHECK(median_at(week, 2) > 1.5 * median_at(week, 5));
}

TEST_CASE("groups have their own levels and seasons, and lend them to a new item") {
  const double gap = GENERATE(1.0, 7.0);
  auto all = Shop{
      .items = 100, .level_sd = 0.2, .effect = [=](int i, int t) {
        return i < 15 ? gap + 0.5 * yearly(t) : -0.5 * yearly(t);
      }}.simulate();
  for (std::size_t i = 0; i < all.size(); ++i) all[i].group = i < 15 ? "soup" : "ice";
  all.push_back({.name = "alone", .y = {3, 8, 5}, .group = "salt"});
  const cd::StructuralPool pool = pool_shop(all, {.periods = {12}});
  CHECK(pool.status == cd::Status::converged);
  CHECK(pool.skipped.empty());
  const cd::ItemForecast soup = pool.forecast({.group = "soup"}, 7);
  const cd::ItemForecast ice = pool.forecast({.y = {cd::missing}, .group = "ice"}, 7);
  CHECK_THAT(median_at(soup, 0), WithinRel(std::exp(2.5 + gap), 0.2));
  CHECK_THAT(median_at(soup, 6), WithinRel(std::exp(1.5 + gap), 0.2));
  CHECK_THAT(median_at(ice, 0), WithinRel(std::exp(1.5), 0.2));
  CHECK_THAT(median_at(ice, 6), WithinRel(std::exp(2.5), 0.2));
  CHECK_THAT(pool.forecast({.group = "unheard of"}, 1).cdf(0, 5),
             test::exactly(pool.forecast({}, 1).cdf(0, 5)));
  CHECK_THAT(median_at(pool.forecast(all.back(), 1), 0), WithinAbs(5, 3));
}

TEST_CASE("one wild item hardly moves the others' forecasts") {
  const auto all = Shop{
      .items = 30, .level = 1, .effect = [](int, int t) {
        return 0.3 * yearly(t);
      }}.simulate();
  const cd::StructuralPool before = pool_shop(all, {.periods = {12}});
  // The wild item's own next median must lie from `low` to `high`.
  const auto mean_change = [&](const std::function<cd::Count(int)>& count, double low,
                               double high) {
    std::vector<cd::Series> more = all;
    more.push_back({"wild"});
    for (int t = 0; t < 60; ++t) more.back().y.push_back(count(t));
    const cd::StructuralPool after = pool_shop(more, {.periods = {12}});
    CHECK(after.skipped.empty());
    const double own = median_at(after.forecast(more.back(), 12), 0);
    CHECK(own >= low);
    CHECK(own <= high);
    double change = 0;
    for (const cd::Series& item : all) {
      const cd::ItemForecast first = before.forecast(item, 12);
      const cd::ItemForecast second = after.forecast(item, 12);
      for (Eigen::Index h = 0; h < 12; ++h) {
        const cd::Count median = first.quantile(h, 0.5);
        change += std::abs(second.cdf(h, median) - first.cdf(h, median)) / (30 * 12);
      }
    }
    return change;
  };
  CHECK(mean_change([](int t) { return t == 57 ? 1'000'000 : 2; }, 1, 4) < 0.02);
  CHECK(mean_change([](int t) { return cd::Count{1} << t; }, 0x1p40, 0x1p61) < 0.02);
  CHECK(mean_change([](int t) { return t > 55 ? 200 : 0; }, 5, 400) < 0.02);
  CHECK(mean_change([](int t) { return t % 2 * 150; }, 0, 150) < 0.02);
  CHECK(mean_change([](int t) { return std::llround(100 - 90 * yearly(t)); }, 5, 20) < 0.02);
}

TEST_CASE("covariates get their effects, even if all items are promoted at once") {
  const bool together = GENERATE(false, true);
  const auto promoted = [=](int i, int t) {
    return (t + (together ? 0 : 5 * i)) % 11 < 2 ? 1.0 : 0.0;
  };
  const auto price = [](int i, int t) { return 100 + i + 10 * std::sin(0.7 * t + i); };
  const auto exposure = [](int i, int t) { return (t + i) % 2 == 0 ? 0.0 : std::log(3); };
  auto all = Shop{
      .items = 60, .effect = [&](int i, int t) {
        return 0.8 * promoted(i, t) - 0.02 * (price(i, t) - 100 - i) + exposure(i, t);
      }}.simulate();
  for (int i = 0; i < 60; ++i) {
    cd::Regressors& known =
        all[static_cast<std::size_t>(i)].regressors = {Eigen::MatrixXd(60, 2), Eigen::VectorXd(60)};
    for (int t = 0; t < 60; ++t) {
      known.covariates.row(t) << promoted(i, t), price(i, t);
      known.offset[t] = exposure(i, t);
    }
  }
  const cd::StructuralPool pool = pool_shop(all);
  CAPTURE(together);
  CHECK_THAT(pooled(pool, "coefficient[0]"), WithinAbs(0.8, 0.07));
  CHECK_THAT(pooled(pool, "coefficient[1]"), WithinAbs(-0.02, 0.003));

  const double none = -std::numeric_limits<double>::infinity();
  const cd::ItemForecast ahead = pool.forecast(
      all[0], 3, {Eigen::MatrixXd{{0, 100}, {1, 100}, {1, 100}}, Eigen::Vector3d(4, 4, none)});
  CHECK_THAT(median_at(ahead, 1) / median_at(ahead, 0), WithinRel(std::exp(0.8), 0.15));
  CHECK(ahead.quantile(2, 0.999) == 0);
  CHECK_THROWS_WITH(pool.forecast(all[0], 3), mentions("columns of covariates"));
}

TEMPLATE_TEST_CASE("an item's paths have the distribution of each step", "", cd::Poisson<>,
                   cd::GenPoisson<>, cd::MultiStage<>, cd::ZeroInflated<cd::Poisson<>>) {
  const auto all = Shop{
      .items = 20, .level = 1, .effect = [](int, int t) {
        return 0.3 * yearly(t);
      }}.simulate();
  const cd::StructuralPool pool = cd::pool_structural<TestType>(all, {.periods = {12}});
  CHECK(pool.status == cd::Status::converged);
  cd::Rng rng(2);
  // Long paths are drawn in another way than short ones.
  const cd::ItemForecast distant = pool.forecast(all[3], 130);
  const cd::Forecast long_paths = distant.paths(8001, rng);
  const cd::Forecast short_paths = pool.forecast(all[3], 20).paths(8001, rng);
  for (const double level : {0.2, 0.6, 0.95}) {
    const auto share = [&](const cd::Forecast& paths, Eigen::Index h) {
      const cd::Count count = distant.quantile(h, level);
      CHECK_THAT(paths.step(h).cdf(count), WithinAbs(distant.cdf(h, count), 0.025));
    };
    share(short_paths, 0);
    share(short_paths, 19);
    share(long_paths, 129);
  }
  for (const double level : {0.05, 0.95}) {
    const cd::Count sum = short_paths.sum().quantile(level);
    CHECK_THAT(long_paths.sum(0, 20).cdf(sum), WithinAbs(short_paths.sum().cdf(sum), 0.012));
  }
}

TEST_CASE("a pool of components of one's own choice, or of one series, forecasts too") {
  const auto all = Shop{
      .items = 12, .level = 4, .level_sd = 0, .alpha = 100, .effect = [](int i, int t) {
        return (i % 2 == 0 ? 0.03 : -0.03) * t;
      }}.simulate();
  const cd::StructuralPool lines =
      pool_shop(all, {.components = {cd::Trend{}, cd::AutoRegression{}}});
  CHECK_THAT(median_at(lines.forecast(all[0], 6), 5), WithinRel(std::exp(4 + 0.03 * 65), 0.35));
  CHECK_THAT(median_at(lines.forecast(all[1], 6), 5), WithinRel(std::exp(4 - 0.03 * 65), 0.35));

  const auto one = Shop{
      .items = 1, .steps = 120, .level = 4, .level_sd = 0, .alpha = 50, .effect = [](int, int t) {
        return 0.5 * yearly(t);
      }}.simulate();
  const cd::StructuralPool alone = pool_shop(one, {.periods = {12}});
  CHECK(alone.status == cd::Status::converged);
  const cd::ItemForecast year = alone.forecast(one[0], 7);
  CHECK_THAT(median_at(year, 6), WithinRel(std::exp(3.5), 0.2));
  // The true 90% interval spans a factor of 2.5.
  CHECK_THAT(
      static_cast<double>(year.quantile(6, 0.95)) / static_cast<double>(year.quantile(6, 0.05)),
      WithinAbs(2.5, 0.6));
}

TEST_CASE("the common path of a few lumpy items settles, and stays where their levels are") {
  const auto all =
      Shop{.items = GENERATE(1, 3, 10), .steps = 80, .level = 0, .alpha = 0.05}.simulate();
  const cd::StructuralPool pool = pool_shop(all, {.periods = {12}});
  CHECK(pool.status == cd::Status::converged);
  CHECK(std::abs(pool.latents.mean()) < 1);
}

TEST_CASE("a hierarchical pool depends on neither threads, order nor processes", "[threads]") {
  auto all = Shop{.items = 40, .steps = 30}.simulate();
  for (std::size_t i = 0; i < all.size(); ++i) {
    all[i].group = i < 12 ? "a" : "b";
    all[i].y.resize(20 + i / 4);
  }
  const auto summary = [first = all[0]](const cd::StructuralPool& pool) {
    return cd::detail::joined(pool.values, pool.forecast(first, 1).values);
  };
  const Eigen::VectorXd alone = summary(pool_shop(all, {.periods = {12}, .threads = 1}));
  std::reverse(all.begin(), all.end());
  CHECK(summary(pool_shop(all, {.periods = {12}, .threads = 3})) == alone);
  const auto both = test::on_two_machines(
      all, GENERATE(0U, 9U), [&](std::span<const cd::Series> own, const cd::SumAcross& sum) {
        return summary(pool_shop(
            own, {.periods = {12}, .groups = {"b", "a"}, .threads = 1, .sum_across = sum}));
      });
  CHECK(both[0] == alone);
  CHECK(both[1] == alone);
}

TEST_CASE("a hierarchical pool says what is wrong with its arguments") {
  auto all = Shop{.items = 5, .steps = 20}.simulate();
  all.push_back({"broken", {1, -3}});
  all.push_back({"unseen", {cd::missing}});
  const cd::StructuralPool pool = pool_shop(all);
  REQUIRE(pool.skipped.size() == 2);
  CHECK_THAT(pool.skipped[0], mentions("broken: y[1] is -3"));
  CHECK_THROWS_WITH(pool.forecast(all[5], 1), mentions("y[1] is -3"));
  CHECK_THROWS_WITH(pool.forecast(all[0], 0), mentions("horizon is 0"));
  CHECK_THROWS_WITH(pool.forecast(all[0], 2).quantile(2, 0.5), mentions("the step is 2"));
  CHECK_THROWS_WITH(pool.forecast(all[0], 2).quantile(0, 1.5), mentions("level is 1.5"));
  CHECK_THROWS_WITH(pool_shop(std::span(all).last(2)), mentions("no series has a count"));
  CHECK_THROWS_WITH(pool_shop(all, {.periods = {1}}), mentions("period is 1"));
  CHECK_THROWS_WITH(pool_shop(all, {.memory = 0}), mentions("memory is 0"));
  CHECK(pool_shop(all, {.max_iterations = 1}).status == cd::Status::iteration_limit);
  all[0].group = "a";
  CHECK_THROWS_WITH(pool_shop(all, {.sum_across = [](std::span<std::int64_t>) {}}),
                    mentions("list the groups"));

  const std::vector<cd::Series> zeros(3, {.y = std::vector<cd::Count>(20)});
  CHECK(pool_shop(zeros).forecast(zeros[0], 1).quantile(0, 0.9) == 0);
}

TEST_CASE("a hierarchical pool without a usable series says what is wrong with each") {
  auto all = Shop{.items = 3, .steps = 20}.simulate();
  for (cd::Series& item : all) item.regressors.offset = Eigen::VectorXd::Zero(19);
  CHECK_THROWS_WITH(pool_shop(all), mentions("item 0: the size of offset is 19") &&
                                        mentions("item 2: the size of offset is 19"));
}
