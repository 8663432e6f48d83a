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

/// `emissions` has the parameters and the mean of each state's channels, in a column each.
[[gnu::cold]] inline std::string states_text(const HmmSummary& fit,
                                             std::span<const ParameterInfo> info,
                                             const Matrix& emissions, const Matrix& transition,
                                             const Vector& dwell_times, bool is_constant) {
  TextTable::Row header{""};
  for (const ParameterInfo& one : info) header.emplace_back(one.name);
  header.insert(header.end(), {"Mean", "Share", "Dwell time"});
  for (Index k = 0; k < transition.rows(); ++k) header.push_back("To " + to_text(k));
  TextTable table(std::move(header));
  const Index channels = emissions.cols() / transition.rows();
  for (Index i = 0; i < emissions.cols(); ++i) {
    const auto [k, c] = std::pair(i / channels, i % channels);
    TextTable::Row cells{"State " + to_text(k) + (channels > 1 ? ", channel " + to_text(c) : "")};
    for (const double value : column(emissions, i)) cells.push_back(rounded(value));
    if (c == 0) {
      const bool is_left =
          !is_constant || fit.occupancy[k] / dwell_times[k] >= hmm::negligible_count;
      cells.push_back(rounded(fit.occupancy[k] / sum(fit.occupancy)));
      cells.push_back(is_left ? rounded(dwell_times[k]) : "never left");
      for (Index j = 0; j < transition.cols(); ++j) cells.push_back(rounded(transition(k, j)));
    }
    table.add(std::move(cells));
  }
  return table.text();
}

[[gnu::cold]] inline std::string coefficients_text(const Matrix& coefficients, bool switching,
                                                   std::span<const ParameterInfo> info,
                                                   Index channels) {
  if (coefficients.size() == 0) return {};
  const auto latents = std::ranges::count(info, true, &ParameterInfo::latent);
  TextTable::Row header{""};
  for (Index k = 0; k < (switching ? coefficients.rows() : 1); ++k)
    header.push_back(switching ? "State " + to_text(k) : "Estimate");
  const Index shown = std::ssize(header) - 1;
  TextTable table(std::move(header));
  for (Index c = 0, i = 0; c < channels; ++c) {
    for (const ParameterInfo& one : info) {
      for (Index j = 0; one.latent && j < coefficients.cols() / channels / latents; ++j) {
        const View values = column(coefficients, i++).head(shown);
        table.add((channels > 1 ? element("channel", c) + "." : "") +
                      (latents > 1 ? std::string(one.name) + "." : "") + element("coefficient", j),
                  std::vector(values.begin(), values.end()));
      }
    }
  }
  return "\nThe states are shown where the covariates are 0.\n" + table.text();
}

[[gnu::cold]] inline std::string transitions_text(const std::vector<Matrix>& coefficients) {
  if (coefficients.empty()) return {};
  TextTable::Row header{""};
  for (Index j = 0; j < coefficients[0].cols(); ++j) header.push_back("To " + to_text(j));
  TextTable table(std::move(header));
  for (Index q = 0; const Matrix& own : coefficients) {
    for (Index i = 0; i < own.rows(); ++i) {
      const Vector values = row(own, i);
      table.add(element("transition_coefficient", q) + " from " + to_text(i),
                std::vector(values.data(), values.data() + values.size()));
    }
    ++q;
  }
  return "\nThe moves are shown where their covariates are 0.\n" + table.text();
}

template <class D, class... Links>
std::string described(Printing /*tag*/, const HmmFit<D, Links...>& fit) {
  using F = hmm::FamilyOf<D>;
  const Hmm<D, Links...>& model = fit.model;
  Matrix emissions(Index{F::parameter_count + 1}, model.states() * model.channels());
  for (Index i = 0; const D& state : model.emissions()) {
    for (const F& emission : hmm::channels_of(state))
      copy(joined(point_of(emission), filled(1, emission.mean())), column(emissions, i++));
  }
  return headline(std::string(F::name) + " hidden Markov model of " + to_text(fit.observations) +
                      (model.channels() > 1 ? " steps" : " counts"),
                  to_string(fit.status)) +
         states_text(fit, F::parameter_info, emissions, model.transition(), model.dwell_times(),
                     model.transition_coefficients().empty()) +
         coefficients_text(model.coefficients(), fit.switching_coefficients, F::parameter_info,
                           model.channels()) +
         transitions_text(model.transition_coefficients()) +
         criteria(fit.log_likelihood, fit.aic, fit.bic);
}

}  // namespace detail

}  // namespace countdist
