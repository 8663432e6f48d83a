#pragma once

// Trains the network of any likelihood.

#include <countdist/detail/design/objective.hpp>
#include <countdist/detail/network/adam.hpp>
#include <countdist/detail/network/objective.hpp>
#include <countdist/detail/random/permutation.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail {

inline constexpr std::string_view fit_network_name = "fit_network";

inline void check_network_options(const NetworkOptions& options) {
  constexpr std::string_view function = fit_network_name;
  Index l = 0;
  for (const int width : options.hidden) {
    require(width >= 1, function, element("hidden", l++), width, ">= 1");
  }
  require(options.batch_size >= 1, function, "batch_size", options.batch_size, ">= 1");
  require(options.learning_rate > 0 && options.learning_rate < infinity, function, "learning_rate",
          options.learning_rate, "finite and > 0");
  require(options.weight_decay >= 0 && options.weight_decay * options.learning_rate < 1, function,
          "weight_decay", options.weight_decay, ">= 0 and < 1 / learning_rate");
  require(options.validation_fraction >= 0 && options.validation_fraction < 1, function,
          "validation_fraction", options.validation_fraction, "in [0, 1)");
  require(options.patience >= 1, function, "patience", options.patience, ">= 1");
  check_stopping_rule(function, options.max_iterations, options.tolerance);
}

/// The rows that count, in two parts.
struct RowSplit {
  List<Index> training;
  List<Index> validation;
};

inline RowSplit split_rows(const Observations& data, const NetworkOptions& options, Rng& rng) {
  List<bool> held(data.X.size);
  for (const Index row : options.validation_rows) {
    require(row >= 0 && row < data.X.size, fit_network_name, "an entry of validation_rows", row,
            "a row of X");
    held[row] = true;
  }
  RowSplit split;
  for (Index i = 0; i < data.X.size; ++i) {
    if (data.weight(i) > 0) (held[i] ? split.validation : split.training).push_back(i);
  }
  require(!split.training.empty(), fit_network_name, "the number of observed counts to train on", 0,
          ">= 1");
  if (options.validation_rows.empty()) {
    shuffle(split.training, rng);
    const double wanted = options.validation_fraction * static_cast<double>(split.training.size());
    const Index count = std::min(static_cast<Index>(std::ceil(wanted)), split.training.size() - 1);
    split.validation = List<Index>(split.training.end() - count, split.training.end());
    split.training.resize(split.training.size() - count);
  } else {
    require(!split.validation.empty(), fit_network_name,
            "the number of observed counts in validation_rows", 0, ">= 1");
  }
  return split;
}

/// The latent values and shared parameters of a constant model at the training mean. With an
/// offset, the last latent is moved to its best value; without that, small simulated fits took 1.6
/// times as long.
inline Vector network_start(Observations data, const RowSplit& split,
                            const AnyLikelihood& likelihood) {
  List<Count> training(data.y, data.y + data.X.size);
  for (const Index row : split.validation) training[row] = missing;
  data.y = training.data();
  const Vector ones = filled(data.X.size, 1);
  data.X = {data.X.size, 1, ones.data(), data.X.size};
  const int last = likelihood.latents - 1;
  const CountMoments counts = count_moments(fit_network_name, data);
  double mean_offset = 0;
  for (Index i = 0; data.offset != nullptr && i < data.X.size; ++i) {
    if (data.weight(i) > 0) mean_offset += data.weight(i) * data.offset[i] / counts.weight;
  }
  const auto of_last = [&](const Vector& x, GradientHessian* derivatives) {
    const double value = sum_rows(data, likelihood, x, Terms::log_mass, derivatives);
    for (Index i = 0; derivatives != nullptr && std::isfinite(value) && i < x.size(); ++i) {
      if (i != last) hold(*derivatives, i);
    }
    return value;
  };
  NewtonOptions rough{.max_iterations = 100, .tolerance = 1e-6};
  if (data.offset == nullptr) rough.max_iterations = 0;
  for (int attempt = 0; attempt < start_attempts; ++attempt) {
    Vector start = constant_start(likelihood, counts, attempt);
    start[last] -= mean_offset;
    const Maximum best = maximise(of_last, start, rough);
    if (std::isfinite(best.value)) return best.x;
  }
  fail<std::domain_error>(fit_network_name,
                          "some count is impossible at every starting point; check that the family "
                          "allows it, and that the offset is on the scale of the link");
}

class Trainer {
 public:
  Trainer(const Observations& data, const AnyLikelihood& likelihood, const NetworkOptions& options)
      : data_(data),
        options_(options),
        rng_(options.seed),
        split_(split_rows(data, options, rng_)),
        start_(network_start(data, split_, likelihood)),
        widths_(widths(likelihood)),
        objective_(data, likelihood, widths_, to_vector(View(start_).head(likelihood.latents))),
        adam_(first_weights(likelihood), options.learning_rate, retained(likelihood)) {}

