#include <cstdlib>

#include <countdist/detail/simd/pack.hpp>

#include "support/catch.hpp"

TEST_CASE("The kernels take the widest registers that the build and the processor allow") {
  namespace detail = countdist::detail;
  const auto width = []<detail::AnyPack Pack>() { return Pack::width; };
  // .ci/run sets this from the operating system's list of the processor's features.
  const char* const lanes = std::getenv("COUNTDIST_TEST_LANES");  // NOLINT(*-mt-unsafe)
  if (lanes != nullptr) CHECK(detail::with_widest_pack(width) == *lanes - '0');
  CHECK(detail::with_widest_pack(width) >= detail::register_width);
  CHECK(detail::with_widest_pack(width) <= detail::most_lanes);
  CHECK(detail::with_widest_pack<2>(width) <= 2);
}
