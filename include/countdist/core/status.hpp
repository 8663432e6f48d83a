#pragma once

#include <array>
#include <string_view>

namespace countdist {

/// How a fit ended. Every fit in the library returns one.
enum class Status {
  converged,        ///< An interior optimum, or posterior draws that pass their diagnostics.
  boundary,         ///< An optimum with a parameter on the boundary of its domain.
  iteration_limit,  ///< Stopped at `max_iterations`.
  stalled,          ///< No step improved the fit, though the gradient is not zero.
  separation,       ///< The likelihood rises for ever as some coefficient grows.
  rank_deficient,   ///< The data cannot tell some parameters apart.
  poor_mixing,      ///< Posterior draws with too low an effective sample size or too high an R-hat.
  failed,           ///< There is no result, as in a summary that no fit has filled in.
  unreliable,       ///< A maximum that cannot be verified, or whose model is far from the data.
  prior_conflict,   ///< Posterior draws that mix, but from priors that work against the data.
  unnormalised,     ///< At the estimates, the masses of a Custom do not sum to one.
  cancelled,        ///< The Observer stopped it.
};

/// A few words for people to read.
constexpr std::string_view to_string(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::boundary:
      return "estimate on a boundary";
    case Status::iteration_limit:
      return "iteration limit";
    case Status::stalled:
      return "stalled";
    case Status::separation:
      return "separation";
    case Status::rank_deficient:
      return "rank deficient";
    case Status::poor_mixing:
      return "poor mixing";
    case Status::unreliable:
      return "unreliable estimates";
    case Status::prior_conflict:
      return "data at odds with the priors";
    case Status::unnormalised:
      return "the masses do not sum to one";
    case Status::cancelled:
      return "cancelled";
    case Status::failed:
      break;
  }
  return "failed";
}

namespace detail {

/// The status of a fit with two parts. A search that did not end is graver than what one found.
constexpr Status gravest(Status a, Status b) {
  constexpr std::array mildest_first{
      Status::converged,       Status::boundary,     Status::prior_conflict, Status::rank_deficient,
      Status::separation,      Status::poor_mixing,  Status::unreliable,     Status::stalled,
      Status::iteration_limit, Status::unnormalised, Status::cancelled};
  for (const Status status : mildest_first) {
    if (a == status) return b;
    if (b == status) return a;
  }
  return Status::failed;
}

}  // namespace detail

}  // namespace countdist
