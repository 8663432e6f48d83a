#include "examples/scratch.hpp"
#include "support/data.hpp"
#include "support/input/stamp.hpp"

using test::Counts;
using test::mentions;
using test::na;
using test::series_of;

TEST_CASE("times agree with Unix time") {
  CHECK(example::to_time({2024, 2, 29, 18, 30, 15}) == 1'709'231'415);
  CHECK(example::to_time({1900, 3, 1}) == -2'203'891'200);
  CHECK(example::format_time(-1, example::Precision::second) == "1969-12-31 23:59:59");
  CHECK(example::weekday(1'709'231'415) == 3);
  CHECK(example::weekday(-4 * example::one_day) == 6);
}

TEST_CASE("dates are read in every usual spelling") {
  const auto [text, expected] = GENERATE(table<std::string, std::string>(
      {{"2024-02-29T18:30:00.250Z", "2024-02-29 18:30"},
       {"2024/2/29 6:30 pm", "2024-02-29 18:30"},
       {"02/29/2024 12:05:00 AM", "2024-02-29 00:05"},
       {"2/29/24 12:05\u202FPM", "2024-02-29 12:05"},
       {"29-Feb-24", "2024-02-29 00:00"},
       {"29FEB2024", "2024-02-29 00:00"},
       {"Thursday, February 29th, 2024 at 6 p.m.", "2024-02-29 18:00"},
       {"Thu, 29 Feb 2024 18:30:00 +0100", "2024-02-29 18:30"},
       {"1. März 2024", "2024-03-01 00:00"},
       {"2024-02-29 24:00", "2024-03-01 00:00"},
       {"Sept 2024", "2024-09-01 00:00"},
       {"Jan-98", "1998-01-01 00:00"},
       {"2024Q3", "2024-07-01 00:00"},
       {"Q4 2024", "2024-10-01 00:00"},
       {"2024M02", "2024-02-01 00:00"},
       {"2020-W53", "2020-12-28 00:00"},
       {"2025-W01", "2024-12-30 00:00"},
       {"1709231400", "2024-02-29 18:30"},
       {"45351.75", "2024-02-29 18:00"}}));
  CAPTURE(text);
  const auto stamp = example::parse_stamp(text, true);
  REQUIRE(stamp);
  CHECK(example::format_time(stamp->time(example::DateOrder::mdy).value()) == expected);
}

TEST_CASE("what is no date is not read as one") {
  for (const char* text :
       {"", "12", "2024", "1.5", "May", "2021-W53", "2024-01-01 25:00", "2024-01-01 13:00 PM",
        "2024-01-01 10:61", "1/2-2024", "2024-01-01 x", "-2024-01-01", "10:30"}) {
    CAPTURE(text);
    CHECK_FALSE(example::parse_stamp(text));
  }
}

TEST_CASE("the step is found, and labels the future") {
  const auto [dates, unit, next] =
      GENERATE(table<std::vector<std::string>, std::string, std::string>(
          {{{"2024-12-31 23:15", "2024-12-31 23:30", "2024-12-31 23:45"},
            "15-minute step",
            "2025-01-01 00:00"},
           {{"2024-03-31T01:00Z", "2024-03-31T04:00+02:00", "2024-03-31T05:00+02:00"},
            "hour",
            "2024-03-31 04:00"},
           {{"2024-03-30T00:00+01:00", "2024-03-31T00:00+01:00", "2024-04-01T00:00+02:00"},
            "day",
            "2024-04-02"},
           {{"2024-02-10", "2024-02-17", "2024-02-24"}, "week", "2024-03-02"},
           {{"2023-11-30", "2023-12-31", "2024-01-31"}, "month", "2024-02-29"},
           {{"01/11/2023", "01/12/2023", "01/01/2024"}, "month", "2024-02-01"},
           {{"Oct 2023", "Nov 2023", "Dec 2023"}, "month", "2024-01"},
           {{"2023 Q2", "2023 Q3", "2023 Q4"}, "quarter", "2024-Q1"},
           {{"1899", "1900", "1901"}, "year", "1902"}}));
  CAPTURE(dates);
  const auto series =
      series_of("date,n\n" + dates[0] + ",5\n" + dates[1] + ",6\n" + dates[2] + ",7\n");
  CHECK(series.counts == Counts{5, 6, 7});
  CHECK(series.calendar.unit() == unit);
  CHECK(series.calendar.label(3) == next);
}

TEST_CASE("a column of hours completes the date") {
  CHECK(series_of("date,hr,n\n2024-01-01,22,5\n2024-01-01,23,6\n2024-01-02,1,7\n").counts ==
        Counts{5, 6, na, 7});
  CHECK(series_of("date,hour,n\n2024-01-01,23,5\n2024-01-01,24,6\n2024-01-02,1,7\n")
            .calendar.label(0) == "2024-01-01 22:00");
  CHECK(series_of("date,at,n\n2024-01-01,9:10,5\n2024-01-02,9:45,6\n").calendar.unit() == "day");
}

TEST_CASE("an event log is counted by the hour") {
  const test::Scratch scratch;
  const example::Source log{
      .path = scratch.write("log.csv",
                            "arrival,triage,code\n2024-01-01 12:00:01,2,b\n2024-01-01 "
                            "09:59:59,1,a\n2024-01-01 09:03:00,2,A\n")};
  const auto all = example::read_series(log, {}, example::Use::events);
  REQUIRE(all.rows_counted);
  CHECK(all.counts == Counts{2, 0, 0, 1});
  CHECK(all.calendar.label(0) == "2024-01-01 09:00");
  const auto parts = example::read_categories(log, "code");
  REQUIRE(parts.size() == 2);
  CHECK(parts[0].counts == Counts{2, 0, 0, 0});
  CHECK(parts[1].name == "b");

  const auto is_log = [&](const std::string& text) {
    return example::read_series({.path = scratch.write("a.csv", text)}, {}, example::Use::events)
        .rows_counted;
  };
  CHECK(is_log("\"Jan 1, 2024 9:03 AM\"\n\"Jan 1, 2024 9:07 AM\"\n"));
  CHECK(is_log("date,time\n2024-01-01,09:03\n2024-01-02,10:00\n"));
  CHECK_FALSE(is_log("time,n\n2024-01-01 09:00,4\n2024-01-01 10:00,2\n2024-01-01 15:00,2\n"));
}

TEST_CASE("the public data sets are read without flags") {
  SKIP_WITHOUT_DATA();
  const auto read = [](const std::string& name) {
    return example::read_series({.path = test::data_dir() + "/" + name});
  };
  for (const auto& [name, column] :
       std::vector<std::pair<std::string, std::size_t>>{{"hospitals/tufts_medical_center.csv", 1},
                                                        {"earthquakes.csv", 1},
                                                        {"fetal_lamb.csv", 1},
                                                        {"polio.csv", 1},
                                                        {"asthma.csv", 0}}) {
    CHECK(read(name).counts == test::read_data(name).counts(column));
  }
  CHECK(read("covid_us.csv").counts ==
        test::read_data("covid_us.csv", false).counts(std::size_t{0}));
  CHECK(read("traffic.csv").size() == 9 * 24);
  CHECK(read("traffic.csv").counts[25] == test::read_data("traffic.csv").count(1, std::size_t{2}));
  CHECK(read("bike_hour.csv").name == "cnt");
  CHECK(read("bike_hour.csv").size() == 731 * 24);
  const auto pedestrians = read("pedestrians.csv");
  CHECK(pedestrians.observed() == 2000);
  CHECK_THAT(pedestrians.summary(),
             mentions("out of order") && mentions("no rows for the 90,794 hours"));
}
