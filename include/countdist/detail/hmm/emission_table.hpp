#pragma once

// Counts repeat, so each state's log mass is computed once per distinct count. The recursions see
// only this table, and are compiled once for all families.

#include <countdist/detail/hmm/chain.hpp>
#include <countdist/detail/math/tally.hpp>

namespace countdist::detail::hmm {

/// A count's position among the distinct ones. The position after the last stands for a gap.
using Symbol = std::uint32_t;

/// Some series, end to end, as symbols.
struct EncodedSeries {
  explicit EncodedSeries(std::span<const CountSpan> all) : distinct(tally(all)) {
    if (distinct.size() > std::numeric_limits<Symbol>::max()) {
      reject<std::overflow_error>("Hmm", "the number of distinct counts", distinct.size(),
                                  "below 2^32");
    }
    for (const WeightedCount& entry : distinct) values.push_back(entry.y);
    std::size_t size = 0;
    for (const CountSpan series : all) size += series.size();
    symbols.resize(size);
    const Count low = values.empty() ? 0 : values.front();
    const Count width = values.empty() ? 0 : values.back() - low;
    if (width > static_cast<Count>(size) + 1000) {
      encode(all, [&](Count y) { return static_cast<Symbol>(position(distinct, y)); });
      return;
    }
    std::vector<Symbol> lookup(to_size(width) + 1);
    for (Symbol s = 0; s < values.size(); ++s) lookup[to_size(values[s] - low)] = s;
    encode(all, [&](Count y) { return lookup[to_size(y - low)]; });
  }

  explicit EncodedSeries(CountSpan series) : EncodedSeries(std::span(&series, 1)) {}

  Tally distinct;
  std::vector<Count> values;  ///< The counts of that tally.
  std::vector<Symbol> symbols;

 private:
  template <class Find>
  void encode(std::span<const CountSpan> all, const Find& find) {
    const auto gap = static_cast<Symbol>(values.size());
    Symbol* next = symbols.data();
    for (const CountSpan series : all) {
      for (const Count y : series) *next++ = y == missing ? gap : find(y);
    }
  }
};

struct LogMasses {
  /// Fills row `state` of a matrix with that state's log mass of each value of a series.
  std::function<void(Index state, CountSpan values, Matrix& log_mass)> write;
  CountSpan counts = {};  ///< Where the values are numbers of rows, the count of each.

  Count count_of(Count value) const { return counts.empty() ? value : counts[to_size(value)]; }
};

template <class D>
void write_log_masses(const D& emission, Index state, CountSpan counts, Matrix& log_mass) {
  Index column = 0;
  for (const Count y : counts) log_mass(state, column++) = emission.logp(y);
}

/// A state's log cdf and log survival function just below the count of a value, and then at it.
using LogTails = std::function<std::array<double, 4>(Index state, Count value)>;

template <class D>
std::array<double, 4> log_tails_around(const D& emission, Count y) {
  if (y == 0) return {-infinity, 0, emission.logcdf(y), emission.logsf(y)};
  return {emission.logcdf(y - 1), emission.logsf(y - 1), emission.logcdf(y), emission.logsf(y)};
}

inline void check_log_mass(double log_mass, Count y) {
  if (log_mass < infinity) return;
  reject("Hmm", "an emission's logp(" + to_text(y) + ")", log_mass, "finite or -inf");
}

[[noreturn]] inline void reject_impossible(std::string_view function, std::string_view name,
                                           Count y) {
  reject(function, name, y, "a count that some reachable state can emit");
}

/// A row per state and a column per symbol.
struct EmissionTable {
  void fill(Index states, CountSpan values, const LogMasses& log_masses) {
    const Index gap = std::ssize(values);
    log_mass.resize(states, gap + 1);
    scaled.resize(padded_width(states), gap + 1);
    shift.resize(gap + 1);
    for (Index k = 0; k < states; ++k) {
      log_masses.write(k, values, log_mass);
      log_mass(k, gap) = 0;
    }
    for (Index s = 0; s <= gap; ++s) {
      double largest = std::numeric_limits<double>::lowest();
      for (Index k = 0; k < states; ++k) {
        if (!(log_mass(k, s) < infinity))
          check_log_mass(log_mass(k, s), log_masses.count_of(values[to_size(s)]));
        largest = std::max(largest, log_mass(k, s));
      }
      shift[s] = largest;
      for (Index k = 0; k < scaled.rows(); ++k) {
        scaled(k, s) = k < states ? exp_or_zero(log_mass(k, s) - largest) : scaled(0, s);
      }
    }
  }

  const double* log_mass_of(Symbol symbol) const {
    return &log_mass(0, static_cast<Index>(symbol));
  }

  Matrix log_mass;
  Matrix scaled;  ///< exp(log_mass - shift), padded.
  Vector shift;   ///< Each symbol's largest log mass.
};

}  // namespace countdist::detail::hmm
