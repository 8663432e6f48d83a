// Linear fits and network epochs on the bike rentals, and how a fit scales with its rows.
// regression.py runs this beside R and PyTorch.

#include <benchmark/benchmark.h>

#include <chrono>

#include <countdist/distributions.hpp>
#include <countdist/regression.hpp>

#include "bench/measure.hpp"
#include "regression/designs.hpp"

namespace {

namespace cd = countdist;

template <class D>
void time_fit(benchmark::State& state, const test::Sample& data) {
  for ([[maybe_unused]] auto run : state) {
    const auto fit = cd::fit_regression<D>(data.X, data.y);
    if (fit.status != cd::Status::converged) return state.SkipWithError(fit.message.c_str());
    state.counters["log_likelihood"] = fit.log_likelihood;
    state.counters["steps"] = fit.iterations;
  }
}

// With argument 1, an intercept is added to every indicator: the same model, but without zeros.
template <class D>
void bike(benchmark::State& state) {
  if (!test::has_data()) return state.SkipWithError("set COUNTDIST_DATA_DIR");
  static const test::Sample design = test::bike_design();
  test::Sample data = design;
  data.X.leftCols(24).array() += static_cast<double>(state.range(0));
  time_fit<D>(state, data);
}

// From one progress call to the next: shuffling, training on every row, and the loss of every row.
void epoch(benchmark::State& state) {
  if (!test::has_data()) return state.SkipWithError("set COUNTDIST_DATA_DIR");
  static const test::Sample data = test::bike_design();
  using Clock = std::chrono::steady_clock;
  constexpr int epochs = 10;
  for ([[maybe_unused]] auto run : state) {
    std::vector<Clock::time_point> ends;
    cd::fit_network<cd::Poisson<>>(
        data.X, data.y,
        {.hidden = {32},
         .batch_size = 32,
         .validation_fraction = 0,
         .max_iterations = epochs + 1,
         .progress = [&ends](const cd::Epoch&) { ends.push_back(Clock::now()); }});
    state.SetIterationTime(std::chrono::duration<double>(ends.back() - ends.front()).count() /
                           epochs);
  }
}

// The peak memory is that of the whole process, X and y included.
void rows(benchmark::State& state) {
  const test::Sample data =
      test::simulate_design(cd::Likelihood<cd::Poisson<>>(), state.range(0), 25);
  time_fit<cd::Poisson<>>(state, data);

  state.counters["peak_over_x"] =
      1e6 * bench::peak_megabytes() / (8.0 * static_cast<double>(data.X.size()));
}

BENCHMARK_TEMPLATE(bike, cd::Poisson<>)->DenseRange(0, 1)->Iterations(5);
BENCHMARK_TEMPLATE(bike, cd::NegBinomial<>)->DenseRange(0, 1)->Iterations(5);
BENCHMARK_TEMPLATE(bike, cd::GenPoisson<>)->DenseRange(0, 1)->Iterations(5);
BENCHMARK(epoch)->UseManualTime()->Iterations(1);
BENCHMARK(rows)->Arg(100'000)->Arg(1'000'000)->Iterations(2);

}  // namespace

BENCHMARK_MAIN();
