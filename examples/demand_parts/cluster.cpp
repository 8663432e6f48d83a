#include "cluster.hpp"

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <numeric>
#include <stdexcept>
#include <thread>
#include <vector>

#include <countdist/detail/parallel.hpp>

#ifdef COUNTDIST_WITH_MPI
#include <mpi.h>
#endif

namespace demand {
namespace {

// The number that a launcher left in an environment variable, or -1.
long from_launcher(const char* name) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no thread runs yet
  return text != nullptr ? std::strtol(text, nullptr, 10) : -1;
}

// A lower bound, as PMIx and MPICH's -pmi-port tell a process only its own rank. It is 0 without a
// launcher.
long launched_processes() {
  return std::max({from_launcher("OMPI_COMM_WORLD_SIZE"), from_launcher("PMI_SIZE"),
                   from_launcher("PMIX_RANK") + 1, from_launcher("PMI_ID") + 1});
}

}  // namespace

#ifdef COUNTDIST_WITH_MPI

// Starting MPI takes a good part of a second, which a run without a launcher should not pay.
Cluster::Cluster() : launched_(launched_processes() > 0) {
  if (!launched_) return;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
  allows_threads_ = provided >= MPI_THREAD_FUNNELED;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  stranded_ = size_ < launched_processes();
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours_);
  MPI_Comm_free(&machine);
  if (leads()) return;
  std::cout.setstate(std::ios::failbit);
  std::cerr.setstate(std::ios::failbit);
}

Cluster::~Cluster() {
  if (launched_) MPI_Finalize();
}

void Cluster::sum(std::span<std::int64_t> values) {
  if (!launched_) return;
  meet(false);
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_INT64_T, MPI_SUM,
                MPI_COMM_WORLD);
}

// Every exchange starts here, so a process that fails meets the others wherever they wait.
void Cluster::meet(bool failed) {
  if (!launched_ || stopped_) return;
  int first_failed = failed ? rank_ : size_;
  MPI_Allreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, MPI_COMM_WORLD);
  stopped_ = first_failed < size_;
  if (!stopped_) return;
  std::cerr.clear(first_failed == rank_ ? std::ios::goodbit : std::ios::failbit);
  if (!failed) throw std::runtime_error("another process failed");
}

#else

Cluster::Cluster() : stranded_(launched_processes() > 1) {}
Cluster::~Cluster() = default;
void Cluster::sum(std::span<std::int64_t> /*values*/) {}
void Cluster::meet(bool /*failed*/) {}

#endif

void Cluster::gather(std::span<std::string> texts) {
  if (alone()) return;
  std::vector<std::int64_t> sizes;
  for (const std::string& text : texts) sizes.push_back(std::ssize(text));
  sum(sizes);
  std::vector<std::int64_t> words(
      static_cast<std::size_t>(std::reduce(sizes.begin(), sizes.end()) / 8 + 1));
  // Each byte is 0 in all processes but one, so the sums carry nothing.
  char* const bytes = reinterpret_cast<char*>(words.data());
  for (std::size_t i = 0, at = 0; i < texts.size(); at += static_cast<std::size_t>(sizes[i++]))
    texts[i].copy(bytes + at, texts[i].size());
  sum(words);
  for (std::size_t i = 0, at = 0; i < texts.size(); at += texts[i++].size())
    texts[i].assign(bytes + at, static_cast<std::size_t>(sizes[i]));
}

int Cluster::cores_each() const {
  if (!allows_threads_) return 1;
  const int share = static_cast<int>(std::thread::hardware_concurrency()) / neighbours_;
  return std::clamp(share, 1, countdist::detail::usable_cores());
}

void Cluster::together(const std::function<void()>& body) {
  if (stranded_)
    throw std::runtime_error(
        "built without MPI, or with another than this launcher's; install it (Debian: "
        "libopenmpi-dev) and run CMake again");
  meet(false);
  try {
    body();
  } catch (...) {
    meet(true);
    throw;
  }
  meet(false);
}

}  // namespace demand
