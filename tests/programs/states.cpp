// `forecast --state` and `demand --state`, from one morning to the next. The counts are simulated.

#include <countdist/distributions/poisson.hpp>
#include <countdist/sampling/rng.hpp>

#include "programs/program.hpp"

namespace states {

using test::mentions;

const example::Calendar days{.start = example::to_time({2024, 1, 1}), .seconds = example::one_day};

// About 40 a day, and 80 on Saturdays. Day 101 of the item "b" has 400.
std::string sold(char item, int day) {
  countdist::Rng rng(static_cast<std::uint64_t>(item), static_cast<std::uint64_t>(day));
  return std::to_string(
      item == 'b' && day == 101 ? 400 : countdist::Poisson(day % 7 == 5 ? 80.0 : 40.0).sample(rng));
}

// Without items, it is the one series of "b".
std::string rows(int first, int last, const std::string& items = "", int stride = 1) {
  std::string text = items.empty() ? "date,sold\n" : "item,date,sold\n";
  for (const char item : items.empty() ? "b" : items) {
    for (int day = first; day < last; day += stride)
      text += (items.empty() ? "" : std::string{item, ','}) + days.label(day) + "," +
              sold(item, day) + "\n";
  }
  return text;
}

struct Daily : test::Program {
  std::string items;
  std::string quantiles;

  explicit Daily(const std::string& name, const std::string& launcher = "")
      : Program(name, launcher),
        items(name == "demand" ? "abcdefgh" : ""),
        quantiles(name == "demand" ? "quantiles.csv" : "forecast.csv") {}

