// What a user of the standard library or of Eigen expects of a distribution.

#include <forward_list>
#include <iomanip>
#include <random>
#include <sstream>

#include <countdist/distributions.hpp>

#include "support/catch.hpp"
#include "support/custom.hpp"

namespace cd = countdist;

namespace {

struct Medians {
  template <cd::Distribution D, cd::Engine E>
  static void fill(const D& d, E& /*engine*/, std::span<cd::Count> draws) {
    std::fill(draws.begin(), draws.end(), d.quantile(0.5));
  }
};

struct OnlyForPoisson {
  template <cd::Engine E>
  static void fill(const cd::Poisson<>& d, E& engine, std::span<cd::Count> draws) {
    for (cd::Count& y : draws) y = std::poisson_distribution<cd::Count>(d.rate())(engine);
  }
};

static_assert(cd::SamplingMethod<Medians> && cd::SamplingMethod<cd::TableInversion>);
static_assert(cd::SamplingMethod<OnlyForPoisson, cd::Poisson<>>);
static_assert(!cd::SamplingMethod<OnlyForPoisson, cd::NegBinomial<>>);
static_assert(!cd::SamplingMethod<OnlyForPoisson> && !cd::SamplingMethod<int>);

template <class D>
std::string printed(const D& d) {
  std::ostringstream stream;
  stream << std::setprecision(3) << d;
  return stream.str();
}

}  // namespace

TEST_CASE("A user's sampling policy sees the public distribution") {
  cd::Rng rng(1);
  std::vector<cd::Count> draws(3);
  cd::ZeroInflated(0.1, cd::Poisson(50.0)).sample<Medians>(rng, std::span(draws));
  CHECK(draws == std::vector<cd::Count>(3, cd::Poisson(50.0).quantile(0.4 / 0.9)));
  CHECK(test::Geometric(1.0).sample<Medians>(rng) == 0);

  cd::Rng twin = rng;
  CHECK(cd::Poisson(7.0).sample<OnlyForPoisson>(rng) ==
        std::poisson_distribution<cd::Count>(7)(twin));
}

TEST_CASE("A distribution is called, compared, bounded and printed as the standard's are") {
  static_assert(std::same_as<cd::Poisson<>::result_type, cd::Count>);
  const cd::NegBinomial d(5.0, 2.0);
  std::mt19937 engine(3);
  std::mt19937 twin(3);
  for (int i = 0; i < 20; ++i) CHECK(d(engine) == d.sample(twin));

  CHECK(d == cd::NegBinomial(5, 2));
  CHECK(d != cd::NegBinomial(5, 3));
  CHECK(cd::ZeroInflated(0.1, d) != cd::ZeroInflated(0.2, d));
  CHECK(test::Polya(1, 2) == test::Polya(1, 2));
  static_assert(!std::equality_comparable_with<cd::Poisson<>, test::Geometric>);

  CHECK(d.min() == 0);
  CHECK(d.max() == std::numeric_limits<cd::Count>::max());
  CHECK(cd::GenPoisson(5.0, -0.6).max() == 8);  // The last y with 5 - 0.6 y > 0.

  CHECK(printed(d) == "NegBinomial(mu = 5, alpha = 2)");
  CHECK(printed(cd::Poisson(1.0F / 3)) == "Poisson(rate = 0.33333334)");  // It must read back.
  CHECK_THAT(printed(cd::ZeroInflated(0.25, d)), test::mentions("(psi = 0.25, mu = 5, alpha = 2)"));
}

TEST_CASE("Masses, tails and quantiles take ranges and Eigen arrays") {
  const cd::NegBinomial d(1.0, 1.0);  // P(Y = y) = 2^-(y + 1).
  const Eigen::ArrayXd logp = d.logp(std::vector<cd::Count>{0, 3, cd::missing});
  CHECK(logp.isApprox(-std::log(2) * Eigen::Array3d(1, 4, 0)));
  CHECK(d.cdf(std::forward_list{-1.0, 1.5}).isApprox(Eigen::Array2d(0, 0.75)));
  CHECK(d.logp(std::vector<int>()).size() == 0);

  const Eigen::MatrixXi counts{{0, 1, 2}, {3, 4, 5}};
  const Eigen::ArrayXXd expected{{0.5, 0.9375}, {0.75, 0.96875}, {0.875, 0.984375}};
  CHECK(d.cdf(counts.transpose()).isApprox(expected));
  CHECK(d.cdf(counts.row(1)).isApprox(expected.col(1).transpose()));
  CHECK((d.quantile(expected - 0.01) == counts.transpose().cast<cd::Count>().array()).all());
  const std::array levels{0.5, 1.5};
  CHECK_THROWS_WITH(d.quantile(levels), test::mentions("level is 1.5"));

  // A braced count and an inner product are still one value.
  CHECK_THAT(d.logp({3}), test::exactly(d.logp(3)));
  CHECK(d.cdf(Eigen::RowVector2d(1, 1) * Eigen::Vector2d(1, 0)) == 0.75);
}
