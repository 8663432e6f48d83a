#pragma once

#include <cmath>
#include <limits>
#include <stdexcept>
#include <string>

#include "support/command.hpp"

namespace example {

/// The column that --stock or --sold-out names. With it, the counts are sales, and what is forecast
/// is demand.
struct StockColumn {
  static constexpr double no_limit = std::numeric_limits<double>::infinity();

  std::string stock;
  std::string sold_out;

  void add_options(Command& command) {
    command.option("--stock", stock, "Column of the units on sale; demand may exceed sales of all");
    command.option("--sold-out", sold_out, "Column that is 1 where demand may exceed the sales");
  }

  bool given() const { return !stock.empty() || !sold_out.empty(); }

  const std::string& name() const {
    if (!stock.empty() && !sold_out.empty())
      throw std::invalid_argument("give --stock or --sold-out, but not both");
    return stock.empty() ? sold_out : stock;
  }

  /// The limit of a Censored count, from the column's value. An empty cell means none.
  double limit(Count sales, double value) const {
    const auto sold = static_cast<double>(sales);
    const bool ran_out = stock.empty() ? std::abs(value) > 0 : sold >= value;
    return ran_out && sales != missing ? sold : no_limit;
  }
};

}  // namespace example
