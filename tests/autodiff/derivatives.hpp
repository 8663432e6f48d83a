#pragma once

// Another library's scalar through every family, against central differences in double.

#include <countdist/distributions.hpp>

#include "support/catch.hpp"

namespace autodiff_test {

namespace cd = countdist;
using Point = std::array<double, 3>;

/// differentiate(function, point) gives the value of function(variables), and then its gradient.
template <class Differentiate, class Make>
void check_family(const Differentiate& differentiate, const Make& make, const Point& at) {
  for (const cd::Count y : {0, 1, 2, 7, 19}) {
    for (int which = 0; which < 3; ++which) {
      const auto function = [&](const auto& p) {
        const auto d = make(p);
        return which == 0 ? d.logp(y) : which == 1 ? d.logcdf(y) : d.logsf(y);
      };
      if (std::isinf(function(at))) continue;
      CAPTURE(make(at), y, which);
      const std::array<double, 4> found = differentiate(function, at);
      CHECK_THAT(found[0], test::WithinAbs(function(at), 1e-11));
      for (std::size_t i = 0; i < at.size(); ++i) {
        constexpr double step = 1e-6;
        Point above = at;
        Point below = at;
        above[i] += step;
        below[i] -= step;
        const double slope = (function(above) - function(below)) / (2 * step);
        CHECK_THAT(found[i + 1], test::WithinAbs(slope, 1e-7 * (1 + std::abs(slope))));
      }
    }
  }
}

template <class Differentiate>
void check_every_family(const Differentiate& differentiate) {
  const auto check = [&](const auto& make, const Point& at) {
    check_family(differentiate, make, at);
  };
  check([](const auto& p) { return cd::Poisson(p[0]); }, {5.5});
  check([](const auto& p) { return cd::NegBinomial(p[0], p[1]); }, {7, 3.5});
  check([](const auto& p) { return cd::GenPoisson(p[0], p[1]); }, {5, 0});
  check([](const auto& p) { return cd::GenPoisson(p[0], p[1]); }, {4.1, -0.5});
  check([](const auto& p) { return cd::NegBinomial1(p[0], p[1]); }, {6, 1.5});
  check([](const auto& p) { return cd::MeanGenPoisson(p[0], p[1]); }, {6, 2});
  check([](const auto& p) { return cd::Binomial(p[0], 19); }, {0.5});
  check([](const auto& p) { return cd::BetaBinomial(p[0], p[1], 19); }, {0.3, 8});
  check([](const auto& p) { return cd::MultiStage(p[0], p[1], p[2]); }, {0.6, 0.2, 3});
  check([](const auto& p) { return cd::ZeroInflated(p[0], cd::Poisson(p[1])); }, {0.2, 4});
  check([](const auto& p) { return cd::Hurdle(p[0], cd::Poisson(p[1])); }, {0.2, 4});
  check([](const auto& p) { return cd::Truncated(cd::Poisson(p[0]), 2, 100); }, {4});
  check([](const auto& p) { return cd::Censored(cd::Poisson(p[0]), 7); }, {4});
}

}  // namespace autodiff_test
