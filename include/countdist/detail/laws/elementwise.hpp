#pragma once

// A function of one value, applied to each entry of an Eigen array or a range.

#include <iterator>

#include <countdist/core/count.hpp>
#include <countdist/detail/config.hpp>

namespace countdist::detail {

template <class Values>
concept EigenDense = requires(const Values& values) {
  Values::RowsAtCompileTime;
  values.eval()(0, 0);
};

/// An inner product is one value, though Eigen gives it rows and columns.
template <class Values>
concept ManyValues = !std::convertible_to<Values, Count> &&
                     (EigenDense<std::remove_cvref_t<Values>> || requires(Values& values) {
                       { *std::begin(values) } -> std::convertible_to<Count>;
                     });

/// An Eigen argument gives an array of its shape, and any other range a column.
template <class Result, class Values>
struct ArrayLike {
  using type = Eigen::Array<Result, Eigen::Dynamic, 1>;
};

template <class Result, EigenDense Values>
struct ArrayLike<Result, Values> {
  using type = Eigen::Array<Result, Values::RowsAtCompileTime, Values::ColsAtCompileTime>;
};

template <class Result, class Values>
using ArrayOf = typename ArrayLike<Result, std::remove_cvref_t<Values>>::type;

template <class Result, class Values, class Function>
ArrayOf<Result, Values> elementwise(Values& values, const Function& function) {
  ArrayOf<Result, Values> result;
  if constexpr (EigenDense<std::remove_cv_t<Values>>) {
    const auto& entries = values.eval();
    result.resize(entries.rows(), entries.cols());
    for (Index j = 0; j < result.cols(); ++j) {
      for (Index i = 0; i < result.rows(); ++i) result(i, j) = function(entries(i, j));
    }
  } else if constexpr (requires { std::ssize(values); }) {
    result.resize(std::ssize(values));
    Result* next = result.data();
    for (const auto& value : values) *next++ = function(value);
  } else {
    std::vector<Result> all;
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): a range need not know its size
    for (const auto& value : values) all.push_back(function(value));
    result.resize(std::ssize(all));
    std::copy(all.begin(), all.end(), result.data());
  }
  return result;
}

}  // namespace countdist::detail
