#pragma once

#include <cmath>
#include <stdexcept>
#include <string>
#include <vector>

#include <countdist/distributions.hpp>
#include <countdist/regression.hpp>
#include <countdist/scoring/scores.hpp>

#include "regression/designs.hpp"
#include "support/catch.hpp"
#include "support/custom.hpp"

namespace regression_test {

namespace cd = countdist;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using test::mentions;
using test::Sample;
using test::simulate_design;
using test::WithinAbs;
using test::WithinRel;

using Poisson = cd::Poisson<>;
using NegBinomial = cd::NegBinomial<>;
using GenPoisson = cd::GenPoisson<>;
using MultiStage = cd::MultiStage<>;
using Zip = cd::ZeroInflated<Poisson>;
using Counts = std::vector<cd::Count>;

inline double distance(const MatrixXd& a, const MatrixXd& b) {
  REQUIRE((a.rows() == b.rows() && a.cols() == b.cols()));
  return a.size() == 0 ? 0 : (a - b).cwiseAbs().maxCoeff<Eigen::PropagateNaN>();
}

inline MatrixXd ones(Index rows) { return MatrixXd::Ones(rows, 1); }

/// An intercept and one more column.
inline MatrixXd with_intercept(const std::vector<double>& column) {
  MatrixXd X = MatrixXd::Ones(std::ssize(column), 2);
  std::copy(column.begin(), column.end(), X.col(1).data());
  return X;
}

/// With shared parameters well inside their ranges.
template <class D>
cd::Likelihood<D> dispersed() {
  return cd::Likelihood<D>::from_distribution(D::from_moments(3, 6));
}

}  // namespace regression_test
