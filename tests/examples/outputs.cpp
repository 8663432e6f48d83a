#include <sstream>

#include "examples/scratch.hpp"

using test::mentions;

TEST_CASE("text stays text in a CSV file") {
  std::string text;
  example::append_csv_row(text, {"=1+1", "+x", "-2+3", "@a", " =b", "a,\"b\"\n", "a;=b", "-1.5", -2,
                                 0.1, std::nan(""), example::missing, 1e15 + 2});
  CHECK(text ==
        "'=1+1,'+x,'-2+3,'@a,' =b,\"a,\"\"b\"\"\n\",\"a;=b\",-1.5,-2,0.1,,,1000000000000002\n");
}

TEST_CASE("a sheet is aligned on a terminal, without control characters") {
  example::Sheet sheet({"name", "mean"});
  sheet.row({"β\x1B", 0.123456}).row({"sigma", -1234.567});
  std::ostringstream text;
  text << sheet;
  CHECK(text.str() == "  name       mean\n  β        0.1235\n  sigma  -1234.57\n");
  CHECK_THROWS_AS(sheet.row({1}), std::invalid_argument);
}

TEST_CASE("outputs are written whole or not at all") {
  const test::Scratch scratch;
  const auto entries = [&] {
    return std::distance(std::filesystem::directory_iterator(scratch.path("")), {});
  };
  scratch.write("a.csv", "earlier");

  SECTION("a commit replaces them") {
    example::Outputs outputs(scratch.path(""));
    outputs.csv("a.csv", {"x", "y"}).row({1, "z"});
    outputs.write("b.html", "page");
    CHECK(scratch.read("a.csv") == "earlier");
    CHECK_THAT(outputs.commit(), mentions("b.html"));
    CHECK(scratch.read("a.csv") == "x,y\n1,z\n");
    CHECK(entries() == 2);
  }
  SECTION("without a commit nothing changes, and no folder is left") {
    example::Outputs(scratch.path("")).write("a.csv", "new");
    example::Outputs(scratch.path("deep/er")).write("a.csv", "new");
    CHECK(scratch.read("a.csv") == "earlier");
    CHECK(entries() == 1);
  }
  SECTION("until the commit there is nothing that a signal could leave behind") {
    example::Outputs outputs(scratch.path("deep/er"));
    outputs.csv("a.csv", {"x"}).row({1});
    CHECK(entries() == 1);
    outputs.commit();
    CHECK(scratch.read("deep/er/a.csv") == "x\n1\n");
  }
  SECTION("an empty sheet removes an earlier run's file, but not the input or another's") {
    scratch.write("old.csv", "x,y\n1,2\n");
    example::Outputs outputs(scratch.path(""), {scratch.write("input.csv", "x,y\n1,2\n")});
    for (const char* name : {"a.csv", "old.csv", "input.csv", "none.csv"})
      outputs.write_if_any(name, example::Sheet({"x", "y"}));
    CHECK(entries() == 3);
    outputs.commit();
    CHECK(entries() == 2);
    CHECK_FALSE(std::filesystem::exists(scratch.path("old.csv")));
  }
  SECTION("a commit that fails halfway is undone") {
    std::filesystem::create_directory(scratch.path("c.html"));
    {
      example::Outputs outputs(scratch.path(""));
      for (const char* name : {"a.csv", "b.csv", "c.html"}) outputs.write(name, "new");
      CHECK_THROWS_WITH(outputs.commit(), mentions("c.html"));
    }
    CHECK(scratch.read("a.csv") == "earlier");
    CHECK(entries() == 2);
  }
  SECTION("the input is never replaced, and a file is no folder") {
    CHECK_THROWS_WITH(
        example::Outputs(scratch.path(""), {scratch.path("a.csv")}).write("a.csv", "new"),
        mentions("is the input"));
    CHECK_THROWS_WITH(example::Outputs(scratch.path("a.csv")), mentions("--out"));
    CHECK(scratch.read("a.csv") == "earlier");
  }
}
