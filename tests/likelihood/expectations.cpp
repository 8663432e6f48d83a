#include <array>
#include <cmath>
#include <stdexcept>
#include <vector>

#include <countdist/sampling.hpp>

#include "likelihood/families.hpp"
#include "support/chi_square.hpp"

namespace likelihood_cases {
namespace {

VectorXd one(double value) { return VectorXd::Constant(1, value); }

// The derivatives against central differences of the value.
template <class L>
void check_variational_slopes(const L& likelihood, Count y, const MatrixXd& m, const MatrixXd& v) {
  const auto exact = cd::variational_expectation(likelihood, {y}, m, v);
  const double h = 1e-5;
  const auto check = [&](double slope, const auto& value_at) {
    CHECK(close(slope, (value_at(h).value[0] - value_at(-h).value[0]) / (2 * h), 1e-6,
                1e-9 * std::abs(exact.value[0])));
  };
  for (Index k = 0; k < L::latent_count; ++k) {
    const MatrixXd unit = VectorXd::Unit(L::latent_count, k).transpose();
    check(exact.d_mean(0, k), [&](double by) {
      return cd::variational_expectation(likelihood, {y}, m + by * unit, v);
    });
    check(exact.d_variance(0, k), [&](double by) {
      return cd::variational_expectation(likelihood, {y}, m, v + by * unit);
    });
  }
  if constexpr (L::shared_count == 1) {
    check(exact.d_shared(0, 0), [&](double by) {
      return cd::variational_expectation(L(likelihood.shared()[0] + by), {y}, m, v);
    });
  }
}

template <class L>
void check_expectations(const L& likelihood, Count y, const MatrixXd& m, const MatrixXd& v,
                        const std::array<double, 4>& expected) {
  CAPTURE(y, m, v);
  const auto moments = cd::predictive_moments(likelihood, m, v);
  CHECK(close(cd::variational_expectation(likelihood, {y}, m, v).value[0], expected[0], 1e-11));
  CHECK(close(cd::predictive_logp(likelihood, {y}, m, v)[0], expected[1], 1e-11));
  CHECK_THAT(moments.mean[0], WithinRel(expected[2], 1e-11));
  CHECK_THAT(moments.variance[0], WithinRel(expected[3], 1e-11));
  if (expected[0] > -inf) check_variational_slopes(likelihood, y, m, v);
}

// The four results stand in the last four columns.
std::array<double, 4> results(const test::Csv& table, std::size_t row) {
  const std::size_t first = table.header().size() - 4;
  return {table.number(row, first), table.number(row, first + 1), table.number(row, first + 2),
          table.number(row, first + 3)};
}

TEST_CASE("MultiStage's expectations match mpmath") {
  const test::Csv table = test::read_reference("multistage.csv");
  REQUIRE(table.rows() == 30);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const MatrixXd m{{table.number(row, "m0"), table.number(row, "m1"), table.number(row, "m2")}};
    const MatrixXd v{{table.number(row, "v0"), table.number(row, "v1"), table.number(row, "v2")}};
    const Count y = table.count(row, "y");
    if (table.text(row, "link") == "probit") {
      check_expectations(cd::Likelihood<cd::MultiStage<>>(), y, m, v, results(table, row));
    } else {
      const cd::Likelihood<cd::MultiStage<>, cd::LogitLink, cd::LogitLink, cd::LogLink> logits;
      check_expectations(logits, y, m, v, results(table, row));
    }
  }
}

TEST_CASE("Expectations with one latent match mpmath") {
  const test::Csv table = test::read_reference("expectations.csv");
  REQUIRE(table.rows() > 30);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    with_likelihood(table, row, [&](const auto& likelihood) {
      check_expectations(likelihood, table.count(row, "y"), one(table.number(row, "m")),
                         one(table.number(row, "v")), results(table, row));
    });
  }
}

