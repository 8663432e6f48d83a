// The library's own small matrix products beside Eigen's, at the sizes that the models meet.

#include <benchmark/benchmark.h>

#include <countdist/detail/design/rows.hpp>

namespace products {

namespace detail = countdist::detail;
using Eigen::MatrixXd;

// A layer of a network on one batch: outputs, inputs and rows.
template <bool Ours>
void layer(benchmark::State& state) {
  const MatrixXd weights = MatrixXd::Random(state.range(0), state.range(1));
  const MatrixXd inputs = MatrixXd::Random(state.range(1), state.range(2));
  MatrixXd outputs(state.range(0), state.range(2));
  for ([[maybe_unused]] auto run : state) {
    if constexpr (Ours) {
      detail::Rows::of(weights).multiply(inputs, outputs);
    } else {
      outputs.noalias() = weights * inputs;
    }
    benchmark::DoNotOptimize(outputs.data());
  }
}

// The lower triangle of X' diag(w) X for one block of a regression's rows.
template <bool Ours>
void gram(benchmark::State& state) {
  const MatrixXd X = MatrixXd::Random(1024, state.range(0));
  const Eigen::VectorXd w = Eigen::VectorXd::Random(1024);
  MatrixXd weighted(X.rows(), X.cols());
  MatrixXd sum = MatrixXd::Zero(X.cols(), X.cols());
  for ([[maybe_unused]] auto run : state) {
    if constexpr (Ours) {
      detail::Rows::of(X).add_gram(w, sum);
    } else {
      weighted = w.asDiagonal() * X;
      sum.triangularView<Eigen::Lower>() += X.transpose() * weighted;
    }
    benchmark::DoNotOptimize(sum.data());
  }
}

BENCHMARK_TEMPLATE(layer, true)->Args({32, 32, 32})->Args({1, 32, 32});
BENCHMARK_TEMPLATE(layer, false)->Args({32, 32, 32})->Args({1, 32, 32});
BENCHMARK_TEMPLATE(gram, true)->Arg(5)->Arg(25)->Arg(100);
BENCHMARK_TEMPLATE(gram, false)->Arg(5)->Arg(25)->Arg(100);

}  // namespace products

BENCHMARK_MAIN();
