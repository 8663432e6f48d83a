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

  Report& heading(const std::string& text) { return add("h2", "", text); }
  /// A paragraph.
  Report& note(const std::string& text) { return add("p", "", text); }
  Report& warning(const std::string& text) { return add("p", "warning", text); }
  Report& warnings(const std::vector<std::string>& texts);
  Report& table(const Sheet& sheet);
  /// A plot across the page.
  Report& plot(const Plot& plot);
  /// Plots side by side, `columns` to a row.
  Report& grid(const std::vector<Plot>& plots, int columns = 2);

  std::string html() const;

 private:
  Report& add(const char* tag, const char* style, const std::string& text);

  std::string title_;
  std::string body_;
};

}  // namespace example
