#pragma once

// Every distribution of the library. Custom is apart, in <countdist/distributions/custom.hpp>,
// because autodiff is slow to compile.

#include <countdist/distributions/beta_binomial.hpp>
#include <countdist/distributions/binomial.hpp>
#include <countdist/distributions/censored.hpp>
#include <countdist/distributions/fit.hpp>
#include <countdist/distributions/fit_tests.hpp>
#include <countdist/distributions/gen_poisson.hpp>
#include <countdist/distributions/hurdle.hpp>
#include <countdist/distributions/mean_gen_poisson.hpp>
#include <countdist/distributions/multi_stage.hpp>
#include <countdist/distributions/neg_binomial.hpp>
#include <countdist/distributions/neg_binomial1.hpp>
#include <countdist/distributions/poisson.hpp>
#include <countdist/distributions/sampler.hpp>
#include <countdist/distributions/truncated.hpp>
#include <countdist/distributions/zero_inflated.hpp>
#include <countdist/scoring/likelihood_ratio.hpp>
