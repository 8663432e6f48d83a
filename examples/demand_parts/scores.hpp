#pragma once

// Scores of held-out forecasts. They are whole numbers, so they add up alike in any order.

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "model.hpp"
#include "support/output/sheet.hpp"

namespace demand {

class Scores {
 public:
  static constexpr std::size_t bins = 10;

  explicit Scores(std::int64_t steps = 0);

  /// Of one item: its forecast and two baselines from `past`, against `observed`.
  Scores(const Prediction& prediction, std::span<const countdist::Count> past,
         std::span<const countdist::Count> observed, countdist::Rng& rng);

  void add(const Scores& other);
  std::span<std::int64_t> values() { return values_; }

  /// Whether any held-out count is positive. Risks are relative to their sum.
  bool has_demand() const;
  /// A row per level and span, and a last one for their average; a column per method.
  example::Sheet risks(const std::string& model, const std::string& unit) const;
  /// Whether the average risk is above that of resampling the recent counts.
  bool loses() const;
  /// The share of the randomised PIT values in each bin.
  std::vector<double> calibration() const;

 private:
  enum Part : std::size_t { demand, too_low, too_high };
  std::size_t place(std::size_t method, std::size_t level, std::size_t span, Part part) const;
  void add_span(std::size_t method, std::size_t span,
                const std::vector<countdist::Count>& quantiles, countdist::Count observed);
  double risk(std::size_t method, std::size_t level, std::size_t first, std::size_t last) const;

  struct Span {
    std::string name;
    std::size_t first;
    std::size_t last;
  };
  std::vector<Span> spans(const std::string& unit) const;

  std::size_t steps_;                 // Span `steps_` is the sum of them all.
  std::vector<std::int64_t> values_;  // The PIT bins, and then the parts of each risk.
};

}  // namespace demand
