// A rejection method is exact if its hat covers the masses. No test of draws could see a gap of a
// tenth of a percent, so the hats are checked directly.

#include <algorithm>
#include <cmath>

#include <countdist/distributions.hpp>

#include "support/catch.hpp"

namespace cd = countdist;

TEST_CASE("The Poisson hat covers the masses, and its squeeze lies under them") {
  double cover = 0;
  double squeeze = 0;
  for (int step = 0; step < 1500; ++step) {
    const double rate = step < 1000 ? 64 + 0.037 * step : 100 * std::pow(1.06, step - 1000);
    const cd::Poisson d(rate);
    const cd::detail::PoissonHat hat(rate);
    for (int i = -1999; i < 2000; ++i) {
      const double u = i / 4000.0;
      const double share = d.pmf(std::llround(std::floor(rate + hat.shift(u)))) / hat.height(u);
      cover = std::max(cover, share);
      if (hat.squeeze(u) > 0) squeeze = std::max(squeeze, hat.squeeze(u) / share);
    }
  }
  CHECK(cover <= 1);
  CHECK(squeeze <= 1);
}

TEST_CASE("The Poisson hat of an underdispersed GenPoisson accepts in proportion to the masses") {
  for (const double lambda : {-1.0, -0.3, -1e-6}) {
    for (int doubling = 0; doubling < 38; ++doubling) {
      const double theta = std::ldexp(-4 * lambda, doubling);
      CAPTURE(theta, lambda);
      const cd::GenPoisson d(theta, lambda);
      const cd::detail::UnderPoisson hat(theta, lambda);
      const cd::Poisson proposals(hat.centre * std::exp(-hat.slope));
      const double log_bound = std::log1p(-lambda) + lambda + hat.centre * std::expm1(-hat.slope);
      bool is_right = log_bound < 1;
      for (int step = -20; step <= 40; ++step) {
        const cd::Count y = std::max(
            std::llround(hat.centre + step * std::max(std::sqrt(hat.centre) / 4, 0.5)), 0LL);
        const double share = std::exp(d.logp(y) - proposals.logp(y) - log_bound);
        is_right = is_right && share < 1 + 1e-8 && !hat.accepts(y, share * (1 + 1e-8) + 1e-300) &&
                   (share < 1e-290 || hat.accepts(y, share * (1 - 1e-8)));
      }
      CHECK(is_right);
    }
  }
}

TEST_CASE("The GenPoisson hats cover the masses, with a bounded area") {
  for (const double lambda : {-1.0, -0.3, -1e-6, 0.0, 0.3, 0.61, 0.8, 0.95, 0.999, 1 - 1e-7, 1.0}) {
    for (int step = 0; step < 70; ++step) {
      const double theta = 1e-3 * std::pow(1.45, step);
      if (lambda <= 0.6 && theta < 8 * (1 - lambda)) continue;
      CAPTURE(theta, lambda);
      const cd::detail::GenPoissonLaw<double> law(theta, lambda);
      double excess = -HUGE_VAL;
      const auto scan = [&](double from, double direction, auto log_hat) {
        for (double k = 0; k < 1e18 && from + direction * k >= 0;) {
          excess = std::max(excess, law.log_mass({from, direction * k}) - log_hat(k));
          k = std::ceil(1.1 * k + 0.5);
        }
      };
      const auto peak = static_cast<double>(law.mode());
      if (theta * (1 - lambda) < 4) {
        const auto hat = law.power_hat();
        for (const double way : {-1, 1}) scan(peak, way, [&](double) { return std::log(hat.top); });
        scan(hat.right + 1, 1, [&](double k) { return std::log(hat.beyond(hat.right + 1 + k)); });
        CHECK((hat.right + 1) * hat.top + 2 * hat.scale / std::sqrt(hat.right) < 4);
      } else {
        const auto hat = law.geometric_hat();
        const auto left = static_cast<double>(hat.left);
        const auto right = static_cast<double>(hat.right);
        for (const double way : {-1, 1}) scan(peak, way, [&](double) { return hat.log_top; });
        scan(left - 1, -1, [&](double k) { return hat.log_left - k * hat.left_decay; });
        scan(right + 1, 1,
             [&](double k) { return hat.log_right - k * hat.right_decay * (1 - 1e-12); });
        CHECK((right - left + 1) * std::exp(hat.log_top) -
                  std::exp(hat.log_left) / std::expm1(-hat.left_decay) -
                  std::exp(hat.log_right) / std::expm1(-hat.right_decay) <
              2);
      }
      CHECK(excess < 1e-12);
    }
  }
}

TEST_CASE("The published GenPoisson masses sum to within 0.5% of one") {
  double worst = 0;
  for (int i = 1; i <= 50; ++i) {
    for (int j = 0; j <= 720; ++j) {
      const double lambda = -i / 50.0;
      const cd::detail::GenPoissonLaw<double> law(-lambda * (4 + j / 20.0), lambda);
      worst = std::max(worst, std::abs(std::expm1(law.log_total())));
    }
  }
  CHECK(worst < 0.005);
  CHECK(worst > 0.004);
}
