#pragma once

// The distribution of one future count, without draws. Its mass is integrated over the latent
// values at some counts: all small ones, and then ones that lie evenly on a log scale. A parabola
// on that scale fills the gaps.

#include <countdist/detail/pooling/latent_average.hpp>

namespace countdist::detail {

class PredictiveTable {
 public:
  /// Of a count that is sure to be 0.
  PredictiveTable() : knots_{{0, 0, 1}} {}

  PredictiveTable(const AnyLikelihood& likelihood, View shared,
                  const std::vector<SkewedLatent>& latents, LatentAverage& average) {
    const auto [centre, width] = bulk(likelihood, shared, latents);
    const double growth = std::min(width / 3, 0.14);
    const double lowest = centre * std::exp(-std::min(12 * width, 50.0));
    std::vector<Count> counts;
    std::vector<Count> in_stage;
    for (double next = 0; !is_complete(centre);) {
      for (counts.clear(); counts.size() < 16 && next < farthest;) {
        counts.push_back(static_cast<Count>(next));
        next += std::max(std::floor(next * growth), 1.0);
        if (next > 2) next = std::max(next, std::floor(lowest));
      }
      if (counts.empty()) return;  // The rest of the mass is beyond what a Count holds.
      Vector log_masses = zeros(std::ssize(counts));
      for (int k = 0; k < likelihood.latents; ++k) {
        in_stage = counts;
        for (Count& count : in_stage) count = likelihood.count_in_stage(k, count, {});
        for (Index i = 0; i < log_masses.size(); ++i)
          log_masses[i] -= likelihood.stage(k).surplus(in_stage[to_size(i)], {});
        average.add_log_masses(likelihood.stage(k), shared, latents[to_size(k)], in_stage,
                               log_masses);
      }
      extend(counts, log_masses, lowest);
    }
    total_ = knots_.back().cumulative;
    if (!(std::abs(total_ - 1) < 0.02))
      fail<std::domain_error>("StructuralPool::forecast",
                              "the predictive mass sums to " + to_text(total_) + ", and not to 1");
  }

  double cdf(Count y) const {
    if (y < 0) return 0;
    const auto above = std::partition_point(knots_.begin(), knots_.end(),
                                            [y](const Knot& knot) { return knot.y <= y; });
    const auto j = to_size(above - knots_.begin());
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
  static constexpr double farthest = 0x1p62;

  struct Knot {
    Count y;
    double log_mass;
    double cumulative = 0;
    bool after_gap = false;  // The counts since the knot before are too unlikely to matter.
  };

  // About the mean of the counts above 1, and the sd of their logs on the narrower side.
  static std::array<double, 2> bulk(const AnyLikelihood& likelihood, View shared,
                                    const std::vector<SkewedLatent>& latents) {
    Vector f(likelihood.latents);
    for (Index k = 0; k < f.size(); ++k) f[k] = std::clamp(latents[to_size(k)].median, -30.0, 40.0);
    const auto [mean, variance] = likelihood.moments(shared, f.data());
    const double one = std::exp(likelihood.predictive_logp(shared, f.data(), 1));
    const double above = -std::expm1(likelihood.predictive_logp(shared, f.data(), 0)) - one;
    if (!(above > 1e-9 && mean - one > 3 * above)) return {1, 1};
    const double noise =
        std::max(above * (variance + mean * mean - one) / std::pow(mean - one, 2) - 1, 1e-14);
    const double sd = latents.back().sd * (1 - 0.5 * std::abs(latents.back().skew));
    return {(mean - one) / above, std::sqrt(noise + sd * sd)};
  }

  bool is_complete(double centre) const {
    if (knots_.empty() || static_cast<double>(knots_.back().y) < centre) return false;
    const Knot& last = knots_.back();
    return !(last.log_mass + std::log(static_cast<double>(last.y)) > -15);
  }

  void extend(const std::vector<Count>& counts, const Vector& log_masses, double lowest) {
    const std::size_t before = knots_.size();
    for (std::size_t i = 0; i < counts.size(); ++i) {
      knots_.push_back({counts[i], std::max(-700.0, log_masses[static_cast<Index>(i)])});
      knots_.back().after_gap = knots_.size() == 4 && lowest >= 4;
    }
    for (std::size_t j = before; j < knots_.size(); ++j) {
      const bool alone = j == 0 || knots_[j].y == knots_[j - 1].y + 1;
      knots_[j].cumulative = (j > 0 ? knots_[j - 1].cumulative : 0) +
                             (alone ? std::exp(knots_[j].log_mass) : mass_up_to(j, knots_[j].y));
    }
  }

  // Of the counts after knot j - 1 and up to y, as an integral by Gauss's rule of two points.
  double mass_up_to(std::size_t j, Count y) const {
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
      sum += std::exp(left.log_mass +
                      std::min(u * (rise + bend * (u - a)), std::max(rise * a, 0.0) + 1));
    }
    return sum * length / 2;
  }

  std::vector<Knot> knots_;
  double total_ = 1;
};

}  // namespace countdist::detail