// The adaptive quadrature is itself tested against mpmath, and shares no nodes with the rules.
template <class D>
void check_rules(const cd::Likelihood<D>& likelihood) {
  constexpr Index n = 270;
  constexpr int latents = cd::Likelihood<D>::latent_count;
  cd::Rng rng(6);
  const auto draw = [&](double low, double high) {
    return MatrixXd(MatrixXd::NullaryExpr(
        n, latents, [&] { return std::lerp(low, high, cd::detail::uniform(rng)); }));
  };
  const MatrixXd m = draw(-3, latents > 1 ? 2 : 7);
  const MatrixXd v = draw(-6, 1.5).array().exp();
  std::vector<Count> y = cd::sample_counts(likelihood, m, v, rng);
  for (std::size_t i = 0; i < y.size(); i += 9)
    y[i] = i % 2 == 0 ? 30 * y[i] + 40 : 0;  // Surprises.
  const Eigen::Ref<const MatrixXd> means = m, variances = v;
  const auto rows = cd::detail::normal_rows("test", likelihood, y, means, variances, n);
  const MatrixXd terms = cd::detail::variational_by_hermite(rows);
  const MatrixXd logp = cd::detail::logp_by_hermite(rows);
  CAPTURE(D::name);
  CHECK(terms.col(0).array().isNaN().count() < n / 3);
  CHECK(logp.array().isNaN().count() < n / 3);
  bool agree = true;
  cd::detail::for_each_normal_row(
      rows, [](Index) { return true; },
      [&](Index i, const auto& normals) {
        const Count count = y[cd::detail::to_size(i)];
        const auto exact = cd::detail::ExpectationsOf<D>::variational(normals, count);
        for (Index j = 0; j < terms.cols() && !std::isnan(terms(i, 0)); ++j)
          agree = close(terms(i, j), exact[cd::detail::to_size(j)], 1e-11) && agree;
        agree = (std::isnan(logp(i, 0)) ||
                 close(logp(i, 0), cd::detail::ExpectationsOf<D>::logp(normals, count), 1e-11)) &&
                agree;
      });
  CHECK(agree);
}

TEST_CASE("The Gauss-Hermite rules serve most rows, and leave those that they would get wrong") {
  check_rules(cd::Likelihood<cd::NegBinomial<>>(3.5));
  check_rules(cd::Likelihood<cd::GenPoisson<>>(0.6));
  check_rules(cd::Likelihood<Zip>(0.2));
  check_rules(cd::Likelihood<cd::MultiStage<>>());
  check_rules(cd::Likelihood<cd::Hurdle<cd::NegBinomial<>>>(0.4));
}

TEST_CASE("A latent without variance is a plain latent, and a gap adds nothing") {
  const cd::Likelihood<cd::GenPoisson<>> likelihood(-0.2);
  const VectorXd m{{1.5, 1.5}}, v{{0, 1}};
  const auto variational = cd::variational_expectation(likelihood, {3, cd::missing}, m, v);
  const VectorXd logp = cd::predictive_logp(likelihood, {3, cd::missing}, m, v);
  CHECK(close(variational.value[0], likelihood.logp(3, 1.5), 1e-14));
  CHECK(close(logp[0], likelihood.logp(3, 1.5), 1e-14));
  CHECK((variational.value[1] == 0 && variational.d_mean(1, 0) == 0 && logp[1] == 0));
}

TEMPLATE_TEST_CASE("Expectations are finite and ordered at extreme latents", "", cd::Poisson<>,
                   cd::GenPoisson<>, cd::NegBinomial<>, Zip) {
  const cd::Likelihood<TestType> likelihood;
  for (const Count y : {Count{0}, Count{2}, Count{5000}, Count{1'000'000'000'000}}) {
    for (const double m : {-300.0, -5.0, 8.5, 27.631021, 100.0}) {
      for (const double v : {1e-300, 1e-14, 1e-4, 1.0, 100.0}) {
        CAPTURE(y, m, v);
        const double bound = cd::variational_expectation(likelihood, {y}, one(m), one(v)).value[0];
        const double logp = cd::predictive_logp(likelihood, {y}, one(m), one(v))[0];
        REQUIRE(std::isfinite(bound));
        REQUIRE(logp >= bound - 1e-8 * (1 - bound));  // Jensen's inequality.
        if (v == 1e-300) REQUIRE(close(logp, bound, 1e-9));
      }
    }
  }
}

