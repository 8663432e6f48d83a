#pragma once

// The parameters of one stage of the AR(1) model, and their coordinates.
//
//   f[t] = beta0 + beta1 f[t-1] + sigma z[t],   f[0] ~ Normal(initial_mean, initial_sd^2)
//
// Stationary dynamics have the level beta0 / (1 - beta1) in place of beta0. Each coefficient is
// held in units of its covariate's scale.

#include <numbers>

#include <countdist/detail/gaussian/checks.hpp>
#include <countdist/detail/gaussian/coordinates.hpp>
#include <countdist/detail/gaussian/scales.hpp>

namespace countdist::detail {

/// The start of beta1 is weak for stationary dynamics, and else strong.
inline constexpr double weak_beta1 = 0.5;
inline constexpr double strong_beta1 = 0.95;
inline constexpr double starting_sigma = 0.2;

/// Which parameters a fit has beside those that Ar1Priors describes.
struct SpaceShape {
  Index shared_copies = 1;  ///< 1 if all series have the same shared parameters.
  /// Whether to use the coordinates of `Coordinate::folded`. Otherwise the space is for maximum
  /// likelihood, where the origin of a covariate must not matter.
  bool for_sampling = false;
  bool estimates_initial = false;  ///< Whether the first value's mean and sd are unknown.
  /// How far given shared parameters move the latent values; empty for not at all.
  std::function<double(View)> latent_shift = {};
};

class ParameterSpace : public Coordinates {
 public:
  /// `priors.shared` holds one prior per entry of `shared_info`.
  [[gnu::cold]] ParameterSpace(std::string_view function, const Ar1Priors& priors,
                               std::span<const ParameterInfo> shared_info, Scales scales,
                               SpaceShape shape)
      : scales_(std::move(scales)),
        shape_(std::move(shape)),
        shared_count_(std::ssize(shared_info)),
        stationary_(priors.dynamics == Dynamics::stationary),
        level_column_(shape_.for_sampling ? -1 : scales_.constant_column) {
    const bool walks = priors.dynamics == Dynamics::random_walk;
    const auto add = [&](const ParameterInfo& info, const Prior& prior) {
      const bool bounded = std::max(info.lower, prior.lower()) > -infinity &&
                           std::min(info.upper, prior.upper()) < infinity;
      add_slot(function, info, prior, shape_.for_sampling && (bounded || slots_.size() == sigma));
    };
    add(ParameterInfo::real(stationary_ ? "level" : "beta0"), walks         ? Prior::fixed(0)
                                                              : stationary_ ? priors.level
                                                                            : priors.beta0);
    add(stationary_ ? ParameterInfo{"beta1", -1, 1, weak_beta1}
                    : ParameterInfo{.name = "beta1", .typical = strong_beta1},
        walks ? Prior::fixed(1) : priors.beta1);
    add({"sigma", 0, infinity, starting_sigma}, priors.sigma);
    shape_.estimates_initial = shape_.estimates_initial && !stationary_;
    // A walk cannot tell its first value from the coefficient of a constant.
    add(ParameterInfo::real("initial_mean"),
        shape_.estimates_initial && !(walks && level_column_ >= 0)
            ? PriorAccess::flat()
            : Prior::fixed(priors.initial_mean));
    add(ParameterInfo::positive("initial_sd"),
        shape_.estimates_initial ? PriorAccess::flat() : Prior::fixed(priors.initial_sd));
    for (Index j = 0; j < covariates(); ++j) {
      add(ParameterInfo::real("coefficient"), is_aliased(j) ? Prior::fixed(0) : priors.coefficient);
    }
    for (Index set = 0; set < shape_.shared_copies; ++set) {
      for (std::size_t j = 0; j < shared_info.size(); ++j) add(shared_info[j], priors.shared[j]);
    }
    add_spare_if_empty();
    check_process(function, process(point(start()).values));
  }

  /// How many of the coordinates, the last ones, belong to shared parameters.
  Index shared_dimension() const { return dimension_from(first_shared()); }
  Index covariates() const { return scales_.covariate_mean.size(); }

  const Scales& scales() const { return scales_; }
  bool is_aliased(Index j) const { return scales_.is_aliased(j) && j != level_column_; }

  /// The places of the parameters in a point's values. The shared ones follow the coefficients.
  enum Place : Index { intercept, beta1, sigma, initial_mean, initial_sd, first_coefficient };

  /// The free coordinates of a path without noise. `estimates` holds its distance from the latent
  /// mean, the standardised coefficients, and the shared parameters.
  Vector constant_path(const Vector& estimates) const {
    Vector free(dimension());
    for (Index i = 0; i < dimension(); ++i) {
      const Index j = place(i) - first_coefficient;
      if (j >= 0) {
        free[i] = to_free(range(i), estimates[j == level_column_ ? 0 : 1 + j]);
        if (j >= covariates()) free[i] = std::clamp(free[i], -furthest, furthest);
      } else if (place(i) == sigma || place(i) == initial_sd) {
        free[i] = -furthest;
      } else {
        free[i] = place(i) == beta1 || level_column_ >= 0 ? 0 : estimates[0];
      }
    }
    return free;
  }

