// Lays out a plot: title, legend, axes and the frame that holds the layers.

#include <algorithm>
#include <cmath>

#include "support/output/axis.hpp"
#include "support/output/marks.hpp"
#include "support/output/plot.hpp"
#include "support/text.hpp"

namespace example {
namespace {

constexpr double letter_width = 6.9;  // a generous mean at 12 pixels

double pixels_of(const std::string& text) {
  return letter_width * static_cast<double>(text_width(text));
}

std::string shortened(const std::string& text, double room) {
  if (pixels_of(text) <= room) return text;
  return printable(text, static_cast<std::size_t>(std::max(1.0, room / letter_width - 2)));
}

std::string svg_text(double x, double y, const std::string& text, const std::string& attributes) {
  if (text.empty()) return "";
  return "<text x=\"" + fixed(x, 1) + "\" y=\"" + fixed(y, 1) + "\" " + attributes + '>' +
         escape_markup(text) + "</text>\n";
}

std::string svg_rule(double x0, double y0, double x1, double y1, const std::string& color) {
  return "<path d=\"M" + fixed(x0, 0) + ' ' + fixed(y0, 0) + 'L' + fixed(x1, 0) + ' ' +
         fixed(y1, 0) + R"(" shape-rendering="crispEdges" stroke=")" + color + "\"/>\n";
}

void fit_axes(const Axes& axes, const std::vector<Plot::Layer>& layers, Axis& x, Axis& y) {
  for (const Plot::Layer& layer : layers) {
    for (std::size_t i = 0; i < layer.x.size(); ++i) {
      const double at = layer.x[i];
      const bool whole = x.whole && (std::isnan(at) || at == std::floor(at));
      x.include(at - layer.bar_width / 2);
      x.include(at + layer.bar_width / 2);
      x.whole = whole;
      if (at < axes.x_min.value_or(at) || at > axes.x_max.value_or(at)) continue;
      y.include(layer.y[i]);
      if (layer.mark == Plot::Mark::band) y.include(layer.low[i]);
      if (layer.mark == Plot::Mark::bars) y.include(0);
    }
  }
  x.settle(0.015, axes.x_min, axes.x_max);
  y.settle(0.05, axes.y_min, axes.y_max);
}

// Rows of keys under the title; moves `top` below them.
std::string draw_legend(const std::vector<Plot::Layer>& layers, double left, double right,
                        double& top) {
  std::string svg;
  double at = left;
  for (auto layer = layers.begin(); layer != layers.end(); ++layer) {
    if (layer->style.label.empty()) continue;
    const std::string label = shortened(layer->style.label, right - left - 24);
    if (at > left && at + 24 + pixels_of(label) > right) {
      at = left;
      top += 18;
    }
    const auto depth = std::count_if(layers.begin(), layer, [&](const Plot::Layer& under) {
      return under.mark == Plot::Mark::band && under.style.color == layer->style.color;
    });
    svg += draw_key(*layer, at, top + 8, static_cast<int>(depth));
    svg += svg_text(at + 23, top + 12, label, R"(fill="#3c4854")");
    at += 42 + pixels_of(label);
  }
  if (!svg.empty()) top += 20;
  return svg;
}

std::string draw_x_axis(const Axis& x, const Axis& y, double width) {
  const double tick_spacing = x.dates ? 64 : 56;  // in pixels
  std::string svg = svg_rule(x.from, y.from, x.to, y.from, "#8a949e");
  double free_from = 0;
  for (const Tick& tick : x.ticks(static_cast<int>((x.to - x.from) / tick_spacing))) {
    const double at = x.pixel(tick.value);
    const double half = pixels_of(tick.label) / 2;
    const double centre = std::min(std::max(at, half), width - half);
    svg += svg_rule(at, y.from, at, y.from + 4, "#8a949e");
    if (centre - half < free_from) continue;
    svg += svg_text(centre, y.from + 18, tick.label, R"(text-anchor="middle")");
    free_from = centre + half + 2;
  }
  return svg;
}

}  // namespace

std::string Plot::svg(int width) const {
  const double w = std::max(width, 160);
  const double h = axes_.height > 0 ? std::max(axes_.height, 140) : std::round(190 + w / 6);
  Axis x{.log = axes_.log_x, .dates = axes_.dates};
  Axis y{.log = axes_.log_y};
  fit_axes(axes_, layers_, x, y);

  const std::vector<Tick> y_ticks = y.ticks(static_cast<int>(h / 44));
  double widest = 20;
  for (const Tick& tick : y_ticks) widest = std::max(widest, pixels_of(tick.label));
  x.from = std::round(widest + (axes_.y_label.empty() ? 12 : 32));
  x.to = w - 16;
  double top = axes_.title.empty() ? 4 : 26;
  const std::string legend = draw_legend(layers_, x.from, x.to, top);
  y.to = top + 8;
  y.from = std::max(y.to + 60, h - (axes_.x_label.empty() ? 26 : 44));
  const double height = y.from + (axes_.x_label.empty() ? 26 : 44);

  std::string svg = R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" width=")" + number(w) +
                    "\" height=\"" + number(height) + "\" viewBox=\"0 0 " + number(w) + ' ' +
                    number(height) +
                    R"(" font-family="system-ui, sans-serif" font-size="12" fill="#5c6975" )" +
                    "stroke-linejoin=\"round\">\n<title>" + escape_markup(axes_.title) +
                    "</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n";
  svg += svg_text(x.from, 17, shortened(axes_.title, (w - x.from) / 1.2),
                  R"(font-size="14" font-weight="600" fill="#1f2933")");
  svg += legend;
  for (const Tick& tick : y_ticks) {
    const double at = y.pixel(tick.value);
    svg += svg_rule(x.from, at, x.to, at, "#e8ebee");
    svg += svg_text(x.from - 7, at + 4, tick.label, R"(text-anchor="end")");
  }
  svg += draw_x_axis(x, y, w);
  svg += svg_text((x.from + x.to) / 2, height - 7, shortened(axes_.x_label, x.to - x.from),
                  R"(text-anchor="middle")");
  svg += svg_text(-(y.from + y.to) / 2, 15, shortened(axes_.y_label, y.from - y.to + 40),
                  R"svg(text-anchor="middle" transform="rotate(-90)")svg");

  // A nested svg clips its content, and needs no id that could clash with another plot's.
  const std::string left = number(x.from - 4);
  const std::string upper = number(y.to - 4);
  const std::string across = number(x.to - x.from + 8);
  const std::string down = number(y.from - y.to + 8);
  svg += "<svg x=\"" + left + "\" y=\"" + upper + "\" width=\"" + across + "\" height=\"" + down +
         "\" viewBox=\"" + join({left, upper, across, down}, " ") + "\">\n";
  for (const Layer& layer : layers_) svg += draw_layer(layer, x, y);
  return svg + "</svg>\n</svg>\n";
}

}  // namespace example
