#pragma once

#include <iterator>

#include <countdist/detail/laws/known_rows.hpp>

namespace countdist {

/// The type of every argument that takes what a distribution knows rather than estimates: the
/// trials of a binomial, say, or the limits of a Truncated. It copies the values.
class Known {
 public:
  /// None, so each has its default.
  Known() = default;

  /// Values that hold for every count, as in `12` or `{2, 10}`.
  template <class... Values>
    requires(sizeof...(Values) > 0 && (std::is_arithmetic_v<Values> && ...))
  Known(Values... values) : values_{static_cast<double>(values)...}, width_(sizeof...(Values)) {}

  /// One value per count, from a standard range.
  template <class Range>
    requires(!std::is_base_of_v<Eigen::EigenBase<Range>, Range> &&
             requires(const Range& range) { static_cast<double>(*std::ranges::begin(range)); })
  Known(const Range& each) {
    for (const auto value : each) values_.push_back(static_cast<double>(value));
    width_ = stride_ = values_.empty() ? 0 : 1;
  }

  /// A row per count and a column per value.
  template <class Derived>
  Known(const Eigen::DenseBase<Derived>& rows)
      : width_(rows.size() > 0 ? rows.cols() : 0), stride_(width_) {
    const auto& values = rows.eval();
    for (Eigen::Index i = 0; i < rows.rows(); ++i) {
      for (Eigen::Index j = 0; j < width_; ++j)
        values_.push_back(static_cast<double>(values(i, j)));
    }
  }

  /// \cond
  /// The first row of a view, for every count.
  explicit Known(const detail::KnownRows& row)
      : values_(row.data, row.data + row.width), width_(row.width) {}
  /// \endcond

  /// Whether there are no values.
  bool empty() const { return values_.empty(); }

 private:
  friend struct detail::Stored;
  friend detail::KnownRows rows_of(const Known& known) {
    return {known.values_.data(), known.width_, known.stride_,
            known.stride_ > 0 ? std::ssize(known.values_) / known.stride_ : 0};
  }

  std::vector<double> values_;
  Eigen::Index width_ = 0;
  Eigen::Index stride_ = 0;
};

}  // namespace countdist
