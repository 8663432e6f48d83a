#pragma once

// Expectations under a normal latent f = m + s z, by Gauss-Hermite nodes z and weights w:
//
//   E g(f) = sum of w g(m + s z)
//   E p(f) = t sum of w p(m + s u) exp((z^2 - u^2) / 2),   u = c + t z
//
// The second, for a mass p, is the adaptive rule: c and t are the mode and the width of the
// integrand. Each node is one pass of the batch kernel over many rows. A row where two rules
// disagree is left as NaN, for by_quadrature.hpp.

#include <countdist/detail/likelihood/by_quadrature.hpp>

namespace countdist::detail {

/// Some counts of a family with stages, and a column of means and of variances for each latent.
struct NormalRows {
  const AnyLikelihood& likelihood;
  Givens given;
  CountSpan y;
  const Eigen::Ref<const Matrix>& mean;
  const Eigen::Ref<const Matrix>& variance;
};

/// A row per count, with the columns of variational_by_quadrature.
COUNTDIST_ENTRY Matrix variational_by_hermite(const NormalRows& rows);
/// One column. The log mass must have one peak in each latent.
COUNTDIST_ENTRY Matrix logp_by_hermite(const NormalRows& rows);

}  // namespace countdist::detail

#if COUNTDIST_WITH_DEFINITIONS

#include <countdist/detail/math/distinct_rows.hpp>
#include <countdist/detail/math/gauss_hermite.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>

namespace countdist::detail {

/// The rows of one stage that are still to be done.
struct HermiteBlock {
  const AnyLikelihood& stage;
  List<Index> places;
  std::vector<Count> y;
  Vector mean;
  Vector sd;
  List<double> known_values = {};
  Givens given;

  /// `counts` holds what stage k sees in every row.
  HermiteBlock(const NormalRows& rows, int k, CountSpan counts, List<Index> chosen)
      : stage(rows.likelihood.stage(k)),
        places(std::move(chosen)),
        y(to_size(places.size())),
        mean(size()),
        sd(size()),
        given(rows.given.shared, known_at(rows.given.known, places, known_values)) {
    for (Index b = 0; b < size(); ++b) {
      const Index i = places[b];
      y[to_size(b)] = counts[to_size(i)];
      mean[b] = rows.mean(i, k);
      sd[b] = rows.variance(i, k);
    }
    assign(sd, [&](auto at) { return sqrt(at(sd)); });
  }
  HermiteBlock(const HermiteBlock&) = delete;
  HermiteBlock& operator=(const HermiteBlock&) = delete;

  Index size() const { return places.size(); }
};

/// The mean of two rules' sums, or NaN if they differ by more than `size` allows.
template <AnyPack Pack>
Pack agreed(Pack first, Pack second, Pack size) {
  constexpr double tolerance = 1e-10;
  return select(abs(first - second) < tolerance * size, 0.5 * (first + second), undefined);
}

/// Adds up the stages' columns of integrate(block, rules). A row gets 25 points, then 41, and
/// then 97.
inline Matrix by_hermite(const NormalRows& rows, Index columns,
                         Matrix (*integrate)(const HermiteBlock&, const HermiteRules&)) {
  static const std::array ladder{HermiteRules(12), HermiteRules(20), HermiteRules(48)};
  constexpr Index block = 512;
  constexpr double most_variance = 4;  // The rules are not tried on a wider normal.
  const int latents = rows.likelihood.latents;
  // Where column j of stage k goes: its derivatives in the mean and the variance are its own.
  const auto place = [latents](int k, Index j) {
    return j == 0 ? 0 : j < 3 ? 1 + (j - 1) * latents + k : j + 2 * (latents - 1);
  };
  Matrix result = zeros(std::ssize(rows.y), columns);
  for (int k = 0; k < latents; ++k) {
    const AnyLikelihood& stage = rows.likelihood.stage(k);
    std::vector<Count> counts(rows.y.begin(), rows.y.end());
    if (latents > 1) {
      for (Count& y : counts) y = rows.likelihood.count_in_stage(k, y, {});
    }
    // The nodes would not see where the domain ends.
    const bool is_smooth =
        !stage.can_leave_range(0) && stage.lowest_latent(rows.given.shared) == -infinity;
    for (Index first = 0; first < result.rows(); first += block) {
      List<Index> left;
      left.reserve(block);
      for (Index i = first; i < std::min(first + block, result.rows()); ++i) {
        if (counts[to_size(i)] == missing) continue;
        if (is_smooth && rows.variance(i, k) > 0 && rows.variance(i, k) <= most_variance) {
          left.push_back(i);
        } else {
          result(i, 0) = undefined;
        }
      }
      for (std::size_t rung = 0; rung < ladder.size() && !left.empty(); ++rung) {
        const HermiteBlock part(rows, k, counts, std::exchange(left, {}));
        const Matrix values = integrate(part, ladder[rung]);
        // An entry that is not finite makes its row's total so.
        Vector total = zeros(part.size());
        for (Index j = 0; j < values.cols(); ++j) add_scaled(total, 1, column(values, j));
        for (Index j = 0; j < values.cols(); ++j) {
          const MutableView sums = column(result, place(k, j));
          const View own = column(values, j);
          for (Index b = 0; b < part.size(); ++b) {
            if (std::isfinite(total[b])) sums[part.places[b]] += own[b];
          }
        }
        for (Index b = 0; b < part.size(); ++b) {
          if (!std::isfinite(total[b])) left.push_back(part.places[b]);
        }
      }
      for (const Index i : left) result(i, 0) = undefined;
    }
  }
  return result;
}

/// result = y + factor x. The sums of a rule would cost as much as its kernel in narrow registers.
inline void set_scaled_sum(MutableView result, View y, double factor, View x) {
  with_widest_pack([=]<AnyPack Pack>() {
    assign<Pack>(result, [=](auto at) COUNTDIST_INLINE_LAMBDA { return at(y) + factor * at(x); });
  });
}

/// E logp, E logp', E logp'' / 2, and the expected derivatives in the shared parameters.
inline Matrix expected_terms(const HermiteBlock& rows, const HermiteRules& rules) {
  const Index count = 2 + rows.stage.size();
  std::array sums{zeros(rows.size(), count), zeros(rows.size(), count)};
  Vector f(rows.size());
  Derivatives terms;
  for (const HermiteRules::Node& node : rules.nodes) {
    set_scaled_sum(f, rows.mean, node.z, rows.sd);
    rows.stage.derivatives(rows.given, rows.y, f, terms);
    const auto add = [&](Index j, double share, View values) {
      const MutableView sum = column(sums[to_size(node.rule)], j);
      set_scaled_sum(sum, sum, share * node.weight, values);
    };
    add(0, 1, terms.logp);
    add(1, 1, column(terms.gradient, 0));
    add(2, 0.5, column(terms.packed_hessian, 0));
    for (Index j = 3; j < count; ++j) add(j, 1, column(terms.gradient, j - 2));
  }
  assign(sums[0], [first = View(sums[0]), second = View(sums[1])](auto at) {
    return agreed(at(first), at(second), max(abs(at(first)), least_expected_term));
  });
  return std::move(sums[0]);
}

/// The mode and the width of mass times normal density, in standard deviations of the normal.
struct HermiteCentre {
  Vector z;
  Vector width;

