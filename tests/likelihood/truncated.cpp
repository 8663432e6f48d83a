// The batch kernels of Truncated, Hurdle and Censored against the distributions' own functions.

#include <cmath>
#include <vector>

#include "likelihood/families.hpp"

namespace likelihood_cases {
namespace {

/// The last latent is the rate. `limits` is empty, or has a row per count.
template <class D>
void check_rows(const cd::Likelihood<D>& likelihood, const MatrixXd& limits = {}) {
  using Layout = cd::detail::Layout<D>;
  constexpr int last = Layout::latent_count - 1;
  constexpr Index n = 300;
  cd::Rng rng(4);
  MatrixXd f = VectorXd::LinSpaced(n, -12, 5).replicate(1, last + 1);
  const auto at = [&](Index i) {
    const auto own = limits.size() > 0 ? likelihood.given(limits.row(i)) : likelihood;
    return own.distribution(typename cd::Likelihood<D>::Latent(f.row(i).transpose()));
  };
  std::vector<Count> y;
  for (Index i = 0; i < n; ++i) {
    f(i, 0) = last > 0 ? std::sin(f(i, 0)) : f(i, 0);
    if (D::joint_constraint.back() > 0) f(i, last) = std::max(f(i, last), 0.5);
    y.push_back(i % 11 == 0 ? cd::missing : i % 13 == 0 ? 0 : at(i).sample(rng));
  }
  const auto batch = likelihood.given(limits);
  cd::Derivatives out;
  batch.derivatives(y, f, out);
  MatrixXd df(n, last + 1), d2f(n, last + 1);
  batch.logp(y, f, df, d2f);
  bool agree = true;
  for (Index i = 0; i < n && agree; ++i) {
    const D d = at(i);
    const Count count = y[cd::detail::to_size(i)];
    const double rate = std::exp(f(i, last));
    constexpr int p = Layout::position(last);
    const double slope = rate * d.gradient(count)[p];
    CAPTURE(d, count);
    agree =
        close(out.logp[i], d.logp(count), 1e-10) && close(out.gradient(i, last), slope, 1e-10) &&
        close(out.hessian(last, last)[i], slope + rate * rate * d.hessian(count)(p, p), 1e-9) &&
        close(df(i, last), slope, 1e-10) && close(d2f(i, last), out.hessian(last, last)[i], 1e-12);
    for (int k = last + 1; k < Layout::size; ++k) {
      const int q = Layout::position(k);
      agree = agree && close(out.gradient(i, k), d.gradient(count)[q], 1e-9) &&
              close(out.hessian(k, last)[i], rate * d.hessian(count)(q, p), 1e-9) &&
              close(out.hessian(k, k)[i], d.hessian(count)(q, q), 1e-9);
    }
    if (!agree) FAIL_CHECK("row " << i);
  }
  CHECK(agree);
}

TEST_CASE("Truncated and Hurdle batches agree with their scalar functions") {
  using NegBinomial = cd::Truncated<cd::NegBinomial<>>;
  check_rows(cd::Likelihood<NegBinomial>(2.5));
  check_rows(cd::Likelihood<cd::Hurdle<cd::NegBinomial<>>>(0.4));
  check_rows(cd::Likelihood<cd::Hurdle<cd::GenPoisson<>>>(-0.3));
  MatrixXd limits(300, 2);
  for (Index i = 0; i < limits.rows(); ++i)
    limits.row(i) << static_cast<double>(i % 4 * (i % 5 == 0 ? 30 : 1)), i % 3 == 0   ? inf
                                                                         : i % 5 == 0 ? 400
                                                                                      : 9;
  check_rows(cd::Likelihood<NegBinomial>(2.5), limits);
}

TEST_CASE("Censored batches agree with their scalar functions") {
  MatrixXd limits(300, 1);
  for (Index i = 0; i < limits.rows(); ++i)
    limits(i, 0) = i % 7 == 6 ? inf : static_cast<double>(i % 7 * (i % 4));
  check_rows(cd::Likelihood<cd::Censored<cd::NegBinomial<>>>(2.5), limits);
  check_rows(cd::Likelihood<cd::Censored<cd::MultiStage<>>>(), limits);
}

TEST_CASE("Censored batches keep six digits of their derivatives at high limits") {
  const double alpha = GENERATE(0.7, 5000.0);
  const auto likelihood = cd::Likelihood<cd::Censored<cd::NegBinomial<>>>(alpha).given(2000);
  const VectorXd f = VectorXd{{1200, 1950, 2000, 2100}}.array().log();
  cd::Derivatives out;
  likelihood.derivatives(std::vector<Count>(4, 2000), f, out);
  for (Index i = 0; i < 4; ++i) {
    // The scalar functions sum over the tail.
    const double mu = std::exp(f[i]);
    const cd::Censored sales(cd::NegBinomial(mu, alpha), 2000);
    const Eigen::Vector2d g = sales.gradient(2000);
    const Eigen::Matrix2d h = sales.hessian(2000);
    CAPTURE(alpha, mu);
    CHECK(close(out.logp[i], sales.logp(2000), 1e-11));
    CHECK(close(out.gradient(i, 0), mu * g[0], 1e-6));
    CHECK(close(alpha * out.gradient(i, 1), alpha * g[1], 1e-6));
    CHECK(close(out.hessian(0, 0)[i], mu * g[0] + mu * mu * h(0, 0), 1e-6));
    CHECK(close(alpha * out.hessian(1, 0)[i], alpha * mu * h(1, 0), 1e-6));
    CHECK(close(alpha * alpha * out.hessian(1, 1)[i], alpha * alpha * h(1, 1), 1e-6));
  }
}

TEST_CASE("A limit leaves a family its default links") {
  using Hurdle = cd::Hurdle<cd::Poisson<>>;
  const Eigen::Vector2d f{1, 0.5};
  const double logistic = 1 / (1 + std::exp(-1.0));
  CHECK_THAT(std::exp(cd::Likelihood<cd::Censored<Hurdle>>().distribution(f).logp(0)),
             test::WithinRel(logistic, 1e-14));
}

TEMPLATE_TEST_CASE("Below its limit, Censored has the inner likelihood", "",
                   cd::Hurdle<cd::Poisson<>>, cd::ZeroInflated<cd::Poisson<>>, cd::MultiStage<>) {
  const cd::Likelihood<TestType> plain;
  const VectorXd f = VectorXd::LinSpaced(plain.latent_count, 1, 0.5);
  for (const Count y : {0, 1, 5}) {
    CHECK_THAT(cd::Likelihood<cd::Censored<TestType>>().distribution(f).logp(y),
               test::WithinRel(plain.distribution(f).logp(y), 1e-14));
  }
}

TEMPLATE_TEST_CASE("A model's draw from Censored stays at the limit when the rate explodes", "",
                   cd::Poisson<>, cd::NegBinomial<>, cd::GenPoisson<>) {
  const auto& family = cd::detail::any_likelihood<cd::Censored<TestType>>();
  const VectorXd shared = VectorXd::Constant(family.shared_count(), 0.5);
  // The largest count is exp(43.7), and an overdispersed draw can lie far below its mean.
  const std::array f{shared.size() == 0 ? 45.0 : 55.0, 60.0, 800.0};
  const double limit = 7;
  std::vector<Count> y(f.size());
  cd::Rng rng(1);
  family.sample({shared, {&limit, 1}}, f.data(), y, rng);
  CHECK(y == std::vector<Count>(f.size(), 7));
  family.sample(shared, f.data(), y, rng);
  CHECK(y == std::vector<Count>(f.size(), std::numeric_limits<Count>::max()));
}

TEST_CASE("A Hurdle's expectations are those of its two parts") {
  // With a variance of 0 they are the distribution's own values.
  const cd::Likelihood<cd::Hurdle<cd::NegBinomial<>>> likelihood(2);
  const MatrixXd m{{0.4, 1}}, v{{0, 0}};
  const auto d = likelihood.distribution({0.4, 1});
  CHECK_THAT(d.p_zero(), WithinRel(1 / (1 + std::exp(-0.4)), 1e-15));
  CHECK(close(cd::predictive_logp(likelihood, {3}, m, v)[0], d.logp(3), 1e-12));
  CHECK(close(cd::variational_expectation(likelihood, {3}, m, v).d_shared(0, 0), d.gradient(3)[2],
              1e-12));
  CHECK(close(cd::predictive_moments(likelihood, m, v).variance[0], d.variance(), 1e-12));
}

}  // namespace
}  // namespace likelihood_cases
