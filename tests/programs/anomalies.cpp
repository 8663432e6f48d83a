// `forecast` on simulated series with closures, typos and launches. The right values are the rates
// that made them.

#include "examples/reading.hpp"
#include "programs/program.hpp"

namespace forecast_anomalies_test {

using namespace test;

struct Run : Program {
  explicit Run(const std::string& name, const std::string& flags = "") : Program("forecast") {
    REQUIRE((*this)(sample_path(name), "--draws 2000 " + flags));
    CHECK_THAT(log(), mentions("the posterior is approximate") && mentions("; converged."));
  }
  double at(std::size_t step, const std::string& column = "q50") const {
    return table("forecast.csv").number(step - 1, column);
  }
};

TEST_CASE("forecast sets a bad last row aside, and says so") {
  const Run run("last_step");
  CHECK_THAT(run.at(1), WithinRel(500, 0.05));
  CHECK_THAT(run.log(),
             mentions("2024-02-29 was an outlier") && mentions("Warning: The last count"));
  CHECK_THAT(run.output("report.html"), mentions("Outliers and shifts"));
}

TEST_CASE("forecast follows a weekday that has closed") {
  const Run run("newly_closed");
  for (std::size_t step = 1; step <= 6; ++step) CHECK_THAT(run.at(step), WithinRel(100, 0.05));
  CHECK(run.at(7) == 0);
  CHECK_THAT(run.log(), mentions("From 2024-10-13 on, the rate fell to about 0 once every 7 days"));
}

TEST_CASE("forecast keeps a season through an old closure") {
  const Run run("old_closure", "--horizon 12");
  for (const char* column : {"q2.5", "q97.5"}) {
    CHECK_THAT(run.at(4, column), WithinRel(6500, 0.05));
    CHECK_THAT(run.at(10, column), WithinRel(3500, 0.06));
  }
  CHECK_THAT(run.log(), mentions("2020-04 to 2020-06 were outliers"));
}

TEST_CASE("forecast has narrow bands after a launch") {
  const Run run("launch");
  CHECK_THAT(run.at(14), WithinRel(100, 0.1));
  CHECK(run.at(14, "q97.5") < 160);
  CHECK_THAT(run.log(), mentions("From 2024-02-05 on, the level rose from about 0"));
}

TEST_CASE("forecast names a covariate that leaves its past range") {
  CHECK_THAT(Run("price_range", "--covariates price --horizon 3").log(),
             mentions("coefficient[price] reaches 44.90, far outside"));
}

TEST_CASE("forecast learns a day of the month") {
  const Run run("sharp_peak");
  CHECK_THAT(run.at(4), WithinRel(400, 0.06));
  CHECK_THAT(run.at(5), WithinRel(100, 0.06));
  CHECK_THAT(run.log(), mentions("day 1 of each month +3"));
}

TEST_CASE("forecast learns the week of Christmas") {
  // Weeks from Monday 4 January 2021. The first forecast is of the one from 23 December 2024.
  const Program forecast("forecast");
  const std::string text = file_of("date,count", 207, [](int i) {
    const example::Time monday = example::to_time({2021, 1, 4}) + i * example::one_week;
    const bool is_christmas = i == 50 || i == 102 || i == 155;
    return row(example::format_time(monday, example::Precision::day),
               (400 + noise(i)) / (is_christmas ? 2 : 1));
  });
  REQUIRE(forecast(forecast.scratch.write("weeks.csv", text), "--draws 400 --horizon 2"));
  CHECK_THAT(forecast.log(), mentions("the week of 25 December"));
  CHECK_THAT(forecast.table("forecast.csv").number(0, "q50"), WithinRel(200, 0.08));
  CHECK_THAT(forecast.table("forecast.csv").number(1, "q50"), WithinRel(400, 0.05));
}

TEST_CASE("forecast learns fixed and movable feasts from earlier years") {
  const auto [first, days, feasts, name] =
      GENERATE(table<int, int, std::vector<std::string>, std::string>(
          {{12, 1088, {"2021-12-25", "2022-12-25", "2023-12-25", "2024-12-25"}, "25 December"},
           {11,
            1088,
            {"2021-11-25", "2022-11-24", "2023-11-23", "2024-11-28"},
            "the fourth Thursday of November"},
           {3, 1118, {"2021-04-02", "2022-04-15", "2023-04-07", "2024-03-29"}, "Good Friday"}}));
  const auto date = [start = example::to_time({2021, first, 1})](int i) {
    return example::format_time(start + i * example::one_day, example::Precision::day);
  };
  const auto is_feast = [&, &list = feasts](int i) {
    return std::ranges::count(list, date(i)) > 0;
  };
  const Program forecast("forecast");
  const std::string text = file_of("date,count", days, [&](int i) {
    return row(date(i), (400 + noise(i)) / (is_feast(i) ? 4 : 1));
  });
  REQUIRE(
      forecast(forecast.scratch.write("days.csv", text), "--draws 200 --horizon 40 --periods 7"));
  CHECK_THAT(forecast.log(), mentions(name + " -7"));
  const Csv steps = forecast.table("forecast.csv");
  for (int h = 0; h < 40; ++h)
    CHECK((steps.number(static_cast<std::size_t>(h), "q50") < 200) == is_feast(days + h));
}

TEST_CASE("forecast tells of an outbreak that faded") {
  const Program forecast("forecast");
  const std::string text = file_of("count", 120, [](int i) {
    return std::to_string(std::lround(static_cast<double>(400 + noise(i)) *
                                      (i < 80 ? 1 : std::exp(2 * std::pow(0.8, i - 80))))) +
           '\n';
  });
  REQUIRE(forecast(forecast.scratch.write("cases.csv", text), "--draws 200"));
  CHECK_THAT(forecast.log(),
             mentions("At step 81 the level rose 7") && mentions("for a few steps"));
  CHECK_THAT(forecast.output("report.html"), mentions("surge"));
}

TEST_CASE("forecast counts the working days of each month") {
  const auto rate = [](int month) {
    const example::Civil first{2010 + month / 12, 1 + month % 12};
    int working = 0;
    for (int day = 0; day < example::days_in_month(first.year, first.month); ++day)
      working += example::weekday(example::to_time(first) + day * example::one_day) < 5 ? 1 : 0;
    return 5000 * working;
  };
  const Program forecast("forecast");
  const std::string text = file_of("month,count", 96, [&](int i) {
    const example::Time time = example::to_time({2010 + i / 12, 1 + i % 12});
    return row(example::format_time(time, example::Precision::month), rate(i) + 20 * noise(i));
  });
  REQUIRE(forecast(forecast.scratch.write("months.csv", text), "--draws 1000 --horizon 12"));
  // One working day is 5% of a month.
  const Csv steps = forecast.table("forecast.csv");
  for (int h = 0; h < 12; ++h)
    CHECK_THAT(steps.number(static_cast<std::size_t>(h), "q50"), WithinRel(rate(96 + h), 0.02));
}

TEST_CASE("forecast converges on closed nights and on counts in the millions") {
  const Run nights("closed_nights");
  CHECK(nights.at(3, "q97.5") <= 1);
  CHECK_THAT(nights.at(13), WithinRel(40, 0.15));
  CHECK_THAT(nights.log(), mentions("moved the rate from about 0"));
  CHECK_THAT(Run("large_daily").at(2), WithinRel(3e6, 0.05));
}

TEST_CASE("forecast samples the structural model on request") {
  const Program forecast("forecast");
  REQUIRE(forecast(bundled("van_drivers.csv"), "--history 48 --draws 500 --method importance"));
  CHECK_THAT(forecast.log(), mentions("draws by importance sampling"));
  CHECK_THAT(forecast.output("report.html"), mentions("level_sd: trace"));
  CHECK(!forecast(bundled("van_drivers.csv"), "--priors hospital --method approximate"));
  CHECK_THAT(forecast.log(), mentions("leave --method out"));
}

}  // namespace forecast_anomalies_test
