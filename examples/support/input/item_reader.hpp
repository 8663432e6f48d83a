#pragma once

#include <memory>
#include <optional>

#include "support/input/cells.hpp"
#include "support/input/dates.hpp"
#include "support/input/inventory.hpp"
#include "support/input/rows.hpp"

namespace example {

/// One shape of inventory file.
class ItemReader {
 public:
  ItemReader(const Source& source, const ItemColumns& columns);
  ItemReader(const ItemReader&) = delete;
  ItemReader& operator=(const ItemReader&) = delete;
  virtual ~ItemReader() = default;

  virtual bool next(Item& item) = 0;
  virtual void rewind() { reopen(); }

  const Timeline& timeline() const { return timeline_; }
  std::int64_t future_steps() const { return future_steps_; }
  const Warnings& warnings() const { return rows_->warnings; }

 protected:
  /// Whether the column is one of the ItemColumns.
  bool is_extra(std::size_t column) const;
  /// Goes back to the file's first row, and keeps the warnings.
  void reopen();
  /// Makes every count of the item that of an absent date.
  void clear(Item& item) const;

  std::unique_ptr<RowReader> rows_;
  std::optional<CellReader> cells_;
  Timeline timeline_;
  std::int64_t future_steps_ = 0;  // among those of the timeline
  std::optional<std::size_t> group_;
  std::vector<std::size_t> covariates_;
};

/// The reader of a file with a row per item and date.
std::unique_ptr<ItemReader> long_reader(const Source& source, const ItemColumns& columns,
                                        std::size_t item, std::size_t date);

}  // namespace example