  /// By Newton's method, whose steps move the latent value by at most 1. The width is NaN where
  /// that does not settle.
  HermiteCentre(const HermiteBlock& rows, Vector start) : z(std::move(start)), width(z.size()) {
    Vector f(z.size());
    Vector slope(z.size());
    Vector curvature(z.size());
    constexpr int most_steps = 12;
    constexpr double small_square = 1e-2;  // The square of a step that is a tenth of the width.
    bool is_moving = true;
    for (int iteration = 0; iteration < most_steps && is_moving; ++iteration) {
      assign(f, [&](auto at) { return at(rows.mean) + at(z) * at(rows.sd); });
      rows.stage.logp(rows.given, rows.y, f, slope.data(), curvature.data());
      is_moving = false;
      for (Index i = 0; i < z.size(); ++i) {
        const double sd = rows.sd[i];
        const double precision = 1 - sd * sd * std::min(curvature[i], 0.0);
        const double step = (sd * slope[i] - z[i]) / precision;
        const bool is_near = step * step * precision < small_square;
        width[i] = is_near ? precision : undefined;
        z[i] += std::abs(step) * sd > 1 ? std::copysign(1 / sd, step) : step;
        is_moving = is_moving || !is_near;
      }
    }
    assign(width, [&](auto at) { return 1.0 / sqrt(at(width)); });
  }
};

inline Matrix log_expected_mass(const HermiteBlock& rows, const HermiteRules& rules) {
  // A count far from the normal's mean can leave a peak near each. The rules would see only one.
  const HermiteCentre centre(rows, zeros(rows.size()));
  Vector start = centre.z;
  for (Index i = 0; i < rows.size() && rows.stage.info[0].upper == infinity; ++i) {
    const double own = rows.stage.link(0, static_cast<double>(rows.y[to_size(i)]) + 0.5);
    start[i] = std::max(start[i], (own - rows.mean[i]) / rows.sd[i]);
  }
  const HermiteCentre other(rows, std::move(start));

  Vector z(rows.size());
  Vector f(rows.size());
  Vector terms(rows.size());
  const auto log_integrand = [&](double node) {
    assign(z, [&](auto at) { return at(centre.z) + node * at(centre.width); });
    assign(f, [&](auto at) { return at(rows.mean) + at(z) * at(rows.sd); });
    rows.stage.logp(rows.given, rows.y, f, terms.data());
    assign(terms, [&](auto at) { return at(terms) + 0.5 * (node * node - at(z) * at(z)); });
  };
  log_integrand(0);
  const Vector height = terms;
  Matrix sums = zeros(rows.size(), 2);
  for (const HermiteRules::Node& node : rules.nodes) {
    log_integrand(node.z);
    add_scaled(terms, -1, height);
    exponentiate(terms);
    add_scaled(column(sums, node.rule), node.weight, terms);
  }
  Matrix result(rows.size(), 1);
  for (Index i = 0; i < rows.size(); ++i) {
    const bool is_single = std::abs(other.z[i] - centre.z[i]) < other.width[i];
    constexpr double stricter = 0.2;  // An area's tolerance, over that of an expectation.
    const double area = agreed<Lanes<1>>(sums(i, 0), sums(i, 1), stricter * sums(i, 0))[0];
    result(i, 0) = is_single ? height[i] + std::log(area * centre.width[i]) : undefined;
  }
  return result;
}

COUNTDIST_ENTRY Matrix variational_by_hermite(const NormalRows& rows) {
  return by_hermite(rows, 1 + rows.likelihood.latents + rows.likelihood.size(), expected_terms);
}

COUNTDIST_ENTRY Matrix logp_by_hermite(const NormalRows& rows) {
  return by_hermite(rows, 1, log_expected_mass);
}

}  // namespace countdist::detail

#endif