  /// Leaves the best weights in `layers` and `shared`.
  NetworkSummary train(std::vector<Layer>& layers, Vector& shared) {
    const List<Index>& judged = split_.validation.empty() ? split_.training : split_.validation;
    NetworkSummary summary{.status = Status::iteration_limit};
    Vector best = adam_.x();
    double best_loss = -log_likelihood(best, judged) / weight(judged);
    double record = best_loss;  // The last loss that improved by more than the tolerance.
    int record_iteration = 0;
    const double usual_epochs = 3.0 * options_.patience;  // Until early stopping ends it.
    Watch watch(options_.observer, std::min<double>(options_.max_iterations, usual_epochs));
    while (summary.iterations < options_.max_iterations) {
      const double training_loss = run_epoch();
      const double loss = -log_likelihood(adam_.average(), judged) / weight(judged);
      summary.history.push_back({++summary.iterations, training_loss, loss});
      if (options_.progress) options_.progress(summary.history.back());
      if (loss < best_loss) {
        best = adam_.average();
        best_loss = loss;
        summary.best_iteration = summary.iterations;
      }
      if (loss < record - options_.tolerance) {
        record = loss;
        record_iteration = summary.iterations;
      } else if (summary.iterations - record_iteration >= options_.patience) {
        summary.status = std::isfinite(loss) ? Status::converged : Status::stalled;
        break;
      }
      if (!watch.goes_on()) break;
    }
    // Unshuffled, so that the same weights give the same sum.
    std::sort(split_.training.begin(), split_.training.end());
    summary.log_likelihood =
        log_likelihood(best, split_.training) + log_likelihood(best, split_.validation);
    if (!std::isfinite(summary.log_likelihood)) summary.status = Status::stalled;
    constexpr Index rows_to_check = 256;
    const Index size = std::min(split_.training.size(), rows_to_check);
    if (!objective_.is_normalised(best, {split_.training.data(), size}))
      summary.status = Status::unnormalised;
    summary.status = watch.finish(summary.status);
    layers = objective_.layers(best);
    shared = objective_.shared(best);
    return summary;
  }

 private:
  List<Index> widths(const AnyLikelihood& likelihood) const {
    List<Index> all{data_.X.cols};
    for (const int width : options_.hidden) all.push_back(width);
    all.push_back(likelihood.latents);
    return all;
  }

  // Small uniform hidden weights and an output of 0: training starts at the constant model.
  Vector first_weights(const AnyLikelihood& likelihood) {
    const Index size = objective_.perceptron().size();
    Vector x = zeros(size + likelihood.shared_count());
    Index i = 0;
    for (Index l = 0; l + 2 < widths_.size(); ++l) {
      const double bound = 1 / std::sqrt(static_cast<double>(widths_[l]));
      for (const Index end = i + (widths_[l] + 1) * widths_[l + 1]; i < end; ++i) {
        x[i] = bound * (2 * uniform(rng_) - 1);
      }
    }
    for (Index j = 0; j < likelihood.shared_count(); ++j) {
      x[size + j] = to_free(likelihood.shared_info(j), start_[likelihood.latents + j]) /
                    NetworkObjective::shared_pace;
    }
    return x;
  }

  // What weight decay leaves of each entry in a step. Biases and shared parameters do not decay.
  Vector retained(const AnyLikelihood& likelihood) const {
    const Perceptron& perceptron = objective_.perceptron();
    Vector share = filled(perceptron.size() + likelihood.shared_count(), 1);
    std::vector<Layer> layers = perceptron.unpack(share);
    for (Layer& layer : layers)
      fill(layer.weights, 1 - options_.learning_rate * options_.weight_decay);
    copy(perceptron.pack(layers), share);
    return share;
  }

  double weight(const List<Index>& rows) const {
    double sum = 0;
    for (const Index i : rows) sum += data_.weight(i);
    return sum;
  }

  static Slice<const Index> batch(Slice<const Index> rows, Index first, Index size) {
    return rows.segment(first, std::min(size, rows.size() - first));
  }

  double log_likelihood(const Vector& x, const List<Index>& rows) {
    double sum = 0;
    for (Index first = 0; first < rows.size(); first += Perceptron::block) {
      sum += objective_(x, batch(rows, first, Perceptron::block), nullptr);
    }
    return sum;
  }

  double run_epoch() {
    shuffle(split_.training, rng_);
    const Index size = std::min<Index>(options_.batch_size, split_.training.size());
    const double total = weight(split_.training);
    // The same factor for every batch, so that the rows of a short last one weigh no more.
    const double factor =
        static_cast<double>(split_.training.size()) / (total * static_cast<double>(size));
    double sum = 0;
    for (Index first = 0; first < split_.training.size(); first += size) {
      sum += objective_(adam_.x(), batch(split_.training, first, size), &gradient_);
      adam_.step(gradient_, factor);
    }
    return -sum / total;
  }

  const Observations& data_;
  const NetworkOptions& options_;
  Rng rng_;
  RowSplit split_;
  Vector start_;
  List<Index> widths_;
  NetworkObjective objective_;
  Adam adam_;
  Vector gradient_;
};

}  // namespace countdist::detail
