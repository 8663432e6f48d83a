#pragma once

// The Baum-Welch iteration.

#include <exception>

#include <countdist/detail/hmm/log_likelihood.hpp>
#include <countdist/detail/hmm/pieces.hpp>
#include <countdist/detail/hmm/squarem.hpp>
#include <countdist/detail/hmm/stationary_m_step.hpp>
#include <countdist/detail/watch.hpp>

namespace countdist::detail::hmm {

/// What stays the same from one start to the next.
struct Problem {
  Problem(std::string_view caller, const AnyFamily& emission_family, std::vector<CountSpan> all,
          bool stationary_start, Watch* told = nullptr)
      : function(caller),
        family(emission_family),
        stationary(stationary_start),
        watch(told),
        series(trimmed(std::move(all))),
        encoded(series),
        values(std::ssize(encoded.values)),
        frequencies(values.size()) {
    if (encoded.values.empty()) {
      reject<std::invalid_argument>(function, "the number of observed counts", 0, ">= 1");
    }
    for (Index s = 0; s < values.size(); ++s) {
      values[s] = family.adjusted(encoded.values[to_size(s)]);
      frequencies[s] = encoded.distinct[to_size(s)].weight;
    }
  }

  std::string_view function;
  const AnyFamily& family;
  bool stationary;
  Watch* watch;  ///< The work of an iteration is its number of states.
  std::vector<CountSpan> series;
  EncodedSeries encoded;
  Vector values;       ///< The distinct counts, adjusted for any regressors.
  Vector frequencies;  ///< Of each of them.

 private:
  // Gaps at the end would only slow EM down, by echoing the current transitions back to it.
  static std::vector<CountSpan> trimmed(std::vector<CountSpan> all) {
    for (CountSpan& y : all) y = without_last_gaps(y);
    return all;
  }
};

/// EM from one start, as far as it has come.
struct EmRun {
  Parameters at;
  std::vector<double> trace = {};
  bool converged = false;
  /// The expected number of times that each state (column) emitted each distinct count.
  Matrix weights = {};

  double log_likelihood() const { return trace.empty() ? -infinity : trace.back(); }
  int iterations() const { return static_cast<int>(trace.size()) - 1; }
};

/// With `squarem`, some iterations try an extrapolation in place of a plain step.
enum class Acceleration { none, squarem };

/// A workspace for one thread.
class BaumWelch {
 public:
  BaumWelch(const Problem& problem, Index states)
      : problem_(problem),
        chain_(filled(states, 1), filled(states, states, 1)),
        recursions_(chain_, table_),
        pieces_(chain_, table_) {}
  BaumWelch(const BaumWelch&) = delete;
  BaumWelch& operator=(const BaumWelch&) = delete;

  /// The E-step. Returns the log-likelihood; unless that is -inf, sets the expected counts below.
  double expect(const Parameters& at) {
    const Index states = at.states();
    const CountSpan values = problem_.encoded.values;
    chain_ = {at.initial, at.transition};
    try {
      table_.fill(states, values, at.log_masses(problem_.family));
      fault_ = nullptr;
    } catch (const std::domain_error&) {
      // Where a user's formula fails, this start or extrapolation is dropped, and others go on.
      fault_ = std::current_exception();
      return -infinity;
    }
    double log_likelihood = sum_series();
    while (std::isnan(log_likelihood)) log_likelihood = sum_series();
    if (log_likelihood == -infinity) return log_likelihood;
    moves_ = expected_.expected_moves(chain_);
    weights_ = transposed(top_left(expected_.totals, states, std::ssize(values)));
    return std::min(log_likelihood, 0.0);
  }

  const Vector& starts() const { return starts_; }
  const Matrix& moves() const { return moves_; }
  const Matrix& weights() const { return weights_; }

  /// After an E-step that gave -inf: names the count at fault.
  [[noreturn]] void reject_start() const {
    if (fault_) std::rethrow_exception(fault_);
    const Index t = recursions_.impossible();
    const std::string name =
        problem_.series.size() == 1 ? "y" : element("y", static_cast<Index>(sequence_));
    reject_impossible(
        problem_.function, element(name, t),
        LogMasses{{}, problem_.family.counts()}.count_of(problem_.series[sequence_][to_size(t)]));
  }

