#pragma once

// The E-step in the usual case: the transitions are constant, and no state is all but ruled out.
//
//   forward[t](j)  = b[t](j) sum over i of forward[t - 1](i) A(i, j)
//   backward[t](i) = b[t](i) sum over j of A(i, j) backward[t + 1](j)
//   moves[t](i, j) is proportional to forward[t - 1](i) A(i, j) backward[t](j)
//
// Each step of a recursion waits for the one before, so the two run side by side: from the two ends
// to the middle, keeping their vectors, and then each on through the half that the other has kept.

#include <numbers>

#include <countdist/detail/hmm/forward_backward.hpp>
#include <countdist/detail/math/products.hpp>

namespace countdist::detail::hmm {

/// The vectors at the ends of a piece of a series. All but the last are up to a factor.
struct PieceEnds {
  Vector predicted;  ///< What the forward recursion started from, before the first count.
  Vector future;     ///< What the backward one started from, after the last count.
  Vector forward;    ///< Where the forward one arrived, with the last count.
  Vector backward;   ///< Where the backward one arrived, with the first count.
  Vector smoothed;   ///< The probabilities at the first count.
};

/// Runs one piece, or two of equal length that share the count where they meet. A matrix of
/// states has a column for each piece.
class TwoSided {
 public:
  /// Each piece has at least 3 counts, and `kept` has room for a padded vector at each.
  TwoSided(const Chain& chain, const EmissionTable& table, Slice<const Symbol> y, Index pieces,
           double* kept, ExpectedCounts& expected)
      : chain_(chain),
        table_(table),
        n_(chain.width),
        pieces_(pieces),
        last_((y.size() - 1) / pieces),
        y_(y.data()),
        kept_(kept),
        expected_(expected) {
    // A padding state must look like state 0 here too.
    for (double* entries = backward_.data(); entries < backward_.data() + n_ * n_; entries += n_)
      std::fill(entries + chain.states, entries + n_, entries[0]);
    for (Index i = 0; i < n_; ++i)
      predicted_(i, 0) = chain.start[i] > 0 ? chain.start[i] : std::exp(chain.start[i]);
  }

  /// Guesses where the recursions start, by running them over so many counts before and after each
  /// piece. A piece at an end of the series takes 0 there.
  void warm_up(Index before, Index after) {
    Side forward = begin(forward_, future_, -before, 1, 0);
    Side backward = begin(backward_, future_, last_ + after, -1, last_);
    for (Index k = 1; k < std::max(before, after) && is_safe_; k += chunk) {
      const auto steps = [k](Index all) { return std::clamp<Index>(all - k, 0, chunk); };
      rescale(forward);
      rescale(backward);
      advance<false>(forward, steps(before), backward, steps(after));
    }
    if (before > 0) predicted_ = next_of(forward, forward.latest);
    if (after > 0) future_ = next_of(backward, backward.latest);
    for (Index p = 0; p < pieces_; ++p) {
      if (before > 0) normalise(column(predicted_, p));
      if (after > 0) normalise(column(future_, p));
    }
    log_scale_ = 0;
  }

  /// Adds to the expected counts, and writes each piece's ends. Returns the sum of their log
  /// masses; if that is NaN, some probability came too near underflow, and the sums are spoiled.
  double run(PieceEnds* ends) {
    Side forward = begin(forward_, predicted_, 0, 1, 0);
    Side backward = begin(backward_, future_, last_, -1, last_);
    const Index half = last_ / 2;
    // Whether the vectors of each chunk are on another scale than those before.
    List<bool> is_rescaled(half / chunk + 2, true);
    is_low_ = true;
    for (Index k = 1; k < half && is_safe_;) {
      const Index steps = std::min(chunk - k % chunk, half - k);
      if (is_low_) {
        rescale(forward);
        rescale(backward);
      }
      is_rescaled[k / chunk] = is_low_;
      advance<false>(forward, steps, backward, steps);
      k += steps;
    }
    const Index odd_steps = last_ + 1 - 2 * half;
    for (Index k = 0; k < odd_steps; ++k) {
      rescale(forward);
      advance<false>(forward, 1, backward, 0);
    }
    if (!is_safe_) return undefined;
    double log_mass = log_scale_;
    for (const double total : join(forward)) log_mass += std::log(total);

    for (Index k = 0; k < odd_steps; ++k) {
      join(backward);
      advance<true>(forward, 0, backward, 1);
      if (k > 0) add_pairs(backward, 1);  // The move across the middle is the other side's.
    }
    Matrix second;  // The backward side's vectors before its last step.
    for (Index k = half; k > 0 && is_safe_;) {
      const Index steps = k == 1 ? 1 : std::min((k - 1) % chunk + 1, k - 1);
      if (k == half || k == 1 || is_rescaled[k / chunk]) {
        join(forward);
        join(backward);
      }
      if (k == 1) second = backward.latest;
      advance<true>(forward, steps, backward, steps);
      add_pairs(forward, steps);
      add_pairs(backward, steps);
      k -= steps;
    }
    if (!is_safe_) return undefined;
    const Matrix after_first = next_of(backward, second);
    for (Index p = 0; p < pieces_; ++p) {
      const auto own = [p](const Matrix& all) { return to_vector(column(all, p)); };
      ends[p] = {own(predicted_), own(future_), own(forward.latest), own(backward.latest),
                 elementwise_product(column(after_first, p), {kept_ + n_ * p, n_})};
    }
    return log_mass;
  }

