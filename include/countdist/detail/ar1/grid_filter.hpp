#pragma once

// The exact likelihood of one path, by Kitagawa's (1987) filter on a grid. Each step's grid is laid
// around the Laplace approximation, in units u of its standard deviation. In those units the
// transition is a convolution, so a few dozen points serve any size of count and any sigma:
//
//   likelihood = Laplace's approximation * E exp(error(f)),   f[t] = mean[t] + sd[t] u[t]
//
// Under the Gaussian, u[t] = c u[t-1] + sqrt(1 - c^2) z, with c the "correlation" and 1 - c^2 the
// "residual". The density of a step from v to u is then proportional to
//
//   exp(-c (u - v)^2 / (2 (1 - c^2))) * exp(-u^2 / (2 (1 + c))) * exp(c v^2 / (2 (1 + c))).
//
// `convolve` applies the first factor, and `tabulate` joins the others with exp(error).

#include <countdist/detail/gaussian/laplace_path.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/math/normal.hpp>

namespace countdist::detail {

struct Grid {
  Index points;
  double spacing;
};

/// Each is finer and wider than the one before.
inline constexpr std::array<Grid, 4> grids{{{32, 0.6}, {64, 0.38}, {128, 0.22}, {256, 0.12}}};

/// A workspace for one thread.
class GridFilter {
 public:
  explicit GridFilter(Grid grid)
      : size_(grid.points),
        spacing_(grid.spacing),
        u_(size_),
        padded_(zeros(3 * size_)),
        kernel_(size_),
        arrived_(size_) {
    for (Index i = 0; i < size_; ++i)
      u_[i] = spacing_ * (static_cast<double>(2 * i + 1 - size_) / 2);
  }

  /// `path` is left with the mode.
  double log_likelihood(LaplacePath& path, const StageSeries& series, const Ar1Process& process,
                        View shared) {
    if (!path.fit(series, process, shared, Accuracy::full) || !path.flatten_convex_steps())
      return -infinity;
    standardise(path.gaussian());
    double log_likelihood = path.log_marginal_ - path.log_likelihood_;
    for (Index t = 0; t < series.size(); ++t) {
      if (t % block == 0) log_likelihood += tabulate(path, t, std::min(block, series.size() - t));
      convolve(correlation_[t], residual_[t]);
      // After match_moments a kernel has negative entries, which can undershoot beside a steep
      // drop.
      assign(message(),
             [&](auto at) { return max(at(arrived_), 0.0) * at(column(weights_, t % block)); });
      const double total = sum(message());
      if (!(total > least_total)) return -infinity;
      multiply_by(message(), 1 / total);
      log_likelihood += std::log(total);
    }
    return log_likelihood;
  }

 private:
  static constexpr Index block = 32;  // Steps whose likelihoods are computed in one batch.
  static constexpr double least_total = 1e-290;  // Of a step's weights; its inverse must be finite.
  static constexpr double narrow_variance = 2;   // In cells. A kernel below it needs match_moments.
  static constexpr double negligible_height = 1e-13;  // Where a kernel ends.

  MutableView message() { return MutableView(padded_).segment(size_, size_); }

  // A negative sd keeps the correlation >= 0.
  void standardise(const GaussianPath& gaussian) {
    const Index steps = gaussian.variance().size();
    for (Vector* entries : {&sd_, &correlation_, &residual_}) entries->resize(steps + 1);
    double sd = 0;
    for (Index t = 0; t < steps; ++t) {
      const double carried = gaussian.transition()[t] * sd;
      const double variance = carried * carried + gaussian.variance()[t];
      sd = std::copysign(std::sqrt(variance), carried);
      sd_[t] = sd;
      correlation_[t] = carried / sd;
      residual_[t] = gaussian.variance()[t] / variance;
    }
    correlation_[steps] = 0;
  }

