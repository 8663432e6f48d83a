#pragma once

// A lull is a run of zeros that is far too long for its item, as when that is out of stock. A
// normal path sinks during one, and then could only creep back, where the item returns at once. So
// the forecast of an item in a lull is a mixture. The lengths of lulls follow Pareto's law.

#include <countdist/detail/pooling/item.hpp>

namespace countdist::detail {

class Lulls {
 public:
  explicit Lulls(const Item& item) {
    // Independent counts would give such a run with a probability of exp(-25).
    shortest_ = 25 / -std::log1p(-item.sales / (item.observed + 1));
    item.for_each_count([&](Index, double y) {
      if (y > 0 && run_ > shortest_) ++ended;
      if (y > 0) close();
      run_ = y > 0 ? 0 : run_ + 1;
    });
    close();
  }

  /// The chance that a lull in which the counts end is over within some steps.
  double chance_of_end(double exponent, Index steps) const {
    return run_ > shortest_ ? 1 - std::pow(run_ / (run_ + static_cast<double>(steps)), exponent)
                            : 0;
  }

  /// Their ratio estimates the exponent.
  double ended = 0;
  double exposure = 0;

 private:
  void close() { exposure += run_ > shortest_ ? std::log(run_ / shortest_) : 0; }

  double shortest_ = 0;
  double run_ = 0;
};

}  // namespace countdist::detail
