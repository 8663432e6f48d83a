// Every flag that a message suggests leads to a right result.

#include <numeric>

#include "examples/reading.hpp"

namespace advice_test {

using namespace test;
using Outcomes = std::map<std::string, Items>;

// Each run of flags and their values in a message, as a user would copy it.
std::vector<std::string> suggestions(const std::string& message) {
  std::vector<std::string> found;
  bool in_run = false;
  bool wants_value = false;
  std::istringstream words(message);
  for (std::string word; words >> word;) {
    for (std::string more; std::count(word.begin(), word.end(), '\'') == 1 &&
                           (wants_value || word.starts_with("--")) && words >> more;)
      word.append(" ").append(more);
    if (word.starts_with("(--")) word.erase(0, 1);
    const bool is_flag = word.starts_with("--");
    const bool taken = is_flag || wants_value;
    const bool ends = word.find_last_of(",;.)") == word.size() - 1;
    if (ends) word.erase(word.find_last_not_of(",;.)") + 1);
    if (taken && !in_run) found.emplace_back();
    if (taken) found.back().append(in_run ? " " : "").append(word);
    in_run = taken && !ends;
    wants_value = is_flag && word.find('=') == std::string::npos && word != "--round" &&
                  word != "--count-rows" && word != "--differences" && word != "--ignore-dates";
  }
  return found;
}

// The message must suggest these flags and no others, and each must give its items.
void follow(const std::string& line, const std::string& text, const Outcomes& expected) {
  const std::string message = read_as(line, text).text;
  CAPTURE(line, message);
  Outcomes outcomes;
  for (const std::string& flags : suggestions(message))
    outcomes[flags] = read_as(std::string(line).append(" ").append(flags), text).items;
  for (const auto& [flags, items] : outcomes) {
    CAPTURE(flags);
    REQUIRE(expected.contains(flags));
    CHECK(items == expected.at(flags));
  }
  CHECK(outcomes.size() == expected.size());
}

Items with(Items items, const std::string& name,
           const std::map<std::size_t, example::Count>& changes) {
  for (const auto& [step, count] : changes) items[name][step] = count;
  return items;
}

TEST_CASE("advice on a running total, a wild count and a far date") {
  Items rises = sample_items("cumulative", "cases");
  Counts& cases = rises["cases"];
  std::adjacent_difference(cases.begin(), cases.end(), cases.begin());
  cases[0] = na;
  follow("forecast", sample("cumulative"), {{"--differences", rises}});
  follow("forecast --differences",
         "date,n\n2023-01,5\n2023-02,9\n2023-03,8\n2023-04,12\n2023-06,15\n2023-07,17\n",
         {{"--negatives missing", {{"n", {na, 4, na, 4, na, na, 2}}}},
          {"--negatives zero", {{"n", {na, 4, 0, 4, na, na, 2}}}}});
  follow("forecast --differences --step month",
         "date,n\n2023-01-05,5\n2023-01-20,9\n2023-02-07,12\n",
         {{"--repeats last", {{"n", {na, 3}}}}});

  const Items beds = sample_items("count_typo", "beds");
  follow("forecast", sample("count_typo"),
         {{"--missing=1000000000", with(beds, "beds", {{20, na}})}});

  Counts kept = noises(12);
  kept.resize(366, na);
  kept.push_back(7);
  follow("forecast",
         file_of("date,n", 12, [](int i) { return row(may(i), noise(i)); }) + "2024-05-01,7\n",
         {{"--far-dates drop", {{"n", noises(12)}}}, {"--far-dates keep", {{"n", kept}}}});
  CHECK(read_as("forecast --far-dates drop", sample("year_typo")).items ==
        with(sample_items("year_typo", "beds"), "beds", {{20, na}}));
  CHECK(read_as("demand --far-dates drop", sample("long_year_typo")).items ==
        with(sample_items("long_year_typo", "count", {"item"}), "bolt", {{5, na}}));
  const Counts events = read_as("arrivals --far-dates drop", sample("events_year_typo")).counts();
  CHECK(events.size() == 7 + 13 * 24 + 6);
  CHECK(std::accumulate(events.begin(), events.end(), example::Count{0}) == 37);
}

TEST_CASE("advice on negative values") {
  const Items cases = sample_items("negative_corrections", "new_cases");
  const Items zeros = with(cases, "new_cases", {{11, 0}, {20, 0}});
  follow("forecast", sample("negative_corrections"),
         {{"--negatives missing", with(cases, "new_cases", {{11, na}, {20, na}})},
          {"--negatives zero", zeros},
          {"--negatives net", zeros},
          {"--missing=-3", {}}});  // which goes on to name the next negative value
  CHECK_THAT(read_as("forecast --missing=-3", sample("negative_corrections")).text,
             mentions("line 22: \"-1\""));

  const Counts k2{8, 8, 9, 8, 8, 5, 9, 5, 5};
  follow("demand --step day --repeats sum", sample("returns"),
         {{"--negatives missing", {{"K1", {9, na, 5, 6, na, 6, 6, na, 6}}, {"K2", k2}}},
          {"--negatives zero", {{"K1", {9, 9, 5, 6, 8, 6, 6, 9, 6}}, {"K2", k2}}},
          {"--negatives net", {{"K1", {9, 8, 5, 6, 6, 6, 6, 6, 6}}, {"K2", k2}}},
          {"--missing=-1", {}}});
}

TEST_CASE("advice on rows that share a date") {
  follow("forecast", sample("long_region"),
         {{"--where region=North",
           {{"cases", sample_items("long_region", "cases", {"region"})["North"]}}}});
  const std::string sites = file_of("day,site no,kind of bike,riders", 48, [](int i) {
    return row(may(i / 4), 30 + i % 4 / 2, i % 2 == 0 ? "e bike" : "pedal", noise(i));
  });
  follow("arrivals", sites,
         {{"--where 'site no=30' --where 'kind of bike=e bike'", {{"riders", noises(12, 0, 4)}}}});
  follow("demand --where 'site no=31' --repeats last", sites,
         {{"--item-column 'site no,kind of bike'",
           {{"31 / e bike", noises(12, 2, 4)}, {"31 / pedal", noises(12, 3, 4)}}}});
  follow("forecast",
         file_of("printed,day,n", 9, [](int i) { return row("2023-06-30", may(i), noise(i)); }),
         {{"--date-column day", {{"n", noises(9)}}}});
  follow("forecast", "date,n\n2023-01,1\n2023-02,2\n2023-02,4\n",
         {{"--repeats sum", {{"n", {1, 6}}}},
          {"--repeats first", {{"n", {1, 2}}}},
          {"--repeats last", {{"n", {1, 4}}}}});
  Items bikes = sample_items("dst_repeat", "bikes");
  bikes["bikes"].erase(bikes["bikes"].begin() + 14);
  follow("forecast", sample("dst_repeat"), {{"--repeats first", bikes}});
  follow("forecast", "part,2023-01,2023-02,2023-03\na,1,2,3\nb,4,5,6\n",
         {{"--where part=a", {{"count", {1, 2, 3}}}}});
}

TEST_CASE("advice on a log") {
  // Three sales a day, of 1, 4 and 2.
  const auto time = [](int i) {
    return may(i / 3) + " " + std::to_string(10 + i % 3) + ":" + std::to_string(noise(i));
  };
  const auto boxes = [](int i) { return 1 << (2 * (i % 3) % 3); };
  const std::string log = file_of("at,boxes", 30, [&](int i) { return row(time(i), boxes(i)); });
  const Outcomes both{{"--step day --repeats sum --absent zero", {{"boxes", Counts(10, 7)}}},
                      {"--count-rows", {{"events", Counts(10, 3)}}}};
  follow("forecast", log, both);
  follow("demand", log, both);
  follow("demand",
         file_of("at,plu,boxes", 30,
                 [&](int i) { return row(time(i), 40 + 7 * (i / 3 % 2), boxes(i)); }),
         {{"--item-column plu --step day --repeats sum --absent zero",
           {{"40", {7, 0, 7, 0, 7, 0, 7, 0, 7, 0}}, {"47", {0, 7, 0, 7, 0, 7, 0, 7, 0, 7}}}},
          {"--column plu --step day --repeats sum --absent zero",
           {{"plu", {120, 141, 120, 141, 120, 141, 120, 141, 120, 141}}}},
          {"--column boxes --step day --repeats sum --absent zero", {{"boxes", Counts(10, 7)}}},
          {"--count-rows", {{"events", Counts(10, 3)}}}});
  const Reading shuffled =
      read_as("forecast --step day --repeats sum",
              file_of("at,slip", 30, [&](int i) { return row(time(i), 5000 + i * 37 % 101); }));
  CHECK(shuffled.refused);
  CHECK_THAT(shuffled.text, mentions("--count-rows"));
}

TEST_CASE("advice on columns, numbers and dates") {
  follow("forecast",
         file_of("date,shop,in,Went out", 12,
                 [](int i) { return row(may(i), 7, noise(i), noise(i + 1)); }),
         {{"--column in", {{"in", noises(12)}}},
          {"--column 'Went out'", {{"Went out", noises(12, 1)}}}});
  follow("forecast", "date,a,b\n2023-01,0.2,2.6\n2023-02,1.4,3.7\n",
         {{"--column a --round", {{"a", {0, 1}}}}, {"--column b --round", {{"b", {3, 4}}}}});
  follow("forecast", "n\n1\n2.6\n3\n", {{"--round", {{"n", {1, 3, 3}}}}});
  follow("forecast", "n\n1\nno data\n3\n", {{"--missing 'no data'", {{"n", {1, na, 3}}}}});
  follow("forecast", "t\tn\n1\t1.000\n2\t5\n",
         {{"--decimal point", {{"n", {1, 5}}}}, {"--decimal comma", {{"n", {1000, 5}}}}});
  follow(
      "forecast", "date,n\n01/02/2024,1\n03/02/2024,2\n04/02/2024,3\n",
      {{"--date-order dmy", {{"n", {1, na, 2, 3}}}}, {"--date-order mdy", {{"n", {1, na, 2, 3}}}}});
  follow("forecast", "date,n\n2024-01-01,5\n2024-01-08,2\n2024-01-15,7\n2024-01-23,4\n",
         {{"--step week", {{"n", {5, 2, 7, 4}}}}});
  follow("forecast", "date,n\n2024-01-02,5\n2024-02-01,2\n2024-03-04,7\n2024-04-02,4\n",
         {{"--step month", {{"n", {5, 2, 7, 4}}}}});
  follow("forecast", "year,week,n\n2015,52,4\n2016,1,2\n",
         {{"--step iso-week", {{"n", {4, na, 2}}}}});
  follow("forecast", "date,n\n2023-02,5\n2023-01,2\n2023-03,7\n",
         {{"--ignore-dates", {{"n", {5, 2, 7}}}}});
  follow("demand", "item,date,n\na,2023-01,5\na,2023-02,2\nb,2023-02,7\n",
         {{"--absent zero", {{"a", {5, 2}}, {"b", {0, 7}}}}});
}

}  // namespace advice_test
