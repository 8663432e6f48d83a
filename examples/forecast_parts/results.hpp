#pragma once

#include <iosfwd>
#include <string>
#include <vector>

#include "backtest.hpp"

#include "support/output/outputs.hpp"
#include "support/output/plot.hpp"
#include "support/state.hpp"

namespace forecast {

/// The tables, remarks and plots that describe a forecast. It refers to its arguments.
class Results {
 public:
  Results(const Settings& settings, const Task& task, const Fit& fit, const Backtest& backtest);

  void print(std::ostream& stream) const;
  void write(example::Outputs& outputs) const;

 private:
  void describe_model();
  void tabulate_steps();
  void tabulate_parameters();
  void list_surprises();
  void score();
  std::string name_of(const std::string& parameter) const {
    return example::with_column_name(parameter, task_.series.covariate_names);
  }
  example::Plot fan_chart() const;
  example::Plot anomaly_plot() const;
  void mark_anomalies(example::Plot& plot, std::int64_t first) const;
  std::vector<example::Plot> parameter_plots() const;
  std::vector<example::Plot> component_plots() const;
  example::Plot calibration_plot() const;

  const Settings& settings_;
  const Task& task_;
  const Fit& fit_;

  const countdist::Forecast& paths_;
  const Backtest& backtest_;
  std::vector<Rank> ranks_;
  std::vector<countdist::Empirical> steps_;
  example::Sheet forecast_{{}};
  example::Sheet parameters_{{"parameter", "mean", "sd", "ess", "rhat", "q2.5", "q50", "q97.5"}};
  std::string model_;
  example::Sheet surprises_{example::surprise_header()};
  std::vector<std::string> remarks_;
  std::vector<std::string> warnings_;
};

}  // namespace forecast
