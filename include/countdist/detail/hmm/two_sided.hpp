#pragma once

// The E-step in the usual case, where no state is ever all but ruled out. Each step of a recursion
// waits for the one before, so the forward and the backward one run side by side: from the two ends
// to the middle, keeping their vectors, and then each on through the half that the other has kept.

#include <numbers>

#include <countdist/detail/hmm/forward_backward.hpp>
#include <countdist/detail/math/products.hpp>

namespace countdist::detail::hmm {

template <int Width>
class TwoSided {
 public:
  /// `kept` has a column for each of at least 3 counts.
  TwoSided(const Chain& chain, const EmissionTable& table, std::span<const Symbol> y, double* kept,
           Matrix& totals)
      : chain_(chain),
        n_(chain.width),
        masses_(table.scaled.data()),
        shifts_(table.shift.data()),
        y_(y),
        kept_(kept),
        totals_(totals.data()) {}

  /// Adds to `pairs`, as ScaledSteps::backward does, and to the totals by symbol. `first` gets the
  /// smoothed probabilities at the first count. Returns the log-likelihood; if that is NaN, some
  /// probability came too near underflow, and the sums are spoiled.
  double run(Matrix& pairs, Vector& first) {
    // A padding state must look like state 0 here too.
    Matrix transition = chain_.backward;
    for (Index i = chain_.states; i < n(); ++i) set_row(transition, i, row(transition, 0));
    const Vector start =
        mapped(chain_.start, [](double hybrid) { return hybrid > 0 ? hybrid : std::exp(hybrid); });
    const Index size = std::ssize(y_);
    const Index half = (size - 1) / 2;
    Side forward = begin(chain_.forward, start, 0, 1);
    Side backward = begin(transition, filled(n(), 1), size - 1, -1);
    // Whether the vectors of each chunk are on another scale than those before.
    std::vector<bool> is_rescaled(to_size(half / chunk + 2), true);
    for (Index k = 1; k < half && is_safe_;) {
      const Index steps = std::min(chunk - k % chunk, half - k);
      if (is_low_) {
        rescale(forward);
        rescale(backward);
      }
      is_rescaled[to_size(k / chunk)] = is_low_;
      advance<false>(forward, steps, backward, steps);
      k += steps;
    }
    const Index odd_steps = size - 2 * half;
    for (Index k = 0; k < odd_steps; ++k) {
      rescale(forward);
      advance<false>(forward, 1, backward, 0);
    }
    if (!is_safe_) return undefined;
    const double log_likelihood = log_scale_ + std::log(join(forward));

    for (Index k = 0; k < odd_steps; ++k) {
      join(backward);
      advance<true>(forward, 0, backward, 1);
      if (k > 0) add_pairs(backward, 1, pairs);  // The move across the middle is the other side's.
    }
    for (Index k = half; k > 0 && is_safe_;) {
      const Index steps = k == 1 ? 1 : std::min((k - 1) % chunk + 1, k - 1);
      if (k == half || k == 1 || is_rescaled[to_size(k / chunk)]) {
        join(forward);
        join(backward);
      }
      advance<true>(forward, steps, backward, steps);
      add_pairs(forward, steps, pairs);
      add_pairs(backward, steps, pairs);
      k -= steps;
    }
    first = product_with(backward.matrix, column(backward.trail, 0).begin());
    assign(first, [&](auto at) { return at(first) * at(View(kept_, n())); });
    return is_safe_ ? log_likelihood : undefined;
  }

 private:
  using V = StateVectors<Width>;
  /// Steps between the tests for underflow.
  static constexpr Index chunk = 32;
  /// Products of two such values are still normal numbers.
  static constexpr double least = 1e-140;

  struct Side {
    const double* matrix;
    Index t;  ///< Of the latest count.
    Index direction;
    Vector latest;  ///< The predicted probabilities, or the future's masses, times that count's.
    Matrix trail;   ///< What `latest` was before each step of a chunk, in the order of time.
  };

  Index n() const { return Width > 0 ? Width : n_; }
  const double* masses_at(Index t) const {
    return masses_ + n() * static_cast<Index>(y_[to_size(t)]);
  }

  Side begin(const Matrix& matrix, const Vector& start, Index t, Index direction) {
    Side side{matrix.data(), t, direction, elementwise_product(start, {masses_at(t), n()}),
              Matrix(n(), chunk)};
    std::copy_n(side.latest.data(), n(), kept_ + n() * t);
    log_scale_ += shifts_[y_[to_size(t)]];
    // The first rescaling would hide what underflow took from this.
    is_safe_ = is_safe_ && largest(View(side.latest).head(chain_.states)) > 1e-100;
    return side;
  }

  Vector product_with(const double* matrix, const double* x) const {
    Vector result(n());
    V::each(n(), [&](Index k) { V::put(result, k, V::times(matrix + k, x, n())); });
    return result;
  }

  // By a power of two, whose log costs nothing.
  void rescale(Side& side) {
    int exponent = 0;
    std::frexp(sum(side.latest), &exponent);
    multiply_by(side.latest, std::ldexp(1.0, -exponent));
    log_scale_ += exponent * std::numbers::ln2;
  }

