// Steps shorter than a day: summer time, and hours when a place is closed.

#include "examples/reading.hpp"
#include "support/seasons.hpp"

namespace clocks_test {

using namespace test;
using example::one_hour;

// Berlin's clocks changed at 01:00 UTC on 31 March and 27 October 2024.
const example::Time spring = example::to_time({2024, 3, 31, 1});
const example::Time autumn = example::to_time({2024, 10, 27, 1});

// A row whose count is the hour of Berlin's clock.
std::string berlin_row(example::Time utc) {
  const int zone = utc >= spring && utc < autumn ? 2 : 1;
  const example::Time local = utc + zone * one_hour;
  return row(example::format_time(local) + "+0" + std::to_string(zone) + ":00",
             example::to_civil(local).hour);
}

TEST_CASE("steps keep to the local clock through summer time") {
  const std::string program = GENERATE("forecast", "arrivals", "demand");
  const int order = GENERATE(1, -1);
  const auto around = [&](example::Time change, int minutes) {
    return file_of("time,count", 7,
                   [&](int i) { return berlin_row(change + (i - 3) * order * minutes * 60); });
  };
  const Reading forward = read_as(program, around(spring, 60));
  CHECK(forward.counts() == Counts{23, 0, 1, na, 3, 4, 5, 6});
  CHECK(forward.next == "2024-03-31 07:00");
  const Reading back = read_as(program, around(autumn, 60));
  CHECK(back.counts() == Counts{0, 1, 2, 3, 4, 5});
  CHECK(back.next == "2024-10-27 06:00");
  CHECK_THAT(back.text, mentions("Line 5: the hour that summer time repeats"));
  CHECK(read_as(program, around(autumn, 30)).counts() == Counts{1, 2, 2, 3, 3});
  CHECK(read_as(program + " --repeats sum", around(autumn, 60)).counts() ==
        Counts{0, 1, 4, 3, 4, 5});
  CHECK(read_as(program + " --repeats sum --step day", around(autumn, 60)).counts() == Counts{17});
}

TEST_CASE("a whole summer keeps each hour in its place") {
  const Reading reading = read_as("forecast", file_of("time,count", 24 * 220, [](int i) {
                                    return berlin_row(spring + (i - 50) * one_hour);
                                  }));
  Counts hours(24 * 220);
  for (std::size_t t = 0; t < hours.size(); ++t)
    hours[t] = t == 50 ? na : static_cast<example::Count>(t % 24);
  CHECK(reading.counts() == hours);
}

TEST_CASE("steps that follow UTC, and mixed zones, are put in one zone") {
  const Reading utc = read_as("forecast", file_of("time,count", 4, [](int i) {
                                return berlin_row(spring + (6 * i - 7) * one_hour);
                              }));
  CHECK(utc.counts() == Counts{19, 1, 8, 14});
  CHECK(utc.next == "2024-03-31 20:00");
  for (const int zone : {1, 5}) {
    const Reading mixed = read_as("forecast", file_of("time,count", 12, [&](int i) {
                                    return row(may(0) + "T" + two_digits(i + i % 2 * zone) +
                                                   ":00+" + two_digits(i % 2 * zone),
                                               noise(i));
                                  }));
    CHECK(mixed.counts() == noises(12));
    CHECK(mixed.next == "2023-05-01 12:00");
  }
}

// So many days from Monday, 1 May 2023, with a row for each hour that is open.
template <class Open>
std::string hours_file(int days, Open is_open) {
  return file_of("time,count", 24 * days, [&](int i) {
    return is_open(i / 24, i % 24) ? row(may(i / 24) + " " + two_digits(i % 24) + ":00", noise(i))
                                   : "";
  });
}

TEST_CASE("hours that never have a row are no steps") {
  const auto check = [](int days, auto is_open, const std::string& next,
                        const std::vector<double>& periods) {
    Counts counts;
    for (int i = 0; i < 24 * days; ++i) {
      if (is_open(i / 24, i % 24)) counts.push_back(noise(i));
    }
    for (const char* program : {"forecast", "arrivals", "demand"}) {
      const Reading reading = read_as(program, hours_file(days, is_open));
      CAPTURE(reading.text);
      CHECK(reading.counts() == counts);
      CHECK(reading.next == next);
      CHECK(example::Seasons({}, reading.calendar, 500).periods == periods);
    }
  };
  const auto office = [](int, int hour) { return hour >= 9 && hour < 17; };
  check(3, office, "2023-05-04 09:00", {8, 56});
  check(19, [&](int day, int hour) { return day % 7 < 5 && office(day, hour); }, "2023-05-22 09:00",
        {8, 40});
  check(8, [&](int day, int hour) { return office(day, hour) && hour != 13; }, "2023-05-09 09:00",
        {7, 49});
  check(8, [](int, int hour) { return hour >= 20 || hour < 2; }, "2023-05-09 00:00", {6, 42});
  check(19, [](int day, int) { return day % 7 < 5; }, "2023-05-22 00:00", {24, 120});
  // With a short Saturday the days differ in length, so only the week is a season.
  const auto shop = [&](int day, int hour) {
    return office(day, hour) && (day % 7 < 5 || (day % 7 == 5 && hour < 12));
  };
  check(20, shop, "2023-05-22 09:00", {43});
}

TEST_CASE("gaps are not taken for closed hours") {
  const auto open_steps = [](const std::string& line, const std::string& text) {
    const Reading reading = read_as(line, text);
    REQUIRE_FALSE(reading.refused);
    return reading.calendar.open.size();
  };
  const auto office = [](int, int hour) { return hour >= 9 && hour < 17; };
  CHECK(open_steps("forecast", hours_file(2, office)) == 0);
  CHECK(open_steps("forecast", hours_file(10, [](int day, int) { return day != 5; })) == 0);
  // Among many gaps, one falls on the same hour of both weeks.
  CHECK(open_steps("forecast", hours_file(14, [](int day, int hour) {
                     return (24 * day + hour) % 11 != 5 && !(day % 7 == 2 && hour == 4);
                   })) == 0);
  CHECK(open_steps("forecast", hours_file(19, [&](int day, int hour) {
                     return day % 7 < 5 && day != 9 && office(day, hour);
                   })) == 40);
  for (const char* line :
       {"forecast --absent zero", "forecast --absent missing", "forecast --step hour"})
    CHECK(open_steps(line, hours_file(8, office)) == 0);
}

}  // namespace clocks_test
