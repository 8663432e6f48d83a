#pragma once

// The fits of a hidden Markov model, for any family.

#include <countdist/detail/hmm/emission.hpp>
#include <countdist/hmm/model.hpp>

namespace countdist::detail::hmm {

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
  template <class D, class... Links>
  static Model erased(std::string_view function, const Hmm<D, Links...>& model) {
    Model result{{model.initial(), model.transition(), {}, {}}, {}, model.logits_};
    for (Index c = 0; c < model.channels(); ++c) {
      Matrix& own =
          result.at.emissions.emplace_back(Index{FamilyOf<D>::parameter_count}, model.states());
      for (Index k = 0; k < model.states(); ++k)
        write_parameters(channels_of(model.emissions()[to_size(k)])[to_size(c)], &own(0, k));
      result.linking.push_back(model.linking(function, c));
    }
    return result;
  }

  template <class D, class... Links>
  static Hmm<D, Links...> typed(const Model& model) {
    using F = FamilyOf<D>;
    const Parameters& at = model.at;
    Vector slopes;
    for (const Linking& own : model.linking) {
      const Matrix all = transposed(own.parameters);
      slopes = joined(
          slopes, View(all).tail(at.states() * own.design.covariates * Layout<F>::latent_count));
    }
    const auto emission = [&](Index c, Index k) {
      if constexpr (Layout<F>::latent_count > 0) {
        if (!model.typical.empty())
          return at_zero<F, Links...>(model.linking[to_size(c)],
                                      model.typical[to_size(c)])[to_size(k)];
      }
      return read_distribution<F>(&at.emissions[to_size(c)](0, k));
    };
    Hmm<D, Links...> result(
        at.initial, at.transition,
        Hmm<D, Links...>::by_state(at.states(), std::ssize(at.emissions), emission),
        to_matrix(slopes, slopes.size() > 0 ? at.states() : 0, slopes.size() / at.states()));
    result.linking_ = model.linking;
    result.logits_ = model.logits;
    return result;
  }

 private:
  template <class F, class... Links>
  static std::vector<F> at_zero(const Linking& linking, const Known& known) try {
    return linked_distributions<F, Links...>(linking.parameters, {}, 0, rows_of(known));
  } catch (const std::overflow_error&) {
    fail<std::overflow_error>(
        "Hmm", "an emission overflows where the covariates and the offset are 0; centre them");
  }
};

/// See baum_welch, fit_hmm, select_hmm and standard_errors.
COUNTDIST_ENTRY Fitted fit_from(const Emission& plain, Stretches y, const Model& start,
                                const BaumWelchOptions& options);
COUNTDIST_ENTRY Fitted fit_by_search(const Emission& plain, Stretches y, const HmmOptions& options);
COUNTDIST_ENTRY Selection select_states(const Emission& plain, Stretches y,
                                        const HmmSelectionOptions& options);
COUNTDIST_ENTRY HmmStandardErrors find_standard_errors(const Emission& plain, Stretches y,
                                                       const Regressors& regressors,
                                                       const HmmSummary& fit, const Model& model);

}  // namespace countdist::detail::hmm

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/hmm/observed_information.hpp>
#include <countdist/detail/hmm/search.hpp>

