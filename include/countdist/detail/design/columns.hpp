#pragma once

// Measures the covariates for a Design. With weights w that add up to W,
//
//   mean[j] = sum of w x[j] / W
//   covariance(i, j) = sum of w (x[i] - mean[i]) (x[j] - mean[j]) / W
//
// The sums over blocks are exact, so neither the order of the series nor their processes matter.

#include <countdist/detail/design/observations.hpp>
#include <countdist/detail/math/cholesky.hpp>
#include <countdist/detail/math/exact_sum.hpp>

namespace countdist::detail {

/// As the public SumAcross.
using Reduction = std::function<void(std::span<std::int64_t>)>;

inline double total(ExactSum sum, const Reduction& sum_across) {
  if (sum_across) sum_across(sum.digits());
  return sum.value();
}

/// For each j below `size`, the sum of term(X, weights, j) over the blocks in all processes.
[[gnu::noinline]] inline Vector sum_over_blocks(
    Slice<const Observations> all, Index size, const Reduction& sum_across,
    FunctionRef<double(const Matrix&, View, Index)> term) {
  List<ExactSum> sums(size);
  for (const Observations& data : all) {
    data.for_each_block([&](const Block& block) {
      const Matrix X = block.X.dense();
      for (Index j = 0; j < size; ++j) sums[j].add(term(X, block.weights, j));
    });
  }
  Vector totals(size);
  for (Index j = 0; j < size; ++j) totals[j] = total(sums[j], sum_across);
  return totals;
}

/// A block's share of W covariance(i, j).
inline double cross_product(const Design& design, const Matrix& X, View w, Index i, Index j) {
  const Vector& mean = design.covariate_mean;
  return sum_of(w.size(), [&](auto at) {
    return at(w) * (at(column(X, i)) - mean[i]) * (at(column(X, j)) - mean[j]);
  });
}

/// A column whose sd is below this share of its mean differs from a constant by rounding alone. One
/// that keeps less than this share of its variance beside the earlier ones is aliased.
inline constexpr double negligible_share = 1e-12;

/// Adds the means, scales and ranges. A column whose squares overflow gets a scale of NaN.
inline Design measure_columns(Design design, Slice<const Observations> all,
                              const Reduction& sum_across = {}) {
  const Index p = design.covariates;
  const Vector sums = sum_over_blocks(
      all, p + 1, sum_across,
      [p](const Matrix& X, View w, Index j) { return j < p ? dot(w, column(X, j)) : sum(w); });
  design.observed = sums[p];
  const auto average = [&](double x) { return design.observed > 0 ? x / design.observed : 0; };
  design.covariate_mean = mapped(View(sums).head(p), average);
  design.lowest = design.highest = design.covariate_mean;
  const auto squares = [&](const Matrix& X, View w, Index j) {
    for (Index i = 0; i < w.size(); ++i) {
      if (w[i] == 0) continue;
      design.lowest[j] = std::min(design.lowest[j], X(i, j));
      design.highest[j] = std::max(design.highest[j], X(i, j));
    }
    return cross_product(design, X, w, j, j);
  };
  design.covariate_scale = sum_over_blocks(all, p, sum_across, squares);
  for (Index j = 0; j < p; ++j) {
    const double size = std::abs(design.covariate_mean[j]);
    const double sd = std::sqrt(average(design.covariate_scale[j]));
    design.is_constant.push_back(sd <= negligible_share * size);
    design.covariate_scale[j] = !design.is_constant.back() ? sd : size > 0 ? size : 1;
  }
  return design;
}

inline void check_scales(std::string_view function, std::string_view name, View scales) {
  for (Index j = 0; j < scales.size(); ++j) {
    if (std::isfinite(scales[j])) continue;
    fail<std::overflow_error>(
        function, "the squares of column " + to_text(j) + " of " + std::string(name) + " overflow");
  }
}

/// For a model with an intercept of its own. The design has been measured on the same rows.
inline void find_aliased(Design& design, Slice<const Observations> all,
                         const Reduction& sum_across = {}) {
  Matrix gram = zeros(design.covariates, design.covariates);
  for (Index j = 0; j < gram.cols(); ++j) {
    const auto term = [&](const Matrix& X, View w, Index i) {
      return cross_product(design, X, w, j + i, j);
    };
    const Index below = gram.rows() - j;
    copy(sum_over_blocks(all, below, sum_across, term), column(gram, j).tail(below));
  }
  design.aliased = design.is_constant;
  for (const Index j : weak_columns(gram, design.is_constant, negligible_share).columns)
    design.aliased[j] = true;
}

}  // namespace countdist::detail
