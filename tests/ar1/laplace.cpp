#include <countdist/detail/gaussian/gaussian_path.hpp>
#include <countdist/detail/math/cholesky.hpp>

#include "ar1/common.hpp"
#include "ar1/grid_filter.hpp"

namespace {

void check_recovered(const Eigen::VectorXd& estimates, const Eigen::VectorXd& standard_errors,
                     Eigen::Index j, double truth, double precision) {
  CAPTURE(j, truth);
  CHECK(standard_errors[j] < precision);
  CHECK_THAT(estimates[j], WithinAbs(truth, 4 * standard_errors[j]));
}

}  // namespace

TEST_CASE("the Gaussian path agrees with dense linear algebra") {
  const cd::Ar1Process process{0.3, 1.1, 0.4, -0.5, 2};
  const cd::detail::GaussianFactors factors{Eigen::Vector4d(2, 0, -0.3, 5),
                                            Eigen::Vector4d(1, 0, -2, 0.5)};
  Eigen::MatrixXd to_innovations = Eigen::MatrixXd::Identity(4, 4) / process.sigma;
  to_innovations.diagonal(-1).setConstant(-process.beta1 / process.sigma);
  to_innovations(0, 0) = 1 / process.initial_sd;
  const Eigen::VectorXd intercepts = Eigen::Vector4d(-0.5 / 2, 0.75, 0.75, 0.75);
  Eigen::MatrixXd precision = to_innovations.transpose().lazyProduct(to_innovations);
  precision.diagonal() += factors.precision;
  Eigen::MatrixXd root = precision;
  REQUIRE(cd::detail::cholesky(root));
  const Eigen::VectorXd right = to_innovations.transpose() * intercepts + factors.information;
  const Eigen::VectorXd mean = cd::detail::ScaledCholesky(-precision).solve(right);

  cd::detail::GaussianPath path;
  REQUIRE(path.combine(process, factors));
  Eigen::VectorXd f;
  Eigen::VectorXd z;
  path.mean(process, f, z);
  CHECK(f.isApprox(mean, 1e-12));
  CHECK(z.isApprox(to_innovations * mean - intercepts, 1e-12));
  CHECK_THAT(
      path.log_determinant(),
      WithinRel(2 * std::log(root.diagonal().prod() / to_innovations.diagonal().prod()), 1e-12));
  const Eigen::VectorXd normals = Eigen::Vector4d(0.3, -1, 2, 0.1);
  path.from_standard_normal(normals, f);
  CHECK_THAT((f - mean).dot(precision * (f - mean)), WithinRel(normals.squaredNorm(), 1e-12));
  path.to_standard_normal(f, z);
  CHECK(z.isApprox(normals, 1e-12));
}

