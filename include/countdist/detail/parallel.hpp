#pragma once

#include <atomic>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>

#include <countdist/detail/function_ref.hpp>
#include <countdist/detail/list.hpp>

#if defined(__linux__)
#include <sched.h>
#endif

namespace countdist::detail {

/// The cores that this thread may run on. taskset, mpirun and batch systems allow only some.
inline int usable_cores() {
#if defined(__linux__) && defined(CPU_COUNT)
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return std::max(static_cast<int>(std::thread::hardware_concurrency()), 1);
}

/// Calls body(0) ... body(count - 1) on up to `threads` threads; 0 means one per core. If calls
/// throw, the exception of the lowest index is rethrown, as a plain loop would have done.
inline void parallel_for(Index count, int threads, FunctionRef<void(Index)> body) {
  std::atomic<Index> next = 0;
  std::mutex mutex;
  Index failed = count;
  std::exception_ptr failure;
  const auto work = [&] {
    for (Index i = next++; i < count; i = next++) {
      try {
        body(i);
      } catch (...) {
        next = count;
        const std::lock_guard lock(mutex);
        if (i < failed) {
          failed = i;
          failure = std::current_exception();
        }
      }
    }
  };

  const Index wanted = threads > 0 ? threads : usable_cores();
  const Index extra = std::max<Index>(std::min(wanted, count) - 1, 0);
  List<std::thread> workers(extra);
  try {
    for (std::thread& worker : workers) worker = std::thread(work);
  } catch (const std::system_error&) {
    // The system has no more threads to give; those that started do all the work.
  }
  work();
  for (std::thread& worker : workers) {
    if (worker.joinable()) worker.join();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace countdist::detail
