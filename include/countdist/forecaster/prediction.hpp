#pragma once

#include <countdist/detail/count_argument.hpp>
#include <countdist/detail/forecaster/predictive.hpp>

namespace countdist {

/// The distribution of one count under a Forecaster. It is a Predictive, so every score takes it.
/// Nothing is drawn: each member is an integral over the latent value, and a tail keeps its
/// relative accuracy however small it is.
class Prediction {
 public:
  /// \cond
  explicit Prediction(detail::MixedCount count) : count_(std::move(count)) {}
  /// \endcond

  /// log P(Y = y). Here and below, y is a Count or any real number.
  double logp(detail::CountArgument y) const {
    return y.exact() == missing ? 0 : detail::mixed_logp(count_, y.exact());
  }
  /// P(Y = y).
  double pmf(detail::CountArgument y) const { return std::exp(logp(y)); }
  /// P(Y <= y).
  double cdf(detail::CountArgument y) const { return std::exp(logcdf(y)); }
  /// P(Y > y).
  double sf(detail::CountArgument y) const { return std::exp(logsf(y)); }
  /// log P(Y <= y).
  double logcdf(detail::CountArgument y) const { return log_tails(y)[0]; }
  /// log P(Y > y).
  double logsf(detail::CountArgument y) const { return log_tails(y)[1]; }

  /// The smallest y with cdf(y) >= level.
  Count quantile(double level) const {
    detail::check_probability("Prediction::quantile", "level", level);
    return detail::mixed_quantile(count_, level);
  }

  /// E[Y].
  double mean() const { return detail::mixed_moments(count_).mean; }
  /// Var[Y].
  double variance() const { return detail::mixed_moments(count_).variance; }

 private:
  std::array<double, 2> log_tails(detail::CountArgument y) const {
    const std::array<double, 2> both = detail::mixed_log_tails(count_, y.floor());
    return y.is_above_all(both[1] == -detail::infinity) ? std::array{0.0, -detail::infinity} : both;
  }

  detail::MixedCount count_;
};

}  // namespace countdist
