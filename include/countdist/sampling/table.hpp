#pragma once

// Inversion through Chen and Asau's (1974) guide table.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <type_traits>
#include <vector>

#include <countdist/core/concepts.hpp>
#include <countdist/sampling/search.hpp>
#include <countdist/sampling/uniform.hpp>

namespace countdist::detail {

/// A draw beyond the table costs as much as some hundreds of direct ones.
inline constexpr double worthwhile_coverage = 0.998;

/// The cdf of a law's bulk as 64-bit thresholds, and a guide from the leading bits of a word to
/// the first threshold that it may lie under. Words beyond the bulk go to the quantile search.
template <class Law>
class GuideTable {
 public:
  static constexpr std::size_t max_size = 1 << 20;

  /// The table is as fine and as wide as pays for `draws` draws.
  GuideTable(const Law& law, std::size_t draws) : law_(law) {
    const double rare = std::clamp(0.1 / static_cast<double>(draws + 1), 1e-9, 1e-3);
    tabulate(rare, std::clamp<std::size_t>(4 * std::min(draws, max_size), 256, max_size));
    const std::size_t cells = std::max(thresholds_.size(), std::min(draws / 8, 8 * max_cached));
    const int bits = static_cast<int>(std::bit_width(std::min(cells, 16 * thresholds_.size())));
    shift_ = 64 - bits;
    // guide[c] is the number of thresholds in the cells before c: a count, then a running sum.
    guide_.assign((std::size_t{1} << bits) + 1, 0);
    for (std::size_t i = 0; i + 2 < thresholds_.size(); ++i) {
      guide_[(thresholds_[i] >> shift_) + 1] = static_cast<std::uint32_t>(i + 1);
    }
    std::uint32_t running = 0;
    for (std::uint32_t& entry : guide_) entry = running = std::max(running, entry);
  }

  /// The share of draws that the table answers by itself.
  double coverage() const { return static_cast<double>(width_) * 0x1p-64; }

  template <Engine E>
  Count draw(E& engine) const {
    Count y = 0;
    std::uint64_t word = 0;
    return fill_bulk(engine, {&y, 1}, word) == 1 ? y : beyond(word);
  }

  template <Engine E>
  void fill(E& engine, std::span<Count> draws) const {
    if constexpr (std::is_trivially_copy_assignable_v<E> && sizeof(E) <= 64) {
      // A store to `draws` might alias the engine's state; a local copy stays in registers.
      for (std::size_t done = 0; done < draws.size();) {
        E local = engine;
        std::uint64_t word = 0;
        done += fill_bulk(local, draws.subspan(done), word);
        engine = local;
        if (done < draws.size()) draws[done++] = beyond(word);
      }
    } else {
      for (std::size_t done = 0; done < draws.size();) {
        std::uint64_t word = 0;
        done += fill_bulk(engine, draws.subspan(done), word);
        if (done < draws.size()) draws[done++] = beyond(word);
      }
    }
  }

 private:
  static constexpr std::size_t max_cached = 512;
  static constexpr std::uint64_t top = ~std::uint64_t{0};

  static std::uint64_t to_threshold(double cdf) {
    return static_cast<std::uint64_t>(
               static_cast<std::int64_t>(std::min(cdf, 1 - 0x1p-53) * 0x1p63))
           << 1;
  }

  void tabulate(double rare, std::size_t limit) {
    first_ = law_.near_quantile(rare);
    first_ = first_ < 128 ? 0 : std::min(first_ - 8, largest_count - 2 * Count{max_size});
    double sum = first_ == 0 ? 0 : static_cast<double>(law_.tails(first_ - 1).cdf);
    start_ = to_threshold(sum);
    thresholds_.reserve(1024);
    std::array<double, 32> masses{};
    while (1 - sum > rare && thresholds_.size() < limit) {
      law_.masses(first_ + std::ssize(thresholds_), std::span<double>(masses));
      const std::size_t size = thresholds_.size();
      thresholds_.resize(size + masses.size());
      double block = 0;
      for (std::size_t i = 0; i < masses.size(); ++i) {
        block += masses[i];
        thresholds_[size + i] = to_threshold(sum + block);
      }
      sum += block;
    }
    width_ = to_threshold(sum) - start_;
    thresholds_.insert(thresholds_.end(), 2, top);
  }

  /// Stops at the first word beyond the bulk, and returns the number of draws made.
  template <Engine E>
  std::size_t fill_bulk(E& engine, std::span<Count> draws, std::uint64_t& stray) const {
    const std::uint64_t* thresholds = thresholds_.data();
    const std::uint32_t* guide = guide_.data();
    const std::uint64_t start = start_ + 1;
    const std::uint64_t width = width_ - std::min<std::uint64_t>(width_, 1);
    const Count first = first_;
    const int shift = shift_;
    for (std::size_t i = 0; i < draws.size(); ++i) {
      const std::uint64_t word = random_bits(engine);
      if (word - start >= width) [[unlikely]] {
        stray = word;
        return i;
      }
      std::size_t k = guide[word >> shift];
      k += word > thresholds[k] ? 1U : 0U;  // Without a branch: most cells hold one step at most.
      while (word > thresholds[k]) [[unlikely]] {
        ++k;
      }
      draws[i] = first + static_cast<Count>(k);
    }
    return draws.size();
  }

  Count beyond(std::uint64_t word) const {
    return search_quantile("sample", law_, to_uniform(word));
  }

  Law law_;
  Count first_ = 0;
  std::uint64_t start_ = 0;
  std::uint64_t width_ = 0;
  int shift_ = 0;
  std::vector<std::uint64_t> thresholds_;
  std::vector<std::uint32_t> guide_;
};

}  // namespace countdist::detail
