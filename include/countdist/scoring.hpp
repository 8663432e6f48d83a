#pragma once

// The forecast type, scores, stock decisions, diagnostics of posterior draws, and the
// likelihood-ratio test.

#include <countdist/scoring/crps.hpp>
#include <countdist/scoring/diagnostics.hpp>
#include <countdist/scoring/empirical.hpp>
#include <countdist/scoring/forecast.hpp>
#include <countdist/scoring/interval.hpp>
#include <countdist/scoring/likelihood_ratio.hpp>
#include <countdist/scoring/scores.hpp>
#include <countdist/scoring/stock.hpp>
