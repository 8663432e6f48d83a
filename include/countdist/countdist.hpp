#pragma once

// The whole library, but for Custom: see <countdist/distributions/custom.hpp>.

/// \namespace countdist
/// Distributions and models for count data. All but countdist::detail is public.

#include <countdist/ar1.hpp>
#include <countdist/core.hpp>
#include <countdist/distributions.hpp>
#include <countdist/forecaster.hpp>
#include <countdist/hmm.hpp>
#include <countdist/likelihood.hpp>
#include <countdist/pooling.hpp>
#include <countdist/regression.hpp>
#include <countdist/sampling.hpp>
#include <countdist/scoring.hpp>
#include <countdist/storage.hpp>
#include <countdist/structural.hpp>
