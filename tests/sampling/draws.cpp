// Draws at the extremes. The battery tests every method at ordinary parameters. Each statistical
// check here raises a false alarm about once in a million seeds.

#include <algorithm>
#include <cmath>
#include <random>
#include <span>
#include <stdexcept>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/sampling.hpp>

#include "support/catch.hpp"
#include "support/chi_square.hpp"
#include "support/engines.hpp"

namespace cd = countdist;

namespace {

template <class Method = cd::DirectSampling, class D>
std::vector<cd::Count> draws_of(const D& d, std::size_t size) {
  cd::Rng rng(11);
  std::vector<cd::Count> draws(size);
  d.template sample<Method>(rng, std::span(draws));
  return draws;
}

template <class Method = cd::DirectSampling, class D>
void check_law(const D& d, std::size_t size) {
  INFO(D::name << "(" << d.parameters().transpose() << ")");
  const test::Bins bins(d, 50 / static_cast<double>(size));
  CHECK(bins.score(draws_of<Method>(d, size)) < test::alarm);
}

}  // namespace

TEST_CASE("Inversion is the quantile of its uniform number, even at the ends") {
  for (const auto& d :
       {cd::GenPoisson(5, -1), cd::GenPoisson(2000, -0.3), cd::GenPoisson(3, 0.999)}) {
    for (const std::uint64_t word : {0ULL, 1ULL << 40, 1ULL << 63, ~0ULL << 50, ~0ULL}) {
      CAPTURE(d.theta(), word);
      test::StuckEngine engine{word};
      const cd::Count y = d.sample<cd::FamoyeInversion>(engine);
      CHECK(d.logp(y) > -HUGE_VAL);
      CHECK(d.logp(d.sample<cd::TableInversion>(engine)) > -HUGE_VAL);

      if (word == ~0ULL) continue;  // The last step of the cdf is lost in rounding.
      CHECK(y == d.quantile(cd::detail::to_uniform(word)));
      CHECK(y == d.sample<cd::TableInversion>(engine));
    }
  }
  for (test::StuckEngine engine : {test::StuckEngine{0}, test::StuckEngine{~0ULL}}) {
    for (const double rate : {0.0, 1e-9, 0.99, 63.99}) {
      CHECK(cd::Poisson(rate).logp(cd::Poisson(rate).sample(engine)) > -200);
    }
  }
}

