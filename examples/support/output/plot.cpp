#include "support/output/plot.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace example {
namespace {

std::vector<double> sorted_finite(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  std::sort(values.begin(), values.end());
  return values;
}

// A standard deviation from the quartiles, which heavy tails do not inflate.
double robust_spread(const std::vector<double>& sorted) {
  constexpr double normal_quartiles = 1.349;  // their distance, in standard deviations
  const double quartiles = sorted[3 * sorted.size() / 4] - sorted[sorted.size() / 4];
  return quartiles > 0 ? quartiles / normal_quartiles : (sorted.back() - sorted.front()) / 4;
}

void require_same_size(const Values& x, const Values& y) {
  if (x.size() != y.size()) {
    throw std::invalid_argument("Plot: " + std::to_string(x.size()) + " values of x but " +
                                std::to_string(y.size()) + " of y");
  }
}

Style as_reference(Style style) {
  if (style.color == Color::automatic) style.color = Color::grey;
  if (style.size == 0) style.size = 1.2;
  style.dashed = true;
  return style;
}

}  // namespace

Values sequence(std::int64_t size, double first, double step) {
  Values values;
  for (std::int64_t i = 0; i < size; ++i) values.push_back(first + static_cast<double>(i) * step);
  return values;
}

Plot& Plot::add(Layer layer) {
  require_same_size(layer.x, layer.y);
  if (layer.style.color == Color::automatic) {
    layer.style.color = layer.mark == Mark::band ? Color::blue : nth_color(colors_used_++);
  }
  layers_.push_back(std::move(layer));
  return *this;
}

Plot& Plot::line(Values x, Values y, Style style) {
  return add({Mark::line, std::move(x), std::move(y), {}, std::move(style)});
}

Plot& Plot::steps(Values x, Values y, Style style) {
  require_same_size(x, y);
  Values edges;
  Values levels;
  for (std::size_t i = 0; i < x.size(); ++i) {
    edges.push_back(i == 0 ? x[i] : (x[i - 1] + x[i]) / 2);
    edges.push_back(i + 1 == x.size() ? x[i] : (x[i] + x[i + 1]) / 2);
    levels.insert(levels.end(), 2, y[i]);
  }
  return line(std::move(edges), std::move(levels), std::move(style));
}

Plot& Plot::points(Values x, Values y, Style style) {
  return add({Mark::points, std::move(x), std::move(y), {}, std::move(style)});
}

Plot& Plot::band(Values x, Values low, Values high, Style style) {
  require_same_size(x, low);
  return add({Mark::band, std::move(x), std::move(high), std::move(low), std::move(style)});
}

Plot& Plot::bars(Values x, Values height, Style style) {
  const std::vector<double> places = sorted_finite(x);
  double width = 0;
  for (std::size_t i = 1; i < places.size(); ++i) {
    const double gap = places[i] - places[i - 1];
    if (gap > 0 && (width == 0 || gap < width)) width = gap;
  }
  return add(
      {Mark::bars, std::move(x), std::move(height), {}, std::move(style), width > 0 ? width : 1});
}

Plot& Plot::histogram(const Values& sample, Style style) {
  const std::vector<double> sorted = sorted_finite(sample);
  if (sorted.empty()) return *this;
  const auto n = static_cast<double>(sorted.size());
  const double range = sorted.back() - sorted.front();
  const bool whole = std::all_of(sorted.begin(), sorted.end(),
                                 [](double value) { return value == std::floor(value); });
  constexpr double most_bars = 80;  // so that they can be told apart
  // The width of a bar, by Scott's rule.
  double width = std::max(3.49 * robust_spread(sorted) / std::cbrt(n), range / most_bars);
  if (whole) width = range < 50 ? 1 : std::ceil(width);  // a short range gets a bar per value
  if (!(width > 0)) width = 1;
  const double start = sorted.front() - (whole || range == 0 ? 0.5 : 0);
  const double size = std::max(1.0, std::ceil((sorted.back() - start) / width - 1e-9));

  Values height = sequence(static_cast<std::int64_t>(size), 0, 0);
  for (const double value : sorted) {
    height[static_cast<std::size_t>(std::min((value - start) / width, size - 1))] +=
        1 / (n * width);
  }
  Values centres = sequence(static_cast<std::int64_t>(size), start + width / 2, width);
  return add({Mark::bars, std::move(centres), std::move(height), {}, std::move(style), width});
}

Plot& Plot::density(const Values& sample, Style style) {
  const std::vector<double> sorted = sorted_finite(sample);
  if (sorted.empty()) return *this;
  const auto n = static_cast<double>(sorted.size());
  const double h = 0.9 * robust_spread(sorted) * std::pow(n, -0.2);  // Silverman's rule
  if (!(h > 0)) return vertical(sorted.front(), std::move(style));

  // A Gaussian kernel estimate. It stops at the sample's ends, so that it shows no mass beyond a
  // bound such as zero, and is divided by the share of the kernel that lies `inside` them.
  constexpr int points = 200;
  constexpr double cutoff = 5;  // the kernel counts as 0 beyond so many bandwidths
  const std::size_t outermost = sorted.size() / 2000;  // left off, or they would set the scale
  const double first = sorted[outermost];
  const double last = sorted[sorted.size() - 1 - outermost];
  const Values x = sequence(points, first, (last - first) / (points - 1));
  Values y;
  for (const double at : x) {
    double sum = 0;
    for (auto value = std::lower_bound(sorted.begin(), sorted.end(), at - cutoff * h);
         value != sorted.end() && *value <= at + cutoff * h; ++value) {
      sum += std::exp(-0.5 * std::pow((*value - at) / h, 2));
    }
    const double inside = (std::erf((sorted.back() - at) / (h * std::numbers::sqrt2)) +
                           std::erf((at - sorted.front()) / (h * std::numbers::sqrt2))) /
                          2;
    y.push_back(sum / (inside * n * h * std::sqrt(2 * std::numbers::pi)));
  }
  if (style.color == Color::automatic) style.color = nth_color(colors_used_++);
  if (style.size == 0) style.size = Style::line_width;
  band(x, sequence(points, 0, 0), y, {.color = style.color, .opacity = 0.12});
  return line(x, std::move(y), std::move(style));
}

Plot& Plot::horizontal(double y, Style style) {
  return add({Mark::horizontal, {std::nan("")}, {y}, {}, as_reference(std::move(style))});
}

Plot& Plot::vertical(double x, Style style) {
  return add({Mark::vertical, {x}, {std::nan("")}, {}, as_reference(std::move(style))});
}

Plot& Plot::diagonal() { return add({Mark::diagonal, {}, {}, {}, as_reference({})}); }

}  // namespace example
