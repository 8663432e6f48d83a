#pragma once

// The Baum-Welch iteration. Its E-step finds the expected numbers of starts in each state, of moves
// n(i, j), and of each value in each state. Its M-step sets initial in proportion to the first and
// A(i, j) = n(i, j) / sum over l of n(i, l), and fits each emission to its weighted values.

#include <exception>

#include <countdist/detail/hmm/fit_data.hpp>
#include <countdist/detail/hmm/pieces.hpp>
#include <countdist/detail/hmm/squarem.hpp>
#include <countdist/detail/hmm/stationary.hpp>

namespace countdist::detail::hmm {

/// EM from one start, as far as it has come.
struct EmRun {
  Parameters at;
  std::vector<double> trace = {};
  bool converged = false;
  /// The expected number of times that each state (row) emitted each symbol.
  Matrix weights = {};

  double log_likelihood() const { return trace.empty() ? -infinity : trace.back(); }
  int iterations() const { return static_cast<int>(trace.size()) - 1; }
};

/// With `squarem`, some iterations try an extrapolation in place of a plain step.
enum class Acceleration { none, squarem };

/// `plain` turns off the two-sided pass, which a test compares with it.
enum class Passes { fastest, plain };

/// A workspace for one thread.
class BaumWelch {
 public:
  BaumWelch(const Problem& problem, Index states, Passes passes = Passes::fastest)
      : problem_(problem),
        passes_(passes),
        chain_(filled(states, 1), filled(states, states, 1)),
        recursions_(chain_, table_),
        pieces_(chain_, table_) {}
  BaumWelch(const BaumWelch&) = delete;
  BaumWelch& operator=(const BaumWelch&) = delete;

  /// The E-step. Returns the log-likelihood; unless that is -inf, sets the expected counts below.
  double expect(const Parameters& at) {
    chain_ = at.slopes.empty()
                 ? Chain(at.initial, at.transition)
                 : problem_.kinds.chain(problem_.data.function, at.initial, at.logits());
    try {
      table_.fill(at.states(), problem_.encoded, Masses(problem_, at));
      fault_ = nullptr;
    } catch (const std::domain_error&) {
      // Where a user's formula fails, this start or extrapolation is dropped, and others go on.
      fault_ = std::current_exception();
      return -infinity;
    }
    double log_likelihood = sum_series();
    while (std::isnan(log_likelihood)) log_likelihood = sum_series();
    return std::min(log_likelihood, 0.0);
  }

  const Vector& starts() const { return starts_; }

  /// Out of state i, with a row per kind of step and a column per next state.
  Matrix moves(Index i) const { return expected_.out_of(chain_, i); }

  /// Of channel c, with a row per value and a column per state.
  Matrix weights(Index c) const {
    return problem_.encoded.sums_in(c, expected_.totals, chain_.states);
  }

  LogitMStep logit_m_step(const Parameters& at, Index i) const {
    return {problem_.kinds.X, moves(i), at.logits(), i};
  }

  /// After an E-step that gave -inf: names the count at fault.
  [[noreturn]] void reject_start(const Parameters& at) const {
    if (fault_) std::rethrow_exception(fault_);
    const std::string name = problem_.series.size() == 1 ? "y" : element("y", sequence_);
    reject_impossible(problem_.data.function, name, problem_.series[sequence_],
                      recursions_.impossible(), Masses(problem_, at));
  }

  /// Iterates until one iteration gains no more than tolerance * (1 + |log-likelihood|), or the
  /// run has had `max_iterations` in all. It can be taken up again.
  void run(EmRun& state, int max_iterations, double tolerance,
           Acceleration acceleration = Acceleration::none) {
    Parameters& at = state.at;
    if (problem_.stationary) at.initial = LimitingMatrix(at.transition).stationary();
    state.trace.resize(std::max<std::size_t>(state.trace.size(), 1));
    state.trace.back() = expect(at);
    List<Parameters> passed;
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
    if (state.log_likelihood() > -infinity)
      state.weights = top_left(expected_.totals, at.states(), problem_.encoded.gap());
  }

