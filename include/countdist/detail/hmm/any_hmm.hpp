#pragma once

// What a given model says about some series, for any family.

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/hmm/emission_table.hpp>
#include <countdist/detail/shared.hpp>
#include <countdist/hmm/results.hpp>

namespace countdist::detail::hmm {

/// A state's log cdf and log survival function just below the count of a value, and then at it.
using LogTails = FunctionRef<std::array<double, 4>(Index state, Count value)>;

/// An Hmm without its type, and the series. The members without a comment are those of that class.
struct AnyHmm {
  std::string_view function;
  std::shared_ptr<const Chain> chain;
  const LogMasses& log_masses;
  Stretches series;                 ///< Only log_likelihood takes several.
  Index capacity = Index{1} << 21;  ///< See ForwardBackward.

  /// Each series goes on from `before`.
  COUNTDIST_ENTRY double log_likelihood(const LogStep& before) const;
  /// The filter after the last count.
  COUNTDIST_ENTRY LogStep last_step() const;
  COUNTDIST_ENTRY Matrix filter() const;
  COUNTDIST_ENTRY Matrix smooth() const;
  COUNTDIST_ENTRY std::vector<int> viterbi() const;
  COUNTDIST_ENTRY Eigen::MatrixXi sample_states(Index draws, FunctionRef<double()> uniform) const;
  COUNTDIST_ENTRY PseudoResiduals pseudo_residuals(Index channel, Given given,
                                                   LogTails tails) const;
};

/// Checks the probabilities, and makes their sums exact. Returns the Logits, if there are `slopes`.
COUNTDIST_ENTRY Logits check_chain(Vector& initial, Matrix& transition, const Logits& slopes,
                                   Index states);

/// The chain at some steps, for a model with these Logits.
COUNTDIST_ENTRY Chain chain_at(std::string_view function, const Vector& initial,
                               const Logits& logits, const Matrix& covariates, Index steps);

/// The long-run share of time in each state.
COUNTDIST_ENTRY Vector long_run_shares(const Vector& initial, const Matrix& transition);

/// The log probabilities of the states at step t of a chain that goes on from `latest`.
COUNTDIST_ENTRY Vector log_probabilities_at(Chain chain, LogStep latest, std::int64_t t);

}  // namespace countdist::detail::hmm

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/hmm/forward_backward.hpp>
#include <countdist/detail/hmm/residuals.hpp>
#include <countdist/detail/hmm/stationary.hpp>
#include <countdist/detail/hmm/transition_logit.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail::hmm {

struct Advanced {
  double log_mass;
  Index impossible;  ///< The step at which that became -inf, if it did.
};

/// Moves `latest` past y, a block at a time, so that memory does not grow with y.
inline Advanced advance(const AnyHmm& model, const Stretch& y, LogStep& latest) {
  constexpr Index block = 16'384;
  EmissionTable table;
  ForwardBackward recursions(*model.chain, table);
  double log_mass = 0;
  for (Index first = 0; first < y.size(); first += block) {
    const Stretch part = y.part(first, block);
    const EncodedSeries encoded({&part, 1}, y.channels.size());
    table.fill(model.chain->states, encoded, model.log_masses);
    log_mass += recursions.advance(encoded.symbols(), part.first, latest);
    if (log_mass == -infinity) return {log_mass, first + recursions.impossible()};
  }
  return {std::min(log_mass, 0.0), 0};  // Rounding can lift a certain event above 0.
}

COUNTDIST_ENTRY double AnyHmm::log_likelihood(const LogStep& before) const {
  double total = 0;
  for (const Stretch& y : series) {
    LogStep latest = before;
    total += advance(*this, y.without_last_gaps(), latest).log_mass;
  }
  return total;
}

COUNTDIST_ENTRY LogStep AnyHmm::last_step() const {
  require_size(function, "the number of series", series.size(), 1, "so leave out the lengths");
  LogStep latest(chain->states);
  const auto [log_mass, t] = advance(*this, series[0], latest);
  if (log_mass == -infinity) reject_impossible(function, "y", series[0], t, log_masses);
  return latest;
}

