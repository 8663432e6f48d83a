#pragma once

// Counts, concepts and the status and estimates of a fit.

#include <countdist/core/concepts.hpp>
#include <countdist/core/count.hpp>
#include <countdist/core/counts.hpp>
#include <countdist/core/estimates.hpp>
#include <countdist/core/known.hpp>
#include <countdist/core/observer.hpp>
#include <countdist/core/parameter.hpp>
#include <countdist/core/printing.hpp>
#include <countdist/core/prior.hpp>
#include <countdist/core/regressors.hpp>
#include <countdist/core/special.hpp>
#include <countdist/core/status.hpp>