  ParameterPoint point(View free) const {
    ParameterPoint result = transformed(free);
    Vector& values = result.values;
    if (shape_.for_sampling && stationary_ && is_unbounded(intercept)) {
      const double unit = level_unit(values[beta1], values[sigma]);
      values[intercept] *= unit;
      result.log_jacobian += std::log(unit);
    }
    // Intercepts are measured from where the data put them. That frees them of their correlation
    // with the other parameters, and being a shear it leaves the Jacobian alone.
    double mean_effect = 0;
    for (Index j = 0; j < covariates(); ++j) {
      if (j != level_column_) mean_effect += scales_.covariate_mean[j] * coefficient(values, j);
    }
    const double centre = scales_.latent_mean - mean_effect +
                          (shape_.latent_shift ? shape_.latent_shift(shared(values, 0)) : 0);
    if (level_column_ >= 0) {
      double& level = values[first_coefficient + level_column_];
      level = (level + centre) * std::copysign(1.0, scales_.covariate_mean[level_column_]);
    } else {
      if (is_unbounded(intercept))
        values[intercept] += stationary_ ? centre : centre * (1 - values[beta1]);
      if (is_unbounded(initial_mean)) {
        values[initial_mean] += centre;
      } else if (!shape_.for_sampling) {
        // The first value's vague distribution applies with the covariates at their means.
        values[initial_mean] -= mean_effect;
      }
    }
    add_log_prior(result);
    // Far out in the free coordinates, a value rounds to an end of its range.
    if (!(values[sigma] > 0 && values[initial_sd] > 0) ||
        (stationary_ && std::abs(values[beta1]) >= 1)) {
      result.log_prior = -infinity;
    }
    return result;
  }

  Ar1Process process(View values) const {
    Ar1Process result =
        stationary_ ? Ar1Process::stationary(values[intercept], values[beta1], values[sigma])
                    : Ar1Process{values[intercept], values[beta1], values[sigma],
                                 values[initial_mean], values[initial_sd]};
    result.coefficients.resize(covariates());
    for (Index j = 0; j < covariates(); ++j) result.coefficients[j] = coefficient(values, j);
    return result;
  }

  View shared(View values, Index series) const {
    const Index set = shape_.shared_copies > 1 ? series : 0;
    return values.segment(first_shared() + set * shared_count_, shared_count_);
  }

  /// The names of what `reported` returns.
  [[gnu::cold]] std::vector<std::string> names() const {
    constexpr std::array own_names{"beta0", "beta1",        "sigma",
                                   "level", "initial_mean", "initial_sd"};
    std::vector<std::string> result{"beta0", "beta1", "sigma"};
    for (Index j = 0; j < shared_count_; ++j) {
      const std::string_view name = slot(first_shared() + j).range.name;
      const bool taken = std::find(own_names.begin(), own_names.end(), name) != own_names.end();
      result.push_back(std::string(taken ? "shared." : "").append(name));
    }
    for (Index j = 0; j < covariates(); ++j) result.push_back(element("coefficient", j));
    if (stationary_) result.emplace_back("level");
    if (shape_.estimates_initial) {
      for (const char* name : {"initial_mean", "initial_sd"}) result.emplace_back(name);
    }
    return result;
  }

  Index reported_place_of_coefficient(Index j) const { return 3 + shared_count_ + j; }

  /// The parameters of one series as users know them.
  Vector reported(View values, Index series) const {
    const Ar1Process p = process(values);
    const Index extras = stationary_ ? 1 : shape_.estimates_initial ? 2 : 0;
    Vector result(3 + shared_count_ + covariates() + extras);
    result[0] = p.beta0;
    result[1] = p.beta1;
    result[2] = p.sigma;
    copy(shared(values, series), MutableView(result).segment(3, shared_count_));
    copy(p.coefficients,
         MutableView(result).segment(reported_place_of_coefficient(0), covariates()));
    if (extras > 0) result[result.size() - extras] = p.initial_mean;
    if (extras > 1) result[result.size() - 1] = p.initial_sd;
    return result;
  }

  Vector reported_at(View free) const { return reported(point(free).values, 0); }

 private:
  Index first_shared() const { return first_coefficient + covariates(); }

  // As beta1 nears 1 the path says ever less about its level, which opens a funnel. So the level is
  // measured in about its sd given the path, kept within bounds.
  double level_unit(double slope, double sd) const {
    constexpr double least = 0.2;
    constexpr double most = 10;
    const double information = (1 - slope) * (1 + slope + scales_.observed * (1 - slope));
    return std::sqrt(least * least + sd * sd / (information + sd * sd / (most * most)));
  }

  bool is_unbounded(Index of) const {
    return slot(of).range.lower == -infinity && slot(of).range.upper == infinity;
  }

  double coefficient(View values, Index j) const {
    return values[first_coefficient + j] / scales_.covariate_scale[j];
  }

  Scales scales_;
  SpaceShape shape_;
  Index shared_count_;
  bool stationary_;
  Index level_column_;  // The covariate whose coefficient stands for the level, or -1.
};

}  // namespace countdist::detail
