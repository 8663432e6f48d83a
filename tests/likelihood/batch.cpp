#include <array>
#include <cmath>
#include <list>
#include <span>
#include <stdexcept>
#include <vector>

#include <countdist/sampling.hpp>

#include "likelihood/families.hpp"

namespace likelihood_cases {
namespace {

// A link's result is off by about one rounding, which moves a value by this times its slope in f.
constexpr double link_rounding = 4e-16;

template <class L>
void check_against_table(const L& likelihood, const test::Csv& table, std::size_t row) {
  const Count y = std::stoll(table.text(row, "y"));
  const double f = table.number(row, "f");
  CAPTURE(y, f);
  const auto expected = [&](const char* name) { return table.number(row, name); };
  const auto check = [&](double actual, const char* name, double slope) {
    CAPTURE(name);
    CHECK(close(actual, expected(name), 1e-11, link_rounding * std::abs(slope)));
  };
  cd::Derivatives out;
  likelihood.derivatives(std::vector<Count>(9, y), VectorXd::Constant(9, f), out);
  check(likelihood.logp(y, f), "logp", expected("df"));
  check(out.logp[8], "logp", expected("df"));
  check(out.gradient(8, 0), "df", expected("dff"));
  check(out.hessian(0, 0)[8], "dff", expected("df"));
  if constexpr (L::shared_count > 0) {
    // Terms in 1 / alpha cancel, so a small alpha's derivatives are judged on the log scale.
    const double unit =
        table.text(row, "family") == "negbinomial" ? std::min(1.0, expected("s")) : 1;
    CHECK(close(unit * out.gradient(8, 1), unit * expected("ds"), 1e-11,
                unit * link_rounding * std::abs(expected("dfs"))));
    CHECK(close(out.hessian(1, 0)[8], expected("dfs"), 1e-9));
    CHECK(close(unit * unit * out.hessian(1, 1)[8], unit * unit * expected("dss"), 1e-9));
  }
}

TEST_CASE("The batch path matches mpmath at every size of count and in the links' tails") {
  const test::Csv table = test::read_reference("likelihoods.csv");
  REQUIRE(table.rows() > 500);
  for (std::size_t row = 0; row < table.rows(); ++row) {
    const auto check = [&](const auto& likelihood) { check_against_table(likelihood, table, row); };
    const std::string& family = table.text(row, "family");
    const std::string& link = table.text(row, "link");
    const double s = table.number(row, "s");
    CAPTURE(row);
    if (link == "probit") {
      check(cd::Likelihood<cd::detail::Bernoulli, cd::ProbitLink>());
    } else if (link == "logit") {
      check(cd::Likelihood<cd::detail::Bernoulli, cd::LogitLink>());
    } else if (link == "softplus" && family == "genpoisson") {
      check(cd::Likelihood<cd::GenPoisson<>, cd::SoftplusLink>(s));
    } else if (link == "softplus" && family == "negbinomial") {
      check(cd::Likelihood<cd::NegBinomial<>, cd::SoftplusLink>(s));
    } else if (link == "softplus" && family == "zip") {
      check(cd::Likelihood<Zip, cd::SoftplusLink>(s));
    } else {
      with_likelihood(table, row, check);
    }
  }
}

struct Sample {
  std::vector<Count> y;
  VectorXd f;
};

// Counts near exp(f) / slack, up to exp(top), with gaps whose latent is NaN.
Sample mixed_sample(cd::Rng& rng, Index n, double top, double slack = 1) {
  Sample sample{{}, VectorXd(n)};
  for (double& f : sample.f) {
    f = -2 + (top + 2) * cd::detail::uniform(rng);
    sample.y.push_back(rng() % 7 == 0 ? cd::missing : cd::Poisson(std::exp(f) / slack).sample(rng));
    if (sample.y.back() == cd::missing) f = std::nan("");
  }
  return sample;
}

// Every pass against the distribution's own scalar functions, which share no code with the kernels.
template <class D>
void check_against_scalars(const cd::Likelihood<D>& likelihood, const Sample& sample) {
  using Layout = cd::detail::Layout<D>;
  const Index n = sample.f.size();
  cd::Derivatives all;
  VectorXd each(n), first(n), second(n), curvature(n);
  const std::array sums{likelihood.logp(sample.y, sample.f),
                        likelihood.pointwise(sample.y, sample.f, each),
                        likelihood.logp(sample.y, sample.f, first),
                        likelihood.logp(sample.y, sample.f, second, curvature),
                        likelihood.derivatives(sample.y, sample.f, all)};
  for (const double sum : sums) CHECK(close(sum, each.sum(), 1e-12));

  bool agree = true;
  for (Index i = 0; i < n && agree; ++i) {
    const Count y = sample.y[cd::detail::to_size(i)];
    const double rate = std::exp(sample.f[i]);
    const auto parameters = cd::detail::linked_parameters<D, std::tuple<cd::LogLink>>(
        &sample.f[i], likelihood.shared().data());
    const bool valid = y != cd::missing && D::is_valid(parameters);
    const D d = valid ? D::from_parameters(parameters) : D::from_moments(1, 1);
    const double logp = valid || y == cd::missing ? d.logp(y) : -inf;
    auto gradient = d.gradient(logp > -inf ? y : cd::missing);
    auto hessian = d.hessian(logp > -inf ? y : cd::missing);
    const int p = Layout::position(0);
    if (valid) {
      gradient[p] *= rate;
      hessian.row(p) *= rate;
      hessian.col(p) *= rate;
      hessian(p, p) += gradient[p];
    }
    for (const double value : {each[i], all.logp[i]}) {
      agree &= close(value, logp, 1e-11, link_rounding * std::abs(gradient[p]));
    }
    // The scalar side's chain rule cancels terms as large as the count.
    const double rounding = 1e-14 * (valid ? std::abs(hessian(p, p)) + static_cast<double>(y) : 0);
    agree &= close(first[i], gradient[p], 1e-10, rounding);
    agree &= close(second[i], gradient[p], 1e-10, rounding);
    agree &= close(curvature[i], hessian(p, p), 1e-10, rounding);
    for (int k = 0; k < Layout::size; ++k) {
      const int row = Layout::position(k);
      agree &= close(all.gradient(i, k), gradient[row], 1e-10, rounding);
      for (int j = 0; j <= k; ++j) {
        agree &= close(all.hessian(k, j)[i], hessian(row, Layout::position(j)), 1e-9, rounding);
      }
    }
    if (!agree) UNSCOPED_INFO("y = " << y << ", f = " << sample.f[i]);
  }
  CHECK(agree);
}

TEST_CASE("Batches of any length, with gaps, give what the scalar calls give") {
  cd::Rng rng(3);
  for (const Index n : {0, 1, 3, 7, 8, 9, 14, 127, 515, 2100}) {
    for (const double top : {4.0, 8.5, 40.0}) {
      CAPTURE(n, top);
      const Sample sample = mixed_sample(rng, n, top);
      check_against_scalars(cd::Likelihood<cd::Poisson<>>(), sample);
      for (const double alpha : {1e-50, 1e-3, 1.0, 7.5, 300.0, 1e12, 1e120, inf}) {
        CAPTURE(alpha);
        check_against_scalars(cd::Likelihood<cd::NegBinomial<>>(alpha), sample);
      }
      for (const double psi : {0.0, 0.25, 1.0}) {
        CAPTURE(psi);
        check_against_scalars(cd::Likelihood<cd::ZeroInflated<cd::NegBinomial<>>>(psi, 2), sample);
      }
      for (const double lambda : {-1.0, -0.1, 0.0, 0.6}) {
        CAPTURE(lambda);
        const Sample scaled = mixed_sample(rng, n, top, 1 - lambda);
        check_against_scalars(cd::Likelihood<cd::GenPoisson<>>(lambda), scaled);
        using Exact = cd::GenPoisson<double, cd::ExactTruncation>;
        if (n < 200) check_against_scalars(cd::Likelihood<Exact>(lambda), scaled);
      }
    }
  }
}

TEST_CASE("Splitting a batch changes no sum") {
  cd::Rng rng(4);
  const Sample sample = mixed_sample(rng, 600, 10);
  const std::span y(sample.y);
  const cd::Likelihood<cd::NegBinomial<>> likelihood(3.5);
  const double whole = likelihood.logp(y, sample.f);
  for (Index cut = 0; cut <= 600; ++cut) {
    const double head = likelihood.logp(y.first(cd::detail::to_size(cut)), sample.f.head(cut));
    const double tail =
        likelihood.logp(y.subspan(cd::detail::to_size(cut)), sample.f.tail(600 - cut));
    REQUIRE_THAT(head + tail, WithinRel(whole, 1e-13));
  }
}

TEST_CASE("The alpha derivatives keep their digits on the way to the Poisson limit") {
  for (const double alpha : {1e9, 1e15, 1e40}) {
    cd::Derivatives out;
    cd::Likelihood<cd::NegBinomial<>>(alpha).derivatives({7}, VectorXd::Zero(1), out);
    // The log mass is Poisson's plus ((y - mu)^2 - y) / (2 alpha), to first order.
    CHECK_THAT(out.gradient(0, 1) * alpha * alpha, WithinRel(-14.5, 1e-7));
    CHECK_THAT(out.hessian(1, 1)[0] * alpha * alpha * alpha, WithinRel(29, 1e-7));
  }
}

TEMPLATE_TEST_CASE("An impossible row is -inf, has no slope and spoils no other", "", cd::Poisson<>,
                   cd::GenPoisson<>, cd::NegBinomial<>, Zip) {
  const cd::Likelihood<TestType> likelihood;
  const std::vector<std::pair<Count, double>> rows{
      {3, 800}, {0, inf}, {3, -inf}, {3, std::nan("")}, {-1, 0}, {cd::missing + 1, 0}};
  for (const auto& row : rows) {
    CAPTURE(row.first, row.second);
    std::vector<Count> y(11, 1);
    VectorXd f = VectorXd::Zero(11), df(11), d2f(11);
    y[5] = row.first;
    f[5] = row.second;
    CHECK(likelihood.logp(y, f, df, d2f) == -inf);
    CHECK((df[5] == 0 && d2f[5] == 0));
    CHECK((d2f[4] < 0 && d2f[4] == d2f[10]));
  }
}

TEST_CASE("The edges of the domain are those of the distribution") {
  const cd::Likelihood<cd::Poisson<>> poisson;
  VectorXd df(1);
  CHECK_THAT(poisson.logp({1}, VectorXd::Constant(1, -800), df), WithinRel(-800, 1e-15));
  CHECK_THAT(df[0], WithinRel(1, 1e-15));
  CHECK(poisson.logp(0, -inf) == 0);
  CHECK(std::isfinite(poisson.logp(std::numeric_limits<Count>::max(), 43.0)));

  const cd::Likelihood<cd::GenPoisson<>> narrow(-0.5);
  CHECK(std::isfinite(narrow.logp(1, std::log(2.0) + 1e-15)));
  CHECK(narrow.logp(1, std::log(2.0) - 1e-15) == -inf);
  CHECK(narrow.logp(7, std::log(3.0)) == -inf);
  for (double f = -300; f < 0; f += 0.37)
    REQUIRE(cd::Likelihood<cd::GenPoisson<>>(0.3).logp(0, f) <= 0);
}

TEST_CASE("Counts come in any range, and shapes are checked") {
  const cd::Likelihood<cd::Poisson<>> poisson;
  VectorXd f = VectorXd::Zero(2), wrong(3);
  CHECK_THAT(poisson.logp(std::list<short>{1, 2}, f), WithinRel(-2 - std::log(2.0), 1e-15));
  CHECK_THAT(poisson.logp(Eigen::Vector2i(1, 2), f), test::exactly(poisson.logp({1, 2}, f)));
  CHECK_THROWS_AS(poisson.logp({1}, f), std::invalid_argument);
  CHECK_THROWS_WITH(poisson.logp({1, 2}, f, wrong), test::mentions("rows of df is 3"));
  CHECK_THROWS_WITH(poisson.logp({1, 2}, f, f), test::mentions("df must not be f"));
  CHECK_THROWS_AS(cd::Likelihood<cd::NegBinomial<>>(-1), std::domain_error);
}

}  // namespace
}  // namespace likelihood_cases
