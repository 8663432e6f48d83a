#pragma once

#include <countdist/detail/design/rows.hpp>

namespace countdist {

/// The type of every argument that takes covariates, a row per count. Any dense Eigen expression or
/// Eigen::SparseMatrix converts to it. It refers to dense columns of double, which must outlive it,
/// and copies the rest, and temporaries.
class Covariates {
 public:
  /// From a dense matrix or expression.
  template <class Derived>
  Covariates(const Eigen::DenseBase<Derived>& X) {
    if constexpr ((Derived::Flags & Eigen::DirectAccessBit) != 0 && !Derived::IsRowMajor &&
                  Derived::InnerStrideAtCompileTime == 1 &&
                  std::same_as<typename Derived::Scalar, double>) {
      view_ = {X.rows(), X.cols(), X.derived().data(), X.derived().outerStride()};
    } else {
      dense_ = X.derived().template cast<double>();
      copied_ = true;
    }
  }

  /// From a temporary matrix.
  template <class Derived>
  Covariates(const Eigen::PlainObjectBase<Derived>&& X)
      : dense_(X.derived().template cast<double>()), copied_(true) {}

  /// From an Eigen::SparseMatrix.
  template <detail::SparseMatrix Matrix>
  Covariates(const Matrix& X)
      : sparse_(X.rows(), X.cols(), [&X](auto visit) {
          for (Eigen::Index outer = 0; outer < X.outerSize(); ++outer) {
            for (typename Matrix::InnerIterator entry(X, outer); entry; ++entry) {
              visit(entry.row(), entry.col(), static_cast<double>(entry.value()));
            }
          }
        }) {}

  /// One per count.
  Eigen::Index rows() const { return rows_of(*this).size; }
  /// One per covariate.
  Eigen::Index cols() const { return rows_of(*this).cols; }

 private:
  friend detail::Rows rows_of(const Covariates& X) {
    if (!X.sparse_.empty()) return X.sparse_.view();
    return X.copied_ ? detail::Rows::of(X.dense_) : X.view_;
  }

  detail::Rows view_;
  Eigen::MatrixXd dense_;
  bool copied_ = false;
  detail::SparseRows sparse_;
};

}  // namespace countdist
