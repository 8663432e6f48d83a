// The scalars of Eigen and Ceres, and one that the library has never heard of.

#include <ceres/jet.h>
#include <unsupported/Eigen/AutoDiff>

#include "autodiff/derivatives.hpp"

namespace autodiff_test {

/// No more than the manual asks for.
struct Tangent {
  double at = 0;
  double slope = 0;

  Tangent() = default;
  explicit Tangent(double value, double derivative = 0) : at(value), slope(derivative) {}
  friend Tangent operator+(Tangent a, Tangent b) { return Tangent(a.at + b.at, a.slope + b.slope); }
  friend Tangent operator-(Tangent a, Tangent b) { return Tangent(a.at - b.at, a.slope - b.slope); }
  friend Tangent operator*(Tangent a, Tangent b) {
    return Tangent(a.at * b.at, a.slope * b.at + a.at * b.slope);
  }
  friend Tangent operator/(Tangent a, Tangent b) {
    return Tangent(a.at / b.at, (a.slope - a.at / b.at * b.slope) / b.at);
  }
  friend Tangent log(Tangent a) { return Tangent(std::log(a.at), a.slope / a.at); }
  friend Tangent exp(Tangent a) { return Tangent(std::exp(a.at), std::exp(a.at) * a.slope); }
};

}  // namespace autodiff_test

template <>
struct countdist::AutodiffValue<autodiff_test::Tangent> {
  static double of(const autodiff_test::Tangent& x) { return x.at; }
};

namespace autodiff_test {

TEST_CASE("Ceres' Jet goes through every family") {
  check_every_family([](const auto& function, const Point& at) {
    using Jet = ceres::Jet<double, 3>;
    const Jet result = function(std::array{Jet(at[0], 0), Jet(at[1], 1), Jet(at[2], 2)});
    return std::array{result.a, result.v[0], result.v[1], result.v[2]};
  });
}

TEST_CASE("Eigen's AutoDiffScalar does, whose constants have no derivatives") {
  check_every_family([](const auto& function, const Point& at) {
    using Scalar = Eigen::AutoDiffScalar<Eigen::VectorXd>;
    const Scalar result =
        function(std::array{Scalar(at[0], 3, 0), Scalar(at[1], 3, 1), Scalar(at[2], 3, 2)});
    std::array<double, 4> all{result.value()};
    std::copy(result.derivatives().begin(), result.derivatives().end(), all.begin() + 1);
    return all;
  });
}

TEST_CASE("A nested scalar gives second derivatives") {
  using Inner = Eigen::AutoDiffScalar<Eigen::Matrix<double, 1, 1>>;
  Eigen::AutoDiffScalar<Eigen::Matrix<Inner, 1, 1>> rate(Inner(4.0, 1, 0), 1, 0);
  CHECK_THAT(cd::Poisson(rate).logp(3).derivatives()[0].derivatives()[0],
             test::WithinRel(-3.0 / 16, 1e-12));
}

TEST_CASE("Any other scalar needs only its value") {
  const cd::NegBinomial geometric(Tangent(4, 1), Tangent(1));
  CHECK_THAT(geometric.logp(3).slope, test::WithinRel(3.0 / 4 - 4.0 / 5, 1e-12));
  CHECK_THAT(geometric.logsf(3).slope, test::WithinRel(4.0 / 4 - 4.0 / 5, 1e-11));
  CHECK_THROWS_WITH(cd::Poisson(Tangent(-2)), test::mentions("rate is -2"));
}

}  // namespace autodiff_test
