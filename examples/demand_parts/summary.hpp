#pragma once

#include <string>

#include "forecasts.hpp"
#include "history.hpp"

namespace demand {

/// Without a holdout, the calibration is checked by forecasting the last steps of some items from
/// their earlier ones. This fills in the model's `check` and `calibration`.
void check_calibration(Model& model, const Settings& settings, const Items& items,
                       const Batch& sample);

/// Writes the report and the files of the whole inventory. Returns the text for the terminal.
std::string write_summary(const Items& items, const Batch& sample, const Forecaster& forecaster,
                          const Totals& totals, example::Outputs& outputs);

}  // namespace demand
