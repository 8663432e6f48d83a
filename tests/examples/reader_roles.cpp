// Which column is which. Each sample is followed by made-up files of its kind, with other names.

#include "examples/reading.hpp"

namespace roles_test {

using namespace test;

TEST_CASE("the rows of a till log are counted, and its receipt numbers are not added up") {
  const Items sold{{"Scone", {3, 2, 2, 3, 2, 2, 3, 2, 2, 3}}, {"Tea", Counts(10, 1)}};
  for (const char* flags : {"", " --repeats sum", " --step day --repeats sum"}) {
    const Reading shop = read_as(std::string("demand") + flags, sample("till_log"));
    CHECK(shop.items == sold);
    CHECK_THAT(shop.text, mentions("Rows are counted. Key: \"Item\""));
    CHECK(read_as(std::string("forecast") + flags, sample("till_log")).counts() ==
          Counts{4, 3, 3, 4, 3, 3, 4, 3, 3, 4});
  }

  // Six rows a day: two to a receipt, and one in three is for milk.
  const auto ware = [](int i) { return i % 3 == 0 ? "milk" : "rye"; };
  const auto time = [](int i) {
    return may(i / 6) + " " + two_digits(8 + i % 6) + ":" + std::to_string(noise(i));
  };
  for (const std::string& log :
       {file_of("Bon,Ware,Zeit", 60, [&](int i) { return row(880 + i / 2 * 3, ware(i), time(i)); }),
        file_of("day,slip,what", 60,
                [&](int i) { return row(may(i / 6), 7 + i / 2 * 5, ware(i)); }),
        file_of(
            "ref,at,what,paid", 60,
            [&](int i) { return row("R" + std::to_string(i), time(i), ware(i), 0.25 + i % 4); }),
        file_of("at,shop,OrderNo,what", 60,
                [&](int i) { return row(time(i), 4, i * 7919 % 1000, ware(i)); }),
        file_of("at,slip,what", 60,
                [&](int i) { return row(time(59 - i), 900 - 2 * i, ware(59 - i)); })}) {
    CAPTURE(log);
    CHECK(read_as("demand", log).items == Items{{"milk", Counts(10, 2)}, {"rye", Counts(10, 4)}});
    CHECK(read_as("forecast --step day --repeats sum", log).counts() == Counts(10, 6));
  }
}

TEST_CASE("a label, a date or a measurement is not taken for the counts") {
  CHECK(read_as("forecast", sample("store_number")).items ==
        sample_items("store_number", "Customers"));
  CHECK(read_as("demand", sample("nixtla")).items == sample_items("nixtla", "y", {"unique_id"}));
  for (const char* line : {"regimes", "regimes --round"}) {
    CHECK(read_as(line, sample("mostly_zero_rain")).items ==
          sample_items("mostly_zero_rain", "traffic_volume"));
  }

  const auto beside = [](const std::string& name, auto value) {
    return file_of("date," + name + ",riders", 24,
                   [&](int i) { return row(may(i), value(i), noise(i)); });
  };
  for (const std::string& text :
       {beside("branch", [](int) { return 12; }),
        beside("branch", [](int i) { return i == 3 ? "" : "12"; }),
        beside("drizzle", [](int i) { return i % 9 == 4 ? 0.3 : 0.0; }),
        beside("drizzle", [](int i) { return i == 4   ? 0.3
                                             : i == 9 ? 2.0
                                                      : 0.0; }),
        beside("drizzle", [](int) { return 0; }), beside("wd", [](int i) { return 1 + i % 7; }),
        beside("max temp", [](int i) { return noise(i + 3); }),
        beside("holiday", [](int i) { return i % 9 == 4; })}) {
    CAPTURE(text);
    CHECK(read_as("forecast", text).items == Items{{"riders", noises(24)}});
  }
  for (const double fee : {2.5, 3.0}) {
    const std::string text = file_of("thing,day,fee,moved", 24, [&](int i) {
      return row(i < 12 ? "a" : "b", may(i % 12), i < 12 ? fee : 7, noise(i));
    });
    CHECK(read_as("demand", text).items == Items{{"a", noises(12)}, {"b", noises(12, 12)}});
  }
}

TEST_CASE("of two columns of counts a series takes the first, and names the other") {
  const Reading wards = read_as("forecast", file_of("date,east,west", 12, [](int i) {
                                  return row(may(i), noise(i), noise(i + 5));
                                }));
  CHECK(wards.items == Items{{"east", noises(12)}});
  CHECK_THAT(wards.text, mentions("--column west"));
  // Only a rare event passes for a count without ever being 2.
  const auto falls = [](int every) {
    return read_as("forecast", file_of("date,falls,beds", 30, [=](int i) {
                     return row(may(i), i % every == 1, noise(i));
                   }));
  };
  CHECK(falls(8).items.contains("falls"));
  CHECK_THAT(falls(8).text, mentions("--column beds"));
  CHECK(falls(3).refused);
  const std::string record = "date,cases,one,trend\n2023-01,4,1,0.1\n2023-02,2,1,0.2\n";
  CHECK(read_as("demand", record).items == Items{{"cases", {4, 2}}});
}

TEST_CASE("several columns make the key where one does not tell the items apart") {
  CHECK(read_as("demand", sample("store_item")).items ==
        sample_items("store_item", "sales", {"store", "item"}));
  const Reading places = read_as("demand", sample("two_label_columns"));
  CHECK(places.items == Items{{"Aland", {5, 7, 8, 4, 1, 1, 3, 5, 6, 9}},
                              {"Borduria", {3, 2, 6, 3, 8, 6, 9, 3, 1, 1}},
                              {"North / Carpania", {8, 6, 5, 1, 1, 2, 8, 2, 5, 6}},
                              {"South / Carpania", {3, 2, 2, 8, 9, 6, 1, 3, 6, 6}}});

  const std::string depots = file_of("day,moved,depot,line", 48, [](int i) {
    return row(may(i / 4), noise(i), 30 + i % 4 / 2, 500 + i % 2);
  });
  const Items four{{"30 / 500", noises(12, 0, 4)},
                   {"30 / 501", noises(12, 1, 4)},
                   {"31 / 500", noises(12, 2, 4)},
                   {"31 / 501", noises(12, 3, 4)}};
  CHECK(read_as("demand", depots).items == four);
  CHECK(read_as("demand --item-column depot,line", depots).items == four);
  CHECK(read_as("demand", "shop,ware,2023-01,2023-02\nA,x,1,2\nA,y,3,4\nB,x,5,6\n").items ==
        Items{{"A / x", {1, 2}}, {"A / y", {3, 4}}, {"B / x", {5, 6}}});
}

TEST_CASE("a number is no key where the dates never repeat, unless it comes in runs") {
  const auto hours = [](auto cloud) {
    return read_as("demand", file_of("temp,cloud,date,cars", 30, [=](int i) {
                     return row(0.25 + i % 7, cloud(i), may(i), 40 + noise(i));
                   }));
  };
  CHECK_THAT(hours([](int i) { return 25 * (i % 4); }).text, !mentions("Key: \"cloud\""));
  CHECK_THAT(hours([](int i) { return 25 + i / 15; }).text, mentions("Key: \"cloud\""));
}

TEST_CASE("a key is found though its second column changes only far down the file") {
  const int items = 5'100;  // the first shop's rows are more than are sampled
  const Reading shops = read_as("demand", file_of("shop,sku,day,sold", 2 * 20 * items, [](int i) {
                                  return std::to_string(i / 20 / items) + "," +
                                         std::to_string(i / 20 % items) + "," + may(i % 20) + "," +
                                         std::to_string(i % 7) + "\n";
                                }));
  CHECK(shops.items.size() == 2 * items);
}

TEST_CASE("spacing does not split an item, and rows of totals or units are left out") {
  CHECK_THAT(read_as("demand", sample("long_nbsp")).text,
             mentions("3 items") && mentions("none missing"));
  CHECK(
      read_as("demand", "item,date,n\na b,2023-01,1\na\u202Fb,2023-02,2\na  b,2023-03,3\n").items ==
      Items{{"a b", {1, 2, 3}}});

  const Counts bolts{5, 1, 3, 5, 1, 4, 1, 2, 6, 1, 4, 5};
  for (const auto& [name, remark] : {std::pair("long_total_row", "Line 38: the row of totals"),
                                     {"long_units_row", "Line 2: skipped as a row of units"}}) {
    Reading parts = read_as("demand", sample(name));
    CHECK(parts.items.size() == 3);
    CHECK(parts.items["bolt"] == bolts);
    CHECK_THAT(parts.text, mentions(remark));
  }
  const std::string rows = "2023-01,a,1\n2023-02,a,2\n2023-01,Total,4\n2023-02,Total,3\n";
  for (const std::string& text :
       {"month,ware,n\n" + rows + ",Grand total,10\n", "month,ware,n\n" + rows + "Sum,,10\n",
        "month,ware,n\nyyyy-mm,text,kg\n" + rows, "month,ware,n\n-,-,(boxes)\n" + rows,
        "month,ware,n\n,-,-\n" + rows}) {
    CAPTURE(text);
    const Reading parts = read_as("demand --column n", text);
    CHECK(parts.items == Items{{"a", {1, 2}}, {"Total", {4, 3}}});
  }
}

TEST_CASE("a doubtful choice is told") {
  CHECK_THAT(
      read_as("forecast", file_of("date,shop", 9, [](int i) { return row(may(i), 7); })).text,
      mentions("though it never changes"));
  CHECK_THAT(
      read_as("demand", "item,date,n\nBolt,2023-01,1\nbolt,2023-02,2\nBolt,2023-03,3\n").text,
      mentions("Line 3: this is a new item"));
}

TEST_CASE("a running total and a wild count get a warning with the line") {
  CHECK_THAT(read_as("forecast", sample("cumulative")).text,
             mentions("Line 2: \"cases\"") && mentions("running total"));
  for (const char* program : {"forecast", "arrivals", "demand"})
    CHECK_THAT(read_as(program, sample("count_typo")).text,
               mentions("Line 22: \"beds\" has 1,000,000,000"));

  const auto tolls = [](auto count) {
    return file_of("gate,day,cars", 40,
                   [&](int i) { return row(i < 20 ? "a" : "b", may(i % 20), count(i)); });
  };
  CHECK_THAT(read_as("demand", tolls([](int i) { return i == 33 ? 2424 : noise(i); })).text,
             mentions("Line 35: \"b\" has 2,424 at 2023-05-14"));
  CHECK_THAT(read_as("demand", tolls([](int i) { return 40 * (i % 20) + noise(i); })).text,
             mentions("running total"));
  CHECK_THAT(read_as("demand", tolls(noise)).text, !mentions("Line"));
}

TEST_CASE("rows are picked by their values") {
  const std::string text =
      "date,area,age,n\n2023-01,Far North,old,1\n2023-01,Far North,young,2\n2023-01,South,old,4\n"
      "2023-02,Far North,old,8\n2023-02,South,old,16\n2023-02,West,old,32\n";
  CHECK(read_as("forecast --where 'area=far north' --where age=old", text).counts() ==
        Counts{1, 8});
  CHECK(read_as("forecast --where area=South --where area=West --repeats sum", text).counts() ==
        Counts{4, 48});
  CHECK_THAT(read_as("forecast --where area=East", text).text,
             mentions("no row has area=East") && mentions("Far North"));
  CHECK_THAT(read_as("forecast --where area", text).text, mentions("COLUMN=VALUE"));
  CHECK_THAT(read_as("forecast --repeats sum", sample("long_region")).text,
             mentions("several series are joined"));
}

TEST_CASE("a header beyond the limit of columns names the limit") {
  const std::string text = file_of("item", 0, may).insert(4, [] {
    std::string names;
    for (int j = 1; j <= 100'001; ++j) names += ",d_" + std::to_string(j);
    return names;
  }());
  CHECK_THAT(read_as("demand", text + "a,1\n").text,
             mentions("line 1: the row has more than the limit of 100,000 columns"));
}

}  // namespace roles_test
