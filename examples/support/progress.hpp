#pragma once

#include <atomic>
#include <cstdint>
#include <string>

namespace example {

/// One line on standard error that shows how far long work has come. It appears only on a
/// terminal and after half a second, and is erased at the end. Any thread may advance it.
class Progress {
 public:
  /// With a `total` of 0 the line shows the number done instead of a bar.
  explicit Progress(std::string label, std::int64_t total = 0);
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress();

  void advance(std::int64_t amount = 1);

 private:
  std::string label_;
  std::int64_t total_;
  bool terminal_;
  std::atomic<std::int64_t> done_ = 0;
  std::atomic<std::int64_t> next_draw_;
  std::atomic<bool> drawn_ = false;
};

}  // namespace example
