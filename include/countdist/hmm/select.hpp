#pragma once

// Choosing the number of states.

#include <countdist/core/estimates.hpp>
#include <countdist/hmm/fit.hpp>

namespace countdist {

/// What select_hmm returns.
template <detail::hmm::FamilyOrChannels D, Link... Links>
struct HmmSelection {
  std::vector<HmmFit<D, Links...>> fits;  ///< fits[i] has i + 1 states.
  /// Of each fit: the mean log mass of a held-out count, given all before it. Higher is better, and
  /// -inf means that the fit rules one out. Empty without a holdout.
  std::vector<double> holdout_log_scores;
  /// The chosen number; of equals, the smallest. If an observer cancelled, that of the last fit.
  int states = 1;
  std::vector<std::string> warnings = {};  ///< Of any option that the selection had no use for.

  /// The chosen fit.
  const HmmFit<D, Links...>& best() const { return fits[detail::to_size(states - 1)]; }
};

/// Fits 1 to `max_states` states as fit_hmm does, each also from splits of the one before, and
/// picks one by the criterion.
template <detail::hmm::FamilyOrChannels D, Link... Links>
HmmSelection<D, Links...> select_hmm(const typename Hmm<D, Links...>::AnySeries& y,
                                     const HmmSelectionOptions& options = {}) {
  auto [fits, scores, states] =
      detail::hmm::select_states(detail::hmm::input<D, Links...>("select_hmm", y), options);
  HmmSelection<D, Links...> selection{{}, std::move(scores), states};
  for (auto& [summary, model] : fits)
    selection.fits.push_back(
        {std::move(summary), detail::hmm::ModelAccess::typed<D, Links...>(model)});
  detail::note_unused(selection.warnings, "select_hmm", "fit.states",
                      options.fit.states != HmmOptions().states);
  return selection;
}

namespace detail {

template <class D, class... Links>
std::string described(Printing tag, const HmmSelection<D, Links...>& selection) {
  const std::vector<double>& scores = selection.holdout_log_scores;
  TextTable::Row header{"States", "Log-likelihood", "AIC", "BIC"};
  if (!scores.empty()) header.emplace_back("Held-out score");
  TextTable table(std::move(header));
  for (std::size_t i = 0; i < selection.fits.size(); ++i) {
    const HmmSummary& fit = selection.fits[i];
    List values{fit.log_likelihood, fit.aic, fit.bic};
    if (!scores.empty()) values.push_back(scores[i]);
    table.add(to_text(i + 1) + (i + 1 == to_size(selection.states) ? " (chosen)" : ""), values);
  }
  return table.text() + "\n" + described(tag, selection.best()) + warnings_text(selection.warnings);
}

}  // namespace detail

}  // namespace countdist
