#pragma once

#include <array>
#include <barrier>
#include <thread>

#include <countdist/ar1/options.hpp>

namespace test {

/// Calls job(share, sum_across) on two threads that stand in for two machines. The first holds the
/// series before `split`.
template <class Job>
std::array<Eigen::VectorXd, 2> on_two_machines(std::span<const countdist::Series> all,
                                               std::size_t split, const Job& job) {
  std::barrier meeting(2);
  std::array<std::vector<std::int64_t>, 2> posted;
  std::array<Eigen::VectorXd, 2> results;
  const auto process = [&](std::size_t rank) {
    const auto sum_across = [&](std::span<std::int64_t> values) {
      posted[rank].assign(values.begin(), values.end());
      meeting.arrive_and_wait();
      for (std::size_t i = 0; i < values.size(); ++i) values[i] += posted[1 - rank][i];
      meeting.arrive_and_wait();
    };
    results[rank] = job(rank == 0 ? all.first(split) : all.subspan(split), sum_across);
  };
  std::thread other(process, 1);
  process(0);
  other.join();
  return results;
}

}  // namespace test
