#pragma once

// Normal pseudo-residuals (Zucchini, MacDonald and Langrock, 2016, section 6.2).

#include <numbers>

#include <countdist/detail/hmm/decoder.hpp>
#include <countdist/detail/math/normal.hpp>
#include <countdist/detail/math/scalar.hpp>
#include <countdist/hmm/results.hpp>

namespace countdist::detail::hmm {

/// The log probabilities of the states (rows) at each time, given the counts before it, and if
/// `both_sides` also those after it.
inline Matrix log_state_weights(const Decoder& series, bool both_sides) {
  const Index states = series.chain().states;
  Matrix result = zeros(states, series.size());
  LogStep step(states);
  const auto pass = [&](const Chain& chain, Index first, Index direction) {
    Vector predicted = chain.start;
    for (Index t = first; t >= 0 && t < series.size(); t += direction) {
      for (Index k = 0; k < states; ++k) result(k, t) += log_of_hybrid(predicted[k]);
      if (step.condition(predicted.data(), series.log_masses(t)) == -infinity) series.reject_at(t);
      step.predict(chain, predicted.data());
    }
  };
  pass(series.chain(), 0, 1);
  if (!both_sides) return result;
  // The mass of the future obeys the same recursion, with the transposed matrix.
  pass({filled(states, 1), top_left(series.chain().forward, states, states)}, series.size() - 1,
       -1);
  for (Index t = 0; t < series.size(); ++t) {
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

inline PseudoResiduals find_residuals(const Decoder& series, Given given,
                                      const LogTails& log_tails) {
  const EncodedSeries& y = series.encoded();
  const Matrix log_weights = log_state_weights(series, given == Given::others);
  const Index states = log_weights.rows();

  std::vector<LogSides> before;
  std::vector<LogSides> after;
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
    const Symbol symbol = y.symbols[to_size(t)];
    if (symbol == y.values.size()) continue;
    const auto mixed = [&](const std::vector<LogSides>& table) {
      const LogSides* of = &table[symbol * to_size(states)];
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
