#pragma once

#include <countdist/hmm/model.hpp>

namespace countdist {

/// Follows the state of an Hmm one count at a time, in constant memory. It keeps its own copy of
/// the model.
template <Family D, Link... Links>
class HmmFilter {
 public:
  /// Starts before the first count.
  explicit HmmFilter(Hmm<D, Links...> model)
      : model_(std::move(model)),
        step_(model_.states()),
        predicted_(model_.chain_.start),
        probabilities_(model_.initial()),
        log_masses_(model_.states()),
        latest_(model_.design_of({})) {}

  /// Takes the next count, or gap, and returns its log mass given those before. A negative or
  /// impossible count throws std::domain_error and leaves the filter as it was. `regressors` has
  /// one row; without any, it allocates nothing.
  double update(detail::CountArgument count, const Regressors& regressors = {}) {
    constexpr std::string_view function = "HmmFilter::update";
    Count y = count.whole(function);
    detail::require(y >= 0 || y == missing, function, "y", y, ">= 0 or countdist::missing");
    auto each = model_.over(function, regressors, 1);
    if (!each.is_exposed(0)) detail::check_unexposed(function, 0, std::exchange(y, missing));
    for (Eigen::Index k = 0; k < model_.states(); ++k) {
      log_masses_[k] = y == missing ? 0 : each.at(0)[detail::to_size(k)].logp(y);
      detail::hmm::check_log_mass(log_masses_[k], y);
    }
    const double total = step_.condition(predicted_.data(), log_masses_.data());
    if (total == -detail::infinity) detail::hmm::reject_impossible(function, "y", y);
    step_.predict(model_.chain_, predicted_.data());
    probabilities_ = step_.filtered();
    const double log_mass = y == missing ? 0 : std::min(total, 0.0);
    log_likelihood_ += log_mass;
    latest_.has_offset = regressors.offset.size() > 0;
    return log_mass;
  }

  /// Of each state at the latest count; before the first, the model's initial probabilities.
  const Eigen::VectorXd& probabilities() const { return probabilities_; }

  /// Of all the counts so far.
  double log_likelihood() const { return log_likelihood_; }

  /// The exact distribution of the count `ahead` steps on; 1 is the next count.
  Mixture<D> predict(std::int64_t ahead = 1, const Regressors& future = {}) const {
    return model_.predict_from("HmmFilter::predict", predicted_, latest_, ahead, future);
  }

  /// Joint sample paths of the next `horizon` counts. The forecast's logp is exact.
  template <Engine E>
  Forecast forecast(Eigen::Index horizon, E& engine, const HmmForecastOptions& options = {}) const {
    return model_.forecast_from("HmmFilter::forecast", predicted_, latest_, horizon, engine,
                                options);
  }

 private:
  friend struct detail::Stored;
  Hmm<D, Links...> model_;
  detail::hmm::LogStep step_;
  Eigen::VectorXd predicted_;  // Hybrid, so that no state's probability is ever lost to underflow.
  Eigen::VectorXd probabilities_;
  Eigen::VectorXd log_masses_;
  double log_likelihood_ = 0;
  detail::Design latest_;  // The future needs an offset if the latest count had one.
};

}  // namespace countdist
