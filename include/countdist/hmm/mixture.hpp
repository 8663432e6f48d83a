#pragma once

#include <countdist/core/concepts.hpp>
#include <countdist/detail/checks.hpp>
#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/hmm/channels.hpp>
#include <countdist/likelihood/links.hpp>

namespace countdist {

template <detail::hmm::FamilyOrChannels D, Link... Links>
class Hmm;

/// The distribution of a count whose state is uncertain. It is a Predictive, so every score takes
/// it. Hmm::predict, Hmm::marginal and HmmFilter::predict return one.
template <Family D>
class Mixture {
 public:
  /// The probability of each state.
  Eigen::VectorXd weights() const { return detail::mapped(log_weights_, detail::exp_or_zero); }
  /// The distribution of the count in each state.
  const std::vector<D>& components() const { return components_; }

  /// log P(Y = y). Here and below, y is a Count or any real number.
  double logp(detail::CountArgument y) const {
    return y.exact() == missing ? 0 : mix_logs([y](const D& d) { return d.logp(y.exact()); });
  }
  /// P(Y = y).
  double pmf(detail::CountArgument y) const { return std::exp(logp(y)); }
  /// P(Y <= y).
  [[gnu::noinline]] double cdf(detail::CountArgument y) const {
    const double below = detail::snapped(mix([y](const D& d) { return d.cdf(y.floor()); }));
    // The weights sum to one only up to rounding. `quantile` must see the very same double.
    return detail::narrowed(below < 0.5 && !y.is_above_all(false) ? below : 1 - sf(y));
  }
  /// P(Y > y).
  double sf(detail::CountArgument y) const {
    if (y.floor() < 0) return 1;
    const double above = detail::snapped(mix([y](const D& d) { return d.sf(y.floor()); }));
    return y.is_above_all(above == 0) ? 0 : std::min(above, 1.0);
  }

  /// log P(Y <= y).
  double logcdf(detail::CountArgument y) const {
    if (const double above = sf(y); above < 0.5) return std::log1p(-above);
    return mix_logs([y](const D& d) { return d.logcdf(y.floor()); });
  }

  /// log P(Y > y).
  double logsf(detail::CountArgument y) const {
    if (const double below = cdf(y); below < 0.5) return std::log1p(-below);
    if (y.is_above_all(true)) return -detail::infinity;
    return mix_logs([y](const D& d) { return d.logsf(y.floor()); });
  }

  /// The smallest y with cdf(y) >= level.
  Count quantile(double level) const {
    detail::check_probability("Mixture::quantile", "level", level);
    // It lies between the lowest and the highest quantile of a component.
    Count low = std::numeric_limits<Count>::max();
    Count high = 0;
    for (std::size_t k = 0; k < components_.size(); ++k) {
      if (log_weight(k) == -detail::infinity) continue;
      const Count own = components_[k].quantile(level);
      low = std::min(low, own);
      high = std::max(high, own);
    }
    if (low == high || level == 1) return high;
    return detail::first_reached("Mixture::quantile", low + (high - low) / 2, [&](Count y) {
      const bool reached = y >= high || (y >= low && cdf(y) >= level);
      return detail::Probe{reached, static_cast<double>(high - low) / 4};
    });
  }

  /// E[Y].
  double mean() const {
    return mix([](const D& d) { return d.mean(); });
  }
  /// Var[Y].
  double variance() const { return variance_within() + variance_between(); }

  /// The mean of the states' variances.
  double variance_within() const {
    return mix([](const D& d) { return d.variance(); });
  }

  /// The variance of the states' means.
  double variance_between() const {
    const double centre = mean();
    if (std::isinf(centre)) return centre;
    return mix([centre](const D& d) { return (d.mean() - centre) * (d.mean() - centre); });
  }

 private:
  template <detail::hmm::FamilyOrChannels, Link...>
  friend class Hmm;

  Mixture(Eigen::VectorXd log_weights, std::vector<D> components)
      : log_weights_(std::move(log_weights)), components_(std::move(components)) {}

  double log_weight(std::size_t k) const { return log_weights_[static_cast<Eigen::Index>(k)]; }

  template <class Function>
  double mix(const Function& function) const {
    double sum = 0;
    for (std::size_t k = 0; k < components_.size(); ++k) {
      const double weight = detail::exp_or_zero(log_weight(k));
      if (weight > 0) sum += weight * function(components_[k]);
    }
    return sum;
  }

  template <class Function>
  double mix_logs(const Function& function) const {
    const auto term = [&](Eigen::Index k) {
      return log_weights_[k] + function(components_[detail::to_size(k)]);
    };
    return std::min(detail::log_sum_exp(log_weights_.size(), term), 0.0);
  }

  Eigen::VectorXd log_weights_;
  std::vector<D> components_;
};

}  // namespace countdist
