#pragma once

// Every specialisation of Kernel, which must be seen before any is used.

#include <countdist/detail/likelihood/censored.hpp>
#include <countdist/detail/likelihood/custom.hpp>
#include <countdist/detail/likelihood/gen_poisson.hpp>
#include <countdist/detail/likelihood/neg_binomial.hpp>
#include <countdist/detail/likelihood/poisson.hpp>
#include <countdist/detail/likelihood/stages.hpp>
#include <countdist/detail/likelihood/truncated.hpp>
#include <countdist/detail/likelihood/zero_inflated.hpp>
