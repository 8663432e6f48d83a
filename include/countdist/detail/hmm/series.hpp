#pragma once

// The data as the recursions see them. Counts repeat, so each is replaced by a symbol, and a
// state's log mass is computed once per distinct count.

#include <countdist/detail/math/tally.hpp>
#include <countdist/hmm/channels.hpp>
#include <countdist/hmm/sequences.hpp>

namespace countdist::detail::hmm {

/// Consecutive steps of one series.
struct Stretch {
  List<CountSpan> channels;  ///< The values of each: counts, or numbers of rows.
  Index first = 0;           ///< Its first row among the regressors.

  Index size() const { return std::ssize(channels[0]); }

  bool is_gap(Index t) const {
    for (const CountSpan y : channels) {
      if (y[to_size(t)] != missing) return false;
    }
    return true;
  }

  /// At most `steps` steps.
  Stretch part(Index from, Index steps) const {
    Stretch result{channels, first + from};
    for (CountSpan& y : result.channels)
      y = y.subspan(to_size(from), to_size(std::min(steps, size() - from)));
    return result;
  }

  /// Gaps at the end of a series carry no information.
  Stretch without_last_gaps() const {
    Index steps = size();
    while (steps > 0 && is_gap(steps - 1)) --steps;
    return part(0, steps);
  }
};

/// Independent series.
using Stretches = List<Stretch>;

inline Index steps_in(const Stretches& all) {
  return all.empty() ? 0 : all.back().first + all.back().size();
}

/// These three check the counts, and refer to them.
inline Stretches checked_series(std::string_view function, const Counts& y) {
  check_counts(function, y);
  return {{{as_span(y)}}};
}

inline Stretches checked_series(std::string_view function, const Sequences& y) {
  Stretches all;
  for (Index i = 0; i < y.size(); ++i) {
    check_counts(function, y[i], y.size() == 1 ? "y" : element("y", i));
    all.push_back({{as_span(y[i])}, steps_in(all)});
  }
  return all;
}

inline Stretches checked_series(std::string_view function, const ChannelCounts& y) {
  if (y.channels().empty()) reject_size(function, "the number of channels", 0, 1, "or more");
  Stretch whole;
  for (const Counts& channel : y.channels()) {
    const std::string name = element("channel", whole.channels.size());
    whole.channels.push_back(as_span(channel));
    require_size(function, "the size of " + name, channel.size(), whole.size(), "as the first's");
    check_counts(function, channel, name);
  }
  Stretches all;
  for (const Index length : y.lengths().empty() ? std::vector{whole.size()} : y.lengths()) {
    require(length >= 0 && length <= whole.size() - steps_in(all), function,
            element("lengths", all.size()), length, "from 0 to the number of rows left");
    all.push_back(whole.part(steps_in(all), length));
  }
  require_size(function, "the sum of lengths", steps_in(all), whole.size(), "one per row");
  return all;
}

/// The counts of channel c in `parts`, each at its row, with gaps between them.
inline std::vector<Count> at_their_rows(const Stretches& parts, Index c, Index steps) {
  std::vector<Count> counts(to_size(steps), missing);
  for (const Stretch& y : parts) {
    for (Index t = y.first; const Count count : y.channels[c]) counts[to_size(t++)] = count;
  }
  return counts;
}

/// Gives channel c other values, which stand end to end.
inline void replace_channel(Stretches& all, Index c, CountSpan values) {
  for (Stretch& y : all) y.channels[c] = values.subspan(to_size(y.first), to_size(y.size()));
}

/// A value's position among the distinct ones. The position after the last stands for a gap.
using Symbol = std::uint32_t;

/// One channel of some series, end to end.
struct EncodedChannel {
  explicit EncodedChannel(Slice<const CountSpan> all) : distinct(tally(all)) {
    for (const WeightedCount& entry : distinct) values.push_back(entry.y);
    Index size = 0;
    for (const CountSpan series : all) size += std::ssize(series);
    symbols.resize(size);
    const Count low = values.empty() ? 0 : values.front();
    const Count width = values.empty() ? 0 : values.back() - low;
    // A table of all the counts in the range is faster than a search, unless it outgrows the data.
    // With the search alone, a log-likelihood took 2.4 times as long.
    constexpr Index small_table = 1000;
    if (width > size + small_table) {
      encode(all, [&](Count y) { return static_cast<Symbol>(position(distinct, y)); });
      return;
    }
    List<Symbol> lookup(static_cast<Index>(width) + 1);
    for (Symbol s = 0; const Count y : values) lookup[static_cast<Index>(y - low)] = s++;
    encode(all, [&](Count y) { return lookup[static_cast<Index>(y - low)]; });
  }

  Index gap() const { return std::ssize(values); }

  Tally distinct;
  std::vector<Count> values;  ///< Those of that tally.
  List<Symbol> symbols;

 private:
  template <class Find>
  void encode(Slice<const CountSpan> all, const Find& find) {
    const auto none = static_cast<Symbol>(gap());
    Symbol* next = symbols.data();
    for (const CountSpan series : all) {
      for (const Count y : series) *next++ = y == missing ? none : find(y);
    }
  }
};

/// Steps with several counts seldom repeat, so the symbol of such a step is its own number.
class EncodedSeries {
 public:
  EncodedSeries(Slice<const Stretch> all, Index width) {
    for (Index c = 0; c < width; ++c) {
      List<CountSpan> own;
      for (const Stretch& y : all) own.push_back(y.channels[c]);
      channels.emplace_back(own);
    }
    if (!std::in_range<Symbol>(gap()))
      reject<std::overflow_error>("Hmm", "the number of distinct steps", gap(), "below 2^32");
    for (const Stretch& y : all) {
      for (Index t = 0; t < y.size() && is_joint(); ++t)
        steps_.push_back(static_cast<Symbol>(y.is_gap(t) ? gap() : steps_.size()));
    }
  }

  List<EncodedChannel> channels;

  bool is_joint() const { return channels.size() > 1; }
  Slice<const Symbol> symbols() const { return is_joint() ? steps_ : channels[0].symbols; }
  Index gap() const { return is_joint() ? channels[0].symbols.size() : channels[0].gap(); }

  /// Channel c's own symbol at the steps with the symbol s, which is no gap.
  Index symbol_in(Index c, Index s) const {
    return is_joint() ? static_cast<Index>(channels[c].symbols[s]) : s;
  }

  /// Adds up weights, which have a column per symbol, by the values of channel c. The result has a
  /// row per value, and a column for each of the first `rows`.
  Matrix sums_in(Index c, const Matrix& weights, Index rows) const {
    const Index values = channels[c].gap();
    if (!is_joint()) return transposed(top_left(weights, rows, values));
    Matrix sums = zeros(weights.rows(), values + 1);
    for (Index t = 0; const Symbol own : channels[c].symbols)
      add_scaled(column(sums, static_cast<Index>(own)), 1, column(weights, t++));
    return transposed(top_left(sums, rows, values));
  }

 private:
  List<Symbol> steps_;
};

}  // namespace countdist::detail::hmm
