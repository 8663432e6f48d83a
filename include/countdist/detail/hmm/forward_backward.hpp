#pragma once

// The forward and backward recursions over a series of any length, in bounded memory. The
// forward one is that of chain.hpp. The backward one needs only its results:
//
//   moves[t](i, j)     = filtered[t - 1](i) A[t](i, j) smoothed[t](j) / predicted[t](j)
//   smoothed[t - 1](i) = sum over j of moves[t](i, j)

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/hmm/scaled_steps.hpp>

namespace countdist::detail::hmm {

/// What the backward recursion adds up. The moves are laid out as the chain's matrices are.
struct ExpectedCounts {
  void reset(const Chain& chain, Index slots) {
    set_zeros(totals, chain.width, slots);
    set_zeros(moves, chain.width, chain.forward.cols());
    set_zeros(pairs, chain.width, chain.forward.cols());
  }

  /// The expected moves out of state i, with a row per kind of step and a column per next state.
  Matrix out_of(const Chain& chain, Index i) const {
    Matrix n(moves.cols() / chain.width, chain.states);
    for (Index m = 0, first = 0; m < n.rows(); ++m, first += chain.width) {
      for (Index j = 0; j < n.cols(); ++j)
        n(m, j) = moves(i, first + j) + pairs(j, first + i) * chain.backward(i, first + j);
    }
    return n;
  }

  Matrix totals;  ///< Sums of smoothed probabilities: a row per state, padded.
  Matrix moves;   ///< From the steps in log space.
  Matrix pairs;   ///< From the scaled steps.
};

/// How much of a very small state probability a caller wants.
enum class Keep {
  what_matters,  ///< All that can affect a likelihood, or a probability above 1e-100.
  everything,
};

/// A workspace. It refers to a chain and a table, whose values may change between calls.
class ForwardBackward {
 public:
  using Symbols = Slice<const Symbol>;

  /// A longer series is cut into segments, and all but the last are computed twice.
  static constexpr Index default_capacity = Index{1} << 21;

  ForwardBackward(const Chain& chain, const EmissionTable& table, Keep keep = Keep::what_matters,
                  Index capacity = default_capacity)
      : chain_(chain),
        table_(table),
        least_filtered_(keep == Keep::everything ? smallest_scaled : 0),
        segment_length_(std::max<Index>(capacity / chain.width, 1)),
        step_(chain.states),
        smoothed_(chain.width),
        earlier_(chain.width),
        origins_(chain.states) {}

  /// Moves `latest` past y, and returns the log of y's mass. Here and in `sweep`, y begins at step
  /// `first` of the chain.
  double advance(Symbols y, Index first, LogStep& latest) {
    latest.predict(chain_, first, earlier_);
    const double log_mass = forward(y, first, earlier_.data(), 0);
    latest = step_;
    return log_mass;
  }

  /// After a result of -inf: the position of the first count that could not occur.
  Index impossible() const { return impossible_; }

  /// Runs the forward recursion and returns the log-likelihood. Unless that is -inf, calls
  /// visit(position, segment) for each segment of y, from the last to the first.
  double sweep(Symbols y, Index first, FunctionRef<void(Index, Symbols)> visit) {
    const Index size = y.size();
    const Index segments = (size + segment_length_ - 1) / segment_length_;
    const Index longest = std::min(size, segment_length_);
    if (predicted_.cols() <= longest) predicted_.resize(chain_.width, longest + 1);
    checkpoints_.resize(chain_.width, segments);
    const auto segment = [&](Index s) {
      const Index from = s * segment_length_;
      return y.segment(from, std::min(segment_length_, size - from));
    };
    const auto run = [&](Index s, Index stride) {
      return forward(segment(s), first + s * segment_length_, predicted_.data(), stride);
    };

    double log_likelihood = 0;
    copy(chain_.start, column(predicted_, 0));
    for (Index s = 0; s < segments; ++s) {
      copy(column(predicted_, 0), column(checkpoints_, s));
      log_likelihood += run(s, s + 1 < segments ? 0 : chain_.width);
      if (log_likelihood == -infinity) {
        impossible_ += s * segment_length_;
        return log_likelihood;
      }
    }
    at_end_ = true;
    for (Index s = segments - 1; s >= 0; --s) {
      if (s + 1 < segments) {
        copy(column(checkpoints_, s), column(predicted_, 0));
        run(s, chain_.width);
      }
      visit(s * segment_length_, segment(s));
    }
    return log_likelihood;
  }

