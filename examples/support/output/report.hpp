#pragma once

#include <string>
#include <vector>

#include "support/output/plot.hpp"
#include "support/output/sheet.hpp"

namespace example {

/// A self-contained HTML page, built from top to bottom. All text is escaped.
class Report {
 public:
  explicit Report(std::string title, const std::string& subtitle = "");

  Report& heading(const std::string& text);
  /// A paragraph.
  Report& note(const std::string& text);
  Report& warning(const std::string& text);
  Report& warnings(const std::vector<std::string>& texts);
  Report& table(const Sheet& sheet);
  /// A plot across the page.
  Report& plot(const Plot& plot);
  /// Plots side by side, `columns` to a row.
  Report& grid(const std::vector<Plot>& plots, int columns = 2);

  std::string html() const;

 private:
  std::string title_;
  std::string body_;
};

}  // namespace example
