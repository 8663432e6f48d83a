#pragma once

#include <countdist/sampling/methods.hpp>
#include <countdist/sampling/rng.hpp>
