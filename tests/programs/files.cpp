// What all the programs that read a file have in common.

#include "examples/reading.hpp"
#include "programs/program.hpp"

namespace files_test {

using namespace test;

TEST_CASE("every program describes a file, or standard input, and then stops") {
  const Program program(GENERATE("forecast", "regimes", "arrivals", "demand"));
  const std::string file = sample_path("business_days");
  for (const std::string& input : {'"' + file + '"', "- <\"" + file + '"'}) {
    REQUIRE(program("", "--describe " + input));
    CHECK_THAT(program.log(),
               mentions("30 working days from 2024-03-04 to 2024-04-12, none missing") &&
                   mentions("Counts: \"calls\"") && mentions("2024-03-11") && mentions(" 54"));
    CHECK_FALSE(std::filesystem::exists(program.scratch.path("out")));
  }
}

TEST_CASE("a forecast of working days has no weekend, nor a holiday from one") {
  const Program forecast("forecast");
  REQUIRE(forecast(
      "", "- --draws 100 --horizon 6 --family poisson <\"" + sample_path("business_days") + '"'));
  CHECK(forecast.table("forecast.csv").text(0, "date") == "2024-04-15");
  CHECK(forecast.table("forecast.csv").text(5, "date") == "2024-04-22");
  CHECK_THAT(forecast.log(), mentions("weekly season (period 5)"));
  CHECK(!forecast(sample_path("business_days"),
                  "--holidays " + forecast.scratch.write("days.csv", "2024-03-09,Fair\n")));
  CHECK_THAT(forecast.log(), mentions("no holiday falls"));
}

TEST_CASE("a holiday moves the week that ends after it", "[slow]") {
  const Program forecast("forecast");
  REQUIRE(forecast(sample_path("week_ending"),
                   "--horizon 4 --draws 200 --holidays \"" + sample_path("holidays") + '"'));
  const Csv table = forecast.table("forecast.csv");
  CHECK(table.text(2, "date") == "2024-04-06");
  CHECK_THAT(table.number(2, "mean"), WithinRel(900, 0.1));
  CHECK_THAT(table.number(1, "mean"), WithinRel(300, 0.1));
}

TEST_CASE("a forecast follows the local clock and the opening hours", "[slow]") {
  const Program forecast("forecast");
  REQUIRE(forecast(sample_path("summer_time"), "--periods 24 --horizon 24 --draws 200"));
  CHECK(forecast.table("forecast.csv").text(8, "date") == "2024-04-05 08:00");
  CHECK_THAT(forecast.table("forecast.csv").number(8, "mean"), WithinRel(200, 0.1));

  REQUIRE(forecast(sample_path("open_hours_only"), "--horizon 24 --draws 200"));
  const Csv table = forecast.table("forecast.csv");
  double day = 0;
  for (std::size_t i = 0; table.text(i, "date") < "2024-01-10"; ++i) day += table.number(i, "mean");
  CHECK_THAT(day, WithinRel(400, 0.1));
}

TEST_CASE("a wild count does no harm to the other items") {
  const Program demand("demand");
  const auto others = [&](const std::string& count, const std::string& flags) {
    const std::string text = file_of("item,day,sold", 8 * 30, [&](int i) {
      return row(static_cast<char>('a' + i / 30), may(i % 30),
                 i == 230 ? count : std::to_string(noise(i)));
    });
    REQUIRE(demand(demand.scratch.write("shop.csv", text), "--horizon 1 --draws 2000 " + flags));
    const Csv quantiles = demand.table("quantiles.csv");
    double sum = 0;
    for (std::size_t item = 0; item < 7; ++item) sum += quantiles.number(2 * item, "q90");
    return sum;
  };
  for (const char* flags : {"", "--dynamics stationary"}) {
    for (const char* wild : {"2020", "1e9"}) {
      CAPTURE(flags, wild);
      const double clean = others("20", flags);
      CHECK_THAT(others(wild, flags), WithinRel(clean, 0.04));
      CHECK_THAT(demand.log(), mentions("Line 232: \"h\" has"));
    }
  }
}

TEST_CASE("control characters in names do not reach the outputs") {
  const std::string odd = "\x1B[2J\a\xC2\x9B\x7F";
  const auto check = [](const std::string& name, const std::string& text,
                        const std::string& flags) {
    const Program program(name);
    REQUIRE(program(program.scratch.write("odd\x1B.csv", text), flags));
    std::string all = program.log();
    for (const auto& entry : std::filesystem::directory_iterator(program.scratch.path("out")))
      all += program.output(entry.path().filename().string());
    CAPTURE(name);
    CHECK(all.find("[2J") != std::string::npos);
    CHECK(all.find_first_of("\x1B\a\x7F") == std::string::npos);
    CHECK(all.find("\xC2\x9B") == std::string::npos);
  };
  const std::string series =
      file_of("date,n" + odd + ",x" + odd, 30, [](int i) { return row(may(i), noise(i), i % 3); });
  check("forecast", series, "--draws 100 --family poisson --covariates 3 --holdout 2 --horizon 2");
  check("regimes", series, "--max-states 1 --covariates 3");
  check("arrivals", series, "--max-epochs 1 --networks 1 --family poisson --covariates 3");
  check("demand",
        file_of("item,aisle,date,n", 40,
                [&](int i) {
                  return row(std::to_string(i / 20) + odd, "g" + odd, may(i % 20), noise(i));
                }),
        "--draws 100 --group-column aisle");
}

}  // namespace files_test
