#pragma once

// The probabilities of the hidden states behind a series, and draws of them.

#include <numeric>

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/hmm/forward_backward.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail::hmm {

/// A series and the table of its emissions under a model.
class Decoder {
 public:
  Decoder(std::string_view function, const Chain& chain, const LogMasses& log_masses,
          const Counts& y, Index capacity = ForwardBackward::default_capacity)
      : function_(function),
        chain_(chain),
        capacity_(capacity),
        masses_(log_masses),
        encoded_(checked(function, y)) {
    table_.fill(chain.states, encoded_.values, log_masses);
  }

  const Chain& chain() const { return chain_; }
  const EncodedSeries& encoded() const { return encoded_; }
  Index size() const { return std::ssize(encoded_.symbols); }

  /// Of count t in each state.
  const double* log_masses(Index t) const {
    return table_.log_mass_of(encoded_.symbols[to_size(t)]);
  }

  [[noreturn]] void reject_at(Index t) const {
    reject_impossible(function_, element("y", t),
                      masses_.count_of(encoded_.values[encoded_.symbols[to_size(t)]]));
  }

  Matrix filter() const {
    Matrix filtered(size(), chain_.states);
    ForwardBackward recursions(chain_, table_, Keep::everything, capacity_);
    sweep(recursions,
          [&](Index first, Symbols segment) { recursions.filter(segment, filtered, first); });
    return filtered;
  }

  Matrix smooth() const {
    Matrix smoothed(size(), chain_.states);
    ForwardBackward recursions(chain_, table_, Keep::everything, capacity_);
    ExpectedCounts expected;
    std::vector<Symbol> slots;
    sweep(recursions, [&](Index first, Symbols segment) {
      slots.resize(segment.size());
      std::iota(slots.begin(), slots.end(), Symbol{0});
      expected.reset(chain_.width, std::ssize(segment));
      recursions.backward(segment, slots.data(), expected);
      for (Index t = 0; t < std::ssize(segment); ++t) {
        const MutableView probabilities = column(expected.totals, t).head(chain_.states);
        normalise(probabilities);
        set_row(smoothed, first + t, probabilities);
      }
    });
    return smoothed;
  }

  /// Forward filtering, backward sampling.
  Eigen::MatrixXi sample(Index draws, FunctionRef<double()> uniform) const {
    const Index states = chain_.states;
    Eigen::MatrixXi paths(draws, size());
    Matrix origins(states, states);
    std::vector<bool> known;
    ForwardBackward recursions(chain_, table_, Keep::what_matters, capacity_);
    sweep(recursions, [&](Index first, Symbols segment) {
      for (Index t = first + std::ssize(segment) - 1; t >= first; --t) {
        const LogStep& step = recursions.step_at(segment, t - first);
        known.assign(to_size(states), false);
        const auto given = [&](Index next) {
          if (!known[to_size(next)]) step.origins(chain_, next, &origins(0, next));
          known[to_size(next)] = true;
          return &origins(0, next);
        };
        for (Index d = 0; d < draws; ++d) {
          const double* odds = t + 1 == size() ? step.filtered().data() : given(paths(d, t + 1));
          paths(d, t) = pick(odds, states, uniform());
        }
      }
    });
    return paths;
  }

 private:
  using Symbols = ForwardBackward::Symbols;

  static CountSpan checked(std::string_view function, const Counts& y) {
    check_counts(function, y);
    return as_span(y);
  }

  void sweep(ForwardBackward& recursions, FunctionRef<void(Index, Symbols)> visit) const {
    if (recursions.sweep(encoded_.symbols, visit) == -infinity) reject_at(recursions.impossible());
  }

  std::string_view function_;
  const Chain& chain_;
  Index capacity_;
  LogMasses masses_;
  EncodedSeries encoded_;
  EmissionTable table_;
};

}  // namespace countdist::detail::hmm
