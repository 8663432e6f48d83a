#pragma once

/// \file
/// The version of the library. Every header includes this one, and CMake reads it.

#define COUNTDIST_VERSION_MAJOR 0  ///< The x of version x.y.z.
#define COUNTDIST_VERSION_MINOR 3  ///< The y of version x.y.z.
#define COUNTDIST_VERSION_PATCH 0  ///< The z of version x.y.z.
