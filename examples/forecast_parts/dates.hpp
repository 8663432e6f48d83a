#pragma once

#include "task.hpp"

namespace forecast {

/// The kinds of day, such as "25 December" or "day 1 of each month", that stood out in the past and
/// come again within the horizon. The days of `listed` holidays are left to those.
Holidays notable_dates(const example::Calendar& calendar, const Origin& origin,
                       const Holidays& listed);

}  // namespace forecast
