#include "examples/scratch.hpp"

namespace {

// Every item of two passes, which must agree, as "name: counts; ...".
std::string items_of(const std::string& text, example::Source source = {}) {
  const test::Scratch scratch;
  source.path = scratch.write("data.csv", text);
  example::Inventory inventory(source);
  std::vector<std::string> passes(2, inventory.calendar().label(0));
  for (std::string& pass : passes) {
    for (example::Item item; inventory.next(item);) {
      pass += "; " + item.name + ":";
      for (const auto count : item.counts)
        pass += count == example::missing ? " NA" : " " + std::to_string(count);
    }
    inventory.rewind();
  }
  CHECK(passes[0] == passes[1]);
  return passes[0];
}

}  // namespace

TEST_CASE("every shape of inventory gives the same items") {
  const std::string text = GENERATE(
      as<std::string>(), "part,2024-01,2024-02,2024-03\n007,1,NA,3\n8,0,5,0\n",
      "Stock\npart;Mar 2024;Feb 2024;Jan 2024\n007;3,0;;1\n8;0;5;0\nTotal;3;5;1\n",
      "202401,202402,202403,sku\n1,,3,007\n0,5,0,8\n",
      "item,date,count\n007,2024-01,1\n007,2024-03,3\n8,2024-03,0\n8,2024-02,5\n8,2024-01,0\n",
      "date,thing,sold\n2024-01,007,1\n2024-01,8,0\n2024-02,8,5\n2024-03,007,3\n2024-03,8,0\n",
      "007,2024-01,1\n007,2024-03,3\n8,2024-01,0\n8,2024-02,5\n8,2024-03,0\n",
      "month,007,8\n2024-01,1,0\n2024-02,,5\n2024-03,3,0\n");
  CAPTURE(text);
  CHECK(items_of(text) == "2024-01; 007: 1 NA 3; 8: 0 5 0");
}

TEST_CASE("an inventory's steps may be years or plain numbers") {
  CHECK(items_of("part,2021,2022,2024\na,1,2,3\nb,4,5,6\n", {.header_line = 1}) ==
        "2021; a: 1 2 NA 3; b: 4 5 NA 6");
  CHECK(items_of("part,2021,2022,2023\na,1,2,3\nb,4,5,6\n") == "2021; a: 1 2 3; b: 4 5 6");
  CHECK(items_of("id,shop,d_1,d_2,d_3\na,x,1,2,3\n") == "; a: 1 2 3");
  CHECK(items_of("2024-01,2024-02,what\n1,2,bolt\n3,4,nut\n") == "2024-01; bolt: 1 2; nut: 3 4");
  CHECK(items_of("item,t,n\na,1,4\na,3,6\nb,2,5\n") == "; a: 4 NA 6; b: NA 5 NA");
  CHECK(items_of("part,2024-01,2024-02,2024-03\n1,1,2,\n2,4,5,\n") ==
        "2024-01; 1: 1 2 NA; 2: 4 5 NA");
}

TEST_CASE("an inventory's faults name their line and flag") {
  using test::mentions;
  const std::string repeated = "item,date,n\na,2024-01,1\na,2024-01,2\nb,2024-02,4\n";
  CHECK_THROWS_WITH(items_of(repeated), mentions("line 3") && mentions("--repeats"));
  CHECK(items_of(repeated, {.repeats = "sum", .absent = "zero"}) == "2024-01; a: 3 0; b: 0 4");
  CHECK_THROWS_WITH(items_of("p,2024-01,2024-02,2024-01\na,1,2,3\n"),
                    mentions("line 1") && mentions("repeated"));
  CHECK_THROWS_WITH(items_of("p,2024-01,2024-02\na,1,2\nb,-1,2\n"),
                    mentions("line 3: \"-1\" in \"2024-01\""));
  CHECK_THROWS_WITH(items_of("item,date,price,sold\na,2024-01,1,2\n"), mentions("--column"));
  CHECK_THROWS_WITH(items_of("a,b\n1,2\n"), mentions("no dates"));
}

TEST_CASE("an item has a group, and covariates that go on after its counts") {
  const test::Scratch scratch;
  const example::Source source{
      .path = scratch.write("long.csv",
                            "shelf,sku,month,price,n\nA,x,2024-01,,1\nB,y,2024-02,7,2\nA,x,2024-02,"
                            "2.5,3\na,x,2024-04,4,\n"),
      .absent = "zero"};
  example::Inventory inventory(source, {"shelf", {"price"}});
  CHECK(inventory.steps() == 2);
  CHECK(inventory.future_steps() == 2);
  example::Item item;
  REQUIRE(inventory.next(item));
  CHECK(item.name + item.group == "xa");
  CHECK(item.counts == std::vector<example::Count>{1, 3});
  CHECK(item.covariates == std::vector<std::vector<double>>{{2.5, 2.5, 2.5, 4}});
  CHECK_THAT(inventory.summary(), test::mentions("takes the item's value before it"));

  example::Inventory wide(
      {.path = scratch.write("wide.csv", "shelf,part name,2024-01,2024-02\nA,x,1,3\n")}, {"shelf"});
  REQUIRE(wide.next(item));
  CHECK(item.name + item.group == "xa");
  CHECK(wide.warnings().empty());
}
