// Built only if CMake finds Stan Math; the test keeps tools that read every file from failing.
#if __has_include(<stan/math.hpp>)

#include "stan.hpp"

#include <stan/math.hpp>

namespace bench {
namespace {

using stan::math::var;
using Latents = Eigen::Matrix<var, Eigen::Dynamic, 1>;

template <class LogMass>
double with_gradient(const std::vector<int>& y, const double* f, double* df, LogMass log_mass) {
  const auto n = static_cast<Eigen::Index>(y.size());
  Latents latents(n);
  for (Eigen::Index i = 0; i < n; ++i) latents[i] = f[i];
  var sum = log_mass(latents);
  sum.grad();
  for (Eigen::Index i = 0; i < n; ++i) df[i] = latents[i].adj();
  const double value = sum.val();
  stan::math::recover_memory();
  return value;
}

}  // namespace

double stan_poisson(const std::vector<int>& y, const double* f, double* df) {
  return with_gradient(y, f, df,
                       [&](const Latents& x) { return stan::math::poisson_log_lpmf(y, x); });
}

// Stan has no such distribution, so this is the function that a model would define.
double stan_gen_poisson(const std::vector<int>& y, const double* f, double lambda, double* df) {
  return with_gradient(y, f, df, [&](const Latents& x) {
    var sum = 0;
    Eigen::Index i = 0;
    for (const int count : y) {
      const var m = exp(x[i]) + lambda * count;
      sum += x[i++] + (count - 1) * log(m) - m - stan::math::lgamma(count + 1);
    }
    return sum;
  });
}

double stan_neg_binomial(const std::vector<int>& y, const double* f, double alpha, double* df) {
  return with_gradient(
      y, f, df, [&](const Latents& x) { return stan::math::neg_binomial_2_log_lpmf(y, x, alpha); });
}

}  // namespace bench

#endif
