#pragma once

// Checks of the arguments that several models share.

#include <countdist/core/counts.hpp>
#include <countdist/detail/errors.hpp>
#include <countdist/detail/list.hpp>
#include <countdist/detail/math/dense.hpp>

namespace countdist::detail {

using CountSpan = std::span<const Count>;

inline CountSpan as_span(const Counts& y) { return {y.data(), to_size(y.size())}; }

/// Rejects negative counts, and returns how many are not missing.
inline Index check_counts(std::string_view function, const Counts& y, std::string_view name = "y") {
  Index observed = 0;
  for (const Count& count : y) {
    if (count < 0 && count != missing) [[unlikely]] {
      reject(function, element(name, &count - y.data()), count, ">= 0 or countdist::missing");
    }
    observed += count >= 0 ? 1 : 0;
  }
  return observed;
}

/// A count from a forecast's paths, unless it stands for one that is too large to hold.
inline Count held(std::string_view function, Count count) {
  if (count != largest_count) return count;
  fail<std::overflow_error>(
      function,
      "some paths grow past the largest count, as the model allows explosive dynamics; use a "
      "shorter horizon, more data or a stationary model");
}

/// `values` is an Eigen vector or matrix, or a reference to one.
template <class Dense>
void check_finite(std::string_view function, std::string_view name, const Dense& values) {
  for (Index j = 0; j < values.cols(); ++j) {
    const View entries(values.data() + j * values.outerStride(), values.rows());
    if (std::isfinite(sum(entries))) continue;
    for (Index i = 0; i < entries.size(); ++i) {
      if (std::isfinite(entries[i])) continue;
      const std::string place = element(name, i);
      reject(function, values.cols() == 1 ? place : element(place, j), entries[i], "finite");
    }
  }
}

/// An optional vector such as an offset: empty, or finite with one entry per row.
inline void check_per_row(std::string_view function, std::string_view name, const Vector& values,
                          Index rows) {
  if (values.size() == 0) return;
  require_size(function, std::string("the size of ").append(name), values.size(), rows,
               "one per count");
  check_finite(function, name, values);
}

/// The same for an offset, where -inf is an exposure of zero.
inline void check_offset(std::string_view function, const Vector& offset, Index rows) {
  const auto as_finite = [](double value) { return value == -infinity ? 0 : value; };
  check_per_row(function, "offset", mapped(offset, as_finite), rows);
}

/// A row without exposure says nothing, as its count can only be 0.
inline void check_unexposed(std::string_view function, Index row, Count y) {
  if (y > 0) reject(function, element("y", row), y, "0, as its offset is -inf");
}

inline void check_weights(std::string_view function, const Vector& weights, Index rows) {
  check_per_row(function, "weights", weights, rows);
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] < 0) reject(function, element("weights", i), weights[i], ">= 0");
  }
}

inline void check_stopping_rule(std::string_view function, int max_iterations, double tolerance) {
  require(max_iterations >= 0, function, "max_iterations", max_iterations, ">= 0");
  require(tolerance >= 0, function, "tolerance", tolerance, ">= 0");
}

/// The place of `name` among `names`.
inline Index index_of(std::string_view function, const std::vector<std::string>& names,
                      std::string_view name) {
  std::string cause = "name is " + std::string(name) + ", but must be one of";
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] == name) return static_cast<Index>(i);
    cause += (i == 0 ? " " : ", ") + names[i];
  }
  fail<std::invalid_argument>(function, cause);
}

inline void check_probability(std::string_view function, std::string_view name, double value) {
  require(value >= 0 && value <= 1, function, name, value, "in [0, 1]");
}

}  // namespace countdist::detail