  bool run(const std::string& text, const std::string& flags = "") const {
    return (*this)(scratch.write("rows.csv", text),
                   "--draws 200 --state " + scratch.path("state") + " " + flags);
  }
  bool run(int first, int last) const { return run(rows(first, last, items)); }
  std::string state() const { return scratch.read("state"); }
  std::vector<std::string> results() const {
    return {output(quantiles), output("surprises.csv"), output("totals.csv"), state()};
  }
};

TEST_CASE("a later run takes the new rows alone, from a file of those or of all") {
  const std::string name = GENERATE("forecast", "demand");
  CAPTURE(name);
  const Daily whole(name);
  const Daily news(name);
  for (const Daily* each : {&whole, &news}) REQUIRE(each->run(0, 100));
  CHECK_THAT(whole.log(), mentions("Stored the model up to 2024-04-09"));
  const auto first = whole.results();
  const std::string report = whole.output("report.html");
  REQUIRE(whole.run(0, 100));
  CHECK_THAT(whole.log(), mentions("no new day"));
  CHECK(whole.results() == first);
  CHECK(whole.output("report.html") == report);

  REQUIRE(whole.run(0, 102));
  CHECK_THAT(whole.log(), mentions("ends at 2024-04-09: took 2 new days") && !mentions("Warning"));
  REQUIRE(news.run(100, 101));
  REQUIRE(news.run(101, 102));
  const auto later = news.results();
  CHECK(later[0] == whole.results()[0]);
  CHECK(later[0] != first[0]);
  REQUIRE(news.run(101, 102));
  CHECK(news.results() == later);

  const test::Csv surprises = news.table("surprises.csv");
  REQUIRE(surprises.rows() == 1);
  CHECK(surprises.text(0, "date") == "2024-04-11");
  CHECK(surprises.text(0, "side") == "high");
  CHECK(surprises.number(0, "observed") == 400);
  CHECK(surprises.number(0, "tail") < 1e-6);
  CHECK_THAT(surprises.number(0, "q50"), test::WithinAbs(40, 4));
  // The next two days are a Friday and a Saturday.
  const test::Csv ahead = news.table(news.quantiles);
  const std::size_t row = name == "demand" ? 9 : 0;
  CHECK_THAT(ahead.number(row, "q50"), test::WithinAbs(40, 5));
  CHECK_THAT(ahead.number(row + 1, "q50"), test::WithinAbs(80, 9));

  // A run that is killed before it replaces the state leaves that as it was, and perhaps a part of
  // the new one.
  news.scratch.write("state", first.back());
  news.scratch.write("state.new", "half");
  REQUIRE(news.run(0, 102));
  CHECK(news.results() == whole.results());
  CHECK(!std::filesystem::exists(news.scratch.path("state.new")));
}

TEST_CASE("a run without a state lists the surprises of the whole past") {
  const std::string name = GENERATE("forecast", "demand");
  const Daily program(name);
  const std::string file = program.scratch.write("all.csv", rows(0, 130, program.items));
  REQUIRE(program(file, "--draws 100 --surprise-level 1e-6 --history 120"));
  const test::Csv surprises = program.table("surprises.csv");
  REQUIRE(surprises.rows() == 1);
  CHECK(surprises.text(0, "date") == "2024-04-11");
  REQUIRE(program(file, name == "demand" ? "--draws 100 --dynamics stationary"
                                         : "--draws 100 --priors stationary"));
  CHECK(!std::filesystem::exists(program.scratch.path("out/surprises.csv")));
}

TEST_CASE(
    "a later run notices revisions, gaps, other calendars and flags, and a refit that is due") {
  const std::string name = GENERATE("forecast", "demand");
  CAPTURE(name);
  const Daily program(name);
  REQUIRE(program.run(0, 100));
  const auto before = program.results();
  const auto refused = [&](const std::string& text, const std::string& flags,
                           const std::string& cause) {
    CHECK(!program.run(text, flags));
    CHECK_THAT(program.log(), mentions(cause));
    CHECK(program.results() == before);
  };
  const std::string next = rows(100, 101, program.items);
  refused(rows(100, 130, program.items, 7), "", "another calendar");
  refused(next.substr(0, next.rfind(',')) + " 08:00,5\n", "", "another calendar");
  refused(next, "--family poisson", "and not --family poisson");
  refused(next, "--periods 7", "--periods 7");
  refused(next, "--holdout 1", "leave --holdout");

  std::string revised = rows(90, 100, program.items);
  revised.insert(revised.find("2024-04-02,") + 11, "1");
  REQUIRE(program.run(revised));
  CHECK_THAT(program.log(), mentions("2024-04-02 was revised") && mentions("refit is due"));
  CHECK(program.results() == before);
  REQUIRE(program.run(103, 110));
  CHECK_THAT(program.log(), mentions("a gap of 3 days") && !mentions("refit is due"));
  REQUIRE(program.run(110, 130));
  CHECK_THAT(program.log(), mentions("A refit is due, as 30 days came after the fit"));

  const std::string state = program.state();
  for (const std::string& damaged :
       {state.substr(0, state.size() - 9), state + "x", std::string(), rows(0, 3)}) {
    program.scratch.write("state", damaged);
    CHECK(!program.run(130, 131));
    CHECK_THAT(program.log(), mentions("state: ") && mentions("delete it"));
    CHECK(program.state() == damaged);
  }
  const Daily other(name == "demand" ? "forecast" : "demand");
  other.scratch.write("state", state);
  CHECK(!other.run(130, 131));
  CHECK_THAT(other.log(), mentions("it is no state of"));
}

TEST_CASE("demand fits new items, and keeps those that are gone until they return") {
  const Daily demand("demand");
  REQUIRE(demand.run(0, 60));
  const std::string first = demand.state();
  REQUIRE(demand.run(rows(60, 63, "zabcdefg")));
  CHECK_THAT(demand.log(), mentions("1 new item: \"z\"") &&
                               mentions("gone from the file. That is 1 item: \"h\""));
  CHECK(demand.table("failed.csv").text(0, "series") == "h");
  CHECK_THAT(demand.table("quantiles.csv").number(0, "q50"), test::WithinAbs(40, 8));
#ifdef COUNTDIST_MPI_LAUNCHER
  const Daily ranks("demand", COUNTDIST_MPI_LAUNCHER);
  REQUIRE(ranks.run(0, 60));
  CHECK(ranks.state() == first);
  REQUIRE(ranks.run(rows(60, 63, "zabcdefg"), "--threads 1"));
  CHECK(ranks.results() == demand.results());
#endif
  // A file with a column for the one new day will do too.
  REQUIRE(demand.run("item,2024-03-04\nh,41\nz,38\n"));
  CHECK_THAT(demand.log(),
             mentions("took 1 new day") && !mentions("new item") && mentions("7 items"));
  CHECK(demand.table("quantiles.csv").text(0, "series") == "h");
  CHECK(!demand.run("item,2024-03-05\nh,41\nh,38\n"));
  CHECK_THAT(demand.log(), mentions("comes twice"));

  REQUIRE(demand.run(rows(64, 65, "abcdefg"), "--absent zero"));
  CHECK_THAT(demand.log(), !mentions("gone"));
  CHECK_THAT(demand.output("surprises.csv"), mentions("h,65,2024-03-05,0,low"));
}

TEST_CASE("a stored model keeps its covariates, its stock and the days that stand out") {
  const std::string name = GENERATE("forecast", "demand");
  const Daily program(name);
  // The first of each month and a promotion each triple the sales. The last two rows are the
  // future's.
  const auto file = [&](int first, int last) {
    std::string text = "item,date,promotion,stock,sold\n";
    for (const char item : program.items.empty() ? "a" : program.items) {
      for (int day = first; day < last + 2; ++day) {
        const bool promoted = (day + item) % 11 == 0 || day == 335;
        const int factor = (promoted ? 3 : 1) * (days.label(day).ends_with("-01") ? 3 : 1);
        text += std::string{item, ','} + days.label(day) + (promoted ? ",1," : ",0,") +
                (day >= last ? ","
                 : day % 9 == 0
                     ? "5,5"
                     : "900," + std::to_string(factor *
                                               std::stoi(sold('a', day % 5 + 7 * (day + item))))) +
                "\n";
      }
    }
    return text;
  };
  const std::string flags = "--column sold --covariates promotion --stock stock --horizon 2";
  REQUIRE(program.run(file(0, 322), flags));
  REQUIRE(program.run(file(322, 334), flags));
  const test::Csv ahead = program.table(program.quantiles);
  CHECK_THAT(ahead.number(0, "q50"), test::WithinRel(40, 0.15));
  CHECK_THAT(ahead.number(1, "q50"), test::WithinRel(360, 0.15));
  std::string revised = file(330, 334);
  revised.replace(revised.find(",0,900"), 3, ",2,");
  REQUIRE(program.run(revised, flags));
  CHECK_THAT(program.log(), mentions("was revised"));
}

TEST_CASE("the released states open, and go on") {
  const std::string name = GENERATE("forecast", "demand");
  const Daily program(name);
  std::filesystem::copy_file(COUNTDIST_SOURCE_DIR "/tests/released/stored/" + name + ".state",
                             program.scratch.path("state"));
  REQUIRE(program.run(38, 47));
  CHECK_THAT(program.log(),
             mentions("ends at 2024-02-09: took 7 new days") && !mentions("Warning"));
  CHECK_THAT(program.table(program.quantiles).number(0, "q50"), test::WithinAbs(80, 12));
}

// For a release with a new version of the format: see tests/released/README.md.
TEST_CASE("write each program's state into the current folder", "[.write][slow]") {
  const std::string name = GENERATE("forecast", "demand");
  const Daily program(name);
  REQUIRE(program.run(0, 40));
  std::ofstream(name + ".state", std::ios::binary) << program.state();
}

}  // namespace states
