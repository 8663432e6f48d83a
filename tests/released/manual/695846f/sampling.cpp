#include <countdist/countdist.hpp>
#include <iostream>
#include <numeric>
#include <random>

#include "support/catch.hpp"

namespace released_695846f_sampling {
namespace cd = countdist;

struct Stratified {
  template <cd::Distribution D, cd::Engine E>
  static void fill(const D& d, E& engine, std::span<cd::Count> draws) {
    std::uniform_real_distribution<double> within;
    double stratum = 0;
    for (cd::Count& y : draws)
      y = d.quantile((stratum++ + within(engine)) / static_cast<double>(draws.size()));
  }
};

TEST_CASE("docs/sampling.md of release 695846f") {
  cd::Rng rng(42);
  const cd::GenPoisson g(5.0, 0.3);
  std::vector<cd::Count> draws(5000);
  g.sample<cd::FamoyeInversion>(rng, std::span(draws));

  const cd::Sampler sampler(g);
  std::cout << sampler.sample(rng) << '\n';

  g.sample<Stratified>(rng, std::span(draws));

  CHECK_THAT(cd::Empirical(draws).mean(), test::WithinAbs(5 / (1 - 0.3), 0.02));
}

}  // namespace released_695846f_sampling
