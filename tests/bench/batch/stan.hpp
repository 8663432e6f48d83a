#pragma once

// Stan Math's sum of log masses, with its gradient in f by reverse-mode autodiff.

#include <vector>

namespace bench {

#ifdef COUNTDIST_HAS_STAN
constexpr bool has_stan = true;
#else
constexpr bool has_stan = false;
#endif

#pragma GCC visibility push(default)
double stan_poisson(const std::vector<int>& y, const double* f, double* df);
double stan_gen_poisson(const std::vector<int>& y, const double* f, double lambda, double* df);
double stan_neg_binomial(const std::vector<int>& y, const double* f, double alpha, double* df);
#pragma GCC visibility pop

}  // namespace bench
