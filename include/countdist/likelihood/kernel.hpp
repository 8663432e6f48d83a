#pragma once

// The batch computation behind Likelihood. This one serves any distribution by the chain rule;
// the files in kernels/ specialise it with vector code.

#include <array>
#include <cmath>

#include <countdist/core/count.hpp>
#include <countdist/likelihood/layout.hpp>

namespace countdist::detail {

/// What a pass computes beside the sum of the log masses.
enum class Pass {
  sum,        ///< Nothing.
  pointwise,  ///< logp.
  first,      ///< gradient, in the latents only.
  second,     ///< gradient and the diagonal of hessian, in the latents only.
  all,        ///< logp, gradient and hessian, in the latents and then the shared parameters.
};

/// Where entry (i, j) of a symmetric matrix stands when its lower triangle is stored by rows.
constexpr int packed(int i, int j) { return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j; }

/// The columns that a pass reads and writes, each with `size` entries.
template <int Latents, int Parameters>
struct Batch {
  Index size = 0;
  const Count* y = nullptr;
  const double* shared = nullptr;
  std::array<const double*, to_size(Latents)> f{};
  double* logp = nullptr;
  std::array<double*, to_size(Parameters)> gradient{};
  std::array<double*, to_size(packed(Parameters, 0))> hessian{};
};

template <Family D>
using BatchOf = Batch<Layout<D>::latent_count, Layout<D>::size>;

template <Family D, class LinkTuple>
struct ChainRuleKernel {
  static constexpr int size = Layout<D>::size;
  static constexpr int latents = Layout<D>::latent_count;

  template <Pass Wanted>
  static double run(const BatchOf<D>& batch) {
    double sum = 0;
    for (Index i = 0; i < batch.size; ++i) sum += row<Wanted>(batch, i);
    return sum;
  }

  /// A gap has log mass 0 and an impossible row -inf; the derivatives of both are 0.
  template <Pass Wanted>
  static double row(const BatchOf<D>& batch, Index i) {
    std::array<double, to_size(latents)> f{};
    for (std::size_t k = 0; k < f.size(); ++k) f[k] = batch.f[k][i];
    const auto parameters = linked_parameters<D, LinkTuple>(
        f, Eigen::Map<const Eigen::VectorXd>(batch.shared, size - latents));

    double logp = batch.y[i] == missing ? 0 : -infinity;
    Eigen::Matrix<double, size, 1> gradient = Eigen::Matrix<double, size, 1>::Zero();
    Eigen::Matrix<double, size, size> hessian = Eigen::Matrix<double, size, size>::Zero();
    if (batch.y[i] >= 0 && D::is_valid(parameters)) {
      const D distribution = D::from_parameters(parameters);
      logp = distribution.logp(batch.y[i]);
      if (Wanted >= Pass::first && std::isfinite(logp)) {
        gradient = distribution.gradient(batch.y[i]);
        if constexpr (Wanted >= Pass::second) hessian = distribution.hessian(batch.y[i]);
        for_each_link<LinkTuple>([&](auto link, int k) {
          const int p = Layout<D>::position(k);
          const double slope = link.derivative(f[to_size(k)]);
          if constexpr (Wanted >= Pass::second) {
            hessian.row(p) *= slope;
            hessian.col(p) *= slope;
            hessian(p, p) += gradient[p] * link.second_derivative(f[to_size(k)]);
          }
          gradient[p] *= slope;
        });
      }
    }

    if constexpr (Wanted == Pass::pointwise || Wanted == Pass::all) batch.logp[i] = logp;
    constexpr int filled = Wanted == Pass::all ? size : Wanted >= Pass::first ? latents : 0;
    for (int k = 0; k < filled; ++k) {
      const int p = Layout<D>::position(k);
      batch.gradient[to_size(k)][i] = gradient[p];
      for (int j = Wanted == Pass::all ? 0 : k; Wanted >= Pass::second && j <= k; ++j) {
        batch.hessian[to_size(packed(k, j))][i] = hessian(p, Layout<D>::position(j));
      }
    }
    return logp;
  }
};

template <Family D, class LinkTuple>
struct Kernel : ChainRuleKernel<D, LinkTuple> {};

}  // namespace countdist::detail
