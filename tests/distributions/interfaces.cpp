// What code written for <random> or for Boost.Math asks of a distribution, and calls on many
// values.

#include <iomanip>
#include <random>
#include <sstream>

#include <boost/math/distributions/binomial.hpp>
#include <boost/math/distributions/poisson.hpp>
#include <countdist/boost_math.hpp>
#include <countdist/distributions.hpp>

#include "support/catch.hpp"
#include "support/textbook.hpp"

namespace interfaces {

namespace cd = countdist;
using test::WithinRel;

template <class Char, class T>
void check_round_trip(const T& x) {
  std::basic_stringstream<Char> stream;
  stream << std::hex << std::fixed << std::setprecision(1);
  const auto flags = stream.flags();
  stream << x << ' ' << x;
  T first;
  T second;
  CHECK(stream >> first >> second);
  CHECK((first == x && second == x && stream.flags() == flags));
}

/// The table of [rand.req.dist].
template <class D>
void check_standard(const D& d) {
  static_assert(std::same_as<typename D::param_type::distribution_type, D> && std::regular<D>);
  const typename D::param_type parameters = d.param();
  D other;
  CHECK((other == D() && other != d && D(parameters) == d));
  std::mt19937 engine(1);
  std::mt19937 twin = engine;
  for (int i = 0; i < 10; ++i) CHECK(other(engine, parameters) == d(twin));
  other.param(parameters);
  other.reset();
  CHECK(other == d);
  check_round_trip<char>(d);
  check_round_trip<wchar_t>(d);
}

TEST_CASE("Every distribution is a RandomNumberDistribution") {
  check_standard(cd::Poisson(1.0 / 3));
  check_standard(cd::Poisson(0.1F));
  check_standard(cd::NegBinomial(1e-300, HUGE_VAL));
  check_standard(cd::GenPoisson(5.0L / 3, -0.1L));
  check_standard(cd::MultiStage(0.1, 0.7, 12345678.9));
  check_standard(cd::Binomial(0.3, 123'456'789));
  check_standard(cd::Hurdle(0.2, cd::BetaBinomial(0.3, 8.0, 40)));
  check_standard(cd::Truncated(cd::NegBinomial1(6.0, 1.5), 2));
  check_standard(cd::ZeroInflated(0.2, cd::Censored(cd::MeanGenPoisson(6.0, 2.0), 9)));
  check_standard(test::BetaBinomial(0.3, 4.0, 12));
}

TEST_CASE("A text that is no valid distribution fails the stream and changes nothing") {
  cd::Binomial d(0.3, 40);
  for (const char* text : {"", "Poisson(rate = 1)", "Binomial(p = 2, trials = 4)",
                           "Binomial(p = 0.5, trials = 4.5)", "Binomial(p = 0.5x, trials = 4)",
                           "Binomial(p = 0.5, trials = nan)", "Binomial(p = 0.5, trials = 4"}) {
    std::istringstream stream(text);
    CAPTURE(text);
    CHECK(!(stream >> d));
    CHECK(d == cd::Binomial(0.3, 40));
  }
  std::stringstream stream;
  stream << d;
  CHECK(stream.str() == "Binomial(p = 0.3, trials = 40)");
}

TEST_CASE("Rng is a RandomNumberEngine") {
  cd::Rng rng(5);
  cd::Rng twin = rng;
  rng.discard(3);
  for (int i = 0; i < 3; ++i) twin();
  CHECK(rng == twin);
  check_round_trip<char>(rng);
  check_round_trip<wchar_t>(rng);
  for (const char* text : {"1 2 3", "0 0 0 0", "1 2 x 4"})
    CHECK(!(std::istringstream(text) >> rng));
  CHECK(rng == twin);

  rng.seed();
  CHECK(rng == cd::Rng());
  rng.seed(7);
  CHECK(rng == cd::Rng(7));
  std::seed_seq first{1, 2};
  std::seed_seq second{1, 3};
  rng.seed(first);
  CHECK((rng == cd::Rng(first) && rng != cd::Rng(second)));
  // The standard's adaptors use all of it.
  check_round_trip<char>(std::discard_block_engine<cd::Rng, 3, 2>(first));
}

/// Written as for Boost.Math alone.
template <class Dist>
std::vector<double> describe(const Dist& d) {
  using boost::math::complement;
  const typename Dist::value_type x = 7;
  return {pdf(d, 7),
          boost::math::pdf(d, x),
          cdf(d, x),
          cdf(complement(d, 30)),
          quantile(d, 0.1),
          boost::math::quantile(d, 0.9),
          quantile(complement(d, 1e-12)),
          hazard(d, x),
          chf(d, x),
          boost::math::mean(d),
          variance(d),
          standard_deviation(d),
          coefficient_of_variation(d),
          median(d),
          mode(d),
          skewness(d),
          kurtosis(d),
          kurtosis_excess(d),
          range(d).first,
          support(d).first,
          support(d).second};
}

TEST_CASE("Code for Boost.Math's distributions gives the same with ours") {
  namespace policies = boost::math::policies;
  using Policy = policies::policy<policies::discrete_quantile<policies::integer_round_up>>;
  const auto compare = [](const std::vector<double>& ours, const std::vector<double>& theirs) {
    for (std::size_t i = 0; i < ours.size(); ++i) {
      CAPTURE(i);
      CHECK_THAT(ours[i], WithinRel(theirs[i], 1e-11));
    }
  };
  compare(describe(cd::Poisson(5.5)),
          describe(boost::math::poisson_distribution<double, Policy>(5.5)));
  compare(describe(cd::Binomial(0.2, 40)),
          describe(boost::math::binomial_distribution<double, Policy>(40, 0.2)));
  // The skewness of a Bernoulli count is (1 - 2 p) / sqrt(p (1 - p)).
  CHECK_THAT(skewness(cd::ZeroInflated(0.8, cd::Binomial(1.0, 1))), WithinRel(1.5, 1e-13));
  CHECK_THAT(logcdf(complement(cd::NegBinomial(1.0, 1.0), 1999)),
             WithinRel(-2000 * std::log(2.0), 1e-13));
  CHECK(quantile(complement(cd::NegBinomial(1.0, 1.0), 1e-30)) ==
        99);  // 2^-100 is the first below.
  CHECK_THROWS_WITH(skewness(cd::Poisson(0.0)), test::mentions("standard deviation"));
  CHECK_THROWS_WITH(kurtosis(cd::Poisson(1e15)), test::mentions("too many to sum"));
}

TEST_CASE("Many values at once give exactly what each gives alone") {
  cd::Rng rng(1);
  const auto check = [&](const auto& d) {
    std::vector<cd::Count> y(2000);
    d.sample(rng, y);
    y.insert(y.end(), {-1, cd::missing, 1'000'000'000'000});
    const auto cdfs = d.cdf(y);
    std::vector<double> levels;
    for (Eigen::Index i = 0; i < cdfs.size(); ++i) {
      REQUIRE(cdfs[i] == d.cdf(y[cd::detail::to_size(i)]));
      levels.push_back(cd::detail::uniform(rng));
      if (cdfs[i] < 1) levels.push_back(cdfs[i]);  // The levels at which the quantile jumps.
    }
    const auto quantiles = d.quantile(levels);
    for (Eigen::Index i = 0; i < quantiles.size(); ++i) {
      const auto level = static_cast<decltype(d.mean())>(levels[cd::detail::to_size(i)]);
      REQUIRE(
          (d.cdf(quantiles[i]) >= level && (quantiles[i] == 0 || d.cdf(quantiles[i] - 1) < level)));
    }
    levels.push_back(1.5);
    CHECK_THROWS_AS(d.quantile(levels), std::domain_error);
  };
  check(cd::Poisson(12.0));
  check(cd::Poisson(250.0F));
  check(cd::NegBinomial(3000.0, 0.7));
  check(cd::BetaBinomial(0.5, 0.7, 1000));
  check(cd::ZeroInflated(0.25, cd::Binomial(0.5, 12)));
}

}  // namespace interfaces
