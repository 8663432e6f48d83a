#pragma once

// The weighted log-likelihood of the linear model. Latent k is f[k] = X[k] b[k] + offset, and a
// point holds each b[k] in turn and then the shared parameters. With the rows' weights w, log
// masses l, scores g and Hessians H, and the ridge's penalty P,
//
//   value = sum of w l - sum of b[k]' P[k] b[k] / 2
//   gradient[k] = X[k]' (w g[k]) - P[k] b[k]
//   Hessian(k, l) = X[k]' diag(w H(k, l)) X[l] - [k = l] P[k]
//
// For a shared parameter, X is a column of ones.

#include <countdist/detail/design/model_matrix.hpp>
#include <countdist/detail/optimise/boundary.hpp>
#include <countdist/detail/watch.hpp>

namespace countdist::detail {

/// The same rows, as each latent's design has them. All have the same counts and weights.
using Blocks = List<Block>;

enum class Terms { log_mass, log_slack };

class LinearObjective {
 public:
  /// Some rows, with their latent values and the derivatives there.
  struct Visit {
    const Blocks& blocks;
    const Matrix& f;
    const Derivatives& rows;
  };
  using Visitor = FunctionRef<void(const Visit&)>;

  Watch* watch = nullptr;  ///< If set, it is told of each evaluation of the derivatives.

  /// There is a design for each latent.
  LinearObjective(Slice<const ModelMatrix> designs, const AnyLikelihood& likelihood)
      : designs_(designs), likelihood_(likelihood), starts_{0} {
    for (int k = 0; k < likelihood.size(); ++k)
      starts_.push_back(starts_.back() + (k < likelihood.latents ? design(k).size() : 1));
  }

  const ModelMatrix& design(int k) const { return designs_[k]; }
  const AnyLikelihood& likelihood() const { return likelihood_; }
  /// Where a point's entries for parameter k begin.
  Index start(int k) const { return starts_[k]; }
  Index coefficient_count() const { return start(likelihood_.latents); }
  Index size() const { return starts_.back(); }

  /// Latent k's entries of a point or of a gradient.
  template <class T>
  Slice<T> part(Slice<T> x, int k) const {
    return x.segment(start(k), design(k).size());
  }

  /// Calls body(i, k, j) for each coefficient i, which is that of column j in latent k.
  template <class Body>
  void for_each_coefficient(const Body& body) const {
    for (int k = 0; k < likelihood_.latents; ++k) {
      for (Index j = 0; j < design(k).size(); ++j) body(start(k) + j, k, j);
    }
  }

  /// The penalised log-likelihood.
  double operator()(const Vector& x, GradientHessian* derivatives) {
    if (watch != nullptr && derivatives != nullptr) watch->throw_if_cancelled();
    return latest_([this](const Vector& at, GradientHessian* out) { return evaluate(at, out); }, x,
                   derivatives);
  }

  /// The sum over the rows of the logs of their slacks.
  double barrier(const Vector& x, GradientHessian* derivatives) const {
    return sum_rows(x, Terms::log_slack, derivatives);
  }

  /// Shows each block's derivatives to `visit`, and returns the log-likelihood.
  double visit_rows(const Vector& x, const Visitor& visit) const {
    return sum_rows(x, Terms::log_mass, nullptr, &visit);
  }

  /// The weighted sum of the terms, without the penalty.
  double sum_rows(const Vector& x, Terms terms, GradientHessian* derivatives,
                  const Visitor* visit = nullptr) const {
    const View shared = View(x).tail(likelihood_.shared_count());
    if (!likelihood_.is_valid(shared)) return -infinity;
    if (derivatives != nullptr) *derivatives = {zeros(size()), zeros(size(), size())};
    const Observations& data = design(0).data;
    Blocks blocks(designs_.size());
    const Block& block = blocks[0];
    Matrix f;
    Derivatives rows;
    long double total = 0;
    for (Index first = 0; first < data.X.size && std::isfinite(total);
         first += data.thinning * Observations::block_size) {
      load(x, first, blocks, f);
      if (terms == Terms::log_slack) {
        likelihood_.log_slacks(shared, block.y, f, rows);
      } else if (derivatives != nullptr || visit != nullptr) {
        likelihood_.derivatives({shared, block.known}, block.y, f, rows);
      } else {
        rows.logp.resize(f.rows());
        likelihood_.logp({shared, block.known}, block.y, f, rows.logp.data());
      }
      total += dot(rows.logp, block.weights);
      if (visit != nullptr) (*visit)({blocks, f, rows});
      if (derivatives != nullptr) add_derivatives(blocks, rows, *derivatives);
    }
    if (derivatives != nullptr) {
      mirror(derivatives->hessian);
      for_each_coefficient([&](Index i, int k, Index j) {
        if (design(k).is_aliased(j)) hold(*derivatives, i);
      });
    }
    return std::isfinite(total) ? static_cast<double>(total) : -infinity;
  }

