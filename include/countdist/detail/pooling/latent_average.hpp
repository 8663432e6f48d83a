#pragma once

// The mass of many counts, averaged over a latent value that is nearly normal.

#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/math/normal.hpp>

namespace countdist::detail {

/// A latent value as a function of a standard normal z. Its slope runs from sd (1 - skew) in the
/// lower tail to sd (1 + skew) in the upper. Beyond `top` it grows as a square root.
struct SkewedLatent {
  double median;
  double sd;
  double skew;
  double top;

  template <class Values>
  Values at(Values z) const {
    const Values excess = max(unbent(z) - top, 0.0);
    return unbent(z) - excess + 0.5 * (sqrt(1.0 + 4.0 * excess) - 1.0);
  }

  template <class Values>
  Values slope(Values z) const {
    return sd * (1.0 + skew * z / sqrt(1.0 + z * z)) / sqrt(1.0 + 4.0 * max(unbent(z) - top, 0.0));
  }

 private:
  template <class Values>
  Values unbent(Values z) const {
    return median + sd * (z + skew * (sqrt(1.0 + z * z) - 1.0));
  }
};

/// The log predictive mass of counts under one stage. A workspace for one thread.
class LatentAverage {
 public:
  void add_log_masses(const AnyLikelihood& stage, View shared, const SkewedLatent& latent,
                      const std::vector<Count>& y, MutableView result) {
    const Index n = std::ssize(y);
    find_modes(stage, shared, latent, y);
    counts_.clear();
    z_.resize(n, 2 * std::ssize(nodes));
    for (Index k = 0; k < z_.cols(); ++k) {
      counts_.insert(counts_.end(), y.begin(), y.end());
      const double node = (k % 2 == 0 ? 1 : -1) * nodes[to_size(k / 2)];
      assign(column(z_, k), [&](auto at) { return at(mode_) + node * at(width_); });
    }
    evaluate(stage, shared, latent);
    for (Index k = 0; k < z_.cols(); ++k) {
      assign(column(terms_, k),
             [&](auto at) { return at(column(terms_, k)) + log_weights[to_size(k / 2)]; });
    }
    const Vector totals = softmax_rows(terms_);
    for (Index i = 0; i < n; ++i) {
      const Count count = y[to_size(i)];
      if (count == missing) continue;
      result[i] +=
          count > 1 ? totals[i] + std::log(width_[i]) : on_grid(stage, shared, latent, count);
    }
  }

 private:
  // Half of the Gauss-Hermite rule of 12 points, with its weights over the normal density.
  static constexpr std::array nodes{0.44440300194413895, 1.3403751971516167, 2.259464451000799,
                                    3.2237098287700974,  4.2718258479322815, 5.500901704467748};
  static constexpr std::array log_weights{-1.035499618549815,  -1.019244045718993,
                                          -0.9838539987274908, -0.9216098918905811,
                                          -0.8123445034853525, -0.5827193178294525};

  void find_modes(const AnyLikelihood& stage, View shared, const SkewedLatent& latent,
                  const std::vector<Count>& y) {
    const Index n = std::ssize(y);
    // Counts come in rising order, so those after the first few start from the last mode.
    mode_ = filled(n, y[0] > 1 && mode_.size() > 0 ? mode_[mode_.size() - 1] : 0);
    for (Vector* entries : {&width_, &f_, &slope_, &curvature_}) entries->resize(n);
    double reach = 1.5 / latent.sd;
    for (int iteration = 0; iteration < 60; ++iteration, reach *= iteration > 5 ? 0.95 : 1) {
      assign(f_, [&](auto at) { return latent.at(at(mode_)); });
      stage.logp(shared, y, f_, slope_.data(), curvature_.data());
      double moved = 0;
      for_each_pack(n, [&](auto at, Index i) {
        const auto stretch = latent.slope(at(mode_));
        const auto precision = 1.0 + max(-at(curvature_), 0.0) * stretch * stretch;
        const auto step = (at(slope_) * stretch - at(mode_)) / precision;
        (at(mode_) - max(-max(step, -reach), -reach)).store(&mode_[i]);
        (1.0 / sqrt(precision)).store(&width_[i]);
        moved += (step * step * precision).sum();
      });
      // The rule is accurate even if it is centred a fraction of a width from the mode.
      if (moved < 2) break;
    }
  }

  // The mass of a 0 or a 1 can be a step in the latent value, which needs the trapezoidal rule.
  double on_grid(const AnyLikelihood& stage, View shared, const SkewedLatent& latent, Count y) {
    const auto points = static_cast<Index>(8 * std::clamp(std::ceil(3 * latent.sd), 2.0, 100.0));
    const double spacing = 12 / static_cast<double>(points);
    counts_.assign(to_size(points), y);
    z_.resize(1, points);
    for (Index k = 0; k < points; ++k) z_(0, k) = spacing * (static_cast<double>(k) + 0.5) - 6;
    evaluate(stage, shared, latent);
    exponentiate(terms_);
    return std::log(spacing * sum(terms_)) - log_sqrt_two_pi;
  }

  void evaluate(const AnyLikelihood& stage, View shared, const SkewedLatent& latent) {
    latents_.resize(z_.size());
    terms_.resize(z_.rows(), z_.cols());
    assign(latents_, [&](auto at) { return latent.at(at(z_)); });
    stage.logp(shared, counts_, latents_, terms_.data());
    assign(terms_, [&](auto at) { return at(terms_) - 0.5 * at(z_) * at(z_); });
  }

  Vector mode_;
  Vector width_;
  Vector f_;
  Vector slope_;
  Vector curvature_;
  std::vector<Count> counts_;
  Matrix z_;
  Vector latents_;
  Matrix terms_;
};

}  // namespace countdist::detail
