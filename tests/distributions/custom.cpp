// Users' own distributions, in the awkward shapes that they come in.

#include "support/custom.hpp"

#include <array>
#include <cmath>
#include <stdexcept>

#include <countdist/distributions.hpp>

#include "support/battery.hpp"
#include "support/engines.hpp"

namespace cd = countdist;
using test::WithinRel;

namespace {

enum class Shape { binomial, even, hurdle, two_peaks, yule_simon, unnormalised, undefined };

/// One type for all the shapes, so that it is compiled once. Each shape's parameter is a rate,
/// but for the binomial's odds and the Yule-Simon's exponent.
struct Shapes {
  static inline Shape shape = Shape::binomial;
  static constexpr std::array parameters = {cd::ParameterInfo::positive("r")};

  template <class T>
  static T logp(cd::Count y, const T& r) {
    using std::exp, std::log;
    const auto x = static_cast<double>(y);
    switch (shape) {
      case Shape::binomial:
        if (y > 12) return T(-HUGE_VAL);
        return x * log(r) - 12 * log(1 + r) + std::log(479'001'600.0) - cd::log_factorial(y) -
               cd::log_factorial(12 - y);
      case Shape::even:
        return y % 2 == 0 ? cd::Poisson(r).logp(y / 2) : T(-HUGE_VAL);
      case Shape::hurdle:
        return std::log(0.5) + (y == 0 ? T(0) : cd::Poisson(r).logp(y - 1));
      case Shape::two_peaks:
        return log((exp(cd::Poisson(r).logp(y)) + exp(cd::Poisson<T>(50 * r).logp(y))) / 2);
      case Shape::yule_simon:
        return log(r) + cd::log_factorial(y) + cd::log_gamma<T>(r + 1) -
               cd::log_gamma<T>(x + r + 2);
      case Shape::unnormalised:
        return cd::Poisson(r).logp(y) - 1;
      case Shape::undefined:
        break;
    }
    return log(r - x);
  }
};

cd::Custom<Shapes> shaped(Shape shape, double r) {
  Shapes::shape = shape;
  return cd::Custom<Shapes>(r);
}

/// The library reaches a derived class through its public members only, as it does a new type.
struct ByHand : cd::Poisson<> {
  using Poisson::Poisson;
  static ByHand from_parameters(const Parameters& p) { return ByHand(p[0]); }
  static ByHand from_moments(double mean, double) { return ByHand(mean + 0.1); }
};

}  // namespace

static_assert(test::Polya::parameter_info[0].latent && !test::Polya::parameter_info[1].latent);
static_assert(cd::Family<cd::ZeroInflated<test::Polya>>);
static_assert(!cd::LogMass<int>);

TEST_CASE("A custom law equals the built-in one that it rewrites") {
  for (const double mean : {0.5, 30.0, 2e4}) {
    const test::Polya custom(mean, 0.01);
    const cd::NegBinomial built_in(mean, 100.0);
    CHECK_THAT(custom.mean(), WithinRel(mean, 1e-10));
    CHECK_THAT(custom.variance(), WithinRel(built_in.variance(), 1e-10));
    for (const double level : {1e-30, 0.3, 1 - 1e-12}) {
      const cd::Count y = built_in.quantile(level);
      CAPTURE(mean, y);
      CHECK_THAT(custom.logcdf(y), WithinRel(built_in.logcdf(y), 1e-9));
      CHECK_THAT(custom.logsf(y), WithinRel(built_in.logsf(y), 1e-9));
      CHECK_THAT(custom.gradient(y)[0], WithinRel(built_in.gradient(y)[0], 1e-11));
      CHECK_THAT(custom.hessian(y)(0, 1), WithinRel(-1e4 * built_in.hessian(y)(0, 1), 1e-11));
    }
  }
}

TEST_CASE("Custom sums cross gaps, spikes and second peaks") {
  for (const auto& [shape, r] : {std::pair{Shape::binomial, 0.7},
                                 {Shape::even, 6.0},
                                 {Shape::hurdle, 400.0},
                                 {Shape::two_peaks, 8.0}}) {
    CAPTURE(shape);
    cd::detail::Battery checks(shaped(shape, r));
    checks.check_masses(1, 1e-11, true);
    checks.check_quantiles();
    checks.check_draws(2'000);
    CAPTURE(checks.faults);
    CHECK(checks.faults.empty());
  }
  const auto binomial = shaped(Shape::binomial, 0.7);
  CHECK(binomial.quantile(1) == 12);
  for (test::StuckEngine engine : {test::StuckEngine{0}, test::StuckEngine{~0ULL}}) {
    CHECK(binomial.logp(binomial.sample(engine)) > -HUGE_VAL);
  }
}

TEST_CASE("A power tail has a cdf, and an infinite moment is refused") {
  const auto d = shaped(Shape::yule_simon, 1);  // P(Y > y) = 1 / (y + 2).
  CHECK_THAT(d.sf(8), WithinRel(0.1, 1e-13));
  CHECK_THAT(d.sf(998), WithinRel(1e-3, 1e-10));
  CHECK_THAT(d.sf(999'999'999'998), WithinRel(1e-12, 1e-5));
  CHECK_THROWS_AS(d.mean(), std::overflow_error);
  CHECK_THAT(shaped(Shape::yule_simon, 1.5).mean(), WithinRel(2.0, 1e-7));
  CHECK_THROWS_WITH(shaped(Shape::yule_simon, 2).variance(),
                    test::mentions("variance is infinite"));
}

TEST_CASE("A wrong log mass or parameter is reported") {
  CHECK_THROWS_WITH(shaped(Shape::unnormalised, 3).mean(), test::mentions("is 0.3678"));
  CHECK_THROWS_WITH(shaped(Shape::undefined, 2.5).cdf(5), test::mentions("logp(5) is"));
  CHECK_THROWS_WITH(test::Polya(1, 0),
                    "countdist::Polya: dispersion is 0, but must be in (0, inf)");
}

TEST_CASE("Custom starts suit any scale of counts") {
  for (const double mean : {0.02, 1.0, 50.0, 1e5, 1e9}) {
    const auto start = test::Polya::from_moments(mean, mean + mean * mean / 10).parameters();
    CAPTURE(mean);
    CHECK_THAT(start[0], WithinRel(mean, 0.05));
    if (mean >= 50) CHECK_THAT(start[1], WithinRel(0.1, 0.3));
  }
}

TEST_CASE("ZeroInflated takes a distribution that was written by hand") {
  test::battery(cd::ZeroInflated(0.2, ByHand(3.0)), {.draws = 2'000});
}
