#pragma once

#include <iosfwd>
#include <optional>
#include <string>
#include <vector>

#include "forecasts.hpp"
#include "history.hpp"
#include "support/output/report.hpp"

namespace demand {

/// What a run prints, and its report.
class Summary {
 public:
  Summary(const Settings& settings, const example::Inventory& inventory, const Sample& sample,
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
