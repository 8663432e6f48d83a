#pragma once

#include <string>
#include <vector>

#include "backtest.hpp"
#include "support/output/outputs.hpp"
#include "support/output/plot.hpp"

namespace forecast {

/// Writes the tables, the plot and the report of a forecast. Returns the text for the terminal.
std::string write_results(const Settings& settings, const Task& task, const Fit& fit,
                          const Backtest& backtest, example::Outputs& outputs);

/// The report's plots. `steps` has the distribution of each step ahead.
example::Plot fan_chart(const Settings& settings, const Task& task, const Fit& fit,
                        const std::vector<countdist::Empirical>& steps);
example::Plot anomaly_plot(const Task& task, const Fit& fit);
std::vector<example::Plot> parameter_plots(const Task& task, const Fit& fit);
std::vector<example::Plot> component_plots(const Task& task, const Fit& fit);
example::Plot calibration_plot(const std::vector<Rank>& ranks);

}  // namespace forecast
