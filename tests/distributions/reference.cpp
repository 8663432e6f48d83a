// Every row of the mpmath reference file, or of the file named by COUNTDIST_REFERENCE_ROWS.

#include <cmath>
#include <cstdlib>
#include <string>

#include <countdist/distributions.hpp>

#include "support/catch.hpp"
#include "support/data.hpp"

namespace cd = countdist;

namespace {

void check_log_tail(double actual, double expected) {
  if (std::isinf(expected)) {
    CHECK(actual == expected);
  } else {
    CHECK_THAT(actual, test::WithinAbs(expected, 1e-10 * std::abs(expected) + 1e-300));
  }
}

void check_cell(const test::Csv& rows, std::size_t row, const std::string& column, double actual) {
  INFO(rows.text(row, "family") << " in line " << row + 2 << ", column " << column);
  const double expected = rows.number(row, column);
  if (column == "logcdf" || column == "logsf") return check_log_tail(actual, expected);
  CHECK_THAT(actual, test::WithinAbs(expected, rows.number(row, column + "_tol")));
}

template <template <class...> class Family, class Real>
void check_row(const test::Csv& rows, std::size_t row) {
  using D = Family<Real>;
  typename D::Parameters parameters;
  for (int i = 0; i < D::parameter_count; ++i) {
    parameters[i] = rows.number(row, "p" + std::to_string(i + 1));
  }
  const std::string next = "p" + std::to_string(D::parameter_count + 1);
  const double trials = cd::detail::HasKnown<D> ? rows.number(row, next) : 0;
  const D d = cd::detail::distribution_from<D>(parameters, {&trials, 1});
  const cd::Count y = rows.count(row, "y");
  check_cell(rows, row, "logp", static_cast<double>(d.logp(y)));
  for (int i = 0; i < D::parameter_count; ++i) {
    check_cell(rows, row, "g" + std::to_string(i + 1), static_cast<double>(d.gradient(y)[i]));
  }
  check_cell(rows, row, "logcdf", static_cast<double>(d.logcdf(y)));
  check_cell(rows, row, "logsf", static_cast<double>(d.logsf(y)));
}

}  // namespace

TEMPLATE_TEST_CASE("The reference rows are within their tolerances", "", double, long double) {
  const char* chosen = std::getenv("COUNTDIST_REFERENCE_ROWS");  // NOLINT(concurrency-mt-unsafe)
  const test::Csv rows =
      chosen != nullptr ? test::Csv(chosen) : test::read_reference("distributions.csv");
  REQUIRE(rows.rows() > 0);
  for (std::size_t row = 0; row < rows.rows(); ++row) {
    const std::string& family = rows.text(row, "family");
    if (family == "poisson") {
      check_row<cd::Poisson, TestType>(rows, row);
    } else if (family == "genpoisson") {
      check_row<cd::GenPoisson, TestType>(rows, row);
    } else if (family == "negbinomial") {
      check_row<cd::NegBinomial, TestType>(rows, row);
    } else if (family == "binomial") {
      check_row<cd::Binomial, TestType>(rows, row);
    } else if (family == "betabinomial") {
      check_row<cd::BetaBinomial, TestType>(rows, row);
    } else if (family == "negbinomial1") {
      check_row<cd::NegBinomial1, TestType>(rows, row);
    } else if (family == "meangenpoisson") {
      check_row<cd::MeanGenPoisson, TestType>(rows, row);
    } else {
      REQUIRE(family == "multistage");
      check_row<cd::MultiStage, TestType>(rows, row);
    }
  }
}
