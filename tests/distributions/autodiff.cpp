// The closed-form derivatives against Boost's autodiff through logp itself.

#include <array>
#include <cmath>
#include <cstddef>

#include <boost/math/differentiation/autodiff.hpp>
#include <countdist/distributions.hpp>

#include "support/catch.hpp"

namespace cd = countdist;

namespace {

namespace autodiff = boost::math::differentiation;
using Dual = autodiff::autodiff_fvar<double, 2>;

void check_expansion(const Dual& logp, const std::array<double, 3>& expected, cd::Count y) {
  for (std::size_t order = 0; order < 3; ++order) {
    CAPTURE(y, order);
    CHECK_THAT(logp.derivative(order),
               test::WithinAbs(expected[order], 1e-10 * (1 + std::abs(expected[order]))));
  }
}

/// Along the lines through each parameter and each pair, which together fix the whole Hessian.
template <class Make, class... Values>
void check_autodiff(Make make, Values... values) {
  constexpr int n = sizeof...(Values);
  const std::array<double, n> at = {values...};
  const auto d = make(at);
  INFO(d.name << " at " << at[0] << " ... " << at.back());
  for (int pair = 0; pair < n * n; ++pair) {
    Eigen::Matrix<double, n, 1> line = Eigen::Matrix<double, n, 1>::Zero();
    line[pair / n] = line[pair % n] = 1;
    std::array<Dual, n> p;
    for (std::size_t i = 0; i < p.size(); ++i) {
      p[i] = at[i] + line.data()[i] * autodiff::make_fvar<double, 2>(0.0);
    }
    for (const cd::Count y : {0, 1, 2, 3, 5, 17, 300}) {
      if (d.logp(y) == -HUGE_VAL) continue;
      check_expansion(make(p).logp(y),
                      {d.logp(y), d.gradient(y).dot(line), line.dot(d.hessian(y) * line)}, y);
    }
  }
}

}  // namespace

TEST_CASE("Derivatives agree with autodiff") {
  for (const double size : {0.3, 5.0, 290.0}) {
    check_autodiff([](const auto& p) { return cd::Poisson(p[0]); }, size);
    for (const double alpha : {0.05, 3.5, 1e6}) {
      check_autodiff([](const auto& p) { return cd::NegBinomial(p[0], p[1]); }, size, alpha);
    }
    for (const double lambda : {-0.07, 0.0, 0.8}) {
      check_autodiff([](const auto& p) { return cd::GenPoisson(p[0], p[1]); }, size, lambda);
    }
    // At the least, phi is held to its limit.
    for (const double phi : {0.1, 0.9, 7.0}) {
      check_autodiff([](const auto& p) { return cd::NegBinomial1(p[0], p[1]); }, size, phi);
      check_autodiff([](const auto& p) { return cd::MeanGenPoisson(p[0], p[1]); }, size, phi);
    }
    check_autodiff([](const auto& p) { return cd::Binomial(p[0], 300); }, size / 300);
    check_autodiff([](const auto& p) { return cd::BetaBinomial(p[0], p[1], 300); }, 0.3, size);
    check_autodiff([](const auto& p) { return cd::MultiStage(p[0], p[1], p[2]); }, 0.6, 0.2, size);
    check_autodiff(
        [](const auto& p) { return cd::ZeroInflated(p[0], cd::NegBinomial(p[1], p[2])); }, 0.2,
        size, 2.0);
  }
  check_autodiff(
      []<class T>(const std::array<T, 2>& p) {
        return cd::GenPoisson<T, cd::ExactTruncation>(p[0], p[1]);
      },
      4.2, -0.95);
}
