#pragma once

#include <countdist/core/counts.hpp>
#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/math/tally.hpp>

namespace countdist {

/// The distribution that gives equal mass to each of some draws. A draw of `Forecast::overflow` is
/// too large to hold, and a result that depends on its value throws std::overflow_error.
class Empirical {
 public:
  /// Missing values are left out; at least one count must remain.
  explicit Empirical(const Counts& draws) {
    if (detail::check_counts("Empirical", draws, "draws") == 0) {
      detail::reject<std::invalid_argument>("Empirical", "the number of draws", 0, ">= 1");
    }
    sample_ = detail::tally(detail::as_span(draws));
    below_.reserve(sample_.size() + 1);
    below_.push_back(0);
    for (const auto& entry : sample_) below_.push_back(below_.back() + entry.weight);
  }

  /// P(Y = y). Here and in the tails, y is a Count or any real number.
  double pmf(detail::CountArgument y) const {
    if (y.exact() < 0) return y.exact() == missing ? 1 : 0;
    return (at_most(y.exact()) - at_most(y.exact() - 1)) / size();
  }
  /// log P(Y = y).
  double logp(detail::CountArgument y) const { return std::log(pmf(y)); }
  /// P(Y <= y).
  double cdf(detail::CountArgument y) const { return at_most(y.floor()) / size(); }
  /// P(Y > y).
  double sf(detail::CountArgument y) const { return (size() - at_most(y.floor())) / size(); }

  /// The smallest drawn y with cdf(y) >= level.
  Count quantile(double level) const {
    detail::check_probability("Empirical::quantile", "level", level);
    const auto falls_short = [&](double draws) { return draws / size() < level; };
    const auto reached = std::partition_point(below_.begin() + 1, below_.end(), falls_short);
    return detail::held("Empirical::quantile", sample_[reached - below_.begin() - 1].y);
  }

  /// The mean of the draws.
  double mean() const { return detail::mean_of(all_held("Empirical::mean")); }
  /// Their variance, with their number as the divisor.
  double variance() const { return detail::variance_of(all_held("Empirical::variance")); }
  /// The Monte Carlo standard error of the mean, for independent draws. It is about as large as the
  /// mean when a few draws carry that.
  double mean_error() const { return std::sqrt(variance() / size()); }

  /// The continuous ranked probability score, E|Y - y| - E|Y - Y'| / 2.
  double crps(detail::CountArgument observed) const {
    const Count y = observed.whole("crps");
    detail::require(y >= 0, "crps", "y", y, ">= 0");
    double score = detail::mean_of(
        all_held("crps"), [y](double draw) { return std::abs(draw - static_cast<double>(y)); });
    for (Eigen::Index i = 1; i < sample_.size(); ++i) {
      const double below = below_[i] / size();
      score -= below * (1 - below) * static_cast<double>(sample_[i].y - sample_[i - 1].y);
    }
    return score;
  }

 private:
  double size() const { return below_.back(); }

  const detail::Tally& all_held(std::string_view function) const {
    detail::held(function, sample_.back().y);
    return sample_;
  }

  double at_most(Count y) const {
    return y >= sample_.back().y ? size() : below_[detail::position(sample_, y + 1)];
  }

  detail::Tally sample_;
  detail::List<double> below_;  // How many draws lie below each distinct count, and then all.
};

}  // namespace countdist
