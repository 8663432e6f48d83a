#pragma once

#include <vector>

#include "support/calendar.hpp"
#include "support/input/table.hpp"

namespace example {

struct HourColumn {
  std::size_t column;
  Time clock;
};

/// The columns whose names are times of day, in order; none if the table has another shape.
std::vector<HourColumn> hour_columns(const Table& table);

}  // namespace example
