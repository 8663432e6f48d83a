// What is wrong or ambiguous is refused with file, line, cause and the flag that settles it.

#include "examples/scratch.hpp"

using test::Counts;
using test::mentions;
using test::na;
using test::refusal_of;
using test::series_of;

TEST_CASE("a bad file is refused with its line and cause") {
  const auto [text, line, cause] = GENERATE(table<std::string, int, std::string>({
      {"", 1, "empty"},
      {"date,n\n", 1, "no rows of data"},
      {"a,b\n1,1\n2.5,1\n3,1\n", 3, "--round"},
      {"a,b\n1,1\n-1,1\n3,1\n", 3, "--missing=-1"},
      {"date,n\n2024-01-01,many\n2024-01-02,2\n2024-01-03,2\n", 2,
       "\"many\" in \"n\" is not a number"},
      {"2024-01-01,many\n2024-01-02,2\n2024-01-03,2\n", 1, "is not a number"},
      {"n\n0.5\n1.5\n", 2, "is not whole"},
      {"n\n1\ninf\n", 3, "is not a number"},
      {"n\n1\n1e17\n", 3, "above the limit"},
      {"n\nNA\nNA\n", 2, "counts"},
      {"t\tn\n1\t1.234\n2\t5\n", 2, "could be 1.234 or 1234; give --decimal"},
      {"1,234\n2,345\n", 1, "--delimiter"},
      {"n,m\n987,7\n1.000,7\n1.234,7\n", 3, "--decimal"},
      {"date,n\n2024-01-01,5\n2024-01-02,1,234\n2024-01-03,5\n", 3, "3 cells, not 2"},
      {"date,n\n2024-01-01,5\nsee below\n2024-01-03,5\n", 3, "1 cell, not 2"},
      {"note,n\na,1\n\"b,2\nc,3\n", 3, "quote"},
      {"date,n\n01/02/2024,1\n02/02/2024,2\n03/02/2024,2\n", 2,
       "2024-02-01 or 2024-01-02; give --date-order"},
      {"date,n\n13/02/2024,1\n02/14/2024,2\n", 3, "another order than \"13/02/2024\" on line 2"},
      {"date,n\n20-04-29,1\n20-04-30,2\n", 2, "--date-order ymd"},
      {"date,n\n2023-02-28,1\n2023-02-29,2\n", 3, "not a real date"},
      {"date,n\nMonday,1\nTuesday,2\n", 2, "is not a date"},
      {"date,n\n2024-01-01,1\n,2\n2024-01-03,2\n", 3, "is not a date"},
      {"date,n\n2024-01-01,1\n2024-02,2\n", 3, "not the same kind of date"},
      {"date,n\n2024-01-01,1\n2024-01-02,2\n2024-01-01,3\n", 4,
       "repeated from line 2; remove one, or give --repeats"},
      {"date,n\n2024-01-01,1\n2024-01-08,1\n2024-01-15,1\n2024-01-23,1\n", 5, "--step"},
      {"date,n\n2024-01-01 00:00,1\n2024-01-01 01:00,1\n9024-01-01 02:00,1\n", 4,
       "the limit is 20,000,000"},
      {"part,2024-01,2024-02,2024-03\na,1,2,3\nb,1,2,3\n", 1, "inventory"},
      {"PK\x03\x04rest", 1, "save it as CSV"},
      {std::string("name,count\nfirst,1\nb\0,2\n", 24), 3, "zero byte"},
      {"é,n\na,1\n\xE9,2\n", 3, "--encoding"},
  }));
  CAPTURE(text);
  const std::string message = refusal_of(text);
  CHECK_THAT(message, mentions("data.csv, line " + std::to_string(line) + ": "));
  CHECK_THAT(message, mentions(cause));
}

TEST_CASE("the flag that a message names settles the matter") {
  CHECK(series_of("n\n1\n2.6\n", {.round = true}).counts == Counts{1, 3});
  CHECK(series_of("n\n1\n-1.0\n999\nx\n3\n", {.missing_marks = {"-1", "999", "x"}}).counts ==
        Counts{1, na, na, na, 3});
  CHECK(series_of("1,234\n2,345\n", {.delimiter = "none"}).counts == Counts{1234, 2345});
  CHECK(series_of("1,234\n2,345\n", {.column = "2", .delimiter = "comma"}).counts ==
        Counts{234, 345});
  CHECK(series_of("5,5\n7,8\n1,2\n", {.column = "8", .header_line = 2}).counts == Counts{2});
  CHECK(series_of("é,n\na,1\n\xE9,2\n", {.encoding = "windows-1252"}).counts == Counts{1, 2});

  const std::string doubtful = "date,n\n01/02/2024,1\n02/02/2024,2\n";
  CHECK(series_of(doubtful, {.date_order = "dmy"}).calendar.label(2) == "2024-02-03");
  CHECK(series_of(doubtful, {.date_order = "mdy"}).calendar.label(2) == "2024-03-02");
  CHECK(series_of("date,n\n20-04-29,1\n20-04-30,2\n", {.date_order = "ymd"}).calendar.label(0) ==
        "2020-04-29");

  const std::string repeated = "date,n\n2024-01-01,1\n2024-01-02,2\n2024-01-01,3\n";
  CHECK(series_of(repeated, {.repeats = "sum"}).counts == Counts{4, 2});
  CHECK(series_of(repeated, {.repeats = "first"}).counts == Counts{1, 2});
  CHECK(series_of(repeated, {.repeats = "last"}).counts == Counts{3, 2});
  CHECK(series_of("date,n\n2024-01-01,1\n2024-01-08,2\n2024-01-16,3\n", {.step = "week"}).counts ==
        Counts{1, 2, 3});
}

TEST_CASE("a wrong name or path says what there is") {
  CHECK_THAT(refusal_of("a,b\n1,2\n", {.column = "c"}),
             mentions("no column \"c\" for --column; the columns are \"a\", \"b\""));
  CHECK_THAT(refusal_of("a,A\n1,2\n", {.column = "a "}),
             mentions("columns 1 and 2 are both named"));
  const test::Scratch scratch;
  CHECK_THROWS_WITH(example::read_series({.path = scratch.path("none.csv")}),
                    mentions("none.csv: cannot open"));
  CHECK_THROWS_WITH(example::read_series({.path = scratch.path("")}), mentions("cannot"));
}

TEST_CASE("the limits on lines and columns hold") {
  CHECK_THAT(refusal_of("n\n1\n" + std::string(example::limits::line_bytes + 1, '7')),
             mentions("line 3: the line is longer than the limit"));
  CHECK_THAT(refusal_of("a,b\n1,2\n3,4\n5" + std::string(example::limits::columns, ',')),
             mentions("line 4: the row has more than the limit"));
}
