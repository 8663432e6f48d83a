#pragma once

// Wald intervals by the delta method: a function with the gradient g in the parameters has the
// variance g' V g. That of a mean is taken on the scale log(mean - least) - log(most - mean), so it
// stays within the counts' range. Under a log or logit link this is the predictor's own scale.

#include <countdist/detail/glm/predictors.hpp>

namespace countdist::detail {

class DeltaMethod {
 public:
  DeltaMethod(std::string_view function, const RegressionSummary& fit, double level)
      : fit_(fit), covariance_(fit.clusters > 0 ? fit.robust_covariance : fit.covariance) {
    require(level > 0 && level < 1, function, "level", level, "in (0, 1)");
    require(fit.ridge == 0, function, "the ridge", fit.ridge, "0, as it biases the estimates");
    require_size(function, "the size of the covariance", covariance_.rows(),
                 fit.coefficients.size() + fit.shared.size(), "as a fit leaves it");
    z_ = -normal_quantile((1 - level) / 2);
  }

  ConfidenceInterval of_contrast(View weights) const {
    const double estimate = dot(weights, fit_.coefficients);
    const double error = standard_error(weights);
    return {estimate, error, estimate - z_ * error, estimate + z_ * error};
  }

  /// At the row x, whose latent values are f. Its counts lie from `least` to `most`.
  ConfidenceInterval of_mean(const AnyLikelihood& model, const Matrix& x, Vector f, KnownRows known,
                             double least, double most) const {
    Vector shared = fit_.shared;
    const auto mean = [&] { return model.moments({shared, known}, f.data()).mean; };
    const double estimate = mean();
    if (least == most || f[f.size() - 1] == -infinity) return {estimate, 0, estimate, estimate};
    // With exposure, a mean at an end of its range has run off.
    if (!(estimate > least && estimate < most)) return {estimate, infinity, least, most};
    const double over_width = 1 / (most - least);
    const auto scaled = [&](double m) { return -std::log(1 / (m - least) - over_width); };
    const auto unscaled = [&](double u) { return least + 1 / (std::exp(-u) + over_width); };
    const auto slope_in = [&](double& value, double step) {
      const double centre = std::exchange(value, value + step);
      const double above = scaled(mean());
      value = centre - step;
      const double below = scaled(mean());
      value = centre;
      return (above - below) / (2 * step);
    };

    Vector gradient = zeros(covariance_.rows());
    Index next = 0;
    for (Index k = 0; k < f.size(); ++k) {
      const double slope = slope_in(f[k], difference_step);
      for (const Index j : fit_.predictors[to_size(k)].columns) gradient[next++] = slope * x(0, j);
    }
    for (Index j = 0; j < shared.size(); ++j) {
      const ParameterInfo& info = model.shared_info(j);
      const double room =
          std::min({shared[j] - info.lower, info.upper - shared[j], 1 + std::abs(shared[j])});
      if (fit_.shared_standard_errors[j] > 0)
        gradient[next + j] = slope_in(shared[j], difference_step * room);
    }
    // An aliased column is left out of the model.
    for (const Finding& finding : fit_.findings) {
      if (finding.status == Status::rank_deficient) gradient[finding.parameter] = 0;
    }

    const double error = standard_error(gradient);
    const double centre = scaled(estimate);
    return {estimate, error * (estimate - least) * (1 - (estimate - least) * over_width),
            unscaled(centre - z_ * error), unscaled(centre + z_ * error)};
  }

 private:
  /// Near the cube root of the rounding error, where a central difference is best.
  static constexpr double difference_step = 1e-5;

  double standard_error(View gradient) const {
    double variance = 0;
    for (Index i = 0; i < gradient.size(); ++i) {
      for (Index j = 0; j < gradient.size() && gradient[i] != 0; ++j)
        variance += product(gradient[i] * gradient[j], covariance_(j, i));
    }
    return std::isnan(variance) ? infinity : std::sqrt(std::max(variance, 0.0));
  }

  const RegressionSummary& fit_;
  const Matrix& covariance_;
  double z_ = 0;
};

}  // namespace countdist::detail
