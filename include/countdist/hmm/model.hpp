#pragma once

#include <countdist/core/concepts.hpp>
#include <countdist/detail/hmm/any_hmm.hpp>
#include <countdist/detail/hmm/emissions.hpp>
#include <countdist/detail/random/uniform.hpp>
#include <countdist/hmm/mixture.hpp>
#include <countdist/hmm/options.hpp>
#include <countdist/hmm/results.hpp>
#include <countdist/hmm/sequences.hpp>
#include <countdist/scoring/forecast.hpp>

namespace countdist {

template <Family D, Link... Links>
class HmmFilter;

namespace detail::hmm {
struct ModelAccess;
}

/// A hidden Markov model: a Markov chain moves between states, and each state emits counts from its
/// own distribution D. States are numbered from 0, and `missing` marks a gap in any series.
///
/// Regressors add covariates.row(t) * coefficients + offset[t] to a state's latent values, through
/// the links of Likelihood. A model that was fitted with them needs them wherever it takes counts.
///
/// A series that the model cannot produce has the log-likelihood -inf. Everything that conditions
/// on such a series throws std::domain_error, naming the first count at fault.
template <Family D, Link... Links>
class Hmm {
 public:
  /// transition(i, j) is the probability of moving from state i to j: its rows sum to one.
  Hmm(Eigen::VectorXd initial, Eigen::MatrixXd transition, std::vector<D> emissions,
      Eigen::MatrixXd coefficients = {})
      : initial_(std::move(initial)),
        transition_(std::move(transition)),
        emissions_(std::move(emissions)),
        coefficients_(std::move(coefficients)) {
    detail::hmm::check_chain(initial_, transition_, states());
    chain_ = {initial_, transition_};
    linking_.design.covariates =
        detail::hmm::check_coefficients(coefficients_, states(), Layout::latent_count);
  }

  /// How many hidden states there are.
  Eigen::Index states() const { return std::ssize(emissions_); }
  /// The probability of each state at the first count.
  const Eigen::VectorXd& initial() const { return initial_; }
  /// As the constructor took it.
  const Eigen::MatrixXd& transition() const { return transition_; }
  /// The distribution of the count in each state, where any covariates and offset are 0.
  const std::vector<D>& emissions() const { return emissions_; }
  /// A row per state and a column per covariate; with several latents, all those of the first, then
  /// of the second, ... Empty if there are no covariates.
  const Eigen::MatrixXd& coefficients() const { return coefficients_; }

  /// The distribution of the count in each state, at one row of the regressors.
  std::vector<D> emissions_at(Eigen::Index step, const Regressors& regressors) const {
    constexpr std::string_view function = "Hmm::emissions_at";
    return over(function, detail::hmm::step_of(function, regressors, step), 1).at(0);
  }

  /// The mean number of steps that a visit to each state lasts; infinite if it never ends.
  Eigen::VectorXd dwell_times() const {
    Eigen::VectorXd times(states());
    for (Eigen::Index i = 0; i < states(); ++i) {
      double leaving = 0;  // Summed, since 1 - transition(i, i) would cancel.
      for (Eigen::Index j = 0; j < states(); ++j) leaving += j != i ? transition_(i, j) : 0;
      times[i] = 1 / leaving;
    }
    return times;
  }

  /// The long-run share of time in each state. If the chain has several stationary distributions,
  /// this is the one that it reaches from `initial`.
  Eigen::VectorXd stationary() const { return detail::hmm::long_run_shares(initial_, transition_); }

  /// The long-run mixture of emissions(), with its mean and the parts of its variance.
  Mixture<D> marginal() const {
    return {detail::mapped(stationary(), [](double share) { return std::log(share); }), emissions_};
  }

