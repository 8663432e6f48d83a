#pragma once

// The structural model: a latent process that is a sum of components.

#include <countdist/structural/components.hpp>
#include <countdist/structural/fit.hpp>
#include <countdist/structural/laplace.hpp>
#include <countdist/structural/simulate.hpp>
