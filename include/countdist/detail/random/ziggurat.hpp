#pragma once

// Standard normal draws by Marsaglia and Tsang's (2000) ziggurat.

#include <countdist/detail/errors.hpp>
#include <countdist/detail/math/dense.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail {

/// 256 layers of equal area under exp(-x^2 / 2). Layer i spans the heights height[i] to
/// height[i + 1] and is edge[i] wide; the lowest one is widened to stand for the tail as well.
struct Ziggurat {
  static constexpr std::size_t layers = 256;
  static constexpr double tail_start = 3.6541528853610088;
  static constexpr double area = 4.928673233974658e-3;
  std::array<double, layers + 1> edge{};
  std::array<double, layers + 1> height{};

  [[gnu::cold]] Ziggurat() {
    edge[1] = tail_start;
    height[1] = std::exp(-0.5 * tail_start * tail_start);
    edge[0] = area / height[1];
    for (std::size_t i = 2; i < layers; ++i) {
      height[i] = height[i - 1] + area / edge[i - 1];
      edge[i] = std::sqrt(-2 * std::log(height[i]));
    }
    height[layers] = 1;
  }

  /// The low bits choose a layer, and the high ones a place across it.
  double point(std::uint64_t bits) const {
    return static_cast<double>(static_cast<std::int64_t>(bits) >> 11) * 0x1p-52 *
           edge[bits % layers];
  }
};

inline const Ziggurat& ziggurat() {
  static const Ziggurat table;
  return table;
}

/// Judges the point that `bits` stand for, and draws others until one lies under the density.
template <Engine E>
[[gnu::noinline]] double normal_from_edge(E& engine, std::uint64_t bits) {
  const Ziggurat& table = ziggurat();
  for (int attempt = 0; attempt < max_proposals; ++attempt, bits = random_bits(engine)) {
    const std::size_t layer = bits % Ziggurat::layers;
    const double x = table.point(bits);
    if (std::abs(x) < table.edge[layer + 1]) return x;
    if (layer == 0) {
      for (; attempt < max_proposals; ++attempt) {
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
  fail_to_accept();
}

template <Engine E>
COUNTDIST_INLINE double standard_normal(E& engine, const Ziggurat& table = ziggurat()) {
  const std::uint64_t bits = random_bits(engine);
  const double x = table.point(bits);
  return std::abs(x) < table.edge[bits % Ziggurat::layers + 1] ? x : normal_from_edge(engine, bits);
}

template <Engine E>
void fill_normal(MutableView z, E& engine) {
  const Ziggurat& table = ziggurat();
  // A copy that the rare slow path never sees can stay in registers.
  E local = engine;
  for (double& value : z) {
    const std::uint64_t bits = random_bits(local);
    value = table.point(bits);
    if (std::abs(value) < table.edge[bits % Ziggurat::layers + 1]) [[likely]]
      continue;
    engine = local;
    value = normal_from_edge(engine, bits);
    local = engine;
  }
  engine = local;
}

template <Engine E>
void fill_normal(Vector& z, Index size, E& engine) {
  z.resize(size);
  fill_normal(z, engine);
}

}  // namespace countdist::detail
