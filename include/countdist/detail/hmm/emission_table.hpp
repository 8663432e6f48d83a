#pragma once

// The log mass of each symbol in each state, which is all that the recursions know of a family:
//
//   log b[k](y) = sum over the channels c of log P(y[c] | state k),   where a gap adds 0

#include <countdist/detail/hmm/chain.hpp>
#include <countdist/detail/hmm/series.hpp>

namespace countdist::detail::hmm {

/// The emissions of a model. A value is a count, or with regressors the number of a row.
class LogMasses {
 public:
  virtual Index channels() const = 0;
  /// Fills row `state` of a matrix with that state's log mass of each value of channel c.
  virtual void write(Index c, Index state, CountSpan values, Matrix& log_mass) const = 0;

  Count count_of(Index c, Count value) const {
    return counts(c).empty() || value == missing ? value : counts(c)[to_size(value)];
  }

 protected:
  ~LogMasses() = default;
  /// Where the values are numbers of rows, the count of each; else empty.
  virtual CountSpan counts(Index c) const = 0;
};

inline void check_log_mass(double log_mass, Count y) {
  if (log_mass < infinity) return;
  reject("Hmm", "an emission's logp(" + to_text(y) + ")", log_mass, "finite or -inf");
}

/// `step` has the count of each channel.
[[noreturn]] inline void reject_impossible(std::string_view function, std::string text,
                                           CountSpan step) {
  text += " is ";
  for (const Count y : step) text += (y == missing ? "missing" : to_text(y)) + ", ";
  fail<std::domain_error>(function, text + "but must be " +
                                        (step.size() > 1 ? "counts" : "a count") +
                                        " that some reachable state can emit");
}

[[noreturn]] inline void reject_impossible(std::string_view function, std::string_view name,
                                           const Stretch& y, Index t, const LogMasses& log_masses) {
  List<Count> step(log_masses.channels());
  for (Index c = 0; c < step.size(); ++c)
    step[c] = log_masses.count_of(c, y.channels[c][to_size(t)]);
  reject_impossible(function, element(name, t), step);
}

/// Each matrix has a row per state, padded, and a column per symbol.
struct EmissionTable {
  void fill(Index states, const EncodedSeries& y, const LogMasses& log_masses) {
    const Index width = padded_width(states);
    by_channel.resize(log_masses.channels());
    for (Index c = 0; c < log_masses.channels(); ++c) {
      const CountSpan values = y.channels[c].values;
      Matrix& own = by_channel[c];
      set_zeros(own, width, std::ssize(values) + 1);
      for (Index k = 0; k < states; ++k) log_masses.write(c, k, values, own);
      if (sum(own) < infinity) continue;
      for (Index i = 0; i < width * std::ssize(values); ++i)
        check_log_mass(own(i), log_masses.count_of(c, values[to_size(i / width)]));
    }
    set_zeros(joint_, width, y.is_joint() ? y.gap() + 1 : 0);
    for (Index t = 0; t + 1 < joint_.cols(); ++t) {
      for (Index c = 0; c < by_channel.size(); ++c)
        add_scaled(column(joint_, t), 1, column(by_channel[c], y.symbol_in(c, t)));
    }
    scaled.resize(width, y.gap() + 1);
    shift.resize(scaled.cols());
    for (Index s = 0; s < shift.size(); ++s) {
      const double* const logs = log_mass_of(static_cast<Symbol>(s));
      double highest = std::numeric_limits<double>::lowest();
      for (Index k = 0; k < states; ++k) highest = std::max(highest, logs[k]);
      for (Index k = 0; k < width; ++k) scaled(k, s) = logs[k < states ? k : 0] - highest;
      shift[s] = highest;
    }
    exponentiate(scaled);
  }

  const double* log_mass_of(Symbol symbol) const {
    return &(joint_.size() > 0 ? joint_ : by_channel[0])(0, static_cast<Index>(symbol));
  }

  List<Matrix> by_channel;  ///< The log masses, by each channel's own symbols.
  Matrix scaled;            ///< exp(log b - shift)
  Vector shift;             ///< Each symbol's largest log b.

 private:
  Matrix joint_;
};

}  // namespace countdist::detail::hmm
