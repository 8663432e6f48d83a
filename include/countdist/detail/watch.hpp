#pragma once

// Tells an Observer of a fit's work. With x = the work done over that expected, the share is
//
//   x up to 3 / 4,   and then 1 - 1 / (16 (x - 1 / 2))
//
// which has no kink, and keeps rising however long the fit takes.

#include <atomic>
#include <mutex>

#include <countdist/core/observer.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/config.hpp>

namespace countdist::detail {

/// Unwinds a fit that has no result until it ends. The fit's entry catches it.
struct Cancelled {};

class Watch {
 public:
  /// `expected` is the usual work of such a fit. With `sum_across`, all processes make the same
  /// calls, and the observer of any of them cancels all.
  Watch(const Observer& observer, double expected,
        std::function<void(std::span<std::int64_t>)> sum_across = {})
      : observer_(observer), expected_(expected), sum_across_(std::move(sum_across)) {}

  bool is_cancelled() const { return is_cancelled_; }

  /// After some work, from any thread.
  bool goes_on(double work = 1) {
    if (!observer_ && !sum_across_) return true;
    const std::lock_guard lock(mutex_);
    done_ += work / expected_;
    // Beyond 3 / 4 the share bends toward 1, with the same slope there, as the work may take
    // longer.
    return tell(done_ < 0.75 ? done_ : 1 - 1 / (16 * (done_ - 0.5)));
  }

  void throw_if_cancelled() {
    if (!goes_on()) throw Cancelled();
  }

  /// The status of the whole fit, from that of its result.
  Status finish(Status status) { return tell(1) ? status : Status::cancelled; }

 private:
  bool tell(double share) {
    std::array<std::int64_t, 1> stops{is_cancelled_ || (observer_ && !observer_({share})) ? 1 : 0};
    if (sum_across_) sum_across_(stops);
    is_cancelled_ = stops[0] > 0;
    return stops[0] == 0;
  }

  const Observer& observer_;
  double expected_;
  std::function<void(std::span<std::int64_t>)> sum_across_;
  double done_ = 0;
  std::atomic<bool> is_cancelled_ = false;
  std::mutex mutex_;
};

}  // namespace countdist::detail
