#pragma once

// The hierarchical model of an inventory: many series, each with its own parameters.

#include <countdist/ar1/many.hpp>
#include <countdist/pooling/fit.hpp>
