#pragma once

// Maximum likelihood for hidden Markov models.

#include <countdist/core/printing.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/hmm/fit.hpp>
#include <countdist/distributions/fit.hpp>
#include <countdist/hmm/model.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist {

/// A fitted model, with its summary.
template <Family D, Link... Links>
struct HmmFit : HmmSummary {
  Hmm<D, Links...> model;  ///< At the estimates.
};

/// Runs EM from one model to a local maximum of the likelihood. States keep their order, and an
/// initial or transition probability of 0 stays 0.
template <Family D, Link... Links>
HmmFit<D, Links...> baum_welch(const Hmm<D, Links...>& start, const Sequences& y,
                               const BaumWelchOptions& options = {}) {
  using Access = detail::hmm::ModelAccess;
  auto [summary, model] = detail::hmm::fit_from(detail::hmm::emitter<D, Links...>(), y,
                                                Access::erased("baum_welch", start), options);
  return {std::move(summary), Access::typed<D, Links...>(model)};
}

/// Searches from many seeded starts for the model of highest likelihood, and orders its states by
/// their mean under average regressors. y is one series or several.
template <Family D, Link... Links>
HmmFit<D, Links...> fit_hmm(const Sequences& y, const HmmOptions& options = {}) {
  auto [summary, model] =
      detail::hmm::fit_by_search(detail::hmm::emitter<D, Links...>(), y, options);
  return {std::move(summary), detail::hmm::ModelAccess::typed<D, Links...>(model)};
}

namespace detail {

[[gnu::cold]] inline std::string coefficients_text(const Matrix& coefficients, bool switching,
                                                   std::span<const ParameterInfo> info) {
  if (coefficients.size() == 0) return {};
  std::vector<std::string> prefixes;
  for (const ParameterInfo& one : info) {
    if (one.latent) prefixes.push_back(std::string(one.name) + ".");
  }
  const Index covariates = coefficients.cols() / std::ssize(prefixes);
  TextTable::Row header{""};
  for (Index k = 0; k < (switching ? coefficients.rows() : 1); ++k)
    header.push_back(switching ? "State " + to_text(k) : "Estimate");
  const Index shown = std::ssize(header) - 1;
  TextTable table(std::move(header));
  for (Index i = 0; i < coefficients.cols(); ++i) {
    const View values = column(coefficients, i).head(shown);
    table.add((prefixes.size() > 1 ? prefixes[to_size(i / covariates)] : "") +
                  element("coefficient", i % covariates),
              std::vector(values.begin(), values.end()));
  }
  return "\nThe states are shown where the covariates are 0.\n" + table.text();
}

template <class D, class... Links>
std::string described(Printing /*tag*/, const HmmFit<D, Links...>& fit) {
  TextTable::Row header{""};
  for (const ParameterInfo& info : D::parameter_info) header.emplace_back(info.name);
  header.insert(header.end(), {"Mean", "Share", "Dwell time"});
  for (Index k = 0; k < fit.model.states(); ++k) header.push_back("To " + to_text(k));
  TextTable table(std::move(header));
  const Vector dwell_times = fit.model.dwell_times();
  for (Index k = 0; k < fit.model.states(); ++k) {
    const D& emission = fit.model.emissions()[to_size(k)];
    const auto parameters = emission.parameters();
    std::vector<double> values(parameters.data(), parameters.data() + D::parameter_count);
    values.insert(values.end(),
                  {emission.mean(), fit.occupancy[k] / sum(fit.occupancy), dwell_times[k]});
    for (Index j = 0; j < fit.model.states(); ++j) values.push_back(fit.model.transition()(k, j));
    table.add("State " + to_text(k), values);
  }
  return headline(std::string(D::name) + " hidden Markov model of " + to_text(fit.observations) +
                      " counts",
                  to_string(fit.status)) +
         table.text() +
         coefficients_text(fit.model.coefficients(), fit.switching_coefficients,
                           D::parameter_info) +
         criteria(fit.log_likelihood, fit.aic, fit.bic);
}

}  // namespace detail

}  // namespace countdist
