#include <countdist/countdist.hpp>
#include <iostream>

#include "support/catch.hpp"

namespace released_695846f_components {
namespace cd = countdist;

struct Matern32 {
  static std::string name() { return "matern"; }

  static std::vector<cd::ComponentParameter> parameters(const cd::SeriesScale& scale) {
    return {{"matern_sd", cd::Prior::half_normal(scale.spread)},
            {"matern_length", cd::Prior::log_normal(std::log(scale.steps / 5), 1)}};
  }

  static cd::StateSpace system(std::span<const double> values) {
    const double variance = values[0] * values[0];
    const double rate = std::sqrt(3.0) / values[1];
    const double decay = std::exp(-rate);
    const Eigen::Matrix2d transition{{decay * (1 + rate), decay},
                                     {-decay * rate * rate, decay * (1 - rate)}};
    const Eigen::Matrix2d stationary{{variance, 0}, {0, variance * rate * rate}};
    return {.loading = Eigen::Vector2d(1, 0),
            .transition = transition,
            .noise_covariance = stationary - transition * stationary * transition.transpose(),
            .initial_covariance = stationary};
  }
};

TEST_CASE("docs/components.md of release 695846f") {
  const std::vector<int> sold{12, 9,  14, 18, 25, 31, 36, 33, 22, 17, 11, 15,
                              14, 12, 15, 22, 27, 35, 41, 35, 26, 16, 13, 18};
  const auto listed = cd::fit_structural<cd::Poisson<>>(
      sold,
      {.components = {cd::Level{.sd = cd::Prior::half_normal(0.05)},
                      cd::Season{.period = 12, .drifting = 2}, cd::AutoRegression{.order = 2}},
       .draws = 1000});
  std::cout << listed.parameter("season_12_drift").mean << '\n';

  const auto smooth = cd::fit_structural<cd::Poisson<>>(sold, {.components = {Matern32{}}});
  std::cout << "length scale: " << smooth.parameter("matern_length").mean << '\n';

  CHECK(listed.parameter("season_12_drift").mean > 0);
  CHECK(smooth.parameter("matern_length").mean > 1);
}

}  // namespace released_695846f_components
