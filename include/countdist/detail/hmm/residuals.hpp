#pragma once

// Normal pseudo-residuals (Zucchini, MacDonald and Langrock, 2016, section 6.2). With w the
// probabilities of the states given the other counts, F(y) = sum over k of w(k) F[k](y). The
// residual runs from the normal quantile of F(y - 1) to that of F(y).

#include <numbers>

#include <countdist/detail/hmm/emission_table.hpp>
#include <countdist/detail/math/normal.hpp>
#include <countdist/detail/math/scalar.hpp>
#include <countdist/hmm/results.hpp>

namespace countdist::detail::hmm {

/// log w for one channel, with a row per state and a column per step.
inline Matrix log_state_weights(const Chain& chain, const EncodedSeries& y,
                                const EmissionTable& table, Index channel, Given given) {
  const Index states = chain.states;
  const Index size = y.symbols().size();
  Matrix result = zeros(states, size);
  LogStep step(states);
  const auto add = [&](Index t, const Vector& predicted) {
    for (Index k = 0; k < states; ++k) result(k, t) += log_of_hybrid(predicted[k]);
    step.condition(predicted.data(), table.log_mass_of(y.symbols()[t]));
  };
  Vector predicted;
  for (Index t = 0; t < size; ++t) {
    step.predict(chain, t, predicted);
    add(t, predicted);
  }
  if (given == Given::past) return result;
  // The mass of the future obeys the same recursion, with the transposed matrix.
  predicted = filled(chain.width, 1);
  for (Index t = size - 1; t >= 0; --t) {
    add(t, predicted);
    step.predict(chain.into(t).transposed(), predicted.data());
    for (Index c = 0; c < y.channels.size(); ++c) {
      if (c == channel) continue;
      add_scaled(column(result, t), 1, column(table.by_channel[c], y.symbol_in(c, t)));
    }
    const double total = log_sum_exp(states, [&](Index k) { return result(k, t); });
    for (double& weight : column(result, t)) weight -= total;
  }
  return result;
}

/// The logs of the masses on the two sides of a cut. The smaller one holds the digits.
struct LogSides {
  double below;
  double above;

  double normal_score() const {
    return below < above ? normal_quantile_of_log(below) : -normal_quantile_of_log(above);
  }
};

/// `log_tails` is a LogTails.
template <class Tails>
PseudoResiduals find_residuals(const Matrix& log_weights, const EncodedChannel& y,
                               const Tails& log_tails) {
  const Index states = log_weights.rows();

  List<LogSides> before;
  List<LogSides> after;
  for (const Count value : y.values) {
    for (Index k = 0; k < states; ++k) {
      const std::array<double, 4> tails = log_tails(k, value);
      before.push_back({tails[0], tails[1]});
      after.push_back({tails[2], tails[3]});
    }
  }

  const Vector gaps = filled(log_weights.cols(), undefined);
  PseudoResiduals residuals{gaps, gaps, gaps};
  for (Index t = 0; t < log_weights.cols(); ++t) {
    const Symbol symbol = y.symbols[t];
    if (symbol == y.values.size()) continue;
    const auto mixed = [&](const List<LogSides>& table) {
      const LogSides* of = &table[static_cast<Index>(symbol) * states];
      return LogSides{
          log_sum_exp(states, [&](Index k) { return log_weights(k, t) + of[k].below; }),
          log_sum_exp(states, [&](Index k) { return log_weights(k, t) + of[k].above; })};
    };
    const LogSides low = mixed(before);
    const LogSides high = mixed(after);
    const LogSides middle{log_add(low.below, high.below) - std::numbers::ln2,
                          log_add(low.above, high.above) - std::numbers::ln2};
    residuals.lower[t] = low.normal_score();
    residuals.middle[t] = middle.normal_score();
    residuals.upper[t] = high.normal_score();
  }
  return residuals;
}

}  // namespace countdist::detail::hmm
