#pragma once

// Counts given covariates: linear models and neural networks.

#include <countdist/regression/linear.hpp>
#include <countdist/regression/network.hpp>
#include <countdist/scoring/likelihood_ratio.hpp>
