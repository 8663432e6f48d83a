#pragma once

#include <iosfwd>
#include <string>
#include <vector>

#include <countdist/ar1/posterior.hpp>

#include "support/output/outputs.hpp"
#include "support/output/plot.hpp"
#include "task.hpp"

namespace forecast {

/// The tables, remarks and plots that describe a forecast. It refers to its arguments.
class Results {
 public:
  Results(const Settings& settings, const Task& task, const countdist::Ar1Posterior& posterior,
          const countdist::Forecast& paths);

  void print(std::ostream& stream) const;
  void write(example::Outputs& outputs) const;

 private:
  void tabulate_steps();
  void tabulate_parameters();
  void score();
  std::string name_of(const countdist::ParameterPosterior& parameter) const;
  example::Plot fan_chart() const;
  std::vector<example::Plot> parameter_plots() const;

  const Settings& settings_;
  const Task& task_;
  const countdist::Ar1Posterior& posterior_;
  const countdist::Forecast& paths_;
  std::vector<countdist::Empirical> steps_;
  example::Sheet forecast_{{}};
  example::Sheet parameters_{{"parameter", "mean", "sd", "ess", "rhat", "q2.5", "q50", "q97.5"}};
  std::string model_;
  std::vector<std::string> remarks_;
  std::vector<std::string> warnings_;
};

}  // namespace forecast
