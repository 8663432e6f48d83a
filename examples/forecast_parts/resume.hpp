#pragma once

#include "fit.hpp"
#include "support/families.hpp"
#include "support/state.hpp"

namespace forecast {

inline std::vector<std::string> model_flags(const Settings& settings) {
  const RegressorColumns& columns = settings.columns;
  return {with_flag("--family", settings.family),
          with_flag("--periods", periods_text(settings.periods)),
          with_flag("--covariates", join(columns.covariates, ",")),
          with_flag("--exposure", columns.exposure),
          with_flag("--stock", columns.stock.stock),
          with_flag("--sold-out", columns.stock.sold_out),
          settings.holidays.empty() ? "" : "--holidays"};
}

// The model's next step, which is row t.
inline cd::Regressors row_at(const Settings& settings, const Task& task, Eigen::Index t) {
  const cd::Regressors& all = task.origin.past;
  return {all.covariates.row(t),
          all.offset.size() > 0 ? all.offset.segment(t, 1) : Eigen::VectorXd(),
          settings.columns.stock.given() ? settings.columns.limit(task.series, t) : cd::Known()};
}

/// The model of --state. Without that flag it stores nothing.
class StoredModel : public State {
 public:
  StoredModel(Command& command, const Settings& settings)
      : State(settings.state, command, model_flags(settings)) {
    if (is_stored()) read_record(*this);
  }

  /// Puts the stored counts before the file's new ones, and sets the history to all of those.
  Series merged(const Source& source, Series series, Settings& settings) {
    align(source, series.calendar, steps_with_counts(series, settings));
    merge(series, taken_);
    if (taken_.revised >= 0) warn_of_revision("The row of " + calendar.name(taken_.revised));
    series.calendar = calendar;
    settings.history = end - first;
    return series;
  }

  /// Gives the stored model the new counts.
  Fit resumed(const Settings& settings, const Task& task) {
    const auto name = [](const auto& holiday) { return holiday.first; };
    if (!std::ranges::equal(holidays_.steps, task.holidays.steps, {}, name, name))
      refuse("it was fitted with holidays of other names than those of " + settings.holidays);
    mark_dates(task.series.calendar, end - first + settings.horizon, account_.dates);
    const cd::Components components = further_components(task, account_.dates);
    std::optional<cd::Forecaster> model;
    read([&](std::istream& stream) {
      model = with_family(settings.family, settings.columns.stock.given(), [&]<class D>() {
        return cd::load<cd::Forecaster, D>(stream, components);
      });
      if (model->steps() != taken_.before - first || stream.peek() != EOF)
        throw std::runtime_error("it is damaged");
    });
    if (taken_.before < end) taken_.surprises.clear();
    for (Eigen::Index t = model->steps(); t < end - first; ++t) {
      const cd::Count y = task.origin.training[static_cast<std::size_t>(t)];
      const cd::Regressors row = row_at(settings, task, t);
      const cd::Prediction expected = model->predict(1, row);
      const double tail = y == cd::missing ? 1 : std::min(expected.cdf(y), expected.sf(y - 1));
      if (tail < settings.surprise_level)
        taken_.surprises.push_back({t, y, tail, expected.quantile(0.025), expected.quantile(0.5),
                                    expected.quantile(0.975)});
      model->update(y, row);
    }
    for (Parameter& parameter : account_.parameters) {
      parameter.ess = static_cast<double>(settings.draws);
      parameter.rhat = 1;
    }
    Fit fit = continued(account_, *model, settings, task.origin);
    fit.surprises = taken_.surprises;
    return fit;
  }

  /// `series` is as it was read.
  void write(Series series, const Task& task, const Fit& fit, OutputFile& file) {
    if (!is_stored()) {
      begin(series.calendar, task.dropped, task.dropped + fit.steps);
      merge(series, taken_);
      taken_.surprises = fit.surprises;
      account_ = fit;
      holidays_ = task.holidays;
    }
    file.write(head() + record_of(*this) + saved(*fit.forecaster));
  }

  /// The second record, which the forecaster's follows.
  void members(Archive& a) {
    Account& x = account_;
    x.steps = fitted - first;
    a(taken_, x.status, x.components, x.findings);
    a.within(x.stages, 1U, x.components.size());
    a(x.seasons, x.dates, holidays_);
    a.list(x.parameters, [&](Parameter& p) {
      a(p.name, p.mean, p.sd, p.quantiles[0], p.quantiles[1], p.quantiles[2]);
    });
    a.list(x.anomalies, [&](cd::Anomaly& one) {
      a.within(one.step, 0, x.steps - 1);
      a(one.period, one.size, one.latent, one.persistence);
    });
  }

 private:
  Taken taken_;
  Account account_;
  Holidays holidays_;
};

}  // namespace forecast
