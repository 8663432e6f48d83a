#pragma once

#include <countdist/core/estimates.hpp>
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
      : likelihood_(likelihood), design_(0, has_offset, likelihood.known()) {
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
    design_.covariates = layers_.front().weights.cols();
  }

  /// The outputs plus the offset: a row per row of X and a column per latent.
  Eigen::MatrixXd latents(const Covariates& X, const Eigen::VectorXd& offset = {}) const {
    detail::check_prediction(function, design_, rows_of(X), offset);
    Eigen::MatrixXd f = detail::network_latents(layers_, rows_of(X));
    if (offset.size() > 0) detail::add_scaled(detail::column(f, f.cols() - 1), 1, offset);
    return f;
  }

  /// The distribution of the count at each row of X. Without `known`, the likelihood's known values
  /// hold, unless they vary.
  std::vector<D> predict(const Covariates& X, const Eigen::VectorXd& offset = {},
                         const Known& known = {}) const {
    const Known values = design_.known_for(function, known);
    detail::check_known(function, detail::known_info_of<D>, rows_of(values), X.rows());
    return detail::distributions_at<D, Links...>(
        latents(X, offset), {detail::givens_of(likelihood_).shared, rows_of(values)});
  }

 private:
  friend struct detail::Stored;
  static constexpr std::string_view function = "Network::predict";

  std::vector<Layer> layers_;
  Likelihood<D, Links...> likelihood_;
  detail::Design design_;
};

/// A trained network, and how its training went.
template <Family D, Link... Links>
struct NetworkFit : NetworkSummary {
  Network<D, Links...> model;  ///< With the weights that were kept.

  /// The same as model.predict.
  std::vector<D> predict(const Covariates& X, const Eigen::VectorXd& offset = {},
                         const Known& known = {}) const {
    return model.predict(X, offset, known);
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
          Network<D, Links...>(
              std::move(trained.layers),
              Likelihood<D, Links...>::from_shared(trained.shared).given(options.known),
              options.offset.size() > 0)};
}

namespace detail {

/// The shared parameters alone, as single weights mean nothing.
template <class D, class... Links>
Estimates estimated(Printing /*tag*/, const NetworkFit<D, Links...>& fit) {
  const auto& likelihood = fit.model.likelihood();
  return collected<std::vector>(likelihood.shared_count, [&](Index j) {
    return wald(likelihood.shared_info[to_size(j)].name, {}, likelihood.shared().data()[j],
                undefined);
  });
}

template <class D, class... Links>
std::string described(Printing tag, const NetworkFit<D, Links...>& fit) {
  std::string sizes = to_text(fit.model.layers().front().weights.cols());
  for (const Layer& layer : fit.model.layers()) sizes += "-" + to_text(layer.weights.rows());
  TextTable table({"", "Estimate"});
  for (const ParameterEstimate& one : estimated(tag, fit)) table.add(one.name, {one.estimate});
  return headline(std::string(D::name) + " network of " + sizes + " units", to_string(fit.status)) +
         (Layout<D>::shared_count > 0 ? table.text() + "\n" : "") + "Log-likelihood " +
         rounded(fit.log_likelihood) + ", at epoch " + to_text(fit.best_iteration) + " of " +
         to_text(fit.iterations) + "\n";
}

}  // namespace detail

}  // namespace countdist
