#pragma once

// The latent AR(1) model.

#include <countdist/ar1/fit.hpp>
#include <countdist/ar1/laplace.hpp>
#include <countdist/ar1/many.hpp>
#include <countdist/ar1/model.hpp>
