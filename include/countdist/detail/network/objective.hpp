#pragma once

// The log-likelihood of a batch of rows under a network, and its gradient. A point holds the
// perceptron's weights and then the shared parameters, in free coordinates.

#include <countdist/detail/network/inputs.hpp>
#include <countdist/detail/network/perceptron.hpp>

namespace countdist::detail {

class NetworkObjective {
 public:
  /// A free coordinate is this times its entry of x. Adam moves all entries at one speed, and many
  /// weights move a latent together: at that speed a dispersion would lag behind the fit.
  static constexpr double shared_pace = 5;

  /// The latent values are `centre` plus the outputs, scaled to suit their links.
  NetworkObjective(const Observations& data, const AnyLikelihood& likelihood, List<Index> widths,
                   Vector centre)
      : data_(data),
        likelihood_(likelihood),
        inputs_(data),
        perceptron_(std::move(widths)),
        centre_(std::move(centre)),
        scale_(likelihood.latents) {
    for (int k = 0; k < likelihood.latents; ++k) scale_[k] = likelihood.latent_scale(k, centre_[k]);
  }

  const Perceptron& perceptron() const { return perceptron_; }

  /// In the units of the columns and of the latents.
  std::vector<Layer> layers(const Vector& x) const {
    std::vector<Layer> layers = perceptron_.unpack(x);
    inputs_.absorb(layers.front());
    Layer& last = layers.back();
    for (Index k = 0; k < scale_.size(); ++k) {
      for (Index j = 0; j < last.weights.cols(); ++j) last.weights(k, j) *= scale_[k];
      last.bias[k] = centre_[k] + scale_[k] * last.bias[k];
    }
    return layers;
  }

  const Vector& shared(const Vector& x) {
    shared_.resize(likelihood_.shared_count());
    for (Index j = 0; j < shared_.size(); ++j) shared_[j] = shared_map(x, j).value;
    return shared_;
  }

  /// The weighted sum of the rows' log masses. Fills the gradient too, unless that is null.
  double operator()(const Vector& x, Slice<const Index> rows, Vector* gradient) {
    load(x, rows);
    if (!likelihood_.is_valid(shared(x))) {
      if (gradient != nullptr) *gradient = zeros(x.size());
      return -infinity;
    }
    terms_.logp.resize(f_.rows());
    const double plain = gradient == nullptr
                             ? likelihood_.logp({shared_, known_}, y_, f_, terms_.logp.data())
                             : likelihood_.derivatives({shared_, known_}, y_, f_, terms_);
    for (Index b = 0; b < f_.rows() && !std::isfinite(plain); ++b) {
      if (!std::isfinite(terms_.logp[b])) mend_impossible_row(b, gradient != nullptr);
    }
    const double sum = dot(terms_.logp, weights_);
    if (gradient != nullptr) backpropagate(x, *gradient);
    return std::isnan(sum) ? -infinity : sum;
  }

  bool is_normalised(const Vector& x, Slice<const Index> rows) {
    load(x, rows);
    return !likelihood_.is_valid(shared(x)) || likelihood_.is_normalised({shared_, known_}, y_, f_);
  }

 private:
  Jet shared_map(const Vector& x, Index j) const {
    const Jet map = from_free(likelihood_.shared_info(j), shared_pace * x[perceptron_.size() + j]);
    return {map.value, shared_pace * map.first, shared_pace * shared_pace * map.second};
  }

  void load(const Vector& x, Slice<const Index> rows) {
    inputs_.gather(rows, perceptron_.input());
    const Matrix& outputs = perceptron_.forward(x);
    f_.resize(outputs.cols(), outputs.rows());
    y_.resize(rows.size());
    known_ = known_at(data_.known, rows, known_values_);
    weights_.resize(f_.rows());
    for (Index b = 0; b < f_.rows(); ++b) {
      const Index i = rows[b];
      y_[b] = data_.y[i];
      weights_[b] = data_.weight(i);
      for (Index k = 0; k < f_.cols(); ++k) f_(b, k) = centre_[k] + scale_[k] * outputs(k, b);
      if (data_.offset != nullptr) f_(b, f_.cols() - 1) += data_.offset[i];
    }
  }

  void backpropagate(const Vector& x, Vector& gradient) {
    Matrix& of_outputs = perceptron_.output_gradient();
    of_outputs.resize(f_.cols(), f_.rows());
    for (Index b = 0; b < f_.rows(); ++b) {
      for (Index k = 0; k < f_.cols(); ++k) {
        of_outputs(k, b) = weights_[b] * scale_[k] * terms_.gradient(b, k);
      }
    }
    gradient.resize(x.size());
    perceptron_.backward(x, gradient);
    for (Index j = 0; j < shared_.size(); ++j) {
      gradient[perceptron_.size() + j] =
          shared_map(x, j).first * dot(column(terms_.gradient, f_.cols() + j), weights_);
    }
  }

  // A row that breaks the joint constraint gets the mass that a prediction would give it: the
  // shared parameter yields, and so moves with f. A count outside the support stays impossible,
  // but takes its direction from the typical shared parameters.
  void mend_impossible_row(Index b, bool with_gradient) {
    const int latents = likelihood_.latents;
    const Vector f = row(f_, b);
    const CountSpan y(&y_[b], 1);
    Vector parameters = joined(f, shared_);
    for (int k = 0; k < latents; ++k) {
      parameters[k] = likelihood_.inverse_link(k, f[k]).value;
      if (!std::isfinite(parameters[k])) return;
    }
    move_into_domain(likelihood_.info, likelihood_.constraint, f.data(), parameters.data());
    constexpr double nudge = 1e-12;  // Toward the typical values, so that rounding stays inside.
    Vector typical(shared_.size());
    Vector inside(shared_.size());
    for (Index j = 0; j < typical.size(); ++j) {
      typical[j] = likelihood_.shared_info(j).typical;
      inside[j] = parameters[latents + j] + nudge * (typical[j] - parameters[latents + j]);
    }
    Derivatives terms;
    terms_.logp[b] = likelihood_.derivatives({inside, known_.only(b)}, y, f, terms);
    if (!with_gradient) return;
    const bool possible = std::isfinite(terms_.logp[b]);
    if (!possible) likelihood_.derivatives({typical, known_.only(b)}, y, f, terms);
    const MutableView gradient = terms.gradient;
    for (int j = latents; j < likelihood_.size() && possible; ++j) {
      if (parameters[j] == shared_[j - latents]) continue;
      for (int k = 0; k < latents; ++k) {
        gradient[k] += gradient[j] * likelihood_.constraint.limit_derivative(j, k) *
                       likelihood_.inverse_link(k, f[k]).first;
      }
      gradient[j] = 0;
    }
    set_row(terms_.gradient, b, gradient);
  }

  const Observations& data_;
  const AnyLikelihood& likelihood_;
  StandardInputs inputs_;
  Perceptron perceptron_;
  Vector centre_;
  Vector scale_;
  Vector shared_;
  Matrix f_;
  List<Count> y_;
  Vector weights_;
  List<double> known_values_;
  KnownRows known_;
  Derivatives terms_;
};

}  // namespace countdist::detail
