#pragma once

#include <iosfwd>
#include <string>
#include <vector>

#include "regimes_parts/analysis.hpp"
#include "support/output/outputs.hpp"

namespace regimes {

/// An analysis in words, tables and plots.
class Results {
 public:
  /// `poisson` is what to compare with, or null.
  Results(const Task& task, const Analysis& analysis, const Analysis* poisson)
      : task_(task), analysis_(analysis), poisson_(poisson) {}

  void print(std::ostream& stream) const;
  void write(example::Outputs& outputs) const;

 private:
  // For people, or with every digit and column for a CSV file.
  enum class For { people, file };

  std::string choice() const;
  std::vector<std::string> findings() const;
  std::vector<std::string> warnings() const;
  example::Sheet models(For reader) const;
  example::Sheet regimes(For reader) const;
  example::Sheet transitions(For reader) const;
  example::Sheet coefficients() const;
  example::Sheet transition_coefficients() const;
  std::string report() const;

  bool has_channels() const { return task_.channels.size() > 1; }
  // With several channels, a row gains the channel's name as its last cell.
  template <class Cells>
  Cells with_channel(Cells cells, const std::string& name) const {
    if (has_channels()) cells.emplace_back(name);
    return cells;
  }

  const Task& task_;
  const Analysis& analysis_;
  const Analysis* poisson_;
};

}  // namespace regimes
