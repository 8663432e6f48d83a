#pragma once

#include <cstdint>
#include <string>

#include <countdist/core/observer.hpp>

namespace example {

/// A bar on standard error that shows how far long work has come. It appears only on a terminal and
/// after half a second, and is erased at the end.
class Progress {
 public:
  explicit Progress(std::string label);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void show(double share);

  /// For the options of a fit, which is the one numbered `part` of so many. It refers to this bar.
  countdist::Observer observer(int part = 0, int parts = 1) {
    return [=, this](countdist::Progress fit) {
      show((part + fit.share) / parts);
      return true;
    };
  }

 private:
  std::string label_;
  bool terminal_;
  std::int64_t next_draw_;
  bool drawn_ = false;
};

}  // namespace example