  /// Of one series or several, whose regressors stand end to end. Without regressors it needs no
  /// memory per count.
  double log_likelihood(const Sequences& y, const Regressors& regressors = {}) const {
    constexpr std::string_view function = "Hmm::log_likelihood";
    Emissions each = over(function, regressors, detail::hmm::steps_in(y));
    const auto values = each.values_of(detail::hmm::checked_series(function, y));
    return erased(each).log_likelihood(values);
  }

  /// Entry (t, k) is the probability of state k at time t, given the counts up to and including t.
  Eigen::MatrixXd filter(const Counts& y, const Regressors& regressors = {}) const {
    return given("Hmm::filter", y, regressors, &Erased::filter);
  }

  /// Entry (t, k) is the probability of state k at time t, given all the counts.
  Eigen::MatrixXd smooth(const Counts& y, const Regressors& regressors = {}) const {
    return given("Hmm::smooth", y, regressors, &Erased::smooth);
  }

  /// The most probable path of states.
  std::vector<int> viterbi(const Counts& y, const Regressors& regressors = {}) const {
    return given("Hmm::viterbi", y, regressors, &Erased::viterbi);
  }

  /// Independent paths of states given the counts: a row per draw and a column per time.
  template <Engine E>
  Eigen::MatrixXi sample_states(const Counts& y, E& engine, Eigen::Index draws = 1,
                                const Regressors& regressors = {}) const {
    return given("Hmm::sample_states", y, regressors, &Erased::sample_states, draws,
                 [&] { return detail::uniform(engine); });
  }

  /// A new series, with its states.
  template <Engine E>
  HmmSimulation simulate(Eigen::Index length, E& engine, const Regressors& regressors = {}) const {
    detail::require(length >= 0, "Hmm::simulate", "length", length, ">= 0");
    Emissions each = over("Hmm::simulate", regressors, length);
    HmmSimulation result;
    result.states.reserve(detail::to_size(length));
    result.counts.reserve(detail::to_size(length));
    walk(initial_, length, engine, [&](Eigen::Index t, int state) {
      result.states.push_back(state);
      result.counts.push_back(each.is_exposed(t) ? each.at(t)[detail::to_size(state)].sample(engine)
                                                 : 0);
    });
    return result;
  }

  /// The exact distribution of the count `ahead` steps after the end of y; 1 is the next count.
  /// `future` has a row for each of those steps.
  Mixture<D> predict(const Counts& y, std::int64_t ahead = 1, const Regressors& past = {},
                     const Regressors& future = {}) const {
    return predict_from("Hmm::predict", predicted_after("Hmm::predict", y, past), design_of(past),
                        ahead, future);
  }

  /// Joint sample paths of the `horizon` counts after y. The forecast's logp is exact.
  template <Engine E>
  Forecast forecast(const Counts& y, Eigen::Index horizon, E& engine,
                    const HmmForecastOptions& options = {}) const {
    return forecast_from("Hmm::forecast", predicted_after("Hmm::forecast", y, options.past),
                         design_of(options.past), horizon, engine, options);
  }

  /// Standard normal, if the model is right.
  PseudoResiduals pseudo_residuals(const Counts& y, Given which = Given::past,
                                   const Regressors& regressors = {}) const {
    constexpr std::string_view function = "Hmm::pseudo_residuals";
    Emissions each = over(function, regressors, y.size());
    const auto values = each.values_of(function, y);
    return erased(each).pseudo_residuals(values, which, each.log_tails());
  }

 private:
  friend class HmmFilter<D, Links...>;
  friend detail::hmm::ModelAccess;
  friend struct detail::Stored;
  using Layout = detail::Layout<D>;
  using Erased = detail::hmm::AnyHmm;
  using Emissions = detail::hmm::StepEmissions<D, Links...>;

  Hmm(Eigen::VectorXd initial, Eigen::MatrixXd transition, const detail::hmm::Linking& linking,
      detail::KnownRows known)
      : Hmm(std::move(initial), std::move(transition),
            detail::hmm::emissions_at_zero<D, Links...>(linking, known),
            detail::hmm::coefficients_in(linking, Layout::size)) {
    linking_ = linking;
  }

