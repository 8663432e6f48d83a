#pragma once

// Maximum likelihood for hidden Markov models.

#include <optional>

#include <countdist/core/estimates.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/hmm/fit.hpp>
#include <countdist/distributions/fit.hpp>
#include <countdist/hmm/model.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist {

/// A fitted model, with its summary.
template <detail::hmm::FamilyOrChannels D, Link... Links>
struct HmmFit : HmmSummary {
  Hmm<D, Links...> model;  ///< At the estimates.
};

/// Runs EM from one model to a local maximum of the likelihood. States keep their order, and an
/// initial or transition probability of 0 stays 0.
template <detail::hmm::FamilyOrChannels D, Link... Links>
HmmFit<D, Links...> baum_welch(const Hmm<D, Links...>& start,
                               const typename Hmm<D, Links...>::AnySeries& y,
                               const BaumWelchOptions& options = {}) {
  using Access = detail::hmm::ModelAccess;
  auto [summary, model] = detail::hmm::fit_from(detail::hmm::input<D, Links...>("baum_welch", y),
                                                Access::erased("baum_welch", start), options);
  return {std::move(summary), Access::typed<D, Links...>(model)};
}

/// Searches from many seeded starts for the model of highest likelihood, and orders its states by
/// their mean under average regressors. y is one series or several.
template <detail::hmm::FamilyOrChannels D, Link... Links>
HmmFit<D, Links...> fit_hmm(const typename Hmm<D, Links...>::AnySeries& y,
                            const HmmOptions& options = {}) {
  auto [summary, model] =
      detail::hmm::fit_by_search(detail::hmm::input<D, Links...>("fit_hmm", y), options);
  return {std::move(summary), detail::hmm::ModelAccess::typed<D, Links...>(model)};
}

