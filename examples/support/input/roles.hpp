#pragma once

#include <optional>
#include <string_view>

#include "support/input/rows.hpp"

namespace example {

/// What a column's name says that it holds.
enum class Role { other, date, year, quarter, month, week, day, hour, step, index, item, calendar };

Role role_of(std::string_view name);

/// The column named by --date-column, or else the first that holds whole dates.
std::optional<std::size_t> find_date_column(const RowReader& rows);

}  // namespace example
