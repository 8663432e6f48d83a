#pragma once

// The data of a fit, visited a block at a time so that no temporary grows with the rows.

#include <countdist/detail/design/rows.hpp>
#include <countdist/detail/likelihood/any_likelihood.hpp>
#include <countdist/detail/math/distinct_rows.hpp>

namespace countdist::detail {

/// A row that does not count has a missing count, and a weight and an offset of 0.
struct Block {
  Index first = 0;
  Rows X = {};
  List<Count> y = {};
  Vector weights = {};
  Vector offset = {};  ///< Empty if there is none.
  KnownRows known = {};
  Matrix in_basis = {};  ///< Room for X.
};

struct Observations {
  static constexpr Index block_size = 1024;

  Rows X = {};
  const Count* y = nullptr;
  const double* offset = nullptr;
  const double* weights = nullptr;
  Matrix basis = {};   ///< If not empty, blocks show X basis in place of X.
  Index thinning = 1;  ///< Visit one block in so many.
  /// The offset of the rate. A row where that is -inf counts for no parameter.
  const double* log_exposure = offset;
  KnownRows known = {};

  double weight(Index i) const {
    if (y[i] == missing || (log_exposure != nullptr && log_exposure[i] == -infinity)) return 0;
    return weights != nullptr ? weights[i] : 1;
  }

  void load(Index first, Block& block) const {
    const Index size = std::min(block_size, X.size - first);
    block.first = first;
    block.known = known.from(first);
    block.X = X.segment(first, size);
    if (basis.size() > 0) {
      block.X.multiply(basis, block.in_basis);
      block.X = Rows::of(block.in_basis);
    }
    block.y.resize(size);
    block.weights.resize(size);
    for (Index i = 0; i < size; ++i) {
      block.weights[i] = weight(first + i);
      block.y[i] = block.weights[i] > 0 ? y[first + i] : missing;
    }
    block.offset.resize(offset != nullptr ? size : 0);
    for (Index i = 0; i < block.offset.size(); ++i)
      block.offset[i] = block.weights[i] > 0 ? offset[first + i] : 0;
  }

  void for_each_block(FunctionRef<void(const Block&)> visit) const {
    Block block;
    for (Index first = 0; first < X.size; first += thinning * block_size) {
      load(first, block);
      visit(block);
    }
  }
};

/// `options` has the offset, the weights and the known values, and must outlive the result.
template <class Options>
Observations checked_observations(std::string_view function, const Rows& X, const Counts& y,
                                  const AnyLikelihood& likelihood, const Options& options) {
  const Vector& offset = options.offset;
  const Vector& weights = options.weights;
  require_size(function, "the number of rows of X", X.size, y.size(), "one per count");
  if (X.cols == 0) reject<std::invalid_argument>(function, "the number of columns of X", 0, ">= 1");
  check_counts(function, y);
  check_covariates(function, X);
  check_offset(function, offset, y.size());
  check_weights(function, weights, y.size());
  check_known(function, likelihood.known_info, rows_of(options.known), y.size());
  for (Index i = 0; i < offset.size(); ++i) {
    if (offset[i] == -infinity && (weights.size() == 0 || weights[i] > 0))
      check_unexposed(function, i, y[i]);
  }
  return {.X = X,
          .y = y.data(),
          .offset = offset.size() > 0 ? offset.data() : nullptr,
          .weights = weights.size() > 0 ? weights.data() : nullptr,
          .known = rows_of(options.known)};
}

/// Of the rows that count.
struct CountMoments {
  Index rows = 0;
  double weight = 0;
  double mean = 0;
  double variance = 0;
  KnownRows known = {};  ///< Of a count near the mean.

  double row_weight() const { return weight / static_cast<double>(rows); }  ///< On average.
};

inline CountMoments count_moments(std::string_view function, const Observations& data) {
  CountMoments moments;
  for (Index i = 0; i < data.X.size; ++i) {
    moments.rows += data.weight(i) > 0 ? 1 : 0;
    moments.weight += data.weight(i);
    moments.mean += data.weight(i) * static_cast<double>(data.y[i]);
  }
  require(moments.rows > 0, function, "the number of counts that are observed and have weight",
          moments.rows, ">= 1");
  moments.mean /= moments.weight;
  for (Index i = 0; i < data.X.size; ++i) {
    moments.variance += data.weight(i) * std::pow(static_cast<double>(data.y[i]) - moments.mean, 2);
  }
  moments.variance /= moments.weight;
  require(std::isfinite(moments.variance), function, "the sum of weights", moments.weight,
          "small enough to multiply by the counts");
  moments.known = typical_known(data.known, {data.y, to_size(data.X.size)}, moments.mean);
  return moments;
}

inline constexpr int start_attempts = 3;

/// Latent values and shared parameters to try in turn, until every count is possible. A joint
/// constraint is approached from the safe side, where counts are not under-dispersed.
inline Vector constant_start(const AnyLikelihood& likelihood, const CountMoments& counts,
                             int attempt = 0) {
  constexpr double mean_of_zeros = 0.1;    // Both keep the start off the ends of the ranges.
  constexpr double least_variance = 0.01;  // Over the mean.
  const double mean = counts.mean > 0 ? counts.mean : mean_of_zeros;
  const double variance =
      std::max(counts.variance, likelihood.constraint.exists() ? mean : least_variance * mean);
  const std::array variances{variance, 2 * (mean + variance), mean};
  Vector start = likelihood.from_moments(mean, variances[to_size(attempt)], counts.known);
  for (Index j = 0; j < likelihood.shared_count() && attempt + 1 == start_attempts; ++j)
    start[likelihood.latents + j] = likelihood.shared_info(j).typical;
  return start;
}

}  // namespace countdist::detail