/// A whole series with the table of its emissions, and the recursions over it.
struct Decoder {
  using Symbols = ForwardBackward::Symbols;

  explicit Decoder(const AnyHmm& given, Keep keep = Keep::what_matters)
      : model(given),
        encoded(model.series, model.log_masses.channels()),
        recursions(*model.chain, table, keep, model.capacity) {
    if (model.series.size() != 1) reject();
    table.fill(model.chain->states, encoded, model.log_masses);
  }

  Index size() const { return encoded.symbols().size(); }

  /// Says what is wrong with the series.
  void reject() const { model.last_step(); }

  void sweep(FunctionRef<void(Index, Symbols)> visit) {
    if (recursions.sweep(encoded.symbols(), 0, visit) == -infinity) reject();
  }

  const AnyHmm& model;
  EncodedSeries encoded;
  EmissionTable table;
  ForwardBackward recursions;
};

COUNTDIST_ENTRY Matrix AnyHmm::filter() const {
  Decoder y(*this, Keep::everything);
  Matrix filtered(y.size(), chain->states);
  y.sweep([&](Index first, Decoder::Symbols part) { y.recursions.filter(part, filtered, first); });
  return filtered;
}

COUNTDIST_ENTRY Matrix AnyHmm::smooth() const {
  Decoder y(*this, Keep::everything);
  Matrix smoothed(y.size(), chain->states);
  ExpectedCounts expected;
  List<Symbol> slots;
  y.sweep([&](Index first, Decoder::Symbols segment) {
    slots.resize(segment.size());
    std::iota(slots.begin(), slots.end(), Symbol{0});
    expected.reset(*chain, segment.size());
    y.recursions.backward(segment, slots.data(), expected);
    for (Index t = 0; t < segment.size(); ++t) {
      const MutableView probabilities = column(expected.totals, t).head(chain->states);
      normalise(probabilities);
      set_row(smoothed, first + t, probabilities);
    }
  });
  return smoothed;
}

/// Forward filtering, backward sampling.
COUNTDIST_ENTRY Eigen::MatrixXi AnyHmm::sample_states(Index draws,
                                                      FunctionRef<double()> uniform) const {
  require(draws >= 1, function, "draws", draws, ">= 1");
  const Index states = chain->states;
  Decoder y(*this);
  Eigen::MatrixXi paths;
  paths.resize(draws, y.size());
  Matrix origins(states, states);
  List<bool> is_found;
  y.sweep([&](Index first, Decoder::Symbols segment) {
    for (Index t = first + segment.size() - 1; t >= first; --t) {
      const LogStep& step = y.recursions.step_at(segment, t - first);
      is_found.assign(states, false);
      const auto given = [&](Index next) {
        if (!is_found[next]) step.origins(chain->into(t + 1), next, &origins(0, next));
        is_found[next] = true;
        return &origins(0, next);
      };
      for (Index d = 0; d < draws; ++d) {
        const double* odds = t + 1 == y.size() ? step.filtered.data() : given(paths(d, t + 1));
        paths(d, t) = pick(odds, states, uniform());
      }
    }
  });
  return paths;
}

