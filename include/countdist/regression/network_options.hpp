#pragma once

#include <countdist/core/known.hpp>
#include <countdist/core/observer.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/config.hpp>

namespace countdist {

/// One layer of a network: outputs = weights inputs + bias. All but the last are followed by ReLU.
struct Layer {
  Eigen::MatrixXd weights = {};  ///< A row per output and a column per input.
  Eigen::VectorXd bias = {};     ///< One per output.
};

/// One pass over the training rows. A loss is minus the mean log mass.
struct Epoch {
  int iteration = 0;           ///< From 1.
  double training_loss = 0;    ///< Of the batches, as each was met.
  double validation_loss = 0;  ///< At the end; of the training rows if none is held out.
};

/// Options of `fit_network`.
struct NetworkOptions {
  /// The widths of the ReLU layers. With none, the model is linear.
  std::vector<int> hidden = {32, 32};
  /// Added to the latent value of each row (the last, if there are several).
  Eigen::VectorXd offset = {};
  /// Multiplies the log mass of each row.
  Eigen::VectorXd weights = {};

  int batch_size = 32;          ///< Rows in each step.
  double learning_rate = 3e-3;  ///< Adam's.
  /// Each step shrinks the weights (not the biases) by the share learning_rate * weight_decay.
  double weight_decay = 0.02;

  /// The share of rows, drawn at random, that is held out to decide when to stop.
  double validation_fraction = 0.15;
  /// If not empty, these rows are held out instead: whole days, say, where neighbours are alike.
  std::vector<Eigen::Index> validation_rows = {};
  int max_iterations = 500;  ///< Epochs.
  /// Stop when the validation loss has not fallen by `tolerance` for `patience` epochs.
  int patience = 20;
  double tolerance = 1e-4;  ///< See `patience`.
  std::uint64_t seed = 1;   ///< Of the first weights, the held-out rows and the shuffles.
  /// Called after each epoch.
  std::function<void(const Epoch&)> progress = {};
  Known known = {};        ///< What the distribution knows, such as a number of trials.
  Observer observer = {};  ///< Follows the fit, and may cancel it.
};

/// The part of a trained network that does not depend on the family's type.
struct NetworkSummary {
  std::vector<Epoch> history = {};  ///< In order.
  int iterations = 0;               ///< How many epochs ran.
  int best_iteration = 0;           ///< The epoch whose weights were kept; 0 is the constant model.
  double log_likelihood = 0;        ///< Of all rows, those held out too.
  /// converged if it stopped early, iteration_limit, or stalled if the loss ended infinite.
  Status status = Status::failed;
};

}  // namespace countdist
