#pragma once

// Data that can be read, but look like a mistake.

#include "support/input/inventory.hpp"

namespace example {

/// Warns of a running total, and of a count far above the others.
void warn_of_suspects(const Item& item, const Calendar& calendar, RowReader& rows);
void warn_of_long_gap(const Item& item, const Calendar& calendar, bool events, Warnings& warnings);
/// What to do about a step that has two rows.
std::string advice_on_repeat(const Calendar& calendar, std::int64_t step, const Source& source);
/// Its date, or "step 3".
std::string step_name(const Calendar& calendar, std::int64_t step);

}  // namespace example
