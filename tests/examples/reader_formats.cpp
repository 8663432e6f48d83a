// Files as people save them give the same series as a clean file.

#include "examples/scratch.hpp"

namespace {

using test::Counts;
using test::mentions;
using test::na;
using test::series_of;

std::string as_utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

}  // namespace

TEST_CASE("every way of saving one table gives the same series") {
  const std::string text = GENERATE(
      as<std::string>(), "date,beds\n2024-01-30,53\n2024-01-31,1234\n2024-02-01,0\n",
      "\uFEFFdate,beds\r\n2024-01-30,53\r\n2024-01-31,1234\r\n2024-02-01,0",
      "date,beds\r2024-01-30,53\r2024-01-31,1234\r2024-02-01,0\r",
      as_utf16(u"\uFEFFdate\tbeds\r\n2024-01-30\t53\r\n2024-01-31\t1234\r\n2024-02-01\t0\r\n",
               false),
      as_utf16(u"date,beds\n2024-01-30,53\n2024-01-31,1234\n2024-02-01,0\n", true),
      "sep=;\ndate;beds\n30.01.2024;53,0\n31.01.2024;1.234,0\n01.02.2024;0,0\n",
      "date;beds\n30/01/2024;53\n31/01/2024;1.234\n01/02/2024;0\n",
      "date|beds\n1/30/24|53\n1/31/24|1 234\n2/1/24|0\n",
      "\"date\",\"beds\"\n\"Jan 30, 2024\",\"53\"\n\"Jan 31, 2024\",\"1,234\"\n\"Feb 1, "
      "2024\",\"0\"\n",
      "Beds, by day; "
      "\"final\"\nExported,2024-03-01\n\ndate,beds\n\n2024-01-30,53\n,\n2024-01-31,1234\n2024-02-"
      "01,0\n\n",
      "Ward 5,\n,\ndate,beds\n2024-01-30,53\n2024-01-31,1234\n2024-02-01,0\nTotal,1287\nSource: "
      "us\n",
      " Date , BEDS \n 2024-01-30 , 53.0\n2024-01-31,\u00A01.234e3 \n2024-02-01,0.0\n",
      "date,beds,\n2024-02-01,0,\n2024-01-31,1234,\n2024-01-30,53,\n",
      "2024-01-30,53\n2024-01-31,1234\n2024-02-01,0\n",
      ",date,beds\n7,2024-01-30 00:00:00,53\n8,2024-01-31 00:00:00,1234\n9,2024-02-01 00:00:00,0\n",
      "year,month,day,beds\n2024,1,30,53\n2024,1,31,1234\n2024,2,1,0\n",
      "date,beds\n20240130,53\n20240131,1234\n20240201,0\n",
      "date,beds\n45321,53\n45322,1234\n45323,0\n",
      "note,date,beds\n\"a,\n\"\"b\"\"\",2024-01-30,53\n12\" pipe,2024-01-31,1234\n\"x\" "
      "y,2024-02-01,0\n");
  CAPTURE(text);
  const auto series = series_of(text);
  CHECK(series.counts == Counts{53, 1234, 0});
  CHECK(series.calendar.label(0) == "2024-01-30");
  CHECK(series.calendar.label(31) == "2024-03-01");
}

TEST_CASE("names survive every encoding and match in any case and spacing") {
  for (const std::string& text : {std::string("t;x;Décès €\n1;7;2\n2;8;3\n"),
                                  std::string("t;x;D\xE9"
                                              "c\xE8s \x80\n1;7;2\n2;8;3\n"),
                                  as_utf16(u"\uFEFFt;x;Décès €\n1;7;2\n2;8;3\n", false)}) {
    const auto series = series_of(text, {.column = " DÉCÈS_€"});
    CHECK(series.name == "Décès €");
    CHECK(series.counts == Counts{2, 3});
  }
  CHECK(series_of(as_utf16(u"\uFEFFa😀b\n1\n2\n", true)).name == "a😀b");
  CHECK(series_of("a,b\n1,5\n1,6\n", {.column = "2"}).counts == Counts{5, 6});
}

