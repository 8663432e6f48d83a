#include "examples/scratch.hpp"
#include "support/output/axis.hpp"

namespace {

using example::Plot;
using test::mentions;

std::string tick_labels(const example::Axis& axis, int most) {
  std::vector<std::string> labels;
  for (const auto& tick : axis.ticks(most)) labels.push_back(tick.label);
  return example::join(labels, "|");
}

// The path of the plot's last layer.
std::string last_path(const Plot& plot) {
  const std::string svg = plot.svg();
  const std::size_t start = svg.rfind("<path d=\"") + 9;
  return svg.substr(start, svg.find('"', start) - start);
}

}  // namespace

TEST_CASE("text stays text in a report") {
  const std::string bad = "<script>&\"\x01\xFF";
  Plot plot({.title = bad, .x_label = bad, .y_label = bad});
  plot.line({0, 1}, {1, 2}, {.label = bad});
  example::Report report(bad, bad);
  report.heading(bad).note(bad).warning(bad).table(example::Sheet({bad}).row({bad})).plot(plot);
  CHECK_THAT(report.html(), mentions("&lt;script&gt;&amp;&quot; \uFFFD"));
  CHECK_THAT(report.html(), !mentions("<script") && !mentions("\x01") && !mentions("\xFF"));
}

TEST_CASE("ticks fall on round numbers and dates") {
  CHECK(tick_labels({.whole = false, .low = -0.03, .high = 0.31}, 4) == "0|0.1|0.2|0.3");
  CHECK(tick_labels({.low = 0, .high = 3}, 10) == "0|1|2|3");
  CHECK(tick_labels({.log = true, .low = 0.5, .high = 20'000}, 6) == "1|10|100|1,000|10,000");
  const auto dates = [](example::Civil from, example::Civil to) {
    return tick_labels({.dates = true,
                        .low = static_cast<double>(example::to_time(from)),
                        .high = static_cast<double>(example::to_time(to))},
                       5);
  };
  CHECK(dates({2023, 10, 20}, {2024, 2, 10}) == "Nov 2023|Dec|Jan 2024|Feb");
  CHECK(dates({1900}, {1990}) == "1900|1920|1940|1960|1980");
  CHECK(dates({2024, 1, 1, 11}, {2024, 1, 2, 7}) == "1 Jan 2024 12:00|18:00|2 Jan|06:00");
}

TEST_CASE("a line breaks at a missing value") {
  const std::string path =
      last_path(Plot().line(example::sequence(5), test::Counts{1, 2, example::missing, 2, 1}));
  CHECK(std::count(path.begin(), path.end(), 'M') == 2);
  CHECK(std::count(path.begin(), path.end(), 'L') == 2);
}

TEST_CASE("a long series is thinned and keeps its extremes") {
  example::Values y = example::sequence(200'000, 5, 0);
  y[77'777] = 9;
  y[123'456] = 1;
  const std::string path = last_path(Plot().line(example::sequence(200'000), y));
  CHECK(path.size() < 50'000);
  for (const double extreme : {1.0, 9.0}) {
    const std::string level = last_path(Plot().points({0, 0}, {1, 9}).horizontal(extreme));
    CHECK_THAT(path, mentions(level.substr(level.rfind(' ')) + 'L'));
  }
}

TEST_CASE("empty, constant and extreme data give a valid picture") {
  const double inf = std::numeric_limits<double>::infinity();
  for (const example::Values& v : {example::Values{},
                                   {0.0},
                                   {3, 3, 3},
                                   {std::nan(""), inf, -inf},
                                   {-1e299, 1e299},
                                   {1e-300, 2e-300},
                                   {1e15, 1e15 + 1}}) {
    for (const int kind : {0, 1, 2}) {
      Plot plot({.dates = kind == 1, .log_y = kind == 2});
      plot.line(v, v)
          .steps(v, v)
          .points(v, v)
          .band(v, v, v)
          .bars(v, v)
          .histogram(v)
          .density(v)
          .diagonal();
      CAPTURE(static_cast<const std::vector<double>&>(v), kind);
      CHECK_THAT(plot.svg(), mentions("</svg>") && !mentions("NA") && !mentions("inf"));
    }
  }
  CHECK_THROWS_AS(Plot().line({1, 2}, {1, 2, 3}), std::invalid_argument);
}
