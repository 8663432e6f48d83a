#include "programs/program.hpp"

TEST_CASE("forecast reproduces the hospital model") {
  SKIP_WITHOUT_DATA();
  const test::Program forecast("forecast");
  REQUIRE(forecast(test::data_dir() + "/hospitals/tufts_medical_center.csv",
                   "--priors hospital --holdout 14"));
  const test::Csv steps = forecast.table("forecast.csv");
  CHECK(steps.header() ==
        std::vector<std::string>{"step", "date", "mean", "q2.5", "q50", "q97.5", "observed"});
  REQUIRE(steps.rows() == 14);
  CHECK(steps.text(13, "date") == "2020-07-06");
  CHECK(steps.count(13, "observed") == 18);
  // From tests/reference/hospital_posteriors.csv.
  CHECK_THAT(steps.number(13, "q97.5"), test::WithinAbs(46, 1));
  const test::Csv posterior = forecast.table("posterior.csv");
  REQUIRE(posterior.rows() == 4);
  CHECK(posterior.text(3, "parameter") == "lambda");
  CHECK_THAT(posterior.number(3, "mean"), test::WithinAbs(-0.2135, 0.0087));
  CHECK_THAT(forecast.log(), test::mentions("log score -2.8"));
  CHECK_THAT(forecast.output("report.html"),
             test::mentions("sigma: trace") && test::mentions("held out"));
}

TEST_CASE("forecast takes every family") {
  const std::string family = GENERATE("poisson", "genpoisson", "negbinomial", "multistage", "zip");
  const test::Program forecast("forecast");
  REQUIRE(forecast(test::bundled("simulated_census.csv"),
                   "--draws 400 --horizon 3 --capacity 1000 --family " + family));
  const test::Csv data(test::bundled("simulated_census.csv"));
  const test::Csv steps = forecast.table("forecast.csv");
  CHECK_THAT(steps.number(0, "q50"), test::WithinRel(data.number(data.rows() - 1, "beds"), 0.25));
  CHECK(steps.number(2, "above_capacity") == 0);
  CHECK(steps.text(0, "observed").empty());
}

TEST_CASE("forecast reads future covariates and exposure from rows without a count") {
  const test::Program forecast("forecast");
  std::string text = "visits,open,staff\n";
  for (int t = 0; t < 40; ++t) text += t % 2 == 0 ? "100,0,1\n" : "400,1,1\n";
  const std::string file = forecast.scratch.write("visits.csv", text + ",0,1\n,1,2\n");
  const std::string flags =
      "--covariates open --exposure staff --family poisson --priors stationary --draws 1000";
  REQUIRE(forecast(file, flags + " --horizon 2"));
  CHECK_THAT(forecast.table("forecast.csv").number(0, "mean"), test::WithinRel(100, 0.03));
  CHECK_THAT(forecast.table("forecast.csv").number(1, "mean"), test::WithinRel(800, 0.03));
  CHECK(forecast.table("posterior.csv").text(3, "parameter") == "coefficient[open]");

  const std::string earlier = forecast.output("forecast.csv");
  CHECK(!forecast(file, flags + " --horizon 3"));
  CHECK_THAT(forecast.log(),
             test::mentions("visits.csv") && test::mentions("add rows without a count"));
  CHECK(!forecast(file, "--holdout 42"));
  CHECK_THAT(forecast.log(), test::mentions("leaves no count to fit"));
  CHECK(forecast.output("forecast.csv") == earlier);
}

TEST_CASE("forecast warns of poor mixing and of paths that explode") {
  const test::Program forecast("forecast");
  REQUIRE(forecast(forecast.scratch.write("one.csv", "beds\n5\n"),
                   "--priors hospital --draws 300 --horizon 60"));
  CHECK_THAT(forecast.log(), test::mentions("mix poorly") && test::mentions("explode"));
  CHECK(forecast.table("forecast.csv").text(59, "mean").empty());
}

TEST_CASE("forecast prints no mean that a few paths carry") {
  const test::Program forecast("forecast");
  std::string text = "sold\n";
  for (int t = 0; t < 30; ++t) text += t == 10 ? "1\n" : "0\n";
  REQUIRE(forecast(forecast.scratch.write("sparse.csv", text),
                   "--family negbinomial --priors stationary --horizon 3 --seed " +
                       GENERATE(as<std::string>(), "1", "2")));
  const test::Csv steps = forecast.table("forecast.csv");
  for (std::size_t h = 0; h < 3; ++h) CHECK(!(steps.number(h, "mean") > 0.15));
}

TEST_CASE("forecast passes on a conflict with the priors, and takes a day without exposure") {
  const test::Program forecast("forecast");
  std::string text = "visits,open\n0,0\n";
  for (int t = 0; t < 60; ++t) text += t % 3 == 0 ? "45000,1\n" : "55000,1\n";
  REQUIRE(forecast(forecast.scratch.write("busy.csv", text + ",0\n"),
                   "--priors hospital --family poisson --exposure open --horizon 1 --draws 2000"));
  CHECK_THAT(forecast.log(), test::mentions("Warning: The data are at odds with the priors"));
  CHECK(forecast.table("forecast.csv").count(0, "q97.5") == 0);
}

