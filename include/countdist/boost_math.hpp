#pragma once

/// \file
/// Boost.Math's non-member accessors for every distribution of this library, so that code written
/// for Boost's distributions takes these too. Quantiles follow Boost's policy `integer_round_up`.

#include <utility>

#include <boost/math/distributions/complement.hpp>
#include <countdist/core/concepts.hpp>
#include <countdist/detail/laws/far_tails.hpp>

/// \cond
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
