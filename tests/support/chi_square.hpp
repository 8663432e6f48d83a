#pragma once

#include <countdist/detail/battery/chi_square.hpp>

namespace test {

using countdist::detail::Bins;
using countdist::detail::pearson_score;
inline constexpr double alarm = countdist::detail::alarm_score;

}  // namespace test
