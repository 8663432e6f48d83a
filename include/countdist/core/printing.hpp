#pragma once

#include <iosfwd>

#include <countdist/core/parameter.hpp>
#include <countdist/core/status.hpp>
#include <countdist/detail/text_table.hpp>

namespace countdist {

/// Writes a fit, a posterior or a likelihood-ratio test for people to read. docs/printing.md says
/// what each shows. The layout may change, so a program should read the members instead.
template <class Traits>
std::basic_ostream<char, Traits>& operator<<(std::basic_ostream<char, Traits>& stream,
                                             const detail::Description& result) {
  return stream << result.text;
}

}  // namespace countdist
