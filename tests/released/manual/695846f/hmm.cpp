#include <countdist/countdist.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_hmm {
namespace cd = countdist;

TEST_CASE("docs/hmm.md of release 695846f") {
  const cd::Hmm hmm(Eigen::VectorXd{{0.5, 0.5}}, Eigen::MatrixXd{{0.9, 0.1}, {0.2, 0.8}},
                    std::vector{cd::Poisson(1.0), cd::Poisson(10.0)});
  cd::Rng rng(1);
  const std::vector<cd::Count> y = hmm.simulate(500, rng).counts;

  cd::HmmFilter online(hmm);
  for (const cd::Count count : y) online.update(count);  // returns its log mass, given those before
  std::cout << "P(high regime now) = " << online.probabilities()[1] << '\n'
            << "95% quantile 3 steps ahead: " << online.predict(3).quantile(0.95) << '\n'
            << "and of the sum of the next 7: " << online.forecast(7, rng).sum().quantile(0.95)
            << '\n';

  const cd::Regressors given{
      .covariates = Eigen::VectorXd::LinSpaced(500, 0, 400).array().sin().matrix(),
      .offset = Eigen::VectorXd::LinSpaced(500, 1, 20).array().log()};
  const cd::Hmm seasonal(hmm.initial(), hmm.transition(), hmm.emissions(),
                         Eigen::MatrixXd{{0.5}, {0.5}});
  const std::vector<cd::Count> cases = seasonal.simulate(500, rng, given).counts;

  const auto moved =
      cd::fit_hmm<cd::Poisson<>>(cases, {.covariates = given.covariates, .offset = given.offset});
  std::cout << moved.model.emissions()[1].rate() << ", coefficient "
            << moved.model.coefficients()(0, 0) << " +- "
            << cd::standard_errors(moved, cases, given).coefficients(0, 0) << '\n';
  const std::vector<int> path = moved.model.viterbi(cases, given);

  CHECK_THAT(moved.model.coefficients()(0, 0), test::WithinAbs(0.5, 0.05));
  CHECK(path.size() == 500);
}

}  // namespace released_695846f_hmm
