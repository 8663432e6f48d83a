#pragma once

#include <countdist/core/printing.hpp>
#include <countdist/detail/glm/prediction.hpp>
#include <countdist/detail/network/network.hpp>
#include <countdist/regression/covariates.hpp>
#include <countdist/regression/network_options.hpp>

namespace countdist {

/// A multilayer perceptron whose outputs are the latent values of a likelihood.
template <Family D, Link... Links>
class Network {
 public:
  /// The first layer takes the columns in their own units; the last has a row per latent.
  /// With `has_offset`, predictions must be given one.
  explicit Network(std::vector<Layer> layers, const Likelihood<D, Links...>& likelihood = {},
                   bool has_offset = false)
      : likelihood_(likelihood), has_offset_(has_offset) {
    set_layers(std::move(layers));
  }

  /// From the input to the output.
  const std::vector<Layer>& layers() const { return layers_; }
  /// With its shared parameters.
  const Likelihood<D, Links...>& likelihood() const { return likelihood_; }

  /// Replaces the weights. If they are refused, the old ones stay.
  void set_layers(std::vector<Layer> layers) {
    detail::check_layers(layers, Likelihood<D, Links...>::latent_count);
    layers_ = std::move(layers);
  }

  /// The outputs plus the offset: a row per row of X and a column per latent.
  Eigen::MatrixXd latents(const Covariates& X, const Eigen::VectorXd& offset = {}) const {
    detail::check_prediction("Network::predict", rows_of(X), layers_.front().weights.cols(), offset,
                             has_offset_);
    return detail::with_offset(detail::network_latents(layers_, rows_of(X)), offset);
  }

  /// The distribution of the count at each row of X.
  std::vector<D> predict(const Covariates& X, const Eigen::VectorXd& offset = {}) const {
    return detail::distributions_at(likelihood_, latents(X, offset));
  }

 private:
  std::vector<Layer> layers_;
  Likelihood<D, Links...> likelihood_;
  bool has_offset_;
};

/// A trained network, and how its training went.
template <Family D, Link... Links>
struct NetworkFit : NetworkSummary {
  Network<D, Links...> model;  ///< With the weights that were kept.

  /// The same as model.predict.
  std::vector<D> predict(const Covariates& X, const Eigen::VectorXd& offset = {}) const {
    return model.predict(X, offset);
  }
};

/// Trains y ~ D(link(network(x) + offset)) and D's shared parameters by mini-batch Adam, and keeps
/// the weights of the epoch with the least validation loss. X needs no intercept and no scaling.
template <Family D, Link... Links>
NetworkFit<D, Links...> fit_network(const Covariates& X, const Counts& y,
                                    const NetworkOptions& options = {}) {
  detail::TrainedNetwork trained =
      detail::train_network(rows_of(X), y, detail::any_likelihood<D, Links...>(), options);
  return {std::move(trained.summary),
          Network<D, Links...>(std::move(trained.layers),
                               Likelihood<D, Links...>::from_shared(trained.shared),
                               options.offset.size() > 0)};
}

namespace detail {

template <class D, class... Links>
std::string described(Printing /*tag*/, const NetworkFit<D, Links...>& fit) {
  std::string sizes = to_text(fit.model.layers().front().weights.cols());
  for (const Layer& layer : fit.model.layers()) sizes += "-" + to_text(layer.weights.rows());
  TextTable table({"", "Estimate"});
  const auto& likelihood = fit.model.likelihood();
  for (std::size_t j = 0; j < likelihood.shared_info.size(); ++j)
    table.add(likelihood.shared_info[j].name, {likelihood.shared().data()[j]});
  return headline(std::string(D::name) + " network of " + sizes + " units", to_string(fit.status)) +
         (likelihood.shared_count > 0 ? table.text() + "\n" : "") + "Log-likelihood " +
         rounded(fit.log_likelihood) + ", at epoch " + to_text(fit.best_iteration) + " of " +
         to_text(fit.iterations) + "\n";
}

}  // namespace detail

}  // namespace countdist
