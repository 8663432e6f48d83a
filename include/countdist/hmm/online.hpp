#pragma once

#include <countdist/hmm/model.hpp>

namespace countdist {

/// Follows the state of an Hmm one count at a time, in constant memory. It keeps its own copy of
/// the model.
template <detail::hmm::FamilyOrChannels D, Link... Links>
class HmmFilter {
  using Model = Hmm<D, Links...>;
  using Step = std::conditional_t<Model::has_channels, const Counts&, detail::CountArgument>;

 public:
  /// Starts before the first count.
  explicit HmmFilter(Model model)
      : model_(std::move(model)),
        latest_(model_.states()),
        trial_(latest_),
        predicted_(model_.chain_->start),
        log_masses_(model_.states()),
        past_(model_.design_of({})) {
    latest_.filtered = model_.initial();
  }

  /// Takes the next count or gap, or with Channels one of each channel, and returns its log mass
  /// given those before. A negative or impossible count throws std::domain_error and leaves the
  /// filter as it was. `regressors` has one step; without any, it allocates nothing.
  double update(Step count, const Regressors& regressors = {}) {
    constexpr std::string_view function = "HmmFilter::update";
    Count single = 0;
    detail::CountSpan step(&single, 1);
    if constexpr (Model::has_channels) {
      step = detail::as_span(count);
    } else {
      single = count.whole(function);
    }
    model_.check_channels(function, std::ssize(step));
    auto each = model_.over(function, regressors, 1);
    bool is_gap = true;
    detail::fill(log_masses_, 0);
    for (Eigen::Index c = 0; c < model_.channels(); ++c) {
      const Count y = step[detail::to_size(c)];
      detail::require(y >= 0 || y == missing, function, "y", y, ">= 0 or countdist::missing");
      if (!each.is_exposed(0, c)) detail::check_unexposed(function, c, y);
      if (y == missing || !each.is_exposed(0, c)) continue;
      is_gap = false;
      for (Eigen::Index k = 0; k < model_.states(); ++k)
        detail::hmm::check_log_mass(log_masses_[k] += each.at(0, c, k).logp(y), y);
    }
    latest_.predict(*model_.chain_over(function, regressors.transition_covariates, 1), 0,
                    predicted_);
    const double total = trial_.condition(predicted_.data(), log_masses_.data());
    if (total == -detail::infinity) detail::hmm::reject_impossible(function, "y", step);
    latest_ = trial_;
    const double log_mass = is_gap ? 0 : std::min(total, 0.0);
    log_likelihood_ += log_mass;
    past_.has_offset = regressors.offset.size() > 0;
    return log_mass;
  }

  /// Of each state at the latest count; before the first, the model's initial probabilities.
  const Eigen::VectorXd& probabilities() const { return latest_.filtered; }

  /// Of all the counts so far.
  double log_likelihood() const { return log_likelihood_; }

  /// The exact distribution of the count `ahead` steps on; 1 is the next count.
  detail::hmm::PerChannel<D, Mixture<detail::hmm::FamilyOf<D>>> predict(
      std::int64_t ahead = 1, const Regressors& future = {}) const {
    return model_.predict_from("HmmFilter::predict", latest_, past_, ahead, future);
  }

  /// Joint sample paths of the next `horizon` counts. The forecast's logp is exact. The filter has
  /// had the past's regressors through `update`, so it does not read `options.past`.
  template <Engine E>
  detail::hmm::PerChannel<D, Forecast> forecast(Eigen::Index horizon, E& engine,
                                                const HmmForecastOptions& options = {}) const {
    return model_.forecast_from("HmmFilter::forecast", latest_, past_, horizon, engine, options);
  }

 private:
  friend struct detail::Stored;
  Model model_;
  detail::hmm::LogStep latest_;
  double log_likelihood_ = 0;
  detail::hmm::LogStep trial_;  // These three are room for an update.
  Eigen::VectorXd predicted_;
  Eigen::VectorXd log_masses_;
  detail::Design past_;  // The future needs an offset if the latest count had one.
};

}  // namespace countdist
