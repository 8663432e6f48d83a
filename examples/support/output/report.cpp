#include "support/output/report.hpp"

#include <algorithm>
#include <utility>

#include "support/text.hpp"

namespace example {
namespace {

constexpr int page_width = 960;

constexpr const char* page_head = R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<style>
body { margin: 0; background: #fff; color: #1f2933; font: 15px/1.55 system-ui, sans-serif; }
main { max-width: 960px; margin: 0 auto; padding: 32px 20px 64px; overflow-wrap: anywhere; }
h1 { margin: 0 0 4px; font-size: 26px; line-height: 1.25; }
h2 { margin: 36px 0 10px; padding-bottom: 5px; font-size: 18px; border-bottom: 1px solid #dde2e7; }
p { margin: 10px 0; }
.subtitle { margin: 0 0 20px; color: #5c6975; }
.warning { padding: 9px 14px; background: #fff6e3; border-left: 4px solid #e0940f; }
.table { margin: 14px 0; overflow-x: auto; overflow-wrap: normal; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 14px; text-align: left; border-bottom: 1px solid #e8ebee; }
th { color: #5c6975; font-weight: 600; border-bottom: 2px solid #c5ccd3; }
tbody tr:hover { background: #f4f7fa; }
.number { text-align: right; }
.plots { display: grid; gap: 14px 0; margin: 16px 0; break-inside: avoid; }
.plots > svg { display: block; width: 100%; height: auto; }
@media (max-width: 640px) { .plots { grid-template-columns: 1fr !important; } }
</style>
)";

std::string text_element(const std::string& tag, const std::string& style,
                         const std::string& text) {
  const std::string attribute = style.empty() ? "" : " class=\"" + style + '"';
  return '<' + tag + attribute + '>' + escape_markup(text) + "</" + tag + ">\n";
}

}  // namespace

Report::Report(std::string title, const std::string& subtitle) : title_(std::move(title)) {
  add("h1", "", title_);
  if (!subtitle.empty()) add("p", "subtitle", subtitle);
}

Report& Report::add(const char* tag, const char* style, const std::string& text) {
  body_ += text_element(tag, style, text);
  return *this;
}

Report& Report::warnings(const std::vector<std::string>& texts) {
  for (const auto& text : texts) warning(text);
  return *this;
}

Report& Report::table(const Sheet& sheet) {
  std::vector<const char*> styles;
  body_ += "<div class=\"table\"><table>\n<thead><tr>";
  for (std::size_t j = 0; j < sheet.names().size(); ++j) {
    styles.emplace_back(sheet.numeric(j) ? "number" : "");
    add("th", styles[j], sheet.names()[j]);
  }
  body_ += "</tr></thead>\n<tbody>";
  for (const auto& cells : sheet.rows()) {
    body_ += "<tr>";
    for (std::size_t j = 0; j < cells.size(); ++j) add("td", styles[j], cells[j].text());
    body_ += "</tr>";
  }
  body_ += "</tbody></table></div>\n";
  return *this;
}

Report& Report::plot(const Plot& plot) { return grid({plot}, 1); }

Report& Report::grid(const std::vector<Plot>& plots, int columns) {
  columns = std::clamp(columns, 1, 4);
  body_ += R"(<div class="plots" style="grid-template-columns: repeat()" + std::to_string(columns) +
           ", 1fr)\">\n";
  for (const Plot& each : plots) body_ += each.svg(page_width / columns);
  body_ += "</div>\n";
  return *this;
}

std::string Report::html() const {
  return page_head + text_element("title", "", title_) + "</head>\n<body>\n<main>\n" + body_ +
         "</main>\n</body>\n</html>\n";
}

}  // namespace example
