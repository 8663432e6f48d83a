// Which calendar a file is on. The weeks' dates are those of the CDC's MMWR tables, and of Python's
// date.fromisocalendar.

#include "examples/reading.hpp"
#include "support/seasons.hpp"

namespace calendars_test {

using namespace test;

TEST_CASE("weeks, fiscal years and working days are told from their look-alikes") {
  const auto [name, column, span, next] =
      GENERATE(table<std::string, std::string, std::string, std::string>({
          {"mmwr_week52", "ILITOTAL", "19 weeks from 2015-11-01", "2016-03-13"},
          {"mmwr_week53", "ILITOTAL", "20 weeks from 2014-10-26", "2015-03-15"},
          {"epiweek", "cases", "21 weeks from 2023-10-01", "2024-02-25"},
          {"year_dash_week_12", "cases", "12 weeks from 2024-01-01", "2024-03-25"},
          {"year_dash_week", "cases", "20 weeks from 2024-01-01", "2024-05-20"},
          {"fiscal_years_early", "Attendances", "11 fiscal years from 2001/02", "2012/13"},
          {"fiscal_years", "Attendances", "12 fiscal years from 2012/13", "2024/25"},
          {"business_days", "calls", "30 working days from 2024-03-04", "2024-04-15"},
      }));
  for (const char* program : {"forecast", "arrivals", "demand"}) {
    CAPTURE(name, program);
    const Reading reading = read_as(program, sample(name));
    CHECK(reading.items == sample_items(name, column));
    CHECK_THAT(reading.text, mentions(span));
    CHECK(reading.next == next);
  }
}

TEST_CASE("the same calendars are found under other names and spellings") {
  const auto check = [](const std::string& header, int size, auto date, const std::string& next) {
    const std::string text =
        file_of(header + ",hits", size, [&](int i) { return row(date(i), noise(i)); });
    const std::string pair = file_of("ward," + header + ",hits", 2 * size, [&](int i) {
      return row(i < size ? "a" : "b", date(i % size), noise(i));
    });
    CAPTURE(text);
    const Reading series = read_as("forecast", text);
    CHECK(series.counts() == noises(size));
    CHECK(series.next == next);
    const Reading items = read_as("demand", pair);
    CHECK(items.items == Items{{"a", noises(size)}, {"b", noises(size, size)}});
    CHECK(items.next == next);
  };
  const auto text = [](int n) { return std::to_string(n); };
  // From week 45 of a year that has `last` weeks.
  const auto weeks = [&](int year, int last, const std::string& mark) {
    return [=](int i) {
      return text(year + (44 + i) / last) + mark + two_digits((44 + i) % last + 1);
    };
  };
  check("MMWR Year,MMWR Week", 16, weeks(2020, 53, ","), "2021-02-21");
  check("Jahr,KW", 16, weeks(2020, 53, ","), "2021-02-22");
  check("anno,settimana", 16, weeks(2025, 53, ","), "2026-02-22");
  check("yw", 16, weeks(2018, 52, ""), "2019-02-25");
  check("period", 16, weeks(2018, 52, "_"), "2019-02-25");
  check("when", 16, weeks(2014, 53, "-W"), "2015-02-22");
  check("report wk", 8, [](int i) { return "2019/" + two_digits(i + 1); }, "2019-02-25");
  check(
      "anno,mese", 20, [&](int i) { return text(2019 + i / 12) + "," + text(i % 12 + 1); },
      "2020-09");
  check("ym", 20, [&](int i) { return text(2019 + i / 12) + two_digits(i % 12 + 1); }, "2020-09");
  check(
      "season", 9, [&](int i) { return text(1995 + i) + "-" + two_digits((96 + i) % 100); },
      "2004/05");
  check("FY", 9, [&](int i) { return text(2005 + i) + "/" + text(2006 + i); }, "2014/15");
  check(
      "Financial year", 9,
      [&](int i) { return "FY " + text(2005 + i) + "\u2013" + two_digits(6 + i); }, "2014/15");
  check(
      "year,quarter", 9,
      [&](int i) { return text(2011 + i / 4) + "/" + text(12 + i / 4) + ",Q" + text(i % 4 + 1); },
      "2013-Q2");
  check(
      "fiscal year,month", 20,
      [&](int i) { return text(2019 + i / 12) + "," + text((i + 3) % 12 + 1); }, "2020-12");
  check("day", 24, [](int i) { return may(i + i / 6); }, "2023-05-29");
  check("day", 15, [](int i) { return may(i + i / 5 * 2); }, "2023-05-22");
}

TEST_CASE("a long file may have its dates in two columns") {
  for (const char* line : {"demand", "demand --repeats sum"}) {
    const Reading months = read_as(line, sample("long_year_month"));
    CHECK(months.items == sample_items("long_year_month", "sold", {"part"}));
    CHECK_THAT(months.text, mentions("2 items, 18 months from 2023-01"));
    const Reading weeks = read_as(line, sample("long_year_week"));
    CHECK(weeks.items == sample_items("long_year_week", "Visits", {"State"}));
    CHECK_THAT(weeks.text, mentions("2 items, 18 weeks from 2023-10-30"));
  }
}

TEST_CASE("an item that starts in January after one that ends in December is in no fiscal year") {
  const std::string text = "item,year,month,n\na,2023,11,4\na,2023,12,2\nb,2023,1,3\nb,2023,2,6\n";
  CHECK(read_as("demand", text).first == "2023-01");
}

TEST_CASE("working days have their own seasons, and can be overruled") {
  const example::Calendar calendar = read_as("forecast", sample("business_days")).calendar;
  const std::vector<double> periods = example::Seasons({}, calendar, 1000).periods;
  REQUIRE(periods.size() == 2);
  CHECK(periods[0] == 5);
  CHECK_THAT(periods[1], WithinAbs(260.9, 0.01));
  CHECK(calendar.label(-1) == "2024-03-01");
  CHECK(calendar.step(example::to_time({2024, 3, 10})) == 4);
  CHECK(calendar.step(example::to_time({2024, 3, 3})) == -1);
  for (const char* line : {"forecast --step day", "forecast --absent zero"})
    CHECK(read_as(line, sample("business_days")).next == "2024-04-13");
  const std::string one_weekend =
      file_of("date,n", 10, [](int i) { return row(may(i + i / 5 * 2), noise(i)); });
  CHECK(read_as("forecast", one_weekend).next == "2023-05-13");
  CHECK(read_as("forecast --step working-day", one_weekend).next == "2023-05-15");
}

TEST_CASE("a table of years by months is one series") {
  Counts months;
  for (const auto& [year, counts] : sample_rows("years_by_months", 1, 12))
    months.insert(months.end(), counts.begin(), counts.end());
  for (const char* program : {"forecast", "demand"}) {
    const Reading table = read_as(program, sample("years_by_months"));
    CHECK(table.counts() == months);
    CHECK_THAT(table.text, mentions("144 months from 2012-01 to 2023-12"));
  }
  const Reading quarters = read_as(
      "forecast", "Jahr,Q1,Q2,Q3,Q4,Summe\n2021,5,6,7,8,26\n2020,1,2,3,4,10\n2022,9,,,,9\n");
  CHECK(quarters.counts() == Counts{1, 2, 3, 4, 5, 6, 7, 8, 9});
  CHECK(quarters.next == "2022-Q2");
  const Reading fiscal = read_as("forecast", "season,Nov,Dec,January,February\n2020/21,4,2,3,1\n");
  CHECK(fiscal.counts() == Counts{4, 2, 3, 1});
  CHECK(fiscal.next == "2021-03");
  const Reading turned = read_as("forecast", file_of("month,2020,2021", 12, [](int i) {
                                   return row(std::string("JanFebMarAprMayJunJulAugSepOctNovDec")
                                                  .substr(3 * static_cast<std::size_t>(i), 3),
                                              noise(i), noise(i + 12));
                                 }));
  CHECK(turned.counts() == noises(24));
  CHECK(turned.next == "2022-01");
}

TEST_CASE("the steps of a wide file are all of its steps, and nothing else") {
  CHECK(read_as("demand", sample("wide_weeks_two_years")).items ==
        sample_rows("wide_weeks_two_years", 1, 20));
  CHECK(read_as("demand", sample("wide_label_digit")).items ==
        sample_rows("wide_label_digit", 2, 14));
  CHECK(read_as("demand", sample("wide_month_names")).items ==
        sample_rows("wide_month_names", 1, 12));
  for (const char* header : {"ware,size2,M11,M12,M1,M2,sum", "ware,level0,wk 1,wk 2,wk 3,wk 4,top5",
                             "ware,size,November,Dezember,Januar,Februar,Summe",
                             "ware,size,2023_W51,2023_W52,2024_W01,2024_W02,all"}) {
    CAPTURE(header);
    CHECK(read_as("demand", std::string(header) + "\na,70,1,2,3,4,10\nb,80,5,6,7,8,26\n").items ==
          Items{{"a", {1, 2, 3, 4}}, {"b", {5, 6, 7, 8}}});
  }
  CHECK(read_as("demand", "ware,d_1,d_2,d_4\na,1,2,4\n").counts() == Counts{1, 2, na, 4});
  CHECK(read_as("demand", "ware,d_1,d_3,d_2\na,1,2,4\n").counts() == Counts{1, 4, 2});
  CHECK(read_as("demand", "ware,week,n\na,51,4\na,52,2\na,1,3\n").counts() == Counts{4, 2, 3});
}

TEST_CASE("a date far from the others is refused with its line") {
  for (const auto& [program, name, line] :
       {std::tuple("forecast", "year_typo", "line 22: 2202-03-24"),
        {"demand", "long_year_typo", "line 7: 2202-03-09"},
        {"arrivals", "events_year_typo", "line 11: 2202-03-08"}}) {
    const Reading reading = read_as(program, sample(name));
    CHECK(reading.refused);
    CHECK_THAT(reading.text, mentions(line) && mentions("--far-dates drop"));
  }
  for (const std::string typo : {"2022-05-09", "1923-05-09", "2032-05-09"}) {
    CHECK_THAT(
        read_as("forecast",
                file_of("day,n", 20, [&](int i) { return row(i == 8 ? typo : may(i), noise(i)); }))
            .text,
        mentions("line 10: " + typo + " is far"));
  }
}

TEST_CASE("an hour that comes twice is put down to summer time only where that ends") {
  CHECK_THAT(read_as("forecast", sample("dst_repeat")).text,
             mentions("2023-11-05 01:00 is repeated") && mentions("summer time ends"));
  const auto twice = [](const std::string& day) {
    return read_as("forecast",
                   "at,n\n" + day + " 01:00,4\n" + day + " 02:00,5\n" + day + " 02:00,3\n")
        .text;
  };
  CHECK_THAT(twice("2022-10-30"), mentions("summer time ends"));
  CHECK_THAT(twice("2022-10-28"), mentions("is repeated") && !mentions("summer time"));
}

TEST_CASE("the day of the month is found by its name or its values, or is listed") {
  CHECK(read_as("forecast", sample("day_column")).items == sample_items("day_column", "visits"));
  const auto file = [](const std::string& header, int size) {
    return file_of(header + ",hits", size,
                   [](int i) { return row(2023, 5 + i / 31, i % 31 + 1, noise(i)); });
  };
  for (const char* program : {"forecast", "arrivals", "demand"}) {
    for (const char* header : {"year,month,DayNum", "year,month,date", "year,month,giorno"}) {
      CAPTURE(program, header);
      const Reading reading = read_as(program, file(header, 40));
      CHECK(reading.counts() == noises(40));
      CHECK(reading.next == "2023-06-10");
    }
  }
  CHECK_THAT(read_as("forecast", file("year,month,giorno", 31)).text,
             mentions("--date-column year,month,giorno"));
  CHECK(read_as("forecast --date-column a,b,c", file("a,b,c", 20)).next == "2023-05-21");

  // Thirty shops are no days, as February shows.
  const std::string shops = file_of("year,month,shop,sold", 90, [](int i) {
    return row(2023, i / 30 + 1, i % 30 + 1, noise(i));
  });
  CHECK_THAT(read_as("demand", shops).text, mentions("30 items, 3 months"));
}

TEST_CASE("--date-column lists the parts of a date") {
  const auto [list, text, next] = GENERATE(table<std::string, std::string, std::string>({
      {"day,month,year", "day,month,year,n\n1,2,2024,5\n2,2,2024,6\n", "2024-02-03"},
      {"3,2,1", "a,b,c,n\n1,Feb,2024,5\n2,Feb,2024,6\n", "2024-02-03"},
      {"a,b,c,h", "a,b,c,h,n\n2024,2,1,7,5\n2024,2,1,8,6\n", "2024-02-01 09:00"},
      {"a,h", "a,at,h,n\n2024-02-01,9:00,7,5\n2024-02-01,9:00,8,6\n", "2024-02-01 09:00"},
      {"a,b", "a,b,n\n2024,20,5\n2024,21,6\n", "2024-05-27"},
      {"a,b", "a,b,n\n2024,2,5\n2024,3,6\n", "2024-04"},
      {"year,quarter", "year,quarter,n\n2024,2,5\n2024,3,6\n", "2024-Q4"},
      {"'a, b'", "\"A, B\",n\n2024-02-01,5\n2024-02-02,6\n", "2024-02-03"},
  }));
  const Reading reading = read_as("forecast --date-column " + list, text);
  CAPTURE(list, reading.text);
  CHECK(reading.counts() == Counts{5, 6});
  CHECK(reading.next == next);
  CHECK_THAT(read_as("forecast --date-column a,b", "a,b,n\n1,2,5\n1,3,6\n").text,
             mentions("takes a list like"));
}

TEST_CASE("plain digits that many series share are their dates") {
  const Reading one = read_as("forecast", sample("period_column"));
  CHECK(one.refused);
  CHECK_THAT(one.text, mentions("--where Route=R0"));
  CHECK_THAT(read_as("forecast --where Route=R0", sample("period_column")).text,
             mentions("6 months from 2018-01"));
  CHECK_THAT(read_as("demand", sample("period_column")).text,
             mentions("60 items, 6 months from 2018-01"));

  const auto file = [](const std::string& name, int first, int stride, int lines) {
    return file_of(name + ",line,riders", 3 * lines, [=](int i) {
      return row(first + i / lines * stride, "L" + std::to_string(i % lines), noise(i));
    });
  };
  for (const int lines : {4, 250}) {
    for (const std::string& text :
         {file("stamp", 201803, 3, lines), file("Report Year", 2018, 1, lines),
          file("key", 20180301, 7, lines), file("sales day", 43160, 1, lines)}) {
      CAPTURE(text.substr(0, 60));
      CHECK_THAT(read_as("forecast", text).text, mentions("--where line=L0"));
    }
  }
  const std::string last = file_of("riders,line,Activity Period", 12, [](int i) {
    return row(noise(i), "abcd"[i % 4], 201801 + i / 4);
  });
  CHECK_THAT(read_as("demand", last).text, mentions("4 items, 3 months"));
  // A code or a capacity of that size dates nothing.
  for (const char* start : {"store_id,n\n201806,", "seats,n\n2018,"}) {
    const std::string text(start);
    const std::size_t end = text.find('\n');
    CHECK(read_as("forecast", file_of(text.substr(0, end), 12,
                                      [&](int i) { return text.substr(end + 1) + row(noise(i)); }))
              .counts() == noises(12));
  }
}

TEST_CASE("a day falls in the step that ends after it, if steps are dated by their end") {
  // The date of the step that holds Wednesday, 10 May 2023.
  const auto holder = [](const std::string& name, const std::string& flags = "", int first = 5,
                         int stride = 7) {
    const std::string text = file_of(name + ",n", 28 / stride,
                                     [&](int i) { return row(may(first + stride * i), noise(i)); });
    const example::Calendar calendar = read_as("forecast " + flags, text).calendar;
    return calendar.label(calendar.steps_of_day(example::to_time({2023, 5, 10})).first);
  };
  for (const char* name :
       {"week ending", "W/E", "week_end", "WeekEndDate", "weekendingdate", "period ended"})
    CHECK(holder(name) == "2023-05-13");
  for (const char* name : {"week", "week_start", "w/c", "spending date"})
    CHECK(holder(name) == "2023-05-06");
  CHECK(holder("date", "--dated-by end") == "2023-05-13");
  CHECK(holder("week ending", "--dated-by start") == "2023-05-06");
  CHECK(holder("week ending", "--step week") == "2023-05-13");
  CHECK(holder("week ending", "", 2) == "2023-05-10");
  CHECK(holder("fortnight ending", "", 5, 14) == "2023-05-20");
  CHECK(holder("end date", "", 0, 1) == "2023-05-10");
  CHECK(holder("end date", "--step week --repeats sum", 0, 1) == "2023-05-08");
  const example::Calendar months =
      read_as("forecast", "date,n\n2023-04-30,1\n2023-05-31,2\n").calendar;
  CHECK(months.steps_of_day(example::to_time({2023, 5, 10})).first == 1);
}

}  // namespace calendars_test
