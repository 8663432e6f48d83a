// Draws a plot as SVG: the marks of each layer, and then the title, legend and axes around them.

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "support/output/axis.hpp"
#include "support/output/plot.hpp"
#include "support/text.hpp"

namespace example {
namespace {

// The defaults of Style, which the legend's keys share.
constexpr double point_radius = 2.8;
constexpr double band_opacity = 0.2;
constexpr double bar_opacity = 0.55;
constexpr double key_width = 18;  // of a layer's sample in the legend; all sizes are in pixels

struct Pixel {
  double x;
  double y;
};
using Run = std::vector<Pixel>;

std::string coordinates(Pixel p) { return fixed(p.x, 1) + ' ' + fixed(p.y, 1); }

std::string color_code(Color color) {
  constexpr std::array<const char*, 10> codes{"#1f6fb2", "#e07b1a", "#1b9470", "#c93c37",
                                              "#7d5bb5", "#4fb0e0", "#8c6239", "#d271a8",
                                              "#8a949e", "#1f2933"};
  return codes.at(static_cast<std::size_t>(color));
}

double or_default(double value, double fallback) { return value > 0 ? value : fallback; }

std::string stroked(const std::string& path, const Style& style, double width) {
  if (path.empty()) return "";
  return "<path d=\"" + path + R"(" fill="none" stroke=")" + color_code(style.color) +
         "\" stroke-width=\"" + number(or_default(style.size, width)) + "\" stroke-opacity=\"" +
         number(or_default(style.opacity, 1)) + (style.dashed ? "\" stroke-dasharray=\"5 5" : "") +
         "\"/>\n";
}

std::string filled(const std::string& path, const Style& style, double opacity) {
  if (path.empty()) return "";
  return "<path d=\"" + path + "\" fill=\"" + color_code(style.color) + "\" fill-opacity=\"" +
         number(or_default(style.opacity, opacity)) + "\"/>\n";
}

std::string box(Pixel corner, Pixel opposite) {
  return 'M' + coordinates(corner) + 'H' + fixed(opposite.x, 1) + 'V' + fixed(opposite.y, 1) + 'H' +
         fixed(corner.x, 1) + 'Z';
}

std::string polyline(const Run& run, char start = 'M') {
  std::string path;
  for (const Pixel& p : run) path.append(1, path.empty() ? start : 'L').append(coordinates(p));
  return path;
}

// Keeps the first, lowest, highest and last point in each pixel column: the line looks the same.
Run thinned(const Run& run) {
  Run kept;
  for (auto first = run.begin(); first != run.end();) {
    const auto end = std::find_if(first + 1, run.end(),
                                  [&](Pixel p) { return std::floor(p.x) != std::floor(first->x); });
    const auto extremes =
        std::minmax_element(first, end, [](Pixel a, Pixel b) { return a.y < b.y; });
    for (auto p = first; p != end; ++p) {
      if (p == first || p + 1 == end || p == extremes.first || p == extremes.second)
        kept.push_back(*p);
    }
    first = end;
  }
  return kept;
}

// Splits a series at its gaps, ignoring those narrower than a pixel.
template <class Shown>
std::vector<Run> runs_of(const Values& xs, const Values& ys, const Axis& x, const Axis& y,
                         Shown shown) {
  std::vector<Run> runs;
  bool gap = true;
  for (std::size_t i = 0; i < xs.size(); ++i) {
    if (!x.shows(xs[i]) || !shown(i)) {
      gap = true;
      continue;
    }
    const Pixel p{x.pixel(xs[i]), y.shows(ys[i]) ? y.pixel(ys[i]) : y.from};
    if (gap && (runs.empty() || std::abs(p.x - runs.back().back().x) >= 1)) runs.emplace_back();
    runs.back().push_back(p);
    gap = false;
  }
  for (Run& run : runs) run = thinned(run);
  return runs;
}

std::string dots(const Run& places, const Style& style, double radius, double opacity) {
  const std::string color = color_code(style.color);
  std::string svg =
      (style.hollow ? R"(<g fill="#fff" stroke-width="1.4" stroke=")" : "<g fill=\"") + color +
      "\" fill-opacity=\"" + number(or_default(style.opacity, opacity)) + "\">";
  const std::string size = number(or_default(style.size, radius));
  for (const Pixel& p : places) {
    svg += "<circle cx=\"" + fixed(p.x, 1) + "\" cy=\"" + fixed(p.y, 1) + "\" r=\"" + size + "\"/>";
  }
  return places.empty() ? "" : svg + "</g>\n";
}

std::vector<Run> runs_of(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  return runs_of(layer.x, layer.y, x, y, [&](std::size_t i) { return y.shows(layer.y[i]); });
}

std::string draw_line(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  std::string path;
  Run alone;
  for (const Run& run : runs_of(layer, x, y)) {
    if (run.size() == 1) alone.push_back(run[0]);
    if (run.size() > 1) path += polyline(run);
  }
  constexpr double least_spacing = 1.5;  // points closer than this on average get a thin line
  const bool crowded = static_cast<double>(layer.x.size()) > (x.to - x.from) / least_spacing;
  return stroked(path, layer.style, crowded ? 1 : Style::line_width) +
         dots(alone, {.color = layer.style.color}, Style::line_width, 1);
}

std::string draw_band(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  const auto shown = [&](std::size_t i) {
    return y.shows(layer.y[i]) && std::isfinite(layer.low[i]);
  };
  const std::vector<Run> upper = runs_of(layer.x, layer.y, x, y, shown);
  std::vector<Run> lower = runs_of(layer.x, layer.low, x, y, shown);
  constexpr double half = 3;  // half the width of a run of one point
  std::string path;
  for (std::size_t k = 0; k < upper.size(); ++k) {
    std::reverse(lower[k].begin(), lower[k].end());
    const Pixel top = upper[k][0];
    path += upper[k].size() == 1 ? box({top.x - half, top.y}, {top.x + half, lower[k][0].y})
                                 : polyline(upper[k]) + polyline(lower[k], 'L') + 'Z';
  }
  return filled(path, layer.style, band_opacity);
}

// Many points are thinned to one in each small square, which never drops an outlier.
std::string draw_points(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  const std::size_t n = layer.x.size();
  const double square = n > 50'000 ? 3 : n > 2'000 ? 1.5 : 0.01;  // its side
  std::set<std::pair<long long, long long>> taken;
  Run places;
  for (std::size_t i = 0; i < n; ++i) {
    if (!x.shows(layer.x[i]) || !y.shows(layer.y[i])) continue;
    const Pixel p{x.pixel(layer.x[i]), y.pixel(layer.y[i])};
    if (taken.emplace(std::llround(p.x / square), std::llround(p.y / square)).second)
      places.push_back(p);
  }
  constexpr std::size_t crowd = 400;  // with more points than this, each is smaller and paler
  return places.size() > crowd ? dots(places, layer.style, 1.7, 0.45)
                               : dots(places, layer.style, point_radius, 1);
}

std::string draw_bars(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  const double base = y.log ? y.from : y.pixel(0);
  const double width = std::abs(x.pixel(x.low + layer.bar_width) - x.from);
  // Bars over 4 pixels wide give up a tenth of their width, and at least a pixel, as a gap.
  const double half = std::max(0.5, (width > 4 ? width - std::max(1.0, width / 10) : width) / 2);
  std::string path;
  for (const Run& run : runs_of(layer, x, y)) {
    for (const Pixel& p : run) path += box({p.x - half, base}, {p.x + half, p.y});
  }
  return filled(path, layer.style, bar_opacity);
}

std::string draw_layer(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  const auto rule = [&](double x0, double y0, double x1, double y1) {
    if (!x.shows(x0) || !y.shows(y0) || x0 > x1) return std::string();
    return stroked(polyline({{x.pixel(x0), y.pixel(y0)}, {x.pixel(x1), y.pixel(y1)}}), layer.style,
                   1);
  };
  const double low = std::max(x.low, y.low);
  const double high = std::min(x.high, y.high);
  switch (layer.mark) {
    case Plot::Mark::line:
      return draw_line(layer, x, y);
    case Plot::Mark::points:
      return draw_points(layer, x, y);
    case Plot::Mark::band:
      return draw_band(layer, x, y);
    case Plot::Mark::bars:
      return draw_bars(layer, x, y);
    case Plot::Mark::horizontal:
      return rule(x.low, layer.y[0], x.high, layer.y[0]);
    case Plot::Mark::vertical:
      return rule(layer.x[0], y.low, layer.x[0], y.high);
    case Plot::Mark::diagonal:
      return rule(low, low, high, high);
  }
  return "";
}

// A sample of the layer for the legend. `depth` bands lie under it.
std::string draw_key(const Plot::Layer& layer, double left, double middle, int depth) {
  const std::string patch = box({left + 1, middle - 5}, {left + (key_width - 1), middle + 5});
  if (layer.mark == Plot::Mark::points)
    return dots({{left + 11, middle}}, layer.style, point_radius, 1);
  if (layer.mark == Plot::Mark::bars) return filled(patch, layer.style, bar_opacity);
  if (layer.mark != Plot::Mark::band) {
    return stroked(polyline({{left, middle}, {left + key_width, middle}}), layer.style, 2);
  }
  const double opacity = 1 - std::pow(1 - or_default(layer.style.opacity, band_opacity), depth + 1);
  return filled(patch, {.color = layer.style.color}, opacity);
}

constexpr double letter_width = 6.9;  // a generous mean for the font size of 12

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
  x.settle(0.015, axes.x_min, axes.x_max);  // the margins are shares of the range
  y.settle(0.05, axes.y_min, axes.y_max);
}

// Rows of keys under the title; moves `top` below them.
std::string draw_legend(const std::vector<Plot::Layer>& layers, double left, double right,
                        double& top) {
  constexpr double key_room = key_width + 6;  // with the space before its label
  constexpr double entry_gap = 18;
  constexpr double row_height = 18;
  std::string svg;
  double at = left;
  for (auto layer = layers.begin(); layer != layers.end(); ++layer) {
    if (layer->style.label.empty()) continue;
    const std::string label = shortened(layer->style.label, right - left - key_room);
    if (at > left && at + key_room + pixels_of(label) > right) {
      at = left;
      top += row_height;
    }
    const auto depth = std::count_if(layers.begin(), layer, [&](const Plot::Layer& under) {
      return under.mark == Plot::Mark::band && under.style.color == layer->style.color;
    });
    svg += draw_key(*layer, at, top + 8, static_cast<int>(depth));
    svg += svg_text(at + (key_room - 1), top + 12, label, R"(fill="#3c4854")");
    at += key_room + entry_gap + pixels_of(label);
  }
  if (!svg.empty()) top += row_height + 2;
  return svg;
}

std::string draw_x_axis(const Axis& x, const Axis& y, double width) {
  const double tick_spacing = x.dates ? 64 : 56;
  constexpr double tick_length = 4;
  std::string svg = svg_rule(x.from, y.from, x.to, y.from, color_code(Color::grey));
  double free_from = 0;
  for (const Tick& tick : x.ticks(static_cast<int>((x.to - x.from) / tick_spacing))) {
    const double at = x.pixel(tick.value);
    const double half = pixels_of(tick.label) / 2;
    const double centre = std::min(std::max(at, half), width - half);
    svg += svg_rule(at, y.from, at, y.from + tick_length, color_code(Color::grey));
    if (centre - half < free_from) continue;
    svg += svg_text(centre, y.from + 18, tick.label, R"(text-anchor="middle")");
    free_from = centre + half + 2;
  }
  return svg;
}

}  // namespace

std::string Plot::svg(int width) const {
  constexpr int least_width = 160;
  constexpr int least_height = 140;
  constexpr double y_tick_spacing = 44;
  constexpr double title_scale = 1.2;  // the width of its letters against that of the others
  const double w = std::max(width, least_width);
  const double h =
      axes_.height > 0 ? std::max(axes_.height, least_height) : std::round(190 + w / 6);
  Axis x{.log = axes_.log_x, .dates = axes_.dates};
  Axis y{.log = axes_.log_y};
  fit_axes(axes_, layers_, x, y);

  const std::vector<Tick> y_ticks = y.ticks(static_cast<int>(h / y_tick_spacing));
  double widest = 20;
  for (const Tick& tick : y_ticks) widest = std::max(widest, pixels_of(tick.label));
  x.from = std::round(widest + (axes_.y_label.empty() ? 12 : 32));  // the left margin
  x.to = w - 16;                                                    // the right margin
  double top = axes_.title.empty() ? 4 : 26;
  const std::string legend = draw_legend(layers_, x.from, x.to, top);
  y.to = top + 8;
  const double bottom_margin = axes_.x_label.empty() ? 26 : 44;
  y.from = std::max(y.to + 60, h - bottom_margin);  // a tall legend makes the image taller
  const double height = y.from + bottom_margin;

  std::string svg = R"(<svg xmlns="http://www.w3.org/2000/svg" role="img" width=")" + number(w) +
                    "\" height=\"" + number(height) + "\" viewBox=\"0 0 " + number(w) + ' ' +
                    number(height) +
                    R"(" font-family="system-ui, sans-serif" font-size="12" fill="#5c6975" )" +
                    "stroke-linejoin=\"round\">\n<title>" + escape_markup(axes_.title) +
                    "</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n";
  svg += svg_text(x.from, 17, shortened(axes_.title, (w - x.from) / title_scale),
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
  constexpr double overhang = 4;  // how far marks may reach beyond the axes
  const std::string left = number(x.from - overhang);
  const std::string upper = number(y.to - overhang);
  const std::string across = number(x.to - x.from + 2 * overhang);
  const std::string down = number(y.from - y.to + 2 * overhang);
  svg += "<svg x=\"" + left + "\" y=\"" + upper + "\" width=\"" + across + "\" height=\"" + down +
         "\" viewBox=\"" + join({left, upper, across, down}, " ") + "\">\n";
  for (const Layer& layer : layers_) svg += draw_layer(layer, x, y);
  return svg + "</svg>\n</svg>\n";
}

}  // namespace example
