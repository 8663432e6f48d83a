// All of the example's use of the library, which no other part then needs to compile.

#include "regimes_parts/analysis.hpp"

#include <cmath>
#include <stdexcept>

#include <countdist/hmm.hpp>
#include <countdist/likelihood/links.hpp>

#include "support/families.hpp"
#include "support/progress.hpp"

namespace cd = countdist;

namespace regimes {
namespace {

template <class D>
cd::HmmSelection<D> fit_all(const Task& task) {
  const Settings& settings = task.settings;
  const cd::Regressors past = task.regressors_of(0, task.first_test);
  example::Progress progress("Fitting " + std::string(D::name));
  return cd::select_hmm<D>(task.training, {.max_states = settings.max_states,
                                           .fit = {.restarts = settings.restarts,
                                                   .stationary = settings.stationary,
                                                   .seed = settings.seed,
                                                   .threads = settings.threads,
                                                   .covariates = past.covariates,
                                                   .offset = past.offset},
                                           .observer = progress.observer()});
}

// Decodes one stretch, and returns the filter as it stands at the end.
template <class D>
cd::HmmFilter<D> decode(const Task& task, const cd::Hmm<D>& model, Task::Stretch stretch,
                        Analysis& analysis) {
  std::vector<cd::Count> y(stretch.begin(), stretch.end());
  cd::HmmFilter filter(model);
  const std::int64_t first = std::ssize(analysis.decoded);
  std::int64_t step = first;
  for (cd::Count& count : y) {
    const cd::Regressors now = task.regressors_of(step++, 1);
    try {
      filter.update(count, now);
    } catch (const std::domain_error&) {
      ++analysis.impossible;
      filter.update(count = cd::missing, now);
    }
  }
  const cd::Regressors regressors = task.regressors_of(first, std::ssize(y));
  const Eigen::MatrixXd smoothed = model.smooth(y, regressors);
  const Eigen::VectorXd residuals = model.pseudo_residuals(y, cd::Given::past, regressors).middle;
  std::size_t t = 0;
  for (const int state : model.viterbi(y, regressors)) {
    const auto row = static_cast<Eigen::Index>(t);
    const bool is_unknown = stretch[t++] == cd::missing && !task.series.covariates.empty();
    const double mean =
        is_unknown ? std::nan("")
                   : model.emissions_at(row, regressors)[static_cast<std::size_t>(state)].mean();
    analysis.decoded.push_back({state, smoothed(row, state), residuals[row], mean});
  }
  return filter;
}

template <class D>
void describe(const Task& task, const cd::HmmFit<D>& fit, Analysis& analysis) {
  const cd::Hmm<D>& model = fit.model;
  cd::HmmFilter now(model);
  for (const Task::Stretch stretch : task.stretches) now = decode(task, model, stretch, analysis);
  const cd::Mixture<D> next = now.predict(1, task.next);
  const cd::Interval likely = cd::interval(next, 0.95);
  analysis.next_mean = next.mean();
  analysis.next_interval = {likely.lower, likely.upper};

  const cd::Mixture<D> marginal = model.marginal();
  analysis.mean = marginal.mean();
  analysis.variance_within = marginal.variance_within();
  analysis.variance_between = marginal.variance_between();

  const cd::HmmStandardErrors errors =
      cd::standard_errors(fit, task.training, task.regressors_of(0, task.first_test));
  for (const cd::ParameterInfo& info : D::parameter_info) {
    if (!info.latent) continue;
    for (const std::string& column : task.settings.columns.covariates) {
      const auto i = std::ssize(analysis.coefficients);
      analysis.coefficients.emplace_back(
          cd::Likelihood<D>::latent_count > 1 ? std::string(info.name) + "." + column : column,
          Estimate{model.coefficients()(0, i), errors.coefficients(0, i)});
    }
  }
  analysis.singular = errors.status == cd::Status::rank_deficient;
  analysis.empty_states = fit.empty_states.size();
  const Eigen::VectorXd shares = marginal.weights();
  const Eigen::VectorXd dwell_times = model.dwell_times();
  Eigen::Index k = 0;
  for (const D& emission : model.emissions()) {
    Regime regime{emission.mean(), emission.variance(), shares[k], dwell_times[k],
                  now.probabilities()[k]};
    if (errors.on_boundary.transition(k, k) && model.transition()(k, k) > 0.999)
      regime.dwell_time = HUGE_VAL;
    for (int i = 0; i < D::parameter_count; ++i) {
      regime.parameters.push_back({emission.parameters()[i], errors.emissions(k, i)});
    }
    for (Eigen::Index j = 0; j < model.states(); ++j) {
      regime.transitions.push_back({model.transition()(k, j), errors.transition(k, j)});
    }
    analysis.regimes.push_back(regime);
    ++k;
  }
}

template <class D>
Analysis analyse_as(const Task& task) {
  Analysis analysis;
  analysis.family = D::name;
  for (const cd::ParameterInfo& info : D::parameter_info) {
    analysis.parameter_names.emplace_back(info.name);
  }
  const cd::HmmSelection<D> selection = fit_all<D>(task);
  for (const cd::HmmFit<D>& fit : selection.fits) {
    const double held_out =
        task.tested > 0
            ? fit.model.log_likelihood(task.stretches, task.regressors) - fit.log_likelihood
            : std::nan("");
    analysis.models.push_back({static_cast<int>(fit.model.states()), fit.parameters,
                               fit.log_likelihood, fit.aic, fit.bic,
                               held_out / static_cast<double>(task.tested), fit.status, fit.trace});
  }
  const int states = task.settings.states > 0 ? task.settings.states : selection.states;
  describe(task, selection.fits[static_cast<std::size_t>(states - 1)], analysis);
  return analysis;
}

}  // namespace

std::vector<std::string> families() { return example::family_names(); }

double normal_quantile(double level) { return cd::ProbitLink::link(level); }

Analysis analyse(const Task& task, const std::string& family) {
  return example::with_family(family, [&]<class D>() { return analyse_as<D>(task); });
}

}  // namespace regimes
