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
template <Family D>
struct HmmFit : HmmSummary {
  Hmm<D> model;  ///< At the estimates.
};

/// Runs EM from one model to a local maximum of the likelihood. States keep their order, and an
/// initial or transition probability of 0 stays 0.
template <Family D>
HmmFit<D> baum_welch(const Hmm<D>& start, const Sequences& y,
                     const BaumWelchOptions& options = {}) {
  auto [summary, at] = detail::hmm::fit_from(detail::hmm::any_family<D>(), y,
                                             detail::hmm::parameters_of(start), options);
  return {std::move(summary), detail::hmm::model_of<D>(at)};
}

/// Searches from many seeded starts for the model of highest likelihood, and orders its states by
/// mean. y is one series or several.
template <Family D>
HmmFit<D> fit_hmm(const Sequences& y, const HmmOptions& options = {}) {
  auto [summary, at] = detail::hmm::fit_by_search(detail::hmm::any_family<D>(), y, options);
  return {std::move(summary), detail::hmm::model_of<D>(at)};
}

namespace detail {

template <class D>
std::string described(Printing /*tag*/, const HmmFit<D>& fit) {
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
         table.text() + criteria(fit.log_likelihood, fit.aic, fit.bic);
}

}  // namespace detail

}  // namespace countdist
