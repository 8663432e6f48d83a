// Runs the program as a user would, and reads its files.

#include <cmath>
#include <cstdlib>
#include <string>

#include "examples/scratch.hpp"
#include "support/data.hpp"

#ifndef COUNTDIST_EXAMPLES_DIR
#define COUNTDIST_EXAMPLES_DIR "../examples"
#endif

namespace regimes_test {

using test::mentions;
using test::WithinAbs;

struct Run {
  test::Scratch scratch;

  bool operator()(const std::string& file, const std::string& flags) const {
    const std::string command = "\"" COUNTDIST_EXAMPLES_DIR "/regimes\" \"" + file + "\" " + flags +
                                " --out \"" + scratch.path("out") + "\" > \"" +
                                scratch.path("log") + "\" 2>&1";
    return std::system(command.c_str()) == 0;  // NOLINT(concurrency-mt-unsafe)
  }

  std::string log() const { return scratch.read("log"); }
  test::Csv table(const std::string& name) const { return test::Csv(scratch.path("out/" + name)); }
};

// Ten 5s and ten 500s in turn, without a header.
std::string blocks(int length) {
  std::string text;
  for (int t = 0; t < length; ++t) text += t / 10 % 2 == 0 ? "5\n" : "500\n";
  return text;
}

TEST_CASE("regimes finds two plain levels, and decodes the test part") {
  const Run run;
  REQUIRE(run(run.scratch.write("data.csv", blocks(100)), "--train 81 --max-states 3"));
  CHECK_THAT(run.log(), mentions("BIC picks 2 states"));
  CHECK_THAT(run.log(), mentions("ends in state 2"));
  CHECK_THAT(run.scratch.read("out/models.csv"),
             mentions("states,log_likelihood,parameters,aic,bic"));

  const auto at_mean = [](double rate) {
    return rate * std::log(rate) - rate - std::lgamma(rate + 1);  // NOLINT(concurrency-mt-unsafe)
  };
  const double fitted =
      41 * at_mean(5) + 40 * at_mean(500) + 72 * std::log(0.9) + 8 * std::log(0.1);
  const double tested = 9 * at_mean(5) + 10 * at_mean(500) + 18 * std::log(0.9) + std::log(0.1);
  const test::Csv models = run.table("models.csv");
  CHECK_THAT(models.number(1, "bic"), WithinAbs(5 * std::log(81) - 2 * fitted, 1e-6));
  CHECK_THAT(models.number(1, "test_score"), WithinAbs(tested / 19, 1e-6));
  CHECK_THAT(run.table("regimes.csv").number(1, "dwell_time"), WithinAbs(10, 1e-6));
  CHECK_THAT(run.table("transitions.csv").number(1, "se"), WithinAbs(std::sqrt(0.09 / 40), 1e-6));

  const test::Csv states = run.table("states.csv");
  REQUIRE(states.rows() == 100);
  for (std::size_t t = 0; t < 100; ++t) {
    CHECK(states.count(t, "mean") == states.count(t, "count"));
    CHECK(states.text(t, "part") == (t < 81 ? "train" : "test"));
  }
  for (const char* plot : {"The series", "AIC and BIC", "EM from", "training part",
                           "Decoded states, test part", "Pseudo-residuals"}) {
    CHECK_THAT(run.scratch.read("out/report.html"), mentions(plot));
  }
}

TEST_CASE("regimes takes every family, even on counts that say little") {
  const Run run;
  for (const char* family : {"poisson", "genpoisson", "negbinomial", "multistage", "zip"}) {
    for (const char* text : {"7\n", "0\n0\n0\n0\n", "3\nNA\n0\n90000\n1\n"}) {
      CAPTURE(family, text);
      REQUIRE(run(run.scratch.write("data.csv", text),
                  std::string("--max-states 2 --restarts 2 --family ") + family));
      const test::Csv models = run.table("models.csv");
      CHECK(models.number(1, "log_likelihood") >= models.number(0, "log_likelihood") - 1e-5);
    }
  }
}

TEST_CASE("regimes tells of a held-out count that its model rules out") {
  const Run run;
  REQUIRE(run(run.scratch.write("data.csv", "0\n0\n0\n0\n4\n0\n"), "--train 4 --max-states 2"));
  CHECK_THAT(run.log(), mentions("rules out 1 held-out count"));
  CHECK(run.table("states.csv").rows() == 6);
}

TEST_CASE("regimes splits a series at a long gap, and counts no gap toward --train") {
  std::string text = "3\nNA\n4\n";
  for (int t = 0; t < 1001; ++t) text += "NA\n";
  const Run run;
  REQUIRE(run(run.scratch.write("data.csv", text + "8\n6\n"), "--train 3 --max-states 1"));
  CHECK_THAT(run.log(), mentions("into 2 parts"));
  CHECK(run.table("regimes.csv").number(0, "mean") == 5);
  CHECK(run.table("states.csv").counts("step") == test::Counts{1, 2, 3, 1005, 1006});
}

TEST_CASE("regimes refuses bad input and leaves earlier outputs whole") {
  const Run run;
  const std::string file = run.scratch.write("data.csv", blocks(40));
  REQUIRE(run(file, "--max-states 2"));
  const std::string before = run.scratch.read("out/models.csv");
  CHECK_FALSE(run(file, "--train 41"));
  CHECK_THAT(run.log(), mentions("only 40 counts"));
  CHECK_FALSE(run(file, "--max-states 0"));
  CHECK_FALSE(run(run.scratch.write("bad.csv", "1\n2\n-3\n"), ""));
  CHECK_THAT(run.log(), mentions("bad.csv"));
  CHECK(run.scratch.read("out/models.csv") == before);
}

TEST_CASE("regimes shows what the negative binomial gains on traffic", "[slow]") {
  SKIP_WITHOUT_DATA();
  const Run run;
  REQUIRE(
      run(test::data_dir() + "/traffic.csv", "--train 180 --max-states 3 --family negbinomial"));
  CHECK_THAT(run.log(), mentions("NegBinomial gains"));
  const test::Csv models = run.table("models.csv");
  CHECK(models.number(2, "test_score") > models.number(2, "poisson_score") + 10);
  CHECK(run.table("states.csv").rows() == 216);
}

TEST_CASE("regimes reads a bare column and a named one", "[slow]") {
  SKIP_WITHOUT_DATA();
  const Run run;
  REQUIRE(run(test::data_dir() + "/covid_us.csv", "--max-states 2"));
  CHECK(run.table("states.csv").rows() == 180);
  REQUIRE(run(test::data_dir() + "/pedestrians.csv", "--max-states 2"));
  CHECK(run.table("states.csv").rows() == 2000);
}

// Ward a is high when b is low. The state changes in a third of the stormy steps, and in one calm
// one.
std::string wards() {
  std::string text = "a,b,storm,beds_a,beds_b\n";
  for (int t = 0, state = 0; t < 240; ++t) {
    const int storm = t % 4 == 0 ? 1 : 0;
    if (t > 0 && (t % 12 == 0 || t == 101 || t == 103)) state = 1 - state;
    text += (t < 3 ? "" : std::to_string(state == 0 ? 10 : 400)) + "," +
            (t > 235 ? "NA" : std::to_string(state == 0 ? 90 : 6)) + "," +
            (t == 0 ? "" : std::to_string(storm)) + ",2,3\n";
  }
  return text;
}

TEST_CASE("regimes puts several columns on one chain, whose moves follow a covariate") {
  const Run run;
  const std::string file = run.scratch.write("data.csv", wards());
  REQUIRE(run(file,
              "--column a,b --exposure beds_a,beds_b --transition-covariates storm --max-states 2 "
              "--restarts 2"));
  const test::Csv states = run.table("regimes.csv");
  REQUIRE(states.rows() == 4);
  CHECK(states.text(1, "channel") == "b");
  CHECK_THAT(states.number(1, "mean_per_exposure"), WithinAbs(30, 1e-4));
  CHECK_THAT(states.number(2, "mean_per_exposure"), WithinAbs(200, 1e-4));
  CHECK(run.table("states.csv").rows() == 480);
  // Out of state 1: 10 of 30 stormy steps, and 1 of 88 calm ones.
  CHECK_THAT(states.number(0, "dwell_time"), WithinAbs(118.0 / 11, 1e-6));
  const test::Csv moves = run.table("transition_coefficients.csv");
  CHECK_THAT(moves.number(0, "coefficient"), WithinAbs(std::log(10.0 / 20 * 87), 1e-4));
  CHECK_THAT(moves.number(0, "se"), WithinAbs(std::sqrt(1.0 / 10 + 1.0 / 20 + 1 + 1.0 / 87), 1e-4));
  CHECK_THAT(run.scratch.read("out/report.html"),
             mentions("b: Decoded states") && mentions("Moves from state 2"));

  REQUIRE(run(file, "--column a --max-states 1"));
  CHECK_FALSE(std::filesystem::exists(run.scratch.path("out/transition_coefficients.csv")));
  for (const auto& [flags, cause] :
       {std::pair("--column a,a", "twice"),
        {"--column a,b --exposure beds_a,beds_b,storm", "one for each of the 2"},
        {"--column a --transition-covariates storm --stationary", "cannot be --stationary"},
        {"--column a --transition-covariates b", "has no value for step 237"}}) {
    CHECK_FALSE(run(file, flags));
    CHECK_THAT(run.log(), mentions(cause));
  }
}

TEST_CASE("regimes gives each column its own exposure, beside covariates") {
  // The rates are 10, 20 and 30 a bed, and double on a sunny day.
  std::string text = "a,b,c,sunny,beds_a,beds_b,beds_c\n";
  for (int t = 0; t < 60; ++t) {
    std::string beds;
    for (const int c : {1, 2, 3}) {
      text += std::to_string(10 * c * (1 + t % 2) * (1 + t / c % 5)) + ",";
      beds += "," + std::to_string(1 + t / c % 5);
    }
    text += std::to_string(t % 2) + beds + "\n";
  }
  const Run run;
  const std::string flags =
      "--column a,b,c --covariates sunny --exposure beds_a,beds_b,beds_c --max-states 1";
  REQUIRE(run(run.scratch.write("data.csv", text), flags));
  const test::Csv states = run.table("regimes.csv");
  for (std::size_t c = 0; c < 3; ++c) {
    CHECK_THAT(states.number(c, "mean_per_exposure"),
               WithinAbs(10 * std::sqrt(2.0) * static_cast<double>(c + 1), 1e-3));
  }
  CHECK_FALSE(run(run.scratch.write("data.csv", text + "5,5,5,0,1,1,0\n"), flags));
  CHECK_THAT(run.log(), mentions("the exposure \"beds_c\" is 0"));
}

TEST_CASE("regimes does not count a change of state across a long gap as an exit") {
  // Each of two stretches has ten 5s and ten 500s, twice. So it leaves the high state once.
  std::string stretch;
  for (int t = 0; t < 40; ++t)
    stretch += (t / 10 % 2 == 0 ? "5," : "500,") + std::to_string(t % 3) + "\n";
  std::string gap;
  for (int t = 0; t < 1001; ++t) gap += "NA,0\n";
  const Run run;
  REQUIRE(run(run.scratch.write("data.csv", "count,wind\n" + stretch + gap + stretch),
              "--transition-covariates wind --max-states 2 --restarts 2"));
  CHECK_THAT(run.log(), mentions("split the series into 2 parts"));
  CHECK_THAT(run.table("regimes.csv").number(0, "dwell_time"), WithinAbs(40.0 / 4, 1e-9));
  CHECK_THAT(run.table("regimes.csv").number(1, "dwell_time"), WithinAbs(40.0 / 2, 1e-9));
}

TEST_CASE("regimes says that a state is never left") {
  const Run run;
  REQUIRE(run(run.scratch.write("data.csv", blocks(20)), "--max-states 2"));
  CHECK_THAT(run.log(), mentions("never left") && mentions("never leaves state 2"));
  CHECK(run.table("regimes.csv").text(1, "dwell_time") == "inf");
}

TEST_CASE("regimes takes an exposure and covariates, and their next values") {
  // The rate is 20 or 200 a bed, and doubles on a sunny day. The beds vary more than that.
  std::string text = "cases,beds,sunny\n";
  for (int t = 0; t < 100; ++t) {
    const int beds = t % 3 == 0 ? 40 : t % 3;
    text += std::to_string((t / 10 % 2 == 0 ? 20 : 200) * beds * (1 + t % 2)) + "," +
            std::to_string(beds) + "," + std::to_string(t % 2) + "\n";
  }
  const Run run;
  const std::string flags = "--exposure beds --covariates sunny --max-states 3 --restarts 4";
  REQUIRE(run(run.scratch.write("data.csv", text + ",0,1\n"), flags));
  CHECK_THAT(run.log(), mentions("BIC picks 2 states"));
  CHECK_THAT(run.log(), mentions("the 95% interval 0 to 0."));
  CHECK_THAT(run.table("coefficients.csv").number(0, "coefficient"),
             WithinAbs(std::log(2.0), 1e-4));
  CHECK_THAT(run.table("regimes.csv").number(1, "mean_per_exposure"),
             WithinAbs(200 * std::sqrt(2.0), 0.05));
  CHECK_THAT(run.table("states.csv").number(3, "mean"), WithinAbs(1600, 0.5));
  REQUIRE(run(run.scratch.write("data.csv", text), flags + " --family hurdle --train 80"));
  CHECK_THAT(run.log(), mentions("if conditions stay as they last were"));
  CHECK(!run(run.scratch.write("data.csv", text + "5,0,1\n"), flags));
  CHECK_THAT(run.log(), mentions("the exposure \"beds\" is 0"));
}

}  // namespace regimes_test
