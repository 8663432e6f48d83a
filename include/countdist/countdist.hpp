#pragma once

// The whole library, but for Custom: see <countdist/distributions/custom.hpp>.

#include <countdist/distributions.hpp>
#include <countdist/hmm.hpp>
#include <countdist/likelihood.hpp>
#include <countdist/regression.hpp>
#include <countdist/sampling.hpp>
