#pragma once

// The proposal for the parameters: a mixture of Student-t distributions. One component suits a
// well-determined posterior; several follow the funnel that opens as sigma nears 0. In d
// dimensions, a t with nu degrees of freedom, centre m and scale matrix S has
//
//   log density = log_constant(d) - log det(S) / 2 - (nu + d) / 2 log(1 + D / nu),
//
// where D = (x - m)' S^-1 (x - m) is the "distance". EM weighs a point by (nu + d) / (nu + D).

#include <countdist/core/special.hpp>
#include <countdist/detail/gaussian/small_matrices.hpp>
#include <countdist/detail/math/cholesky.hpp>
#include <countdist/detail/math/log_sum_exp.hpp>
#include <countdist/detail/random/permutation.hpp>
#include <countdist/detail/random/ziggurat.hpp>

namespace countdist::detail {

class StudentT {
 public:
  static constexpr int freedom = 8;  // Even, so that a chi-square is the log of a product.

  /// The scale matrix is `factor` times `scale`.
  [[gnu::cold]] StudentT(Vector centre, Matrix scale, double factor = 1)
      : centre_(std::move(centre)), scale_(std::move(scale)) {
    constexpr double jitter = 1e-9;  // Lets a nearly singular scale have a Cholesky factor.
    multiply_by(scale_, factor);
    for (Index i = 0; i < dimension(); ++i) scale_(i, i) *= 1 + jitter;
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
  [[gnu::noinline]] Vector deviation(Rng& rng) const {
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
  Vector centre_;
  Matrix scale_;
  Matrix root_;  // Upper triangular, as is its inverse.
  Matrix inverse_root_;
  double log_root_determinant_ = 0;
};

class Proposal {
 public:
  [[gnu::cold]] explicit Proposal(StudentT whole) : whole_(std::move(whole)) { add(whole_, 1); }

  /// Fits the rows of `points` by EM. `weights` sum to their effective number. The components start
  /// as slices along the coordinate `axis`.
  [[gnu::cold]] Proposal(const Matrix& points, const Vector& weights, Index axis,
                         double points_per_term, const Proposal& previous)
      : whole_(StudentT::fit(points, weights, filled(weights.size(), 1), previous.whole_)) {
    constexpr double most_components = 4;  // With one, a funnel can halve the ESS per second.
    constexpr int em_steps = 6;
    const auto dimension = static_cast<double>(points.cols());
    const double total = sum(weights);
    const auto count = static_cast<Index>(
        std::clamp(total / (points_per_term * dimension * (dimension + 1)), 1.0, most_components));
    Matrix responsibilities = slices(column(points, axis), weights, count);
    Matrix precisions = filled(points.rows(), count, 1);
    for (int step = 0; step < em_steps; ++step) {
      components_.clear();
      shares_.clear();
      for (Index k = 0; k < count; ++k) {
        const Vector own = elementwise_product(weights, column(responsibilities, k));
        add(StudentT::fit(points, own, column(precisions, k), whole_),
            (sum(own) + 1) / (total + static_cast<double>(count)));
        const Vector distances = components_.back().distances(points);
        assign(column(precisions, k), [&](auto at) {
          return (StudentT::freedom + dimension) / (double{StudentT::freedom} + at(distances));
        });
        components_.back().log_density(distances, shares_.back(), column(responsibilities, k));
      }
      softmax_rows(responsibilities);
    }
    // A wide component guards the tails. Without it, a series of zeros takes a quarter longer.
    constexpr double guard_factor = 3;
    constexpr double guard_share = 0.06;
    blend(StudentT(whole_.centre(), whole_.scale(), guard_factor), guard_share);
  }

  /// Gives `share` of the mass to another proposal's components.
  [[gnu::cold]] void blend(const Proposal& other, double share) {
    for (double& own : shares_) own *= 1 - share;
    for (Index k = 0; k < other.shares_.size(); ++k)
      add(other.components_[k], share * other.shares_[k]);
  }

  [[gnu::cold]] void blend(const StudentT& component, double share) {
    for (double& own : shares_) own *= 1 - share;
    add(component, share);
  }

  /// Adds a component that is far wider along one coordinate, unless that is -1.
  [[gnu::cold]] void reach_along(Index axis) {
    constexpr double along_axis = 16;  // These two multiply the scale matrix.
    constexpr double overall = 1.3;
    constexpr double share = 0.1;
    if (axis < 0) return;
    Matrix scale = whole_.scale();
    for (Index i = 0; i < scale.rows(); ++i) {
      if (i != axis) scale(i, axis) = scale(axis, i) = 0;
    }
    scale(axis, axis) *= along_axis;
    blend(StudentT(whole_.centre(), scale, overall), share);
  }

  /// A single t with the mean and covariance of the points.
  const StudentT& whole() const { return whole_; }
  Index components() const { return components_.size(); }

  [[gnu::noinline]] Vector draw(Rng& rng) const {
    const StudentT& component = components_[pick(shares_.data(), shares_.size(), uniform(rng))];
    return plus_scaled(component.deviation(rng), 1, component.centre());
  }

  /// A row per draw.
  Matrix draw(Index count, Rng& rng) const {
    Matrix points(count, whole_.dimension());
    for (Index i = 0; i < count; ++i) set_row(points, i, draw(rng));
    return points;
  }

  /// Of each row, up to a constant.
  [[gnu::noinline]] Vector log_density(const Matrix& points) const {
    Matrix terms(points.rows(), components_.size());
    for (Index k = 0; k < terms.cols(); ++k) {
      const StudentT& component = components_[k];
      component.log_density(component.distances(points), shares_[k], column(terms, k));
    }
    return softmax_rows(terms);
  }

 private:
  [[gnu::noinline]] void add(const StudentT& component, double share) {
    components_.push_back(component);
    shares_.push_back(share);
  }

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
  List<StudentT> components_;
  List<double> shares_;
};

}  // namespace countdist::detail
