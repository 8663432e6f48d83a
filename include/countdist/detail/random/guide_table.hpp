#pragma once

// Inversion through Chen and Asau's (1974) guide table. For a uniform u and m cells,
//
//   draw = the least y with u < cdf(y),   guide[j] = the least y with j / m < cdf(y),
//
// so the search for a draw starts at guide[floor(m u)].

#include <countdist/core/concepts.hpp>
#include <countdist/detail/laws/quantile_search.hpp>
#include <countdist/detail/random/uniform.hpp>

namespace countdist::detail {

/// The least coverage at which a table pays. A draw beyond it costs some hundreds of direct ones.
inline constexpr double worthwhile_coverage = 0.998;

/// Cuts (0, 1) into equal cells. Most lie within one count's share, so 16 bits of the engine settle
/// a draw; the others take a further word and search the cdf. The table holds the law's bulk, and
/// the tails on either side go to the quantile search.
template <CountLaw Law>
class GuideTable {
 public:
  static constexpr std::size_t max_size = 1 << 20;

  /// The more `draws` it is to serve, the more cells it has, and the rarer the tails it leaves out.
  GuideTable(const Law& law, std::size_t draws) : law_(law) {
    constexpr double expected_misses = 0.02;  // How many of all the draws fall in a tail left out.
    constexpr std::size_t entries_per_draw = 4;  // At most, which bounds the cost of a heavy tail.
    constexpr std::size_t cells_per_count = 32;  // So about one draw in 32 needs a search.
    constexpr double least_tail = 1e-7;
    constexpr double largest_tail = 1e-3;       // Two of them leave the worthwhile coverage.
    constexpr std::size_t least_entries = 256;  // What a few draws may still take.
    constexpr std::size_t least_cells = 64;
    tabulate(std::clamp(expected_misses / static_cast<double>(draws + 1), least_tail, largest_tail),
             std::clamp(entries_per_draw * std::min(draws, max_size), least_entries, max_size));
    const std::size_t cells = std::min(draws, cells_per_count * cdf_.size());
    guide(static_cast<int>(std::bit_width(std::clamp(cells, least_cells, most_cells) - 1)));
  }

  /// The share of draws that the table answers by itself.
  double coverage() const { return static_cast<double>(cdf_[cdf_.size() - 2] - cdf_[0]) * 0x1p-63; }

  template <Engine E>
  Count draw(E& engine) const {
    return invert(random_bits(engine) >> 1);
  }

  template <Engine E>
  void fill(E& engine, std::span<Count> draws) const {
    while (draws.size() >= 4) {
      const std::size_t size = std::min(draws.size() / 4 * 4, chunk);
      fill_chunk(engine, draws.first(size));
      draws = draws.subspan(size);
    }
    for (Count& y : draws) y = draw(engine);
  }

 private:
  static constexpr std::size_t most_cells = 1 << 16;  // So that one word picks four cells.
  static constexpr std::size_t chunk = 512;
  static constexpr std::uint32_t unsettled = 1U << 31;

  static std::uint64_t to_fixed(double p) {
    return static_cast<std::uint64_t>(static_cast<std::int64_t>(std::min(p, 1 - 0x1p-53) * 0x1p63));
  }

  void tabulate(double rare, std::size_t limit) {
    constexpr Count near_zero = 32;  // A table from 0 needs no cdf to start from.
    constexpr Count margin = 4;      // For the error of near_quantile.
    const Count first = law_.near_quantile(rare);
    before_ =
        first < near_zero ? -1 : std::min(first - margin, largest_count - 2 * Count{max_size});
    double sum = before_ < 0 ? 0 : static_cast<double>(law_.tails(before_).cdf);
    cdf_.reserve(1024);
    cdf_.push_back(to_fixed(sum));
    std::array<double, 64> block{};
    while (1 - sum > rare && cdf_.size() < limit) {
      // Blocks grow with the table, so that a narrow law computes few masses in vain.
      const std::size_t size = cdf_.size();
      const std::span<double> masses(block.data(), size < 64 ? 16 : size < 256 ? 32 : 64);
      law_.masses(before_ + static_cast<Count>(size), masses);
      cdf_.resize(size + masses.size());
      double part = 0;
      for (std::size_t i = 0; i < masses.size(); ++i) {
        part += masses[i];
        cdf_[size + i] = to_fixed(sum + part);
      }
      sum += part;
    }
    cdf_.push_back(std::uint64_t{1} << 63);
  }

