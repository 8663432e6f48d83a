#pragma once

// Trains and evaluates the network of any likelihood.

#include <countdist/detail/design/rows.hpp>
#include <countdist/detail/likelihood/erased_likelihood.hpp>
#include <countdist/regression/network_options.hpp>

namespace countdist::detail {

struct TrainedNetwork {
  NetworkSummary summary;
  std::vector<Layer> layers;
  Vector shared;
};

/// See fit_network.
COUNTDIST_ENTRY TrainedNetwork train_network(const Rows& X, const Counts& y,
                                             const AnyLikelihood& likelihood,
                                             const NetworkOptions& options);

COUNTDIST_ENTRY void check_layers(const std::vector<Layer>& layers, Index outputs);

/// The outputs, with a row per row of X.
COUNTDIST_ENTRY Matrix network_latents(const std::vector<Layer>& layers, const Rows& X);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/network/training.hpp>

namespace countdist::detail {

COUNTDIST_ENTRY TrainedNetwork train_network(const Rows& X, const Counts& y,
                                             const AnyLikelihood& likelihood,
                                             const NetworkOptions& options) {
  const Observations data = checked_observations(fit_network_name, X, y, likelihood, options);
  check_network_options(options);
  TrainedNetwork result;
  result.summary = Trainer(data, likelihood, options).train(result.layers, result.shared);
  return result;
}

COUNTDIST_ENTRY void check_layers(const std::vector<Layer>& layers, Index outputs) {
  if (layers.empty()) reject<std::invalid_argument>("Network", "the number of layers", 0, ">= 1");
  for (std::size_t l = 0; l < layers.size(); ++l) {
    const std::string name = element("layers", static_cast<Index>(l));
    const Layer& layer = layers[l];
    if (layer.weights.size() == 0) {
      reject<std::invalid_argument>("Network", "the size of " + name + ".weights", 0, ">= 1");
    }
    const bool last = l + 1 == layers.size();
    require_size("Network", "the number of rows of " + name + ".weights", layer.weights.rows(),
                 last ? outputs : layers[l + 1].weights.cols(),
                 last ? "one per latent" : "one per column of the next layer");
    require_size("Network", "the size of " + name + ".bias", layer.bias.size(),
                 layer.weights.rows(), "one per row of weights");
    check_finite("Network", name + ".weights", layer.weights);
    check_finite("Network", name + ".bias", layer.bias);
  }
}

COUNTDIST_ENTRY Matrix network_latents(const std::vector<Layer>& layers, const Rows& X) {
  List<Index> widths{X.cols};
  for (const Layer& layer : layers) widths.push_back(layer.bias.size());
  Matrix f(X.size, widths.back());
  Perceptron perceptron(std::move(widths));
  const Vector x = perceptron.pack(layers);
  for (Index first = 0; first < X.size; first += Perceptron::block) {
    const Index size = std::min<Index>(Perceptron::block, X.size - first);
    perceptron.input() = transposed(X.segment(first, size).dense());
    const Matrix& outputs = perceptron.forward(x);
    for (Index i = 0; i < size; ++i) set_row(f, first + i, column(outputs, i));
  }
  return f;
}

}  // namespace countdist::detail

#endif
