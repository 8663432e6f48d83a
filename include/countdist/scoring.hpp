#pragma once

// The forecast type, scores, and diagnostics of posterior draws.

#include <countdist/scoring/crps.hpp>
#include <countdist/scoring/diagnostics.hpp>
#include <countdist/scoring/empirical.hpp>
#include <countdist/scoring/forecast.hpp>
#include <countdist/scoring/interval.hpp>
#include <countdist/scoring/scores.hpp>