namespace countdist::detail::hmm {

template <class Options>
Regressors all_regressors_in(const Options& options) {
  return {options.covariates, options.offset, options.known, options.transition_covariates};
}

inline Fitted searched_fit(const Problem& problem, const HmmOptions& options, EmRun& best) {
  if (options.allowed.size() == 0) order_by_mean(problem, best);
  return {summarise(problem, best, filled(options.states, 1),
                    allowed_moves(problem.data.function, options)),
          problem.data.in_users_units(best.at)};
}

COUNTDIST_ENTRY Fitted fit_from(const Emission& plain, Stretches y, const Model& start,
                                const BaumWelchOptions& options) {
  constexpr std::string_view function = "baum_welch";
  check_stopping_rule(function, options.max_iterations, options.tolerance);
  const FitData data(function, plain, std::move(y), all_regressors_in(options),
                     options.switching_coefficients, &start);
  Watch watch(options.observer,
              static_cast<double>(start.at.states()) *
                  std::min<double>(options.max_iterations, Search::usual_iterations));
  const Problem problem(data, data.series, options.stationary, &watch);
  const Parameters first = data.in_own_units(start);
  for (const Matrix& own : first.emissions) {
    for (Index i = 0; i < own.rows(); ++i) {
      if (problem.emission(0).is_tied(i) && largest(row(own, i)) > smallest(row(own, i)))
        fail<std::invalid_argument>(
            function,
            "the states start with different coefficients, so set switching_coefficients");
    }
  }
  EmRun state{first};
  BaumWelch em(problem, first.states());
  em.run(state, options.max_iterations, options.tolerance);
  if (state.log_likelihood() == -infinity) em.reject_start(state.at);
  HmmSummary summary = summarise(problem, state, first.initial, first.transition);
  summary.status = watch.finish(summary.status);
  return {std::move(summary), data.in_users_units(state.at)};
}

COUNTDIST_ENTRY Fitted fit_by_search(const Emission& plain, Stretches y,
                                     const HmmOptions& options) {
  const FitData data("fit_hmm", plain, std::move(y), all_regressors_in(options),
                     options.switching_coefficients);
  Watch watch(options.observer, Search::usual_work(options.states, options.restarts));
  const Problem problem(data, data.series, options.stationary, &watch);
  EmRun best = best_run(problem, options);
  Fitted fit = searched_fit(problem, options, best);
  fit.summary.status = watch.finish(fit.summary.status);
  return fit;
}

COUNTDIST_ENTRY Selection select_states(const Emission& plain, Stretches y,
                                        const HmmSelectionOptions& options) {
  constexpr std::string_view function = "select_hmm";
  require(options.max_states >= 1, function, "max_states", options.max_states, ">= 1");
  require_size(function, "the size of fit.allowed", options.fit.allowed.size(), 0,
               "as the number of states varies");
  const FitData data(function, plain, std::move(y), all_regressors_in(options.fit),
                     options.fit.switching_coefficients, nullptr, options.holdout);
  Index held_out = 0;
  for (const Stretch& all : data.series) {
    for (const CountSpan end : all.part(all.size() - options.holdout, options.holdout).channels)
      held_out += check_counts(function, end);
  }
  require(held_out > 0 || options.criterion != Criterion::holdout, function,
          "the number of held-out counts", held_out, ">= 1 for Criterion::holdout");
  double work = 0;
  for (int states = 1; states <= options.max_states; ++states)
    work += Search::usual_work(states, options.fit.restarts);
  Watch watch(options.observer ? options.observer : options.fit.observer, work);
  const Problem problem(data, shortened(function, data.series, options.holdout),
                        options.fit.stationary, &watch);

  Selection selection;
  HmmOptions each = options.fit;
  EmRun best;
  double lowest = infinity;
  for (each.states = 1; each.states <= options.max_states && !watch.is_cancelled(); ++each.states) {
    if (options.progress) options.progress(each.states);
    best = each.states == 1 ? best_run(problem, each) : best_larger_run(problem, each, best);
    const HmmSummary& fit = selection.fits.emplace_back(searched_fit(problem, each, best)).summary;
    double loss = options.criterion == Criterion::aic ? fit.aic : fit.bic;
    if (held_out > 0) {
      const double whole = BaumWelch({data, data.series, false}, each.states).expect(best.at);
      const double log_mass = std::min(whole - fit.log_likelihood, 0.0);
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

COUNTDIST_ENTRY HmmStandardErrors find_standard_errors(const Emission& plain, Stretches y,
                                                       const Regressors& regressors,
                                                       const HmmSummary& fit, const Model& model) {
  constexpr std::string_view function = "standard_errors";
  const FitData data(function, plain, std::move(y), regressors, fit.switching_coefficients, &model);
  const Problem problem(data, data.series, fit.stationary);
  ObservedInformation information(problem, data.in_own_units(model));
  const double log_likelihood = information.log_likelihood();
  if (!(std::abs(log_likelihood - fit.log_likelihood) <= 1e-8 * (1 - fit.log_likelihood))) {
    reject<std::invalid_argument>(
        function, "the log-likelihood of y", log_likelihood,
        to_text(fit.log_likelihood) + ": pass the counts that were fitted");
  }
  HmmStandardErrors errors = information.standard_errors();
  if (!data.is_linked()) return errors;
  // A LinkedEmission has its latents first, and its coefficients last.
  const Index states = errors.initial.size();
  const Index size = problem.emission(0).size();
  std::vector<Index> parameters;
  std::vector<Index> coefficients;
  for (Index first = 0; first < errors.emissions.cols(); first += size) {
    std::array next{first + plain.likelihood()->latents, first};
    for (const ParameterInfo& info : plain.info) parameters.push_back(next[info.latent ? 1 : 0]++);
    for (Index i = plain.size(); i < size; ++i) coefficients.push_back(first + i);
  }
  errors.coefficients = columns_at(errors.emissions, coefficients);
  errors.emissions = columns_at(errors.emissions, parameters);
  const Flags marks =
      std::exchange(errors.on_boundary.emissions, Flags(states, std::ssize(parameters)));
  for (Index j = 0; const Index i : parameters)
    std::copy_n(&marks(0, i), states, &errors.on_boundary.emissions(0, j++));
  return errors;
}

}  // namespace countdist::detail::hmm

#endif