TEST_CASE("Draws, masses and moments describe one predictive distribution") {
  const cd::Likelihood<cd::GenPoisson<double, cd::ExactTruncation>> likelihood(-0.5);
  const Index n = 100'000;
  cd::Rng rng(2);
  const auto draws =
      cd::sample_counts(likelihood, VectorXd::Constant(n, 1), VectorXd::Constant(n, 0.2), rng);
  double total = 0;
  double mean = 0;
  for (Count y = 0; y < 100; ++y) {
    const double mass = std::exp(cd::predictive_logp(likelihood, {y}, one(1), one(0.2))[0]);
    total += mass;
    mean += mass * static_cast<double>(y);
    // Five standard deviations in eight bins: a false alarm has probability 5e-6.
    const auto observed = static_cast<double>(std::count(draws.begin(), draws.end(), y));
    if (y < 8) CHECK_THAT(observed, WithinAbs(n * mass, 5 * std::sqrt(n * mass)));
  }
  CHECK_THAT(total, WithinAbs(1, 1e-8));
  CHECK_THAT(cd::predictive_moments(likelihood, one(1), one(0.2)).mean[0], WithinRel(mean, 1e-8));
}

// Neighbouring rows have latents on either side of each switch between methods.
template <class D>
void check_row_draws(const cd::Likelihood<D>& likelihood) {
  const std::array levels{
      -3.0, -0.5, -0.01, 0.0, 1.2, 2.0, 2.75, 2.8, 4.15, 4.17, 4.3, 10.0, std::log(0x1p32 + 5),
      29.0};
  VectorXd f(std::ssize(levels) * 20'000 + 5);
  for (Index i = 0; i < f.size(); ++i) f[i] = levels[cd::detail::to_size(i) % levels.size()];
  cd::Rng rng(8);
  const std::vector<Count> y = cd::sample_counts(likelihood, f, rng);
  for (std::size_t k = 0; k < levels.size(); ++k) {
    std::vector<Count> own;
    for (std::size_t i = k; i < y.size(); i += levels.size()) own.push_back(y[i]);
    const D d = likelihood.distribution(levels[k]);
    CAPTURE(d);
    CHECK(test::Bins(d, 2e-3).score(own) < test::alarm);
  }
}

TEST_CASE("Draws for rows with a rate each have their distributions") {
  check_row_draws(cd::Likelihood<cd::Poisson<>>());
  for (const double alpha : {0.3, 3.5, inf})
    check_row_draws(cd::Likelihood<cd::NegBinomial<>>(alpha));
  for (const double lambda : {-1.0, -0.2, 0.0, 0.5, 0.7})
    check_row_draws(cd::Likelihood<cd::GenPoisson<>>(lambda));

  // A posterior's paths each have a shared parameter of their own.
  const VectorXd lambdas = VectorXd{{-0.8, 0.4}}.replicate(20'000, 1);
  std::vector<Count> y(40'000);
  cd::Rng rng(9);
  cd::detail::any_likelihood<cd::GenPoisson<>>().sample(
      {lambdas, {}, 1}, VectorXd::Constant(40'000, 2).eval().data(), y, rng);
  for (const Index k : {0, 1}) {
    std::vector<Count> own;
    for (auto i = cd::detail::to_size(k); i < y.size(); i += 2) own.push_back(y[i]);
    CHECK(test::Bins(cd::GenPoisson(std::exp(2.0), lambdas[k]), 2e-3).score(own) < test::alarm);
  }
}

TEST_CASE("Expectations refuse bad input and say when a moment cannot be held") {
  const cd::Likelihood<cd::Poisson<>> poisson;
  CHECK_THROWS_WITH(cd::predictive_logp(poisson, {1}, one(0), one(-1)),
                    test::mentions("variance[0] is -1"));
  CHECK_THROWS_AS(cd::predictive_logp(poisson, {-1}, one(0), one(1)), std::domain_error);
  CHECK_THROWS_AS(cd::variational_expectation(poisson, {1}, one(inf), one(1)), std::domain_error);
  CHECK_THROWS_AS(cd::variational_expectation(poisson, {1, 2}, one(0), one(1)),
                  std::invalid_argument);
  CHECK_THROWS_AS(cd::predictive_moments(poisson, one(0), one(900)), std::overflow_error);
  const auto endless = cd::predictive_moments(cd::Likelihood<cd::GenPoisson<>>(1), one(0), one(1));
  CHECK((endless.mean[0] == inf && endless.variance[0] == inf));
}

}  // namespace
}  // namespace likelihood_cases
