#pragma once

// Integrals against independent normal latents f[k] = mean[k] + sd[k] z[k], one inside another:
//
//   E g(f) = integral of g(f) phi(z[0]) phi(z[1]) ... dz
//
// Each is by adaptive Gauss-Kronrod quadrature in z. This file chooses the first panels.

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/math/normal.hpp>
#include <countdist/detail/math/quadrature.hpp>

namespace countdist::detail {

/// Fills `values`, which comes with a row for each row of latents and a column per function.
using LatentFunction = FunctionRef<void(const Matrix& f, Matrix& values)>;

class NormalIntegral {
 public:
  /// The functions may have a kink where the last latent equals `kink`.
  NormalIntegral(LatentFunction function, View means, View variances, double kink = -infinity)
      : function_(function),
        mean_(to_vector(means)),
        sd_(mapped(variances, [](double variance) { return std::sqrt(variance); })),
        outer_(mean_),
        kink_(kink) {}

  /// The expectation of each function.
  Vector expectation(const QuadratureOptions& options, Index k = 0) {
    const auto weighted = [&](const Vector& z, Matrix& values) {
      evaluate(k, z, values, [&] { return expectation(options, k + 1); });
      Vector density = mapped(z, normal_log_density);
      exponentiate(density);
      for (Index j = 0; j < values.cols(); ++j) {
        assign(column(values, j), [&](auto at) { return at(column(values, j)) * at(density); });
      }
    };
    const auto weighted_at = [&](double z) {
      Matrix values(1, options.functions);
      weighted(filled(1, z), values);
      return to_vector(values);
    };
    Vector centre = weighted_at(0);
    if (sd_[k] == 0) {
      multiply_by(centre, std::exp(log_sqrt_two_pi));
      return centre;
    }

    // A function such as exp(f) carries the bulk of the integral away from the mean, so panels are
    // added until the integrand is negligible.
    constexpr int first_edge = 9;  // A normal has 1e-19 of its mass beyond.
    constexpr int outer_panel = 4;
    constexpr int most_steps = 8;  // To z = 37, where the density nears underflow.
    std::vector<double> breaks{-inner_panel, 0, inner_panel};
    for (const double side : {-1.0, 1.0}) {
      Vector size = filled(options.functions, options.least_size);
      widen(size, centre);
      for (int step = 0; step < most_steps; ++step) {
        breaks.push_back(side * (first_edge + outer_panel * step));
        const Vector edge = weighted_at(breaks.back());
        if (step == 0 && matters(edge, size)) widen(size, weighted_at(inner_panel * side));
        if (!matters(edge, size)) break;
        widen(size, edge);
      }
    }
    QuadratureOptions within_rounding = options;
    within_rounding.tolerance += rounding_of_latent(k, 0, 1);
    return integrate(weighted, sorted_with_kink(k, std::move(breaks)), within_rounding);
  }

  /// log E exp(function), for one function that is the log of a mass. The integrand can be narrow
  /// and far out in the normal's tail, so the panels are laid around its mode.
  double log_expectation(Index k = 0) {
    const auto log_integrand = [&](const Vector& z, Matrix& values) {
      evaluate(k, z, values, [&] { return filled(1, log_expectation(k + 1)); });
      assign(values, [&](auto at) { return at(values) - 0.5 * at(z) * at(z); });
    };
    double start = value_at(log_integrand, 0);
    if (sd_[k] == 0) return start;
    // Tries z = 1, -1, 2, -2, 4 and so on, until the count is possible.
    constexpr int most_tries = 80;
    for (int power = 0; power < most_tries && start == -infinity; ++power) {
      start = value_at(log_integrand, std::ldexp(power % 2 == 0 ? 1 : -1, power / 2));
    }
    if (start == -infinity) return start;
    const Peak peak = find_peak(log_integrand, radius_below(start));
    constexpr double lowest_height = -1e13;  // Below it, rounding hides the log of the width.
    if (peak.height < lowest_height) return peak.height;

    const double limit = radius_below(peak.height);
    std::vector<double> breaks{-limit, peak.z, limit};
    for (double distance = inner_panel * peak.width; distance < 2 * limit;) {
      if (peak.z - distance > 1 - limit) breaks.push_back(peak.z - distance);
      if (peak.z + distance < limit - 1) breaks.push_back(peak.z + distance);
      distance *= panel_growth;
    }
    const auto scaled = [&](const Vector& z, Matrix& values) {
      log_integrand(z, values);
      for (double& value : MutableView(values)) value -= peak.height;
      exponentiate(values);
    };
    constexpr double aimed_error = 1e-10;
    constexpr double rounding_of_height = 1e-14;  // Relative; the integrand is no better.
    const double tolerance = aimed_error + rounding_of_height * std::abs(peak.height) +
                             rounding_of_latent(k, peak.z, peak.width / (1 + std::abs(peak.z)));
    const double area =
        integrate(scaled, sorted_with_kink(k, std::move(breaks)), {.tolerance = tolerance})[0];
    if (!std::isfinite(area)) {
      fail<std::runtime_error>("predictive_logp", "the integrand has a second, far higher mode");
    }
    return peak.height + std::log(area) - log_sqrt_two_pi;
  }

