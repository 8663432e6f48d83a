#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <countdist/structural/posterior.hpp>

#include "support/seasons.hpp"
#include "task.hpp"

namespace forecast {

/// A sentence on what the fit found of a season.
std::string describe_season(const std::string& name, const countdist::ComponentPosterior& season,
                            double period, const example::Calendar& calendar);

/// The same for the holidays.
std::string describe_holidays(const Holidays& holidays,
                              const countdist::ComponentPosterior& effect);

}  // namespace forecast
