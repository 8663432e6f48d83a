#pragma once

#include <concepts>
#include <initializer_list>
#include <limits>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "support/limits.hpp"

namespace example {

/// Numbers to plot, copied from a vector, span, Eigen vector or braced list. NaN and `missing`
/// leave a gap.
struct Values : std::vector<double> {
  Values() = default;
  Values(std::initializer_list<double> values) : std::vector<double>(values) {}

  template <class Range>
    requires requires(const Range& range) { static_cast<double>(range[range.size()]); }
  Values(const Range& range) {
    for (decltype(range.size()) i = 0; i < range.size(); ++i) {
      push_back(static_cast<double>(range[i]));
      if constexpr (std::same_as<std::remove_cvref_t<decltype(range[i])>, Count>) {
        if (range[i] == missing) back() = std::numeric_limits<double>::quiet_NaN();
      }
    }
  }
};

/// `size` values: first, first + step, and so on.
Values sequence(std::int64_t size, double first = 0, double step = 1);

/// Colours that stay apart for colour-blind readers. `automatic` takes the next one.
enum class Color {
  automatic = -1,
  blue,
  orange,
  green,
  red,
  purple,
  sky,
  brown,
  pink,
  grey,
  black
};

/// The colour of the i-th of several like things.
inline Color nth_color(std::size_t i) { return static_cast<Color>(i % 8); }  // blue to pink

struct Style {
  static constexpr double line_width = 1.8;  ///< the default `size` of a line
  std::string label = {};                    ///< for the legend
  Color color = Color::automatic;
  double size = 0;     ///< a line's width or a point's radius in pixels; 0 for the default
  double opacity = 0;  ///< 0 for the default
  bool dashed = false;
  bool hollow = false;  ///< of points
};

struct Axes {
  std::string title = {};
  std::string x_label = {};
  std::string y_label = {};
  bool dates = false;  ///< x is a Time
  bool log_x = false;
  bool log_y = false;
  std::optional<double> x_min = {};  ///< each limit is taken from the data unless given
  std::optional<double> x_max = {};
  std::optional<double> y_min = {};
  std::optional<double> y_max = {};
  int height = 0;  ///< in pixels; 0 for one that suits the width
};

/// A plot, drawn layer upon layer. Long series are thinned to what the pixels can show, and keep
/// their extremes.
class Plot {
 public:
  explicit Plot(Axes axes = {}) : axes_(std::move(axes)) {}

  Plot& line(Values x, Values y, Style style = {});
  /// Each y holds from halfway after the x before to halfway before the next.
  Plot& steps(Values x, Values y, Style style = {});
  Plot& points(Values x, Values y, Style style = {});
  /// A translucent area, blue by default, so that nested bands darken toward the middle.
  Plot& band(Values x, Values low, Values high, Style style = {});
  Plot& bars(Values x, Values height, Style style = {});
  /// Bars of area one. Their number suits the sample, and whole numbers get whole bins.
  Plot& histogram(const Values& sample, Style style = {});
  /// A smooth estimate of the sample's density.
  Plot& density(const Values& sample, Style style = {});

  /// Reference lines, dashed and grey by default.
  Plot& horizontal(double y, Style style = {});
  Plot& vertical(double x, Style style = {});
  Plot& diagonal();

  /// An SVG image that stands alone or inside HTML.
  std::string svg(int width = 960) const;

  enum class Mark { line, points, band, bars, horizontal, vertical, diagonal };
  struct Layer {
    Mark mark;
    Values x;
    Values y;
    Values low;  ///< of a band
    Style style;
    double bar_width = 0;
  };

 private:
  Plot& add(Layer layer);

  Axes axes_;
  std::vector<Layer> layers_;
  std::size_t colors_used_ = 0;
};

}  // namespace example