  /// Adds X[k]' terms to the entries of parameter k, for the rows of the blocks from `first` on.
  void add_score(const Blocks& blocks, int k, View terms, MutableView total,
                 Index first = 0) const {
    if (k < likelihood_.latents) {
      blocks[k].X.segment(first, terms.size()).add_transposed_product(terms, part(total, k));
    } else {
      total[start(k)] += sum(terms);
    }
  }

  /// Adds X[k]' diag(entry(k, l)) X[l] to the lower triangle of `total`, for each pair k and l.
  void add_matrix(const Blocks& blocks, FunctionRef<Vector(int, int)> entry, Matrix& total) const {
    const int latents = likelihood_.latents;
    for (int k = 0; k < likelihood_.size(); ++k) {
      for (int l = 0; l <= k; ++l) {
        const Vector terms = entry(k, l);
        if (l >= latents) {
          total(start(k), start(l)) += sum(terms);
          continue;
        }
        const Rows& X = blocks[l].X;
        if (k == l) {
          X.add_gram(terms, total, start(k));
        } else if (k >= latents) {
          Vector sums = zeros(X.cols);
          X.add_transposed_product(terms, sums);
          for (Index j = 0; j < X.cols; ++j) total(start(k), start(l) + j) += sums[j];
        } else if (!all_zero(terms)) {  // This test halves the time of a MultiStage fit.
          add_cross_product(blocks[k].X, terms, X, total, start(k), start(l));
        }
      }
    }
  }

 private:
  double evaluate(const Vector& x, GradientHessian* derivatives) const {
    double value = sum_rows(x, Terms::log_mass, derivatives);
    if (!std::isfinite(value)) return -infinity;
    for (int k = 0; k < likelihood_.latents; ++k) {
      const Vector beta = to_vector(part<const double>(x, k));
      const Vector shrinkage = times(design(k).penalty, beta);
      value -= 0.5 * dot(shrinkage, beta);
      if (derivatives == nullptr) continue;
      add_scaled(part<double>(derivatives->gradient, k), -1, shrinkage);
      add_diagonal_block(derivatives->hessian, start(k), -1, design(k).penalty);
    }
    if (derivatives == nullptr) return value;
    for_each_coefficient([&](Index i, int k, Index j) {
      constexpr double jitter = 1e-13;  // Keeps the Hessian definite where separation flattens it.
      derivatives->hessian(i, i) *= 1 + jitter;
      if (derivatives->hessian(i, i) == 0 || design(k).is_aliased(j)) hold(derivatives->hessian, i);
    });
    return value;
  }

  // The blocks from row `first` on, and their latent values.
  void load(const Vector& x, Index first, Blocks& blocks, Matrix& f) const {
    Matrix linear;
    for (int k = 0; k < likelihood_.latents; ++k) {
      Block& block = blocks[k];
      design(k).data.load(first, block);
      block.X.multiply(to_matrix(part<const double>(x, k), block.X.cols, 1), linear);
      if (block.offset.size() > 0) add_scaled(linear, 1, block.offset);
      f.resize(block.X.size, likelihood_.latents);
      copy(linear, column(f, k));
    }
  }

  void add_derivatives(const Blocks& blocks, const Derivatives& rows,
                       GradientHessian& derivatives) const {
    const Vector& weights = blocks[0].weights;
    for (int k = 0; k < likelihood_.size(); ++k) {
      add_score(blocks, k, elementwise_product(column(rows.gradient, k), weights),
                derivatives.gradient);
    }
    const auto entry = [&](int k, int l) {
      return elementwise_product(column(rows.packed_hessian, packed(k, l)), weights);
    };
    add_matrix(blocks, entry, derivatives.hessian);
  }

  Slice<const ModelMatrix> designs_;
  const AnyLikelihood& likelihood_;
  List<Index> starts_;
  OnePassPerStep latest_;
};

/// LinearObjective::sum_rows where every latent has the columns of `data`, and the last its offset.
inline double sum_rows(const Observations& data, const AnyLikelihood& likelihood, const Vector& x,
                       Terms terms, GradientHessian* derivatives) {
  List designs(likelihood.latents, ModelMatrix{data});
  for (Index k = 0; k + 1 < designs.size(); ++k) designs[k].data.offset = nullptr;
  return LinearObjective(designs, likelihood).sum_rows(x, terms, derivatives);
}

}  // namespace countdist::detail
