// What a user's log mass may call, and what the library checks of it.

#include <array>
#include <cmath>
#include <stdexcept>
#include <vector>

#include <boost/math/special_functions/beta.hpp>
#include <boost/math/special_functions/digamma.hpp>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <countdist/distributions.hpp>
#include <countdist/likelihood.hpp>

#include "support/battery.hpp"
#include "support/custom.hpp"
#include "support/textbook.hpp"

namespace cd = countdist;
using test::mentions, test::WithinAbs, test::WithinRel;

namespace {

using Pair = cd::detail::Dual<2>;

/// The value and derivatives of f at (a, b) against central differences of f on doubles.
template <class F>
void check_formula(const char* name, const F& f, double a = 0.7, double b = 2.3) {
  INFO(name);
  Pair x(a);
  Pair y(b);
  x.first[0] = y.first[1] = 1;
  const Pair got = f(x, y);
  constexpr double h = 1e-4;
  const auto at = [&](int i, int j) { return static_cast<double>(f(a + i * h, b + j * h)); };
  const auto near = [](double expected) {
    return WithinAbs(expected, 2e-6 * (1 + std::abs(expected)));
  };
  CHECK_THAT(got.value, WithinAbs(at(0, 0), 1e-13 * (1 + std::abs(at(0, 0)))));
  CHECK_THAT(got.first[0], near((at(1, 0) - at(-1, 0)) / (2 * h)));
  CHECK_THAT(got.first[1], near((at(0, 1) - at(0, -1)) / (2 * h)));
  CHECK_THAT(got.second[0], near((at(1, 0) - 2 * at(0, 0) + at(-1, 0)) / (h * h)));
  CHECK_THAT(got.second[1], near((at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * h * h)));
  CHECK_THAT(got.second[2], near((at(0, 1) - 2 * at(0, 0) + at(0, -1)) / (h * h)));
}

struct BinomialMass {
  static constexpr std::array parameters = {cd::ParameterInfo::probability("p")};
  static constexpr std::array known = {cd::ParameterInfo::positive("trials")};

  template <class T>
  static T logp(cd::Count y, const T& p, double trials) {
    using std::log, std::log1p;
    const auto n = static_cast<cd::Count>(trials);
    if (y > n) return -HUGE_VAL;
    return cd::log_gamma(n + 1) - cd::log_gamma(y + 1) - cd::log_gamma(n - y + 1) +
           static_cast<double>(y) * log(p) + static_cast<double>(n - y) * log1p(-p);
  }
};
using Binomial = cd::Custom<BinomialMass>;

/// The beta-geometric, or Waring, distribution. Its tail falls like y^-a.
struct WaringMass {
  static constexpr std::array parameters = {cd::ParameterInfo::positive("a"),
                                            cd::ParameterInfo::positive("b")};
  static inline bool by_boost = false;
  static inline long evaluations = 0;

  template <class T>
  static T logp(cd::Count y, const T& a, const T& b) {
    using boost::math::beta, cd::log_gamma, std::log;
    ++evaluations;
    const T later = b + static_cast<double>(y);
    if (by_boost) return log(beta(a + 1, later) / beta(a, b));
    return log(a) + log_gamma<T>(a + b) - log_gamma(b) + log_gamma(later) -
           log_gamma<T>(a + later + 1);
  }
};
using Waring = cd::Custom<WaringMass>;

/// No distribution: the count chooses a function of Boost's.
struct BoostFunctions {
  static constexpr std::array parameters = WaringMass::parameters;
  static constexpr cd::Count count = 12;

  template <class T>
  static T logp(cd::Count y, const T& a, const T& b) {
    namespace math = boost::math;
    switch (y) {
      case 0:
        return math::beta(a, b);
      case 1:
        return math::lgamma(a) * math::tgamma(b);
      case 2:
        return math::log1p(a - b / 2 + (a - 1) * (a - 1) + 2 * (b - 2) * (b - 2)) +
               math::expm1(a - b);
      case 3:
        return math::erf(a - b) + math::erfc(a - 1);
      case 4:
        return math::digamma(a * b);
      case 5:
        return math::tgamma_ratio(a, b);
      case 6:
        return math::gamma_p(a, b);
      case 7:
        return math::gamma_q(a, 3 * b);
      case 8:
        return math::ibeta(a, b, T(0.3));
      case 9: {
        using namespace std;
        const T x = (a - b) / 4;
        return sin(x) + cos(x) + tan(x) + asin(x) + 2 * acos(x) + atan(x) + sinh(x) + cosh(x) +
               tanh(x) + asinh(x) + atanh(x) + erf(x) + 2 * erfc(x);
      }
      case 10: {
        using std::pow, std::tgamma;
        return pow(a, b) + pow(a - b, 2) + pow(a - 1, 1) + pow(1, b) + tgamma(a);
      }
      default:
        return math::powm1(a, b - 1);
    }
  }
};

}  // namespace

#define CHECK_FORMULA(...)                                               \
  check_formula(#__VA_ARGS__, []<class T>(const T& a, const T& b) -> T { \
    using namespace std;                                                 \
    return __VA_ARGS__;                                                  \
  })

