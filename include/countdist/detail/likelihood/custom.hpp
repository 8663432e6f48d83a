#pragma once

// A user's formula is evaluated once a row, on dual numbers that start from the links' derivatives.

#include <countdist/detail/likelihood/kernel.hpp>
#include <countdist/detail/math/dual.hpp>

namespace countdist::detail {

template <Family D, class LinkTuple>
  requires FormulaLaw<LawOf<D>>
struct Kernel<D, LinkTuple> {
  static double run(const BatchOf<D>& batch, Pass wanted) {
    const auto pass = wanted == Pass::all ? &rows<Layout<D>::size> : &rows<latents>;
    if (batch.size < least_rows_for_memo) return pass(batch, wanted, nullptr);
    GammaMemo memo;
    return pass(batch, wanted, &memo);
  }

 private:
  using Law = LawOf<D>;
  static constexpr int latents = Layout<D>::latent_count;
  static constexpr Index least_rows_for_memo = 8;

  // The first N parameters are the variables, the latents among them.
  template <int N>
  static double rows(const BatchOf<D>& batch, Pass wanted, GammaMemo* memo) {
    typename Law::template Variables<N> p;
    dual::Context context{memo};
    for (int k = 0; k < Layout<D>::size; ++k) {
      auto& parameter = p[to_size(Layout<D>::position(k))];
      parameter.context = &context;
      if (k < latents) continue;
      parameter.value = batch.shared[k - latents];
      if (k < N) parameter.first[to_size(k)] = 1;
    }
    double sum = 0;
    for (Index i = 0; i < batch.size; ++i) {
      if (batch.y[i] >= 0 && link_row(batch, i, p, std::make_index_sequence<to_size(latents)>())) {
        const auto logp =
            Law::expansion(batch.y[i], p, with_defaults(D::known_info, batch.known.from(i)));
        if (std::isfinite(logp.value)) {
          store(logp, batch, i, wanted);
          sum += logp.value;
          continue;
        }
      }
      sum += ChainRuleKernel<D, LinkTuple>::row(batch, i, wanted);
    }
    return sum;
  }

  // Returns whether every latent parameter is well inside its range.
  template <class Variables, std::size_t... K>
  COUNTDIST_INLINE static bool link_row(const BatchOf<D>& batch, Index i, Variables& p,
                                        std::index_sequence<K...> /*latents*/) {
    const auto link = [&]<int k>() {
      constexpr ParameterInfo info = Layout<D>::info(k);
      constexpr std::size_t place = to_size(Layout<D>::position(k));
      const Jet linked = linked_jet(std::tuple_element_t<k, LinkTuple>{}, batch.f[k][i]);
      p[place].value = linked.value;
      p[place].first[k] = linked.first;
      p[place].second[packed(k, k)] = linked.second;
      return linked.value > info.lower &&
             linked.value < std::min(info.upper, 1 / least_parameter) &&
             !is_in_tail(info, linked.value);
    };
    return (link.template operator()<K>() && ...);
  }

  template <class Expansion>
  COUNTDIST_INLINE static void store(const Expansion& logp, const BatchOf<D>& batch, Index i,
                                     Pass wanted) {
    if (batch.logp != nullptr) batch.logp[i] = logp.value;
    for (int k = 0; k < std::ssize(logp.first) && wanted >= Pass::first; ++k) {
      batch.gradient[to_size(k)][i] = logp.first[to_size(k)];
      for (int j = wanted == Pass::all ? 0 : k; wanted >= Pass::second && j <= k; ++j)
        batch.hessian[to_size(packed(k, j))][i] = logp.second[to_size(packed(k, j))];
    }
  }
};

}  // namespace countdist::detail