/// score[t](j) = log b[t](j) + the largest over i of score[t - 1](i) + log A[t](i, j). Ties go to
/// the lower state.
COUNTDIST_ENTRY std::vector<int> AnyHmm::viterbi() const {
  const Index states = chain->states;
  require(states <= 65'536, function, "the number of states", states, "at most 65536");
  const Decoder y(*this);
  List<std::uint16_t> predecessor(y.size() * states);
  Vector arriving = mapped(View(chain->start).head(states), log_of_hybrid);
  Vector score(states);
  int state = 0;
  for (Index t = 0; const Symbol symbol : y.encoded.symbols()) {
    const double* const log_mass = y.table.log_mass_of(symbol);
    double best = -infinity;
    for (Index k = 0; k < states; ++k) {
      score[k] = arriving[k] + log_mass[k];
      state = score[k] > best ? static_cast<int>(k) : state;
      best = std::max(best, score[k]);
    }
    if (best == -infinity) y.reject();
    // This keeps the digits that tell paths apart, however long the series.
    for (double& value : MutableView(score)) value -= best;
    const Transition A = chain->into(t + 1);
    for (Index j = 0; j < states; ++j) {
      Index from = 0;
      double highest = -infinity;
      for (Index i = 0; i < states; ++i) {
        const double value = score[i] + A.log(i, j);
        from = value > highest ? i : from;
        highest = std::max(highest, value);
      }
      arriving[j] = highest;
      predecessor[t * states + j] = static_cast<std::uint16_t>(from);
    }
    ++t;
  }
  std::vector<int> path(to_size(y.size()));
  for (Index t = y.size() - 1; t >= 0; --t) {
    path[to_size(t)] = state;
    if (t > 0) state = predecessor[(t - 1) * states + state];
  }
  return path;
}

COUNTDIST_ENTRY PseudoResiduals AnyHmm::pseudo_residuals(Index channel, Given given,
                                                         LogTails tails) const {
  last_step();  // It refuses a series that the model cannot produce.
  const Decoder y(*this);
  return find_residuals(log_state_weights(*chain, y.encoded, y.table, channel, given),
                        y.encoded.channels[channel], tails);
}

inline Vector checked_probabilities(const std::string& name, Vector values) {
  constexpr double typing_error = 1e-6;  // What six digits, or floats, leave in the sum.
  constexpr double rounding = 1e-15;     // Normalising cannot do better, and would change bits.
  for (Index k = 0; k < values.size(); ++k) {
    if (!(values[k] >= 0 && values[k] <= 1)) check_probability("Hmm", element(name, k), values[k]);
  }
  const double error = std::abs(sum(values) - 1);
  require(error <= typing_error, "Hmm", "the sum of " + name, sum(values), "1");
  if (error > rounding) normalise(values);
  return values;
}

COUNTDIST_ENTRY Logits check_chain(Vector& initial, Matrix& transition, const Logits& slopes,
                                   Index states) {
  if (states == 0) reject<std::invalid_argument>("Hmm", "the number of emissions", 0, ">= 1");
  const auto check_square = [states](const std::string& name, const Matrix& matrix) {
    require_size("Hmm", name + ".rows()", matrix.rows(), states, "one per emission");
    require_size("Hmm", name + ".cols()", matrix.cols(), states, "one per emission");
  };
  require_size("Hmm", "the size of initial", initial.size(), states, "one per emission");
  check_square("transition", transition);
  initial = checked_probabilities("initial", initial);
  for (Index i = 0; i < states; ++i)
    set_row(transition, i, checked_probabilities(element("transition", i), row(transition, i)));
  for (Index q = 0; q < slopes.size(); ++q) {
    check_square(element("transition_coefficients", q), slopes[q]);
    check_finite("Hmm", element("transition_coefficients", q), slopes[q]);
  }
  return slopes.empty() ? Logits() : logits_of(transition, slopes);
}

COUNTDIST_ENTRY Chain chain_at(std::string_view function, const Vector& initial,
                               const Logits& logits, const Matrix& covariates, Index steps) {
  check_transition_covariates(function, covariates, steps, slope_count(logits));
  return StepKinds(covariates).chain(function, initial, logits);
}

COUNTDIST_ENTRY Vector long_run_shares(const Vector& initial, const Matrix& transition) {
  return LimitingMatrix(transition).from(initial);
}

COUNTDIST_ENTRY Vector log_probabilities_at(Chain chain, LogStep latest, std::int64_t t) {
  constexpr std::int64_t most_single_steps = 1024;  // Beyond, squaring the matrix is faster.
  const Vector gap = zeros(chain.states);
  Vector predicted;
  latest.predict(chain, 0, predicted);
  for (Index step = 1; t > 0;) {
    if (chain.is_constant() && t > most_single_steps && t % 2 == 0) {
      chain = {gap, squared(top_left(chain.backward, chain.states, chain.states))};
      t /= 2;
    } else {
      latest.condition(predicted.data(), gap.data());
      latest.predict(chain, step++, predicted);
      --t;
    }
  }
  return mapped(View(predicted).head(chain.states), log_of_hybrid);
}

}  // namespace countdist::detail::hmm

#endif
