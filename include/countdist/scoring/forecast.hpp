#pragma once

#include <countdist/core/counts.hpp>
#include <countdist/detail/checks.hpp>
#include <countdist/detail/scoring/each_score.hpp>
#include <countdist/scoring/empirical.hpp>
#include <countdist/scoring/interval.hpp>

namespace countdist {

/// Joint sample paths of future counts, with summaries and scores. Steps are numbered from 0.
///
/// A model with explosive dynamics can draw a count that Count cannot hold. The path then holds
/// `Forecast::overflow` there. Quantiles below such paths stay right; a mean, a CRPS or a quantile
/// that depends on them throws std::overflow_error.
class Forecast {
 public:
  /// A row per draw and a column per step.
  using Paths = Eigen::Matrix<Count, Eigen::Dynamic, Eigen::Dynamic>;
  /// The model's log of the joint predictive mass of one count, or gap, per step.
  using LogMass = std::function<double(const Counts&)>;

  /// Stands in a path for a count that is too large to hold.
  static constexpr Count overflow = detail::largest_count;

  /// Without a `log_mass`, logp is the log of the share of paths that match.
  explicit Forecast(Paths paths, LogMass log_mass = {})
      : paths_(std::move(paths)), log_mass_(std::move(log_mass)) {
    if (paths_.size() == 0) {
      detail::reject<std::invalid_argument>("Forecast", "the size of paths", 0, ">= 1");
    }
    const Count least = *std::min_element(paths_.data(), paths_.data() + paths_.size());
    detail::require(least >= 0, "Forecast", "a count in paths", least, ">= 0");
  }

  Eigen::Index horizon() const { return paths_.cols(); }  ///< The number of steps.
  Eigen::Index draws() const { return paths_.rows(); }    ///< The number of paths.
  const Paths& paths() const { return paths_; }           ///< The counts themselves.

  /// The distribution of the count at one step.
  Empirical step(Eigen::Index h) const {
    check_span("Forecast::step", h, 1);
    return Empirical(counts_at(h));
  }

  /// The distribution of the sum over `length` steps, from step `first` on.
  Empirical sum(Eigen::Index first, Eigen::Index length) const {
    check_span("Forecast::sum", first, length);
    std::vector<Count> totals(detail::to_size(draws()));
    for (Eigen::Index h = first; h < first + length; ++h) {
      const Count* count = counts_at(h).data();
      for (Count& total : totals) total += std::min(*count++, overflow - total);
    }
    return Empirical(totals);
  }

  /// The distribution of the sum over the whole horizon.
  Empirical sum() const { return sum(0, horizon()); }

  /// The distribution of a path's highest count: peak().sf(c) is the chance of ever exceeding c.
  Empirical peak() const {
    std::vector<Count> peaks(detail::to_size(draws()));
    for (Eigen::Index h = 0; h < horizon(); ++h) {
      const Count* count = counts_at(h).data();
      for (Count& top : peaks) top = std::max(top, *count++);
    }
    return Empirical(peaks);
  }

  /// The mean of each step.
  Eigen::VectorXd mean() const {
    detail::held("Forecast::mean", *std::max_element(paths_.data(), paths_.data() + paths_.size()));
    return mean_by_step([](Count y) { return static_cast<double>(y); });
  }

  /// The Monte Carlo standard error of each step's mean. Where it is about as large as the mean, a
  /// few paths carry that, and another seed would give another.
  Eigen::VectorXd mean_error() const {
    Eigen::VectorXd errors(horizon());
    for (Eigen::Index h = 0; h < horizon(); ++h) errors[h] = step(h).mean_error();
    return errors;
  }

  /// The quantile of each step.
  std::vector<Count> quantile(double level) const {
    std::vector<Count> quantiles;
    for (Eigen::Index h = 0; h < horizon(); ++h) quantiles.push_back(step(h).quantile(level));
    return quantiles;
  }

  /// The chance, at each step, of a count above `capacity`.
  Eigen::VectorXd exceedance(detail::CountArgument capacity) const {
    return mean_by_step([capacity](Count y) { return y > capacity.floor() ? 1.0 : 0.0; });
  }

  /// The log of the joint predictive mass of what was observed: a count or gap for every step.
  double logp(const Counts& observed) const {
    check_observed("Forecast::logp", observed);
    if (log_mass_) return log_mass_(observed);
    double matches = 0;
    for (Eigen::Index d = 0; d < draws(); ++d) {
      Eigen::Index h = 0;
      while (h < horizon() && (observed[h] == missing || paths_(d, h) == observed[h])) ++h;
      matches += h == horizon() ? 1 : 0;
    }
    return std::log(matches / static_cast<double>(draws()));
  }

  /// logp per observed step. Higher is better.
  double log_score(const Counts& observed) const {
    const double steps = check_observed("Forecast::log_score", observed);
    return logp(observed) / steps;
  }

  /// The mean continuous ranked probability score, in counts. Lower is better.
  double crps(const Counts& observed) const {
    return average("Forecast::crps", observed,
                   [this](Eigen::Index h, Count y) { return step(h).crps(y); });
  }

  /// The share of observed steps inside the central interval of probability `level`, ends included.
  double coverage(const Counts& observed, double level) const {
    detail::check_probability("Forecast::coverage", "level", level);
    return average("Forecast::coverage", observed, [&](Eigen::Index h, Count y) {
      // It is enough to know that an interval reaches the paths that overflowed.
      std::vector<Count> counts(counts_at(h).begin(), counts_at(h).end());
      std::replace(counts.begin(), counts.end(), overflow, overflow - 1);
      return detail::covers(Empirical(counts), y, level) ? 1.0 : 0.0;
    });
  }

 private:
  detail::CountSpan counts_at(Eigen::Index h) const {
    return {&paths_(0, h), detail::to_size(draws())};
  }

  template <class Function>
  Eigen::VectorXd mean_by_step(const Function& function) const {
    Eigen::VectorXd means(horizon());
    for (Eigen::Index h = 0; h < horizon(); ++h) {
      double total = 0;
      for (const Count y : counts_at(h)) total += function(y);
      means[h] = total / static_cast<double>(draws());
    }
    return means;
  }

  void check_span(std::string_view function, Eigen::Index first, Eigen::Index length) const {
    if (first < 0 || first >= horizon()) {
      detail::reject(function, "the step", first, "from 0 to " + detail::to_text(horizon() - 1));
    }
    if (length < 1 || length > horizon() - first) {
      detail::reject(function, "length", length, "from 1 to " + detail::to_text(horizon() - first));
    }
  }

  double check_observed(std::string_view function, const Counts& observed) const {
    detail::require_size(function, "the size of observed", observed.size(), horizon(),
                         "one per step");
    const Eigen::Index steps = detail::check_counts(function, observed, "observed");
    detail::require(steps > 0, function, "the number of observed counts", steps, ">= 1");
    return static_cast<double>(steps);
  }

  template <class Score>
  double average(std::string_view function, const Counts& observed, Score score) const {
    const double steps = check_observed(function, observed);
    double total = 0;
    for (Eigen::Index h = 0; h < horizon(); ++h) {
      if (observed[h] != missing) total += score(h, observed[h]);
    }
    return total / steps;
  }

  Paths paths_;
  LogMass log_mass_;
};

}  // namespace countdist
