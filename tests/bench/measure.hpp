#pragma once

// Time, memory and peers, for the benchmarks of whole fits.

#include <sys/resource.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <string>

namespace bench {

/// The least of some runs.
template <class Work>
double seconds(const Work& work, int repeats = 1) {
  double least = 1e300;
  for (int i = 0; i < repeats; ++i) {
    const auto begin = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - begin;
    least = std::min(least, taken.count());
  }
  return least;
}

/// The most memory that this process has held so far.
inline double peak_megabytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) * 1024 / 1e6;
}

/// The number that a command prints, on one core; NaN if it prints none.
inline double peer(const std::string& command) {
  double result = std::nan("");
  if (std::FILE* output = popen(("OPENBLAS_NUM_THREADS=1 " + command).c_str(), "r")) {
    if (std::fscanf(output, "%lf", &result) != 1)
      std::printf("No result from: %s\n", command.c_str());
    pclose(output);
  }
  return result;
}

}  // namespace bench
