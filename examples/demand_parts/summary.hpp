#pragma once

#include <iosfwd>
#include <optional>
#include <string>
#include <vector>

#include "forecasts.hpp"
#include "history.hpp"
#include "support/output/report.hpp"

namespace demand {

/// Without a holdout, the check of the calibration is to forecast some items' last steps from those
/// before. It fills in the model's `check` and `calibration`.
void check_calibration(Model& model, const Settings& settings, const Items& items,
                       const Batch& sample);

/// What a run prints, and its report.
class Summary {
 public:
  Summary(const Settings& settings, const Items& items, const Batch& sample,
          const Forecaster& forecaster, const Totals& totals);

  void print(std::ostream& stream) const;
  void write(example::Outputs& outputs) const;

 private:
  std::string model_;
  std::vector<std::string> notes_;
  example::Sheet parameters_;
  example::Sheet sums_;
  example::Sheet risks_{{}};
  std::vector<std::string> warnings_;
  example::Report report_;
};

}  // namespace demand
