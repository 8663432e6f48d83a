#pragma once

#include <countdist/ar1/model.hpp>
#include <countdist/ar1/options.hpp>
#include <countdist/core/estimates.hpp>
#include <countdist/detail/ar1/laplace_fit.hpp>

namespace countdist {

/// A maximum of the likelihood, or of its Laplace approximation where that is accurate.
template <Family D, Link... Links>
struct Ar1LaplaceFit {
  Ar1Model<D, Links...> model = {};     ///< At the estimates, for simulations and forecasts.
  std::vector<std::string> names = {};  ///< Those of Ar1Posterior::parameters.
  Eigen::VectorXd estimates = {};       ///< One per name.
  /// From the observed information. NaN for an estimate on a boundary, and for all if the
  /// information is singular; `status` then says so.
  Eigen::VectorXd standard_errors = {};
  Eigen::MatrixXd covariance = {};  ///< Of the estimates.
  double log_likelihood = 0;        ///< At the estimates.
  int iterations = 0;               ///< Of Newton's method.
  Status status = Status::failed;   ///< How the fit ended.
  Eigen::MatrixXd paths = {};       ///< For one series, its most likely paths: a column per latent.
  std::vector<std::string> skipped = {};  ///< For pooling, a message for each series left out.
  /// Whether Laplace's method erred too much, for some latent, so that the exact likelihood was
  /// maximised in its place.
  bool exact_likelihood = false;
  std::vector<std::string> warnings = {};  ///< Of any option that the fit had no use for.

  /// The place of a parameter in `names`, `estimates` and `standard_errors`.
  Eigen::Index index(std::string_view name) const {
    return detail::index_of("Ar1LaplaceFit::index", names, name);
  }
};

/// Maximum likelihood for the latent AR(1) model, with the path integrated out by Laplace's method.
/// Where that is inaccurate, as on sparse counts, it is integrated out exactly on a grid.
template <Family D, Link... Links>
Ar1LaplaceFit<D, Links...> fit_ar1_laplace(const Counts& y, const Ar1LaplaceOptions& options = {}) {
  auto fit = detail::typed<Ar1LaplaceFit<D, Links...>>(
      detail::fit_one_series(detail::any_staged_likelihood<D, Links...>(), y, options),
      options.known);
  detail::note_unused(fit.warnings, "fit_ar1_laplace", "sum_across", options.sum_across != nullptr);
  return fit;
}

/// The same for any number of series that have all parameters in common and a path each. Unless the
/// dynamics are stationary, the distribution of the first latent value is estimated too. A bad
/// series is left out and named in `skipped`. No result depends on the order of the series.
template <Family D, Link... Links>
Ar1LaplaceFit<D, Links...> pool_ar1_laplace(std::span<const Series> series,
                                            const Ar1LaplaceOptions& options = {}) {
  return detail::typed<Ar1LaplaceFit<D, Links...>>(
      detail::fit_pooled_series(detail::any_staged_likelihood<D, Links...>(), series, options));
}

namespace detail {

template <class D, class... Links>
Estimates estimated(Printing /*tag*/, const Ar1LaplaceFit<D, Links...>& fit) {
  return latent_estimates(fit.names, fit.estimates, fit.standard_errors);
}

template <class D, class... Links>
std::string described(Printing tag, const Ar1LaplaceFit<D, Links...>& fit) {
  std::string text =
      headline(std::string(D::name) + " with a latent AR(1)", to_string(fit.status)) +
      latent_text(estimated(tag, fit)) + "\nLog-likelihood " + rounded(fit.log_likelihood) +
      (fit.exact_likelihood ? "\n" : ", by Laplace's method\n") + warnings_text(fit.warnings);
  return fit.skipped.empty() ? text
                             : text + "Series left out: " + to_text(fit.skipped.size()) + "\n";
}

}  // namespace detail

}  // namespace countdist
