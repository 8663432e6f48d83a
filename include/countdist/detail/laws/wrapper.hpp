#pragma once

// What the distributions that wrap another one share.

#include <countdist/core/count.hpp>
#include <countdist/detail/laws/known_rows.hpp>

namespace countdist::detail {

template <class Item, std::size_t N, std::size_t M>
constexpr std::array<Item, N + M> concatenated(const std::array<Item, N>& first,
                                               const std::array<Item, M>& second) {
  std::array<Item, N + M> all{};
  std::copy(second.begin(), second.end(), std::copy(first.begin(), first.end(), all.begin()));
  return all;
}

template <const std::string_view& Outer, class Inner>
inline constexpr auto wrapper_text = [] {
  constexpr std::string_view inner = Inner::name;
  std::array<char, Outer.size() + inner.size() + 2> text{};
  const auto bracket = std::copy(Outer.begin(), Outer.end(), text.begin());
  *bracket = '<';
  *std::copy(inner.begin(), inner.end(), bracket + 1) = '>';
  return text;
}();

/// "OUTER<INNER>".
template <const std::string_view& Outer, class Inner>
inline constexpr std::string_view wrapper_name = {wrapper_text<Outer, Inner>.data(),
                                                  wrapper_text<Outer, Inner>.size()};

inline constexpr std::string_view zero_inflated_name = "ZeroInflated";
inline constexpr std::string_view truncated_name = "Truncated";
inline constexpr std::string_view hurdle_name = "Hurdle";
inline constexpr std::string_view censored_name = "Censored";

/// A hand-written distribution may keep its parameters in another type.
template <class To, class From>
To converted(const From& from) {
  To to;
  std::copy_n(from.data(), from.size(), to.data());
  return to;
}

/// The inner distribution of a wrapper that has no parameter of its own.
template <class Inner, class Parameters, std::size_t K>
Inner inner_at(const Parameters& all, const std::array<double, K>& known) {
  return distribution_from<Inner>(converted<typename Inner::Parameters>(all), as_rows(known));
}

/// An upper limit as a known value, where infinity stands for none.
inline double as_known(Count limit) {
  return limit == largest_count ? infinity : static_cast<double>(limit);
}

/// The parameters of a wrapper that has one of its own in front.
template <class Outer, class Inner>
typename Outer::Parameters with_first(const typename Inner::Scalar& first, const Inner& inner) {
  typename Outer::Parameters all;
  all[0] = first;
  std::copy_n(inner.parameters().data(), Inner::parameter_count, all.data() + 1);
  return all;
}

template <class Inner, class Parameters>
typename Inner::Parameters without_first(const Parameters& all) {
  typename Inner::Parameters rest;
  std::copy_n(all.data() + 1, Inner::parameter_count, rest.data());
  return rest;
}

}  // namespace countdist::detail
