#pragma once

// The forecaster: a robust model of one series that is quick to fit, and takes counts one by one.

#include <countdist/forecaster/fit.hpp>
