#pragma once

// A long series is cut into pieces, which fit the cache and run two at a time. A chain forgets, so
// a piece can guess where its recursions start from a few counts on either side. Each guess is then
// checked against the vector at which its neighbour arrives.

#include <countdist/detail/hmm/two_sided.hpp>

namespace countdist::detail::hmm {

/// A workspace. It refers to a chain and a table, whose values may change between calls.
class Pieces {
 public:
  Pieces(const Chain& chain, const EmissionTable& table) : chain_(chain), table_(table) {}

  /// Whether `run` takes a series of this length.
  bool suits(Index size) const {
    return chain_.is_constant() && !is_near_underflow_ && size >= shortest &&
           room(size) <= 2 * ForwardBackward::default_capacity;
  }

  /// Adds to the expected counts, sets the smoothed probabilities at the first count, and returns
  /// the log-likelihood. If that is NaN the sums are spoiled, and the next attempt is more careful.
  double run(Slice<const Symbol> y, ExpectedCounts& expected, Vector& first) {
    if (kept_.size() < room(y.size())) kept_ = AlignedDoubles(room(y.size()));
    double log_likelihood = 0;
    std::array<PieceEnds, 3> ends;  // Of the piece before, and of those at hand.
    for (Index from = 0, last = y.size() - 1; from < last;) {
      // Only a piece with an overlap on both sides can be one of two.
      const bool is_long = last - from >= 2 * length() + (from == 0 ? 2 : 1) * overlap_;
      const Index pieces = is_long && from > 0 ? 2 : 1;
      const Index steps = !is_long ? last - from : from == 0 ? overlap_ : length();
      TwoSided sides(chain_, table_, y.segment(from, pieces * steps + 1), pieces, kept_.data(),
                     expected);
      if (steps < last) sides.warm_up(from > 0 ? overlap_ : 0, is_long ? overlap_ : 0);
      log_likelihood += sides.run(&ends[1]);
      is_near_underflow_ = std::isnan(log_likelihood);
      if (is_near_underflow_) return undefined;
      if (from == 0) first = ends[1].smoothed;
      for (Index p = 0; p < pieces && from > 0; ++p) {
        const auto symbol = static_cast<Index>(y[from + p * steps]);
        log_likelihood -= connect(ends[to_size(p)], ends[to_size(p + 1)], symbol, expected);
      }
      if (std::isnan(log_likelihood)) {
        overlap_ *= overlap_growth;
        return undefined;
      }
      std::swap(ends[0], ends[to_size(pieces)]);
      from += pieces * steps;
    }
    return log_likelihood;
  }

 private:
  static constexpr Index shortest = 16;            // The plain pass takes a shorter series.
  static constexpr Index overlaps_per_piece = 16;  // So the guesses add a small share of the work.
  static constexpr Index overlap_growth = 4;       // After a wrong guess.

  Index length() const { return overlaps_per_piece * overlap_; }
  Index room(Index size) const { return chain_.width * std::min(size, 2 * (length() + overlap_)); }

  // Takes back what both pieces added for the count that they share, and returns the log mass that
  // both included. That is NaN if either guessed wrongly.
  double connect(const PieceEnds& left, const PieceEnds& right, Index symbol,
                 ExpectedCounts& expected) const {
    const View masses = column(table_.scaled, symbol).head(chain_.states);
    const Vector forward = elementwise_product(masses, right.predicted);
    if (!are_proportional(forward, left.forward) ||
        !are_proportional(elementwise_product(masses, left.future), right.backward))
      return undefined;
    add_scaled(column(expected.totals, symbol), -1, right.smoothed);
    return std::log(dot(forward, left.future)) + table_.shift[symbol];
  }

  // Entry by entry, since later counts can make the least probable state matter.
  static bool are_proportional(View guess, View found) {
    constexpr double rounding = 1e-13;
    constexpr double no_share = 1e-160;  // Far below the least that TwoSided allows.
    const double guessed = sum(guess);
    const double total = sum(found.head(guess.size()));
    for (Index i = 0; i < guess.size(); ++i) {
      const double share = found[i] / total;
      if (!(std::abs(guess[i] / guessed - share) <= rounding * share + no_share)) return false;
    }
    return true;
  }

  const Chain& chain_;
  const EmissionTable& table_;
  Index overlap_ = 128;             // The counts from which a guess is made.
  bool is_near_underflow_ = false;  // Once it was, so are later iterations.
  AlignedDoubles kept_;
};

}  // namespace countdist::detail::hmm