 private:
  // The limit on SQUAREM's step grows by this factor after a success, and shrinks after a failure.
  // Without a limit, simulated fits with transition covariates took 1.4 times as long.
  static constexpr double step_factor = 4;
  static constexpr double least_limit = 2;  // At 1 it would never extrapolate again.

  struct Masses final : LogMasses {
    Masses(const Problem& data, const Parameters& point) : problem(data), at(point) {}

    Index channels() const override { return problem.channels(); }
    void write(Index c, Index k, CountSpan values, Matrix& log_mass) const override {
      problem.emission(c).log_masses(&at.emissions[c](0, k), k, values, log_mass);
    }
    CountSpan counts(Index c) const override { return problem.emission(c).counts; }

    const Problem& problem;
    const Parameters& at;
  };

  // Fills the expected counts, and returns the log-likelihood, or NaN if Pieces asks for another
  // attempt.
  double sum_series() {
    expected_.reset(chain_, problem_.encoded.gap() + 1);
    starts_ = zeros(chain_.states);
    double log_likelihood = 0;
    Vector first;
    Index step = 0;
    for (sequence_ = 0; sequence_ < problem_.series.size(); ++sequence_) {
      const auto y = problem_.encoded.symbols().segment(step, problem_.series[sequence_].size());
      if (y.empty()) continue;
      if (passes_ == Passes::fastest && pieces_.suits(y.size())) {
        log_likelihood += pieces_.run(y, expected_, first);
      } else {
        log_likelihood +=
            recursions_.sweep(y, step, [this](Index /*first*/, ForwardBackward::Symbols segment) {
              recursions_.backward(segment, segment.data(), expected_);
            });
        first = recursions_.smoothed();
      }
      if (!(log_likelihood > -infinity)) break;
      add_scaled(starts_, 1, first);
      step += y.size();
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
    Parameters ahead = points.extrapolate(problem_.data.emissions, length);
    if (problem_.stationary) ahead.initial = LimitingMatrix(ahead.transition).stationary();
    const double log_likelihood = expect(ahead);
    if (!(log_likelihood >= state.log_likelihood())) {
      longest_step_ = std::max(length / step_factor, least_limit);
      return false;
    }
    if (length == longest_step_) longest_step_ *= step_factor;
    state.at = std::move(ahead);
    state.trace.push_back(log_likelihood);
    return true;
  }

  void maximise(Parameters& at) const {
    at.initial = starts_;
    normalise(at.initial);
    if (problem_.stationary) {
      Matrix n = moves(0);
      for (Index i = 1; i < at.states(); ++i) n = stacked(n, moves(i));
      refit_stationary(at.transition, n, starts_);
      at.initial = LimitingMatrix(at.transition).stationary();
    } else if (at.slopes.empty()) {
      for (Index i = 0; i < at.states(); ++i) {
        Matrix n = moves(i);
        // The data say nothing of a state that is not met.
        if (!(sum(n) > fewest_visits)) continue;
        normalise(n);
        set_row(at.transition, i, n);
      }
    } else {
      Logits B = at.logits();
      for (Index i = 0; i < at.states(); ++i) logit_m_step(at, i).improve(B);
      at.take(B);
    }
    for (Index c = 0; c < problem_.channels(); ++c)
      problem_.emission(c).refit(at.emissions[c], problem_.values(c), weights(c));
  }

  const Problem& problem_;
  Passes passes_;
  Chain chain_;
  EmissionTable table_;
  ForwardBackward recursions_;
  Pieces pieces_;
  ExpectedCounts expected_;
  Vector starts_;
  Index sequence_ = 0;
  double longest_step_ = step_factor;
  std::exception_ptr fault_;
};

}  // namespace countdist::detail::hmm
