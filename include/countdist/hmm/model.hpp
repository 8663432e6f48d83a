#pragma once

#include <countdist/core/concepts.hpp>
#include <countdist/detail/hmm/any_hmm.hpp>
#include <countdist/detail/hmm/step_emissions.hpp>
#include <countdist/detail/random/uniform.hpp>
#include <countdist/hmm/mixture.hpp>
#include <countdist/hmm/options.hpp>
#include <countdist/hmm/results.hpp>
#include <countdist/hmm/sequences.hpp>
#include <countdist/scoring/forecast.hpp>

namespace countdist {

template <detail::hmm::FamilyOrChannels D, Link... Links>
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
/// With Channels for D, the members take ChannelCounts. Those that describe a count then return a
/// vector, with a result for each channel.
///
/// A series that the model cannot produce has the log-likelihood -inf. Everything that conditions
/// on such a series throws std::domain_error, naming the first count at fault.
template <detail::hmm::FamilyOrChannels D, Link... Links>
class Hmm {
  static constexpr bool has_channels = detail::hmm::has_channels<D>;
  using Channel = detail::hmm::FamilyOf<D>;
  template <class Result>
  using PerChannel = detail::hmm::PerChannel<D, Result>;

 public:
  /// The type of an argument that takes one series.
  using Series = std::conditional_t<has_channels, ChannelCounts, Counts>;
  /// The same for one series or several.
  using AnySeries = std::conditional_t<has_channels, ChannelCounts, Sequences>;

  /// transition(i, j) is the probability of moving from state i to j: its rows sum to one.
  Hmm(Eigen::VectorXd initial, Eigen::MatrixXd transition, std::vector<D> emissions,
      Eigen::MatrixXd coefficients = {},
      const std::vector<Eigen::MatrixXd>& transition_coefficients = {})
      : initial_(std::move(initial)),
        transition_(std::move(transition)),
        emissions_(std::move(emissions)),
        coefficients_(std::move(coefficients)),
        logits_(detail::hmm::check_chain(initial_, transition_,
                                         detail::to_list(transition_coefficients), states())),
        chain_(detail::shared_new<const detail::hmm::Chain>(initial_, transition_)) {
    if (channels() == 0) detail::reject_size("Hmm", "the number of channels", 0, 1, "or more");
    for (const D& each : emissions_)
      check_channels("Hmm", std::ssize(detail::hmm::channels_of(each)));
    const Eigen::Index covariates = detail::hmm::check_coefficients(
        coefficients_, states(), channels() * detail::Layout<Channel>::latent_count);
    linking_.assign(channels(), {.design = {covariates, false}});
  }

  /// How many hidden states there are.
  Eigen::Index states() const { return std::ssize(emissions_); }
  /// How many counts a step has.
  Eigen::Index channels() const { return std::ssize(detail::hmm::channels_of(emissions_[0])); }
  /// The probability of each state at the first count.
  const Eigen::VectorXd& initial() const { return initial_; }
  /// As the constructor took it: where any transition covariates are 0.
  const Eigen::MatrixXd& transition() const { return transition_; }
  /// The distribution of the count in each state, where any covariates and offset are 0.
  const std::vector<D>& emissions() const { return emissions_; }
  /// A row per state and a column per covariate; with several latents, all those of the first, then
  /// of the second, ...; and so channel after channel. Empty if there are no covariates.
  const Eigen::MatrixXd& coefficients() const { return coefficients_; }
  /// A matrix per transition covariate. A unit of it multiplies transition(i, j) by the exp of
  /// entry (i, j), before each row is scaled to a sum of one.
  std::vector<Eigen::MatrixXd> transition_coefficients() const {
    return {logits_.begin() + (logits_.empty() ? 0 : 1), logits_.end()};
  }

