#pragma once

// The first values of a file as they were read, for --describe.

#include "support/input/inventory.hpp"
#include "support/input/series.hpp"
#include "support/output/sheet.hpp"

namespace example {

/// A row for each of the first steps.
Sheet first_values(const Series& series);
/// A row for each of the first items. This starts a new pass.
Sheet first_values(Inventory& inventory);

}  // namespace example
