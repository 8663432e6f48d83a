#pragma once

// A count below its limit c has the inner log mass. One at the limit has log S, where
//
//   S = 1 - sum p,   dS = -sum p g,   d2S = -sum p (H + g g')
//
// over the counts below c, whose masses p, scores g and Hessians H the inner kernel gives in one
// call. For a high limit those sums are long, and differences of the exact log S take their place.

#include <tuple>

#include <countdist/detail/likelihood/stages.hpp>
#include <countdist/distributions/censored.hpp>

namespace countdist::detail {

template <Family Inner, class LinkTuple>
struct Kernel<Censored<Inner>, LinkTuple> {
  static double run(const BatchOf<Inner>& batch, Pass wanted) {
    double total = 0;
    for (Index start = 0; start < batch.size; start += block)
      total += run_block(batch.block(start, block), wanted);
    return total;
  }

 private:
  using D = Censored<Inner>;
  using Rows = BatchOf<D>;
  using Scalar = ChainRuleKernel<D, LinkTuple>;
  static constexpr int size = Layout<D>::size;
  static constexpr int latents = Layout<D>::latent_count;
  static constexpr Index inner_known = std::ssize(known_info_of<Inner>);
  static constexpr Index block = 256;
  static constexpr Count most_terms = 200;       // About the cost of the differences.
  static constexpr double least_tail = 1e-5;     // A smaller S loses too many digits in 1 - sum p.
  static constexpr double relative_step = 0.01;  // Of the scale on which the tail bends.

  static double run_block(Rows part, Pass wanted) {
    std::array<double, block> logp;
    if (part.logp == nullptr) part.logp = logp.data();
    Rows plain = part;
    plain.known.width = std::min(part.known.width, inner_known);
    run_kernel<Inner, LinkTuple>(plain, wanted);
    List<Index> summed;
    for (Index i = 0; i < part.size && part.known.width > inner_known; ++i) {
      const double limit = part.known.from(i).data[inner_known];
      if (!(static_cast<double>(part.y[i]) + 1 > limit)) continue;
      const bool is_at_limit = part.y[i] > 0 && part.y[i] == clamp_to_count(limit);
      if (is_at_limit && part.y[i] <= most_terms && part.logp[i] > -infinity) {
        summed.push_back(i);
      } else if (!is_at_limit || !by_differences(part, i, wanted)) {
        Scalar::row(part, i, wanted);
      }
    }
    if (!summed.empty()) by_sums(part, summed, wanted);
    return sum(View(part.logp, part.size));
  }

  static void by_sums(const Rows& part, const List<Index>& rows, Pass wanted) {
    Index n = 0;
    for (const Index i : rows) n += static_cast<Index>(part.y[i]);
    std::vector<Count> y(to_size(n));
    Matrix f(n, latents);
    Matrix known(inner_known, n);
    for (Index term = 0; const Index i : rows) {
      for (Count k = 0; k < part.y[i]; ++k, ++term) {
        y[to_size(term)] = k;
        for (int j = 0; j < latents; ++j) f(term, j) = part.f[to_size(j)][i];
        for (Index j = 0; j < inner_known; ++j) known(j, term) = part.known.from(i).data[j];
      }
    }
    Matrix out(n, 1 + size + packed(size, 0));
    Rows terms{.size = n, .y = y.data(), .shared = part.shared, .logp = out.data()};
    terms.known = {known.data(), inner_known, inner_known, n};
    for (int j = 0; j < latents; ++j) terms.f[to_size(j)] = &f(0, j);
    terms.write_derivatives_to(&out(0, 1), &out(0, 1 + size));
    run_kernel<Inner, LinkTuple>(terms, wanted);
    exponentiate(column(out, 0));

    for (Index first = 0; const Index i : rows) {
      const Rows own = terms.block(first, static_cast<Index>(part.y[i]));
      first += own.size;
      const auto over_terms = [&](const auto& term) {
        double total = 0;
        for (Index k = 0; k < own.size; ++k) total += own.logp[k] * term(k);
        return total;
      };
      const double below = over_terms([](Index) { return 1.0; });
      // The masses of a GenPoisson with lambda < 0 need not sum to one.
      if (!(below < 1 - least_tail) || (MayBeCut<LawOf<Inner>> && part.shared[0] < 0)) {
        Scalar::row(part, i, wanted);
        continue;
      }
      part.logp[i] = std::log1p(-below);
      for (std::size_t j = 0; j < Rows::variables(wanted); ++j)
        part.gradient[j][i] = over_terms([&](Index k) { return own.gradient[j][k]; }) / (below - 1);
      Rows::for_each_pair(wanted, [&](std::size_t j, std::size_t l, std::size_t pair) {
        const auto second = [&](Index k) {
          return own.hessian[pair][k] + own.gradient[j][k] * own.gradient[l][k];
        };
        part.hessian[pair][i] =
            over_terms(second) / (below - 1) - part.gradient[j][i] * part.gradient[l][i];
      });
    }
  }