 private:
  /// Steps between the tests for underflow.
  static constexpr Index chunk = 32;
  /// Products of two such values are still normal numbers.
  static constexpr double least = 1e-140;
  /// A side is rescaled below this, which leaves the next chunk room to fall.
  static constexpr double low = 1e-50;
  /// The first rescaling would hide what underflow took from a smaller vector.
  static constexpr double least_first = 1e-100;

  struct Cursor {
    const double* matrix;
    const Symbol* symbol;  ///< The first piece's latest count.
    double* kept;          ///< The place of its vectors.
  };

  struct Side : Cursor {
    Index direction;
    Matrix latest;  ///< The predicted probabilities, or the future's masses, times that count's.
    AlignedDoubles trail;  ///< What `latest` was before each step of a chunk, in the order of time.
  };

  /// The doubles that one step keeps.
  Index stride() const { return n_ * pieces_; }

  Side begin(AlignedDoubles& matrix, const Matrix& start, Index t, Index direction, Index place) {
    Side side{{matrix.data(), y_ + t, kept_ + stride() * place},
              direction,
              start,
              AlignedDoubles(stride() * chunk)};
    for (Index p = 0; p < pieces_; ++p) {
      const auto symbol = static_cast<Index>(side.symbol[p * last_]);
      const MutableView latest = column(side.latest, p);
      assign(latest, [&](auto at) { return at(latest) * at(column(table_.scaled, symbol)); });
      log_scale_ += table_.shift[symbol];
      is_safe_ = is_safe_ && largest(latest.head(chain_.states)) > least_first;
    }
    copy(side.latest, {side.kept, stride()});
    return side;
  }

  // By a power of two, whose log costs nothing.
  void rescale(Side& side) {
    for (Index p = 0; p < pieces_; ++p) {
      int exponent = 0;
      std::frexp(sum(column(side.latest, p)), &exponent);
      multiply_by(column(side.latest, p), std::ldexp(1.0, -exponent));
      log_scale_ += exponent * std::numbers::ln2;
    }
  }

  // The vectors one step on, before that step's masses.
  const Matrix& next_of(const Side& side, const Matrix& latest) {
    multiply(side.matrix, n_, {latest.data(), 1, n_}, n_, n_, pieces_, next_.data());
    is_safe_ = is_safe_ && smallest(next_) >= least;
    return next_;
  }

  // Scales a side so that its product with what the other has kept is a probability. Returns the
  // divisors.
  std::array<double, 2> join(Side& side) {
    const Matrix& next = next_of(side, side.latest);
    const double* other = side.kept + stride() * side.direction;
    std::array<double, 2> totals{1, 1};
    for (Index p = 0; p < pieces_; ++p) {
      totals[to_size(p)] =
          dot(column(next, p).head(chain_.states), {other + n_ * p, chain_.states});
      multiply_by(column(side.latest, p), 1 / totals[to_size(p)]);
    }
    return totals;
  }

  // One recursion during a chunk. Unless they are pointers, its values can stay in registers.
  template <class V, bool Joined, class Values>
  struct Walker {
    Values latest;
    Values next = latest;

    COUNTDIST_INLINE void multiply(const double* matrix, Index n) {
      V::each(n, [&](Index k)
                     COUNTDIST_INLINE_LAMBDA { V::put(next, k, V::times(matrix + k, latest, n)); });
    }

    COUNTDIST_INLINE void finish(Index n, const double* masses, double* totals, double* kept,
                                 double* trail, typename V::Packet& lowest) {
      V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
        const auto product = V::at(next, k);
        const auto weighted = product * V::at(masses, k);
        lowest = min(lowest, product);
        if constexpr (Joined) {
          V::put(totals, k, multiply_add(product, V::at(kept, k), V::at(totals, k)));
          V::put(trail, k, V::at(latest, k));
        } else {
          V::put(kept, k, weighted);
        }
        V::put(latest, k, weighted);
      });
    }

