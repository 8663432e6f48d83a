// A pool that takes new steps without a refit.

#include "pooling/common.hpp"

namespace updates {

using NegBinomial = cd::NegBinomial<>;

// Pools all but the last steps of a shop, and then gives it those.
struct Followed {
  std::vector<cd::Series> news;
  std::vector<cd::ItemState> states;
  cd::StructuralPool pool;

  template <class D = NegBinomial>
  static Followed of(std::vector<cd::Series> all, std::size_t steps,
                     const cd::PoolOptions& options = {}) {
    std::vector<cd::Series> news = all;
    const auto held = hold_out(all, steps);
    Followed result{{}, {}, cd::pool_structural<D>(all, options)};
    for (std::size_t i = 0; i < all.size(); ++i) {
      result.states.push_back(result.pool.forecast(all[i], 1).state());
      result.news.push_back({all[i].name, held[i]});
    }
    result.pool.update(static_cast<Eigen::Index>(steps), result.states, result.news);
    return result;
  }

  cd::ItemForecast forecast(std::size_t i, Eigen::Index horizon = 1) const {
    return pool.resume(states[i], news[i], horizon);
  }
};

TEST_CASE("an updated pool scores about as well as a refit, and better than a stale one",
          "[slow]") {
  const auto wave = [](int, int t) { return 0.4 * std::sin(t / 9.0) + (t % 7 == 5 ? 0.5 : 0); };
  std::array<double, 3> scores{};
  for (const int steps : {135, 147, 159}) {
    auto all = Shop{.items = 80, .steps = steps, .effect = wave}.simulate();
    const auto next = hold_out(all, 7);
    const cd::PoolOptions options{.periods = {7}};
    const Followed followed = Followed::of(all, 20, options);
    const cd::StructuralPool refit = cd::pool_structural<NegBinomial>(all, options);
    auto old = all;
    hold_out(old, 20);
    const cd::StructuralPool stale = cd::pool_structural<NegBinomial>(old, options);
    for (std::size_t i = 0; i < all.size(); ++i) {
      const std::array forecasts{followed.forecast(i, 7), refit.forecast(all[i], 7),
                                 stale.forecast(old[i], 27)};
      for (Eigen::Index h = 0; h < 7; ++h) {
        for (std::size_t k = 0; k < 3; ++k)
          scores[k] +=
              forecasts[k].step(k == 2 ? h + 20 : h).logp(next[i][static_cast<std::size_t>(h)]) /
              (3 * 560);
      }
    }
  }
  CHECK_THAT(scores[0], test::WithinAbs(scores[1], 0.02));
  CHECK(scores[0] > scores[2] + 0.03);
}

TEST_CASE("an update sets a day's closure aside, and follows a lasting change of one group") {
  const auto closed = [](int, int t) { return t == 79 ? -30.0 : 0.0; };
  const Shop calm{.items = 40,
                  .steps = 80,
                  .level = 3,
                  .level_sd = 0,
                  .sigma = 0.03,
                  .alpha = 50,
                  .effect = closed};
  const Followed after = Followed::of(calm.simulate(), 1);
  CHECK_THAT(median_at(after.forecast(3), 0), test::WithinRel(std::exp(3), 0.15));
  const std::vector<cd::Surprise> surprises = after.forecast(3).surprises(1e-3);
  REQUIRE(surprises.size() == 1);
  CHECK(surprises[0].step == 79);
  CHECK(surprises[0].count == 0);

  Shop split = calm;
  split.effect = [](int i, int t) { return i < 20 && t >= 72 ? 1.0 : 0.0; };
  auto all = split.simulate();
  for (std::size_t i = 0; i < all.size(); ++i) all[i].group = i < 20 ? "ice" : "soup";
  Followed groups = Followed::of(all, 8);
  groups.news[1].y.clear();  // It follows its group without a count of its own.
  for (const std::size_t i : {0U, 1U, 30U})
    CHECK_THAT(median_at(groups.forecast(i), 0), test::WithinRel(std::exp(i < 20 ? 4 : 3), 0.2));
  CHECK_THAT(median_at(groups.pool.forecast({.group = "ice"}, 1), 0),
             test::WithinRel(std::exp(4), 0.25));
}

TEST_CASE("updates in one call or in several, on any threads, give one result", "[threads]") {
  const auto all = Shop{.items = 12, .steps = 30}.simulate();
  const Followed whole = Followed::of(all, 2);
  auto first = all;
  const auto last = hold_out(first, 1);
  Followed parts = Followed::of(first, 1);
  for (std::size_t i = 0; i < all.size(); ++i) {
    parts.states[i] = parts.forecast(i).state();
    parts.news[i].y = last[i];
  }
  const cd::StructuralPool before = parts.pool;
  parts.pool.update(1, parts.states, parts.news, 1);
  CHECK(parts.forecast(4).step(0).logp(6) == whole.forecast(4).step(0).logp(6));

  CHECK_THROWS_WITH(before.resume(parts.forecast(4).state(), {}, 1),
                    test::mentions("a later step"));
  CHECK_THROWS_WITH(cd::pool_structural<NegBinomial>(all).resume(parts.states[0], {}, 1),
                    test::mentions("another pool"));
  CHECK_THROWS_WITH(parts.pool.resume(parts.states[0], {.y = {1}, .end = 31}, 1),
                    test::mentions("at most the pool's, 30"));
  CHECK_THROWS_AS(parts.pool.resume(parts.states[0], {.y = {-1}}, 1), std::domain_error);
  CHECK_THROWS_AS(parts.pool.update(1, parts.states, {}), std::invalid_argument);
}

TEMPLATE_TEST_CASE("every family's pool takes zeros, a wild count and millions as they come", "",
                   cd::Poisson<>, cd::GenPoisson<>, cd::NegBinomial<>, cd::MultiStage<>,
                   cd::ZeroInflated<cd::NegBinomial<>>, cd::Hurdle<cd::NegBinomial<>>) {
  const int items = GENERATE(3, 8);
  for (const double level : {3.0, 15.0}) {
    CAPTURE(items, level);
    auto all =
        Shop{
            .items = items, .steps = 40, .level = level, .level_sd = 0, .sigma = 0.02, .alpha = 400}
            .simulate();
    all[0].y.back() = 1'000'000'000'000;
    all[1].y.assign(40, 0);
    const Followed followed = Followed::of<TestType>(all, 3);
    CHECK_THAT(median_at(followed.forecast(0), 0), test::WithinRel(std::exp(level), 0.3));
    CHECK(followed.forecast(0).surprises(1e-4).back().step == 39);
    CHECK(median_at(followed.forecast(1), 0) == 0);
    CHECK_THAT(median_at(followed.forecast(2), 0), test::WithinRel(std::exp(level), 0.3));
  }
}

TEST_CASE("an item refuses a new count that its family rules out") {
  using Positive = cd::Truncated<cd::Poisson<>>;
  auto all = Shop{.items = 6, .steps = 20, .level = 4, .level_sd = 0}.simulate();
  all[0].y.back() = 0;
  CHECK_THROWS_WITH(Followed::of<Positive>(all, 1).forecast(0),
                    test::mentions("the count 0 is impossible"));
}

}  // namespace updates
