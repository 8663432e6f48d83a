#include <countdist/detail/pooling/path_fit.hpp>
#include <countdist/detail/pooling/predictive_table.hpp>

#include <Eigen/LU>

#include "pooling/common.hpp"

namespace {

// The cdf of a count whose last latent is normal, by the trapezoidal rule on a fine grid.
template <class D>
double averaged_cdf(const cd::Likelihood<D>& likelihood, double mean, double sd, cd::Count y) {
  double sum = 0;
  for (int i = -1500; i <= 1500; ++i) {
    auto f = decltype(likelihood.latent(std::declval<D>()))::Constant(0.3).eval();
    f[f.size() - 1] = mean + sd * i / 250;
    sum += std::exp(-0.5 * i * i / 62'500) * likelihood.distribution(f).cdf(y);
  }
  return sum / 250 / std::sqrt(2 * std::numbers::pi);
}

template <class D>
void check_table(const cd::Likelihood<D>& likelihood, double mean, double sd) {
  const double open = std::numeric_limits<double>::infinity();
  std::vector<cd::detail::SkewedLatent> latents(likelihood.latent_count, {0.3, 1e-9, 0, open});
  latents.back() = {mean, sd, 0, open};
  cd::detail::LatentAverage average;
  const cd::detail::PredictiveTable table(
      cd::detail::any_likelihood<D>(), cd::detail::givens_of(likelihood).shared, latents, average);
  for (const double level : {0.01, 0.3, 0.7, 0.95, 0.999}) {
    const cd::Count y = table.quantile(level);
    CAPTURE(mean, sd, level, y);
    CHECK(table.cdf(y) >= level);
    CHECK(table.cdf(y - 1) < level);
    const double truth = averaged_cdf(likelihood, mean, sd, y);
    CHECK_THAT(table.cdf(y),
               WithinAbs(truth, std::min(5e-4, 0.02 * std::min(truth, 1 - truth) + 1e-6)));
  }
}

}  // namespace

TEST_CASE("a predictive table matches the integral of the cdf") {
  using Lumpy = cd::ZeroInflated<cd::Poisson<>>;
  for (const auto& [mean, sd] :
       {std::pair(-3.0, 2.5), {0.0, 0.3}, {2.0, 1.0}, {4.5, 0.02}, {9.0, 0.1}}) {
    check_table(cd::Likelihood<cd::Poisson<>>(), mean, sd);
    check_table(cd::Likelihood<cd::NegBinomial<>>(40), mean, sd);
    check_table(cd::Likelihood<cd::NegBinomial<>>(0.1), mean, sd);
    check_table(cd::Likelihood<Lumpy>(0.9), mean, sd);
    check_table(cd::Likelihood<cd::MultiStage<>>(), mean, sd);
  }
  check_table(cd::Likelihood<cd::GenPoisson<>>(0.6), 1, 0.5);
  check_table(cd::Likelihood<cd::NegBinomial<>>(1e4), 30, 0.05);
}

TEST_CASE("the smoother, the future and the scores match dense Gaussian algebra") {
  namespace in = cd::detail;
  constexpr Eigen::Index past = 14;
  constexpr Eigen::Index all = 19;
  cd::Components components{cd::AutoRegression{}, cd::Level{}, cd::Season{4}};
  if (GENERATE(false, true)) components.emplace_back(cd::Trend{});
  const in::PathSpace space("test", components, {1, 10}, {}, {}, 0, past);
  const Eigen::Index p = space.dimension();
  in::Normals prior{in::joined(space.start(), in::filled(1, 0.4)), in::filled(p + 1, 0.7)};

  // The prior covariance of the whole path, from the powers of the transition.
  const auto covariance = [&](const Eigen::VectorXd& free) {
    const cd::StateSpace system = space.whole_system(space.values(free), prior.sd.tail(1).eval());
    const Eigen::MatrixXd columns =
        system.coefficient_sd.asDiagonal() *
        space.component_columns(0, all).topRows(system.coefficient_sd.size());
    Eigen::MatrixXd result = columns.transpose() * columns;
    Eigen::MatrixXd states = system.initial_covariance * system.initial_covariance.transpose();
    for (Eigen::Index s = 0; s < all; ++s) {
      Eigen::VectorXd cross = states * system.loading;
      for (Eigen::Index t = s; t < all; ++t, cross = system.transition * cross)
        result(s, t) = result(t, s) += system.loading.dot(cross);
      states = system.transition * states * system.transition.transpose() +
               system.noise_covariance * system.noise_covariance.transpose();
    }
    return result;
  };

  const Eigen::VectorXd observed = Eigen::VectorXd::LinSpaced(past, 0, 20).array().sin();
  in::Sites sites;
  sites.resize(past, 0);
  sites.precision = Eigen::VectorXd::LinSpaced(past, 2, 9);
  sites.slope = sites.precision.cwiseProduct(observed);
  in::PathFit fit{space.start(), in::zeros(past), in::zeros(past)};
  in::PathSolver solver;
  solver.smooth(space, space.columns, prior, sites, 100, fit);

  const Eigen::MatrixXd whole = covariance(fit.free);
  const Eigen::MatrixXd noise = sites.precision.cwiseInverse().asDiagonal();
  const Eigen::MatrixXd inverse = (whole.topLeftCorner(past, past) + noise).inverse();
  const Eigen::VectorXd gaps = observed.array() - 0.4;
  const Eigen::VectorXd mean = (whole.leftCols(past) * inverse * gaps).array() + 0.4;
  const Eigen::MatrixXd left = whole - whole.leftCols(past) * inverse * whole.topRows(past);
  CHECK((fit.mean - mean.head(past)).norm() < 1e-10);

  const in::GaussianFuture future(solver.origin(), space.component_columns(past, all - past));
  CHECK((future.mean - mean.tail(all - past)).norm() < 1e-10);
  CHECK((future.variance - left.diagonal().tail(all - past)).norm() < 1e-10);
  CHECK((future.covariance() - left.bottomRightCorner(all - past, all - past)).norm() < 1e-10);
  Eigen::MatrixXd draws = in::zeros(40'000, all - past);
  cd::Rng rng(1);
  future.add_deviations(draws, rng);
  CHECK((draws.transpose() * draws / 40'000).isApprox(future.covariance(), 0.03));

  // With the season fixed at its estimate, the steps' log densities add up to the likelihood.
  const cd::StateSpace system = space.whole_system(space.values(fit.free), prior.sd.tail(1).eval());
  cd::StateSpace states = system;
  states.noise_covariance *= system.noise_covariance.transpose();
  states.initial_covariance *= system.initial_covariance.transpose();
  in::StepScores lanes;
  lanes.reset(states, 0, 0);
  const Eigen::MatrixXd columns =
      system.coefficient_sd.asDiagonal() * space.columns.topRows(system.coefficient_sd.size());
  const Eigen::MatrixXd marginal =
      whole.topLeftCorner(past, past) - columns.transpose() * columns + noise;
  const double expected =
      0.5 * (observed.dot(sites.slope) - observed.dot(marginal.inverse() * observed) -
             std::log(marginal.determinant() * sites.precision.prod()));
  CHECK_THAT(lanes.log_densities(sites, in::zeros(past)).row(0).sum(), WithinAbs(expected, 1e-9));
}