    COUNTDIST_INLINE void leave(Index n, double* place) const {
      V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA { V::put(place, k, V::at(latest, k)); });
    }
  };

  // The forward side takes `ahead` steps, and the other `back`.
  template <bool Joined>
  void advance(Side& forward, Index ahead, Side& backward, Index back) {
    with_state_vectors<16>(n_, [&]<class V>(V /*vectors*/) COUNTDIST_INLINE_LAMBDA {
      // Vectors that outgrow the registers stay in place, and two pieces make one tiled product.
      if constexpr (V::fixed_width == 0) {
        if (pieces_ == 2) return walk<V, Joined, true>(forward, ahead, backward, back);
      }
      walk<V, Joined, false>(forward, ahead, backward, back);
    });
    forward.symbol += ahead;
    forward.kept += stride() * ahead;
    backward.symbol -= back;
    backward.kept -= stride() * back;
  }

  template <class V, bool Joined, bool Tiled>
  COUNTDIST_INLINE void walk(Side& forward, Index ahead, Side& backward, Index back) {
    const Index n = V::fixed_width > 0 ? V::fixed_width : n_;
    const Index step = stride();
    const Index apart = last_;
    const bool has_two = V::fixed_width > 0 ? pieces_ == 2 : Tiled;
    const Index second = step - n;
    const double* const masses = table_.scaled.data();
    const double* const shifts = table_.shift.data();
    double* const totals = expected_.totals.data();
    typename V::Packet lowest = 1.0;
    double shift = 0;

    const auto walker = [&](Side& side, Index place) COUNTDIST_INLINE_LAMBDA {
      double* const latest = side.latest.data() + place;
      if constexpr (Tiled) {
        return Walker<V, Joined, double*>{latest, next_.data() + place};
      } else {
        return Walker<V, Joined, typename V::Values>{V::load(latest, n)};
      }
    };
    auto up = walker(forward, 0);
    auto down = walker(backward, 0);
    auto second_up = walker(forward, second);
    auto second_down = walker(backward, second);
    const auto take_step = [&](auto& one, auto& two, const double* matrix, const Symbol* symbol,
                               double* kept, double* trail) COUNTDIST_INLINE_LAMBDA {
      // Both products come before any store, which their loads might be made to wait for.
      if constexpr (Tiled) {
        V::times_two(matrix, one.latest, n, one.next);
      } else {
        one.multiply(matrix, n);
        if (has_two) two.multiply(matrix, n);
      }
      const auto own = static_cast<Index>(symbol[0]);
      one.finish(n, masses + n * own, totals + n * own, kept, trail, lowest);
      if constexpr (!Joined) shift += shifts[own] + (has_two ? shifts[symbol[apart]] : 0);
      if (!has_two) return;
      const auto other = static_cast<Index>(symbol[apart]);
      two.finish(n, masses + n * other, totals + n * other, kept + n, trail + n, lowest);
    };
    const Cursor first = forward;
    const Cursor last = backward;
    double* const up_trail = forward.trail.data();
    double* const down_trail = backward.trail.data() + step * back;
    for (Index s = 1; s <= std::max(ahead, back); ++s) {
      const Index offset = step * s;
      if (s <= ahead)
        take_step(up, second_up, first.matrix, first.symbol + s, first.kept + offset,
                  up_trail + offset - step);
      if (s <= back)
        take_step(down, second_down, last.matrix, last.symbol - s, last.kept - offset,
                  down_trail - offset);
    }
    // With one piece, the first overwrites the second.
    second_up.leave(n, forward.latest.data() + second);
    second_down.leave(n, backward.latest.data() + second);
    up.leave(n, forward.latest.data());
    down.leave(n, backward.latest.data());
    log_scale_ += shift;
    is_safe_ = is_safe_ && !any(lowest < least);
    is_low_ = any(lowest < low);
  }

  // One matrix product serves the moves of a whole chunk.
  void add_pairs(Side& side, Index steps) {
    const double* other = side.direction > 0 ? side.kept - stride() * (steps - 1) : side.kept;
    const double* to = side.direction > 0 ? other : side.trail.data();
    const Strided from{side.direction > 0 ? side.trail.data() : other, n_, 1};
    const Index depth = steps * pieces_;
    if (n_ <= 4) {
      with_widest_pack<4>([&]<AnyPack Pack>() {
        using Two = Lanes<std::min<int>(Pack::width, 2)>;
        if (n_ == 2) multiply_tile<Two, 2 / Two::size, 2>(to, 2, from, 2, depth, moves_.data());
        if (n_ == 4) multiply_tile<Pack, 4 / Pack::size, 4>(to, 4, from, 4, depth, moves_.data());
      });
    } else {
      multiply(to, n_, from, n_, depth, n_, moves_.data());
    }
    add_scaled(expected_.pairs, 1, moves_);
  }

  const Chain& chain_;
  const EmissionTable& table_;
  Index n_;
  Index pieces_;
  Index last_;  // The position of a piece's last count.
  const Symbol* y_;
  double* kept_;
  ExpectedCounts& expected_;
  AlignedDoubles forward_{chain_.forward};
  AlignedDoubles backward_{chain_.backward};
  Matrix predicted_ = filled(n_, pieces_, 1);
  Matrix future_ = predicted_;
  Matrix next_ = predicted_;
  Matrix moves_ = Matrix(n_, n_);
  double log_scale_ = 0;
  bool is_safe_ = true;
  bool is_low_ = true;  // Whether it is time to rescale.
};

}  // namespace countdist::detail::hmm
