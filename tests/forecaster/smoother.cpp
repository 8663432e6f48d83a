// The filter, the smoother and their scores, against the dense algebra of the same Gaussian.

#include <countdist/detail/gaussian/disturbance_smoother.hpp>

#include <Eigen/LU>

#include "forecaster/common.hpp"

namespace smoother_test {

namespace detail = cd::detail;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr Index steps = 12;
constexpr Index size = 24;
constexpr Index gap = 4;
constexpr Index shocked = 7;

struct Model {
  MatrixXd transition = detail::identity(size);
  MatrixXd noise = detail::zeros(size, size);
  MatrixXd initial = detail::zeros(size, size);
  VectorXd intercept = detail::zeros(size);
  VectorXd mean = detail::zeros(size);
  VectorXd loading = detail::zeros(size);
  VectorXd shock = detail::zeros(size);
  MatrixXd factors = detail::zeros(size, steps);
  VectorXd y = detail::zeros(steps);
  VectorXd white = detail::zeros(steps);

  Model(Index moving, cd::Rng& rng) {
    const auto any = [&] { return detail::uniform(rng) - 0.5; };
    for (Index i = 0; i < size - 3; ++i) {
      for (Index j = 0; j < moving && i < moving; ++j) transition(i, j) = 0.6 * any();
      noise(i, i) = 0.1 + 0.1 * any();
      initial(i, i) = 1 + any();
      intercept[i] = i < moving ? any() : 0;
      for (VectorXd* each : {&mean, &loading, &shock}) (*each)[i] = any();
      for (Index t = 0; t < steps; ++t) factors(i, t) = 2 * any();
    }
    noise(0, 1) = noise(1, 0) = initial(0, 1) = initial(1, 0) = 0.02;
    for (Index t = 0; t < steps; ++t)
      std::tie(y[t], white[t]) = std::pair(3 * any(), 0.3 + any() / 4);
  }

  // Of the observations, each of which adds a variance of 1/2. The gap's is all but infinite.
  std::pair<VectorXd, MatrixXd> moments() const {
    VectorXd centre(steps);
    MatrixXd covariance(steps, steps);
    VectorXd a = mean;
    MatrixXd p = initial;
    const auto z = [&](Index t) {
      return detail::elementwise_product(loading, detail::column(factors, t));
    };
    for (Index t = 0; t < steps; ++t) {
      if (t == shocked) p += 2 * shock * shock.transpose();
      centre[t] = z(t).dot(a);
      VectorXd carried = detail::times(p, z(t));
      for (Index later = t; later < steps; ++later, carried = detail::times(transition, carried))
        covariance(later, t) = covariance(t, later) = z(later).dot(carried);
      covariance(t, t) += white[t] + (t == gap ? 1e14 : 0.5);
      a = intercept + detail::times(transition, a);
      p = detail::sandwich(transition, p) + noise;
    }
    return {centre, covariance};
  }

  double log_likelihood() const {
    const auto [centre, covariance] = moments();
    const Eigen::PartialPivLU<MatrixXd> lu(covariance);
    const VectorXd error = y - centre;
    return -(std::log(lu.determinant()) + error.dot(lu.solve(error))) / 2;
  }
};

// Ten moving states span two blocks of the covariance.
TEST_CASE("the disturbance smoother agrees with dense algebra") {
  const Index moving = GENERATE(2, 10);
  cd::Rng rng(5);
  Model model(moving, rng);
  detail::SparseSystem dynamics{
      detail::Sparse(detail::top_left(model.transition, moving, moving)),
      detail::Sparse(detail::top_left(detail::transposed(model.transition), moving, moving)),
      model.intercept.head(moving),
      detail::top_left(model.noise, moving, moving),
      model.noise.diagonal(),
      model.loading};
  dynamics.drift.head(moving).setZero();
  detail::PseudoData data{2 * model.y, detail::filled(steps, 2), model.white};
  data.information[gap] = data.precision[gap] = 0;
  detail::GaussianState state{model.mean, model.initial};
  detail::DisturbanceSmoother smoother;
  smoother.tracked = {0, 1};
  smoother.filter(dynamics, model.factors, data, {{shocked, model.shock, 2}}, steps, state);
  smoother.smooth(dynamics, model.factors, data, [](Index, const auto&) {});

  const auto [centre, covariance] = model.moments();
  const MatrixXd precision = covariance.partialPivLu().inverse();
  const VectorXd u = detail::times(precision, VectorXd(model.y - centre));
  for (Index t = 0; t < steps; ++t) {
    CHECK_THAT(smoother.u[t], WithinAbs(u[t], 1e-10));
    CHECK_THAT(smoother.big_d[t], WithinAbs(precision(t, t), 1e-10));
    if (t == gap) continue;
    CHECK_THAT(smoother.cavity_mean[t], WithinAbs(model.y[t] - u[t] / precision(t, t), 1e-10));
    CHECK_THAT(smoother.cavity_variance[t],
               WithinAbs(1 / precision(t, t) - model.white[t] - 0.5, 1e-10));
  }
  const MatrixXd x = detail::transposed(detail::top_left(model.factors, 9, steps));
  CHECK((smoother.gram(dynamics, model.factors, x) -
         detail::sandwich(detail::transposed(x), precision))
            .norm() < 1e-9);

  const auto check_score = [&](double score, double& entry) {
    constexpr double h = 1e-5;
    entry += h;
    const double high = model.log_likelihood();
    entry -= 2 * h;
    CHECK_THAT(score, WithinAbs((high - model.log_likelihood()) / (2 * h), 1e-6));
    entry += h;
  };
  const detail::SystemScore& score = smoother.score;
  for (const Index i : {0, 1}) {
    for (const Index j : {0, 1}) check_score(score.transition(i, j), model.transition(i, j));
    check_score(score.loading[i], model.loading[i]);
    check_score(score.intercept[i], model.intercept[i]);
    check_score(score.initial_mean[i], model.mean[i]);
    check_score(score.noise(i, i), model.noise(i, i));
    check_score(score.initial_covariance(i, i), model.initial(i, i));
  }
  for (const Index j : {11, 20}) {
    check_score(score.drift[j], model.noise(j, j));
    check_score(score.initial_variance[j], model.initial(j, j));
  }
}

}  // namespace smoother_test
