#pragma once

#include <optional>

#include <countdist/sampling/methods.hpp>

namespace countdist {

/// A distribution prepared for many draws, which then cost about a table look-up each. One that is
/// too wide for a table is sampled directly. Threads may share a Sampler, each with its own engine.
template <Distribution D>
class Sampler {
 public:
  /// Builds the table.
  explicit Sampler(const D& distribution) : law_(detail::any_law(distribution)) {
    if (!(law_.table_width() < Table::max_size)) return;
    table_.emplace(law_, Table::max_size);
    if (table_->coverage() < detail::worthwhile_coverage) table_.reset();
  }

  /// One exact draw.
  template <Engine E>
  Count sample(E& engine) const {
    return table_ ? table_->draw(engine) : law_.draw(engine);
  }

  /// Fills `draws` with independent exact draws.
  template <Engine E>
  void sample(E& engine, std::span<Count> draws) const {
    if (table_) return table_->fill(engine, draws);
    for (Count& y : draws) y = law_.draw(engine);
  }

 private:
  using Table = detail::GuideTable<detail::LawOf<D>>;
  detail::LawOf<D> law_;
  std::optional<Table> table_;
};

}  // namespace countdist
