#pragma once

// Hidden Markov models with any emission.

#include <countdist/hmm/fit.hpp>
#include <countdist/hmm/model.hpp>
#include <countdist/hmm/online.hpp>
#include <countdist/hmm/select.hpp>
#include <countdist/hmm/standard_errors.hpp>
