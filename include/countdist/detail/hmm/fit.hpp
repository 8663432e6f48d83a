#pragma once

// The fits of a hidden Markov model, for any family.

#include <countdist/detail/hmm/any_family.hpp>
#include <countdist/hmm/model.hpp>

namespace countdist::detail::hmm {

/// A family, for a fit without regressors and for one with them.
struct Emitter {
  const AnyFamily& plain;
  const AnyLikelihood* linked;  ///< Null if no parameter is latent.
};

template <Family D, Link... Links>
Emitter emitter() {
  if constexpr (Layout<D>::latent_count > 0)
    return {any_family<D>(), &any_likelihood<D, Links...>()};
  return {any_family<D>(), nullptr};
}

/// An Hmm without its type. The emissions of `at` serve a fit without regressors.
struct Model {
  Parameters at;
  Linking linking = {};
  Known typical = {};  ///< For the emissions, where known values vary.
};

/// An HmmFit without its type.
struct Fitted {
  HmmSummary summary;
  Model model;
};

/// An HmmSelection without its type.
struct Selection {
  std::vector<Fitted> fits;
  std::vector<double> holdout_log_scores;
  int states = 1;
};

struct ModelAccess {
  template <Family D, Link... Links>
  static Model erased(std::string_view function, const Hmm<D, Links...>& model) {
    Matrix emissions(Index{D::parameter_count}, model.states());
    for (Index k = 0; k < model.states(); ++k)
      write_parameters(model.emissions()[to_size(k)], &emissions(0, k));
    return {{model.initial(), model.transition(), emissions}, model.linking(function)};
  }

  template <Family D, Link... Links>
  static Hmm<D, Links...> typed(const Model& model) {
    const Parameters& at = model.at;
    if constexpr (Layout<D>::latent_count > 0) {
      if (model.linking.parameters.size() > 0)
        return {at.initial, at.transition, model.linking, rows_of(model.typical)};
    }
    std::vector<D> emissions;
    emissions.reserve(to_size(at.states()));
    for (Index k = 0; k < at.states(); ++k)
      emissions.push_back(read_distribution<D>(&at.emissions(0, k)));
    return {at.initial, at.transition, std::move(emissions)};
  }
};

/// See baum_welch, fit_hmm, select_hmm and standard_errors.
COUNTDIST_ENTRY Fitted fit_from(const Emitter& emitter, const Sequences& y, const Model& start,
                                const BaumWelchOptions& options);
COUNTDIST_ENTRY Fitted fit_by_search(const Emitter& emitter, const Sequences& y,
                                     const HmmOptions& options);
COUNTDIST_ENTRY Selection select_states(const Emitter& emitter, const Sequences& y,
                                        const HmmSelectionOptions& options);
/// `order` has the place in the constructor of each parameter of the likelihood.
COUNTDIST_ENTRY HmmStandardErrors find_standard_errors(const Emitter& emitter, const Sequences& y,
                                                       const Regressors& regressors,
                                                       const HmmSummary& fit, const Model& model,
                                                       const std::vector<Index>& order);

}  // namespace countdist::detail::hmm

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/hmm/fit_data.hpp>
#include <countdist/detail/hmm/observed_information.hpp>
#include <countdist/detail/hmm/search.hpp>
#include <countdist/detail/hmm/summary.hpp>

