#pragma once

// The inner loops of the recursions in chain.hpp and forward_backward.hpp. They never rescale:
// the probabilities shrink until one falls below `smallest_scaled`, usually after hundreds of
// steps, and then a LogStep takes that step and brings their sum back to one.

#include <countdist/detail/hmm/emission_table.hpp>
#include <countdist/detail/hmm/state_vectors.hpp>

namespace countdist::detail::hmm {

/// V is a StateVectors. `y` begins at step `first` of the chain.
template <class V>
class ScaledSteps {
 public:
  /// Takes steps until the next would underflow, and returns how many. Reads the predicted
  /// probabilities, writes each later set `stride` further on, and adds to `log_scale` what the
  /// table took out. A filtered probability below `least_filtered` ends the steps too.
  COUNTDIST_INLINE static Index forward(const Chain& chain, const EmissionTable& table,
                                        Slice<const Symbol> y, Index first, double least_filtered,
                                        double* predicted, Index stride, double& log_scale) {
    const Index n = Width > 0 ? Width : chain.width;
    const double* const masses = table.scaled.data();
    const double* const shifts = table.shift.data();
    auto next = V::copy(predicted, n);
    auto filtered = next;
    double shift = 0;
    Index steps = 0;
    for (const Symbol symbol : y) {
      const double* transposed = chain.forward.data() + n * chain.first_column(first + steps + 1);
      const double* mass = masses + n * static_cast<Index>(symbol);
      V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
        V::put(filtered, k, V::at(next, k) * V::at(mass, k));
      });
      auto underflows = typename V::Packet(1.0) < 0.0;
      V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
        const typename V::Packet sum = V::times(transposed + k, filtered.data(), n);
        V::put(next, k, sum);
        underflows = underflows | (sum < smallest_scaled) | (V::at(filtered, k) < least_filtered);
      });
      if (any(underflows)) break;
      predicted += stride;
      V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA { V::put(predicted, k, V::at(next, k)); });
      shift += shifts[symbol];
      ++steps;
    }
    log_scale += shift;
    return steps;
  }

  /// Goes back over steps that `forward` took. `smoothed` enters as the probabilities of the state
  /// after them and leaves as those of the first. Those of step t are added to column slots[t] of
  /// `totals`; pairs(j, i) gains the expected moves from i to j, divided by their probability.
  COUNTDIST_INLINE static void backward(const Chain& chain, const EmissionTable& table,
                                        Slice<const Symbol> y, Index first, const double* predicted,
                                        const Symbol* slots, double* smoothed, double* totals,
                                        double* pairs) {
    const Index n = Width > 0 ? Width : chain.width;
    const double* const masses = table.scaled.data();
    // `ratio` is smoothed over predicted, so the forward pass's scale cancels in every product. It
    // is carried as its two factors, or GCC would pass it from step to step through the stack.
    auto future = V::copy(smoothed, n);
    auto mass = future;
    auto ratio = future;
    auto filtered = future;
    V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
      V::put(mass, k, 1.0 / V::at(predicted + n * y.size(), k));
    });
    for (Index t = y.size() - 1; t >= 0; --t) {
      V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
        V::put(ratio, k, V::at(mass, k) * V::at(future, k));
      });
      const Index matrix = n * chain.first_column(first + t + 1);
      const double* transition = chain.backward.data() + matrix;
      const double* emitted = masses + n * static_cast<Index>(y[t]);
      double* total = totals + n * static_cast<Index>(slots[t]);
      V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
        V::put(future, k, V::times(transition + k, ratio.data(), n));
        V::put(mass, k, V::at(emitted, k));
        V::put(filtered, k, V::at(predicted + n * t, k) * V::at(mass, k));
        V::put(total, k, multiply_add(V::at(filtered, k), V::at(future, k), V::at(total, k)));
      });
      for (Index i = 0; i < chain.states; ++i) {
        const typename V::Packet from = *(filtered.data() + i);
        double* sums = pairs + matrix + n * i;
        V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
          V::put(sums, k, multiply_add(from, V::at(ratio, k), V::at(sums, k)));
        });
      }
    }
    V::each(n, [&](Index k) COUNTDIST_INLINE_LAMBDA {
      V::put(smoothed, k, V::at(predicted, k) * V::at(mass, k) * V::at(future, k));
    });
  }

 private:
  static constexpr int Width = V::fixed_width;
};

}  // namespace countdist::detail::hmm
