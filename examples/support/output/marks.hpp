#pragma once

#include <string>

#include "support/output/axis.hpp"
#include "support/output/plot.hpp"

namespace example {

/// The SVG elements of one layer of a plot.
std::string draw_layer(const Plot::Layer& layer, const Axis& x, const Axis& y);

/// A sample of the layer for the legend, 18 pixels wide. `depth` bands lie under it.
std::string draw_key(const Plot::Layer& layer, double left, double middle, int depth);

}  // namespace example
