#pragma once

// The distribution of one future count as a table, for many quick quantiles. Its mass is integrated
// over the latent value at some counts: all small ones, and then ones that lie evenly on a log
// scale. A parabola on that scale fills the gaps. Each integral is the trapezoidal rule in u, where
//
//   f = mode + width 4 sinh(u / 4)
//
// and the mode and the width are those of Laplace's method. The sinh reaches the mixture's tails.

#include <countdist/detail/forecaster/predictive.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/math/products.hpp>

namespace countdist::detail {

/// The log masses of a MixedCount, at batches of rising counts.
class KnotIntegrals {
 public:
  explicit KnotIntegrals(const MixedCount& count)
      : count_(count),
        unit_(count.likelihood().latent_scale(count.last(), count.centre())),
        start_(count.centre()) {
    for (const auto& [weight, each] : count.sds) sd_ += weight * each * each;
    sd_ = std::sqrt(sd_);
  }

  /// Of the latent value, in units.
  double spread() const { return sd_ / unit_; }

  Vector operator()(const std::vector<Count>& y) {
    const Index n = std::ssize(y);
    find_modes(y);
    constexpr double reach = 5.6;  // Of u, which is 7.6 widths.
    // The mass of a small count changes within about a unit, however wide the latent value is.
    constexpr double least_points = 15;
    constexpr double points_per_unit = 7;
    constexpr double most_points = 480;
    const auto points =
        static_cast<Index>(std::min(least_points + points_per_unit * spread(), most_points));
    const double spacing = 2 * reach / static_cast<double>(points);
    Matrix f(n, points);
    Vector weights(points);
    List<Count> counts(f.size());
    for (Index k = 0; k < points; ++k) {
      const double growth = std::exp((spacing * (static_cast<double>(k) + 0.5) - reach) / 4);
      const double node = 2 * (growth - 1 / growth);
      assign(column(f, k), [&](auto at) { return at(mode_) + node * at(width_); });
      weights[k] = spacing * (growth + 1 / growth) / 2;
      std::copy_n(y.data(), n, counts.data() + k * n);
    }
    Matrix terms(n, points);
    conditional_logs(count_, counts, f, terms);
    exponentiate(terms);
    Vector density = zeros(f.size());
    Vector normal(f.size());
    for (const auto& [weight, sd] : count_.sds) {
      assign(normal, [&, centre = count_.centre(), factor = -0.5 / (sd * sd)](auto at) {
        return factor * (at(f) - centre) * (at(f) - centre);
      });
      exponentiate(normal);
      add_scaled(density, weight / sd, normal);
    }
    assign(terms, [&](auto at) { return at(terms) * at(density); });
    static constexpr double least_mass = 1e-300;  // The parabolas need finite logs.
    return mapped(elementwise_product(times(terms, weights), width_), [](double mass) {
      return std::log(std::max(mass, least_mass)) - log_sqrt_two_pi;
    });
  }

 private:
  // Newton's method, under a normal of the mixture's variance. The mass of 0 is a step and has no
  // peak, so its nodes stay those of that normal.
  void find_modes(std::vector<Count> y) {
    const Index n = std::ssize(y);
    const AnyLikelihood& likelihood = count_.likelihood();
    const int last = count_.last();
    for (Count& count : y)
      count = count == 0 ? missing : likelihood.count_in_stage(last, count, count_.given().known);
    mode_ = filled(n, start_);
    Vector slope(n);
    Vector curvature(n);
    width_.resize(n);
    // After a few steps the limit on their length shrinks, so that swings die out.
    constexpr int most_steps = 60;
    constexpr int long_steps = 5;
    constexpr double shrinkage = 0.95;
    constexpr double first_reach = 1.5;  // In units.
    double reach = first_reach * unit_;
    const double prior = 1 / (sd_ * sd_);
    for (int i = 0; i < most_steps; ++i) {
      if (i > long_steps) reach *= shrinkage;
      likelihood.stage(last).logp(count_.given(), y, mode_, slope.data(), curvature.data());
      double moved = 0;
      for_each_pack(n, [&](auto at, Index j) {
        const auto precision = prior + max(-at(curvature), 0.0);
        const auto step = (at(slope) + prior * (count_.centre() - at(mode_))) / precision;
        (at(mode_) - max(-max(step, -reach), -reach)).store(&mode_[j]);
        (1.0 / sqrt(precision)).store(&width_[j]);
        moved += (step * step * precision).sum();
      });
      // The rule is accurate even if it is centred a fraction of a width from the mode.
      if (moved < 2) break;
    }
    start_ = mode_[n - 1];
  }

  const MixedCount& count_;
  double unit_;
  double start_;
  double sd_ = 0;
  Vector mode_;
  Vector width_;
};

class PredictiveTable {
 public:
  explicit PredictiveTable(const MixedCount& count) {
    if (count.is_zero()) return;
    KnotIntegrals log_masses(count);
    const auto [centre, width] = bulk(count, log_masses.spread());
    const double growth = std::min(width / knots_per_sd, most_growth);
    const double lowest = centre * std::exp(-std::min(sds_below * width, most_log_range));
    std::vector<Count> counts;
    for (double next = 0; !is_complete(centre);) {
      for (counts.clear(); counts.size() < batch && next < farthest;) {
        counts.push_back(static_cast<Count>(next));
        next += std::max(std::floor(next * growth), 1.0);
        if (next > 2) next = std::max(next, std::floor(lowest));
      }
      if (counts.empty()) break;  // The rest of the mass is beyond what a Count holds.
      extend(counts, log_masses(counts), lowest);
    }
    total_ = counts.empty() ? 1 : knots_.back().cumulative;
  }

