#pragma once

// Standard normal draws by Marsaglia and Tsang's (2000) ziggurat.

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include <countdist/core/errors.hpp>
#include <countdist/sampling/uniform.hpp>

namespace countdist::detail {

/// 256 layers of equal area under exp(-x^2 / 2). Layer i spans the heights height[i] to
/// height[i + 1] and is edge[i] wide; the lowest one is widened to stand for the tail as well.
struct Ziggurat {
  static constexpr std::size_t layers = 256;
  static constexpr double tail_start = 3.6541528853610088;
  static constexpr double area = 4.928673233974658e-3;
  std::array<double, layers + 1> edge{};
  std::array<double, layers + 1> height{};

  Ziggurat() {
    edge[1] = tail_start;
    height[1] = std::exp(-0.5 * tail_start * tail_start);
    edge[0] = area / height[1];
    for (std::size_t i = 2; i < layers; ++i) {
      height[i] = height[i - 1] + area / edge[i - 1];
      edge[i] = std::sqrt(-2 * std::log(height[i]));
    }
    height[layers] = 1;
  }
};

template <Engine E>
double standard_normal(E& engine) {
  static const Ziggurat table;
  for (int attempt = 0; attempt < 1000; ++attempt) {
    const std::uint64_t bits = random_bits(engine);
    const std::size_t layer = bits % Ziggurat::layers;
    const double x = (2 * to_uniform(bits) - 1) * table.edge[layer];
    if (std::abs(x) < table.edge[layer + 1]) [[likely]] {
      return x;
    }
    if (layer == 0) {
      for (; attempt < 1000; ++attempt) {
        const double excess = -std::log(uniform(engine)) / Ziggurat::tail_start;
        if (-2 * std::log(uniform(engine)) > excess * excess) {
          return std::copysign(Ziggurat::tail_start + excess, x);
        }
      }
    } else if (std::lerp(table.height[layer], table.height[layer + 1], uniform(engine)) <
               std::exp(-0.5 * x * x)) {
      return x;
    }
  }
  fail<std::runtime_error>("sample", "1000 proposals in a row were refused: the engine is stuck");
}

}  // namespace countdist::detail
