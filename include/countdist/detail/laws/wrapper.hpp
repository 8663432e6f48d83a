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

// A wrapper's parameters are its own, if it has any, and then the inner ones. They are copied entry
// by entry, as a hand-written distribution may keep them in another type.

template <class Outer, class Inner>
typename Outer::Parameters outer_parameters(const Inner& inner, const auto&... own) {
  typename Outer::Parameters all;
  auto* next = all.data();
  ((*next++ = own), ...);
  std::copy_n(inner.parameters().data(), Inner::parameter_count, next);
  return all;
}

template <class Inner>
typename Inner::Parameters inner_parameters(const auto& all) {
  typename Inner::Parameters last;
  std::copy_n(all.data() + all.size() - Inner::parameter_count, Inner::parameter_count,
              last.data());
  return last;
}

template <class Inner>
Inner inner_at(const auto& all, const auto& known) {
  return distribution_from<Inner>(inner_parameters<Inner>(all), as_rows(known));
}

template <class Inner>
bool is_valid_inner(const auto& all, const auto& known) {
  return is_valid_for<Inner>(inner_parameters<Inner>(all), as_rows(known));
}

/// An upper limit as a known value, where infinity stands for none.
inline double as_known(Count limit) {
  return limit == largest_count ? infinity : static_cast<double>(limit);
}

}  // namespace countdist::detail
