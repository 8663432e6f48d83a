#include <countdist/hmm.hpp>
#include <countdist/structural.hpp>

#include "ar1/common.hpp"

TEST_CASE("a result that no fit has filled in says that it failed") {
  CHECK(cd::Ar1LaplaceFit<cd::Poisson<>>().status == cd::Status::failed);
  CHECK(cd::StructuralLaplaceFit().status == cd::Status::failed);
  CHECK(cd::HmmSummary().status == cd::Status::failed);
  CHECK(cd::HmmStandardErrors().status == cd::Status::failed);
}

TEST_CASE("a stage's separation does not hide that another's search did not end") {
  // No count is 0 or 1, so the first two stages have no maximum.
  cd::Rng rng(1);
  const cd::Ar1Model<cd::Poisson<>> truth{{cd::Ar1Process::stationary(4, 0.8, 0.3)}};
  const std::vector<Count> y = truth.simulate(100, rng).counts;
  CHECK(cd::fit_ar1_laplace<cd::MultiStage<>>(y).status == cd::Status::separation);
  CHECK(cd::fit_ar1_laplace<cd::MultiStage<>>(y, {.max_iterations = 1}).status ==
        cd::Status::iteration_limit);
}

TEST_CASE("draws that converged have a tail ESS of 400 too") {
  const std::vector<Count> y{3, 0, 1, 4, 2, 0, 0, 1, 5, 2, 3, 1};
  int converged = 0;
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const cd::Ar1Posterior posterior = cd::fit_ar1<cd::Poisson<>>(
        y, {.draws = 1200, .seed = seed, .priors = cd::Ar1Priors::stationary()});
    double least = posterior.paths[0].last.tail_ess;
    for (const cd::ParameterPosterior& one : posterior.parameters) {
      CHECK(one.tail_ess <= cd::tail_ess(one.draws.reshaped(600, 2)));
      least = std::min(least, one.tail_ess);
    }
    CHECK((least >= 400 || posterior.status == cd::Status::poor_mixing));
    converged += posterior.status == cd::Status::converged ? 1 : 0;
  }
  CHECK(converged > 0);
}
