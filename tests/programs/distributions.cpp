// The dispersion and custom_distribution programs.

#include <cmath>
#include <cstddef>

#include "programs/program.hpp"
#include "support/catch.hpp"

TEST_CASE("dispersion writes four histograms that follow their masses") {
  const test::Program dispersion("dispersion");
  REQUIRE(dispersion(""));
  const test::Csv rows = dispersion.table("histograms.csv");
  REQUIRE(rows.rows() == 100);
  CHECK_THAT(rows.number(0, "mass"), test::WithinRel(std::exp(-5), 1e-10));
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    // Five standard errors and three draws: a false alarm for under 1 seed in 10,000.
    const double mass = rows.number(row, "mass");
    CHECK_THAT(rows.number(row, "share"), test::WithinAbs(mass, 5 * std::sqrt(mass / 5000) + 6e-4));
  }
  CHECK_THAT(dispersion.output("report.html"), test::mentions("GenPoisson(5, -0.5)"));
  CHECK_FALSE(dispersion("", "--draws 1"));
}

TEST_CASE("custom_distribution fits and forecasts", "[slow]") {
  const test::Program custom("custom_distribution");
  REQUIRE(custom(""));
  CHECK_THAT(custom.log(), test::mentions("Status: converged"));
  const test::Csv posterior = custom.table("posterior.csv");
  REQUIRE(posterior.text(1, "parameter") == "beta1");
  CHECK(posterior.number(1, "mean") > 0.7);  // The simulated occupancy is a slow wave.
  CHECK_THAT(custom.output("report.html"), test::mentions("<svg"));
}