TEST_CASE("forecast finds the season from the dates, and scores earlier origins") {
  const test::Program forecast("forecast");
  REQUIRE(forecast(test::bundled("car_drivers.csv"),
                   "--holdout 12 --horizon 12 --backtest 2 --quantiles 0.9,0.5 --draws 1000"));
  CHECK_THAT(forecast.log(), test::mentions("There is a yearly season") &&
                                 test::mentions("same-season quantiles (period 12)"));
  CHECK_THAT(forecast.output("report.html"),
             test::mentions("season_12") && test::mentions("From 36 counts"));
  const test::Csv steps = forecast.table("forecast.csv");
  CHECK(steps.header().size() == 8);
  CHECK(steps.count(0, "q90") > steps.count(0, "q50"));
  CHECK(steps.count(0, "q90") < steps.count(0, "q97.5"));
  // In the data, December has about 1.4 times the deaths of April.
  CHECK_THAT(steps.number(11, "mean") / steps.number(3, "mean"), test::WithinAbs(1.4, 0.1));
  CHECK(forecast.table("backtest.csv").text(1, "last_date") == "1982-12");

  const test::Csv posterior = forecast.table("posterior.csv");
  std::string names;
  for (std::size_t row = 0; row < 6; ++row) names += posterior.text(row, "parameter") + " ";
  CHECK(names == "beta0 beta1 sigma lambda level level_sd ");
}

TEST_CASE("forecast takes periods for a file without dates, and admits a lost backtest") {
  const test::Program forecast("forecast");
  std::string text = "sold\n";
  for (int t = 0; t < 40; ++t) text += t % 4 == 0 ? "60\n" : "20\n";
  const std::string file = forecast.scratch.write("sold.csv", text);
  const std::string flags = "--family poisson --horizon 4 --draws 500 ";
  REQUIRE(forecast(file, flags + "--periods 4 --backtest 1"));
  CHECK_THAT(forecast.table("forecast.csv").number(0, "q50"), test::WithinAbs(60, 3));
  // Earlier cycles foretell these counts without error.
  CHECK(forecast.table("backtest.csv").number(0, "baseline_loss") == 0);
  CHECK_THAT(forecast.log(), test::mentions("lost to same-season quantiles"));
  REQUIRE(forecast(file, flags));
  CHECK_THAT(forecast.log(), test::mentions("give --periods"));
  REQUIRE(forecast(test::bundled("van_drivers.csv"), flags + "--periods none"));
  CHECK_THAT(forecast.output("posterior.csv"), !test::mentions("season"));

  CHECK(!forecast(file, "--backtest 3"));
  CHECK_THAT(forecast.log(), test::mentions("leaves no count to fit"));
  CHECK(!forecast(file, "--periods 4 --priors hospital"));
  CHECK_THAT(forecast.log(), test::mentions("leave --priors out"));
}

TEST_CASE("forecast learns each holiday's effect, and lends it to a new one") {
  const test::Program forecast("forecast");
  std::string text = "date,visits\n";
  for (int day = 10; day <= 29; ++day)
    text += "2024-04-" + std::to_string(day) +
            (day == 12 || day == 23 ? ",100\n"
             : day == 17            ? ",200\n"
                                    : ",400\n");
  const std::string file = forecast.scratch.write("visits.csv", text);
  const auto run = [&](const std::string& holidays) {
    return forecast(file, "--family poisson --horizon 4 --draws 500 --holidays " +
                              forecast.scratch.write("holidays.csv", holidays));
  };
  REQUIRE(run(
      "2024-04-12,Fair\n2024-04-23,Fair\n2024-04-17,Feast\n2024-05-01,FAIR\n2024-05-03,Jubilee\n"));
  CHECK_THAT(forecast.log(),
             test::mentions("Fair -7") && test::mentions("A yearly one would need"));
  const test::Csv steps = forecast.table("forecast.csv");
  CHECK_THAT(steps.number(0, "q50"), test::WithinRel(400, 0.1));
  CHECK_THAT(steps.number(1, "q50"), test::WithinRel(100, 0.15));
  CHECK(steps.number(3, "q50") < 300);

  REQUIRE(run("date\n2024-04-12\n"));
  CHECK_THAT(forecast.log(), test::mentions("list future ones too"));
  CHECK(!run("2025-01-01,New Year\n"));
  CHECK_THAT(forecast.log(),
             test::mentions("holidays.csv") && test::mentions("list past ones too"));
  CHECK(!run("Fair\nFeast\n"));
  CHECK_THAT(forecast.log(), test::mentions("holidays.csv"));
}

TEST_CASE("forecast fits the latest steps on request, and says when a budget makes it") {
  const test::Program forecast("forecast");
  REQUIRE(forecast(test::bundled("van_drivers.csv"),
                   "--history 15 --holdout 2 --horizon 2 --draws 200"));
  CHECK_THAT(forecast.log(), test::mentions("192 months") && test::mentions("to 15 months"));
  CHECK(forecast.table("forecast.csv").text(0, "date") == "1984-11");

  std::string text = "time,visits\n2001-01-01 00:00,900\n2001-01-01 01:00,900\n";
  for (int hour = 10; hour < 24; ++hour) text += "2011-01-01 " + std::to_string(hour) + ":00,20\n";
  REQUIRE(forecast(forecast.scratch.write("visits.csv", text),
                   "--horizon 1 --draws 200 --method automatic"));
  CHECK_THAT(forecast.log(), test::mentions("only the latest 14 hours are fitted; --history 0"));
  CHECK(forecast.table("forecast.csv").text(0, "date") == "2011-01-02 00:00");
}
