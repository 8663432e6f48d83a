#pragma once

// Expectations under normal latents by fixed Gauss-Hermite rules. Each node is one pass of the
// batch kernel over many rows. A row where two rules disagree is left as NaN, for adaptive
// quadrature.

#include <countdist/detail/likelihood/any_likelihood.hpp>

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
  std::vector<Index> places;
  std::vector<Count> y = {};
  Vector mean;
  Vector sd;
  std::vector<double> known_values = {};
  Givens given;

  HermiteBlock(const NormalRows& rows, int k, std::vector<Index> chosen)
      : stage(rows.likelihood.stage(k)),
        places(std::move(chosen)),
        mean(size()),
        sd(size()),
        given(rows.given.shared, known_at(rows.given.known, places, known_values)) {
    y.reserve(places.size());
    for (Index b = 0; b < size(); ++b) {
      const Index i = places[to_size(b)];
      y.push_back(rows.likelihood.count_in_stage(k, rows.y[to_size(i)], {}));
      mean[b] = rows.mean(i, k);
      sd[b] = std::sqrt(rows.variance(i, k));
    }
  }
  HermiteBlock(const HermiteBlock&) = delete;
  HermiteBlock& operator=(const HermiteBlock&) = delete;

  Index size() const { return std::ssize(places); }
};

/// The mean of two rules' sums, or NaN if they differ by more than `size` allows.
inline double agreed(double first, double second, double size) {
  return std::abs(first - second) <= 1e-10 * size ? (first + second) / 2 : undefined;
}

/// Adds each stage's columns of integrate(block, rules) to those of the result that place(k, j)
/// names. A row gets a rule of 33 points, and then one of 97.
template <class Integrate, class Place>
Matrix by_hermite(const NormalRows& rows, Index columns, const Integrate& integrate,
                  const Place& place) {
  static const std::array ladder{HermiteRules(16), HermiteRules(48)};
  constexpr Index block = 256;
  Matrix result = zeros(std::ssize(rows.y), columns);
  for (int k = 0; k < rows.likelihood.latents; ++k) {
    const AnyLikelihood& stage = rows.likelihood.stage(k);
    // The nodes would not see where the domain ends.
    const bool is_smooth =
        !stage.can_leave_range(0) && stage.lowest_latent(rows.given.shared) == -infinity;
    for (Index first = 0; first < result.rows(); first += block) {
      std::vector<Index> left;
      for (Index i = first; i < std::min(first + block, result.rows()); ++i) {
        if (rows.likelihood.count_in_stage(k, rows.y[to_size(i)], {}) == missing) continue;
        if (is_smooth && rows.variance(i, k) > 0 && rows.variance(i, k) <= 4) {
          left.push_back(i);
        } else {
          result(i, 0) = undefined;
        }
      }
      for (std::size_t rung = 0; rung < ladder.size() && !left.empty(); ++rung) {
        const HermiteBlock part(rows, k, std::exchange(left, {}));
        const Matrix values = integrate(part, ladder[rung]);
        for (Index b = 0; b < part.size(); ++b) {
          const Index i = part.places[to_size(b)];
          bool is_done = true;
          for (Index j = 0; j < values.cols(); ++j)
            is_done = is_done && std::isfinite(values(b, j));
          if (!is_done) left.push_back(i);
          for (Index j = 0; j < values.cols() && is_done; ++j)
            result(i, place(k, j)) += values(b, j);
        }
      }
      for (const Index i : left) result(i, 0) = undefined;
    }
  }
  return result;
}

/// E logp, E logp', E logp'' / 2, and the expected derivatives in the shared parameters.
inline Matrix expected_terms(const HermiteBlock& rows, const HermiteRules& rules) {
  const Index count = 2 + rows.stage.size();
  std::array sums{zeros(rows.size(), count), zeros(rows.size(), count)};
  Vector f(rows.size());
  Derivatives terms;
  for (const HermiteRules::Node& node : rules.nodes) {
    assign(f, [&](auto at) { return at(rows.mean) + node.z * at(rows.sd); });
    rows.stage.derivatives(rows.given, rows.y, f, terms);
    Matrix& sum = sums[to_size(node.rule)];
    add_scaled(column(sum, 0), node.weight, terms.logp);
    add_scaled(column(sum, 1), node.weight, column(terms.gradient, 0));
    add_scaled(column(sum, 2), node.weight / 2, column(terms.packed_hessian, 0));
    for (Index j = 3; j < count; ++j)
      add_scaled(column(sum, j), node.weight, column(terms.gradient, j - 2));
  }
  for (Index i = 0; i < sums[0].size(); ++i)
    sums[0](i) = agreed(sums[0](i), sums[1](i), std::max(std::abs(sums[0](i)), 0.1));
  return sums[0];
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
    bool is_moving = true;
    for (int iteration = 0; iteration < 12 && is_moving; ++iteration) {
      assign(f, [&](auto at) { return at(rows.mean) + at(z) * at(rows.sd); });
      rows.stage.logp(rows.given, rows.y, f, slope.data(), curvature.data());
      is_moving = false;
      for (Index i = 0; i < z.size(); ++i) {
        const double sd = rows.sd[i];
        const double precision = 1 - sd * sd * std::min(curvature[i], 0.0);
        const double step = (sd * slope[i] - z[i]) / precision;
        const bool is_near = step * step * precision < 1e-2;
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
    const double area = agreed(sums(i, 0), sums(i, 1), 0.2 * sums(i, 0));
    result(i, 0) = is_single ? height[i] + std::log(area * centre.width[i]) : undefined;
  }
  return result;
}

COUNTDIST_ENTRY Matrix variational_by_hermite(const NormalRows& rows) {
  const int latents = rows.likelihood.latents;
  const auto place = [latents](int k, Index j) {
    return j == 0 ? 0 : j < 3 ? 1 + (j - 1) * latents + k : j + 2 * (latents - 1);
  };
  return by_hermite(rows, 1 + latents + rows.likelihood.size(), expected_terms, place);
}

COUNTDIST_ENTRY Matrix logp_by_hermite(const NormalRows& rows) {
  return by_hermite(rows, 1, log_expected_mass, [](int /*k*/, Index j) { return j; });
}

}  // namespace countdist::detail

#endif