  // Fills a column of weights for each of some steps, and returns the log of their common factor.
  double tabulate(const LaplacePath& path, Index first, Index steps) {
    const StageSeries& series = *path.series_;
    const double lowest = just_above(path.lowest_);
    counts_.resize(to_size(size_ * steps));
    latents_.resize(size_, block);
    weights_.resize(size_, block);
    const auto latent = [&](auto at, Index t) {
      return path.target_[t] + path.shift_[t] + sd_[t] * at(u_);
    };
    for (Index k = 0; k < steps; ++k) {
      std::fill_n(counts_.begin() + k * size_, size_, series.y[to_size(first + k)]);
      assign(column(latents_, k), [&](auto at) { return max(latent(at, first + k), lowest); });
    }
    // Each step's rows have that step's known values.
    const Index together = series.known().varies() ? 1 : steps;
    for (Index k = 0; k < steps; k += together) {
      series.likelihood->logp(
          series.given(path.shared_).only(first + k),
          CountSpan(counts_).subspan(to_size(k * size_), to_size(together * size_)),
          View(latents_).segment(k * size_, together * size_), &weights_(0, k));
    }

    double log_factor = 0;
    for (Index t = first; t < first + steps; ++t) {
      const MutableView weights = column(weights_, t - first);
      // The factors exp(-bell u^2) of the steps to and from this one.
      const double bell = (1 / (1 + correlation_[t]) + 1 / (1 + correlation_[t + 1]) - 1) / 2;
      const double slope = path.gradient_[t];
      const double curvature = path.factors_.precision[t] / 2;
      const double top = weights[size_ / 2] > -infinity ? weights[size_ / 2] : 0;
      log_factor += top;
      assign(weights, [&](auto at) {
        const auto gap = path.target_[t] - path.mode_[t] + sd_[t] * at(u_);
        return at(weights) - top - gap * (slope - curvature * gap) - bell * at(u_) * at(u_);
      });
      exponentiate(weights);
      if (lowest == -infinity || !series.is_observed(t)) continue;
      assign(weights, [&, cell = std::abs(sd_[t]) * spacing_](auto at) {
        return at(weights) * share_above((latent(at, t) - lowest) / cell);
      });
    }
    return log_factor;
  }

  // The weight of a point x cells above where the likelihood ends. A step would make the integral
  // jump as the points pass that end. This ramp is smooth, and its slope has a variance of 0.
  template <class Values>
  static Values share_above(Values x) {
    const auto ramp = [](Values z) {
      z = -max(-max(z, -1.0), -1.0);
      return 0.5 + z - 0.5 * z * abs(z);
    };
    return (14.0 * ramp(x) - ramp(x - 1.0) - ramp(x + 1.0)) / 12.0;
  }

  // Takes the message, the filtered weights of the points, to the next step.
  void convolve(double correlation, double residual) {
    const double height = spacing_ * std::exp(-log_sqrt_two_pi) / std::sqrt(residual);
    if (correlation == 0) return fill(arrived_, height);  // The message sums to one.
    const double variance = residual / (correlation * spacing_ * spacing_);  // In cells.
    const Index reach = sample_kernel(variance);
    const double factor = variance < narrow_variance
                              ? match_moments(variance, reach) / std::sqrt(correlation)
                              : height;
    assign(arrived_, [&](auto at) {
      auto total = kernel_[0] * at(message());
      for (Index d = 1; d < reach; ++d) {
        total = total + kernel_[d] * (at(View(padded_).segment(size_ - d, size_)) +
                                      at(View(padded_).segment(size_ + d, size_)));
      }
      return factor * total;
    });
  }

  // One side of a Gaussian bell with height 1. Returns how many entries count.
  Index sample_kernel(double variance) {
    const double first_ratio = exp_or_zero(-0.5 / variance);
    double ratio = first_ratio;
    kernel_[0] = 1;
    Index reach = 1;
    for (; reach < size_ && (reach <= corrected || kernel_[reach - 1] > negligible_height);
         ++reach) {
      kernel_[reach] = kernel_[reach - 1] * ratio;
      ratio *= first_ratio * first_ratio;
    }
    return reach;
  }

  // The points miss most of a bell that is narrower than a cell. Central differences of order 2, 4
  // and 6 give it back those moments, each without changing the lower ones. Returns 1 / its sum.
  double match_moments(double variance, Index reach) {
    constexpr std::array<std::array<double, corrected + 1>, corrected> differences{
        {{-2 / 2.0, 1 / 2.0, 0, 0},
         {6 / 24.0, -4 / 24.0, 1 / 24.0, 0},
         {-20 / 720.0, 15 / 720.0, -6 / 720.0, 1 / 720.0}}};
    const double total = 2 * sum(View(kernel_).head(reach)) - 1;
    double wanted = total;
    for (std::size_t order = 0; order < differences.size(); ++order) {
      wanted *= static_cast<double>(2 * order + 1) * variance;
      double missed = wanted;
      for (Index d = 1; d < reach; ++d) {
        const auto square = static_cast<double>(d * d);
        missed -= 2 * kernel_[d] * square * (order > 0 ? square : 1) * (order > 1 ? square : 1);
      }
      for (Index d = 0; d <= corrected; ++d) kernel_[d] += missed * differences[order][to_size(d)];
    }
    return 1 / total;
  }

  static constexpr Index corrected = 3;  // How many even moments match_moments restores.

  Index size_;
  double spacing_;
  Vector u_;
  Vector padded_;  // The message, between zeros.
  Vector kernel_;
  Vector arrived_;
  Vector sd_;
  Vector correlation_;
  Vector residual_;
  std::vector<Count> counts_;
  Matrix latents_;
  Matrix weights_;
};

}  // namespace countdist::detail
