#pragma once

#include <exception>
#include <optional>

#include <countdist/ar1/series.hpp>
#include <countdist/core/observer.hpp>
#include <countdist/detail/parallel.hpp>
#include <countdist/detail/random/stream.hpp>
#include <countdist/detail/watch.hpp>
#include <countdist/sampling/rng.hpp>

namespace countdist {

/// The options of for_each_series.
struct SeriesOptions {
  std::uint64_t seed = 1;  ///< With a series' name, it decides that series' draws.
  int threads = 0;         ///< 0 means one per core. It changes no result.
  /// Called after each series. If it cancels, those not yet begun get the error "cancelled".
  Observer observer = {};
};

/// What a job made of one series: a value, or else the message of what it threw.
template <class Value>
struct Outcome {
  /// Empty if the job threw. For a job that returns nothing it is a bool, and false then.
  std::conditional_t<std::is_void_v<Value>, bool, std::optional<Value>> value = {};
  std::string error = {};  ///< Empty unless it did.
};

/// Runs job(series, rng) for every series, on all cores. Each series gets the random stream that
/// its name selects, so its result depends on neither its place nor the other series. A job that
/// throws stops no other.
template <std::invocable<const Series&, Rng&> Job>
std::vector<Outcome<std::invoke_result_t<Job, const Series&, Rng&>>> for_each_series(
    std::span<const Series> series, const Job& job, const SeriesOptions& options = {}) {
  detail::require(options.threads >= 0, "for_each_series", "threads", options.threads, ">= 0");
  std::vector<Outcome<std::invoke_result_t<Job, const Series&, Rng&>>> outcomes(series.size());
  detail::Watch watch(options.observer, static_cast<double>(series.size()));
  detail::parallel_for(std::ssize(series), options.threads, [&](Eigen::Index index) {
    const std::size_t i = detail::to_size(index);
    if (watch.is_cancelled()) {
      outcomes[i].error = to_string(Status::cancelled);
      return;
    }
    Rng rng(options.seed, detail::stream_of(series[i].name, series[i].y));
    try {
      if constexpr (std::is_void_v<std::invoke_result_t<Job, const Series&, Rng&>>) {
        job(series[i], rng);
        outcomes[i].value = true;
      } else {
        outcomes[i].value.emplace(job(series[i], rng));
      }
    } catch (const std::exception& error) {
      outcomes[i].error = error.what();
    }
    watch.goes_on();
  });
  watch.finish(Status::converged);
  return outcomes;
}

}  // namespace countdist
