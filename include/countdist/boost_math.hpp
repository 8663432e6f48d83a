#pragma once

/// \file
/// Boost.Math's non-member accessors for every distribution of this library, so that code written
/// for Boost's distributions takes these too. Quantiles follow Boost's policy `integer_round_up`.

#include <boost/math/distributions/complement.hpp>
#include <countdist/core/concepts.hpp>
#include <countdist/detail/laws/quantile_search.hpp>

/// \cond
namespace countdist::detail {

/// The smallest y with P(Y > y) <= tail, however small that is.
template <Distribution D>
Count upper_quantile(const D& d, double tail) {
  require(tail >= 0 && tail <= 1, "quantile", "the complement's level", tail, "in [0, 1]");
  if (tail == 0 || tail >= 0.5) return d.quantile(1 - tail);
  const auto level = static_cast<typename D::Scalar>(tail);
  return first_reached("quantile", d.quantile(1 - std::max(tail, 1e-6)), [&](Count y) {
    return Probe{level > 0 ? d.sf(y) <= level : d.logsf(y) <= std::log(tail)};
  });
}

/// E[((Y - mean) / sd)^order], as a sum over the counts.
template <Distribution D>
double standard_moment(std::string_view function, const D& d, int order) {
  constexpr double negligible = 1e-30;
  constexpr Count most_terms = Count{1} << 26;  // A few seconds.
  const auto centre = static_cast<double>(d.mean());
  const double sd = std::sqrt(static_cast<double>(d.variance()));
  require(sd > 0 && sd < infinity, function, "the standard deviation", sd, "finite and > 0");
  const Count first = d.quantile(negligible);
  const Count last = upper_quantile(d, negligible * std::min(sd * sd, 1.0) + 1e-300);
  if (last - first > most_terms)
    fail<std::overflow_error>(function,
                              "the masses spread over more than 2^26 counts, too many to sum");
  double sum = 0;
  for (Count y = first; y <= last; ++y)
    sum += static_cast<double>(d.pmf(y)) * std::pow((static_cast<double>(y) - centre) / sd, order);
  return sum;
}

}  // namespace countdist::detail

namespace boost::math {

template <countdist::Distribution D, class X>
typename D::Scalar pdf(const D& d, const X& x) {
  return d.pmf(x);
}

template <countdist::Distribution D, class X>
typename D::Scalar logpdf(const D& d, const X& x) {
  return d.logp(x);
}

template <countdist::Distribution D, class X>
typename D::Scalar cdf(const D& d, const X& x) {
  return d.cdf(x);
}

template <countdist::Distribution D, class X>
typename D::Scalar cdf(const complemented2_type<D, X>& c) {
  return c.dist.sf(c.param);
}

template <countdist::Distribution D, class X>
typename D::Scalar logcdf(const D& d, const X& x) {
  return d.logcdf(x);
}

template <countdist::Distribution D, class X>
typename D::Scalar logcdf(const complemented2_type<D, X>& c) {
  return c.dist.logsf(c.param);
}

template <countdist::Distribution D, class X>
typename D::Scalar quantile(const D& d, const X& x) {
  return static_cast<typename D::Scalar>(d.quantile(x));
}

template <countdist::Distribution D, class X>
typename D::Scalar quantile(const complemented2_type<D, X>& c) {
  return static_cast<typename D::Scalar>(
      countdist::detail::upper_quantile(c.dist, static_cast<double>(c.param)));
}

template <countdist::Distribution D, class X>
typename D::Scalar hazard(const D& d, const X& x) {
  return std::isinf(d.logp(x)) ? 0 : std::exp(d.logp(x) - d.logsf(x));
}

template <countdist::Distribution D, class X>
typename D::Scalar chf(const D& d, const X& x) {
  return -d.logsf(x);
}

template <countdist::Distribution D>
typename D::Scalar mean(const D& d) {
  return d.mean();
}

template <countdist::Distribution D>
typename D::Scalar variance(const D& d) {
  return d.variance();
}

template <countdist::Distribution D>
typename D::Scalar standard_deviation(const D& d) {
  return std::sqrt(d.variance());
}

template <countdist::Distribution D>
typename D::Scalar coefficient_of_variation(const D& d) {
  return std::sqrt(d.variance()) / d.mean();
}

template <countdist::Distribution D>
typename D::Scalar median(const D& d) {
  return static_cast<typename D::Scalar>(d.quantile(0.5));
}

template <countdist::Distribution D>
typename D::Scalar mode(const D& d) {
  return static_cast<typename D::Scalar>(d.mode());
}

template <countdist::Distribution D>
typename D::Scalar skewness(const D& d) {
  return static_cast<typename D::Scalar>(countdist::detail::standard_moment("skewness", d, 3));
}

template <countdist::Distribution D>
typename D::Scalar kurtosis(const D& d) {
  return static_cast<typename D::Scalar>(countdist::detail::standard_moment("kurtosis", d, 4));
}

template <countdist::Distribution D>
typename D::Scalar kurtosis_excess(const D& d) {
  return static_cast<typename D::Scalar>(countdist::detail::standard_moment("kurtosis", d, 4) - 3);
}

template <countdist::Distribution D>
std::pair<typename D::Scalar, typename D::Scalar> range(const D& /*d*/) {
  return {0, std::numeric_limits<typename D::Scalar>::max()};
}

template <countdist::Distribution D>
std::pair<typename D::Scalar, typename D::Scalar> support(const D& d) {
  using Real = typename D::Scalar;
  const bool has_end = d.max() < countdist::detail::largest_count;
  return {static_cast<Real>(d.min()), has_end ? static_cast<Real>(d.max()) : range(d).second};
}

}  // namespace boost::math

// For calls without a namespace.
namespace countdist {
using boost::math::pdf, boost::math::logpdf, boost::math::cdf, boost::math::logcdf,
    boost::math::quantile, boost::math::complement, boost::math::hazard, boost::math::chf,
    boost::math::mean, boost::math::variance, boost::math::standard_deviation,
    boost::math::coefficient_of_variation, boost::math::median, boost::math::mode,
    boost::math::skewness, boost::math::kurtosis, boost::math::kurtosis_excess, boost::math::range,
    boost::math::support;
}  // namespace countdist
/// \endcond
