#pragma once

// Choosing the number of states.

#include <algorithm>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include <countdist/hmm/fit.hpp>

namespace countdist {

/// What decides between models.
enum class Criterion { aic, bic, holdout };

/// The options of select_hmm.
struct HmmSelectionOptions {
  int max_states = 7;
  Criterion criterion = Criterion::bic;
  Eigen::Index holdout = 0;  ///< How many counts at the end of each series are scored, not fitted.
  HmmOptions fit = {};       ///< For each fit. Its `states` is not used, and `allowed` is refused.
  std::function<void(int states)> progress = {};  ///< If set, called before each fit.
};

/// What select_hmm returns.
template <Family D>
struct HmmSelection {
  std::vector<HmmFit<D>> fits;  ///< fits[i] has i + 1 states.
  /// Of each fit: the mean log mass of a held-out count, given all before it. Higher is better, and
  /// -inf means that the fit rules one out. Empty without a holdout.
  std::vector<double> holdout_log_scores;
  int states = 1;  ///< The chosen number; of equals, the smallest.

  /// The chosen fit.
  const HmmFit<D>& best() const { return fits[detail::to_size(states - 1)]; }
};

namespace detail::hmm {

/// Shortens each series by `holdout`, and returns how many counts, not gaps, that took away.
inline Index hold_out(std::string_view function, std::vector<Series>& all, Index holdout) {
  require(holdout >= 0, function, "holdout", holdout, ">= 0");
  Index observed = 0;
  for (Series& y : all) {
    if (holdout > 0 && holdout >= std::ssize(y)) {
      reject(function, "holdout", holdout, "below the length of a series, " + to_text(y.size()));
    }
    observed += check_counts(function, y.last(to_size(holdout)));
    y = y.first(y.size() - to_size(holdout));
  }
  return observed;
}

/// As best_climb, but never below `smaller`: a state can always be cut in two equal halves.
inline Climb best_larger_climb(const Problem& problem, const HmmOptions& options,
                               const Climb& smaller) {
  Climb best = best_climb(problem, options, &smaller);
  if (best.log_likelihood() >= smaller.log_likelihood()) return best;
  std::vector<Index> order = first_indices(options.states);
  order.back() = 0;
  Climb halved{smaller.at.reordered(order)};
  for (const Index half : {Index{0}, Index{options.states - 1}}) {
    halved.at.initial[half] /= 2;
    halved.at.transition.col(half) /= 2;
  }
  BaumWelch(problem, options.states).run(halved, options.max_iterations, options.tolerance);
  return halved;
}

}  // namespace detail::hmm

/// Fits 1 to `max_states` states as fit_hmm does, each also from splits of the one before, and
/// picks one by the criterion.
template <Family D>
HmmSelection<D> select_hmm(const Sequences& y, const HmmSelectionOptions& options = {}) {
  constexpr std::string_view function = "select_hmm";
  detail::require(options.max_states >= 1, function, "max_states", options.max_states, ">= 1");
  detail::require_size(function, "the size of fit.allowed", options.fit.allowed.size(), 0,
                       "as the number of states varies");
  std::vector<detail::hmm::Series> training = detail::hmm::checked_series(function, y);
  const Eigen::Index held_out = detail::hmm::hold_out(function, training, options.holdout);
  detail::require(held_out > 0 || options.criterion != Criterion::holdout, function,
                  "the number of held-out counts", held_out, ">= 1 for Criterion::holdout");
  const detail::hmm::Problem problem(function, detail::hmm::any_family<D>(), std::move(training),
                                     options.fit.stationary);

  HmmSelection<D> selection;
  HmmOptions each = options.fit;
  detail::hmm::Climb climb;
  double lowest = detail::infinity;
  for (each.states = 1; each.states <= options.max_states; ++each.states) {
    if (options.progress) options.progress(each.states);
    climb = each.states == 1 ? detail::hmm::best_climb(problem, each)
                             : detail::hmm::best_larger_climb(problem, each, climb);
    const HmmFit<D>& fit =
        selection.fits.emplace_back(detail::hmm::searched_fit<D>(problem, each, climb));
    double loss = options.criterion == Criterion::aic ? fit.aic : fit.bic;
    if (held_out > 0) {
      const double log_mass = std::min(fit.model.log_likelihood(y) - fit.log_likelihood, 0.0);
      selection.holdout_log_scores.push_back(log_mass / static_cast<double>(held_out));
      if (options.criterion == Criterion::holdout) loss = -log_mass;
    }
    if (loss < lowest) {
      lowest = loss;
      selection.states = each.states;
    }
  }
  return selection;
}

}  // namespace countdist
