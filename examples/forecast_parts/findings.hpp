#pragma once

#include <string>
#include <vector>

#include "fit.hpp"

namespace forecast {

/// What the fit found, in sentences: its seasons, special days, and a forecaster's outliers and
/// shifts.
std::vector<std::string> findings(const Task& task, const Account& fit,
                                  const countdist::ForecasterFit* model);

}  // namespace forecast
