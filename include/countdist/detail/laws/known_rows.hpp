#pragma once

// A distribution may hold known values beside its parameters. It then lists them in `known_info`,
// where `typical` is the default or NaN for none, and its static members take them last.

#include <countdist/core/parameter.hpp>
#include <countdist/detail/errors.hpp>

namespace countdist::detail {

/// A view of the known values of some counts. Those past `width` have their defaults.
struct KnownRows {
  const double* data = nullptr;
  Index width = 0;
  Index stride = 0;  ///< 0 if all counts have the same.
  Index size = 0;    ///< How many rows there are, if they vary.

  bool varies() const { return stride > 0; }
  KnownRows from(Index i) const { return {data + i * stride, width, stride, size - i}; }
  /// Those of count i, for any number of counts.
  KnownRows only(Index i) const { return {data + i * stride, width}; }
};

template <class D>
inline constexpr auto known_info_of = [] {
  if constexpr (requires { D::known_info.size(); }) {
    return D::known_info;
  } else {
    return std::array<ParameterInfo, 0>{};
  }
}();

template <class D>
concept HasKnown = !known_info_of<D>.empty();

template <class D>
using KnownOf = std::array<double, known_info_of<D>.size()>;

/// The first row of `known`, filled up with defaults.
template <std::size_t K>
constexpr std::array<double, K> with_defaults(const std::array<ParameterInfo, K>& info,
                                              KnownRows known = {}) {
  std::array<double, K> values{};
  Index j = 0;
  for (double& value : values) {
    value = j < known.width ? known.data[j] : info[to_size(j)].typical;
    ++j;
  }
  return values;
}

template <std::size_t K>
KnownRows as_rows(const std::array<double, K>& values) {
  return {values.data(), static_cast<Index>(K)};
}

template <class D>
KnownOf<D> known_of([[maybe_unused]] const D& distribution) {
  if constexpr (HasKnown<D>) return distribution.known();
  return {};
}

// The next three call D's static members, with the first row of `known` if they take it.

template <class D>
COUNTDIST_INLINE D distribution_from(const typename D::Parameters& parameters,
                                     [[maybe_unused]] KnownRows known) {
  if constexpr (HasKnown<D>) {
    return D::from_parameters(parameters, with_defaults(D::known_info, known));
  } else {
    return D::from_parameters(parameters);
  }
}

template <class D>
COUNTDIST_INLINE bool is_valid_for(const typename D::Parameters& parameters,
                                   [[maybe_unused]] KnownRows known) {
  if constexpr (HasKnown<D>) {
    return D::is_valid(parameters, with_defaults(D::known_info, known));
  } else {
    return D::is_valid(parameters);
  }
}

template <class D>
D start_from(double mean, double variance, [[maybe_unused]] KnownRows known) {
  if constexpr (HasKnown<D>) {
    return D::from_moments(mean, variance, with_defaults(D::known_info, known));
  } else {
    return D::from_moments(mean, variance);
  }
}

/// What a default constructor gives. A known value that has no default is 1, or the nearest
/// allowed.
template <class D>
D typical_member() {
  typename D::Parameters parameters;
  for (int i = 0; i < D::parameter_count; ++i)
    parameters[i] = static_cast<typename D::Scalar>(D::parameter_info[to_size(i)].typical);
  KnownOf<D> known = with_defaults(known_info_of<D>);
  const ParameterInfo* info = known_info_of<D>.data();
  for (double& value : known) {
    if (std::isnan(value)) value = std::clamp(1.0, info->lower, info->upper);
    ++info;
  }
  return distribution_from<D>(parameters, as_rows(known));
}

/// `rows` is the number of counts.
[[gnu::noinline]] inline void check_known(std::string_view function,
                                          std::span<const ParameterInfo> info, KnownRows known,
                                          Index rows) {
  if (known.width > std::ssize(info)) {
    reject<std::invalid_argument>(
        function, "the number of known values for a count", known.width,
        "at most " + to_text(info.size()) +
            (info.empty() || known.varies() ? "" : "; to give one per count, pass a vector"));
  }
  if (known.varies())
    require_size(function, "the number of rows of known", known.size, rows, "one per count");
  for (Index j = 0; j < std::ssize(info); ++j) {
    const ParameterInfo& range = info[to_size(j)];
    if (j >= known.width && std::isnan(range.typical))
      fail<std::invalid_argument>(function, "give " + std::string(range.name) + " in `known`");
    for (Index i = 0; j < known.width && i < (known.varies() ? rows : 1); ++i) {
      const double value = known.from(i).data[j];
      if (value >= range.lower && value <= range.upper) continue;
      reject(function, known.varies() ? element(range.name, i) : range.name, value,
             "in [" + to_text(range.lower) + ", " + to_text(range.upper) + "]");
    }
  }
}

}  // namespace countdist::detail
