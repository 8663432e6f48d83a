#pragma once

// Two laws in terms of their mean m and a dispersion phi. Their derivatives follow from those in
// the usual parameters u by the chain rule: with the Jacobian J, the gradient is J' g, and the
// Hessian is J' H J plus the sum of g[k] times the Hessian of u[k].

#include <countdist/detail/laws/gen_poisson.hpp>
#include <countdist/detail/laws/neg_binomial.hpp>

namespace countdist::detail {

/// The likelihood of zeros alone rises with phi at any mean, so without a bound their fit would not
/// lower the mean. This is the dispersion of a count near 1e10 whose sd is as large.
inline constexpr double largest_phi = 1e10;

template <class Real>
bool is_dispersion(const Real& phi) {
  return plain(phi) > 0 && plain(phi) <= largest_phi;
}

/// mu = m and alpha = m / phi.
template <class T>
struct NegBinomial1Law : NegBinomialLaw<T> {
  using Usual = NegBinomialLaw<T>;
  T phi;

  NegBinomial1Law(const T& m, const T& dispersion)
      : Usual(m, std::max<T>(m / dispersion, T(std::numeric_limits<double>::min()))),
        phi(dispersion) {}

  FixedVector<T, 2> gradient(Count y) const {
    const FixedVector<T, 2> g = Usual::gradient(y);
    return {g[0] + g[1] / phi, -product(this->alpha, g[1]) / phi};
  }

  FixedMatrix<T, 2> hessian(Count y) const {
    const T slope = Usual::gradient(y)[1];
    FixedMatrix<T, 2> h = Usual::hessian(y);
    const T bend = product(this->alpha, h(1, 1));
    h(0, 0) += (2 * h(0, 1) + h(1, 1) / phi) / phi;
    h(0, 1) = h(1, 0) = -(product(this->alpha, h(0, 1)) + (bend + slope) / phi) / phi;
    h(1, 1) = product(this->alpha, bend + 2 * slope) / phi / phi;
    return h;
  }
};

/// theta = m r and lambda = 1 - r, where r = phi^(-1/2). GenPoisson's domain ends at r = 2 and at
/// r = 1 / (1 - m / 4), and a smaller phi acts as the least that is allowed.
template <class T>
struct MeanGenPoissonLaw : GenPoissonLaw<T> {
  using Usual = GenPoissonLaw<T>;
  T m;
  T phi;
  T r;

  MeanGenPoissonLaw(const T& centre, const T& dispersion)
      : Usual(centre, T(0)), m(centre), phi(dispersion), r(1 / std::max<T>(root(), least_root())) {
    this->theta = std::max<T>(m * r, T(std::numeric_limits<double>::min()));
    // At a tiny mean, 1 - r would round this limit to 0.
    this->lambda = m < 2 && root() < least_root() ? T(-this->theta / 4) : T(1 - r);
  }

  T mean() const { return m; }
  T variance() const { return m / r / r; }

  FixedVector<T, 2> gradient(Count y) const { return jacobian().transpose() * Usual::gradient(y); }

  FixedMatrix<T, 2> hessian(Count y) const {
    const FixedVector<T, 2> g = Usual::gradient(y);
    const FixedVector<T, 2> first = r_gradient();
    const T in_r = m * g[0] - g[1];
    FixedMatrix<T, 2> h = jacobian().transpose() * Usual::hessian(y) * jacobian();
    h(0, 0) += first[0] * (2 * g[0] + in_r * r / 2);
    h(0, 1) = h(1, 0) += first[1] * g[0];
    h(1, 1) -= T(1.5) * first[1] / phi * in_r;
    return h;
  }

 private:
  T root() const {
    using std::sqrt;
    return sqrt(phi);
  }
  T least_root() const { return m < 2 ? T(1 - m / 4) : T(0.5); }

  /// The derivatives of r in m and phi.
  FixedVector<T, 2> r_gradient() const {
    if (root() >= least_root()) return {0, -r / phi / 2};
    return {m < 2 ? r * r / 4 : 0, 0};
  }

  FixedMatrix<T, 2> jacobian() const {
    const FixedVector<T, 2> first = r_gradient();
    return FixedMatrix<T, 2>{{r + m * first[0], m * first[1]}, {-first[0], -first[1]}};
  }
};

}  // namespace countdist::detail