 private:
  static constexpr double inner_panel = 3.5;  ///< In widths of the peak beside it.
  static constexpr double panel_growth = 3;   ///< Each further break is so many times as far out.

  struct Peak {
    double z = 0;
    double height = 0;
    double width = 1;
  };

  static void widen(Vector& size, const Vector& values) {
    for (Index j = 0; j < size.size(); ++j) size[j] = std::max(size[j], std::abs(values[j]));
  }

  static bool matters(const Vector& values, const Vector& size) {
    constexpr double negligible = 1e-14;
    for (Index j = 0; j < size.size(); ++j) {
      if (std::abs(values[j]) > negligible * size[j]) return true;
    }
    return false;
  }

  // A mass is at most 1, so beyond this z the normal alone makes the integrand negligible.
  static double radius_below(double height) {
    constexpr double negligible_fall = 40;  // exp(-40) is below the rounding of a double.
    return std::sqrt(2 * (negligible_fall - std::min(height, 0.0)));
  }

  static double value_at(const Integrand& log_integrand, double z) {
    Matrix value(1, 1);
    log_integrand(filled(1, z), value);
    return value(0, 0);
  }

  // Zooms a grid in on its highest point. That needs no derivatives, and -inf does it no harm.
  static Peak find_peak(const Integrand& log_integrand, double radius) {
    constexpr Index last = 30;
    constexpr int most_zooms = 160;   // Each narrows the grid 15-fold.
    constexpr double resolved = 4;    // The second difference, at a spacing of two widths.
    constexpr double flat = 1e-4;     // The least one, which keeps the width finite.
    constexpr double finest = 1e-13;  // The relative spacing at which z itself is rounded.
    Peak peak;
    Vector z(last + 1);
    Matrix values(last + 1, 1);
    double from = -radius;
    double to = radius;
    for (int zoom = 0; zoom < most_zooms; ++zoom) {
      for (Index i = 0; i <= last; ++i) z[i] = std::lerp(from, to, static_cast<double>(i) / last);
      log_integrand(z, values);
      Index best = last / 2;
      for (Index i = 1; i < last; ++i) best = values(i, 0) > values(best, 0) ? i : best;
      from = z[best - 1];
      to = z[best + 1];
      const double curvature = 2 * values(best, 0) - values(best - 1, 0) - values(best + 1, 0);
      const double width = (to - from) / 2 / std::sqrt(std::clamp(curvature, flat, resolved));
      peak = {z[best], values(best, 0), std::min(1.0, width)};
      if (curvature < resolved || to - from < finest * std::abs(peak.z)) break;
    }
    return peak;
  }

  // The functions at latent k = mean + sd z, with the earlier latents fixed and the later ones
  // integrated out by `inner`.
  template <class Inner>
  void evaluate(Index k, const Vector& z, Matrix& values, const Inner& inner) {
    if (k + 1 < mean_.size()) {
      for (Index i = 0; i < z.size(); ++i) {
        outer_[k] = mean_[k] + sd_[k] * z[i];
        set_row(values, i, inner());
      }
      return;
    }
    f_.resize(z.size(), mean_.size());
    for (Index j = 0; j < k; ++j) fill(column(f_, j), outer_[j]);
    assign(column(f_, k), [&](auto at) { return mean_[k] + sd_[k] * at(z); });
    function_(f_, values);
  }

  // The noise that rounding f puts into a function which changes over `width` in z.
  double rounding_of_latent(Index k, double z, double width) const {
    constexpr double few_ulps = 1e-15;
    return few_ulps * (1 + std::abs(mean_[k]) + sd_[k] * std::abs(z)) / (sd_[k] * width);
  }

  std::vector<double> sorted_with_kink(Index k, std::vector<double> breaks) const {
    std::sort(breaks.begin(), breaks.end());
    const double z = (kink_ - mean_[k]) / sd_[k];
    if (k + 1 == mean_.size() && z > breaks.front() && z < breaks.back()) {
      breaks.insert(std::lower_bound(breaks.begin(), breaks.end(), z), z);
    }
    return breaks;
  }

  LatentFunction function_;
  Vector mean_;
  Vector sd_;
  Vector outer_;
  Matrix f_;
  double kink_;
};

}  // namespace countdist::detail
