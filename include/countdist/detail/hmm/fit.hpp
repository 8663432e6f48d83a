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
  List<Fitted> fits;
  std::vector<double> holdout_log_scores;
  int states = 1;
};

/// Some rows of each channel's parameters, as the columns of a matrix with a row per state.
inline Matrix side_by_side(const List<Matrix>& channels, const List<Index>& rows) {
  Matrix all = zeros(0, channels[0].cols());
  for (const Matrix& own : channels) all = stacked(all, rows_at(own, rows));
  return rows.empty() ? Matrix() : transposed(all);
}

/// The same for the rows after the family's own `size`.
inline Matrix coefficients_in(const List<Matrix>& channels, Index size) {
  const Index count = std::max<Index>(channels[0].rows() - size, 0);
  return side_by_side(channels, collected(count, [size](Index i) { return size + i; }));
}

/// For each channel, a column of parameters per state.
template <class D>
List<Matrix> parameters_of(const std::vector<D>& emissions) {
  return collected(std::ssize(channels_of(emissions[0])), [&](Index c) {
    Matrix own(Index{FamilyOf<D>::parameter_count}, std::ssize(emissions));
    for (Index k = 0; const D& state : emissions)
      write_parameters(channels_of(state)[to_size(c)], &own(0, k++));
    return own;
  });
}

struct ModelAccess {
  template <class D, class... Links>
  static Model erased(std::string_view function, const Hmm<D, Links...>& model) {
    return {{model.initial(), model.transition(), {}, parameters_of(model.emissions())},
            collected(model.channels(), [&](Index c) { return model.linking(function, c); }),
            model.logits_};
  }

  template <class D, class... Links>
  static Hmm<D, Links...> typed(const Model& model) {
    using F = FamilyOf<D>;
    const Parameters& at = model.at;
    const auto emission = [&](Index c, Index k) {
      if constexpr (Layout<F>::latent_count > 0) {
        if (!model.typical.empty())
          return at_zero<F, Links...>(model.linking[c], model.typical[c])[to_size(k)];
      }
      return read_distribution<F>(&at.emissions[c](0, k));
    };
    Hmm<D, Links...> result(at.initial, at.transition,
                            Hmm<D, Links...>::by_state(at.states(), at.emissions.size(), emission),
                            coefficients_in(at.emissions, F::parameter_count));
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
COUNTDIST_ENTRY Fitted fit_from(const Input& y, const Model& start,
                                const BaumWelchOptions& options);
COUNTDIST_ENTRY Fitted fit_by_search(const Input& y, const HmmOptions& options);
COUNTDIST_ENTRY Selection select_states(const Input& y, const HmmSelectionOptions& options);
COUNTDIST_ENTRY HmmStandardErrors find_standard_errors(const Input& y, const Regressors& regressors,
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

COUNTDIST_ENTRY Fitted fit_from(const Input& y, const Model& start,
                                const BaumWelchOptions& options) {
  const std::string_view function = y.function;
  check_stopping_rule(function, options.max_iterations, options.tolerance);
  const FitData data(y, all_regressors_in(options), options.switching_coefficients, &start);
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

COUNTDIST_ENTRY Fitted fit_by_search(const Input& y, const HmmOptions& options) {
  const FitData data(y, all_regressors_in(options), options.switching_coefficients);
  Watch watch(options.observer, Search::usual_work(options.states, options.restarts));
  const Problem problem(data, data.series, options.stationary, &watch);
  EmRun best = best_run(problem, options);
  Fitted fit = searched_fit(problem, options, best);
  fit.summary.status = watch.finish(fit.summary.status);
  return fit;
}

COUNTDIST_ENTRY Selection select_states(const Input& y, const HmmSelectionOptions& options) {
  const std::string_view function = y.function;
  require(options.max_states >= 1, function, "max_states", options.max_states, ">= 1");
  require_size(function, "the size of fit.allowed", options.fit.allowed.size(), 0,
               "as the number of states varies");
  const FitData data(y, all_regressors_in(options.fit), options.fit.switching_coefficients, nullptr,
                     options.holdout);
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

COUNTDIST_ENTRY HmmStandardErrors find_standard_errors(const Input& y, const Regressors& regressors,
                                                       const HmmSummary& fit, const Model& model) {
  const std::string_view function = y.function;
  const FitData data(y, regressors, fit.switching_coefficients, &model);
  const Problem problem(data, data.series, fit.stationary);
  const Parameters at = data.in_own_units(model);
  BaumWelch em(problem, at.states());
  const double log_likelihood = em.expect(at);
  constexpr double rounding = 1e-8;  // Ample for the way to the user's units and back.
  if (!(std::abs(log_likelihood - fit.log_likelihood) <= rounding * (1 - fit.log_likelihood))) {
    reject<std::invalid_argument>(
        function, "the log-likelihood of y", log_likelihood,
        to_text(fit.log_likelihood) + ": pass the counts that were fitted");
  }
  ObservedInformation information(problem, at, em);
  const Parameters& fixed = information.fixed();
  const Vector found = information.standard_errors();
  const Parameters errors =
      at.with(found.size() > 0 ? found : filled(at.entries().size(), undefined));
  // A LinkedEmission has its latents first, and its coefficients last.
  List<Index> own;
  std::array<Index, 2> next{data.is_linked() ? y.plain.likelihood()->latents : 0, 0};
  for (const ParameterInfo& info : y.plain.info)
    own.push_back(next[data.is_linked() && info.latent ? 1 : 0]++);
  HmmStandardErrors result{{errors.initial, errors.transition, side_by_side(errors.emissions, own)},
                           {},
                           found.size() == 0           ? Status::rank_deficient
                           : all_zero(fixed.entries()) ? Status::converged
                                                       : Status::boundary,
                           coefficients_in(errors.emissions, y.plain.size()),
                           {errors.slopes.begin(), errors.slopes.end()}};
  const auto mark = [](auto& flags, const auto& marks) {
    flags.resize(marks.rows(), marks.cols());
    for (Index i = 0; i < marks.size(); ++i) flags.data()[i] = marks(i) > 0;
  };
  mark(result.on_boundary.initial, fixed.initial);
  mark(result.on_boundary.transition, fixed.transition);
  mark(result.on_boundary.emissions, side_by_side(fixed.emissions, own));
  return result;
}

}  // namespace countdist::detail::hmm

#endif