TEST_CASE("simulated paths have the moments of their process") {
  const cd::Ar1Model<cd::Poisson<>> model{{cd::Ar1Process::stationary(1, 0.8, 0.3)}};
  cd::Rng rng(1);
  const cd::Ar1Simulation simulated = model.simulate(100'000, rng);
  const Eigen::ArrayXd gap = simulated.paths.col(0).array() - 1;
  CHECK_THAT(gap.mean(), WithinAbs(0, 0.022));
  CHECK_THAT(gap.square().mean(), WithinRel(0.25, 0.045));
  CHECK_THAT((gap.head(99'999) * gap.tail(99'999)).mean(), WithinRel(0.2, 0.055));
  CHECK_THAT(cd::Empirical(simulated.counts).mean(), WithinRel(std::exp(1.125), 0.025));
}

TEST_CASE("the Laplace fit recovers parameters, whatever gaps follow") {
  const cd::Ar1Model<cd::NegBinomial<>> model{{cd::Ar1Process::stationary(3, 0.9, 0.2)},
                                              cd::Likelihood<cd::NegBinomial<>>(8)};
  cd::Rng rng(4);
  const cd::Ar1Simulation simulated = model.simulate(1500, rng);
  std::vector<Count> y = simulated.counts;
  const auto fit = cd::fit_ar1_laplace<cd::NegBinomial<>>(y);
  REQUIRE(fit.status == cd::Status::converged);
  check_recovered(fit.estimates, fit.standard_errors, fit.index("level"), 3, 0.1);
  check_recovered(fit.estimates, fit.standard_errors, fit.index("beta1"), 0.9, 0.03);
  check_recovered(fit.estimates, fit.standard_errors, fit.index("sigma"), 0.2, 0.03);
  check_recovered(fit.estimates, fit.standard_errors, fit.index("alpha"), 8, 1.5);
  CHECK_THAT(fit.model.laplace_log_likelihood(y), WithinAbs(fit.log_likelihood, 1e-8));
  CHECK((fit.paths - simulated.paths).squaredNorm() / 1500 < 0.06);

  y.insert(y.end(), 30, cd::missing);
  const auto padded = cd::fit_ar1_laplace<cd::NegBinomial<>>(y);
  CHECK_THAT(padded.log_likelihood, WithinAbs(fit.log_likelihood, 1e-8));
  CHECK(padded.estimates.isApprox(fit.estimates, 1e-6));

  CHECK(cd::fit_ar1_laplace<cd::NegBinomial<>>(y, {.max_iterations = 1}).status ==
        cd::Status::iteration_limit);
}

TEST_CASE("the Laplace fit takes random walks and unrestricted dynamics") {
  const cd::Ar1Model<cd::Poisson<>> model{{cd::Ar1Process{0, 1, 0.08, 4, 0.1}}};
  cd::Rng rng(6);
  const std::vector<Count> y = model.simulate(400, rng).counts;
  const auto walk = cd::fit_ar1_laplace<cd::Poisson<>>(y, {.dynamics = cd::Dynamics::random_walk});
  const auto free = cd::fit_ar1_laplace<cd::Poisson<>>(y, {.dynamics = cd::Dynamics::unrestricted});
  CHECK(walk.status == cd::Status::converged);
  CHECK(free.status == cd::Status::converged);
  check_recovered(walk.estimates, walk.standard_errors, walk.index("sigma"), 0.08, 0.015);
  CHECK(walk.estimates[walk.index("beta1")] == 1);
  CHECK(walk.standard_errors[walk.index("beta1")] == 0);
  CHECK(free.log_likelihood >= walk.log_likelihood);
}

TEST_CASE("as sigma nears 0 the model is a regression, and the fit says boundary") {
  const std::vector<Count> y{2, 3, 3, 2, 2, 3, 3, 2, 3, 2, 2, 3};
  const auto fit = cd::fit_ar1_laplace<cd::Poisson<>>(y);
  CHECK(fit.status == cd::Status::boundary);
  CHECK_THAT(fit.log_likelihood, WithinAbs(30 * std::log(2.5) - 30 - 6 * std::log(12.0), 1e-5));
  CHECK_THAT(fit.estimates[fit.index("level")], WithinAbs(std::log(2.5), 1e-4));
  CHECK_THAT(fit.standard_errors[fit.index("level")], WithinRel(1 / std::sqrt(30.0), 1e-3));
  CHECK(std::isnan(fit.standard_errors[fit.index("sigma")]));
}

TEST_CASE(
    "the Laplace fit of a degenerate series reaches the constant model, and is not called "
    "converged") {
  const int kind = GENERATE(0, 1, 2, 3);
  const std::vector<Count> y = degenerate_series(kind);
  CAPTURE(y.size(), y.back());
  const auto poisson = cd::fit_ar1_laplace<cd::Poisson<>>(y);
  const auto general = cd::fit_ar1_laplace<cd::GenPoisson<>>(y);
  // No mixture of Poissons beats giving each count its own rate.
  double saturated = 0;
  for (const Count count : y) saturated += cd::Poisson(static_cast<double>(count)).logp(count);
  CHECK(poisson.log_likelihood <= saturated + 1e-9);
  CHECK(poisson.log_likelihood >= constant_log_likelihood(y) - 1e-5);
  CHECK(general.log_likelihood >= poisson.log_likelihood - 0.1);
  CHECK(poisson.estimates.allFinite());
  CHECK(general.estimates.allFinite());
  CHECK((general.status != cd::Status::converged || general.standard_errors.allFinite()));
  if (kind != 0) CHECK(poisson.status != cd::Status::converged);
}

TEST_CASE("the Laplace fit reports collinear covariates") {
  const cd::Ar1Model<cd::Poisson<>> model{{cd::Ar1Process::stationary(2, 0.7, 0.4)}};
  cd::Rng rng(8);
  Eigen::MatrixXd x(100, 2);
  x.col(0) = Eigen::VectorXd::LinSpaced(100, 0, 1);
  x.col(1) = 3 * x.col(0);
  CHECK(cd::fit_ar1_laplace<cd::Poisson<>>(model.simulate(100, rng).counts, {.covariates = x})
            .status == cd::Status::rank_deficient);
}

TEST_CASE("with little latent noise, Laplace's method agrees with integration on a grid") {
  cd::Rng rng(9);
  const auto between = [&](double low, double high) {
    return low + (high - low) * cd::detail::uniform(rng);
  };
  for (int trial = 0; trial < 100; ++trial) {
    const cd::Ar1Model<cd::GenPoisson<>> model{
        {cd::Ar1Process::stationary(between(-6, 2), between(-0.9, 0.9), std::exp(between(-8, -2)))},
        cd::Likelihood<cd::GenPoisson<>>(between(0, 0.5))};
    const std::vector<Count> y = model.simulate(1 + trial % 30, rng).counts;
    const cd::Ar1Process& p = model.processes[0];
    test::GridFilter filter(p, p.initial_mean - 8 * p.initial_sd, p.initial_mean + 8 * p.initial_sd,
                            60);
    CHECK_THAT(
        model.laplace_log_likelihood(y),
        WithinAbs(filter.observe(y, test::gen_poisson_mass(model.likelihood.shared()[0])), 0.02));
  }
}

TEST_CASE("the parameters of MultiStage's three paths are recovered", "[slow]") {
  cd::Ar1Model<cd::MultiStage<>> model{{cd::Ar1Process::stationary(-0.3, 0.95, 0.15),
                                        cd::Ar1Process::stationary(-0.4, 0.97, 0.1),
                                        cd::Ar1Process::stationary(1, 0.9, 0.2)}};
  constexpr Eigen::Index steps = 4000;
  const Eigen::MatrixXd x = Eigen::ArrayXd::LinSpaced(steps, 0, steps).sin();
  const std::array coefficients{0.5, -0.3, 0.2};
  for (std::size_t k = 0; k < 3; ++k)
    model.processes[k].coefficients = Eigen::VectorXd::Constant(1, coefficients[k]);
  cd::Rng rng(10);
  std::vector<Count> y = model.simulate(steps, rng, {.covariates = x}).counts;
  std::fill_n(y.begin() + 100, 40, cd::missing);

  const auto fit = cd::fit_ar1_laplace<cd::MultiStage<>>(y, {.covariates = x});
  const auto posterior = cd::fit_ar1<cd::MultiStage<>>(
      y, {.draws = 1000, .priors = cd::Ar1Priors::stationary(), .covariates = x});
  CHECK(fit.status == cd::Status::converged);
  REQUIRE(posterior.paths.size() == 3);
  const std::array<std::string, 3> stages{"p_zero.", "p_one.", "rate."};
  for (std::size_t k = 0; k < 3; ++k) {
    const cd::Ar1Process& p = model.processes[k];
    for (const auto& [name, truth] :
         {std::pair("level", p.initial_mean), std::pair("beta1", p.beta1),
          std::pair("sigma", p.sigma), std::pair("coefficient[0]", coefficients[k])}) {
      check_recovered(fit.estimates, fit.standard_errors, fit.index(stages[k] + name), truth, 0.1);
      const cd::ParameterPosterior& marginal = posterior.parameter(stages[k] + name);
      CHECK(marginal.sd < 0.1);
      CHECK_THAT(marginal.mean, WithinAbs(truth, 4 * marginal.sd));
    }
  }
}

TEST_CASE("a stage that no count reaches is named") {
  CHECK_THROWS_WITH(cd::fit_ar1_laplace<cd::MultiStage<>>({0, 1, 0, 0, 1}), mentions("rate"));
}
