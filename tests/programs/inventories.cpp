// `demand` on inventories with closures, typos and empty shelves. The right values are the rates
// that made the files.

#include <cmath>

#include <countdist/distributions/poisson.hpp>
#include <countdist/sampling/rng.hpp>

#include "programs/program.hpp"

namespace inventories {

using test::WithinAbs, test::WithinRel;

test::Csv quantiles(const std::string& file, const std::string& flags) {
  const test::Program demand("demand");
  REQUIRE(demand(COUNTDIST_SOURCE_DIR "/tests/examples/files/" + file, "--draws 100 " + flags));
  CHECK_THAT(demand.log(), test::mentions(": converged") && !test::mentions("Warning"));
  return demand.table("quantiles.csv");
}

TEST_CASE("demand follows what lasts in an item, and sets aside what does not") {
  const std::string week =
      "--horizon 7 --family " + std::string(GENERATE("negbinomial", "zinb", "multistage"));
  CAPTURE(week);
  const test::Csv obsolete = quantiles("obsolete.csv", week);
  CHECK(obsolete.text(48, "series") == "old");
  CHECK(obsolete.number(48, "q50") == 0);

  // The first two shops sell nothing on Sundays, which is the seventh step.
  const test::Csv shops = quantiles("own_season.csv", week);
  for (std::size_t shop = 0; shop < 8; ++shop) {
    CHECK_THAT(shops.number(8 * shop + 5, "q50"), WithinAbs(40, 5));
    CHECK_THAT(shops.number(8 * shop + 6, "q50"), shop < 2 ? WithinAbs(0, 0) : WithinAbs(40, 7));
  }
  const test::Csv closure = quantiles("past_closure.csv", week);
  const test::Csv wild = quantiles("wild_count.csv", week);
  for (std::size_t day = 0; day < 7; ++day) {
    CHECK_THAT(closure.number(day, "q90") / closure.number(day, "q50"), WithinAbs(1.4, 0.15));
    CHECK_THAT(wild.number(8 + day, "q50"), WithinAbs(20, 3));
  }
}

TEST_CASE("demand finds the latent swings of large counts") {
  const std::string family = GENERATE("poisson", "zip", "multistage");
  const test::Program demand("demand");
  const std::string file = COUNTDIST_SOURCE_DIR "/tests/examples/files/large_poisson.csv";
  REQUIRE(demand(file, "--holdout 14 --draws 100 --quantiles 0.025,0.975 --family " + family));
  const test::Csv parameters = demand.table("parameters.csv");
  std::size_t row = 0;
  while (parameters.text(row, 0) != (family == "multistage" ? "rate.sigma" : "sigma")) ++row;
  CHECK_THAT(parameters.number(row, "estimate"), WithinAbs(0.2, 0.015));

  const test::Csv data(file);
  const test::Csv bands = demand.table("quantiles.csv");
  double covered = 0;
  for (std::size_t i = 0; i < 40; ++i) {
    for (std::size_t h = 0; h < 14; ++h) {
      const double y = data.number(i, data.header().size() - 14 + h);
      covered +=
          bands.number(15 * i + h, "q2.5") <= y && y <= bands.number(15 * i + h, "q97.5") ? 1 : 0;
    }
  }
  CHECK(covered / 560 > 0.93);
  // With beta1 = 0.8, the true band after 14 steps is 1.31 wide on the log scale.
  double width = 0;
  for (std::size_t i = 13; i < 600; i += 15)
    width += std::log(bands.number(i, "q97.5") / bands.number(i, "q2.5")) / 40;
  // MultiStage also keeps a small chance of 0 or 1, which lowers the band's end.
  CHECK_THAT(width, WithinRel(1.31, family == "multistage" ? 0.2 : 0.12));
}

// Each item's demand is Poisson(20), and its stock is from 16 to 23.
std::string short_shelves(int items) {
  countdist::Rng rng(7);
  std::string text = "item,day,sold,stock,empty\n";
  for (int item = 0; item < items; ++item) {
    for (int day = 1; day <= 150; ++day) {
      const auto stock = static_cast<countdist::Count>(day == 9 ? 0 : 16 + rng() % 8);
      const countdist::Count sold = std::min(countdist::Poisson(20.0).sample(rng), stock);
      text += "no" + std::to_string(item) + "," + std::to_string(day) + "," + std::to_string(sold) +
              "," + std::to_string(stock) + (sold == stock ? ",yes\n" : ",\n");
    }
  }
  return text;
}

TEST_CASE("demand's reorder points are those of demand, where the stock has cut the sales") {
  const test::Program demand("demand");
  const std::string file = demand.scratch.write("shelves.csv", short_shelves(8));
  const std::string flags = "--column sold --date-column day --lead-time 4 --draws 4000 ";
  REQUIRE(demand(file, flags + "--stock stock"));
  const std::string by_stock = demand.output("reorder.csv");
  const test::Csv points = demand.table("reorder.csv");
  // Poisson(80) has the 95% quantile 95, and the expected shortage 0.2 there.
  for (std::size_t i = 0; i < 8; ++i) {
    CHECK_THAT(points.number(i, "mean_demand"), WithinAbs(80, 4));
    CHECK_THAT(points.number(i, "reorder_point"), WithinAbs(95, 5));
    CHECK_THAT(points.number(i, "expected_shortage"), WithinAbs(0.22, 0.12));
    CHECK_THAT(points.number(i, "service_level"), WithinAbs(0.957, 0.007));
  }
  REQUIRE(demand(file, flags + "--sold-out empty"));
  CHECK(demand.output("reorder.csv") == by_stock);
  REQUIRE(demand(file, flags + "--stock stock --fill-rate 0.9"));
  CHECK_THAT(demand.table("reorder.csv").number(0, "reorder_point"), WithinAbs(73, 4));
  CHECK_THAT(demand.table("reorder.csv").number(0, "fill_rate"), WithinAbs(0.906, 0.006));

  REQUIRE(demand(file, "--column sold --date-column day"));
  CHECK(demand.table("quantiles.csv").number(0, "q50") < 19);
  CHECK(!std::filesystem::exists(demand.scratch.path("out/reorder.csv")));
  for (const auto& [wrong, message] :
       {std::pair("--fill-rate 0.9", "needs a --lead-time"),
        {"--lead-time 2 --fill-rate 0.9 --service-level 0.9", "not both"},
        {"--stock stock --sold-out empty", "not both"},
        {"--lead-time 9 --horizon 3", "at least the --lead-time"}}) {
    CHECK(!demand(file, wrong));
    CHECK_THAT(demand.log(), test::mentions(message));
  }
}

TEST_CASE("forecast tells demand from sales, with every family") {
  const std::string family =
      GENERATE("poisson", "genpoisson", "negbinomial", "multistage", "zip", "zinb", "hurdle",
               "poisson --method automatic", "poisson --priors stationary");
  const test::Program forecast("forecast");
  REQUIRE(
      forecast(forecast.scratch.write("shelf.csv", short_shelves(1)),
               "--column sold --date-column day --stock stock --draws 2000 --family " + family));
  CAPTURE(family);
  CHECK_THAT(forecast.table("forecast.csv").number(0, "mean"), WithinAbs(20, 1.5));
  CHECK(forecast.table("forecast.csv").number(0, "q97.5") > 26);
}

TEST_CASE("a mistyped count on a sold-out day is an outlier") {
  const std::string family = GENERATE("poisson", "genpoisson", "negbinomial", "hurdle");
  std::string text = short_shelves(1);
  const std::size_t row = text.find("no0,100,");
  text.replace(row, text.find('\n', row) - row, "no0,100,2000000,20,yes");
  const test::Program forecast("forecast");
  REQUIRE(
      forecast(forecast.scratch.write("typo.csv", text),
               "--column sold --date-column day --sold-out empty --draws 2000 --family " + family));
  CAPTURE(family);
  CHECK_THAT(forecast.table("forecast.csv").number(0, "q50"), WithinAbs(20, 2));
  CHECK(forecast.table("forecast.csv").number(0, "q97.5") < 36);
}

}  // namespace inventories