namespace countdist::detail::hmm {

inline Fitted fitted(const FitData& data, HmmSummary summary, const Parameters& at) {
  summary.switching_coefficients = data.switching;
  return {std::move(summary), {at, data.linking(at), data.typical()}};
}

inline Fitted searched_fit(const FitData& data, const Problem& problem, const HmmOptions& options,
                           EmRun& best) {
  if (options.allowed.size() == 0) order_by_mean(problem, best);
  return fitted(
      data,
      summarise(problem, best, filled(options.states, 1), allowed_moves(problem.function, options)),
      best.at);
}

inline double log_likelihood_at(const FitData& data, const Parameters& at) {
  return AnyHmm{{at.initial, at.transition}, at.log_masses(data.family())}.log_likelihood(
      data.series());
}

/// The model in the units of the fit.
inline Parameters start_at(const FitData& data, const Model& model) {
  Parameters at = model.at;
  if (data.is_linked()) at.emissions = data.converted(model.linking.parameters);
  return at;
}

/// The regressors, checked against a model that exists already.
inline Regressors regressors_for(std::string_view function, const Emitter& emitter,
                                 const Sequences& y, const Model& model, const Regressors& given) {
  return emitter.linked == nullptr
             ? given
             : model.linking.completed(function, *emitter.linked, given, steps_in(y));
}

COUNTDIST_ENTRY Fitted fit_from(const Emitter& emitter, const Sequences& y, const Model& start,
                                const BaumWelchOptions& options) {
  constexpr std::string_view function = "baum_welch";
  check_stopping_rule(function, options.max_iterations, options.tolerance);
  const FitData data(function, emitter.plain, emitter.linked, y,
                     regressors_for(function, emitter, y, start, regressors_in(options)),
                     options.switching_coefficients);
  Watch watch(options.observer,
              static_cast<double>(start.at.states()) *
                  std::min<double>(options.max_iterations, Search::usual_iterations));
  const Problem problem(function, data.family(), data.series(), options.stationary, &watch);
  EmRun state{start_at(data, start)};
  for (Index i = data.family().size() - data.family().tied; i < data.family().size(); ++i) {
    if (const Vector each = row(state.at.emissions, i); largest(each) > smallest(each))
      fail<std::invalid_argument>(
          function, "the states start with different coefficients, so set switching_coefficients");
  }
  BaumWelch em(problem, state.at.states());
  em.run(state, options.max_iterations, options.tolerance);
  if (state.log_likelihood() == -infinity) em.reject_start();
  HmmSummary summary = summarise(problem, state, start.at.initial, start.at.transition);
  summary.status = watch.finish(summary.status);
  return fitted(data, std::move(summary), state.at);
}

COUNTDIST_ENTRY Fitted fit_by_search(const Emitter& emitter, const Sequences& y,
                                     const HmmOptions& options) {
  constexpr std::string_view function = "fit_hmm";
  const FitData data(function, emitter.plain, emitter.linked, y, regressors_in(options),
                     options.switching_coefficients);
  Watch watch(options.observer, Search::usual_work(options.states, options.restarts));
  const Problem problem(function, data.family(), data.series(), options.stationary, &watch);
  EmRun best = best_run(problem, options);
  Fitted fit = searched_fit(data, problem, options, best);
  fit.summary.status = watch.finish(fit.summary.status);
  return fit;
}

COUNTDIST_ENTRY Selection select_states(const Emitter& emitter, const Sequences& y,
                                        const HmmSelectionOptions& options) {
  constexpr std::string_view function = "select_hmm";
  require(options.max_states >= 1, function, "max_states", options.max_states, ">= 1");
  require_size(function, "the size of fit.allowed", options.fit.allowed.size(), 0,
               "as the number of states varies");
  const FitData data(function, emitter.plain, emitter.linked, y, regressors_in(options.fit),
                     options.fit.switching_coefficients, options.holdout);
  std::vector<CountSpan> training = data.series();
  const Index held_out = hold_out(function, training, options.holdout);
  require(held_out > 0 || options.criterion != Criterion::holdout, function,
          "the number of held-out counts", held_out, ">= 1 for Criterion::holdout");
  double work = 0;
  for (int states = 1; states <= options.max_states; ++states)
    work += Search::usual_work(states, options.fit.restarts);
  Watch watch(options.observer ? options.observer : options.fit.observer, work);
  const Problem problem(function, data.family(), std::move(training), options.fit.stationary,
                        &watch);

  Selection selection;
  HmmOptions each = options.fit;
  EmRun best;
  double lowest = infinity;
  for (each.states = 1; each.states <= options.max_states && !watch.is_cancelled(); ++each.states) {
    if (options.progress) options.progress(each.states);
    best = each.states == 1 ? best_run(problem, each) : best_larger_run(problem, each, best);
    const HmmSummary& fit =
        selection.fits.emplace_back(searched_fit(data, problem, each, best)).summary;
    double loss = options.criterion == Criterion::aic ? fit.aic : fit.bic;
    if (held_out > 0) {
      const double log_mass = std::min(log_likelihood_at(data, best.at) - fit.log_likelihood, 0.0);
      selection.holdout_log_scores.push_back(log_mass / static_cast<double>(held_out));
      if (options.criterion == Criterion::holdout) loss = -log_mass;
    }
    if (loss < lowest) {
      lowest = loss;
      selection.states = each.states;
    }
  }
  // A choice among some of the fits must not pass for the whole one.
  Status& last = selection.fits.back().summary.status;
  last = watch.finish(last);
  if (watch.is_cancelled()) selection.states = static_cast<int>(selection.fits.size());
  return selection;
}

COUNTDIST_ENTRY HmmStandardErrors find_standard_errors(const Emitter& emitter, const Sequences& y,
                                                       const Regressors& regressors,
                                                       const HmmSummary& fit, const Model& model,
                                                       const std::vector<Index>& order) {
  constexpr std::string_view function = "standard_errors";
  const FitData data(function, emitter.plain, emitter.linked, y,
                     regressors_for(function, emitter, y, model, regressors),
                     fit.switching_coefficients);
  const Problem problem(function, data.family(), data.series(), fit.stationary);
  const Parameters at = start_at(data, model);
  const double log_likelihood = log_likelihood_at(data, at);
  if (!(std::abs(log_likelihood - fit.log_likelihood) <= 1e-8 * (1 - fit.log_likelihood))) {
    reject<std::invalid_argument>(
        function, "the log-likelihood of y", log_likelihood,
        to_text(fit.log_likelihood) + ": pass the counts that were fitted");
  }
  HmmStandardErrors errors = ObservedInformation(problem, at).standard_errors();
  if (!data.is_linked()) return errors;
  const Matrix all = std::exchange(errors.emissions, Matrix(at.states(), std::ssize(order)));
  const Flags marks =
      std::exchange(errors.on_boundary.emissions, Flags(at.states(), std::ssize(order)));
  errors.coefficients.resize(at.states(), all.cols() - std::ssize(order));
  copy(View(all).tail(errors.coefficients.size()), errors.coefficients);
  for (Index i = 0; i < std::ssize(order); ++i) {
    copy(column(all, i), column(errors.emissions, order[to_size(i)]));
    std::copy_n(&marks(0, i), at.states(), &errors.on_boundary.emissions(0, order[to_size(i)]));
  }
  return errors;
}

}  // namespace countdist::detail::hmm

#endif