TEST_CASE("Direct draws have their laws at huge means and with heavy tails") {
  check_law(cd::Poisson(9e18), 100'000);
  check_law(cd::NegBinomial(1e15, 3.5), 100'000);
  check_law(cd::NegBinomial(1e15, 1e16), 100'000);
  check_law(cd::NegBinomial(1e6, 1e-3), 100'000);
  check_law(cd::GenPoisson(1e16, -1.0), 100'000);
  check_law(cd::GenPoisson(1e12, 0.9), 100'000);
  check_law(cd::GenPoisson(3.0, 0.999), 100'000);
  check_law(cd::GenPoisson(4001.0, 0.999), 100'000);
  check_law(cd::GenPoisson(3e6, 1 - 1e-6), 100'000);
  check_law(cd::GenPoisson(3.0, 1.0), 100'000);
}

TEST_CASE("Huge draws reach every count") {
  for (const auto& draws :
       {draws_of(cd::Poisson(9e18), 20'000), draws_of(cd::NegBinomial(1e17, 9.0), 20'000),
        draws_of(cd::GenPoisson(3e8, 1 - 1e-8), 20'000)}) {
    std::vector<double> observed(64);
    for (const cd::Count y : draws) ++observed[static_cast<std::size_t>(y % 64)];
    CHECK(test::pearson_score(observed, std::vector(64, 1.0 / 64)) < test::alarm);
  }
}

TEST_CASE("A table hands its tails to the quantile search") {
  check_law<cd::TableInversion>(cd::GenPoisson(3.0, 0.999), 3'000);
  check_law<cd::TableInversion>(cd::Poisson(1e9), 3'000);
  check_law<cd::AutomaticSampling>(cd::NegBinomial(1e4, 2.0), 200'003);
  // Short spans, on both sides of the switch to a table and with a remainder of one to three.
  const cd::Poisson d(20.0);
  cd::Rng rng(3);
  for (const std::size_t size : {1U, 3U, 63U, 64U, 66U, 517U}) {
    std::vector<cd::Count> draws(size * (50'000 / size), -1);
    for (std::size_t i = 0; i < draws.size(); i += size)
      d.sample(rng, std::span(draws).subspan(i, size));
    CHECK(test::Bins(d, 1e-3).score(draws) < test::alarm);
  }
}

TEST_CASE("The four draws from one engine word are unrelated") {
  const auto draws = draws_of<cd::TableInversion>(cd::Poisson(30.0), 1'200'000);
  std::vector<cd::Count> sums(draws.size() / 4);
  for (std::size_t i = 0; i < draws.size(); ++i) sums[i / 4] += draws[i];
  CHECK(test::Bins(cd::Poisson(120.0), 1e-4).score(sums) < test::alarm);
}

TEST_CASE("Poisson(1e14) has its variance") {
  double squares = 0;
  for (const cd::Count y : draws_of<cd::AutomaticSampling>(cd::Poisson(1e14), 2'000'000)) {
    squares += std::pow(static_cast<double>(y) - 1e14, 2);
  }
  CHECK_THAT(squares / 2e6 / 1e14, test::WithinAbs(1, 0.005));
}

TEMPLATE_TEST_CASE("Every bin of 1e8 draws from Poisson(157.17) fits", "[slow]", cd::DirectSampling,
                   cd::AutomaticSampling) {
  const cd::Poisson d(157.17);
  constexpr cd::Count low = 100;
  constexpr cd::Count high = 220;
  std::vector<double> masses = {d.cdf(low)};
  for (cd::Count y = low + 1; y <= high; ++y) masses.push_back(y < high ? d.pmf(y) : d.sf(y - 1));
  std::vector<double> observed(masses.size());
  std::vector<cd::Count> draws(100'000);
  cd::Rng rng(7);
  for (int batch = 0; batch < 1000; ++batch) {
    d.template sample<TestType>(rng, draws);
    for (const cd::Count y : draws)
      ++observed[static_cast<std::size_t>(std::clamp(y, low, high) - low)];
  }
  CHECK(test::pearson_score(observed, masses) < test::alarm);
  for (std::size_t i = 0; i < masses.size(); ++i) {
    CHECK(std::abs(observed[i] - 1e8 * masses[i]) < 6 * std::sqrt(1e8 * masses[i]));
  }
}

TEST_CASE("NegBinomial(2, 0.5) has its share of zeros, with a standard engine") {
  std::mt19937 engine(42);
  const cd::NegBinomial d(2, 0.5);
  const cd::Sampler sampler(d);
  double direct = 0;
  double prepared = 0;
  for (int i = 0; i < 1'000'000; ++i) {
    direct += d.sample(engine) == 0 ? 1e-6 : 0;
    prepared += sampler.sample(engine) == 0 ? 1e-6 : 0;
  }
  CHECK_THAT(direct, test::WithinAbs(0.4472136, 0.0025));
  CHECK_THAT(prepared, test::WithinAbs(0.4472136, 0.0025));
}

TEST_CASE("A draw that cannot be held is an error") {
  for (const double mean : {0x1p63 - 1024, 0x1p63, 1e300}) {
    CHECK_THROWS_AS(draws_of(cd::Poisson(mean), 100), std::overflow_error);
    CHECK_THROWS_AS(draws_of<cd::TableInversion>(cd::Poisson(mean), 100), std::overflow_error);
    CHECK_THROWS_AS(draws_of<cd::FamoyeInversion>(cd::Poisson(mean), 100), std::overflow_error);
    CHECK_THROWS_AS(draws_of(cd::NegBinomial(mean, 2.0), 100), std::overflow_error);
    CHECK_THROWS_AS(draws_of(cd::GenPoisson(mean / 2, 0.5), 100), std::overflow_error);
    CHECK_THROWS_AS(draws_of(cd::GenPoisson(mean, 1.0), 100), std::overflow_error);
    CHECK_THROWS_AS(draws_of(cd::MultiStage(0.1, 0.1, mean), 100), std::overflow_error);
  }
}
