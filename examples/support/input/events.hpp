#pragma once

#include <string>
#include <vector>

#include "support/input/series.hpp"
#include "support/input/table.hpp"

namespace example {

/// Whether each row is one event rather than a count: no --column is given, the rows have times of
/// day, and either no column holds counts or the times are scattered.
bool is_event_log(const Table& table);

/// The events in each hour from the first to the last; an hour without any is 0.
Series count_events(const Table& table);

/// The same for each category of a column, on one calendar, in the order of their names. Names that
/// differ in letter case alone are one category. A series is named after its category.
std::vector<Series> count_events(const Table& table, std::size_t category_column);

}  // namespace example