  // Scales a side so that its product with what the other has kept is a probability. Returns the
  // divisor.
  double join(Side& side) {
    const Vector next = product_with(side.matrix, side.latest.data());
    is_safe_ = is_safe_ && smallest(next) >= least;
    const double total = dot(View(next).head(chain_.states),
                             {kept_ + n() * (side.t + side.direction), chain_.states});
    multiply_by(side.latest, 1 / total);
    return total;
  }

  // A side during a chunk, as local values that the compiler can keep in registers.
  template <bool Joined, int Direction>
  struct Walker {
    const double* matrix;
    const Symbol* symbol;
    double* kept;
    double* trail;
    typename V::Values latest;
    typename V::Values next = latest;

    Walker(const TwoSided& all, Side& side, Index steps)
        : matrix(side.matrix),
          symbol(&all.y_[to_size(side.t)]),
          kept(all.kept_ + all.n() * side.t),
          trail(&side.trail(0, Direction > 0 ? 0 : steps - 1)),
          latest(V::load(side.latest.data(), all.n())) {}

    COUNTDIST_INLINE void multiply(Index n) {
      V::each(n, [&](Index k) { V::put(next, k, V::times(matrix + k, latest, n)); });
    }

    COUNTDIST_INLINE void finish(Index n, const double* masses, double* totals,
                                 typename V::Packet& lowest) {
      const Index column = n * static_cast<Index>(*(symbol += Direction));
      kept += n * Direction;
      V::each(n, [&](Index k) {
        const auto product = V::at(next, k);
        const auto weighted = product * V::at(masses, column + k);
        lowest = min(lowest, product);
        if constexpr (Joined) {
          V::put(totals, column + k,
                 multiply_add(product, V::at(kept, k), V::at(totals, column + k)));
          V::put(trail, k, V::at(latest, k));
        } else {
          V::put(kept, k, weighted);
        }
        V::put(latest, k, weighted);
      });
      if constexpr (Joined) trail += n * Direction;
    }

    COUNTDIST_INLINE void leave(Index n, Side& side, Index steps) const {
      V::each(n, [&](Index k) { V::put(side.latest, k, V::at(latest, k)); });
      side.t += steps * Direction;
    }
  };

  // The forward side takes `ahead` steps, and the other `back`.
  template <bool Joined>
  [[gnu::noinline]] void advance(Side& forward, Index ahead, Side& backward, Index back) {
    Walker<Joined, 1> up(*this, forward, ahead);
    Walker<Joined, -1> down(*this, backward, std::max<Index>(back, 1));
    const Index width = n();
    const double* const masses = masses_;
    const double* const shifts = shifts_;
    double* const totals = totals_;
    typename V::Packet lowest = 1.0;
    double shift = 0;
    for (Index s = 0; s < std::max(ahead, back); ++s) {
      // Both products come before any store, which their loads might be made to wait for.
      up.multiply(width);
      down.multiply(width);
      if (s < ahead) up.finish(width, masses, totals, lowest);
      if (s < back) down.finish(width, masses, totals, lowest);
      if constexpr (!Joined) shift += shifts[*up.symbol] + (s < back ? shifts[*down.symbol] : 0);
    }
    up.leave(width, forward, ahead);
    down.leave(width, backward, back);
    log_scale_ += shift;
    is_safe_ = is_safe_ && !any(lowest < least);
    is_low_ = any(lowest < 1e-50);
  }

  // One matrix product serves the moves of a whole chunk.
  void add_pairs(const Side& side, Index steps, Matrix& pairs) {
    const double* other = kept_ + n() * (side.direction > 0 ? side.t - steps + 1 : side.t);
    const double* to = side.direction > 0 ? other : side.trail.data();
    const Strided from{side.direction > 0 ? side.trail.data() : other, n(), 1};
    if constexpr (Width > 0 && Width < register_width) {
      multiply_tile<typename V::Packet, 1, Width>(to, n(), from, n(), steps, moves_.data());
    } else {
      multiply(to, n_, from, n_, steps, n_, moves_.data());
    }
    add_scaled(pairs, 1, moves_);
  }

  const Chain& chain_;
  Index n_;
  const double* masses_;
  const double* shifts_;
  std::span<const Symbol> y_;
  double* kept_;
  double* totals_;
  Matrix moves_ = Matrix(n_, n_);
  double log_scale_ = 0;
  bool is_safe_ = true;
  bool is_low_ = true;  // Whether it is time to rescale.
};

/// See TwoSided::run.
inline double two_sided(const Chain& chain, const EmissionTable& table, std::span<const Symbol> y,
                        double* kept, ExpectedCounts& expected, Vector& first) {
  const auto run = [&]<int Width>() {
    return TwoSided<Width>(chain, table, y, kept, expected.totals).run(expected.pairs, first);
  };
  if (chain.width == 2) return run.operator()<2>();
  if (chain.width == 4) return run.operator()<4>();
  if (chain.width == 8) return run.operator()<8>();
  return chain.width == 16 ? run.operator()<16>() : run.operator()<0>();
}

}  // namespace countdist::detail::hmm
