// Tails where the reference file has none, and the far corners of the domains.

#include <cmath>
#include <limits>
#include <numbers>
#include <stdexcept>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/sampling/rng.hpp>

#include "support/battery.hpp"

namespace cd = countdist;
using test::WithinRel;

namespace {

/// Every mass from `low` to `high` is added, in long double.
void check_against_sums(const test::Subject& d, cd::Count low, cd::Count high) {
  INFO(d.name << "(" << d.parameters.transpose() << ")");
  std::vector<long double> masses;
  for (cd::Count y = low; y <= high; ++y) masses.push_back(d.pmf(y));
  for (const double level : {1e-12, 1e-4, 0.01, 0.1, 0.3, 0.5, 0.7, 0.95, 0.9999, 1 - 1e-9}) {
    const cd::Count y = d.quantile(level);
    long double lower = 0;
    long double upper = 0;
    cd::Count k = low;
    for (const long double mass : masses) (k++ <= y ? lower : upper) += mass;
    CAPTURE(y);
    CHECK_THAT(d.cdf(y), WithinRel(static_cast<double>(lower), 5e-14));
    CHECK_THAT(d.sf(y), WithinRel(static_cast<double>(upper), 5e-14));
  }
}

/// No NaN and no endless loop. What cannot be held may be refused.
void check_corner(const test::Subject& d) {
  INFO(d.name << "(" << d.parameters.transpose() << ")");
  double previous = -HUGE_VAL;
  for (const cd::Count y : {cd::Count{0}, cd::Count{1}, cd::Count{300}, cd::Count{1} << 40,
                            std::numeric_limits<cd::Count>::max()}) {
    CAPTURE(y);
    CHECK(d.logp(y) <= 0);
    CHECK(!d.gradient(y).hasNaN());
    CHECK(!d.hessian(y).hasNaN());
    const double logcdf = d.logcdf(y);
    CHECK(logcdf >= previous * (1 + 1e-13));
    CHECK(d.logsf(y) <= 0);
    previous = logcdf;
  }
  CHECK(d.mean() >= 0);
  CHECK(d.variance() >= 0);
  cd::Rng rng(1);
  try {
    const cd::Count quantile = d.quantile(0.3);
    CHECK(d.cdf(quantile) >= 0.3);
    std::vector<cd::Count> draws(100);
    for (const auto& [method, fill] : d.methods) {
      if (method != "one at a time" && method != "automatic") continue;
      fill(rng, draws);
      for (const cd::Count y : draws) REQUIRE(d.logp(y) > -100);
    }

  } catch (const std::overflow_error&) {
    CHECK(d.sf(std::numeric_limits<cd::Count>::max()) > 1e-6);
  }
}

}  // namespace

TEST_CASE("Integrated tails equal the sums of their masses") {
  for (const double rate : {600.0, 700.0, 1e4, 1e8}) {
    const auto reach = static_cast<cd::Count>(14 * std::sqrt(rate));
    check_against_sums(cd::Poisson(rate), std::llround(rate) - reach, std::llround(rate) + reach);
  }
  for (const double alpha : {0.2, 1.5, 8.0, 40.0}) {
    check_against_sums(cd::NegBinomial(1000.0, alpha), 0, std::llround(6e4 / alpha + 5e3));
  }
  check_against_sums(cd::Binomial(0.3, 100'000), 28'000, 32'000);
  for (const double concentration : {0.5, 3.0, 200.0})
    check_against_sums(cd::BetaBinomial(0.6, concentration, 20'000), 0, 20'000);
  check_against_sums(cd::GenPoisson(60.0, 0.95), 0, 60'000);
  check_against_sums(cd::GenPoisson(0.5, 0.97), 0, 120'000);
  check_against_sums(cd::GenPoisson(1e6, -1.0), 495'000, 505'000);
}

TEST_CASE("Tails at huge counts match closed forms") {
  for (const double n : {1e10, 5e15, 0x1p62}) {
    const auto y = static_cast<cd::Count>(n);
    // Ramanujan's expansion of the Poisson median.
    const double median = 0.5 + (2.0 / 3 - 4 / (135 * n)) * cd::Poisson(n).pmf(y);
    CHECK_THAT(cd::Poisson(n).cdf(y), WithinRel(median, 2e-14));
    CHECK_THAT(cd::GenPoisson(n, 0.0).cdf(y), WithinRel(median, 2e-14));
    CHECK(cd::Poisson(n).quantile(0.5) == y);
    for (const double share : {1e-9, 0.01, 1.0, 1.9}) {
      const auto k = static_cast<cd::Count>(share * n);
      const double geometric = -static_cast<double>(k + 1) * std::log1p(1 / n);
      CHECK_THAT(cd::NegBinomial(n, 1.0).logsf(k), WithinRel(geometric, 1e-13));
    }
  }
  // At lambda = 1 the tail is that of a first passage: theta sqrt(2 / (pi y)).
  const double passage = 3 * std::sqrt(2 / std::numbers::pi) * 1e-9;
  CHECK_THAT(cd::GenPoisson(3, 1).sf(1'000'000'000'000'000'000), WithinRel(passage, 1e-13));
}

TEST_CASE("The corners of the domains give no NaN", "[slow]") {
  for (const double size : {5e-324, 1e-300, 1e-20, 1.0, 1e18, 1e100, 1.7e308}) {
    check_corner(cd::Poisson(size));
    for (const double alpha : {5e-324, 1e-300, 1e-20, 1.0, 1e18, 1e200, 1.7e308, HUGE_VAL}) {
      check_corner(cd::NegBinomial(size, alpha));
    }
    for (const double lambda : {-1.0, -size / 4, -1e-300, 0.0, 1e-300, 0.5, 1 - 1e-12, 1.0}) {
      if (cd::GenPoisson<>::is_valid({size, lambda})) check_corner(cd::GenPoisson(size, lambda));
    }
    for (const double p : {0.0, 1e-300, 0.5, 1.0}) {
      check_corner(cd::MultiStage(p, 1 - p, size));
      check_corner(cd::MultiStage(p, p, size));
      check_corner(cd::ZeroInflated(p, cd::NegBinomial(size, 2.0)));
      check_corner(cd::ZeroInflated(p, cd::Poisson(size)));
    }
  }
}

TEST_CASE("Nor do those of the families with trials, or with a mean and a dispersion", "[slow]") {
  for (const double p : {0.0, 1e-50, 1e-20, 0.5, 1 - 1e-16, 1.0}) {
    for (const double trials : {0.0, 1.0, 2.0, 1e3, 0x1p53}) {
      check_corner(cd::Binomial(p, trials));
      for (const double concentration : {1e-100, 1e-20, 1.0, 1e18, 1e140, 1e300})
        check_corner(cd::BetaBinomial(p, concentration, trials));
    }
  }
  for (const double mean : {1e-99, 1e-20, 1.0, 1e18, 1e100}) {
    for (const double phi : {1e-50, 1e-20, 1.0, 1e10}) {
      check_corner(cd::NegBinomial1(mean, phi));
      check_corner(cd::MeanGenPoisson(mean, phi));
    }
  }
}