namespace detail {

/// `x` has the estimates in the shape of their errors, which are `e` if `has_errors`. The names are
/// like transition[i][j], rate[k] and coefficient[j]. A state's k comes first, then a channel's c.
[[gnu::cold]] inline Estimates hmm_estimates(const HmmStandardErrors& x, const HmmStandardErrors& e,
                                             bool has_errors, std::span<const ParameterInfo> info,
                                             bool switching) {
  Estimates all;
  const auto add = [&](std::string name, std::initializer_list<Index> places,
                       const ParameterInfo& range, double value, double error) {
    for (const Index place : places) name = place < 0 ? name : element(name, place);
    all.push_back(wald(name, range, value, has_errors ? error : undefined));
  };
  const Index states = x.initial.size();
  const Index channels = x.emissions.cols() / std::ssize(info);
  Index latents = 0;
  for (const ParameterInfo& own : info) latents += own.latent ? 1 : 0;
  const ParameterInfo chance = ParameterInfo::probability("");
  for (Index k = 0; k < states; ++k) {
    add("initial", {k}, chance, x.initial[k], e.initial[k]);
    for (Index j = 0; j < states; ++j) {
      add("transition", {k, j}, chance, x.transition(k, j), e.transition(k, j));
      for (std::size_t q = 0; q < x.transition_coefficients.size() && j != k; ++q)
        add("transition_coefficient", {k, j, static_cast<Index>(q)}, {},
            x.transition_coefficients[q](k, j), e.transition_coefficients[q](k, j));
    }
    for (Index i = 0, slope = 0; i < x.emissions.cols(); ++i) {
      const ParameterInfo& own = info[to_size(i) % info.size()];
      const std::string name(own.name);
      const Index c = channels > 1 ? i / std::ssize(info) : -1;
      add(name, {k, c}, own, x.emissions(k, i), e.emissions(k, i));
      if (!own.latent || (k > 0 && !switching)) continue;
      for (Index j = 0; j < x.coefficients.cols() / channels / latents; ++j, ++slope)
        add((latents > 1 ? name + "." : "") + "coefficient", {switching ? k : -1, c, j}, {},
            x.coefficients(k, slope), e.coefficients(k, slope));
    }
  }
  return all;
}

/// `errors` may be null.
template <class D, class... Links>
Estimates estimates_of(const HmmFit<D, Links...>& fit, const HmmStandardErrors* errors) {
  const Hmm<D, Links...>& model = fit.model;
  const auto info = hmm::FamilyOf<D>::parameter_info;
  const Matrix emissions =
      hmm::side_by_side(hmm::parameters_of(model.emissions()), first_indices(std::ssize(info)));
  const HmmStandardErrors values{{model.initial(), model.transition(), emissions},
                                 {},
                                 fit.status,
                                 model.coefficients(),
                                 model.transition_coefficients()};
  if (errors != nullptr &&
      (errors->emissions.size() != emissions.size() || errors->initial.size() != model.states() ||
       errors->coefficients.size() != values.coefficients.size() ||
       errors->transition_coefficients.size() != values.transition_coefficients.size()))
    fail<std::invalid_argument>("estimates", "the standard errors are those of another model");
  return hmm_estimates(values, errors != nullptr ? *errors : values, errors != nullptr, info,
                       fit.switching_coefficients);
}

template <class D, class... Links>
Estimates estimated(Printing /*tag*/, const HmmFit<D, Links...>& fit,
                    const HmmStandardErrors& errors) {
  return estimates_of(fit, &errors);
}

template <class D, class... Links>
Estimates estimated(Printing /*tag*/, const HmmFit<D, Links...>& fit) {
  return estimates_of(fit, nullptr);
}

template <class D, class... Links>
std::string described(Printing tag, const HmmFit<D, Links...>& fit) {
  using F = hmm::FamilyOf<D>;
  const Hmm<D, Links...>& model = fit.model;
  TextTable::Row header{""};
  for (const ParameterInfo& info : F::parameter_info) header.emplace_back(info.name);
  // Where covariates drive the transitions, no one matrix gives a dwell time.
  const Vector dwell_times =
      model.transition_coefficients().empty() ? model.dwell_times() : Vector();
  for (const char* name : {"Mean", "Share"}) header.push_back(name);
  if (dwell_times.size() > 0) header.push_back("Dwell time");
  for (Index k = 0; k < model.states(); ++k) header.push_back("To " + to_text(k));
  TextTable table(std::move(header));
  for (Index k = 0; const D& state : model.emissions()) {
    for (Index c = 0; const F& emission : hmm::channels_of(state)) {
      TextTable::Row cells{"State " + to_text(k) +
                           (model.channels() > 1 ? ", channel " + to_text(c) : "")};
      for (int i = 0; i < F::parameter_count; ++i)
        cells.push_back(rounded(emission.parameters()[i]));
      cells.push_back(rounded(emission.mean()));
      cells.push_back(rounded(fit.occupancy[k] / sum(fit.occupancy)));
      if (dwell_times.size() > 0) {
        const bool is_left = fit.occupancy[k] / dwell_times[k] >= hmm::negligible_count;
        cells.push_back(is_left ? rounded(dwell_times[k]) : "never left");
      }
      for (Index j = 0; j < model.states(); ++j) cells.push_back(rounded(model.transition()(k, j)));
      if (c++ > 0) cells.resize(F::parameter_count + 2);
      table.add(std::move(cells));
    }
    ++k;
  }
  TextTable slopes({"", "Estimate"});
  for (const ParameterEstimate& one : estimated(tag, fit)) {
    if (one.name.find("coefficient[") != std::string::npos) slopes.add(one.name, {one.estimate});
  }
  const bool has_slopes =
      model.coefficients().size() + std::ssize(model.transition_coefficients()) > 0;
  return headline(std::string(F::name) + " hidden Markov model of " + to_text(fit.observations) +
                      (model.channels() > 1 ? " steps" : " counts"),
                  to_string(fit.status)) +
         table.text() +
         (has_slopes ? "\nThe states are shown where the covariates are 0.\n" + slopes.text()
                     : "") +
         criteria(fit.log_likelihood, fit.aic, fit.bic);
}

}  // namespace detail

}  // namespace countdist
