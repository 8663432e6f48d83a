#pragma once

#include <limits>
#include <string>

#include <countdist/likelihood.hpp>

#include "support/catch.hpp"
#include "support/data.hpp"

namespace likelihood_cases {

namespace cd = countdist;
using cd::Count;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using test::WithinAbs;
using test::WithinRel;
using Zip = cd::ZeroInflated<cd::Poisson<>>;
inline constexpr double inf = std::numeric_limits<double>::infinity();

/// Within `tolerance` of max(1, |expected|), plus `extra`. Infinities must be equal.
inline bool close(double actual, double expected, double tolerance, double extra = 0) {
  const bool holds =
      actual == expected ||
      (std::isfinite(expected) &&
       std::abs(actual - expected) <= tolerance * std::max(1.0, std::abs(expected)) + extra);
  if (!holds)
    UNSCOPED_INFO(cd::detail::to_text(actual) << " is not " << cd::detail::to_text(expected));
  return holds;
}

/// Calls body(likelihood) with the likelihood that a row of a reference table names.
template <class Body>
void with_likelihood(const test::Csv& table, std::size_t row, const Body& body) {
  const std::string name = table.text(row, "family") + " " + table.text(row, "link");
  const double s = table.number(row, "s");
  CAPTURE(name, s);
  if (name == "poisson log") return body(cd::Likelihood<cd::Poisson<>>());
  if (name == "genpoisson log") return body(cd::Likelihood<cd::GenPoisson<>>(s));
  if (name == "negbinomial log") return body(cd::Likelihood<cd::NegBinomial<>>(s));
  if (name == "zip log") return body(cd::Likelihood<Zip>(s));
  REQUIRE(name == "poisson softplus");
  body(cd::Likelihood<cd::Poisson<>, cd::SoftplusLink>());
}

}  // namespace likelihood_cases
