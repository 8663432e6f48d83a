#include <countdist/countdist.hpp>
#include <countdist/distributions/battery.hpp>
#include <countdist/distributions/custom.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_custom_distribution {
namespace cd = countdist;

struct WeibullMass {
  static constexpr std::string_view name = "DiscreteWeibull";
  static constexpr std::array parameters = {cd::ParameterInfo::positive("scale").as_latent(),
                                            cd::ParameterInfo::positive("shape")};

  template <class T>
  static T logp(cd::Count y, const T& scale, const T& shape) {
    using std::exp, std::expm1, std::log;
    const auto x = static_cast<double>(y);
    const T log_scale = log(scale);
    const T from = y == 0 ? T(0) : exp(shape * (std::log(x) - log_scale));
    const T to = exp(shape * (std::log(x + 1) - log_scale));
    if (from > 1e300) return T(-HUGE_VAL);
    return log(-expm1(from - to)) - from;
  }
};
using DiscreteWeibull = cd::Custom<WeibullMass>;

struct BinomialMass {
  static constexpr std::array parameters = {cd::ParameterInfo::probability("p")};
  static constexpr std::array known = {cd::ParameterInfo::positive("trials")};

  template <class T>
  static T logp(cd::Count y, const T& p, double trials) {
    using std::log, std::log1p;
    const auto k = static_cast<double>(y);
    if (k > trials) return -HUGE_VAL;
    const double ways =
        cd::log_gamma(trials + 1) - cd::log_factorial(y) - cd::log_gamma(trials - k + 1);
    return ways + k * log(p) + (trials - k) * log1p(-p);
  }
};
using Binomial = cd::Custom<BinomialMass>;

struct ComPoissonMass {
  static constexpr std::array parameters = {cd::ParameterInfo::positive("lambda"),
                                            cd::ParameterInfo::positive("nu")};

  template <class T>
  static T logp(cd::Count y, const T& lambda, const T& nu) {
    using std::log;
    return static_cast<double>(y) * log(lambda) - nu * cd::log_factorial(y);
  }

  template <class T>
  static T log_normaliser(const T& lambda, const T& nu) {
    T sum = 0;
    for (cd::Count j = 1; j < 1000 && logp(j, lambda, nu) > sum - 40; ++j)
      sum = cd::log_sum_exp(sum, logp(j, lambda, nu));
    return sum;
  }
};

TEST_CASE("docs/custom_distribution.md of release 695846f") {
  {
    const DiscreteWeibull d(40.0, 6.0);
    std::cout << "mean " << d.mean() << ", 90% quantile " << d.quantile(0.9) << '\n';

    cd::Rng rng(1);
    std::vector<cd::Count> y(200);
    d.sample(rng, std::span(y));
    const auto fit = cd::fit_distribution<DiscreteWeibull>(y);
    std::cout << "scale and shape " << fit.distribution.parameters().transpose() << '\n';

    CHECK_THAT(d.sf(39), test::WithinAbs(std::exp(-1.0), 1e-9));
    CHECK_THAT(fit.distribution.parameters()[0], test::WithinAbs(40, 3));
  }

  std::cout << Binomial(0.3, 12).cdf(4) << '\n';  // p, trials

  const std::vector<int> occupied{7, 9, 14, 16};
  const auto same = cd::fit_distribution<Binomial>(occupied, {.known = 20});
  const std::vector<int> beds{10, 12, 20, 20};
  const auto varied = cd::fit_distribution<Binomial>(occupied, {.known = beds});

  std::cout << cd::Custom<ComPoissonMass>(2.5, 0.7).mean() << '\n';

  for (const std::string& fault : cd::battery(DiscreteWeibull(5, 2))) std::cout << fault << '\n';

  CHECK_THAT(Binomial(0.3, 12).cdf(4), test::WithinAbs(0.72365547, 1e-7));
  CHECK_THAT(same.distribution.parameters()[0], test::WithinAbs(46.0 / 80, 1e-5));
  CHECK_THAT(varied.distribution.parameters()[0], test::WithinAbs(46.0 / 62, 1e-5));
  CHECK_THAT(cd::Custom<ComPoissonMass>(2.5, 1).mean(), test::WithinAbs(2.5, 1e-8));
}

}  // namespace released_695846f_custom_distribution
