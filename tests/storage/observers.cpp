// Every fit that can take long tells its Observer, and stops when that says so.

#include "storage/kinds.hpp"
#include "support/catch.hpp"

namespace stored {

using Fit = std::function<cd::Status(const cd::Observer&)>;

template <class Result>
cd::Status printed(const Result& result) {
  std::ostringstream text;
  text << result;
  CHECK_THAT(text.str(), test::mentions(std::string(to_string(result.status))));
  return result.status;
}

std::vector<std::pair<std::string, Fit>> every_fit() {
  using D = cd::NegBinomial<>;
  using Observer = const cd::Observer&;
  static const Counts y = counts(60);
  static const std::vector<cd::Series> items = shop(30);
  const cd::Ar1Priors priors = cd::Ar1Priors::stationary();
  return {
      {"forecaster",
       [](Observer o) {
         return printed(cd::fit_forecaster<cd::MultiStage<>>(y, {.periods = {7}, .observer = o}));
       }},
      {"pool", [](Observer o) { return printed(cd::pool_structural<D>(items, {.observer = o})); }},
      {"ar1",
       [=](Observer o) {
         return printed(cd::fit_ar1<D>(y, {.draws = 200, .priors = priors, .observer = o}));
       }},
      {"pool_ar1",
       [=](Observer o) {
         return printed(cd::pool_ar1<cd::Poisson<>>(
             std::span(items).first(2), {.draws = 200, .priors = priors, .observer = o})[1]);
       }},
      {"ar1_laplace",
       [](Observer o) { return printed(cd::fit_ar1_laplace<D>(y, {.observer = o})); }},
      {"pool_ar1_laplace",
       [](Observer o) { return printed(cd::pool_ar1_laplace<D>(items, {.observer = o})); }},
      {"structural",
       [](Observer o) {
         return printed(cd::fit_structural<cd::Poisson<>>(
             y, {.components = {cd::Level{}}, .draws = 200, .observer = o}));
       }},
      {"structural_laplace",
       [](Observer o) {
         return printed(cd::fit_structural_laplace<cd::Poisson<>>(
             y, {.components = {cd::Level{}}, .observer = o}));
       }},
      {"hmm",
       [](Observer o) {
         return printed(cd::fit_hmm<cd::Poisson<>>(y, {.states = 3, .observer = o}));
       }},
      {"baum_welch",
       [](Observer o) { return printed(cd::baum_welch(Hmm::fit(), y, {.observer = o})); }},
      {"select_hmm",
       [](Observer o) {
         return printed(cd::select_hmm<cd::Poisson<>>(y, {.max_states = 3, .observer = o}).best());
       }},
      {"regression",
       [](Observer o) { return printed(cd::fit_regression<D>(design(60), y, {.observer = o})); }},
      {"network", [](Observer o) {
         return printed(cd::fit_network<D>(design(60), y, {.hidden = {3}, .observer = o}));
       }}};
}

TEST_CASE("a fit's share rises to 1, and an observer can cancel it at any call", "[threads]") {
  for (const auto& [name, fit] : every_fit()) {
    CAPTURE(name);
    Numbers shares;
    const cd::Status whole = fit([&](cd::Progress p) {
      shares.push_back(p.share);
      return true;
    });
    CHECK(whole == fit({}));
    REQUIRE(shares.size() > 2);
    CHECK(std::is_sorted(shares.begin(), shares.end()));
    CHECK(shares[0] > 0);
    CHECK(shares.end()[-2] < 1);
    CHECK(shares.back() == 1);
    for (const std::size_t last : {std::size_t{1}, shares.size() / 2, shares.size()}) {
      std::size_t calls = 0;
      CHECK(fit([&](cd::Progress) { return ++calls < last; }) == cd::Status::cancelled);
      CHECK(calls == last);
    }
  }
}

TEST_CASE("a cancelled fit makes no further iteration") {
  const Counts y = counts(200);
  int calls = 0;
  const cd::Observer third = [&](cd::Progress) { return ++calls % 3 > 0; };
  const cd::ForecasterFit forecaster =
      cd::fit_forecaster<cd::Poisson<>>(y, {.periods = {7}, .observer = third});
  CHECK(forecaster.iterations == 3);
  CHECK(std::isfinite(forecaster.predict().mean()));
  CHECK(cd::fit_network<cd::Poisson<>>(design(200), y, {.observer = third}).iterations == 3);
  const auto hmm = cd::fit_hmm<cd::Poisson<>>(y, {.states = 5, .threads = 1, .observer = third});
  CHECK(hmm.iterations == 2);
  CHECK_THAT(hmm.model.log_likelihood(y), test::WithinRel(hmm.log_likelihood, 1e-9));

  // The released callback counts the draws, in fifties.
  Eigen::Index draws = 0;
  Eigen::Index at_cancel = 0;
  cd::fit_ar1<cd::Poisson<>>(y,
                             {.threads = 1,
                              .progress = [&](Eigen::Index more) { draws += more; },
                              .observer = [&](cd::Progress) { return (at_cancel = draws) < 300; }});
  CHECK(at_cancel == 300);
  CHECK(draws == 300);

  const auto job = [](const cd::Series& item, cd::Rng&) { return item.name; };
  const auto outcomes = cd::for_each_series(shop(5), job, {.threads = 1, .observer = third});
  CHECK(outcomes[2].value == "item 2");
  CHECK(outcomes[3].error == "cancelled");
}

TEST_CASE("a cancelled fit that has no result refuses to be used") {
  const cd::Observer never = [](cd::Progress) { return false; };
  cd::Rng rng;
  const auto posterior = cd::fit_structural<cd::Poisson<>>(counts(20), {.observer = never});
  CHECK_THROWS_WITH(posterior.forecast(1, rng), test::mentions("cancelled"));
  CHECK_THROWS_WITH(bytes_of(posterior), test::mentions("no result"));
  const auto pool = cd::pool_structural<cd::Poisson<>>(shop(9), {.observer = never});
  CHECK_THROWS_WITH(pool.forecast({}, 1), test::mentions("cancelled"));
  CHECK_THROWS_WITH(bytes_of(pool), test::mentions("no result"));
  const auto regression =
      cd::fit_regression<cd::Poisson<>>(design(9), counts(9), {.observer = never});
  CHECK_THROWS_AS(regression.predict(design(9)), std::invalid_argument);
  CHECK_THROWS_WITH(bytes_of(regression), test::mentions("no result"));
}

}  // namespace stored
