#pragma once

// Adaptive Gauss-Kronrod quadrature of several functions at once.

#include <countdist/detail/errors.hpp>
#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

/// Fills `values`, which comes with a row per point and a column per function.
using Integrand = FunctionRef<void(const Vector& points, Matrix& values)>;

/// Kronrod's 31-point rule on [-1, 1], which extends Gauss's 15-point rule.
struct KronrodRule {
  static constexpr Index size = 31;
  Vector nodes = Vector(size);
  Vector weights = Vector(size);
  Vector error_weights = Vector(size);  ///< Kronrod's minus Gauss's.

  [[gnu::cold]] KronrodRule() {
    // Each node from 0 up, with Kronrod's weight and Gauss's.
    constexpr std::array<std::array<double, 3>, 16> half = {{
        {0.0, 0.10133000701479154, 0.2025782419255613},
        {0.1011420669187175, 0.10076984552387559, 0},
        {0.20119409399743451, 0.09917359872179196, 0.19843148532711158},
        {0.29918000715316884, 0.09664272698362368, 0},
        {0.3941513470775634, 0.09312659817082532, 0.1861610000155622},
        {0.4850818636402397, 0.08856444305621176, 0},
        {0.5709721726085388, 0.08308050282313302, 0.16626920581699392},
        {0.650996741297417, 0.07684968075772038, 0},
        {0.7244177313601701, 0.06985412131872826, 0.13957067792615432},
        {0.790418501442466, 0.06200956780067064, 0},
        {0.8482065834104272, 0.05348152469092809, 0.10715922046717194},
        {0.8972645323440819, 0.04458975132476488, 0},
        {0.937273392400706, 0.03534636079137585, 0.07036604748810812},
        {0.9677390756791391, 0.02546084732671532, 0},
        {0.9879925180204854, 0.015007947329316122, 0.03075324199611727},
        {0.9980022986933971, 0.005377479872923349, 0},
    }};
    for (Index i = 0; i < size; ++i) {
      const auto& [node, kronrod, gauss] = half[to_size(std::abs(i - 15))];
      nodes[i] = i < 15 ? -node : node;
      weights[i] = kronrod;
      error_weights[i] = kronrod - gauss;
    }
  }
};

struct QuadratureOptions {
  Index functions = 1;
  /// On each panel, the difference between the two rules as a share of the whole integral of the
  /// function's size. For a smooth function the true error is far smaller.
  double tolerance = 1e-10;
  double least_size = 0;  ///< A smaller integral needs only the absolute accuracy of this one.
};

/// The integrals from the first of the increasing `breaks` to the last. The breaks should be close
/// enough that the rule cannot miss a peak. A value that is not finite spreads to the result.
inline Vector integrate(const Integrand& integrand, const std::vector<double>& breaks,
                        const QuadratureOptions& options) {
  struct Panel {
    double from;
    double to;
    Vector integral;
    Vector error;
  };
  constexpr int most_halvings = 2000;
  static const KronrodRule rule;
  Vector points(KronrodRule::size);
  Matrix values(KronrodRule::size, options.functions);
  Vector size = filled(options.functions, options.least_size);
  List<Panel> pending;
  const auto add = [&](double from, double to) {
    const double half = (to - from) / 2;
    assign(points, [&](auto at) { return from + half + half * at(rule.nodes); });
    integrand(points, values);
    Panel panel{from, to, Vector(options.functions), Vector(options.functions)};
    for (Index j = 0; j < options.functions; ++j) {
      const View value = column(values, j);
      const double absolute =
          sum_of(value.size(), [&](auto at) { return at(rule.weights) * abs(at(value)); });
      panel.integral[j] = half * dot(rule.weights, value);
      panel.error[j] = half * std::abs(dot(rule.error_weights, value));
      size[j] = std::max(size[j], half * absolute);
    }
    pending.push_back(std::move(panel));
  };
  for (std::size_t k = 1; k < breaks.size(); ++k) add(breaks[k - 1], breaks[k]);

  Vector total = zeros(options.functions);
  for (int halvings = 0; !pending.empty();) {
    const Panel panel = std::move(pending.back());
    pending.pop_back();
    bool accurate = true;
    for (Index j = 0; j < size.size(); ++j) {
      if (panel.error[j] > options.tolerance * size[j]) accurate = false;
    }
    if (accurate) {
      add_scaled(total, 1, panel.integral);
    } else if (++halvings <= most_halvings) {
      add(panel.from, (panel.from + panel.to) / 2);
      add((panel.from + panel.to) / 2, panel.to);
    } else {
      fail<std::runtime_error>("quadrature", "the integrand is too rough for 2000 panels");
    }
  }
  return total;
}

}  // namespace countdist::detail