TEST_CASE("A formula may call the stable functions, and has their derivatives") {
  CHECK_FORMULA((2 - a) * (b + 1) / (a * b) - 3 / b + a / 2 - (-b));
  CHECK_FORMULA(log1p(a * b) + expm1(a - b) + log(a + b) * exp(a) + sqrt(a * b));
  CHECK_FORMULA(pow(a, b) + pow(a * b, 3) + pow(2.5, a * b) + abs(a - b) + max(a, b));
  CHECK_FORMULA(cd::log_gamma(a * b) + cd::log_gamma(a + 20 * b));
  CHECK_FORMULA(lgamma(a / b) + lgamma(a - b));  // NOLINT(concurrency-mt-unsafe)
  CHECK_FORMULA(cd::log_sum_exp(a * b, a - b) + cd::log_sum_exp(0, a) +
                cd::log_sum_exp(b, -HUGE_VAL));
  CHECK_FORMULA(sin(a * b) + atan(a * b) + tanh(a - b) + erfc(a * b) + tgamma(a + b) + atan2(a, b) +
                fmod(b, a));
  CHECK_FORMULA(boost::math::lgamma(a * b) + boost::math::beta(a, b) + boost::math::log1p(a * b));
}

TEST_CASE("Boost's shortcuts at special arguments drop no derivative") {
  WaringMass::by_boost = true;
  const Waring d(3, 1);  // P(0) = a / (a + b)
  CHECK_THAT(d.gradient(0)[1], WithinRel(-0.25, 1e-11));
  CHECK_THAT(d.hessian(0)(1, 1), WithinRel(1.0 / 16, 1e-10));
  cd::Derivatives rows;
  cd::Likelihood<Waring>(1).derivatives({0}, Eigen::VectorXd::Zero(1), rows);
  CHECK_THAT(rows.gradient(0, 0), WithinRel(0.5, 1e-11));
  CHECK_THAT(rows.gradient(0, 1), WithinRel(-0.5, 1e-11));

  using Functions = cd::Custom<BoostFunctions>;
  constexpr double h = 1e-4;
  for (cd::Count y = 0; y < BoostFunctions::count; ++y) {
    for (const double a : {0.5, 1.0, 2.0, 2.3, 3.0}) {
      for (const double b : {0.5, 1.0, 2.0, 2.3, 3.0}) {
        CAPTURE(y, a, b);
        const auto at = [&](int i, int j) { return Functions(a + i * h, b + j * h).logp(y); };
        const double mixed = (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / 4;
        const Eigen::Vector2d first(at(1, 0) - at(-1, 0), at(0, 1) - at(0, -1));
        const Eigen::Matrix2d second{{at(1, 0) - 2 * at(0, 0) + at(-1, 0), mixed},
                                     {mixed, at(0, 1) - 2 * at(0, 0) + at(0, -1)}};
        const auto is_close = [](const auto& got, const auto& expected) {
          return (got - expected).norm() < 1e-5 * (1 + expected.norm());
        };
        CHECK(is_close(Functions(a, b).gradient(y), first / (2 * h)));
        CHECK(is_close(Functions(a, b).hessian(y), second / (h * h)));
      }
    }
  }
}

TEST_CASE("A power tail has its moments, and passes the battery in few evaluations") {
  WaringMass::by_boost = false;
  // The mean is b / (a - 1), and the variance a b (a + b - 1) / (a - 1)^2 / (a - 2).
  CHECK_THAT(Waring(3.4, 7.2).mean(), WithinRel(3.0, 1e-11));
  CHECK_THAT(Waring(3.4, 7.2).variance(), WithinRel(12 * 3.4 / 1.4, 1e-9));
  for (const auto& [a, b] : {std::pair{3.4, 7.2}, {8.0, 21.0}, {2.2, 3.6}, {1.3, 1.0}}) {
    WaringMass::evaluations = 0;
    test::battery(Waring(a, b), {.draws = 2'000});
    CAPTURE(a, b);
    CHECK(WaringMass::evaluations < 10'000'000);
  }
}

TEST_CASE("log_factorial agrees with lgamma on both sides of its table") {
  for (const int y : {0, 1, 2, 3, 8, 9, 100, 255, 256, 257, 1'000'000})
    CHECK_THAT(cd::log_factorial(y), WithinRel(static_cast<double>(std::lgamma(y + 1.0L)),
                                               5e-16));  // NOLINT(concurrency-mt-unsafe)
}

TEST_CASE("A formula may call the built-in masses and tails") {
  CHECK_FORMULA(cd::NegBinomial(a, b).logp(3) - cd::NegBinomial(a, b).logsf(0));
  CHECK_FORMULA(cd::Poisson<T>(a * b).logsf(30) + cd::Poisson<T>(200 * b).logcdf(400) +
                cd::Poisson(b).cdf(2));
  CHECK_FORMULA(cd::GenPoisson<T>(b, a / 2).logsf(4) + cd::GenPoisson<T>(2 * b, -a).logcdf(2));
  CHECK_FORMULA(cd::MultiStage<T>(a, a / 2, b).logsf(3) +
                cd::ZeroInflated(a, cd::Poisson(b)).logcdf(1));
  CHECK_FORMULA(cd::Hurdle(a, cd::Poisson(b)).logp(2) +
                cd::Truncated(cd::NegBinomial(b, a), 3, 200).logp(5));

  // Boost's own scalars: the slope of P(Y > 2) in the rate is P(Y = 2).
  const auto rate = boost::math::differentiation::make_fvar<double, 2>(1.5);
  CHECK_THAT(cd::Poisson(rate).sf(2).derivative(1), WithinRel(std::exp(-1.5) * 1.125, 1e-13));
  CHECK_THAT(cd::log_sum_exp(rate, rate).derivative(1), WithinRel(1.0, 1e-15));
  CHECK_THAT(test::PolyaMass::logp(3, rate, rate).derivative(1),
             WithinRel(test::Polya(1.5, 1.5).gradient(3).sum(), 1e-12));
}

TEST_CASE("Textbook distributions pass the battery, and reduce to known ones") {
  test::battery(test::ComPoisson(2.5, 0.7), {.draws = 2'000});
  test::battery(test::BetaBinomial(0.3, 4.0, 12), {.draws = 2'000});
  test::battery(test::PoissonInverseGaussian(4.0, 0.3), {.draws = 2'000, .largest_mean = 100});
  CHECK_THAT(test::ComPoisson(2.5, 1.0).logp(4), WithinRel(cd::Poisson(2.5).logp(4), 1e-13));
  CHECK_THAT(test::BetaBinomial(0.5, 2.0, 9).cdf(3), WithinRel(0.4, 1e-13));  // Uniform.
  CHECK_THAT(test::PoissonInverseGaussian(4.0, 0.3).variance(), WithinRel(8.8, 1e-12));
}

TEST_CASE("Known values are held by a distribution, and given to a fit") {
  const int trials = 12;
  const Binomial d(0.25, trials);
  CHECK((d.max() == 12 && d.known()[0] == 12));
  CHECK_THAT(d.variance(), WithinRel(12 * 0.25 * 0.75, 1e-13));

  const std::vector<int> y{1, 4, 0, 9, 4};
  const auto fit = [&](const cd::Known& known) {
    return cd::fit_distribution<Binomial>(y, {.known = known});
  };
  CHECK_THAT(fit(trials).distribution.parameters()[0], WithinRel(18.0 / 60, 1e-6));
  const auto varied = fit(std::vector{5, 10, 0, 25, 10});
  CHECK_THAT(varied.distribution.parameters()[0], WithinRel(18.0 / 50, 1e-6));
  CHECK_THAT(varied.standard_errors[0], WithinRel(std::sqrt(0.36 * 0.64 / 50), 1e-5));

  CHECK_THROWS_WITH(fit({}), mentions("give trials in `known`"));
  CHECK_THROWS_WITH(fit({5, 10, 0, 25, 10}), mentions("to give one per count, pass a vector"));
  CHECK_THROWS_WITH(fit(std::vector{5, 10}), mentions("the number of rows of known is 2"));
  CHECK_THROWS_WITH(fit(std::vector{5, 10, -1, 25, 10}), mentions("trials[2] is -1"));
  CHECK_THROWS_WITH(fit(8), mentions("whose support holds all of y"));
  CHECK_THROWS_WITH(cd::fit_distribution<cd::Poisson<>>(y, {.known = 3}),
                    mentions("must be at most 0"));
}

TEST_CASE("A fit does not climb the rounding noise of a formula") {
  // Less variance than Poisson's sends the shape to infinity, where the log gammas cancel.
  const std::vector<int> y{3, 4, 5, 4, 3, 5, 4, 6, 2, 4};
  const double best = cd::fit_distribution<cd::Poisson<>>(y).log_likelihood;
  const auto plain = cd::fit_distribution<test::Polya>(y);
  CHECK_THAT(plain.log_likelihood, WithinAbs(best, 1e-5));
  CHECK(plain.status == cd::Status::boundary);
  const auto wrapped = cd::fit_distribution<cd::Truncated<test::Polya>>(y);
  CHECK_THAT(wrapped.log_likelihood,
             WithinAbs(cd::fit_distribution<cd::Truncated<cd::Poisson<>>>(y).log_likelihood, 1e-5));
  CHECK(wrapped.status == cd::Status::boundary);
}

TEST_CASE("A formula's rounding at counts in the millions does not stall its fit") {
  std::vector<cd::Count> y;
  for (const cd::Count step : {19, 23, 17, 21, 26, 14, 20, 22, 18, 25, 16, 21, 19, 28, 15,
                               20, 24, 13, 22, 18, 21, 17, 27, 19, 20, 23, 16, 22, 18, 21})
    y.push_back(3'000'000 + 10'007 * step);
  const auto fit = cd::fit_distribution<test::BetaBinomial>(y, {.known = 6'560'402});
  CHECK(fit.status == cd::Status::converged);
  // The counts are nearly symmetric, so p is their mean share.
  CHECK_THAT(fit.distribution.parameters()[0],
             WithinRel((3e6 + 10'007 * 605.0 / 30) / 6'560'402, 1e-4));
}