  void guide(int bits) {
    bits_ = bits;
    const std::size_t cells = std::size_t{1} << bits;
    constexpr std::size_t run =
        16;  // Written at a time, for speed; the next overwrites the excess.
    guide_.resize(cells + 1 + run);
    std::uint32_t* entries = guide_.data();
    std::size_t next = 0;
    for (std::uint32_t k = 0; k < cdf_.size(); ++k) {
      const auto step = static_cast<std::size_t>(cdf_[k] >> (63 - bits));
      if (step < next) continue;
      const std::uint32_t entry = is_tail(k) ? k | unsettled : k;
      for (; next < step; next += run) std::fill_n(entries + next, run, entry);
      entries[step] = k | unsettled;
      next = step + 1;
    }
  }

  bool is_tail(std::size_t k) const { return k == 0 || k + 1 == cdf_.size(); }

  /// The quantile at u / 2^63.
  Count invert(std::uint64_t u) const {
    std::size_t k = guide_[static_cast<std::size_t>(u >> (63 - bits_))] & ~unsettled;
    k += u >= cdf_[k] ? 1U : 0U;  // Without a branch: most cells hold one step at most.
    while (u >= cdf_[k]) ++k;
    if (is_tail(k)) [[unlikely]] {
      return search_quantile("sample", law_, to_uniform(u << 1));
    }
    return before_ + static_cast<Count>(k);
  }

  /// Unsettled draws are marked and finished afterwards, so that the main loop has no branch.
  template <Engine E>
  void fill_chunk(E& engine, std::span<Count> draws) const {
    const std::uint64_t masks = ((std::uint64_t{1} << bits_) - 1) * 0x0001'0001'0001'0001;
    std::array<std::uint64_t, chunk / 4> words;
    for (std::size_t w = 0; w < draws.size() / 4; ++w) words[w] = random_bits(engine) & masks;
    const auto cell = [&](std::size_t w, std::size_t part) {
      return static_cast<std::uint16_t>(words[w] >> (16 * part));
    };

    const std::uint32_t* entries = guide_.data();
    const auto before = static_cast<std::uint64_t>(before_);
    std::array<std::uint16_t, chunk / 4> pending;
    std::size_t count = 0;
    for (std::size_t w = 0; w < draws.size() / 4; ++w) {
      const std::array found = {entries[cell(w, 0)], entries[cell(w, 1)], entries[cell(w, 2)],
                                entries[cell(w, 3)]};
      draws[4 * w] = static_cast<Count>(before + found[0]);
      draws[4 * w + 1] = static_cast<Count>(before + found[1]);
      draws[4 * w + 2] = static_cast<Count>(before + found[2]);
      draws[4 * w + 3] = static_cast<Count>(before + found[3]);
      pending[count] = static_cast<std::uint16_t>(w);
      count += (found[0] | found[1] | found[2] | found[3]) / unsettled;
    }
    for (const std::size_t w : std::span(pending).first(count)) {
      const auto mark = [&](std::size_t part) {
        return entries[cell(w, part)] / unsettled << part;
      };
      for (auto marks = mark(0) | mark(1) | mark(2) | mark(3); marks != 0; marks &= marks - 1) {
        const auto part = static_cast<std::size_t>(std::countr_zero(marks));
        const std::uint64_t leading = std::uint64_t{cell(w, part)} << (63 - bits_);
        draws[4 * w + part] = invert(leading | random_bits(engine) >> (bits_ + 1));
      }
    }
  }

  Law law_;
  Count before_ = -1;  ///< Entry k stands for the count before_ + k; the two ends for the tails.
  int bits_ = 0;
  std::vector<std::uint64_t> cdf_;  ///< In units of 2^-63.
  std::vector<std::uint32_t> guide_;
};

}  // namespace countdist::detail
