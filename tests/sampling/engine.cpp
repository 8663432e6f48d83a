// The engine, and the uniform, normal and gamma variates.

#include <array>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <random>
#include <set>
#include <vector>

#include <countdist/detail/random/rejection.hpp>
#include <countdist/sampling.hpp>

#include "support/catch.hpp"
#include "support/chi_square.hpp"
#include "support/engines.hpp"

namespace cd = countdist;

static_assert(std::uniform_random_bit_generator<cd::Rng>);

namespace {

/// The score of draws that should be uniform, in bins that narrow towards both ends.
template <class Draw>
double uniformity(int draws, Draw draw) {
  std::vector<double> edges = {1e-4, 1e-3, 1e-2};
  for (int i = 1; i < 32; ++i) edges.push_back(i / 32.0);
  edges.insert(edges.end(), {1 - 1e-2, 1 - 1e-3, 1 - 1e-4, 1});
  std::vector<double> observed(edges.size());
  for (int i = 0; i < draws; ++i) {
    const auto bin = std::lower_bound(edges.begin(), edges.end(), draw()) - edges.begin();
    ++observed.at(static_cast<std::size_t>(bin));
  }
  std::adjacent_difference(edges.begin(), edges.end(), edges.begin());
  return test::pearson_score(observed, edges);
}

}  // namespace

TEST_CASE("Rng gives the same bits everywhere") {
  // From a separate implementation of SplitMix64 and xoshiro256++ on Python's integers.
  cd::Rng rng(42, 7);
  const std::array<std::uint64_t, 4> expected = {0xd23544d58b48393a, 0xbe3af0dd49ab3d39,
                                                 0x14eb483766c02e7f, 0x12db0b8df3033592};
  for (const std::uint64_t word : expected) CHECK(rng() == word);
}

TEST_CASE("Streams differ, and are uniform and unrelated across neighbouring numbers") {
  std::set<std::uint64_t> firsts;
  for (std::uint64_t i = 0; i < 10'000; ++i) firsts.insert(cd::Rng(i / 100, i % 100)());
  CHECK(firsts.size() == 10'000);
  std::uint64_t stream = 0;
  CHECK(uniformity(200'000, [&] { return cd::detail::to_uniform(cd::Rng(1, ++stream)()); }) <
        test::alarm);
  cd::Rng one(1, 0);
  cd::Rng other(1, 1);
  CHECK(uniformity(200'000, [&] { return cd::detail::to_uniform(one() - other()); }) < test::alarm);
}

TEMPLATE_TEST_CASE("Any standard engine fills all 64 bits", "", std::mt19937, std::minstd_rand,
                   std::ranlux24_base) {
  TestType engine(3);
  for (const int shift : {0, 24, 44}) {
    const auto draw = [&] {
      return cd::detail::to_uniform(cd::detail::random_bits(engine) << shift);
    };
    CHECK(uniformity(200'000, draw) < test::alarm);
  }
}

TEST_CASE("A uniform number is never 0 or 1") {
  CHECK(cd::detail::to_uniform(0) > 0);
  CHECK(cd::detail::to_uniform(~std::uint64_t{0}) < 1);
}

TEST_CASE("Normal and gamma draws have their laws, far into the tails") {
  const auto unit_gamma = [](double shape, cd::Rng& engine) {
    return cd::detail::UnitGamma(shape).draw(engine);
  };
  cd::Rng rng(5);
  const auto normal_cdf = [](double z) { return std::erfc(-z / std::sqrt(2)) / 2; };
  CHECK(uniformity(4'000'000, [&] { return normal_cdf(cd::detail::standard_normal(rng)); }) <
        test::alarm);
  CHECK(uniformity(500'000, [&] { return std::erf(std::sqrt(unit_gamma(0.5, rng) / 2)); }) <
        test::alarm);
  CHECK(uniformity(500'000, [&] { return std::exp(-unit_gamma(1, rng)); }) < test::alarm);
  CHECK(uniformity(500'000, [&] { return normal_cdf((unit_gamma(1e18, rng) - 1) * 1e9); }) <
        test::alarm);
}

TEST_CASE("A stuck engine ends a rejection loop with an error") {
  test::StuckEngine engine{0x7fff'ffff'ffff'ff01};  // The far corner of a layer, above the density.
  CHECK_THROWS_WITH(cd::detail::standard_normal(engine), test::mentions("stuck"));
}
