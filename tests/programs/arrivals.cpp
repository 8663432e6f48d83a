// Runs the program as a user would, and reads its files.

#include <cmath>
#include <string>

#include "programs/program.hpp"
#include "support/data.hpp"

namespace arrivals_test {

using test::mentions;
using test::WithinAbs;

struct Run : test::Program {
  Run() : Program("arrivals") {}

  double metric(const std::string& family, const std::string& model,
                const std::string& name) const {
    const test::Csv metrics = table("metrics.csv");
    std::size_t row = 0;
    while (metrics.text(row, "family") != family || metrics.text(row, "model") != model) ++row;
    return metrics.number(row, name);
  }
};

const std::string event_log = test::bundled("simulated_arrivals.csv");

TEST_CASE("arrivals finds the interaction and the dispersion of the simulated log", "[slow]") {
  Run run;
  REQUIRE(run(event_log, ""));
  CHECK(run.table("metrics.csv").rows() == 6);
  const double best = run.metric("NegBinomial", "neural", "log_score");
  CHECK(best > run.metric("NegBinomial", "linear", "log_score") + 0.1);
  CHECK(best > run.metric("Poisson", "neural", "log_score") + 0.03);
  // 17 test days and the week after the data, for each model.
  CHECK(run.table("predictions.csv").rows() == 6 * (17 + 7) * 24);
  for (const char* part :
       {"A test week", "At 13:00", "Predicted against", "Calibration", "Training curves"}) {
    CHECK_THAT(run.output("report.html"), mentions(part));
  }
}

TEST_CASE("arrivals counts events by hour and category, with zeros for empty hours") {
  Run run;
  std::string text = "time,code\n";
  for (int day = 10; day < 31; ++day) {
    const std::string date = "2024-05-" + std::to_string(day);
    text.append(date)
        .append(" 00:07,a\n")
        .append(date)
        .append(" 00:48,b\n")
        .append(date)
        .append(" 23:11,a\n");
  }
  REQUIRE(run(run.scratch.write("log.csv", text),
              "--category code --split 2024-05-30 --family poisson --max-epochs 2"));
  const test::Csv predictions = run.table("predictions.csv");
  CHECK(predictions.rows() == 3 * 2 * 8 * 24);
  CHECK(predictions.text(0, "date") == "2024-05-30 00:00");
  CHECK(predictions.count(0, "observed") == 2);
  CHECK(predictions.count(1, "observed") == 0);
  CHECK(predictions.text(24, "observed").empty());
  CHECK_THAT(predictions.number(0, "mean"), WithinAbs(2, 1e-6));
  CHECK(predictions.text(2 * 8 * 24, "series") == "a");
  CHECK_THAT(predictions.number(2 * 8 * 24, "mean"), WithinAbs(1, 1e-6));
  CHECK_THAT(run.log(), mentions("separation: hour 1, hour 2"));
}

TEST_CASE("arrivals uses a column only when asked, and refuses what it cannot do") {
  Run run;
  std::string text = "date,visits,log_visits\n";
  for (int day = 10; day < 31; ++day) {
    const int visits = 5 + day * day % 23;
    text += "2024-05-" + std::to_string(day) + "," + std::to_string(visits) + "," +
            std::to_string(std::log(visits)) + "\n";
  }
  const std::string file = run.scratch.write("daily.csv", text);
  REQUIRE(run(file, "--family poisson --hidden none"));
  CHECK(run.metric("Poisson", "linear", "r2") < 0.5);
  REQUIRE(run(file, "--family poisson --covariates log_visits"));
  CHECK(run.metric("Poisson", "linear", "r2") > 0.9999);

  const std::string before = run.output("metrics.csv");
  const auto refusal = [&](const std::string& input, const std::string& flags) {
    return run(input, flags) ? "" : run.log();
  };
  CHECK_THAT(refusal(file, "--covariates visits"), mentions("holds the counts"));
  CHECK_THAT(refusal(file, "--split 2030-01-01"), mentions("no counts to test on"));
  CHECK_THAT(refusal(file, "--split 2020-01-01"), mentions("no counts to train on"));
  CHECK_THAT(refusal(file, "--split 01/02/2024"), mentions("like 2024-03-31"));
  CHECK_THAT(refusal(file, "--category visits"), mentions("needs an event log"));
  CHECK_THAT(refusal(event_log, "--covariates triage"),
             mentions("no covariates for its empty hours"));
  CHECK(run.output("metrics.csv") == before);
}

TEST_CASE("arrivals predicts the last days of each month of bike rentals", "[slow]") {
  SKIP_WITHOUT_DATA();
  Run run;
  const std::string bikes = test::data_dir() + "/bike_hour.csv";
  const std::string flags =
      "--test-from-day 22 --covariates yr,workingday,temp,hum,windspeed,weekday,mnth,weathersit";
  // R's glm, with the Poisson family, of cnt on factor(hr) and those covariates.
  REQUIRE(run(bikes, flags + " --family poisson --hidden none"));
  CHECK_THAT(run.metric("Poisson", "linear", "r2"), WithinAbs(0.679749379, 1e-6));

  REQUIRE(run(bikes, flags + " --family genpoisson"));
  const test::Csv predictions = run.table("predictions.csv");
  double size = 0;
  double sum = 0;
  double squares = 0;
  double errors = 0;
  for (std::size_t i = 0; i < predictions.rows(); ++i) {
    if (predictions.text(i, "model") != "neural" || predictions.text(i, "observed").empty())
      continue;
    const double y = predictions.number(i, "observed");
    size += 1;
    sum += y;
    squares += y * y;
    errors += std::pow(y - predictions.number(i, "mean"), 2);
  }
  const double r2 = 1 - errors / (squares - sum * sum / size);
  CHECK_THAT(run.metric("GenPoisson", "neural", "r2"), WithinAbs(r2, 1e-9));
  // The network must beat the terms that an analyst would give that glm: factor(hr) * workingday +
  // yr + poly(temp, 2) + poly(hum, 2) + windspeed, and weekday, mnth and weathersit as factors.
  CHECK(r2 > 0.866137674);
  CHECK_THAT(run.metric("GenPoisson", "neural", "coverage90"), WithinAbs(0.9, 0.05));
}

}  // namespace arrivals_test
