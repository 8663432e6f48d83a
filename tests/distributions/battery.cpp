// The battery on every family, with parameters on both sides of each switch of method.

#include "support/battery.hpp"

#include <countdist/distributions.hpp>

#include "support/custom.hpp"

namespace cd = countdist;

TEST_CASE("Poisson passes the battery") {
  for (const double rate : {0.0, 1e-3, 0.999, 1.0, 5.5, 63.999, 64.0, 157.17, 800.0, 3000.0}) {
    test::battery(cd::Poisson(rate), {.draws = rate < 500 ? 50'000U : 5'000U});
  }
}

TEST_CASE("NegBinomial passes the battery") {
  for (const auto& [mu, alpha] : {std::pair{2.0, 0.5},
                                  {5.0, 0.999},
                                  {5.0, 1.0},
                                  {100.0, 3.5},
                                  {0.3, 0.01},
                                  {0.15, 0.01},
                                  {3.99, 2.0},
                                  {4.0, 2.0},
                                  {40.0, 1e12},
                                  {7.0, HUGE_VAL},
                                  {0.0, 2.0}}) {
    test::battery(cd::NegBinomial(mu, alpha));
  }
}

TEST_CASE("GenPoisson passes the battery", "[slow]") {
  for (const auto& [theta, lambda] : {std::pair{5.0, 0.0},
                                      {5.0, 0.3},
                                      {5.0, 0.6},
                                      {5.0, 0.61},
                                      {0.01, 0.9},
                                      {15.9, 0.75},
                                      {16.0, 0.75},
                                      {60.0, -0.5},
                                      {8.7, -0.1},
                                      {8.9, -0.1},
                                      {5.0, -1e-9},
                                      {41.0, -1.0}}) {
    test::battery(cd::GenPoisson(theta, lambda));
  }
  for (const double theta : {9'999.0, 10'000.0}) {
    test::battery(cd::GenPoisson(theta, 0.3), {.draws = 2'000});
  }
}

TEST_CASE("A cut GenPoisson sums as published, or to one with exact truncation") {
  // The sums are from mpmath.
  test::battery(cd::GenPoisson(4.0, -1.0), {.total = 1.0040580060876023, .exact_moments = false});
  test::battery(cd::GenPoisson(5.0, -1.0), {.total = 0.9994783152344954, .exact_moments = false});
  test::battery(cd::GenPoisson(20.0, -1.0));
  for (const auto& [theta, lambda] :
       {std::pair{4.0, -1.0}, {4.5, -0.9}, {0.2, -0.045}, {19.0, -0.5}, {21.0, -0.5}, {5.0, 0.3}}) {
    test::battery(cd::GenPoisson<double, cd::ExactTruncation>(theta, lambda));
  }
}

TEST_CASE("The families with trials pass the battery") {
  for (const auto& [p, trials] : {std::pair{0.3, 40},
                                  {0.5, 1},
                                  {0.9, 239},
                                  {0.1, 241},
                                  {0.55, 3000},
                                  {0.3, 0},
                                  {0.0, 5},
                                  {1.0, 5}}) {
    test::battery(cd::Binomial(p, trials), {.draws = 20'000});
    for (const double concentration : {0.02, 2.0, 8.0, 1e9, HUGE_VAL})
      test::battery(cd::BetaBinomial(p, concentration, trials), {.draws = 4'000});
  }
  test::battery(cd::Truncated(cd::Binomial(0.01, 200), 1), {.draws = 4'000});
  test::battery(cd::ZeroInflated(0.2, cd::BetaBinomial(0.3, 8.0, 40)), {.draws = 4'000});
}

TEST_CASE("The families with a mean and a dispersion pass the battery") {
  for (const auto& [mean, phi] :
       {std::pair{6.0, 1.5}, {0.1, 20.0}, {300.0, 2.0}, {30.0, 0.5}, {5.0, 1.0}}) {
    test::battery(cd::NegBinomial1(mean, phi), {.draws = 20'000});
    test::battery(cd::MeanGenPoisson(mean, phi), {.draws = 20'000});
  }
}

TEST_CASE("A phi below what MeanGenPoisson can have acts as the least") {
  CHECK_THAT(cd::MeanGenPoisson(30.0, 0.1).logp(28),
             test::WithinRel(cd::GenPoisson(60.0, -1.0).logp(28), 1e-14));
  CHECK(cd::MeanGenPoisson(30.0, 0.1).variance() == 7.5);
  CHECK_THAT(cd::MeanGenPoisson(1.0, 0.5).logp(2),
             test::WithinRel(cd::GenPoisson(4.0 / 3, -1.0 / 3).logp(2), 1e-14));
}

TEST_CASE("Draws from a billion trials have the right mean and variance") {
  cd::Rng rng(4);
  const auto check = [&](const auto& d) {
    constexpr int draws = 40'000;
    double sum = 0;
    double squares = 0;
    for (int i = 0; i < draws; ++i) {
      const double z = (static_cast<double>(d(rng)) - d.mean()) / std::sqrt(d.variance());
      sum += z;
      squares += z * z;
    }
    CHECK(std::abs(sum) < 4 * std::sqrt(draws));
    CHECK(std::abs(squares - draws) < 4 * std::sqrt(2 * draws));
  };
  check(cd::Binomial(0.7, 1e9));
  check(cd::BetaBinomial(0.7, 1e9, 1e9));
}

TEST_CASE("MultiStage passes the battery") {
  test::battery(cd::MultiStage(0.6, 0.5, 1.5));
  test::battery(cd::MultiStage(0.01, 0.02, 200.0));
  test::battery(cd::MultiStage(0.0, 0.0, 3.0));
  test::battery(cd::MultiStage(0.3, 1.0, 3.0));
  test::battery(cd::MultiStage(0.3, 0.4, 0.0));
  test::battery(cd::MultiStage(1.0, 0.4, 2.0));
}

TEST_CASE("ZeroInflated passes the battery") {
  for (const double psi : {0.0, 0.2, 0.9, 1.0})
    test::battery(cd::ZeroInflated(psi, cd::Poisson(3.0)));
  test::battery(cd::ZeroInflated(0.2, cd::Poisson(300.0)));
  test::battery(cd::ZeroInflated(0.3, cd::NegBinomial(6.0, 1.5)));
}

TEST_CASE("Custom distributions pass the battery") {
  test::battery(test::Polya(0.2, 3.0));
  test::battery(test::Polya(5.0, 0.5));
  test::battery(test::Polya(400.0, 0.02), {.draws = 5'000});
}

namespace {

enum class Flaw { none, tail, variance, quantile, gradient, draws, start, throws };

// A Poisson distribution with one member wrong.
struct Flawed : cd::Poisson<> {
  using Poisson::Poisson;
  static inline Flaw wrong = Flaw::none;

  static Flawed from_parameters(const Parameters& p) { return Flawed(p[0]); }
  static Flawed from_moments(double mean, double /*variance*/) {
    return Flawed(wrong == Flaw::start ? 0 : mean + 1);
  }
  double sf(cd::Count y) const { return Poisson::sf(wrong == Flaw::tail && y == 2 ? 1 : y); }
  double variance() const {
    if (wrong == Flaw::throws) throw std::runtime_error("not written yet");
    return rate() + (wrong == Flaw::variance ? 1e-6 : 0);
  }
  cd::Count quantile(double level) const {
    return Poisson::quantile(level) + (wrong == Flaw::quantile && level == 0.6 ? 1 : 0);
  }
  Parameters gradient(cd::Count y) const {
    return Poisson::gradient(y) * (wrong == Flaw::gradient ? 1.001 : 1);
  }

  template <cd::Engine E>
  cd::Count sample(E& engine) const {
    return cd::Poisson(rate() + (wrong == Flaw::draws ? 0.3 : 0)).sample(engine);
  }
};

std::string first_fault(Flaw flaw) {
  Flawed::wrong = flaw;
  const std::vector<std::string> faults = cd::battery(Flawed(4));
  return faults.empty() ? "" : faults[0];
}

}  // namespace

TEST_CASE("The battery names each kind of fault in a user's type") {
  CHECK(first_fault(Flaw::none).empty());
  CHECK_THAT(first_fault(Flaw::tail), test::mentions("sf(2) is 0.908"));
  CHECK_THAT(first_fault(Flaw::variance), test::mentions("the variance"));
  CHECK_THAT(first_fault(Flaw::quantile), test::mentions("quantile(0.6) is 5"));
  CHECK_THAT(first_fault(Flaw::gradient), test::mentions("gradient(0)[0] is -1.001"));
  CHECK_THAT(first_fault(Flaw::draws), test::mentions("(one at a time) fail a chi-square test"));
  CHECK_THAT(first_fault(Flaw::start), test::mentions("from_moments(0, 0)"));
  CHECK_THAT(first_fault(Flaw::throws), test::mentions("threw: not written yet"));
}