  /// Iterates until one iteration gains no more than tolerance * (1 + |log-likelihood|), or the
  /// run has had `max_iterations` in all. It can be taken up again.
  void run(EmRun& state, int max_iterations, double tolerance,
           Acceleration acceleration = Acceleration::none) {
    Parameters& at = state.at;
    if (problem_.stationary) at.initial = LimitingMatrix(at.transition).stationary();
    state.trace.resize(std::max<std::size_t>(state.trace.size(), 1));
    state.trace.back() = expect(at);
    std::vector<Parameters> passed;
    for (bool extrapolated = false; state.log_likelihood() > -infinity;) {
      state.converged = !extrapolated && has_settled(state.trace, tolerance);
      if (state.converged || state.iterations() >= max_iterations) break;
      if (!problem_.watch->goes_on(static_cast<double>(at.states()))) break;
      // An extrapolated point is off EM's path, and says little about its direction.
      if (acceleration == Acceleration::squarem && !extrapolated) passed.push_back(at);
      maximise(at);
      extrapolated = passed.size() == 2 && extrapolate({passed[0], passed[1], at}, state);
      if (passed.size() == 2) passed.clear();
      if (!extrapolated) state.trace.push_back(expect(at));
    }
    state.weights = std::move(weights_);
  }

 private:
  // Fills the expected counts, and returns the log-likelihood, or NaN if Pieces asks for another
  // attempt.
  double sum_series() {
    expected_.reset(chain_.width, problem_.values.size() + 1);
    starts_ = zeros(chain_.states);
    double log_likelihood = 0;
    Vector first;
    const Symbol* next = problem_.encoded.symbols.data();
    for (sequence_ = 0; sequence_ < problem_.series.size(); ++sequence_) {
      const ForwardBackward::Symbols y(next, problem_.series[sequence_].size());
      if (y.empty()) continue;
      next += y.size();
      if (pieces_.suits(std::ssize(y))) {
        log_likelihood += pieces_.run(y, expected_, first);
      } else {
        log_likelihood +=
            recursions_.sweep(y, [this](Index /*first*/, ForwardBackward::Symbols segment) {
              recursions_.backward(segment, segment.data(), expected_);
            });
        first = recursions_.smoothed();
      }
      if (!(log_likelihood > -infinity)) break;
      add_scaled(starts_, 1, first);
    }
    return log_likelihood;
  }

  static bool has_settled(const std::vector<double>& trace, double tolerance) {
    return tolerance > 0 && trace.size() > 1 &&
           trace.back() - trace.end()[-2] <= tolerance * (1 - trace.back());
  }

  // Takes the extrapolated point as the next iteration, unless it would descend.
  bool extrapolate(const Squarem& points, EmRun& state) {
    const double length = std::min(points.step_length(), longest_step_);
    if (length <= 1) return false;
    Parameters ahead = points.extrapolate(problem_.family, length);
    if (problem_.stationary) ahead.initial = LimitingMatrix(ahead.transition).stationary();
    const double log_likelihood = expect(ahead);
    if (!(log_likelihood >= state.log_likelihood())) {
      longest_step_ = std::max(length / 4, 2.0);
      return false;
    }
    if (length == longest_step_) longest_step_ *= 4;
    state.at = std::move(ahead);
    state.trace.push_back(log_likelihood);
    return true;
  }

  void maximise(Parameters& at) const {
    if (problem_.stationary) {
      refit_stationary(at.transition, moves_, starts_);
      at.initial = LimitingMatrix(at.transition).stationary();
    } else {
      at.initial = starts_;
      normalise(at.initial);
      for (Index i = 0; i < at.states(); ++i) {
        // The data say nothing of where a state leads if it is never left.
        Vector leaving = row(moves_, i);
        if (!(sum(leaving) > fewest_visits)) continue;
        normalise(leaving);
        set_row(at.transition, i, leaving);
      }
    }
    problem_.family.refit(at.emissions, problem_.encoded.values, weights_);
  }

  const Problem& problem_;
  Chain chain_;
  EmissionTable table_;
  ForwardBackward recursions_;
  Pieces pieces_;
  ExpectedCounts expected_;
  Vector starts_;
  Matrix moves_;
  Matrix weights_;
  std::size_t sequence_ = 0;
  double longest_step_ = 4;
  std::exception_ptr fault_;
};

}  // namespace countdist::detail::hmm