  /// Whether the masses sum to 1. They miss a jump between the knots, as at a Censored's limit.
  bool is_sound() const { return std::abs(total_ - 1) < accuracy; }

  double cdf(Count y) const {
    if (y < 0) return 0;
    const auto above = std::partition_point(knots_.begin(), knots_.end(),
                                            [y](const Knot& knot) { return knot.y <= y; });
    const Index j = above - knots_.begin();
    return (knots_[j - 1].cumulative + (j < knots_.size() ? mass_up_to(j, y) : 0)) / total_;
  }

  /// The largest Count if the quantile is beyond it.
  Count quantile(double level) const {
    const auto reached = std::partition_point(knots_.begin(), knots_.end(), [&](const Knot& knot) {
      return knot.cumulative / total_ < level;
    });
    if (reached == knots_.end()) return largest_count;
    Count high = reached->y;
    for (Count low = reached == knots_.begin() ? high : (reached - 1)->y; high - low > 1;) {
      const Count middle = low + (high - low) / 2;
      (cdf(middle) < level ? low : high) = middle;
    }
    return high;
  }

 private:
  // The knots are 0, 1 and 2, and then go on from some sds of log y below the bulk.
  static constexpr int small_knots = 3;
  static constexpr double sds_below = 12;
  static constexpr double most_log_range = 50;  // From there to the bulk; more than a Count spans.
  static constexpr double knots_per_sd = 3;
  static constexpr double most_growth = 0.14;     // About seven knots to a factor of e.
  static constexpr Index batch = 16;              // Knots that are integrated together.
  static constexpr double accuracy = 1e-3;        // Of the cdf, as ItemForecast promises.
  static constexpr double least_log_mass = -700;  // Stands for a mass that is NaN.
  static constexpr double farthest = 0x1p62;
  static constexpr double log_negligible = -13;  // Of the mass beyond the last knot, about.

  struct Knot {
    Count y;
    double log_mass;
    double cumulative = 0;
    bool after_gap = false;  // The counts since the knot before are too unlikely to matter.
  };

  // About the mean of the counts above 1, and the sd of their logs.
  static std::array<double, 2> bulk(const MixedCount& count, double spread) {
    const AnyLikelihood& likelihood = count.likelihood();
    const double* const f = count.latents.data();
    if (!(likelihood.inverse_link(count.last(), count.centre()).value < farthest)) return {1, 1};
    const auto [mean, variance] = likelihood.moments(count.given(), f);
    const double one = std::exp(likelihood.predictive_logp(count.given(), f, 1));
    const double above = -std::expm1(likelihood.predictive_logp(count.given(), f, 0)) - one;
    // Counts above 1 that are rare, or whose mean is 3 or less, need a knot each anyway.
    constexpr double rare = 1e-9;
    constexpr double least_noise = 1e-14;  // The rounding of the difference below.
    if (!(above > rare && mean - one > 3 * above)) return {1, 1};
    const double noise =
        std::max(above * (variance + mean * mean - one) / std::pow(mean - one, 2) - 1, least_noise);
    return {(mean - one) / above, std::sqrt(noise + spread * spread)};
  }

  bool is_complete(double centre) const {
    if (knots_.empty() || static_cast<double>(knots_.back().y) < centre) return false;
    const Knot& last = knots_.back();
    return !(last.log_mass + std::log(static_cast<double>(last.y)) > log_negligible);
  }

  void extend(const std::vector<Count>& counts, const Vector& log_masses, double lowest) {
    const Index before = knots_.size();
    for (std::size_t i = 0; i < counts.size(); ++i) {
      knots_.push_back({counts[i], std::max(least_log_mass, log_masses[static_cast<Index>(i)])});
      knots_.back().after_gap = knots_.size() == small_knots + 1 && lowest >= small_knots + 1;
    }
    for (Index j = before; j < knots_.size(); ++j) {
      const bool alone = j == 0 || knots_[j].y == knots_[j - 1].y + 1;
      knots_[j].cumulative = (j > 0 ? knots_[j - 1].cumulative : 0) +
                             (alone ? std::exp(knots_[j].log_mass) : mass_up_to(j, knots_[j].y));
    }
  }

  // Of the counts after knot j - 1 and up to y, as an integral by Gauss's rule of two points.
  double mass_up_to(Index j, Count y) const {
    const Knot& left = knots_[j - 1];
    if (y == left.y || knots_[j].after_gap) return 0;
    const auto origin = static_cast<double>(left.y);
    const auto place = [&](double count) { return std::log1p((count - origin) / origin); };
    const Knot& third = left.after_gap ? knots_[j + 1] : knots_[j - 2];
    const double a = place(static_cast<double>(knots_[j].y));
    const double b = place(static_cast<double>(third.y));
    const double rise = (knots_[j].log_mass - left.log_mass) / a;
    const double bend = (rise - (third.log_mass - left.log_mass) / b) / (a - b);
    const auto length = static_cast<double>(y - left.y);
    // The sum over whole counts is less spread than the integral.
    const double reach = std::sqrt((length * length - 1) / 12);
    double sum = 0;
    for (const double side : {-reach, reach}) {
      const double u = place(origin + (length + 1) / 2 + side);
      // The parabola may rise at most e-fold above the higher knot.
      sum += std::exp(left.log_mass +
                      std::min(u * (rise + bend * (u - a)), std::max(rise * a, 0.0) + 1));
    }
    return sum * length / 2;
  }

  List<Knot> knots_;
  double total_ = 0;
};

}  // namespace countdist::detail
