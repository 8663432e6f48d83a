#pragma once

// What the example programs share: the command line, the reader, and tables, plots and reports.

#include "support/calendar.hpp"
#include "support/command.hpp"
#include "support/input/inventory.hpp"
#include "support/input/series.hpp"
#include "support/limits.hpp"
#include "support/output/outputs.hpp"
#include "support/output/plot.hpp"
#include "support/output/report.hpp"
#include "support/output/sheet.hpp"
#include "support/progress.hpp"
#include "support/text.hpp"
