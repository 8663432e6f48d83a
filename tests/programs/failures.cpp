// What a run leaves behind when it fails, is stopped, or follows another.

#include "examples/reading.hpp"
#include "programs/program.hpp"

namespace failures_test {

using namespace test;
namespace fs = std::filesystem;

const std::string inventory = bundled("simulated_inventory.csv");

TEST_CASE("an optional output does not outlive the run that wrote it") {
  const auto [name, flags, more, output] =
      GENERATE(table<std::string, std::string, std::string, std::string>(
          {{"forecast", "--draws 100 --family poisson --horizon 2", " --backtest 1",
            "backtest.csv"},
           {"regimes", "--max-states 1", " --covariates x", "coefficients.csv"}}));
  const Program program(name);
  const std::string file = program.scratch.write(
      "days.csv", file_of("date,count,x", 30, [](int i) { return row(may(i), noise(i), i % 3); }));
  REQUIRE(program(file, flags + more));
  CHECK(fs::exists(program.scratch.path("out/" + output)));
  REQUIRE(program(file, flags));
  CHECK_FALSE(fs::exists(program.scratch.path("out/" + output)));
}

TEST_CASE("demand fails, and keeps its last results, if no item has a forecast") {
  const Program demand("demand");
  const std::string file =
      demand.scratch.write("huge.csv", "item,d_1,d_2,d_3,d_4,d_5\na,3,4,2,5,5000000000\n");
  REQUIRE(demand(inventory, "--draws 100 --pool 20 --horizon 1"));
  const std::string before = demand.output("quantiles.csv");
  CHECK(!demand(file, "--draws 100 --holdout 1"));
  CHECK_THAT(demand.log(), mentions("no item has a forecast") && mentions("above a billion"));
  CHECK(demand.output("quantiles.csv") == before);
}

#ifdef __linux__

// Sanitizers need far more address space than the limit leaves, and they skip the slow cases.
TEST_CASE("demand fails, and writes nothing, when it runs out of memory", "[slow]") {
  const Program demand("demand", "ulimit -v 300000;");
  const std::string file = demand.scratch.write("one.csv", "item,d_1,d_2,d_3,d_4\na,3,4,2,5\n");
  CHECK(!demand(file, "--threads 1 --draws 10000000 --horizon 25"));
  CHECK_THAT(demand.log(), mentions("demand: out of memory"));
  CHECK_FALSE(fs::exists(demand.scratch.path("out")));
}

TEST_CASE("every program fails when its standard output is full") {
  const std::string name =
      GENERATE("forecast", "regimes", "arrivals", "demand", "dispersion", "custom_distribution");
  const Program program(name, R"(sh -c '"$0" "$@" >/dev/full; test $? = 1')");
  CHECK(program("", "--help"));
  CHECK_THAT(program.log(), mentions(name + ": cannot write to standard output"));
  if (name == "dispersion" || name == "custom_distribution") return;
  CHECK(program(sample_path("business_days")));
  CHECK_THAT(program.log(), mentions("cannot write to standard output"));
  CHECK_FALSE(fs::exists(program.scratch.path("out")));
}

// The signal comes once the program has an output open, however slow the machine is.
TEST_CASE("a run that is stopped leaves nothing behind") {
  const std::string signal = GENERATE("INT", "TERM", "KILL");
  const Program arrivals("arrivals",
                         "sh -c '(while kill -0 $$ && ! ls -l /proc/$$/fd | grep -q "
                         "\"unfinished-.*[^0-9]\"; do sleep 0.05; done; kill -" +
                             signal + " $$) & exec env --default-signal \"$0\" \"$@\"'");
  CHECK(!arrivals(bundled("simulated_arrivals.csv"), "--networks 100"));
  CHECK_THAT(arrivals.log(), mentions("Rows are counted"));
  CHECK(std::distance(fs::directory_iterator(arrivals.scratch.path("")), {}) == 1);
}

// As MPICH's launcher sets them, with and without -pmi-port, but with no other process to reach.
TEST_CASE("a process that was launched with others does not do the whole job") {
  const Program demand("demand", GENERATE("env PMI_ID=1", "env PMI_SIZE=2"));
  CHECK(!demand(inventory, "--draws 100 --pool 20"));
  CHECK_THAT(demand.log(), mentions("built without MPI, or with another"));
}

#endif

#ifdef COUNTDIST_MPI_LAUNCHER
// An input without an end shows that it is not read.
TEST_CASE("several processes refuse a pipe before they read it") {
  const Program ranks("demand", COUNTDIST_MPI_LAUNCHER);
  CHECK(!ranks("/dev/zero"));
  CHECK_THAT(ranks.log(), mentions("must be a file, not a pipe"));
  CHECK(!ranks("", "- <\"" + sample_path("business_days") + '"'));
  CHECK_THAT(ranks.log(), mentions("must be a file, not a pipe"));
}
#endif

}  // namespace failures_test