  /// The probabilities of the move into one step of the regressors.
  Eigen::MatrixXd transition_at(Eigen::Index step, const Regressors& regressors) const {
    constexpr std::string_view function = "Hmm::transition_at";
    const Eigen::MatrixXd& all = regressors.transition_covariates;
    detail::require(step >= 0 && (all.size() == 0 || step < all.rows()), function, "step", step,
                    "a row of the regressors");
    return detail::top_left(chain_over(function, detail::rows_at(all, {step}), 1)->backward,
                            states(), states());
  }

  /// The distribution of the count in each state, at one row of the regressors.
  std::vector<D> emissions_at(Eigen::Index step, const Regressors& regressors) const {
    constexpr std::string_view function = "Hmm::emissions_at";
    Emissions each =
        over(function, detail::hmm::step_of(function, regressors, step, channels()), 1);
    return by_state(states(), channels(),
                    [&](Eigen::Index c, Eigen::Index k) { return each.at(0, c, k); });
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
  PerChannel<Mixture<Channel>> marginal() const {
    return mixtures(detail::mapped(stationary(), [](double share) { return std::log(share); }),
                    Emissions(emissions_), 0);
  }

  /// Of one series or several, whose regressors stand end to end. Without regressors it needs no
  /// memory per count.
  double log_likelihood(const AnySeries& y, const Regressors& regressors = {}) const {
    return given("Hmm::log_likelihood", y, regressors, &Erased::log_likelihood, Step(states()));
  }

  /// Entry (t, k) is the probability of state k at time t, given the counts up to and including t.
  Eigen::MatrixXd filter(const Series& y, const Regressors& regressors = {}) const {
    return given("Hmm::filter", y, regressors, &Erased::filter);
  }

  /// Entry (t, k) is the probability of state k at time t, given all the counts.
  Eigen::MatrixXd smooth(const Series& y, const Regressors& regressors = {}) const {
    return given("Hmm::smooth", y, regressors, &Erased::smooth);
  }

  /// The most probable path of states.
  std::vector<int> viterbi(const Series& y, const Regressors& regressors = {}) const {
    return given("Hmm::viterbi", y, regressors, &Erased::viterbi);
  }

  /// Independent paths of states given the counts: a row per draw and a column per time.
  template <Engine E>
  Eigen::MatrixXi sample_states(const Series& y, E& engine, Eigen::Index draws = 1,
                                const Regressors& regressors = {}) const {
    return given("Hmm::sample_states", y, regressors, &Erased::sample_states, draws,
                 [&] { return detail::uniform(engine); });
  }

  /// A new series, with its states.
  template <Engine E>
  std::conditional_t<has_channels, ChannelSimulation, HmmSimulation> simulate(
      Eigen::Index length, E& engine, const Regressors& regressors = {}) const {
    constexpr std::string_view function = "Hmm::simulate";
    detail::require(length >= 0, function, "length", length, ">= 0");
    Emissions each = over(function, regressors, length);
    std::vector<int> path(detail::to_size(length));
    std::vector<Count> counts(detail::to_size(length * channels()));
    walk(*chain_over(function, regressors.transition_covariates, length), initial_, length, engine,
         [&](Eigen::Index t, Eigen::Index c, int k) {
           path[detail::to_size(t)] = k;
           if (each.is_exposed(t, c))
             counts[detail::to_size(c * length + t)] = each.at(t, c, k).sample(engine);
         });
    if constexpr (has_channels) {
      return {std::move(path), Eigen::MatrixX<Count>::Map(counts.data(), length, channels())};
    } else {
      return {std::move(path), std::move(counts)};
    }
  }

  /// The exact distribution of the count `ahead` steps after the end of y; 1 is the next count.
  /// `future` has a row for each of those steps.
  PerChannel<Mixture<Channel>> predict(const Series& y, std::int64_t ahead = 1,
                                       const Regressors& past = {},
                                       const Regressors& future = {}) const {
    return predict_from("Hmm::predict", given("Hmm::predict", y, past, &Erased::last_step),
                        design_of(past), ahead, future);
  }

  /// Joint sample paths of the `horizon` counts after y. The forecast's logp is exact. Draw d of
  /// every channel has the same path of states, so the channels' draws can be added up.
  template <Engine E>
  PerChannel<Forecast> forecast(const Series& y, Eigen::Index horizon, E& engine,
                                const HmmForecastOptions& options = {}) const {
    return forecast_from("Hmm::forecast",
                         given("Hmm::forecast", y, options.past, &Erased::last_step),
                         design_of(options.past), horizon, engine, options);
  }

  /// Standard normal, if the model is right.
  PerChannel<PseudoResiduals> pseudo_residuals(const Series& y, Given which = Given::past,
                                               const Regressors& regressors = {}) const {
    const auto find = [&](const Erased& erased, Emissions& each) {
      return detail::hmm::per_channel<D>(channels(), [&](Eigen::Index c) {
        return erased.pseudo_residuals(
            c, which, [&](Eigen::Index k, Count value) { return each.log_tails(c, k, value); });
      });
    };
    constexpr std::string_view function = "Hmm::pseudo_residuals";
    return with_series(function, detail::hmm::checked_series(function, y), regressors, find);
  }

 private:
  friend class HmmFilter<D, Links...>;
  friend detail::hmm::ModelAccess;
  friend struct detail::Stored;
  using Erased = detail::hmm::AnyHmm;
  using Emissions = detail::hmm::StepEmissions<D, Links...>;
  using Step = detail::hmm::LogStep;

  // The emissions whose channel c in state k is make(c, k).
  template <class Make>
  static std::vector<D> by_state(Eigen::Index states, Eigen::Index channels, const Make& make) {
    return detail::collected<std::vector>(states, [&](Eigen::Index k) {
      return detail::hmm::per_channel<D>(channels, [&](Eigen::Index c) { return make(c, k); });
    });
  }

  void check_channels(std::string_view function, Eigen::Index found) const {
    detail::require_size(function, "the number of channels", found, channels(), "as in the model");
  }

  detail::hmm::Linking linking(std::string_view function, Eigen::Index c) const {
    if (const auto& own = linking_[c]; own.parameters.size() > 0) return own;
    return detail::hmm::linking_of<D, Links...>(function, emissions_, coefficients_, c);
  }

  Emissions over(std::string_view function, const Regressors& regressors,
                 Eigen::Index steps) const {
    Emissions each(emissions_);
    for (Eigen::Index c = 0; c < channels() && linking_[0].applies_to(regressors); ++c)
      each.link(function, linking(function, c),
                detail::hmm::channel_rows(function, regressors, c, channels(), steps), steps);
    return each;
  }

  std::shared_ptr<const detail::hmm::Chain> chain_over(std::string_view function,
                                                       const Eigen::MatrixXd& covariates,
                                                       Eigen::Index steps) const {
    if (steps == 0 || (logits_.empty() && covariates.cols() == 0)) return chain_;
    return detail::shared_new<const detail::hmm::Chain>(
        detail::hmm::chain_at(function, initial_, logits_, covariates, steps));
  }

  detail::Design design_of(const Regressors& past) const {
    return {linking_[0].design.covariates, past.offset.size() > 0, past.known};
  }

  // Returns use(erased model, emissions).
  template <class Use>
  auto with_series(std::string_view function, detail::hmm::Stretches y,
                   const Regressors& regressors, const Use& use) const {
    if (!y.empty()) check_channels(function, y[0].channels.size());
    const Eigen::Index steps = detail::hmm::steps_in(y);
    Emissions each = over(function, regressors, steps);
    return use(Erased{function, chain_over(function, regressors.transition_covariates, steps),
                      each.encode(y), std::move(y)},
               each);
  }

  // Calls a member of the erased model on y.
  template <class Y, class Member, class... More>
  auto given(std::string_view function, const Y& y, const Regressors& regressors, Member member,
             const More&... more) const {
    return with_series(function, detail::hmm::checked_series(function, y), regressors,
                       [&](const Erased& erased, Emissions&) { return (erased.*member)(more...); });
  }

  PerChannel<Mixture<Channel>> mixtures(const Eigen::VectorXd& log_weights, Emissions each,
                                        Eigen::Index t) const {
    return detail::hmm::per_channel<D>(channels(), [&](Eigen::Index c) {
      return Mixture<Channel>(log_weights, each.states_at(t, c));
    });
  }

  PerChannel<Mixture<Channel>> predict_from(std::string_view function, const Step& latest,
                                            const detail::Design& past, std::int64_t ahead,
                                            const Regressors& future) const {
    detail::require(ahead >= 1, function, "ahead", ahead, ">= 1");
    const auto steps = static_cast<Eigen::Index>(ahead);
    const auto chain = chain_over(function, future.transition_covariates, steps);
    return mixtures(detail::hmm::log_probabilities_at(*chain, latest, ahead - 1),
                    over(function, past.continued(function, future, steps, channels()), steps),
                    steps - 1);
  }

  template <Engine E>
  PerChannel<Forecast> forecast_from(std::string_view function, const Step& latest,
                                     const detail::Design& past, Eigen::Index horizon, E& engine,
                                     const HmmForecastOptions& options) const {
    const Regressors future = past.continued(function, options.future, horizon, channels());
    detail::require(options.draws >= 1, function, "draws", options.draws, ">= 1");
    const auto chain = chain_over(function, future.transition_covariates, horizon);
    Emissions each = over(function, future, horizon);
    const auto table = detail::collected(horizon * channels(), [&](Eigen::Index i) {
      return each.states_at(i / channels(), i % channels());
    });
    const Eigen::VectorXd first =
        detail::mapped(detail::hmm::log_probabilities_at(*chain, latest, 0), detail::exp_or_zero);
    std::vector paths(detail::to_size(channels()), Forecast::Paths(options.draws, horizon));
    for (Eigen::Index d = 0; d < options.draws; ++d) {
      walk(*chain, first, horizon, engine, [&](Eigen::Index h, Eigen::Index c, int k) {
        const Channel& emission = table[h * channels() + c][detail::to_size(k)];
        paths[detail::to_size(c)](d, h) = each.is_exposed(h, c) ? emission.sample(engine) : 0;
      });
    }
    return detail::hmm::per_channel<D>(channels(), [&](Eigen::Index c) {
      const auto log_mass = [model = *this, latest, function, future, c](const Counts& observed) {
        const std::vector<Count> gaps(detail::to_size(observed.size()), missing);
        detail::hmm::Stretch y{detail::List(model.channels(), detail::CountSpan(gaps))};
        y.channels[c] = detail::as_span(observed);
        return model.with_series(function, {y}, future, [&](const Erased& erased, Emissions&) {
          return erased.log_likelihood(latest);
        });
      };
      return Forecast(std::move(paths[detail::to_size(c)]), log_mass);
    });
  }

  // Draws a path of states, and calls visit(step, channel, state).
  template <Engine E, class Visit>
  void walk(const detail::hmm::Chain& chain, const Eigen::VectorXd& first, Eigen::Index length,
            E& engine, Visit visit) const {
    const double* probabilities = first.data();
    for (Eigen::Index t = 0; t < length; ++t) {
      const int state = detail::pick(probabilities, states(), detail::uniform(engine));
      for (Eigen::Index c = 0; c < channels(); ++c) visit(t, c, state);
      probabilities = &chain.forward(0, chain.first_column(t + 1) + state);
    }
  }

  Eigen::VectorXd initial_;
  Eigen::MatrixXd transition_;
  std::vector<D> emissions_;
  Eigen::MatrixXd coefficients_;
  detail::List<Eigen::MatrixXd> logits_;  // Empty if the transitions are constant.
  std::shared_ptr<const detail::hmm::Chain> chain_;
  detail::List<detail::hmm::Linking> linking_;  // Of each channel.
};

}  // namespace countdist