TEST_CASE("a file longer than the reader's blocks loses nothing at their edges") {
  std::u16string text = u"\uFEFFnote,count\r\n";
  Counts expected;
  for (int i = 0; i < 30'000; ++i) {
    text += u"😀," + std::u16string(1, static_cast<char16_t>(u'0' + i % 7)) +
            (i % 3 == 0 ? u" \r\n" : u"\r\n");
    expected.push_back(i % 7);
  }
  const auto series = series_of(as_utf16(text, false));
  CHECK(series.counts == expected);
  CHECK(series.lines.back() == 30'001);
}

TEST_CASE("commas inside a single column are not delimiters") {
  CHECK(series_of("count\n987\n1,234\n2,000\n").counts == Counts{987, 1234, 2000});
  CHECK(series_of("count\n1,234\n2,345\n").counts == Counts{1234, 2345});
  CHECK(series_of("site\tn\nWard, 2\t53,0\nWard, 2\t54,0\n").counts == Counts{53, 54});
  CHECK(series_of("987\n1,234\n").counts == Counts{987, 1234});
  CHECK(series_of("53,0\n54,0\n").counts == Counts{53, 54});
  CHECK(series_of("1,5\n2,7\n3,4\n4,9\n5,2\n").counts == Counts{5, 7, 4, 9, 2});
}

TEST_CASE("other numbers settle a doubtful decimal mark") {
  CHECK(series_of("a\tb\n1.234\t0,5\n2.000\t1\n").counts == Counts{1234, 2000});
  CHECK(series_of("a\tb\n53.000\t0.5\n2.000\t1\n").counts == Counts{53, 2});
  CHECK(series_of("a\n1.500e+03\n2\n").counts == Counts{1500, 2});
  CHECK_THAT(series_of("t,a\n1,5.000\n2,6.000\n").summary(), mentions("\"5.000\" is read as 5"));
  CHECK(series_of("a\n1.234\n", {.decimal = "comma"}).counts == Counts{1234});
  CHECK(series_of("a\n1'234\n1,23,456\n1\u202F000\n").counts == Counts{1234, 123456, 1000});
  CHECK_THAT(series_of("t;a\n1;1.234\n2;5\n").summary(), mentions("\"1.234\" is read as 1234"));
}

TEST_CASE("gaps are missing values, and the summary counts them") {
  const std::string text = "date,n\n2024-01-01,1\n2024-01-02,\n2024-01-03,NA\n2024-01-06,6\n";
  const auto series = series_of(text);
  CHECK(series.counts == Counts{1, na, na, na, na, 6});
  CHECK(series.description() ==
        "data.csv, \"n\": 6 days from 2024-01-01 to 2024-01-06, 4 missing (2 empty cells, 2 absent "
        "dates)");
  CHECK(series_of(text, {.absent = "zero"}).counts == Counts{1, na, na, 0, 0, 6});
  CHECK(series_of(text, {.ignore_dates = true}).counts == Counts{1, na, na, 6});
  CHECK(series_of("t,n\n5,7\n4,8\n2,9\n").counts == Counts{9, na, 8, 7});
  CHECK(series_of("NA\n1\n\"\"\n2\n").counts == Counts{na, 1, na, 2});
}

TEST_CASE("whatever is left out is told") {
  CHECK_THAT(series_of("n\n1\n\n2\n").summary(), mentions("Line 3: blank lines are skipped"));
  CHECK_THAT(series_of("n\n\n1\n2\n").summary(), mentions("Line 2: blank lines are skipped"));
  CHECK_THAT(series_of("#DIV/0!\n1\n2\n").summary(), mentions("Line 1: \"#DIV/0!\" is taken as"));
  CHECK_THAT(series_of("Title\nt,n\n1,5\n2,6\n").summary(), mentions("Line 1: skipped as a title"));
  CHECK_THAT(series_of("t,n,m\n1,5,1\n2,6\n3,1,1\n").summary(),
             mentions("Line 3: this is the first row with too few"));
  CHECK_THAT(series_of("x,n\n0.5,5\n1.5,6\n").summary(), mentions("\"x\" is passed over"));
  CHECK_THAT(series_of("on,n\nApr 30,5\nApr 29,6\n").summary(), mentions("\"on\" does not date"));
  CHECK_THAT(series_of("t,n,m\n1,5,\n2,1,234,\n").summary(),
             mentions("Line 3: the row has more cells"));
  const auto totalled = series_of("site,n\na,5\nb,6\nTotal,11\n");
  CHECK(totalled.counts == Counts{5, 6});
  CHECK_THAT(totalled.summary(), mentions("Line 4: the row of totals"));
  CHECK(series_of("date,n\n2024-01-01,1\n2024-01-02,2\n").warnings.empty());
}

TEST_CASE("the default column is no date, year, index or flag") {
  CHECK(series_of(",n\n31,5\n86,6\n").name == "n");
  CHECK(series_of("Year,site_id,n\n1900,3,5\n1901,3,6\n").name == "n");
  CHECK(series_of("X,n\n1,9\n2,9\n3,9\n4,9\n5,9\n").name == "n");
  CHECK(series_of("holiday,cnt\n0,9\n1,8\n").name == "cnt");
  CHECK(series_of("deaths,cases\n0,9\n1,8\n").name == "deaths");
  CHECK(series_of("1900,5\n1901,6\n1902,5\n1903,7\n1904,2\n").calendar.label(5) == "1905");
  CHECK(series_of("when,n\n45321,5\n45322,6\n45323,5\n45324,7\n45325,2\n").calendar.label(0) ==
        "2024-01-30");
  CHECK(series_of("1\n2\n3\n4\n5\n").counts == Counts{1, 2, 3, 4, 5});
}

TEST_CASE("covariates follow their rows") {
  const auto series = series_of(
      "date;n;Temp;open\n2024-01-04;4;-1,5;no\n2024-01-02;2;NA;TRUE\n2024-01-01;1;2,25;1\n", {},
      {"temp", "open"});
  CHECK(series.covariate_names == std::vector<std::string>{"Temp", "open"});
  CHECK(series.covariates[0][0] == 2.25);
  CHECK(std::isnan(series.covariates[0][1]));
  CHECK(std::isnan(series.covariates[0][2]));
  CHECK(series.covariates[0][3] == -1.5);
  CHECK(series.covariates[1][1] == 1);
  CHECK(series.covariates[1][3] == 0);
  CHECK(series.lines == std::vector<std::int64_t>{4, 3, 0, 2});
}

TEST_CASE("a date and hourly columns are read row by row") {
  std::string header = "Date";
  std::string newer = "03/05/2024";
  std::string older = "03/04/2024";
  Counts expected(48);
  for (std::size_t h = 0; h < 24; ++h) {
    header += "," + std::to_string((h + 11) % 12 + 1) + ":00-" + std::to_string(h % 12 + 1) +
              (h >= 11 && h < 23 ? ":00PM" : ":00AM");
    older += "," + std::to_string(expected[h] = static_cast<example::Count>(100 + h));
    newer += "," + std::to_string(expected[24 + h] = static_cast<example::Count>(200 + h));
  }
  const auto series = series_of(header + '\n' + newer + '\n' + older + '\n');
  CHECK(series.counts == expected);
  CHECK(series.calendar.label(47) == "2024-03-05 23:00");
  CHECK(series_of("date,08:00,09:00,11:00\n2024-01-01,1,2,3\n").counts == Counts{1, 2, na, 3});
}