  detail::hmm::Linking linking(std::string_view function) const {
    if (linking_.parameters.size() > 0) return linking_;
    return detail::hmm::linking_of<D, Links...>(function, emissions_, coefficients_);
  }

  Emissions over(std::string_view function, const Regressors& regressors,
                 Eigen::Index steps) const {
    if (!linking_.applies_to(regressors)) return Emissions(emissions_);
    return {function, linking(function), regressors, steps};
  }

  detail::Design design_of(const Regressors& past) const {
    return {linking_.design.covariates, past.offset.size() > 0, past.known};
  }

  Erased erased(const Emissions& each) const { return {chain_, each.log_masses()}; }

  // Calls a member of the erased model on y.
  template <class Member, class... More>
  auto given(std::string_view function, const Counts& y, const Regressors& regressors,
             Member member, const More&... more) const {
    Emissions each = over(function, regressors, y.size());
    const auto values = each.values_of(function, y);
    return std::invoke(member, erased(each), values, more...);
  }

  Eigen::VectorXd predicted_after(std::string_view function, const Counts& y,
                                  const Regressors& past) const {
    return given(function, y, past, &Erased::predicted_after, function);
  }

  Mixture<D> predict_from(std::string_view function, const Eigen::VectorXd& predicted,
                          const detail::Design& past, std::int64_t ahead,
                          const Regressors& future) const {
    detail::require(ahead >= 1, function, "ahead", ahead, ">= 1");
    const auto steps = static_cast<Eigen::Index>(ahead);
    return {detail::hmm::log_probabilities_after(chain_, predicted, ahead - 1),
            over(function, past.continued(function, future, steps), steps).at(steps - 1)};
  }

  template <Engine E>
  Forecast forecast_from(std::string_view function, const Eigen::VectorXd& predicted,
                         const detail::Design& past, Eigen::Index horizon, E& engine,
                         const HmmForecastOptions& options) const {
    const Regressors future = past.continued(function, options.future, horizon);
    detail::require(options.draws >= 1, function, "draws", options.draws, ">= 1");
    Emissions each = over(function, future, horizon);
    std::vector<std::vector<D>> steps;
    for (Eigen::Index h = 0; h < horizon; ++h) steps.push_back(each.at(h));
    const Eigen::VectorXd first =
        Mixture<D>(detail::hmm::log_probabilities_after(chain_, predicted, 0), emissions_)
            .weights();
    Forecast::Paths paths(options.draws, horizon);
    for (Eigen::Index d = 0; d < options.draws; ++d) {
      walk(first, horizon, engine, [&](Eigen::Index h, int state) {
        paths(d, h) = each.is_exposed(h)
                          ? steps[detail::to_size(h)][detail::to_size(state)].sample(engine)
                          : 0;
      });
    }
    return Forecast(std::move(paths),
                    [model = *this, predicted, function, horizon, future](const Counts& observed) {
                      Emissions ahead = model.over(function, future, horizon);
                      const auto values = ahead.values_of(function, observed);
                      return model.erased(ahead).log_mass(predicted, values);
                    });
  }

  template <Engine E, class Visit>
  void walk(const Eigen::VectorXd& first, Eigen::Index length, E& engine, Visit visit) const {
    const double* probabilities = first.data();
    for (Eigen::Index t = 0; t < length; ++t) {
      const int state = detail::pick(probabilities, states(), detail::uniform(engine));
      visit(t, state);
      probabilities = &chain_.forward(0, state);
    }
  }

  Eigen::VectorXd initial_;
  Eigen::MatrixXd transition_;
  std::vector<D> emissions_;
  Eigen::MatrixXd coefficients_;
  detail::hmm::Linking linking_;
  detail::hmm::Chain chain_;
};

}  // namespace countdist
