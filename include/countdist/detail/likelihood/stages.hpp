#pragma once

// A likelihood as a product of likelihoods with one latent each, which a model can fit one by one.

#include <tuple>

#include <countdist/detail/likelihood/bernoulli.hpp>
#include <countdist/detail/likelihood/poisson.hpp>
#include <countdist/detail/likelihood/truncated.hpp>
#include <countdist/distributions/multi_stage.hpp>

namespace countdist::detail {

/// Stage k takes latent k and its link, and has the k-th of `Families`. The last takes the shared
/// parameters too. The log mass of y is the sum over k of stage k's log mass of count(k, y), which
/// is `missing` where y says nothing about it. A negative count stays with stage 0.
template <Family D>
struct Stages {};

template <Family D>
  requires(Layout<D>::latent_count == 1)
struct Stages<D> {
  using Families = std::tuple<D>;
  static constexpr Count count(int /*stage*/, Count y) { return y; }
};

/// Stages 0 and 1 see whether the count equals their number, and stage 2 what it has beyond 2.
template <std::same_as<double> Real>
struct Stages<MultiStage<Real>> {
  using Families = std::tuple<Bernoulli, Bernoulli, Poisson<>>;
  static constexpr Count count(int stage, Count y) {
    // In bits, because a branch on the count would be mispredicted.
    const Count reached = -Count{y >= stage ? 1 : 0};
    const Count seen = stage == 2 ? (y & reached) - 2 : Count{y == stage ? 1 : 0};
    return (seen & reached) | ((stage == 0 ? y : missing) & ~reached);
  }
};

template <Family Inner>
  requires(Layout<Inner>::latent_count == 1)
struct Stages<Hurdle<Inner>> {
  using Families = std::tuple<Bernoulli, Truncated<Inner>>;
  static constexpr Count count(int stage, Count y) {
    if (stage == 0) return y < 0 ? y : Count{y == 0};
    return y > 0 ? y : missing;
  }
};

template <class D>
concept Staged = requires { typename Stages<D>::Families; };

template <Family D, class LinkTuple>
  requires(Staged<D> && Layout<D>::latent_count > 1)
struct Kernel<D, LinkTuple> {
  static double run(const BatchOf<D>& batch, Pass wanted) {
    double sum = 0;
    for (Index start = 0; start < batch.size; start += block) {
      const BatchOf<D> part = batch.block(start, block);
      if (part.logp != nullptr) std::fill_n(part.logp, part.size, 0.0);
      for (int k = 0; k < last && wanted == Pass::all; ++k) {
        for (int l = k + 1; l < Layout<D>::size; ++l)
          std::fill_n(part.hessian[to_size(packed(k, l))], part.size, 0.0);
      }
      [&]<int... K>(std::integer_sequence<int, K...> /*stages*/) {
        ((sum += add_stage<K>(part, wanted)), ...);
      }(std::make_integer_sequence<int, last + 1>());
    }
    if (wanted >= Pass::first && sum == -infinity) clear_impossible_rows(batch, wanted);
    return sum;
  }

 private:
  static constexpr Index block = 256;
  static constexpr int last = Layout<D>::latent_count - 1;

  template <int K>
  static double add_stage(const BatchOf<D>& part, Pass wanted) {
    using Stage = std::tuple_element_t<K, typename Stages<D>::Families>;
    std::array<Count, block> y;
    std::array<double, block> logp;
    for (Index i = 0; i < part.size; ++i) y[to_size(i)] = Stages<D>::count(K, part.y[i]);
    BatchOf<Stage> own{.size = part.size,
                       .y = y.data(),
                       .shared = part.shared,
                       .f = {part.f[K]},
                       .logp = part.logp != nullptr ? logp.data() : nullptr,
                       .known = part.known};
    for (int i = 0; i < Layout<Stage>::size; ++i) {
      own.gradient[to_size(i)] = part.gradient[to_size(K + i)];
      for (int j = 0; j <= i; ++j)
        own.hessian[to_size(packed(i, j))] = part.hessian[to_size(packed(K + i, K + j))];
    }
    const double sum =
        run_kernel<Stage, std::tuple<std::tuple_element_t<K, LinkTuple>>>(own, wanted);
    for (Index i = 0; i < part.size && part.logp != nullptr; ++i) part.logp[i] += logp[to_size(i)];
    return sum;
  }

  // One stage can be impossible while the others have derivatives.
  static void clear_impossible_rows(const BatchOf<D>& batch, Pass wanted) {
    for (Index i = 0; i < batch.size; ++i) {
      const BatchOf<D> row = batch.block(i, 1);
      const BatchOf<D> inputs{
          .size = 1, .y = row.y, .shared = row.shared, .f = row.f, .known = row.known};
      if (run(inputs, Pass::value) > -infinity) continue;
      for (std::size_t k = 0; k < row.variables(wanted); ++k) *row.gradient[k] = 0;
      row.for_each_pair(wanted,
                        [&](auto /*k*/, auto /*l*/, std::size_t pair) { *row.hessian[pair] = 0; });
    }
  }
};

}  // namespace countdist::detail
