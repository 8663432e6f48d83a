#pragma once

// The proposal for the parameters: a mixture of Student-t distributions. One component suits a
// well-determined posterior; several follow the funnel that opens as sigma nears 0.

#include <countdist/core/special.hpp>
#include <countdist/detail/math/cholesky.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/random/permutation.hpp>
#include <countdist/detail/random/ziggurat.hpp>

namespace countdist::detail {

class StudentT {
 public:
  static constexpr int freedom = 8;  // Even, so that a chi-square is the log of a product.

  /// The scale matrix is `factor` times `scale`.
  StudentT(Vector centre, Matrix scale, double factor = 1)
      : centre_(std::move(centre)), scale_(std::move(scale)) {
    multiply_by(scale_, factor);
    for (Index i = 0; i < dimension(); ++i) scale_(i, i) *= 1 + 1e-9;
    root_ = scale_;
    if (!cholesky(root_)) {
      fill(root_, 0);
      for (Index i = 0; i < dimension(); ++i) root_(i, i) = std::sqrt(scale_(i, i));
    }
    inverse_root_ = identity(dimension());
    for (Index i = 0; i < dimension(); ++i) {
      solve_upper(root_, column(inverse_root_, i).head(i + 1));
      log_root_determinant_ += std::log(root_(i, i));
    }
  }

  Index dimension() const { return centre_.size(); }
  const Vector& centre() const { return centre_; }
  const Matrix& scale() const { return scale_; }
  double log_root_determinant() const { return log_root_determinant_; }

  /// A draw, less the centre.
  Vector deviation(Rng& rng) const {
    double product = 1;
    for (int i = 0; i < freedom / 2; ++i) product *= uniform(rng);
    const double stretch = std::sqrt(freedom / (-2 * std::log(product)));
    Vector x;
    fill_normal(x, dimension(), rng);
    for (Index i = dimension() - 1; i >= 0; --i)
      x[i] = stretch * dot(column(root_, i).head(i + 1), x);
    return x;
  }

  /// The squared Mahalanobis distance of each row.
  Vector distances(const Matrix& points) const {
    const Matrix deviations = centred(points, centre_);
    Vector result = zeros(points.rows());
    Vector z(points.rows());
    for (Index i = 0; i < dimension(); ++i) {
      fill(z, 0);
      for (Index j = 0; j <= i; ++j) add_scaled(z, inverse_root_(j, i), column(deviations, j));
      assign(result, [&](auto at) { return at(result) + at(z) * at(z); });
    }
    return result;
  }

  /// log(share * density) at each of these distances, up to a constant of the dimension alone.
  void log_density(View distances, double share, MutableView result) const {
    assign(result, [&](auto at) { return 1.0 + at(distances) * (1.0 / freedom); });
    take_logs(result);
    const double power = -0.5 * static_cast<double>(freedom + dimension());
    const double constant = std::log(share) - log_root_determinant_;
    assign(result, [&](auto at) { return power * at(result) + constant; });
  }

  /// The constant that log_density leaves out.
  static double log_constant(Index dimension) {
    const auto half = static_cast<double>(dimension) / 2;
    return log_gamma(freedom / 2.0 + half) - log_gamma(freedom / 2.0) -
           half * std::log(freedom * std::numbers::pi);
  }

  /// Weighted moments, drawn toward `anchor` as if that had been seen in a few more points.
  /// `weights` sum to their effective number. `precisions` are EM's, and are low for far points.
  static StudentT fit(const Matrix& points, View weights, View precisions, const StudentT& anchor) {
    const Index dimension = points.cols();
    const auto extra = static_cast<double>(dimension + 2);
    const Vector robust = elementwise_product(weights, precisions);
    Vector centre(dimension);
    for (Index i = 0; i < dimension; ++i) {
      centre[i] = (dot(robust, column(points, i)) + anchor.centre_[i]) / (sum(robust) + 1);
    }
    const Matrix deviations = centred(points, centre);
    const double total = sum(weights) + extra;
    Matrix scale(dimension, dimension);
    for (Index i = 0; i < dimension; ++i) {
      const Vector weighted = elementwise_product(robust, column(deviations, i));
      for (Index j = 0; j <= i; ++j) {
        scale(i, j) = scale(j, i) =
            (dot(weighted, column(deviations, j)) + extra * anchor.scale_(i, j)) / total;
      }
    }
    return {std::move(centre), std::move(scale)};
  }

