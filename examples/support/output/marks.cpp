#include "support/output/marks.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "support/text.hpp"

namespace example {
namespace {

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

// Of the points in each column of pixels, the first, lowest, highest and last draw the same line.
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

// The stretches between gaps. In a long series a gap narrower than a pixel is not one.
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
  const bool crowded = static_cast<double>(layer.x.size()) > (x.to - x.from) / 1.5;
  return stroked(path, layer.style, crowded ? 1 : 1.8) +
         dots(alone, {.color = layer.style.color}, 1.8, 1);
}

std::string draw_band(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  const auto shown = [&](std::size_t i) {
    return y.shows(layer.y[i]) && std::isfinite(layer.low[i]);
  };
  const std::vector<Run> upper = runs_of(layer.x, layer.y, x, y, shown);
  std::vector<Run> lower = runs_of(layer.x, layer.low, x, y, shown);
  std::string path;
  for (std::size_t k = 0; k < upper.size(); ++k) {
    std::reverse(lower[k].begin(), lower[k].end());
    const Pixel top = upper[k][0];
    path += upper[k].size() == 1 ? box({top.x - 3, top.y}, {top.x + 3, lower[k][0].y})
                                 : polyline(upper[k]) + polyline(lower[k], 'L') + 'Z';
  }
  return filled(path, layer.style, 0.2);
}

// Many points are thinned to one in each small square, which never drops an outlier.
std::string draw_points(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  const std::size_t n = layer.x.size();
  const double square = n > 50'000 ? 3 : n > 2'000 ? 1.5 : 0.01;
  std::set<std::pair<long long, long long>> taken;
  Run places;
  for (std::size_t i = 0; i < n; ++i) {
    if (!x.shows(layer.x[i]) || !y.shows(layer.y[i])) continue;
    const Pixel p{x.pixel(layer.x[i]), y.pixel(layer.y[i])};
    if (taken.emplace(std::llround(p.x / square), std::llround(p.y / square)).second)
      places.push_back(p);
  }
  return places.size() > 400 ? dots(places, layer.style, 1.7, 0.45)
                             : dots(places, layer.style, 2.8, 1);
}

std::string draw_bars(const Plot::Layer& layer, const Axis& x, const Axis& y) {
  const double base = y.log ? y.from : y.pixel(0);
  const double width = std::abs(x.pixel(x.low + layer.bar_width) - x.from);
  const double half = std::max(0.5, (width > 4 ? width - std::max(1.0, width / 10) : width) / 2);
  std::string path;
  for (const Run& run : runs_of(layer, x, y)) {
    for (const Pixel& p : run) path += box({p.x - half, base}, {p.x + half, p.y});
  }
  return filled(path, layer.style, 0.55);
}

}  // namespace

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

std::string draw_key(const Plot::Layer& layer, double left, double middle, int depth) {
  const std::string patch = box({left + 1, middle - 5}, {left + 17, middle + 5});
  if (layer.mark == Plot::Mark::points) return dots({{left + 11, middle}}, layer.style, 2.8, 1);
  if (layer.mark == Plot::Mark::bars) return filled(patch, layer.style, 0.55);
  if (layer.mark != Plot::Mark::band) {
    return stroked(polyline({{left, middle}, {left + 18, middle}}), layer.style, 2);
  }
  const double opacity = 1 - std::pow(1 - or_default(layer.style.opacity, 0.2), depth + 1);
  return filled(patch, {.color = layer.style.color}, opacity);
}

}  // namespace example
