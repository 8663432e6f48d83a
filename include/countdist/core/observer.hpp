#pragma once

#include <functional>

namespace countdist {

/// How far a fit has come.
struct Progress {
  /// From 0 to 1, and it never falls. It is an estimate, and is 1 in the last call alone.
  double share = 0;
};

/// A fit calls it after each iteration or round, and goes on while it returns true. Otherwise the
/// fit ends with Status::cancelled. Any thread of the fit may call it, but only one at a time.
using Observer = std::function<bool(Progress)>;

}  // namespace countdist
