#pragma once

#include <array>
#include <charconv>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <string_view>
#include <type_traits>

#include <countdist/detail/math/scalar.hpp>

namespace countdist::detail {

/// The shortest text that reads back as `value`.
template <class Number>
std::string to_text(const Number& value) {
  if constexpr (std::is_integral_v<Number>) {
    return std::to_string(value);
  } else {
    std::array<char, 32> text{};
    const auto number = static_cast<double>(plain(value));
#if defined(__ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__) && \
    __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__ < 130300
    // Before macOS 13.3 there is no to_chars for doubles.
    for (int digits = 15; digits <= 17; ++digits) {
      std::snprintf(text.data(), text.size(), "%.*g", digits, number);
      if (std::strtod(text.data(), nullptr) == number) break;
    }
    return text.data();
#else
    return {text.data(), std::to_chars(text.data(), text.data() + 32, number).ptr};
#endif
  }
}

/// Throws "countdist::FUNCTION: CAUSE".
template <class Error>
[[noreturn, gnu::noinline]] void fail(std::string_view function, std::string_view cause) {
  throw Error(std::string("countdist::").append(function).append(": ").append(cause));
}

/// Throws "countdist::FUNCTION: ARGUMENT is VALUE, but must be ALLOWED".
template <class Error = std::domain_error, class Number>
[[noreturn, gnu::noinline]] void reject(std::string_view function, std::string_view argument,
                                        Number value, std::string_view allowed) {
  std::string cause(argument);
  fail<Error>(function,
              cause.append(" is ").append(to_text(value)).append(", but must be ").append(allowed));
}

template <class Number>
void require(bool holds, std::string_view function, std::string_view argument, const Number& value,
             std::string_view allowed) {
  if (!holds) [[unlikely]] {
    reject(function, argument, value, allowed);
  }
}

[[noreturn, gnu::noinline]] inline void reject_size(std::string_view function,
                                                    std::string_view what, std::ptrdiff_t size,
                                                    std::ptrdiff_t expected,
                                                    std::string_view reason) {
  reject<std::invalid_argument>(function, what, size,
                                to_text(expected).append(", ").append(reason));
}

/// `what` reads like "the size of f"; `reason` like "one per count".
inline void require_size(std::string_view function, std::string_view what, std::ptrdiff_t size,
                         std::ptrdiff_t expected, std::string_view reason) {
  if (size != expected) reject_size(function, what, size, expected, reason);
}

/// "NAME[INDEX]", for messages.
[[gnu::cold, gnu::noinline]] inline std::string element(std::string_view name,
                                                        std::ptrdiff_t index) {
  return std::string(name).append("[").append(to_text(index)).append("]");
}

}  // namespace countdist::detail