 private:
  static Matrix centred(const Matrix& points, const Vector& centre) {
    Matrix result(points.rows(), points.cols());
    for (Index i = 0; i < points.cols(); ++i) {
      assign(column(result, i), [&](auto at) { return at(column(points, i)) - centre[i]; });
    }
    return result;
  }

  Vector centre_;
  Matrix scale_;
  Matrix root_;  // Upper triangular, as is its inverse.
  Matrix inverse_root_;
  double log_root_determinant_ = 0;
};

class Proposal {
 public:
  explicit Proposal(const StudentT& whole) : whole_(whole), components_(1, whole), shares_(1, 1) {}

  /// Fits the rows of `points` by EM. `weights` sum to their effective number. The components
  /// start as slices along the coordinate `axis`, and a wide one guards the tails.
  [[gnu::cold]] Proposal(const Matrix& points, const Vector& weights, Index axis,
                         double points_per_term, const Proposal& previous)
      : whole_(StudentT::fit(points, weights, filled(weights.size(), 1), previous.whole_)) {
    const auto dimension = static_cast<double>(points.cols());
    const double total = sum(weights);
    const auto count = static_cast<Index>(
        std::clamp(total / (points_per_term * dimension * (dimension + 1)), 1.0, 4.0));
    Matrix responsibilities = slices(column(points, axis), weights, count);
    Matrix precisions = filled(points.rows(), count, 1);
    for (int step = 0; step < 6; ++step) {
      components_.clear();
      shares_.clear();
      for (Index k = 0; k < count; ++k) {
        const Vector own = elementwise_product(weights, column(responsibilities, k));
        components_.push_back(StudentT::fit(points, own, column(precisions, k), whole_));
        shares_.push_back((sum(own) + 1) / (total + static_cast<double>(count)));
        const Vector distances = components_.back().distances(points);
        assign(column(precisions, k), [&](auto at) {
          return (StudentT::freedom + dimension) / (double{StudentT::freedom} + at(distances));
        });
        components_.back().log_density(distances, shares_.back(), column(responsibilities, k));
      }
      softmax_rows(responsibilities);
    }
    blend(Proposal(StudentT(whole_.centre(), whole_.scale(), 3)), 0.06);
  }

  /// Gives `share` of the mass to another proposal's components.
  void blend(const Proposal& other, double share) {
    for (double& own : shares_) own *= 1 - share;
    for (std::size_t k = 0; k < other.shares_.size(); ++k) {
      components_.push_back(other.components_[k]);
      shares_.push_back(share * other.shares_[k]);
    }
  }

  /// Adds a component that is far wider along one coordinate, unless that is -1.
  void reach_along(Index axis) {
    if (axis < 0) return;
    Matrix scale = whole_.scale();
    for (Index i = 0; i < scale.rows(); ++i) {
      if (i != axis) scale(i, axis) = scale(axis, i) = 0;
    }
    scale(axis, axis) *= 16;
    blend(Proposal(StudentT(whole_.centre(), scale, 1.3)), 0.1);
  }

  /// A single t with the mean and covariance of the points.
  const StudentT& whole() const { return whole_; }
  Index components() const { return std::ssize(components_); }

  Vector draw(Rng& rng) const {
    const StudentT& component =
        components_[to_size(pick(shares_.data(), std::ssize(shares_), uniform(rng)))];
    return plus_scaled(component.deviation(rng), 1, component.centre());
  }

  /// A row per draw.
  Matrix draw(Index count, Rng& rng) const {
    Matrix points(count, whole_.dimension());
    for (Index i = 0; i < count; ++i) set_row(points, i, draw(rng));
    return points;
  }

  /// Of each row, up to a constant.
  Vector log_density(const Matrix& points) const {
    Matrix terms(points.rows(), std::ssize(components_));
    for (Index k = 0; k < terms.cols(); ++k) {
      const StudentT& component = components_[to_size(k)];
      component.log_density(component.distances(points), shares_[to_size(k)], column(terms, k));
    }
    return softmax_rows(terms);
  }

 private:
  // Assigns each point to one of `count` slices of equal weight.
  static Matrix slices(View position, View weights, Index count) {
    Matrix members = zeros(position.size(), count);
    const double per_slice = sum(weights) / static_cast<double>(count);
    double before = 0;
    for (const Index i : ranking(position.begin(), position.size())) {
      members(i, std::min(count - 1, static_cast<Index>(before / per_slice))) = 1;
      before += weights[i];
    }
    return members;
  }

  StudentT whole_;
  std::vector<StudentT> components_;
  std::vector<double> shares_;
};

}  // namespace countdist::detail
