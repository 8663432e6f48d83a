#pragma once

#include <countdist/detail/forecaster/fit.hpp>
#include <countdist/structural/components.hpp>

namespace countdist {

/// Fits a level, a trend, seasons and short-term dependence to a series, and sets aside its
/// outliers and shifts. It draws nothing, and takes time and memory in proportion to the series.
template <Family D, Link... Links>
ForecasterFit fit_forecaster(const Counts& y, const ForecasterOptions& options = {}) {
  return detail::fit_stages(detail::tailed_likelihood<D, Links...>(), y, options);
}

}  // namespace countdist
