#pragma once

#include <string>
#include <vector>

#include "fit.hpp"

namespace forecast {

/// What the fit found, in sentences: its seasons, special days, outliers and shifts.
std::vector<std::string> findings(const Task& task, const Fit& fit);

}  // namespace forecast
