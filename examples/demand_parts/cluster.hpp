#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>

namespace demand {

/// The processes that mpirun started, or just this one. Only the first prints and writes files.
class Cluster {
 public:
  Cluster();
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;
  ~Cluster();

  bool alone() const { return size_ == 1 && !stranded_; }
  bool leads() const { return rank_ == 0; }
  /// Whether the i-th of some things falls to this process.
  bool owns(std::size_t i) const {
    return static_cast<int>(i % static_cast<std::size_t>(size_)) == rank_;
  }
  /// This machine's cores, divided among its processes, but no more than this one may use.
  int cores_each() const;

  /// Replaces each value with its sum over the processes. All must call it, in the same order.
  void sum(std::span<std::int64_t> values);

  /// The same for texts, each of which is empty in all processes but one.
  void gather(std::span<std::string> texts);

  /// Runs `body` in every process. If it throws in any, it throws in all and one of them reports
  /// the cause, so that none waits for ever.
  void together(const std::function<void()>& body);

 private:
  void meet(bool failed);

  [[maybe_unused]] bool launched_ = false;
  [[maybe_unused]] bool stopped_ = false;
  bool stranded_ = false;  // Launched with others that it cannot reach.
  bool allows_threads_ = true;
  int rank_ = 0;
  int size_ = 1;
  int neighbours_ = 1;
};

}  // namespace demand
