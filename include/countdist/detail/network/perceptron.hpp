#pragma once

// A multilayer perceptron whose weights lie in one vector, and its gradient by backpropagation.
// A batch holds a column per observation. With a layer's values a and the derivatives d in them,
//
//   a[l + 1] = max(W[l] a[l] + b[l], 0),   without the max at the output
//   dW[l] = d[l + 1] a[l]',   d[l] = W[l]' d[l + 1] where a[l] > 0, and else 0

#include <countdist/detail/math/products.hpp>
#include <countdist/regression/network_options.hpp>

namespace countdist::detail {

class Perceptron {
 public:
  static constexpr int block = 64;  ///< The rows in a batch that is only evaluated.

  /// The widths of the input, of each hidden layer and of the output.
  explicit Perceptron(List<Index> widths)
      : widths_(std::move(widths)),
        starts_{0},
        values_(widths_.size()),
        gradients_(widths_.size()) {
    for (Index l = 0; l < depth(); ++l) {
      starts_.push_back(starts_.back() + widths_[l + 1] * (widths_[l] + 1));
    }
  }

  Index depth() const { return widths_.size() - 1; }
  Index size() const { return starts_.back(); }

  Vector pack(const std::vector<Layer>& layers) const {
    Vector x(size());
    for (Index l = 0; l < depth(); ++l) {
      const Layer& layer = layers[to_size(l)];
      std::copy_n(layer.bias.data(), layer.bias.size(),
                  std::copy_n(layer.weights.data(), layer.weights.size(), &x[starts_[l]]));
    }
    return x;
  }

  std::vector<Layer> unpack(const Vector& x) const {
    std::vector<Layer> layers(to_size(depth()));
    for (Index l = 0; Layer & layer : layers) {
      layer.weights = to_matrix(View(x).tail(x.size() - starts_[l]), widths_[l + 1], widths_[l]);
      layer.bias = to_vector(bias(x, l++));
    }
    return layers;
  }

  /// Fill this, then call `forward`.
  Matrix& input() { return values_[0]; }

  const Matrix& forward(const Vector& x) {
    const Index batch = values_[0].cols();
    for (Index l = 0; l < depth(); ++l) {
      const Index width = widths_[l + 1];
      Matrix& out = values_[l + 1];
      out.resize(width, batch);
      multiply(&x[starts_[l]], width, {values_[l].data(), 1, widths_[l]}, width, widths_[l], batch,
               out.data());
      const View biases = bias(x, l);
      const double least = l + 1 < depth() ? 0 : -infinity;  // ReLU, except at the output.
      with_widest_pack([=, &out]<AnyPack Pack>() {
        for (Index b = 0; b < batch; ++b) {
          const MutableView units = column(out, b);
          assign<Pack>(units, [&](auto at) COUNTDIST_INLINE_LAMBDA {
            return max(at(units) + at(biases), least);
          });
        }
      });
    }
    return values_.back();
  }

  /// After `forward`, fill this with the derivatives in the outputs, then call `backward`.
  Matrix& output_gradient() { return gradients_.back(); }

  /// Writes the derivatives in the weights to the first size() entries of `gradient`.
  void backward(const Vector& x, Vector& gradient) {
    const Index batch = values_[0].cols();
    for (Index l = depth(); l-- > 0;) {
      const Index width = widths_[l + 1];
      const Matrix& outer = gradients_[l + 1];
      multiply(outer.data(), width, {values_[l].data(), widths_[l], 1}, width, batch, widths_[l],
               &gradient[starts_[l]]);
      // A bias is the weight of an input that is always 1.
      const double one = 1;
      multiply(outer.data(), width, {&one, 0, 0}, width, batch, 1, &gradient[bias_start(l)]);
      if (l == 0) break;

      transposed_.resize(widths_[l], width);
      for (Index j = 0; j < widths_[l]; ++j)
        set_row(transposed_, j, {&x[starts_[l] + j * width], width});
      gradients_[l].resize(widths_[l], batch);
      multiply(transposed_.data(), widths_[l], {outer.data(), 1, width}, widths_[l], width, batch,
               gradients_[l].data());
      with_widest_pack(
          [values = View(values_[l]), slopes = MutableView(gradients_[l])]<AnyPack Pack>() {
            assign<Pack>(slopes, [&](auto at) COUNTDIST_INLINE_LAMBDA {
              return select(at(values) > 0.0, at(slopes), 0.0);
            });
          });
    }
  }

 private:
  View bias(const Vector& x, Index l) const { return {&x[bias_start(l)], widths_[l + 1]}; }
  Index bias_start(Index l) const { return starts_[l + 1] - widths_[l + 1]; }

  List<Index> widths_;
  List<Index> starts_;
  List<Matrix> values_;
  List<Matrix> gradients_;
  Matrix transposed_;
};

}  // namespace countdist::detail