  // Central differences of five points. The inner derivatives at the limit, which the row holds,
  // show the scale on which the tail bends. Returns false if a point leaves the domain.
  static bool by_differences(const Rows& part, Index i, Pass wanted) {
    using Point = std::array<double, to_size(size)>;
    Point centre{};
    Point steps{};
    for (int j = 0; j < size; ++j) {
      const auto k = to_size(j);
      centre[k] = j < latents ? part.f[k][i] : part.shared[j - latents];
      if (k >= Rows::variables(wanted)) continue;
      const double curvature = wanted >= Pass::second
                                   ? std::abs(part.hessian[to_size(packed(j, j))][i])
                                   : static_cast<double>(part.y[i]);
      const ParameterInfo range = Layout<D>::info(j);
      const double room =
          j < latents ? 1 : std::min(centre[k] - range.lower, range.upper - centre[k]);
      steps[k] = relative_step *
                 std::min(1 / std::sqrt(curvature), std::min(room, 1 + std::abs(centre[k])));
    }
    const auto at = [&](std::size_t j, std::size_t l, double multiple) {
      Point point = centre;
      point[j] += multiple * steps[j];
      if (l != j) point[l] += multiple * steps[l];
      Rows one{.size = 1, .y = part.y + i, .shared = point.data() + latents};
      one.known = part.known.only(i);
      for (std::size_t k = 0; k < one.f.size(); ++k) one.f[k] = &point[k];
      return Scalar::row(one, 0, Pass::value);
    };
    double check = part.logp[i] = at(0, 0, 0);
    // The slope and the curvature along a step in j and in l.
    const auto along = [&](std::size_t j, std::size_t l) {
      const std::array values{at(j, l, -2), at(j, l, -1), at(j, l, 1), at(j, l, 2)};
      return std::array{
          (8 * (values[2] - values[1]) - (values[3] - values[0])) / 12,
          (16 * (values[2] + values[1]) - (values[3] + values[0]) - 30 * part.logp[i]) / 12};
    };
    std::array<std::array<double, 2>, to_size(size)> axes{};
    for (std::size_t j = 0; j < Rows::variables(wanted); ++j) {
      axes[j] = along(j, j);
      check += part.gradient[j][i] = axes[j][0] / steps[j];
    }
    Rows::for_each_pair(wanted, [&](std::size_t j, std::size_t l, std::size_t pair) {
      // The tail of a family with stages is still a product of one factor for each.
      const bool is_apart = Staged<Inner> && j != l && l + 1 < to_size(latents);
      const double bend = is_apart ? 0
                          : j == l ? axes[j][1]
                                   : (along(j, l)[1] - axes[j][1] - axes[l][1]) / 2;
      check += part.hessian[pair][i] = bend / (steps[j] * steps[l]);
    });
    return std::isfinite(check);
  }
};

}  // namespace countdist::detail
