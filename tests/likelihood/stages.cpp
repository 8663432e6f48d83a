#include <cmath>
#include <vector>

#include <countdist/sampling.hpp>

#include "likelihood/families.hpp"

namespace likelihood_cases {
namespace {

using Probits = cd::Likelihood<cd::MultiStage<>>;
using Logits = cd::Likelihood<cd::MultiStage<>, cd::LogitLink, cd::LogitLink, cd::SoftplusLink>;

template <class D, class... Links>
const cd::detail::AnyLikelihood& erase(const cd::Likelihood<D, Links...>& /*likelihood*/) {
  return cd::detail::any_staged_likelihood<D, Links...>();
}

TEMPLATE_TEST_CASE("MultiStage is its distribution, and the sum of its stages", "", Probits,
                   Logits) {
  const TestType likelihood;
  const cd::detail::AnyLikelihood& erased = erase(likelihood);
  cd::Rng rng(6);
  const Index n = 259;
  MatrixXd f(n, 3), df(n, 3), d2f(n, 3);
  for (double& value : f.reshaped()) value = cd::detail::standard_normal(rng);
  std::vector<Count> y = cd::sample_counts(likelihood, f, rng);
  y[4] = cd::missing;
  cd::Derivatives all;
  const double sum = likelihood.derivatives(y, f, all);
  CHECK_THAT(likelihood.logp(y, f, df, d2f), WithinRel(sum, 1e-14));
  CHECK_THAT(all.logp.sum(), WithinRel(sum, 1e-14));
  CHECK(df.isApprox(all.gradient));
  CHECK(all.hessian(2, 0).isZero(0));

  for (Index i = 0; i < n; ++i) {
    const Count count = y[cd::detail::to_size(i)];
    const auto logp = [&](Index k, double step) {
      return likelihood.distribution(f.row(i).transpose() + step * Eigen::Vector3d::Unit(k))
          .logp(count);
    };
    REQUIRE(close(all.logp[i], logp(0, 0), 1e-11));
    for (Index k = 0; k < 3; ++k) {
      REQUIRE(close(df(i, k), (logp(k, 1e-4) - logp(k, -1e-4)) / 2e-4, 1e-6));
      REQUIRE(close(d2f(i, k), (logp(k, 1e-3) + logp(k, -1e-3) - 2 * logp(k, 0)) / 1e-6, 1e-5));
    }
    double of_stages = 0;
    for (int k = 0; k < 3; ++k) {
      const Count seen = erased.count_in_stage(k, count, {});
      of_stages += erased.stage(k).logp(VectorXd(), {&seen, 1}, {&f(i, k), 1});
    }
    REQUIRE(close(of_stages, all.logp[i], 1e-14));
  }
}

TEST_CASE("One impossible stage clears its whole row") {
  const MatrixXd f{{0, 0, 800}, {0, 0, 800}, {0, 0, 0}};
  MatrixXd df(3, 3);
  CHECK(Probits().logp({5, 1, -1}, f, df) == -inf);
  CHECK((df.row(0).isZero(0) && df.row(2).isZero(0)));
  CHECK(df(1, 0) < 0);
}

TEST_CASE("A likelihood with one latent is its own stage") {
  const cd::Likelihood<cd::NegBinomial<>> likelihood;
  const cd::detail::AnyLikelihood& whole = erase(likelihood);
  CHECK(&whole.stage(0) == &whole);
  CHECK(whole.count_in_stage(0, 7, {}) == 7);
}

}  // namespace
}  // namespace likelihood_cases
