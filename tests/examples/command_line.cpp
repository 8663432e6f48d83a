#include <iostream>
#include <sstream>

#include "examples/scratch.hpp"

namespace {

// A program with an option of each type, and what it printed.
struct Demo {
  example::Command command{"demo", "Shows options."};
  int horizon = 14;
  double level = 0.9;
  std::string family = "poisson";
  std::vector<int> hidden{32};
  std::ostringstream printed;

  int run(std::vector<const char*> arguments, const std::function<void()>& body = [] {}) {
    command.input("File of counts");
    command.option("--horizon", horizon, "Steps", 1, example::limits::horizon);
    command.option("--level", level, "Level", 0, 1);
    command.option("--family", family, "Family", {"poisson", "zip"});
    command.option("--hidden", hidden, "Widths", 1, 99);
    arguments.insert(arguments.begin(), "demo");
    auto* const out = std::cout.rdbuf(printed.rdbuf());
    auto* const err = std::cerr.rdbuf(printed.rdbuf());
    const int code = command.run(static_cast<int>(arguments.size()), arguments.data(), body);
    std::cout.rdbuf(out);
    std::cerr.rdbuf(err);
    return code;
  }
};

}  // namespace

TEST_CASE("options fill their variables") {
  Demo demo;
  REQUIRE(demo.run({"a.csv", "--horizon", "010", "--family=ZIP", "--hidden", "8,4", "--seed",
                    "18446744073709551615", "--missing", "-1,x"}) == 0);
  CHECK(demo.horizon == 10);
  CHECK(demo.family == "zip");
  CHECK(demo.hidden == std::vector{8, 4});
  CHECK(demo.command.seed == UINT64_MAX);
  CHECK(demo.command.out == "out/demo");
  CHECK(demo.command.source.path == "a.csv");
  CHECK(demo.command.source.missing_marks == std::vector<std::string>{"-1", "x"});
  CHECK(demo.command.given("--horizon"));
  CHECK_FALSE(demo.command.given("--level"));
}

TEST_CASE("a bad command line gives one line that names the option") {
  const auto [option, value] = GENERATE(table<const char*, const char*>({{"--horizon", "0"},
                                                                         {"--horizon", "10001"},
                                                                         {"--horizon", "2.5"},
                                                                         {"--seed", "-1"},
                                                                         {"--level", "nan"},
                                                                         {"--family", "normal"},
                                                                         {"--hidden", "8,,4"},
                                                                         {"--unknown", "1"}}));
  Demo demo;
  CHECK(demo.run({"a.csv", option, value}, [] { FAIL("the program ran"); }) == 2);
  CHECK_THAT(demo.printed.str(), test::mentions(option));
  CHECK(demo.printed.str().find('\n') == demo.printed.str().size() - 1);
}

TEST_CASE("values, flags and the file are told apart") {
  Demo demo;
  REQUIRE(demo.run({"--where", "a=1", "--where=b=-2", "--round", "--differences=false", "--missing",
                    "--", "--", "--odd.csv"}) == 0);
  CHECK(demo.command.source.where == std::vector<std::string>{"a=1", "b=-2"});
  CHECK(demo.command.source.round);
  CHECK_FALSE(demo.command.source.differences);
  CHECK(demo.command.source.missing_marks == std::vector<std::string>{"--"});
  CHECK(demo.command.source.path == "--odd.csv");
  CHECK(Demo().run({"a.csv", "-h"}, [] { FAIL("the program ran"); }) == 0);
}

TEST_CASE("arguments that are missing, repeated or in conflict are refused") {
  using Arguments = std::vector<const char*>;
  const auto [arguments, cause] = GENERATE(table<Arguments, const char*>(
      {{Arguments{}, "FILE is required"},
       {Arguments{"a.csv", "b.csv"}, "b.csv"},
       {Arguments{"a.csv", "-x"}, "-x"},
       {Arguments{"a.csv", "--horizon"}, "--horizon: its value is missing"},
       {Arguments{"a.csv", "--horizon=2", "--horizon=3"}, "--horizon: it is given twice"},
       {Arguments{"a.csv", "--round=maybe"}, "--round"},
       {Arguments{"a.csv", "--count-rows", "--column", "y"}, "--column excludes --count-rows"},
       {Arguments{"a.csv", "--differences", "--count-rows"}, "--differences excludes"}}));
  Demo demo;
  CHECK(demo.run(arguments, [] { FAIL("the program ran"); }) == 2);
  CHECK_THAT(demo.printed.str(), test::mentions(cause));
}

TEST_CASE("the program's name and the heading of its options come once") {
  Demo wrong;
  CHECK(wrong.run({"a.csv", "--unknown"}) == 2);
  CHECK_THAT(wrong.printed.str(), !test::mentions("demo: demo"));
  Demo help;
  CHECK(help.run({"--help"}) == 0);
  CHECK_THAT(help.printed.str(), test::mentions("Options:") && !test::mentions("OPTIONS:"));
}

TEST_CASE("help succeeds, and an exception becomes a message") {
  Demo help;
  CHECK(help.run({"--help"}) == 0);
  CHECK_THAT(help.printed.str(),
             test::mentions("Steps (default 14)") && test::mentions("--date-order"));
  Demo failing;
  CHECK(failing.run({"a.csv"}, [] { throw example::InputError("a.csv", 3, "bad\ncell"); }) == 1);
  CHECK(failing.printed.str() == "demo: a.csv, line 3: bad cell\n");
}