  /// During a visit: the step that has just seen count t of the segment.
  const LogStep& step_at(Symbols segment, Index t) {
    step_.condition(&predicted_(0, t), table_.log_mass_of(segment[t]));
    return step_;
  }

  /// During a visit: writes the filtered probabilities to the rows from `first` on.
  void filter(Symbols segment, Matrix& filtered, Index first) {
    Index t = 0;
    for (const Index log_step : log_steps_) {
      for (; t < log_step; ++t) {
        const double* mass = &table_.scaled(0, static_cast<Index>(segment[t]));
        double total = 0;
        for (Index k = 0; k < chain_.states; ++k) total += predicted_(k, t) * mass[k];
        for (Index k = 0; k < chain_.states; ++k)
          filtered(first + t, k) = predicted_(k, t) * mass[k] / total;
      }
      set_row(filtered, first + log_step, step_at(segment, t++).filtered);
    }
  }

  /// During a visit: the backward recursion. The smoothed probabilities of count t of the segment
  /// are added to column slots[t] of the totals.
  void backward(Symbols segment, const Symbol* slots, ExpectedCounts& expected) {
    for (Index p = log_steps_.size(); p-- > 0;) {
      const Index log_step = log_steps_[p];
      step_at(segment, log_step);
      step_back(first_ + log_step + 1, expected.moves);
      add_scaled(column(expected.totals, static_cast<Index>(slots[log_step])), 1, smoothed_);
      const Index first = p == 0 ? 0 : log_steps_[p - 1] + 1;
      if (first == log_step) continue;
      with_state_vectors<8>(chain_.width, [&]<class V>(V /*vectors*/) COUNTDIST_INLINE_LAMBDA {
        ScaledSteps<V>::backward(chain_, table_, segment.segment(first, log_step - first),
                                 first_ + first, &predicted_(0, first), slots + first,
                                 smoothed_.data(), expected.totals.data(), expected.pairs.data());
      });
    }
  }

  /// The smoothed probabilities of the earliest count that `backward` has reached, padded.
  const Vector& smoothed() const { return smoothed_; }

 private:
  // The last step is always in log space, so the probabilities leave with a sum of one.
  double forward(Symbols y, Index first, double* predicted, Index stride) {
    first_ = first;
    const Index size = y.size();
    double log_mass = 0;
    log_steps_.clear();
    for (Index t = 0; t < size; ++t) {
      double* hybrid = predicted + t * stride;
      if (smallest({hybrid, chain_.states}) > 0) {
        t += with_state_vectors<8>(
            chain_.width, [&]<class V>(V /*vectors*/) COUNTDIST_INLINE_LAMBDA {
              return ScaledSteps<V>::forward(chain_, table_, y.segment(t, size - 1 - t), first + t,
                                             least_filtered_, hybrid, stride, log_mass);
            });
        hybrid = predicted + t * stride;
      }
      log_mass += step_.condition(hybrid, table_.log_mass_of(y[t]));
      if (log_mass == -infinity) {
        impossible_ = t;
        break;
      }
      step_.predict(chain_.into(first + t + 1), hybrid + stride);
      if (stride != 0) log_steps_.push_back(t);
    }
    return log_mass;
  }

  // Given the next state, the present one depends on the past alone. So this step only ever
  // multiplies probabilities, and an underflow cannot grow into an error that matters.
  void step_back(Index next, Matrix& moves) {
    const Index states = chain_.states;
    fill(earlier_, 0);
    if (at_end_) copy(step_.filtered, earlier_);
    for (Index j = 0; j < states && !at_end_; ++j) {
      if (smoothed_[j] == 0) continue;
      step_.origins(chain_.into(next), j, origins_.data());
      for (Index i = 0; i < states; ++i) {
        earlier_[i] += origins_[i] * smoothed_[j];
        moves(i, chain_.first_column(next) + j) += origins_[i] * smoothed_[j];
      }
    }
    normalise(earlier_);
    copy(earlier_, smoothed_);
    at_end_ = false;
  }

  const Chain& chain_;
  const EmissionTable& table_;
  double least_filtered_;
  Index segment_length_;
  LogStep step_;
  Matrix predicted_;       // Hybrid; a column per count of the segment.
  Matrix checkpoints_;     // The first column of each segment.
  List<Index> log_steps_;  // The steps of the segment that were taken in log space.
  Vector smoothed_;
  Vector earlier_;
  Vector origins_;
  Index first_ = 0;  // The step of the chain at which the segment begins.
  Index impossible_ = 0;
  bool at_end_ = true;
};

}  // namespace countdist::detail::hmm
